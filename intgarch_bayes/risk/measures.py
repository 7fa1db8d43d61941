"""Measures of risk, as plain functions of arrays. A loss is positive."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Mask, Matrix, Vector
from intgarch_bayes.process.specification import check_probability

POSITIONS = ("long", "short")
MOMENTS = ("extreme", "close")
UNITS = ("log", "fraction")
MEASURES = ["value_at_risk", "expected_shortfall"]
ERRORS = [f"{name}_error" for name in MEASURES]
# A rate of breaches is wrong if it is this unlikely, and off by this factor.
_CHANCE = 0.003
OFF_BY = 1.5
# A shortfall is unsteady if it is so many times its bound, and its error is this share of it.
_HEAVY_TAIL = 1.8
_UNSTEADY = 0.05
# No price is taken to grow more than so many times. Bounded days still add up: for a stock that
# once rose tenfold in a day, a month's worst path would decide a short position's shortfall.
MOST_GROWTH = 1000


def tail_probability(level: float) -> float:
    """Read both 0.01 and 0.99 as a tail of 1%."""
    if np.ndim(level):
        raise ValueError(f"level must be one probability here, not {level!r}.")
    check_probability("level", level)
    return round(min(level, 1 - level), 12)


def tail_probabilities(levels: float | Sequence[float]) -> list[float]:
    """Read one level or several."""
    return list(dict.fromkeys(map(tail_probability, np.atleast_1d(levels).tolist())))


def losses(days: Mapping[str, Array], position: str, at: str, *, cumulative: bool = False) -> Array:
    """Return the log losses of days that lie along the last axis."""
    sign = -1 if position == "long" else 1
    loss = sign * days["close"] if at == "close" else sign * days["center"] + days["radius"]
    if not cumulative:
        return loss
    loss = loss + sign * (days["close"].cumsum(axis=-1) - days["close"])
    return loss if at == "close" else np.maximum.accumulate(loss, axis=-1)


def simple_returns(log_returns: Array) -> Array:
    """Return by what share prices move on simulated paths."""
    return np.expm1(np.minimum(log_returns, np.log(MOST_GROWTH)))


def as_fraction(loss: Array, position: str = "long") -> Array:
    """Turn log losses into shares of the position's value. A short one can lose more than all."""
    return -np.expm1(-loss) if position == "long" else simple_returns(loss)


def value_at_risk(loss: Array, tail: float, axis: int = 0, *, pool: float | None = None) -> Array:
    """Return the bound that a new loss exceeds with probability ``tail``.

    ``pool`` is the number of past days that the losses along the axis are, or were resampled from.
    It is None for draws from a law. A new day exceeds the k-th worst of n with probability
    k / (n + 1), so the bound lies at that rank, however many paths repeat those days. A tail below
    1 / (n + 1) is out of reach, and gets the worst day.
    """
    if pool is None:
        return np.quantile(loss, 1 - tail, axis=axis)
    paths = loss.shape[axis]
    days = min(pool, paths)
    # A day's worth of paths, ending at that rank: their mean interpolates between two days.
    rank = max((days + 1) * tail, 1)
    start, stop = np.round(np.array([rank - 1, rank]) * paths / days, 9)
    ranks = np.arange(int(start), int(np.ceil(stop)))
    weights = np.minimum(ranks + 1, stop) - np.maximum(ranks, start)
    near = np.sort(np.moveaxis(loss, axis, -1))[..., paths - 1 - ranks]
    return np.clip(near @ weights / weights.sum(), near[..., -1], near[..., 0])


def tail_measures(
    loss: Array,
    tail: float,
    axis: int = 0,
    *,
    pool: float | None = None,
    fraction_of: str | None = None,
) -> tuple[Array, Array]:
    """Return the value at risk and the expected shortfall of losses whose paths lie on an axis.

    ``pool`` is as for ``value_at_risk``. With a position in ``fraction_of``, log losses give
    measures that are shares of its value.
    """
    if tail * loss.shape[axis] < 1:
        raise ValueError(
            f"{loss.shape[axis]:,} paths cannot show a tail of {tail:g}. Forecast with more paths."
        )
    bound = value_at_risk(loss, tail, axis, pool=pool)
    beyond = loss >= np.expand_dims(bound, axis)
    if fraction_of is not None:
        bound = as_fraction(bound, fraction_of)
        loss = as_fraction(loss, fraction_of)
    return bound, loss.mean(axis=axis, where=beyond)


def simulation_errors(loss: Array, tail: float, bound: Array) -> tuple[Array, Array]:
    """Return the standard errors of both measures, as if the paths (first axis) were independent.

    ``bound`` is the value at risk of these losses.
    """
    paths = len(loss)
    # The quantiles two binomial standard deviations to each side give the density between them.
    width = np.sqrt(tail * (1 - tail) / paths)
    levels = np.clip([1 - tail - 2 * width, 1 - tail + 2 * width], 0, 1)
    low, high = np.quantile(loss, levels, axis=0)
    return (high - low) / 4, _error_of_shortfall(loss, tail, bound)


def _error_of_shortfall(loss: Array, tail: float, bound: Array) -> Array:
    return np.maximum(loss - bound, 0).std(axis=0) / (tail * np.sqrt(len(loss)))


def rests_on_few_paths(loss: Array, tail: float, bound: Array, shortfall: Array) -> Mask:
    """Tell where a few extreme paths (first axis) make a shortfall change from seed to seed."""
    error = _error_of_shortfall(loss, tail, bound)
    return (bound > 0) & (shortfall > _HEAVY_TAIL * bound) & (error > _UNSTEADY * shortfall)


def drawdowns(gains: Matrix) -> Matrix:
    """Return each path's largest fall so far from an earlier peak, which may be the origin."""
    peaks = np.maximum.accumulate(np.maximum(gains, 0), axis=-1)
    return np.maximum.accumulate(peaks - gains, axis=-1)


def touch_probability(loss: Matrix, limit: float) -> Vector:
    """Return, by step, the share of paths whose loss has reached a limit by then."""
    return (np.maximum.accumulate(loss, axis=-1) >= limit).mean(axis=0)


def rejected(breaches: int, days: int, tail: float) -> bool:
    """Tell whether a count of breaches is both beyond chance and far from its level."""
    fewer = special.bdtr(breaches, days, tail)
    more = special.bdtrc(breaches - 1, days, tail)
    near_its_level = 1 / OFF_BY < breaches / days / tail < OFF_BY
    return bool(2 * min(fewer, more) < _CHANCE and not near_its_level)
