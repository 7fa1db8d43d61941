"""Coordinates for the sampler in which a posterior beside an edge is nearly normal.

Each free coordinate is the logarithm of a distance x from an edge of the region, such as that of a
coefficient from 0. Where the posterior reaches the edge, the logarithm has a long tail, and it
bends the straight ridges along which parameters trade off. So the sampler moves u instead, with

    x = level * expm1(rate * G(u)),   G(u) = u * Phi(u) + phi(u).

G has a normal tail towards the edge and is straight away from it, and expm1 is straight until x
nears ``level``. Any rate gives the same posterior; one that fits its width gives it sooner.

The data say nothing of the mean of a season's log factors, so the posterior is a long ridge in that
direction. The sampler's coordinates are stretched along it, which makes it round.
"""

import math

import numpy as np
from scipy import optimize, special

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process.compiling import compiled, inner
from intgarch_bayes.process.special import total_of
from intgarch_bayes.sampling.posterior import LEVEL, MEMBERS, RATE, SIGN, STRETCH

_ROOT_HALF = math.sqrt(0.5)
_PEAK = 1 / math.sqrt(2 * math.pi)  # of the normal density
# The level is so many medians. G bends over so many standard deviations, or this share of the mean.
_LEVEL = 10.0
_WIDTH = 1.5
_LEAST_WIDTH = 0.05


@inner
def stretch_seasons(x: Vector, members: Vector, stretches: Vector) -> None:
    """Add a multiple of their mean to each season's members, in place. It is its own transpose."""
    for i in range(x.size):
        count = int(members[i])
        if count > 0:
            shift = stretches[i] * total_of(x[i : i + count]) / count
            for j in range(i, i + count):
                x[j] += shift


@compiled
def from_sampler(point: Vector, entries: Matrix) -> tuple[Vector, Vector, Vector, float]:
    """Turn a point of the sampler into free coordinates.

    Also return each one's derivative by its own u, the log Jacobian's gradient, and that Jacobian.
    """
    free = np.empty(point.size)
    slopes = np.empty(point.size)
    bends = np.empty(point.size)
    total = 0.0
    for i in range(point.size):
        u = point[i]
        rate = entries[RATE, i]
        sign = entries[SIGN, i]
        free[i] = u
        slopes[i] = 1.0
        bends[i] = 0.0
        if rate > 0.0:
            below = 0.5 * math.erfc(-_ROOT_HALF * u)
            density = _PEAK * math.exp(-0.5 * u * u)
            grown = math.expm1(rate * (u * below + density))
            slope = rate * below * (1.0 + 1.0 / grown)
            free[i] = sign * math.log(entries[LEVEL, i] * grown)
            slopes[i] = sign * slope
            bends[i] = density / below - rate * below / grown
            total += math.log(slope)
    stretch_seasons(free, entries[MEMBERS], entries[STRETCH])
    return free, slopes, bends, total


def fit_reparameterization(distances: Matrix) -> tuple[Vector, Vector]:
    """Return the levels and rates that suit draws of x. A rate of 0 leaves the logarithm."""
    levels = _LEVEL * np.median(distances, axis=0)
    straight = np.log1p(distances / levels)
    rates = np.maximum(_WIDTH * straight.std(axis=0), _LEAST_WIDTH * straight.mean(axis=0))
    return levels, np.where(np.isfinite(rates), rates, 0.0)


def to_sampler(free: Vector, entries: Matrix) -> Vector:
    """Invert ``from_sampler``."""

    def miss(u: float, target: float) -> float:
        return u * special.ndtr(u) + _PEAK * math.exp(-0.5 * u * u) - target

    point = free.copy()
    stretch_seasons(point, entries[MEMBERS], 1 / (1 + entries[STRETCH]) - 1)
    for i in np.flatnonzero(entries[RATE]):
        log_share = entries[SIGN, i] * free[i] - math.log(entries[LEVEL, i])
        target = max(np.logaddexp(0, log_share) / entries[RATE, i], 1e-100)
        point[i] = optimize.brentq(miss, -30, target + 1, args=(target,))
    return point
