"""Whether series that are matched by date fit together: bars of one length, and the same days.

Only what happens within a bar is compared. A market that closes hours before another takes up that
one's news in its next opening gap, so their returns agree at a shift of a day, but not their bars.
"""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name, whole_days
from intgarch_bayes.data.rows import Floats, Rows
from intgarch_bayes.errors import DataError, warn

# So few rows do not show how long a bar is.
_FEW_ROWS = 4
_FEWEST_DAYS = 20
# A correlation at a shift counts from this size on, and from so many standard errors.
_CLEAR, _STANDARD_ERRORS = 0.35, 4.5
# Weeks that run from Sunday to Thursday, or from Tuesday to Saturday, need less proof.
_CLEAR_IN_ODD_WEEKS = 0.2
_PAIRS_SHOWN = 3


def check_alignment(series: Mapping[Hashable, Rows]) -> None:
    """Refuse bars of different lengths, and warn of dates that are a day off.

    Each series holds prices, or centers and radii, on ascending dates. Messages use its key.
    """
    dated = {
        name: rows
        for name, rows in series.items()
        if isinstance(rows.dates, pd.DatetimeIndex) and len(rows.dates) > _FEW_ROWS
    }
    lengths = {bar_name(rows.dates.unique()): name for name, rows in reversed(dated.items())}
    if len(lengths) > 1:
        (bar, name), (other_bar, other) = list(lengths.items())[:-3:-1]
        raise DataError(
            f"Each row of {name} is a {bar}, but each of {other} a {other_bar}. "
            "Give bars of the same length."
        )
    if len(dated) < 2 or "day" not in lengths:
        return
    names, found = list(dated), {}
    for early, late, shifted, unshifted in _shifted_pairs(list(dated.values())):
        found[early, late] = (
            f"the bars of {names[early]} agree with those of {names[late]} that are dated a day "
            f"later (correlation {shifted:.2f}, and {unshifted:.2f} without that shift)"
        )
    if found:
        more = f"; and so for {len(found) - _PAIRS_SHOWN:,} more" * (len(found) > _PAIRS_SHOWN)
        warn(
            f"Dates seem to be a day off: {'; '.join(list(found.values())[:_PAIRS_SHOWN])}{more}. "
            "They are matched as they stand, so correlations come out too low, and one series sees "
            "the other's next day. If a table is stamped in UTC, convert it to its market's time "
            "zone."
        )


def _shifted_pairs(series: list[Rows]) -> Iterator[tuple[int, int, float, float]]:
    """Yield the series that is dated too early, the other, and their two correlations."""
    days = [whole_days(rows.dates).astype(int) for rows in series]
    first = (min(x[0] for x in days) - 3) // 7 * 7 + 3  # a Sunday
    weeks = (max(x[-1] for x in days) - first) // 7 + 1
    shapes = np.full((2, 7 * weeks, len(series)), np.nan)  # by measure, calendar day and series
    for i, rows in enumerate(series):
        shapes[:, days[i] - first, i] = _shapes(rows)
    traded = np.isfinite(shapes[0]).reshape(weeks, 7, -1)
    odd = ((traded[:, 0] ^ traded[:, 6]) & ~(traded[:, 1] & traded[:, 5])).repeat(7, axis=0)
    for shape in shapes:
        in_odd_weeks = np.where(odd, shape, np.nan)
        cases = [(shape, shape), (in_odd_weeks, shape), (shape, in_odd_weeks)]
        for case, (early, late) in enumerate(cases[: 3 if odd.any() else 1]):
            (shifted, error), (same, _) = (
                _correlations(early[:-1], late[1:]),
                _correlations(early, late),
            )
            size, rival = np.abs(shifted), np.abs(same)
            if case:
                clear = (size > _CLEAR_IN_ODD_WEEKS) & (size > rival)
            else:  # bars that share some hours also agree without a shift
                clear = (size > _CLEAR) & (rival < size / 10 + 2.5 * error)
            clear &= (size - rival > _STANDARD_ERRORS * error) & ~np.eye(len(series), dtype=bool)
            for i, j in np.argwhere(clear).tolist():
                yield i, j, shifted[i, j], same[i, j]


def _shapes(rows: Rows) -> Floats:
    """Return how wide each bar is beside its neighbours, and where its close lies within it."""
    columns, unknown = rows.columns, np.full(len(rows.dates), np.nan)
    with np.errstate(divide="ignore", invalid="ignore"):
        if "high" in columns and "low" in columns:
            high, low, close = (np.log(columns.get(x, unknown)) for x in ("high", "low", "close"))
            center, radius = (high + low) / 2, (high - low) / 2
        else:
            center, radius, close = (columns.get(x, unknown) for x in ("center", "radius", "close"))
        width = pd.Series(np.log(np.where((radius > 0) & (radius < np.inf), radius, np.nan)))
        usual = width.rolling(21, min_periods=1, center=True).median()
        place = np.where(abs(close - center) <= 1.001 * radius, close - center, np.nan)
    # Ranks keep a bad tick from deciding.
    ranks = pd.DataFrame({"width": width - usual, "place": place / np.exp(usual)}).rank(pct=True)
    return (ranks - ranks.mean()).to_numpy().T


def _correlations(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """Return those of all pairs of centered columns, on common rows, and their standard errors."""
    (has_a, a), (has_b, b) = ((np.isfinite(x).astype(float), np.nan_to_num(x)) for x in (a, b))
    days, sizes = has_a.T @ has_b, np.sqrt((a.T**2 @ has_b) * (has_a.T @ b**2))
    enough = (days >= _FEWEST_DAYS) & (sizes > 0)
    return a.T @ b / np.where(enough, sizes, np.inf), 1 / np.sqrt(days.clip(1))
