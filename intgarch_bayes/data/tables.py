"""Bringing a user's table into one shape: lower-case numeric columns on ascending dates."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.errors import DataError, warn

Mask = NDArray[np.bool_]

_DATE_COLUMNS = ("date", "datetime", "timestamp", "time")
_TICKER_COLUMNS = ("ticker", "symbol")
_KNOWN_COLUMNS = {"high", "low", "center", "radius"}
_DATES_SHOWN = 3
# Larger numbers are dates in disguise, such as 20111230 or Unix times.
_LARGEST_DAY_NUMBER = 19_000_000


class Rows(NamedTuple):
    """Numeric columns on a common index."""

    dates: pd.Index
    columns: dict[str, NDArray[np.float64]]

    def take(self, which: Any) -> "Rows":
        return Rows(self.dates[which], {name: x[which] for name, x in self.columns.items()})

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.columns, index=self.dates)


def show_date(date: Any) -> str:
    """Write a date without its time of day, if that is midnight."""
    return str(date).removesuffix(" 00:00:00")


def show_dates(dates: pd.Index) -> str:
    """List the first few of some dates."""
    more = f" and {len(dates) - _DATES_SHOWN:,} more" if len(dates) > _DATES_SHOWN else ""
    return ", ".join(map(show_date, dates[:_DATES_SHOWN])) + more


def refuse(dates: pd.Index, faulty: Mask, cause: str, remedy: str = "") -> None:
    """Raise a DataError that names the cause and the dates, if any row is faulty."""
    if faulty.any():
        raise DataError(f"{cause} on {show_dates(dates[faulty].unique())}. {remedy}".strip())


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
                f"The table holds several tickers ({show_dates(distinct)}). Select one."
            )
    return names


def _date_level(index: pd.MultiIndex) -> int:
    for i, level in enumerate(index.levels):
        if isinstance(level, pd.DatetimeIndex) or str(level.name).lower() in _DATE_COLUMNS:
            return i
    raise DataError("No level of the table's index holds dates.")


def read_rows(table: pd.DataFrame, needed: Sequence[str], optional: Sequence[str] = ()) -> Rows:
    """Copy the named columns as numbers, sorted by date."""
    names = column_names(table)
    if missing := [name for name in needed if name not in names]:
        raise DataError(
            f"The table has no column {' or '.join(map(repr, missing))}. "
            f"Its columns are: {', '.join(names) or 'none'}."
        )
    dates = _dates(table, names)
    columns = {}
    for name in dict.fromkeys([*needed, *optional]):
        if names.count(name) > 1:
            raise DataError(f"The table has several columns named {name!r}.")
        if name in names:
            columns[name] = _numbers(table[table.columns[names.index(name)]], name, dates)
    rows = Rows(dates, columns)
    return rows if dates.is_monotonic_increasing else rows.take(dates.argsort(kind="stable"))


def _numbers(column: pd.Series, name: str, dates: pd.Index) -> NDArray[np.float64]:
    if column.dtype.kind not in "fiu":
        numbers = pd.to_numeric(column.astype(str), errors="coerce")
        text = (numbers.isna() & column.notna()).to_numpy()
        refuse(dates, text, f"Column {name!r} is not a number", "read_prices parses such files.")
        column = numbers
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    refuse(dates, np.isinf(values), f"Column {name!r} is infinite")
    return values


def _dates(table: pd.DataFrame, names: list[str]) -> pd.Index:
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


def drop_rows(rows: Rows, unusable: dict[str, Mask]) -> Rows:
    """Drop unusable rows and exact repeats with one warning; refuse rows that conflict."""
    keep = np.ones(len(rows.dates), dtype=bool)
    causes = []

    def drop(cause: str, faulty: Mask) -> None:
        if (faulty := faulty & keep).any():
            causes.append(f"{faulty.sum():,} {cause} ({show_dates(rows.dates[faulty])})")
            keep[faulty] = False

    for cause, faulty in unusable.items():
        drop(cause, faulty)
    days = _calendar_days(rows.dates)
    if (days[1:] == days[:-1]).any():
        repeated = rows.frame().set_index(days).reset_index().duplicated().to_numpy()
        drop("repeated", repeated)
        refuse(rows.dates[keep], days[keep].duplicated(), "Rows for one date conflict")
    if not causes:
        return rows
    warn(f"Dropped {(~keep).sum():,} of {len(keep):,} rows: {'; '.join(causes)}.")
    return rows.take(keep)


def _calendar_days(dates: pd.Index) -> pd.Index:
    """Return what makes two rows the same period: their day, unless the table is intraday."""
    if not isinstance(dates, pd.DatetimeIndex):
        return dates
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    if np.count_nonzero(np.diff(days)) + 1 < len(days) / 2 and len(set(days)) < dates.nunique() / 2:
        warn("The table has several rows a day, and each counts as one day. See daily_bars.")
        return dates
    return pd.Index(days)
