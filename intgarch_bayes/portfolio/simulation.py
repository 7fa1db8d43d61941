"""Paths on which all assets relive the same past days."""

from collections.abc import Sequence

import numpy as np

from intgarch_bayes.errors import MomentError
from intgarch_bayes.portfolio.calendars import Calendar
from intgarch_bayes.portfolio.correlation import PERSISTENCE
from intgarch_bayes.portfolio.history import History
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.portfolio_asset import PortfolioAsset

# By default, large requests get fewer paths: so many values in all, within these bounds.
_VALUES, _FEWEST_PATHS, _MOST_PATHS = 52_000_000, 1000, 20_000
_WORKING_ARRAYS = 20


def path_count(assets: int, horizon: int, paths: int | None) -> int:
    """Return the number of paths, or refuse one that would not fit in memory."""
    each = (assets + _WORKING_ARRAYS) * horizon
    if paths is None:
        paths = min(max(_VALUES // each, _FEWEST_PATHS), _MOST_PATHS)
    paths = whole_number("paths", paths, 1)
    check_size("This forecast", paths * each, "Ask for a shorter horizon or fewer paths.")
    return paths


def simulate(
    assets: Sequence[PortfolioAsset],
    calendar: Calendar,
    history: History,
    counts: Array,
    paths: int,
    rng: np.random.Generator,
) -> Array:
    """Return what each position has added to a value of 1, by asset, path and step.

    ``counts`` holds the number of an asset's own days in each step.
    """
    today, horizon = len(history), counts.shape[1]
    pool = history.pool(today)
    past = history.standardized[pool]
    shifts = history.scenarios(today) - past
    # Today's correlation gives way to that of the drawn days, as fast as its recursion forgets.
    fading = PERSISTENCE ** np.arange(horizon)
    # Each step takes every day about equally often, so the first has almost no simulation noise.
    evenly = (np.resize(rng.permutation(len(past)), paths) for _ in range(horizon))
    days = np.column_stack([rng.permutation(column) for column in evenly])

    gains = np.zeros((len(assets), paths, horizon))
    for asset in np.flatnonzero(history.weights).tolist():
        z = past[:, asset][days] + fading * shifts[:, asset][days]
        with np.errstate(over="ignore", invalid="ignore"):
            volatility = assets[asset].follow(calendar.positions[asset][pool][days])
            returns = z * volatility * np.sqrt(counts[asset])
            gains[asset] = history.weights[asset] * np.expm1(returns.cumsum(axis=1))
        if not np.isfinite(gains[asset]).all():
            raise MomentError(
                f"The fit of {assets[asset].name} is not stationary, and explodes within "
                f"{horizon:,} steps."
            )
    return gains
