"""Telling missing rows from the days on which a market is closed."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data.dates.calendar import bar_name, open_days, whole_days
from intgarch_bayes.data.rows import Label

_ONE_DAY = np.timedelta64(1, "D")
LONGEST_HOLIDAY = 14 * _ONE_DAY
# A closure of fewer days is taken on trust: among a table's last rows, and before those.
_TRUSTED = 3
_TRUSTED_EARLIER = 5
_LAST_ROWS = 20
# With more closures a year than this, a table leaves out the days without a trade.
_MOST_HOLIDAYS = 20


def holes(dates: pd.Index) -> list[int]:
    """Return the rows before which others are missing."""
    if not isinstance(dates, pd.DatetimeIndex):
        return []
    times = dates.to_numpy()
    waits = np.diff(times)
    rows = np.flatnonzero(waits >= (_TRUSTED + 1) * _ONE_DAY)
    missing = np.busday_count(whole_days(times[rows]) + _ONE_DAY, whole_days(times[rows + 1]))
    suspect = missing >= np.where(rows < len(waits) - _LAST_ROWS, _TRUSTED_EARLIER, _TRUSTED)
    if not suspect.any():
        return []
    usual = np.sort(waits)[(len(waits) - 1) * 9 // 10]
    years = (dates[-1] - dates[0]).days / 365
    long = waits[rows] > max(LONGEST_HOLIDAY, usual * 7 // 4)
    # Some markets close for a week every year, as for the lunar new year.
    alike = len(rows) - np.sort(missing).searchsorted(np.maximum(missing / 2, _TRUSTED))
    return (rows[long | (suspect & (alike <= max(years / 2, 1)))] + 1).tolist()


def skipped_days(known: pd.Index, later: pd.Index, *, joined: bool) -> list[tuple[Label, Label]]:
    """Return the pairs of dates between which later rows seem to be missing.

    ``joined`` says that the later rows came in one table with the last known one. If they did not,
    even one open day counts, unless the known years have a holiday there.
    """
    dates = known[-1:].append(later)
    if not len(later):
        return []
    if not isinstance(known, pd.DatetimeIndex):
        skipped = np.diff(dates) > np.diff(known).max()
    elif bar_name(known) != "day":
        skipped = np.diff(dates) > 1.5 * np.diff(known[-1000:]).max()
    else:
        week = open_days(known)
        firsts, lengths = _closures(dates, week)
        skipped = lengths >= np.r_[_TRUSTED if joined else 1, np.full(len(later) - 1, _TRUSTED)]
        for i in np.flatnonzero(skipped):
            skipped[i] = not is_holiday(firsts[i], lengths[i], known)
    return list(zip(dates[:-1][skipped], dates[1:][skipped], strict=True))


def _closures(dates: pd.Index, week: list[bool]) -> tuple[pd.DatetimeIndex, NDArray[np.int_]]:
    """Return the open day that follows each row, and how many such days have no row."""
    days = whole_days(dates)
    firsts = np.busday_offset(days[:-1] + _ONE_DAY, 0, "forward", weekmask=week)
    return pd.DatetimeIndex(firsts), np.busday_count(firsts, days[1:], weekmask=week)


def _since_easter(days: Iterable[pd.Timestamp]) -> NDArray[np.int_]:
    return np.array([(x - (x.replace(month=1, day=1) + pd.offsets.Easter())).days for x in days])


def is_holiday(first: pd.Timestamp, length: int, known: pd.Index) -> bool:
    """Tell whether an earlier year was closed for as long, near that date or as near to Easter."""
    week = open_days(known)
    known = known[known > known[-1] - pd.DateOffset(years=10)]
    firsts, lengths = _closures(known, week)
    years = (known[-1] - known[0]).days / 365
    if np.count_nonzero(lengths) > _MOST_HOLIDAYS * max(years, 1):
        return bool(length <= lengths.max())
    at_year_end = first.day_of_year > 357 or first.day_of_year < 3
    if not all(week) and ((at_year_end and length <= 3) or (years < 1 and length <= 1)):
        return True
    earlier = firsts[(lengths >= length) & (firsts < first - pd.Timedelta(days=300))]
    offset = _since_easter([first])[0]
    offsets = _since_easter(earlier)
    needed = 2 if years > 3 else 1  # in many years, one closure may be a storm's
    if -3 <= offset <= 60 and np.sum(offsets == offset) >= needed:
        return True
    fixed = earlier[(offsets < -3) | (offsets > 1)]
    apart = np.abs((fixed.day_of_year - first.day_of_year + 182) % 365 - 182)
    alike = (apart <= 2) | ((apart <= 6) & (fixed.day_of_week == first.day_of_week))
    return bool(alike.sum() >= needed)
