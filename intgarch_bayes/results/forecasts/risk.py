"""Losses of simulated or observed days, and their tails."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from intgarch_bayes.errors import option, spelled, warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import check_probability

POSITIONS, MOMENTS = ("long", "short"), ("extreme", "close")
UNITS = ("log", "fraction")
# So many days in a row resample the same earlier ones.
TOGETHER = 21
# A rate of breaches is wrong if it is this unlikely, and off by this factor.
_CHANCE, OFF_BY = 0.003, 1.5


def tail_probability(level: float) -> float:
    """Read both 0.01 and 0.99 as a tail of 1%."""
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


def as_fraction(loss: Array, position: str = "long") -> Array:
    """Turn log losses into shares of the position's value. A short one can lose more than all."""
    return -np.expm1(-loss) if position == "long" else np.expm1(loss)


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
        bound, loss = as_fraction(bound, fraction_of), as_fraction(loss, fraction_of)
    return bound, loss.mean(axis=axis, where=beyond)


def rolling_measures(loss: Array, tail: float, first: int) -> Array:
    """Return two rows, the measures of each day from ``first`` on, by the losses before it."""
    measures = []
    for day in range(first, len(loss), TOGETHER):
        earlier = loss[:day][-max(RECENT, first) :]
        measures.append(tail_measures(earlier, tail, pool=len(earlier)))
    return np.repeat(measures, TOGETHER, axis=0)[: len(loss) - first].T


def rejected(breaches: int, days: int, tail: float) -> bool:
    """Tell whether a count of breaches is both beyond chance and far from its level."""
    fewer, more = special.bdtr(breaches, days, tail), special.bdtrc(breaches - 1, days, tail)
    return bool(2 * min(fewer, more) < _CHANCE and not 1 / OFF_BY < breaches / days / tail < OFF_BY)


def warn_of_breaches(seen: Array, drawn: Array, tail: float, pool: int | None) -> None:
    """Warn if past standardized losses are too few, or reject the bound that drawn ones give."""
    if pool is not None:
        if tail * pool < 2:
            warn(
                f"{len(seen):,} days are too few to resample a tail of {tail:g} from: it rests on "
                "their worst one or two. Use a longer history or a larger "
                f"{spelled('recent', '--recent')}, or {option('innovations', 'model')}.",
                UserWarning,
            )
        return
    breaches = int(np.sum(seen > value_at_risk(drawn, tail)))
    # Few paths give a bound that is itself unsure.
    if drawn.size >= len(seen) and rejected(breaches, len(seen), tail):
        warn(
            f"The model's {100 * tail:g}% bound was breached on {breaches / len(seen):.1%} of the "
            f"last {len(seen):,} days, so this risk is too "
            f"{'low' if breaches > tail * len(seen) else 'high'}. "
            f"Use {option('innovations', 'empirical')}.",
            UserWarning,
        )
