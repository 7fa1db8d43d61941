"""Whether series that are matched by date fit together: bars of one length, and the same days.

Only what happens within a bar is compared. A market that closes hours before another takes up that
one's news in its next opening gap, so their returns agree at a shift of a day, but not their bars.
"""

from collections.abc import Hashable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage

from intgarch_bayes.arrays import Cube, Mask, Matrix, Vector
from intgarch_bayes.data.dates.calendar import bar_name, whole_days
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.errors import DataError, warn

# So few rows do not show how long a bar is.
_FEW_ROWS = 4
_FEWEST_DAYS = 20
# A correlation at a shift counts from this size on, and from so many standard errors.
_CLEAR = 0.35
_STANDARD_ERRORS = 4.5
# Weeks that run from Sunday to Thursday, or from Tuesday to Saturday, need less proof.
_CLEAR_IN_ODD_WEEKS = 0.2
_PAIRS_SHOWN = 3
_NEIGHBOURS = 21
# Day 3 of NumPy's calendar is a Sunday.
_A_SUNDAY = 3


class _Shift(NamedTuple):
    """Two series of which one is dated too early, and their correlations."""

    early: int
    late: int
    shifted: float
    unshifted: float


def check_alignment(series: Mapping[Hashable, Rows]) -> None:
    """Refuse bars of different lengths, and warn of dates that are a day off.

    Each series holds prices, or centers and radii, on ascending dates. Messages use its key.
    """
    dated = {
        name: rows
        for name, rows in series.items()
        if isinstance(rows.dates, pd.DatetimeIndex) and len(rows.dates) > _FEW_ROWS
    }
    first_with: dict[str, Hashable] = {}
    for name, rows in dated.items():
        first_with.setdefault(bar_name(rows.dates.unique()), name)
    if len(first_with) > 1:
        bar, other_bar, *_ = first_with
        raise DataError(
            f"Each row of {first_with[bar]} is a {bar}, but each of {first_with[other_bar]} a "
            f"{other_bar}. Give bars of the same length."
        )
    if len(dated) < 2 or "day" not in first_with:
        return
    shifts = {(shift.early, shift.late): shift for shift in _shifts(list(dated.values()))}
    if shifts:
        _warn_of_shifts(list(shifts.values()), list(dated))


def _warn_of_shifts(shifts: list[_Shift], names: list[Hashable]) -> None:
    clauses = [
        f"the bars of {names[early]} agree with those of {names[late]} that are dated a day "
        f"later (correlation {shifted:.2f}, and {unshifted:.2f} without that shift)"
        for early, late, shifted, unshifted in shifts[:_PAIRS_SHOWN]
    ]
    if len(shifts) > _PAIRS_SHOWN:
        clauses.append(f"and so for {len(shifts) - _PAIRS_SHOWN:,} more")
    warn(
        f"Dates seem to be a day off: {'; '.join(clauses)}. They are matched as they stand, so "
        "correlations come out too low, and one series sees the other's next day. If a table is "
        "stamped in UTC, convert it to its market's time zone.",
        topic="Dates that are a day off",
    )


def _shifts(series: list[Rows]) -> Iterator[_Shift]:
    """Yield the pairs whose bars agree at a shift of a day, by either measure of their shape."""
    shapes = _on_whole_weeks(series)
    traded = np.isfinite(shapes[0]).reshape(-1, 7, len(series))
    has_one_weekend_day = traded[:, 0] ^ traded[:, 6]
    has_monday_and_friday = traded[:, 1] & traded[:, 5]
    is_odd_week = (has_one_weekend_day & ~has_monday_and_friday).repeat(7, axis=0)
    for shape in shapes:
        yield from _agreeing(shape, shape, in_odd_weeks=False)
        if is_odd_week.any():
            odd = np.where(is_odd_week, shape, np.nan)
            yield from _agreeing(odd, shape, in_odd_weeks=True)
            yield from _agreeing(shape, odd, in_odd_weeks=True)


def _on_whole_weeks(series: list[Rows]) -> Cube:
    """Return the bars' shapes as (measures, calendar days from a Sunday on, series)."""
    days = [whole_days(rows.dates).astype(int) for rows in series]
    first = (min(own[0] for own in days) - _A_SUNDAY) // 7 * 7 + _A_SUNDAY
    weeks = (max(own[-1] for own in days) - first) // 7 + 1
    shapes = np.full((2, 7 * weeks, len(series)), np.nan)
    for number, rows in enumerate(series):
        shapes[:, days[number] - first, number] = _shapes(rows)
    return shapes


def _agreeing(early: Matrix, late: Matrix, *, in_odd_weeks: bool) -> Iterator[_Shift]:
    shifted, error = _correlations(early[:-1], late[1:])
    unshifted, _ = _correlations(early, late)
    size = np.abs(shifted)
    rival = np.abs(unshifted)
    is_clear: Mask = size - rival > _STANDARD_ERRORS * error
    if in_odd_weeks:
        is_clear &= size > _CLEAR_IN_ODD_WEEKS
    else:  # bars that share some hours also agree without a shift
        is_clear &= (size > _CLEAR) & (rival < size / 10 + 2.5 * error)
    np.fill_diagonal(is_clear, False)
    for i, j in np.argwhere(is_clear).tolist():
        yield _Shift(i, j, shifted[i, j], unshifted[i, j])


def _shapes(rows: Rows) -> Matrix:
    """Return how wide each bar is beside its neighbours, and where its close lies within it."""
    columns = rows.columns
    unknown = np.full(len(rows.dates), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        if "high" in columns and "low" in columns:
            high, low, close = (np.log(columns.get(x, unknown)) for x in ("high", "low", "close"))
            center = (high + low) / 2
            radius = (high - low) / 2
        else:
            center, radius, close = (columns.get(x, unknown) for x in ("center", "radius", "close"))
        has_width = (radius > 0) & (radius < np.inf)
        width = np.log(radius[has_width])
        usual = ndimage.median_filter(width, _NEIGHBOURS)
        place = np.where(abs(close - center) <= 1.001 * radius, close - center, np.nan)[has_width]
    shapes = np.full((2, len(rows.dates)), np.nan)
    shapes[:, has_width] = [_centered_ranks(width - usual), _centered_ranks(place / np.exp(usual))]
    return shapes


def _centered_ranks(values: Vector) -> Vector:
    """Return ranks from -0.5 to 0.5, which keep a bad tick from deciding. NaN stays NaN."""
    known = ~np.isnan(values)
    _, groups, ties = np.unique(values[known], return_inverse=True, return_counts=True)
    ranks = np.full(len(values), np.nan)
    ranks[known] = (ties.cumsum() - ties / 2)[groups] / max(len(groups), 1) - 0.5
    return ranks


def _correlations(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    """Return those of all pairs of centered columns, on common rows, and their standard errors."""
    rows = np.isfinite(a).any(axis=1) & np.isfinite(b).any(axis=1)
    # Single precision is ample, and twice as fast.
    has_a, has_b = (np.isfinite(table[rows]).astype(np.float32) for table in (a, b))
    x, y = (np.nan_to_num(table[rows].astype(np.float32)) for table in (a, b))
    days = has_a.T @ has_b
    sizes = np.sqrt((x.T**2 @ has_b) * (has_a.T @ y**2))
    is_enough = (days >= _FEWEST_DAYS) & (sizes > 0)
    return x.T @ y / np.where(is_enough, sizes, np.inf), 1 / np.sqrt(days.clip(1))
