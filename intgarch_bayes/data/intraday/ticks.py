"""Intraday tables in the shapes that users have, and the trading day of each row."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
from pandas.api.types import is_datetime64_any_dtype, is_numeric_dtype

from intgarch_bayes.data.tables import column_names, from_arrow
from intgarch_bayes.errors import DataError

Hours = tuple[str | dt.time, str | dt.time]
Zone = str | dt.tzinfo

DAY = pd.Timedelta(days=1)
_TIME_COLUMNS = ("datetime", "date_time", "timestamp", "dt", "time", "date")
_OFFSET = r"\d:\d\d[\d:.]*\s*(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def timed_table(data: pd.Series | pd.DataFrame, tz: Zone | None) -> pd.DataFrame:
    """A new table in time order, with lower-case columns, on a DatetimeIndex in the zone `tz`."""
    data = from_arrow(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("price")
    if not isinstance(data, pd.DataFrame):
        raise DataError(f"Expected a pandas Series or DataFrame, not {type(data).__name__}.")
    if data.empty:
        raise DataError("The table is empty.")
    names = column_names(data)
    data = data.set_axis(names, axis=1)

    used = [name for name in _TIME_COLUMNS if name in names][:1]
    if isinstance(data.index, pd.DatetimeIndex):
        times = data.index.to_series()
        used = []
    elif used == ["time"] and "date" in names:
        used = ["date", "time"]
        times = data["date"].astype(str) + " " + data["time"].astype(str)
    elif used := used or [n for n in names if is_datetime64_any_dtype(data[n])][:1]:
        times = data[used[0]]
    elif not is_numeric_dtype(data.index):
        times = data.index.to_series()
    else:
        raise DataError("Found no times: use a DatetimeIndex or a column named 'datetime'.")

    index = _parse(times, tz)
    if index.hasnans:
        raise DataError(f"The time is missing in row {np.argmax(index.isna())} (counted from 0).")
    clock = index.tz_localize(None)
    if len(clock) > 1 and (clock == clock.normalize()).all():
        raise DataError("The dates have no time of day: these are not intraday data.")
    if tz is not None:
        try:
            zone = pd.DatetimeTZDtype(tz=tz).tz
        except (KeyError, ValueError, TypeError) as error:
            raise DataError(f"tz={tz!r} is not a time zone such as 'America/New_York'.") from error
        index = index if index.tz is None else index.tz_convert(zone)
    table = data.drop(columns=used).set_axis(index.rename("datetime"))
    # Newest-first tables are reversed, so that rows with equal times keep their true order.
    return (table.iloc[::-1] if index[0] > index[-1] else table).sort_index(kind="stable")


def _parse(times: pd.Series, tz: Zone | None) -> pd.DatetimeIndex:
    if is_datetime64_any_dtype(times):
        return pd.DatetimeIndex(times)
    if is_numeric_dtype(times):
        raise DataError("The times are numbers; convert them with pandas.to_datetime(unit=...).")
    text = times.astype(str).str.strip()
    offsets = text.str.contains(_OFFSET, na=False)
    if offsets.any() and not offsets[times.notna()].all():
        raise DataError("Some times have a UTC offset and others have none.")
    try:
        with warnings.catch_warnings(action="error", category=FutureWarning):  # as pandas 3 does
            return pd.DatetimeIndex(
                pd.to_datetime(text, format="ISO8601", utc=bool(offsets.any()) and tz is not None)
            )
    except (ValueError, FutureWarning) as error:
        raise DataError(
            "Times as text must be ISO 8601, as in '2024-01-31 09:30:00', and need tz= if their "
            "UTC offset changes. Convert other spellings with pandas.to_datetime."
        ) from error


def session(hours: Hours | None) -> tuple[pd.Timedelta, pd.Timedelta]:
    """When trading starts, from the midnight that begins its date, and how long it lasts."""
    if hours is None:
        return pd.Timedelta(0), DAY
    try:
        start, end = map(_time_of_day, hours)
    except (TypeError, ValueError) as error:
        raise DataError(f"hours must be a pair like ('09:30', '16:00'), not {hours!r}.") from error
    length = (end - start) % DAY or DAY
    # A session that crosses midnight takes the date on which it ends.
    return (start - DAY if start + length > DAY else start), length


def _time_of_day(time: str | dt.time) -> pd.Timedelta:
    if time == "24:00":
        return DAY
    if not isinstance(time, dt.time):
        time = dt.datetime.strptime(
            time, "%H:%M:%S" if str(time).count(":") > 1 else "%H:%M"
        ).time()
    return pd.Timedelta(hours=time.hour, minutes=time.minute, seconds=time.second)


def trading_days(
    times: pd.DatetimeIndex, hours: Hours | None
) -> tuple[pd.DatetimeIndex, pd.TimedeltaIndex]:
    """Each time's trading date, and the wall-clock time since that day's open."""
    start, _ = session(hours)
    shifted = times.tz_localize(None) - start
    dates = shifted.normalize()
    return dates.rename("date"), shifted - dates
