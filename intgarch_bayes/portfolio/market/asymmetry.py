"""Falls raise correlation: a multiplier of the portfolio's standard deviation.

    m[t] = a + b * m[t-1] + c * fall[t-1]

A day's fall is the portfolio's loss in standard deviations, between 0 and 4. The mean of m is held
at 1, since the resampled days set the level of risk. So m = 1 - share + share * (a moving average
of falls, divided by their mean), and a hedged portfolio, whose share is 0, is left as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from intgarch_bayes.arrays import Array, Matrix, Vector

_LARGEST_FALL = 4.0
# The coefficients need so many days, and are fitted anew after as many more.
REFIT = 250
# The memory b, the share, and the scale and the degrees of freedom of the t law that scores them.
_START = (0.95, 0.2, 1.0, 8.0)
_BOUNDS = [(0.8, 0.99), (0.0, 0.9), (0.1, 10.0), (3.0, 50.0)]


class Recursion(NamedTuple):
    """The coefficients of m."""

    a: float = 1.0
    b: float = 0.0
    c: float = 0.0

    def step(self, m: Array | float, shocks: Array) -> Array:
        """Return the m that follows a day with these standardized returns."""
        return self.a + self.b * m + self.c * _falls(shocks)

    def filter(self, shocks: Vector) -> Vector:
        """Return m for each of some days in a row and for the next, starting from 1."""
        from scipy.signal import lfilter  # slow to import, and few portfolios need it

        return lfilter([1], [1, -self.b], np.r_[1, self.step(0, shocks)])


def _falls(shocks: Array) -> Array:
    return np.clip(-shocks, 0, _LARGEST_FALL)


def estimate(shocks: Vector, limits: Vector) -> Recursion:
    """Fit the recursion to a portfolio's standardized returns, by a t likelihood."""
    usual_fall = float(_falls(shocks).mean())
    is_riskless = usual_fall < 1e-3  # cash, or a perfect hedge
    is_one_position = limits.max() <= 1 + 1e-6
    if len(shocks) < REFIT or is_riskless or is_one_position:
        return Recursion()

    def recursion(b: float, share: float) -> Recursion:
        return Recursion((1 - b) * (1 - share), b, (1 - b) * share / usual_fall)

    def cost(point: Vector) -> float:
        b, share, scale, nu = point
        sd = scale * recursion(b, share).filter(shocks[:-1])
        tails = (nu + 1) / 2 * np.log1p((shocks / sd) ** 2 / (nu - 2))
        return np.mean(np.log(sd) + tails) + special.betaln(nu / 2, 0.5) + np.log(nu - 2) / 2

    # The cost is so flat that SciPy's default tolerances stop short of its minimum.
    options = {"ftol": 1e-14, "gtol": 1e-8}
    found = optimize.minimize(cost, _START, jac="3-point", bounds=_BOUNDS, options=options)
    return recursion(*found.x[:2])


class Asymmetry:
    """Each day's m, from the days before it.

    ``shocks`` holds the portfolio's standardized return on each past day. ``limits``, which has the
    day to come as well, is the factor by which correlations of 1 would raise the standard
    deviation. No m goes beyond it or its inverse, so a single position has m = 1. Unless one
    ``recursion`` is given for all days, it is fitted anew every 250.
    """

    def __init__(self, shocks: Vector, limits: Vector, recursion: Recursion | None = None) -> None:
        self._limits = limits
        self._m = np.ones(len(limits))
        self._recursions = {0: Recursion()}  # by the first day that each serves
        if recursion is not None:
            self._recursions[0] = recursion
            self._m = recursion.filter(shocks)
        else:
            for day in range(REFIT, len(limits), REFIT):
                self._recursions[day] = estimate(shocks[:day], limits[:day])
                self._m[day:] = self._recursions[day].filter(shocks)[day:]
        self.multipliers = self._m.clip(1 / limits, limits)

    def follow(self, day: int, shocks: Matrix) -> Matrix:
        """Return m on paths that begin with a day. Both it and ``shocks`` are (paths, steps).

        These shocks have been divided by the m of the day that they were drawn from.
        """
        recursion = self._recursions[max(first for first in self._recursions if first <= day)]
        limit = self._limits[day]
        m = np.full(len(shocks), self._m[day])
        multipliers = np.empty(shocks.shape)
        for step in range(shocks.shape[1]):
            multipliers[:, step] = m.clip(1 / limit, limit)
            m = recursion.step(m, multipliers[:, step] * shocks[:, step])
        return multipliers
