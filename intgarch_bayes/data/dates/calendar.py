"""How long the rows of a sample last, and the dates that follow them."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from intgarch_bayes.data.rows import Label, show_date
from intgarch_bayes.errors import option, spelled, warn

_RECENT_DAYS = 120
_DAY = pd.Timedelta(days=1)
_MONTH = pd.Timedelta(days=365.25 / 12)
_INTRADAY = pd.Timedelta(hours=20)


def _recent_days(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates[dates > dates[-1] - 1.4 * _RECENT_DAYS * _DAY].normalize().unique()


def open_days(dates: pd.DatetimeIndex) -> list[bool]:
    """Tell, from Monday on, which days of the week the recent data usually have."""
    counts = np.bincount(_recent_days(dates).day_of_week, minlength=7)
    usual = counts > counts.max() / 2
    usual[:5] |= not usual[5:].any()  # a thin stock may have missed some weekdays
    return usual.tolist()


def intraday_length(dates: pd.DatetimeIndex) -> pd.Timedelta | None:
    """Return how long a bar lasts, if there are several a day, even as few as two."""
    recent = dates[-_RECENT_DAYS:]
    waits = recent[1:] - recent[:-1]
    short = waits[waits < _INTRADAY].sort_values()
    if 3 * len(short) <= len(waits):
        return None
    # Nights are among the short waits too, but never most of them.
    return short[(len(short) - 1) // 4]


def _spacing(dates: pd.DatetimeIndex) -> pd.Timedelta:
    waits = np.diff(dates.to_numpy()[-_RECENT_DAYS:])
    return pd.Timedelta(np.median(waits)) if len(waits) else _DAY


def _times_of_day(dates: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Return the times at which most recent days have a bar."""
    recent = dates[dates >= _recent_days(dates)[-20:][0]]
    counts = (recent - recent.normalize()).value_counts()
    return counts.index[counts > recent.normalize().nunique() / 2].sort_values()


def whole_days(dates: ArrayLike) -> NDArray[np.datetime64]:
    """Return dates as NumPy's functions for business days take them."""
    return np.asarray(dates).astype("datetime64[D]")


