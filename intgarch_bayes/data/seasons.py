"""Kinds of day that follow from the dates: the weekday, the time of day and the year's end."""

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.errors import DataError

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_YEAR_END = 22  # of December, to its last day
_HOUR = 60
_MANY_DAYS = 5


def season_labels(season: str, dates: pd.DatetimeIndex) -> tuple[Indices, list[str]]:
    """Return each date's position among the season's labels, or -1, and those labels in order."""
    if season == "year_end":
        return np.where((dates.month == 12) & (dates.day >= _YEAR_END), 0, -1), [season]
    if season == "weekday":
        return dates.day_of_week.to_numpy(np.intp), list(WEEKDAYS)
    minutes, positions = np.unique(_minutes(dates), return_inverse=True)
    return positions, [f"{x // _HOUR:02d}:{x % _HOUR:02d}" for x in minutes]


def _minutes(dates: pd.DatetimeIndex) -> Indices:
    return (_HOUR * dates.hour + dates.minute).to_numpy(np.intp)


def require_season(season: str, dates: pd.Index) -> None:
    """Refuse dates that have no such season, or that would put its factors on the wrong bars."""
    if not isinstance(dates, pd.DatetimeIndex):
        raise DataError(f"The season {season!r} comes from the dates, and the table has none.")
    bar = bar_name(dates)
    intraday = bar.endswith("minute bar")
    if not (intraday or (bar == "day" and season != "time")):
        need = "several bars a day" if season == "time" else "bars of a day or less"
        raise DataError(f"The season {season!r} needs {need}, but each row here is a {bar}.")
    if season == "time" and _sessions_shift(dates):
        raise DataError(
            "The sessions move by an hour with daylight saving, so one time of day is not always "
            "the same bar. Give the prices the exchange's own clock, with tz_convert."
        )
    if season == "weekday" and not intraday and {23, 0} <= set(dates.hour.unique()):
        raise DataError(
            "Some days are stamped just before midnight and others after it, as in UTC with "
            "daylight saving, so their weekdays are mixed. Give the prices the exchange's dates."
        )


def _sessions_shift(dates: pd.DatetimeIndex) -> bool:
    """Tell whether many days both open and close one hour apart from the usual ones."""
    hours = pd.Series(_minutes(dates)).groupby(dates.normalize()).agg(["min", "max"])
    shifts = hours.to_numpy() - np.array(hours.value_counts().index[0])
    shifted = (abs(shifts[:, 0]) == _HOUR) & (shifts[:, 0] == shifts[:, 1])
    return bool(shifted.sum() >= _MANY_DAYS)
