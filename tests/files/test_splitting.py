"""The quick ways of reading give what the general ones give."""

import io
import random

import numpy as np
import pyarrow as pa
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from intgarch_bayes.files import grid
from intgarch_bayes.files.dates import stamps
from intgarch_bayes.files.formats import text
from intgarch_bayes.files.grid import as_text, chunks_of, join_grids
from intgarch_bayes.files.numbers import parse_numbers
from tests.files.helpers import assert_same, bars


def cells(chunks):
    try:
        grid = join_grids(chunks, None)
    except DataError as error:
        return str(error)
    return [c.to_pylist() for c in grid.columns], list(grid.lines), list(grid.widths)


@pytest.mark.parametrize("seed", range(60))
def test_arrow_splits_as_csv_does(monkeypatch, seed):
    pick = random.Random(seed)
    monkeypatch.setattr(text, "_BLOCK", pick.choice([1, 40, 10_000]))
    separator = pick.choice(",;\t| ")
    pieces = ["1.5", "", " x ", '"2"', '""', "é", '"1,;2|\t"'] * 30
    pieces += ['"a,;b"', '"a\nb"', ' "c"', 'd"e', '"f""g"', '"', '="1"'] * (seed % 2)
    data = "\n".join(separator.join(pick.choices(pieces, k=pick.randrange(6))) for _ in range(30))
    slow = chunks_of(text.parse_rows(io.StringIO(data), separator))
    assert cells(text.split_text(io.StringIO(data), separator)) == cells(slow)


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-03-15", "1899-01-02 09:30", "2024-03-15T09:30:01.1234565+01:00"],
        ["2024-03-15T23:59:59.999999999Z", "1969-12-31 23:59:59.5-04:00"],
        ["2024-03-15", "2024-02-30"],
        ["2024-03-15 24:00", "2024-03-15 10:00:60"],
        ["2567-03-15", "2250-01-01"],
        ["2024-03-15", None],
        pa.array([1710460800, 1710547200, 1110547200]),
        pa.array([20240315, 20240318]),
        pa.array([1710460800123456789, None, -1], pa.timestamp("ns")),
        pa.array([1710460800123456789, -1501], pa.timestamp("ns")),
        pa.array([19797, -400], pa.date32()),
    ],
)
def test_standard_dates(monkeypatch, cells):
    column = pa.array(cells).dictionary_encode() if None in cells else pa.array(cells)
    quick = stamps.parse_dates(column, None, False)
    monkeypatch.setattr(stamps, "_standard", lambda cells: None)
    np.testing.assert_array_equal(quick, stamps.parse_dates(column, None, False))


@pytest.mark.parametrize("kind", ["float32", "float64", "int64"])
@pytest.mark.parametrize("level", [1e-4, 1, 120, 7e4, 3e9])
def test_typed_numbers_read_as_their_text(kind, level):
    values = np.random.default_rng(0).normal(0, level, 2000)
    column = pa.array(np.r_[values, values.round(2)].astype(kind), mask=np.arange(4000) == 5)
    np.testing.assert_array_equal(parse_numbers(column, ","), parse_numbers(as_text(column), ","))


def test_typed_columns_get_the_same_checks(load):
    table = bars()
    table.iloc[3] = np.nan
    with pytest.warns(DataWarning, match="1 dated row"):
        assert_same(load(table.to_parquet()), table.dropna())
    table.iloc[7, 1] = np.inf
    with pytest.raises(DataError, match="line 8: cannot read the high 'inf'"):
        load(table.to_parquet())


def test_too_many_cells_are_refused_before_splitting(load, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    monkeypatch.setattr(text, "_split_plain", None)
    with pytest.raises(DataError, match="100 cells"):
        load(bars().to_csv())
