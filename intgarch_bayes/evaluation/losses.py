"""Scores of forecasts. Lower is better, but for ``r_squared``.

``realized`` and ``forecast`` are variances, matched by position. The losses come one a day, so
that their mean is the score and their differences can be tested.

Examples
--------
>>> hmse([2.0, 1.0], [1.0, 1.0]).tolist()
[1.0, 0.0]
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.risk.measures import tail_probability

__all__ = ["crps", "fz0", "hmse", "mse", "pinball", "qlike", "qlike_level_free", "r_squared"]


def _pair(realized: ArrayLike, forecast: ArrayLike) -> tuple[Vector, Vector]:
    v = np.asarray(realized, dtype=float)
    s = np.asarray(forecast, dtype=float)
    if v.shape != s.shape or v.ndim != 1 or not v.size:
        raise ValueError(f"Expected two series of one length, not shapes {v.shape} and {s.shape}.")
    if not (np.isfinite(v + s).all() and (v > 0).all() and (s > 0).all()):
        raise ValueError("Realized and forecast variances must be positive, and not missing.")
    return v, s


def qlike(realized: ArrayLike, forecast: ArrayLike) -> Vector:
    """Return ``log(forecast) + realized / forecast``."""
    v, s = _pair(realized, forecast)
    return np.log(s) + v / s


def qlike_level_free(realized: ArrayLike, forecast: ArrayLike) -> Vector:
    """Return ``u - log(u) - 1``, with u the ratio of realized to forecast over its own mean.

    No forecaster gains or loses by its level, as it would against a proxy without the night.
    """
    ratio = np.divide(*_pair(realized, forecast))
    ratio /= ratio.mean()
    return ratio - np.log(ratio) - 1


def hmse(realized: ArrayLike, forecast: ArrayLike) -> Vector:
    """Return ``(realized / forecast - 1)^2``."""
    return (np.divide(*_pair(realized, forecast)) - 1) ** 2


def mse(realized: ArrayLike, forecast: ArrayLike) -> Vector:
    """Return ``(realized - forecast)^2``."""
    return np.subtract(*_pair(realized, forecast)) ** 2


def r_squared(realized: ArrayLike, forecast: ArrayLike) -> float:
    """Return the R^2 of the Mincer-Zarnowitz regression of realized on forecast variance."""
    v, s = _pair(realized, forecast)
    return float(np.corrcoef(v, s)[0, 1] ** 2) if np.ptp(v) and np.ptp(s) else 0.0


def pinball(loss: ArrayLike, value_at_risk: ArrayLike, level: float) -> Array:
    """Return the quantile loss of a value at risk that is breached with probability ``level``."""
    excess = np.asarray(loss, dtype=float) - np.asarray(value_at_risk, dtype=float)
    tail = tail_probability(level)
    return excess * np.where(excess > 0, 1 - tail, -tail)


def fz0(
    loss: ArrayLike, value_at_risk: ArrayLike, expected_shortfall: ArrayLike, level: float
) -> Array:
    """Return the joint loss of value at risk and expected shortfall, all given as positive losses.

    It is the FZ0 of Patton, Ziegel and Chen (2019). Only its differences have a meaning, and they
    do not depend on units. It is NaN where the shortfall is not positive.
    """
    bound = np.asarray(value_at_risk, dtype=float)
    shortfall = np.asarray(expected_shortfall, dtype=float)
    shortfall = np.where(shortfall > 0, shortfall, np.nan)
    excess = np.maximum(np.asarray(loss, dtype=float) - bound, 0)
    return (excess / tail_probability(level) + bound) / shortfall + np.log(shortfall) - 1


def crps(observed: ArrayLike, draws: ArrayLike) -> Array:
    """Return the continuous ranked probability score of each observation, under one sample."""
    return crps_under(draws)(np.asarray(observed, dtype=float))


def crps_under(draws: ArrayLike) -> Callable[[Array], Array]:
    """Return ``crps`` as a function of the observations, with the sample sorted once."""
    ordered = np.sort(np.asarray(draws, dtype=float))
    if ordered.ndim != 1 or not ordered.size or not np.isfinite(ordered[[0, -1]]).all():
        raise ValueError("draws must be one series of finite numbers.")
    count = len(ordered)
    totals = np.concatenate([[0.0], ordered.cumsum()])
    half_spread = ((count + 1) * totals[-1] - 2 * totals.sum()) / count**2

    def score(x: Array) -> Array:
        below = ordered.searchsorted(x)
        return (x * (2 * below - count) + totals[-1] - 2 * totals[below]) / count - half_spread

    return score


DAILY = {"qlike": qlike, "qlike_level_free": qlike_level_free, "hmse": hmse, "mse": mse}
OF_RISK = ("pinball", "fz0")
