"""Finding a table's dates, in its index or among its columns."""

import datetime
import re

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError, warn

DATE_COLUMNS = ("date", "datetime", "timestamp", "time")
# Larger numbers are dates in disguise, such as 20111230 or Unix times.
_LARGEST_DAY_NUMBER = 19_000_000
_ISO = r"\d{4}-\d\d-\d\d([T ].*)?"
_CLOCK = r"\d\d?:\d\d(:\d\d)?"
_OTHER_SPELLINGS = (
    r"\d{1,4}[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ]\d{1,4}( .*)?|[A-Za-z]{3,9}\.? \d\d?,? \d{4}"
    r"|(19|20)\d\d(0\d|1[012])[0-3]\d|\d{7,8}00(000)?"
)
_SAMPLED = 20


def date_level(index: pd.MultiIndex) -> int:
    """Return the level that holds the dates."""
    for i, level in enumerate(index.levels):
        if str(level.name).lower() in DATE_COLUMNS or _holds_dates(level):
            return i
    raise DataError("No level of the table's index holds dates.")


def find_stamps(table: pd.DataFrame, names: list[str]) -> pd.Index:
    """Return the index, level or column that labels the rows, as it was given."""
    index = table.index
    if isinstance(index, pd.MultiIndex):
        index = index.get_level_values(date_level(index))
    if not _holds_dates(index) and (column := _date_column(table, names)) is not None:
        return pd.Index(table.iloc[:, column])
    return index


def find_dates(table: pd.DataFrame, names: list[str]) -> pd.Index:
    """Return local dates without a time zone, or whole day numbers if the table has no dates."""
    index = find_stamps(table, names)
    if index.hasnans:
        raise DataError(f"Row {np.flatnonzero(index.isna())[0] + 1} of the table has no date.")
    if index.dtype.kind in "iu":
        if len(index) and index.max() >= _LARGEST_DAY_NUMBER:
            raise DataError(
                f"The table's dates are numbers such as {index.max()}. "
                "Convert them with pandas.to_datetime, or use read_prices."
            )
        return pd.Index(index, dtype="int64", name="date")
    index = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    dates = index if isinstance(index, pd.DatetimeIndex) else _parse_dates(index)
    dates = dates if dates.tz is None else dates.tz_localize(None)
    if "time" in names and not dates.is_unique:
        clock = table.iloc[:, names.index("time")].astype(str)
        if clock.str.fullmatch(_CLOCK).all():
            dates += pd.to_timedelta(clock.where(clock.str.len() > 5, clock + ":00")).to_numpy()
    return dates.rename("date")


def as_dates(index: pd.Index) -> pd.DatetimeIndex | None:
    """Return labels as local dates, however they are written, or None if they are no dates."""
    if isinstance(index, pd.MultiIndex):
        index = index.get_level_values(date_level(index))
    if not (_holds_dates(index) or _spelled(index, _OTHER_SPELLINGS)):
        return None
    return pd.DatetimeIndex(find_dates(pd.DataFrame(index=index), []))


def _spelled(values: pd.Index | pd.Series, pattern: str) -> bool:
    some = values.dropna().to_numpy()
    some = some[:: max(len(some) // _SAMPLED, 1)]
    return len(some) > 0 and all(re.fullmatch(pattern, str(x).strip()) for x in some)


def _holds_dates(values: pd.Index | pd.Series) -> bool:
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    return values.dtype.kind == "O" and _spelled(values, _ISO)


def _date_column(table: pd.DataFrame, names: list[str]) -> int | None:
    """Find the dates by their content, or else their name, so that row numbers never stand in."""
    columns = [table.iloc[:, i] for i in range(len(names))]
    named = [names.index(name) for name in DATE_COLUMNS if name in names]
    named += [i for i, name in enumerate(names) if re.search(r"(?<![a-z])date|(?<!up)date$", name)]
    # An expiry or a download's date repeats, where the days' own dates do not.
    dated = [i for i, x in enumerate(columns) if _holds_dates(x) and (i in named or _varies(x))]
    dated.sort(key=lambda i: (not _varies(columns[i]), (*named, i).index(i)))
    if found := [i for i in named[:1] if names[i] == "date"] + dated + named:
        return found[0]
    for name, column in zip(names, columns, strict=True):
        possible = column.dtype.kind != "f" and "vol" not in name and _varies(column)
        if possible and _spelled(column, _OTHER_SPELLINGS):
            warn(
                f"Column {name!r} seems to hold dates, such as {column.iloc[0]}, but not in a "
                "form that is read. The rows are taken as undated and oldest first. Convert it "
                "with pandas.to_datetime, or use read_prices.",
                topic="Dates that may be off",
            )
    return None


def _varies(column: pd.Series) -> bool:
    return 2 * column.nunique() > len(column)


def _parse_dates(index: pd.Index) -> pd.DatetimeIndex:
    try:
        if all(isinstance(value, str | datetime.date | np.datetime64) for value in index):
            offset = r"(:\d\d(?:\.\d+)?) ?(Z|UTC|[+-]\d\d(:?\d\d)?)$"
            local = [re.sub(offset, r"\1", str(value).strip()) for value in index]
            return pd.to_datetime(pd.Index(local, dtype=object), format="ISO8601")
    except ValueError:
        pass
    raise DataError(
        f"The table's dates, which begin with {index[0]!r}, are not all dates or text such as "
        "2020-01-31. Convert them with pandas.to_datetime, or use read_prices."
    )
