"""The dates that follow a sample."""

from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import show_date

_RECENT_DAYS = 120
_DAY, _MONTH = pd.Timedelta(days=1), pd.Timedelta(days=365.25 / 12)
_ONE_DAY = np.timedelta64(1, "D")
_INTRADAY = pd.Timedelta(hours=20)
# Inside a user's table, a closure shorter than this many days is taken on trust.
_TRUSTED = 3


def _recent_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates[dates > dates[-1] - 1.4 * _RECENT_DAYS * _DAY].normalize().unique()


def _week(dates: pd.DatetimeIndex) -> list[bool]:
    """Tell, from Monday on, which days of the week the recent data usually have."""
    counts = np.bincount(_recent_days(dates).day_of_week, minlength=7)
    usual = counts > counts.max() / 2
    usual[:5] = True  # a thin stock may have missed some
    return usual.tolist()


def _spacing(dates: pd.DatetimeIndex) -> pd.Timedelta:
    recent = dates[-_RECENT_DAYS:]
    return (recent[1:] - recent[:-1]).median() if len(recent) > 1 else _DAY


def _times_of_day(dates: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Return the times at which most recent days have a bar."""
    recent = dates[dates >= _recent_days(dates)[-20:][0]]
    counts = (recent - recent.normalize()).value_counts()
    return counts.index[counts > recent.normalize().nunique() / 2].sort_values()


def _whole_days(dates: pd.DatetimeIndex) -> Any:
    return dates.to_numpy().astype("datetime64[D]")


def days_per_year(dates: pd.Index) -> float:
    """Return the rows in a year: for daily bars 252, or 365 with a seven-day week."""
    if not isinstance(dates, pd.DatetimeIndex):
        return 252
    if (spacing := _spacing(dates)) > 4 * _DAY:
        return max(round(12 * _MONTH / spacing), 1)
    week = _week(dates)
    year = 365 if all(week) else 252
    if spacing < _INTRADAY:
        counts = dates[dates >= _recent_days(dates)[0]].normalize().value_counts()
        return year * int(counts.quantile(0.5, interpolation="higher"))
    # A thin stock's table may leave out the days without a trade. Its few holes do not count.
    days = _whole_days(dates[-4 * _RECENT_DAYS :])
    waits = np.sort(np.busday_count(days[:-1], days[1:], weekmask=week))
    wait = np.minimum(waits, waits[len(waits) * 19 // 20]).mean() if len(waits) else 1
    return round(year / wait) if wait > 1.2 else year


def skipped_days(known: pd.Index, later: pd.Index, *, joined: bool) -> list[tuple[Any, Any]]:
    """Return the pairs of dates between which rows seem to be missing.

    ``joined`` says that the later rows came in one table with the last known one. If they did not,
    even one open day counts, unless the known years have a holiday there.
    """
    dates = known[-1:].append(later)
    if not len(later):
        return []
    if not isinstance(known, pd.DatetimeIndex):
        skipped = np.diff(dates) > np.diff(known).max()
    elif not _INTRADAY < _spacing(known) <= 4 * _DAY:
        skipped = np.diff(dates) > 1.5 * np.diff(known[-8 * _RECENT_DAYS :]).max()
    else:
        week, days = _week(known), _whole_days(dates)
        least = np.r_[_TRUSTED if joined else 1, np.full(len(later) - 1, _TRUSTED)]
        skipped = np.busday_count(days[:-1] + _ONE_DAY, days[1:], weekmask=week) >= least
        for i in np.flatnonzero(skipped):
            skipped[i] = not _were_holidays(known, _closed(dates[i : i + 2], week), week)
    return list(zip(dates[:-1][skipped], dates[1:][skipped], strict=True))


def _closed(dates: pd.DatetimeIndex, week: list[bool]) -> pd.DatetimeIndex:
    """Return the days of the week's usual ones that have no row."""
    days = _whole_days(dates)
    between = np.setdiff1d(np.arange(days[0], days[-1], _ONE_DAY), days)
    return pd.DatetimeIndex(between[np.is_busday(between, weekmask=week)])


def _were_holidays(known: pd.DatetimeIndex, days: pd.DatetimeIndex, week: list[bool]) -> bool:
    """Tell whether an earlier year was closed near each date, or as long after Easter."""
    if (known[-1] - known[0]).days < 365 and len(days) == 1:  # any one may be a holiday
        return not all(week)
    closed = _closed(known[known > known[-1] - 10 * 12 * _MONTH], week)

    def since_easter(dates: pd.DatetimeIndex) -> Any:
        return np.array(
            [(x - (x.replace(month=1, day=1) + pd.offsets.Easter())).days for x in dates]
        )

    for day, offset in zip(days, since_easter(days), strict=True):
        earlier = closed[closed < day - 300 * _DAY]
        apart = np.abs((earlier.day_of_year - day.day_of_year + 182) % 365 - 182)
        alike = (apart <= 2) | ((apart <= 6) & (earlier.day_of_week == day.day_of_week))
        year_end = not all(week) and (day.day_of_year > 357 or day.day_of_year < 3)
        if not (alike.any() or year_end or (-3 <= offset <= 60 and offset in since_easter(earlier))):
            return False
    return True


def target_dates(
    dates: pd.Index, horizon: int, given: Any = None, exchange: Any = None
) -> pd.Index:
    """Return the next dates in the data's own week or an exchange's, or check the user's."""
    last = dates[-1]
    if exchange is not None:
        if given is not None:
            raise ValueError("Give dates or calendar, not both.")
        return _sessions(dates, horizon, exchange)
    if given is not None:
        return _checked(given, last, horizon)
    steps = np.arange(1, horizon + 1)
    if not isinstance(dates, pd.DatetimeIndex):
        return pd.Index(last + steps)
    spacing, time = _spacing(dates), last - last.normalize()
    if spacing > 0.85 * _MONTH:
        return _months(dates, steps * round(spacing / _MONTH)) + time
    if spacing > 4 * _DAY:  # weeks end on their usual day, though a holiday may have cut the last
        usual = np.bincount(dates[-_RECENT_DAYS:].day_of_week).argmax()
        shift = 0 if spacing % (7 * _DAY) else (usual - last.day_of_week + 3) % 7 - 3
        return pd.DatetimeIndex([last + shift * _DAY + step * spacing for step in steps])
    times = _times_of_day(dates) if spacing < _INTRADAY else pd.TimedeltaIndex([time])
    if not len(times):
        return pd.DatetimeIndex([last + step * spacing for step in steps])
    ahead = np.arange(horizon // len(times) + 2)
    days = np.busday_offset(np.datetime64(last.date()), ahead, "backward", weekmask=_week(dates))
    following = pd.DatetimeIndex((days[:, None] + times.to_numpy()).ravel())
    return following[following > last][:horizon]


def _months(dates: pd.DatetimeIndex, steps: Any) -> pd.DatetimeIndex:
    """Return the dates so many months on, at the same end of the month as the data's."""
    recent, last = dates[-_RECENT_DAYS:], dates[-1].normalize()
    months = pd.PeriodIndex([last.to_period("M") + step for step in steps])
    weekdays = (recent.day_of_week < 5).all()
    roll: Any
    if np.median(recent.days_in_month - recent.day) <= 3:
        days, roll = months.to_timestamp(how="end").normalize(), "backward"
    elif np.median(recent.day) <= 4:
        days, roll = months.to_timestamp(), "forward"
    else:
        return pd.DatetimeIndex([last + pd.DateOffset(months=step) for step in steps])
    return pd.DatetimeIndex(np.busday_offset(_whole_days(days), 0, roll)) if weekdays else days


def _sessions(dates: pd.Index, horizon: int, exchange: str) -> pd.Index:
    """Return the days on which an exchange opens next."""
    try:
        import exchange_calendars
    except ImportError:
        raise ValueError('calendar= needs a package: pip install "exchange-calendars".') from None
    daily = isinstance(dates, pd.DatetimeIndex) and 20 < _spacing(dates) / pd.Timedelta("1h") < 96
    if not daily:
        raise ValueError("calendar= skips holidays, so it needs dated bars of one day each.")
    if exchange not in exchange_calendars.get_calendar_names():
        raise ValueError(f"calendar={exchange!r} is no exchange's code, such as 'XNYS' or 'XLON'.")
    day = dates[-1].normalize()
    end = day + pd.Timedelta(days=int(1.6 * horizon) + 21)
    sessions = exchange_calendars.get_calendar(exchange, start=day, end=end).sessions
    if len(sessions := sessions[sessions > day][:horizon]) < horizon:
        raise ValueError(f"{exchange} was closed for too long to find {horizon} days. Give dates.")
    return pd.DatetimeIndex(sessions + (dates[-1] - day), freq=None).as_unit(dates.unit)


def _checked(given: Any, last: Any, horizon: int) -> pd.Index:
    dated = isinstance(last, pd.Timestamp)
    targets = pd.DatetimeIndex(given).tz_localize(None) if dated else pd.Index(given)
    if len(targets) != horizon:
        raise ValueError(f"dates has {len(targets)} entries, but the horizon is {horizon}.")
    if not (targets.is_monotonic_increasing and targets.is_unique and targets[0] > last):
        raise ValueError(f"dates must ascend and follow the last observed day, {show_date(last)}.")
    return targets
