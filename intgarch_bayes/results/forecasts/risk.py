"""Losses of simulated or observed days, and their tails."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.errors import warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import check_probability

POSITIONS, MOMENTS = ("long", "short"), ("extreme", "close")
# A rate of breaches is wrong if it is this unlikely, and off by this factor.
_CHANCE, _FACTOR = 0.003, 1.5


def tail_probability(level: float) -> float:
    """Read both 0.01 and 0.99 as a tail of 1%."""
    check_probability("level", level)
    return round(min(level, 1 - level), 12)


def tail_probabilities(levels: Any) -> list[float]:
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


def tail_measures(loss: Array, tail: float, axis: int = 0) -> tuple[Array, Array]:
    """Return the value at risk and the expected shortfall of losses whose paths lie on an axis."""
    if tail * loss.shape[axis] < 1:
        raise ValueError(
            f"{loss.shape[axis]:,} paths cannot show a tail of {tail:g}. Forecast with more paths."
        )
    threshold = np.quantile(loss, 1 - tail, axis=axis, keepdims=True)
    return threshold.squeeze(axis), loss.mean(axis=axis, where=loss >= threshold)


def risk_table(loss: Array, level: Any, steps: pd.DataFrame) -> pd.DataFrame:
    """Add the risk of losses by path and step to a table by step, or to one for each level."""
    tables = {}
    for tail in tail_probabilities(level):
        threshold, shortfall = tail_measures(loss, tail)
        tables[tail] = steps.assign(value_at_risk=threshold, expected_shortfall=shortfall)
    if not tables:
        raise ValueError("level must hold at least one probability.")
    return pd.concat(tables, names=["level"]) if np.ndim(level) else tables.popitem()[1]


def rejected(breaches: int, days: int, tail: float) -> bool:
    """Tell whether a count of breaches is both beyond chance and far from its level."""
    fewer, more = special.bdtr(breaches, days, tail), special.bdtrc(breaches - 1, days, tail)
    return bool(
        2 * min(fewer, more) < _CHANCE and not 1 / _FACTOR < breaches / days / tail < _FACTOR
    )


def warn_of_breaches(seen: Array, drawn: Array, tail: float, innovations: str) -> None:
    """Warn if the past's standardized losses reject the bound that drawn ones give."""
    if innovations == "empirical":
        if tail * len(seen) < 2:
            warn(
                f"{len(seen):,} days are too few to resample a tail of {tail:g} from: it rests on "
                "their worst one or two. Use a longer history or a larger recent, or "
                'innovations="model".',
                UserWarning,
            )
        return
    breaches = int(np.sum(seen > np.quantile(drawn, 1 - tail)))
    # Few paths give a bound that is itself unsure.
    if drawn.size >= len(seen) and rejected(breaches, len(seen), tail):
        warn(
            f"The model's {100 * tail:g}% bound was breached on {breaches / len(seen):.1%} of the "
            f"last {len(seen):,} days, so this risk is too "
            f'{"low" if breaches > tail * len(seen) else "high"}. Use innovations="empirical".',
            UserWarning,
        )
