"""A portfolio's losses, their tail, and each asset's part in it.

A *gain* is in the unit of the positions: a share of the value, or money. A loss is in one of three
units: ``"log"`` and ``"fraction"`` for shares, and ``"money"``.
"""

from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.errors import spelled, warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.forecasts.risk import UNITS, tail_measures
from intgarch_bayes.results.forecasts.simulation import FULL_POOL

MEASURES = ["value_at_risk", "expected_shortfall"]
ERRORS = [f"{name}_error" for name in MEASURES]
# Quantiles and tests cannot work with infinity, so this stands in for it.
HUGE = 1e100
_Losses = TypeVar("_Losses", pd.DataFrame, pd.Series)


def chosen_unit(unit: str | None, *, money: bool) -> str:
    """Check a user's unit, or return the default one."""
    if money and unit not in (None, "money"):
        raise ValueError(
            f"A book of positions may be worth 0 or less, so its losses are in money, not {unit!r}."
        )
    if not money:
        check_choice("unit", "log" if unit is None else unit, UNITS)
    return "money" if money else unit or "log"


def in_unit(gain: Array, unit: str) -> Array:
    """Turn gains into losses. To lose the whole value, or more, is an infinite log loss."""
    with np.errstate(divide="ignore"):
        return 0.0 - (np.log1p(np.maximum(gain, -1)) if unit == "log" else gain)


def is_ruin(loss: _Losses, unit: str) -> _Losses:
    """Tell which losses take the whole value. A book in money has no such limit."""
    return loss >= (1 if unit == "fraction" else np.inf)


def show_loss(loss: float, unit: str, beside: float = 0.0) -> str:
    """Write a fraction as a percentage, or money with cents only if it and ``beside`` are small."""
    if np.isnan(loss):
        return ""
    if unit == "money":
        return f"{loss:z,.{2 if 0.005 <= max(abs(loss), abs(beside)) < 100 else 0}f}"
    return f"{loss:z.2%}"


def measures(loss: Array, tail: float, pool: int) -> Array:
    """Return two rows, the value at risk and the expected shortfall, which may be infinite.

    ``loss`` has the paths on its first axis. They resample ``pool`` past days.
    """
    both = np.array(tail_measures(np.minimum(loss, HUGE), tail, pool=max(pool, FULL_POOL)))
    return np.where(both < np.sqrt(HUGE), both, np.inf)


def standard_errors(loss: Array, tail: float, pool: int) -> Array:
    """Return the simulation errors of ``measures``, as if the paths were independent."""
    paths, both, loss = len(loss), measures(loss, tail, pool), np.minimum(loss, HUGE)
    # The quantiles two binomial standard deviations to each side give the density between them.
    width = np.sqrt(tail * (1 - tail) / paths)
    low, high = np.quantile(loss, np.clip([1 - tail - 2 * width, 1 - tail + 2 * width], 0, 1), 0)
    excess = np.maximum(loss - both[0], 0)
    errors = np.array([(high - low) / 4, excess.std(axis=0) / (tail * np.sqrt(paths))])
    return np.where(np.isfinite(both) & (errors < np.sqrt(HUGE)), errors, np.nan)


def contributions(gains: Array, tail: float, unit: str, pool: int, counted: int) -> Array:
    """Split both measures among assets, given their gains as (assets, paths).

    An asset's part is its mean loss on the paths around the value at risk, or on those beyond it.
    All paths set the shares, and the first ``counted`` the measures that the parts add up to. The
    result has a row for each asset: its two parts, and their errors. An infinite measure has none.
    """
    gain = gains.sum(axis=0)
    loss = in_unit(gain, unit)

    def parts(paths: NDArray[np.intp], of_all: float, total: float, error: float) -> Array:
        paths = paths[np.isfinite(loss[paths])]
        if np.isinf(total) or not len(paths):
            return np.full((2, len(gains)), np.nan)
        # Each path's log loss is shared as its simple loss is.
        rate = np.divide(loss[paths], gain[paths], out=-np.ones(len(paths)), where=gain[paths] != 0)
        own = gains[:, paths] * rate
        own *= total / of_all if 0 < total * of_all < np.inf else 1
        means = own.mean(axis=1)
        shares = means / (means.sum() or 1)
        noise = (own - np.outer(shares, own.sum(axis=0))).std(axis=1) / np.sqrt(len(paths))
        # The paths around the value at risk miss it a little, which is shared out by size.
        sizes = np.abs(means)
        missed = (total - means.sum()) * sizes / (sizes.sum() or 1)
        return np.array([means + missed, np.hypot(noise, shares * error)])

    beyond, of_all = tail * len(loss), measures(loss, tail, pool)
    around = np.argsort(-loss)[int(beyond / 2) : int(1.5 * beyond) + 1]
    totals = measures(loss[:counted], tail, pool), standard_errors(loss[:counted], tail, pool)
    found = map(parts, (around, np.flatnonzero(loss >= of_all[0])), of_all, *totals)
    return np.stack(list(found), axis=1).reshape(-1, len(gains)).T


def warn_of_ruin(where: str, unit: str) -> None:
    """Explain the loss of everything."""
    infinite = "As a log loss that is infinite, and so is any expected shortfall that includes it. "
    warn(
        f"The portfolio loses its whole value, or more, {where}. {infinite * (unit == 'log')}"
        "Weights are shares of the value: 0.6 for 60%. For amounts of money, use "
        f"{spelled('Portfolio.from_positions', '--positions')}.",
        UserWarning,
    )


def warn_of_thin_tail(days: int, tail: float) -> None:
    """Warn if the past has hardly any day as bad as the level asks for."""
    if tail * days < 2:
        warn(
            f"{days:,} common days are too few to resample a tail of {tail:g} from: it rests on "
            "their worst one or two. Use a higher level.",
            UserWarning,
        )
