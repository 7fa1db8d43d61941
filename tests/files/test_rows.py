"""Signs, thousands marks, and rows of odd widths."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import assert_same, bars, text

HEAD, ROW = "Date,Open,High,Low,Close", "{d:%Y-%m-%d},{o},{h},{l},{c}"


def test_a_minus_that_marks_a_quoted_close(load):
    table = bars()
    table.iloc[[3, 29], 3] *= -1
    with pytest.warns(DataWarning, match="minus signs in 2 row.*line 5"):
        assert_same(load(table.to_csv()), bars())


@pytest.mark.parametrize("spelling", ["%+.2f", "%.2f"])
def test_signs_that_mark_a_fall(load, spelling):
    table = bars() * np.where(bars().lt(bars()["close"].shift(), axis=0), -1, 1)
    with pytest.warns(DataWarning, match="minus signs"):
        assert_same(load(table.to_csv(float_format=spelling)), bars())


@pytest.mark.parametrize("shift", [bars()["close"].median(), 100])
def test_negative_prices_stay_negative(load, shift):
    spread = (bars() - shift).round(2) + 0.0
    assert_same(load(spread.to_csv()), spread)


def test_flat_and_impossible_rows_are_passed_on(load):
    table = bars()
    table.iloc[2] = 50.0
    table.iloc[5] *= -1
    table.iloc[8, 2] *= -1
    table.iloc[11] = [50, 49, 51, 0]
    assert_same(load(table.to_csv()), table)
    assert_same(load(text(HEAD, ROW + ",7", pd.concat([table, bars(start="2025")])))[:30], table)


@pytest.mark.parametrize(
    ("head", "more", "level"),
    [
        ("Date,Open,High,Low,Close,Volume", ',"5{i:02},120"', 70_000),
        ("날짜,시가,고가,저가,종가", "", 70_000),
        (HEAD, "", 1000),
    ],
)
def test_whole_prices_with_thousands_marks(load, head, more, level):
    prices = bars(level=level, decimals=0)
    row = '{d},"{o:,.0f}","{h:,.0f}","{l:,.0f}","{c:,.0f}"' + more
    with pytest.warns(DataWarning, match="whole number.*decimal='.'") if more else nullcontext():
        assert_same(load(text(head, row, prices)), prices)


def test_three_decimals_are_not_taken_for_thousands(load):
    prices = bars(decimals=3)
    row = "{d};{o:.3f};{h:.3f};{l:.3f};{c:.3f};12,5"
    assert_same(
        load(text("Date;Open;High;Low;Close;Volume", row, prices).replace(".", ",")), prices
    )


@pytest.mark.parametrize("rows", [slice(None), slice(27, None), slice(9, 10)])
@pytest.mark.parametrize("tail", [",50.31", ",ex-dividend,0.4"])
def test_trailing_fields(load, rows, tail):
    head, *lines = text(HEAD, ROW, bars()).split("\n")
    lines[rows] = [line + tail for line in lines[rows]]
    assert_same(load("\n".join([head, *lines])), bars())


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (text(HEAD, "{d},{o:,},{h:,},{l:,},{c:,}", bars(level=5000)), {}),
        (text(HEAD, ROW, bars()).replace(".", ","), {}),
        (text(HEAD, "{d},7,{o},{h},{l},{c}", bars()), {}),
        (text(HEAD, ROW, bars()) + "\n2024-05-01,50.2,51.5,49.5,50,8", {}),
        (text(HEAD + ",Volume", ROW + ",12,345", bars()), {"extra": ["volume"]}),
    ],
    ids=["thousands", "decimal commas", "unnamed first", "one decimal comma", "volume"],
)
def test_shifted_cells_are_refused(load, data, options):
    with pytest.raises(DataError, match="fields where"):
        load(data, **options)


def test_stray_nulls(load):
    data = text(HEAD + ",Note", ROW + ",x", bars())
    assert_same(load(data.replace("x", "x\0y", 1) + "\n" + "\0" * 4000), bars())
    with pytest.raises(DataError, match="line 2: cannot read the open"):
        load(data.replace(".", "\0", 1))
