"""The dates that follow a sample."""

from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import show_date

_RECENT_DAYS = 120


def _week(dates: pd.DatetimeIndex) -> list[bool]:
    """Tell, from Monday on, which days of the week the recent data usually have."""
    recent = dates[-_RECENT_DAYS:]
    counts = np.bincount(recent.day_of_week, minlength=7)
    return (counts > counts.max() / 2).tolist()


def _spacing(dates: pd.DatetimeIndex) -> pd.Timedelta:
    recent = dates[-_RECENT_DAYS:]
    return (recent[1:] - recent[:-1]).median() if len(recent) > 1 else pd.Timedelta(days=1)


def days_per_year(dates: pd.Index) -> float:
    """Return 365 for data with a seven-day week, and otherwise 252 trading days' worth."""
    if not isinstance(dates, pd.DatetimeIndex):
        return 252
    if (spacing := _spacing(dates)) > pd.Timedelta(days=4):
        return round(pd.Timedelta(days=365.25) / spacing)
    return 365 if all(_week(dates)) else 252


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
    spacing = _spacing(dates)
    if not pd.Timedelta(hours=20) < spacing <= pd.Timedelta(days=7):
        return pd.DatetimeIndex(last.to_datetime64() + steps * spacing.to_timedelta64())
    day = np.datetime64(last.date())
    following = np.busday_offset(day, steps, roll="backward", weekmask=_week(dates))
    return pd.DatetimeIndex(following) + (last - last.normalize())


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
