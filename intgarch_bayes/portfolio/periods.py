"""Reading the days that a user names, and finding them among the market's."""

import datetime
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from intgarch_bayes.errors import option, spelled
from intgarch_bayes.process.specification import whole_number

# A date, or a row number if the fits have no dates.
Day: TypeAlias = str | datetime.date | np.datetime64 | pd.Period | int


def days_before(day: Day, dates: pd.Index, name: str) -> int:
    """Return how many dates come before a day, which is a user's argument of this name."""
    return int(dates.searchsorted(_argument(day, dates, name)[0], side="left"))


def days_through(day: Day, dates: pd.Index, name: str) -> int:
    """Return how many dates come before a day or belong to it."""
    return int(dates.searchsorted(_argument(day, dates, name)[1], side="right"))


def _argument(day: Day, dates: pd.Index, name: str) -> tuple[Day, Day]:
    if not isinstance(dates, pd.DatetimeIndex):
        number = whole_number(f"Without dates, {name}", day, 0)
        return number, number
    try:
        return _span(day, dates)
    except (TypeError, ValueError):
        message = f"{option(name)} must be a date, such as '2012-01-03', not {day!r}."
        raise ValueError(message) from None


def period_ends(period: tuple[Day, Day], dates: pd.Index) -> tuple[Day, Day]:
    """Return the first and the last moment of a period to replay."""
    example = "two row numbers"
    try:
        first, last = period if isinstance(period, tuple | list) else ()
        if not isinstance(dates, pd.DatetimeIndex):
            if isinstance(first, Real) and first <= last:
                return first, last
        # pandas would take 01/02/2024 for January.
        elif all(x.strip()[:4].isdecimal() for x in period if isinstance(x, str)):
            start = _span(first, dates)[0]
            end = _span(last, dates)[1]
            if start <= end:
                return start, end
    except (TypeError, ValueError):
        pass
    if isinstance(dates, pd.DatetimeIndex):
        example = spelled('("2020-02-20", "2020-03-23")', "2020-02-20:2020-03-23")
    raise ValueError(
        f"{spelled('period', '--replay')} must be a first and a last day, in that order, such as "
        f"{example}, not {period!r}."
    )


def _span(day: Day, dates: pd.DatetimeIndex) -> tuple[pd.Timestamp, pd.Timestamp]:
    """Return the first and the last moment that a day stands for.

    As in pandas, "2020-03" is the whole month. The stamp of a bar is that bar, also at midnight.
    """
    if isinstance(day, Real):  # pandas would take it for nanoseconds
        raise TypeError
    if isinstance(day, str | pd.Period):
        span = pd.Period(day)
    else:
        moment = pd.Timestamp(day).tz_localize(None)
        is_stamp = isinstance(day, datetime.datetime | np.datetime64) and moment in dates
        if is_stamp or moment != moment.normalize():
            span = pd.Period(moment, "s")
        else:
            span = pd.Period(moment, "D")
    if pd.isna(span):
        raise ValueError
    # Daily bars have lost their hour, which differs among vendors.
    start = span.start_time.normalize() if dates.is_normalized else span.start_time
    return start, span.end_time.floor("s")