def days_per_year(dates: pd.Index) -> float:
    """Return the rows in a year: for daily bars 252, or 365 with a seven-day week."""
    if not isinstance(dates, pd.DatetimeIndex):
        return 252
    if (spacing := _spacing(dates)) > 4 * _DAY:
        return max(round(12 * _MONTH / spacing), 1)
    week = open_days(dates)
    year = 365 if all(week) else 252
    if spacing < _INTRADAY:
        counts = dates[dates >= _recent_days(dates)[0]].normalize().value_counts()
        return year * int(counts.quantile(0.5, interpolation="higher"))
    # A thin stock's table may leave out the days without a trade. Its few holes do not count.
    days = whole_days(dates[-4 * _RECENT_DAYS :])
    waits = np.sort(np.busday_count(days[:-1], days[1:], weekmask=week))
    wait = np.minimum(waits, waits[len(waits) * 19 // 20]).mean() if len(waits) else 1
    return round(year / wait) if wait > 1.2 else year


def bar_name(dates: pd.Index) -> str:
    """Return how long a row lasts: "day", "week", "month" and so on. Undated rows are days."""
    if not isinstance(dates, pd.DatetimeIndex):
        return "day"
    if (spacing := _spacing(dates)) <= 4 * _DAY:
        return "day" if spacing > _INTRADAY else f"{spacing.total_seconds() / 60:g}-minute bar"
    if spacing < 0.85 * _MONTH:
        return "week" if spacing < 10 * _DAY else f"{round(spacing / _DAY / 7)}-week bar"
    months = round(spacing / _MONTH)
    return {1: "month", 3: "quarter", 12: "year"}.get(months, f"{months}-month bar")


def bar_ends(dates: pd.DatetimeIndex, close: pd.Timedelta) -> pd.DatetimeIndex:
    """Return when the bar before the first ended, and when each bar of a day or more does."""
    spacing = _spacing(dates)
    days = dates.normalize()
    if spacing <= 4 * _DAY:
        week = "1111111" if close == _DAY else open_days(dates)
        before = np.busday_offset(whole_days(days[0] - _DAY), 0, "backward", week)
        return days.insert(0, before) + close
    days = _last_days(days, spacing)
    days = days.insert(0, days[0] - spacing)
    week = "1111111" if close == _DAY else "1111100"
    return pd.DatetimeIndex(np.busday_offset(whole_days(days), 0, "backward", week)) + close


def _last_days(days: pd.DatetimeIndex, spacing: pd.Timedelta) -> pd.DatetimeIndex:
    """Return the last days of weeks or months, which vendors date by either end."""
    if spacing > 0.85 * _MONTH:
        months = pd.offsets.MonthEnd(round(spacing / _MONTH))
        return days + months if np.median(days.day) <= 4 else days
    if (usual := np.bincount(days.day_of_week).argmax()) == 6:
        warn(
            "These weeks are dated on Sundays, which are taken as their last days. If they are "
            "their first, add one day to the dates.",
            topic="Dates that may be off",
        )
    mondays = days - pd.to_timedelta(days.day_of_week, "D")
    return mondays + spacing.round("7D") - _DAY if usual == 0 else days


def target_dates(
    dates: pd.Index, horizon: int, given: ArrayLike | None = None, exchange: str | None = None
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
    spacing = _spacing(dates)
    time = last - last.normalize()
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
    days = np.busday_offset(
        np.datetime64(last.date()), ahead, "backward", weekmask=open_days(dates)
    )
    following = pd.DatetimeIndex((days[:, None] + times.to_numpy()).ravel())
    return following[following > last][:horizon]


def _months(dates: pd.DatetimeIndex, steps: NDArray[np.int_]) -> pd.DatetimeIndex:
    """Return the dates so many months on, at the same end of the month as the data's."""
    recent = dates[-_RECENT_DAYS:]
    last = dates[-1].normalize()
    months = pd.PeriodIndex([last.to_period("M") + step for step in steps])
    weekdays = (recent.day_of_week < 5).all()
    roll: Literal["backward", "forward"]
    if np.median(recent.days_in_month - recent.day) <= 3:
        days = months.to_timestamp(how="end").normalize()
        roll = "backward"
    elif np.median(recent.day) <= 4:
        days = months.to_timestamp()
        roll = "forward"
    else:
        return pd.DatetimeIndex([last + pd.DateOffset(months=step) for step in steps])
    return pd.DatetimeIndex(np.busday_offset(whole_days(days), 0, roll)) if weekdays else days


def _sessions(dates: pd.Index, horizon: int, exchange: str) -> pd.Index:
    """Return the days on which an exchange opens next."""
    try:
        import exchange_calendars
    except ImportError:
        remedy = 'pip install "exchange-calendars"'
        raise ValueError(f"{option('calendar')} needs a package: {remedy}.") from None
    daily = isinstance(dates, pd.DatetimeIndex) and 20 < _spacing(dates) / pd.Timedelta("1h") < 96
    if not daily:
        raise ValueError(
            f"{option('calendar')} skips holidays, so it needs dated bars of one day each."
        )
    if exchange not in exchange_calendars.get_calendar_names():
        given = spelled(f"calendar={exchange!r}", f"--calendar {exchange}")
        raise ValueError(f"{given} is no exchange's code, such as 'XNYS' or 'XLON'.")
    day = dates[-1].normalize()
    end = day + pd.Timedelta(days=int(1.6 * horizon) + 21)
    try:
        sessions = exchange_calendars.get_calendar(exchange, start=day, end=end).sessions
    except ValueError:  # some exchanges announce their holidays only a year ahead
        recorded = exchange_calendars.get_calendar(exchange).bound_max()
        if recorded is None or end <= recorded:
            raise
        sessions = exchange_calendars.get_calendar(exchange, end=recorded).sessions
        if (sessions > day).sum() < horizon:
            raise ValueError(
                f"The holidays of {exchange} are recorded only up to {show_date(recorded)}, which "
                f"leaves {(sessions > day).sum()} of the {horizon} days. Upgrade "
                f"exchange-calendars, or leave out {option('calendar')}."
            ) from None
    sessions = sessions[sessions > day][:horizon]
    if len(sessions) < horizon:
        raise ValueError(f"{exchange} was closed for too long to find {horizon} days. Give dates.")
    return pd.DatetimeIndex(sessions + (dates[-1] - day), freq=None).as_unit(dates.unit)


def _checked(given: ArrayLike, last: Label, horizon: int) -> pd.Index:
    dated = isinstance(last, pd.Timestamp)
    targets = pd.DatetimeIndex(given).tz_localize(None) if dated else pd.Index(given)
    if len(targets) != horizon:
        raise ValueError(f"dates has {len(targets)} entries, but the horizon is {horizon}.")
    if not (targets.is_monotonic_increasing and targets.is_unique and targets[0] > last):
        raise ValueError(f"dates must ascend and follow the last observed day, {show_date(last)}.")
    return targets
