"""Bringing a user's table into one shape: lower-case numeric columns on ascending dates."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.rows import Rows, refuse, show_dates
from intgarch_bayes.errors import DataError

_DATE_COLUMNS = ("date", "datetime", "timestamp", "time")
_TICKER_COLUMNS = ("ticker", "symbol")
_KNOWN_COLUMNS = {"high", "low", "center", "radius"}
# Larger numbers are dates in disguise, such as 20111230 or Unix times.
_LARGEST_DAY_NUMBER = 19_000_000


def column_names(table: Any) -> list[str]:
    """Return the lower-case column names of a table that holds one ticker."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            "Expected a DataFrame with high and low, or with center and radius, "
            f"not {type(table).__name__}. To read a file, use read_prices."
        )
    levels = [table.columns.get_level_values(i) for i in range(table.columns.nlevels)]
    spelled = [[str(name).strip().lower() for name in level] for level in levels]
    fields = max(range(len(levels)), key=lambda i: len(_KNOWN_COLUMNS & set(spelled[i])))
    names = spelled[fields]
    tickers = [level[level != ""] for i, level in enumerate(levels) if i != fields]
    tickers += [table.iloc[:, names.index(name)] for name in _TICKER_COLUMNS if name in names]
    if isinstance(table.index, pd.MultiIndex):
        dates = _date_level(table.index)
        tickers += [
            table.index.get_level_values(i) for i in range(table.index.nlevels) if i != dates
        ]
    for values in tickers:
        if len(distinct := pd.Index(values).dropna().unique()) > 1:
            raise DataError(
                f"The table holds several tickers ({show_dates(distinct)}), "
                "and so several assets. Select one."
            )
    return names


def _date_level(index: pd.MultiIndex) -> int:
    for i, level in enumerate(index.levels):
        if isinstance(level, pd.DatetimeIndex) or str(level.name).lower() in _DATE_COLUMNS:
            return i
    raise DataError("No level of the table's index holds dates.")


def holds_intervals(table: pd.DataFrame) -> bool:
    """Tell a table of centers and radii from one of prices."""
    names = set(column_names(table))
    return bool(names & set(PARTS)) and not {"high", "low"} <= names


def has_numbers(table: pd.DataFrame, name: str) -> bool:
    """Tell whether exactly one column has this name, and holds numbers."""
    names = column_names(table)
    return names.count(name) == 1 and table.dtypes.iloc[names.index(name)].kind in "fiu"


def read_rows(table: pd.DataFrame, needed: Sequence[str], optional: Sequence[str] = ()) -> Rows:
    """Copy the named columns as numbers, sorted by date."""
    names = column_names(table)
    if missing := [name for name in needed if name not in names]:
        raise DataError(
            f"The table has no column {' or '.join(map(repr, missing))}. "
            f"Its columns are: {', '.join(names) or 'none'}."
        )
    dates = dates_of(table, names)
    table = table.set_axis(names, axis=1).set_axis(dates)
    rows = Rows(dates, {x: numbers(table, x) for x in [*needed, *optional] if x in names})
    return rows if dates.is_monotonic_increasing else rows.take(dates.argsort(kind="stable"))


def numbers(table: pd.DataFrame, name: str) -> NDArray[np.float64]:
    """Return a copy of a column, as finite numbers or NaN."""
    if (column := table[name]).ndim > 1:
        raise DataError(f"The table has several columns named {name!r}.")
    if column.dtype.kind not in "fiu":
        given, column = column.notna(), pd.to_numeric(column.astype(str), errors="coerce")
        text, remedy = (column.isna() & given).to_numpy(), "read_prices parses such files."
        refuse(table.index, text, f"Column {name!r} is not a number", remedy)
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse(table.index, np.isinf(values), f"Column {name!r} is infinite", "That is not a price.")
    return values


def dates_of(table: pd.DataFrame, names: list[str]) -> pd.Index:
    """Return local dates without a time zone, or whole day numbers if the table has no dates."""
    index = table.index
    if isinstance(index, pd.MultiIndex):
        index = index.get_level_values(_date_level(index))
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        column = _date_column(table, names)
        if column is not None:
            index = pd.Index(table.iloc[:, column])
    if index.hasnans:
        raise DataError(f"Row {np.flatnonzero(index.isna())[0] + 1} of the table has no date.")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind in "iu":
        if len(index) and index.max() >= _LARGEST_DAY_NUMBER:
            raise DataError(
                f"The table's dates are numbers such as {index.max()}. "
                "Convert them with pandas.to_datetime, or use read_prices."
            )
        return pd.Index(index, dtype="int64", name="date")
    if not isinstance(index, pd.DatetimeIndex):
        index = _parse_dates(index)
    return (index if index.tz is None else index.tz_localize(None)).rename("date")


def _date_column(table: pd.DataFrame, names: list[str]) -> int | None:
    """Find the dates among the columns, so that row numbers never stand in for them."""
    found = [names.index(name) for name in _DATE_COLUMNS if name in names]
    found += [i for i, dtype in enumerate(table.dtypes) if dtype.kind == "M"]
    found += [i for i, name in enumerate(names) if re.search(r"(?<![a-z])date|date$", name)]
    return found[0] if found else None


def _parse_dates(index: pd.Index) -> pd.DatetimeIndex:
    try:
        if all(isinstance(value, str | datetime.date) for value in index):
            local = [re.sub(r"(?<=:\d\d)(Z|[+-]\d\d:?\d\d)$", "", str(value)) for value in index]
            return pd.to_datetime(pd.Index(local, dtype=object), format="ISO8601")
    except ValueError:
        pass
    raise DataError(
        f"The table's dates, which begin with {index[0]!r}, are not all dates or text such as "
        "2020-01-31. Convert them with pandas.to_datetime, or use read_prices."
    )
