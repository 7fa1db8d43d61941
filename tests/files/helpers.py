"""Invented prices, and ways to save them."""

import io
from contextlib import nullcontext

import numpy as np
import openpyxl
import pandas as pd
import pytest

from intgarch_bayes.errors import DataWarning

OHLC = ["open", "high", "low", "close"]


def guessing(expected=True):
    """Require the warning about guessed columns, or else that there is none."""
    return pytest.warns(DataWarning, match="Guessed which columns") if expected else nullcontext()


def bars(rows=30, seed=0, level=50.0, decimals=2, start="2024-03-11", freq="B"):
    steps = np.random.default_rng(seed).normal(0, 0.003, 20 * rows)
    paths = (level * np.exp(steps.cumsum())).reshape(rows, 20).round(decimals)
    index = pd.date_range(start, periods=rows, freq=freq, name="date", unit="us")
    return pd.DataFrame(np.c_[paths[:, 0], paths.max(1), paths.min(1), paths[:, -1]], index, OHLC)


def text(head, template, prices):
    """A file with a row for each bar. The template may use its time `d` and its number `i`."""
    rows = [
        template.format(d=day, i=i, o=o, h=h, l=low, c=c)
        for i, (day, o, h, low, c) in enumerate(prices[OHLC].itertuples())
    ]
    return "\n".join([head, *rows])


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result, expected, check_exact=True, check_freq=False)


def rows_of(prices):
    return [["Date", *prices], *map(list, prices.itertuples())]


def workbook(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
