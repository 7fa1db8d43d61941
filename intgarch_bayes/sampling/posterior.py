"""The log posterior and its gradient as one kernel, which serves every specification.

It computes what ``model.build(data)`` does, up to a constant: the transform, the priors and the
likelihood. Sampling through it needs no graph, and so nothing is compiled for a new model.
A fixed entry has equal bounds. Its free coordinate moves nothing, and is standard normal.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import from_dtype, types

from intgarch_bayes.arrays import Cube, Matrix, Vector
from intgarch_bayes.process import factor_kernel, kernel
from intgarch_bayes.process.compiling import caller_of, compiled, inlined, inner
from intgarch_bayes.process.factor_kernel import Loaded, Sources
from intgarch_bayes.process.kernel import VECTOR
from intgarch_bayes.process.laws.register import CODES, FIRST_GAMMA, GAMMAS, Codes, error_moments
from intgarch_bayes.process.special import total_of
from intgarch_bayes.process.spectrum import Gauged
from intgarch_bayes.process.windows import WINDOW, Windows

# That of ``region.gauge_from``. Its address and the likelihood's are settings.
GAUGE_SIGNATURE = types.Tuple([types.float64, VECTOR, VECTOR])(
    from_dtype(WINDOW)[::1], types.float64[:, :, ::1], *[VECTOR] * 3
)
_likelihood_at = caller_of(kernel.SIGNATURE)
_factor_likelihood_at = caller_of(factor_kernel.SIGNATURE)
_gauge_at = caller_of(GAUGE_SIGNATURE)
# The gauge's first three arguments. The table has a row for each truncated coefficient.
GaugeData = tuple[Windows, Cube, Vector]


class Arguments(NamedTuple):
    """What ``log_posterior`` takes after the free coordinates."""

    returns: Matrix
    design: Matrix  # empty if the model has effects
    before: float
    effects: tuple[Sources, Loaded]  # empty unless it has
    entries: Matrix
    region: GaugeData
    settings: Codes


class Shape(NamedTuple):
    """The weights of the terms that most priors' log densities are made of."""

    linear: float = 0.0
    square: float = 0.0
    inverse: float = 0.0
    log: float = 0.0
    log_squared: float = 0.0
    log_complement: float = 0.0
    tail: float = 0.0  # of log(1 + ((x - middle) / width)^2)
    middle: float = 0.0
    width: float = 1.0


# Rows of the matrix that describes each entry of theta. RATE to STRETCH are the sampler's own
# coordinates, and from SHAPE on it holds the prior's Shape.
LOWER, UPPER, UNIT, RATE, LEVEL, SIGN, MEMBERS, STRETCH, SHAPE = range(9)
# Entries of the vector of settings, after the structure's codes. Without truncation, GAUGE is 0.
# LAWS counts the entries before mu, the effects' included.
LAWS, PIVOT, LIKELIHOOD, GAUGE = range(CODES, CODES + 4)
ROWS = SHAPE + len(Shape._fields)


@inner
def _is_fixed(entries: Matrix, i: int) -> bool:
    return entries[LOWER, i] == entries[UPPER, i]


@inner
def _log_prior(x: float, entries: Matrix, i: int) -> tuple[float, float]:
    """Return the log prior of one entry, up to a constant, and its derivative."""
    shape = entries[SHAPE:, i]
    linear, square, inverse, log, log_squared, log_complement, tail, middle, width = shape
    value = (linear + square * x) * x
    slope = linear + 2 * square * x
    if inverse != 0.0 or log != 0.0 or log_squared != 0.0:  # otherwise x may be negative
        log_x = math.log(x)
        value += inverse / x + (log + log_squared * log_x) * log_x
        slope += (log + 2 * log_squared * log_x - inverse / x) / x
    if log_complement != 0.0:
        value += log_complement * math.log1p(-x)
        slope -= log_complement / (1 - x)
    if tail != 0.0:
        z = (x - middle) / width
        value += tail * math.log1p(z * z)
        slope += 2 * tail * z / (1 + z * z) / width
    return value, slope


@compiled
def boundary_gauge(
    laws: Vector, direction: Vector, entries: Matrix, region: GaugeData, settings: Codes
) -> Gauged:
    """Return ``transform.boundary_gauge``, and its gradients by the direction and the laws."""
    first = entries.shape[1] - direction.size
    corner = entries[LOWER, first:]
    moments, grad_laws = error_moments(settings, laws)
    value, grad_direction, grad_moments = _gauge_at(settings[GAUGE], (*region, direction, moments))
    for j in range(direction.size):
        width = entries[UPPER, first + j] - corner[j]
        if width > 0.0 and direction[j] / width > value:
            value = direction[j] / width
            grad_moments = np.zeros(3)
            grad_direction = np.zeros(direction.size)
            grad_direction[j] = 1.0 / width
    result = np.zeros(laws.size)
    for i in range(laws.size):
        for moment in range(3):
            result[i] += grad_moments[moment] * grad_laws[moment, i]
    return value, grad_direction, result


@inner
def _bounded(free: float, entries: Matrix, i: int) -> tuple[float, float, float]:
    """Map one entry between its bounds; also return the slope and the slope of its log."""
    if _is_fixed(entries, i):
        return entries[LOWER, i], 0.0, 0.0
    lower = entries[LOWER, i]
    upper = entries[UPPER, i]
    if lower == -np.inf and upper == np.inf:
        return free, 1.0, 0.0
    if lower == -np.inf:
        return upper - math.exp(-free), math.exp(-free), -1.0
    grown = math.exp(free)
    squeeze = 1.0 + grown / (upper - lower)
    return lower + grown / squeeze, grown / (squeeze * squeeze), 2.0 / squeeze - 1.0


@inner
def _fading(theta: Vector, settings: Codes) -> float:
    """Return ``1 - sum(gamma)``."""
    first = settings[LAWS] + 1 + settings[FIRST_GAMMA]
    return 1.0 - total_of(theta[first : first + settings[GAMMAS]])


@compiled
def constrain(
    free: Vector, entries: Matrix, region: GaugeData, settings: Codes
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return theta in its units, and what the Jacobian and the chain rule need.

    Those are, for each entry, a slope, the slope of its log, and the derivative of the log gauge.
    For a truncated coefficient, slopes are by the log of its distance from the lower bound.
    """
    mu = settings[LAWS]
    truncated = settings[GAUGE] != 0
    theta = np.empty(free.size)
    slopes = np.empty(free.size)
    bends = np.ones(free.size)
    of_gauge = np.zeros(free.size)
    for i in range(mu if truncated else free.size):
        theta[i], slopes[i], bends[i] = _bounded(free[i], entries, i)
    if not truncated:
        return theta, slopes, bends, of_gauge

    first = free.size - len(region[0])
    direction = np.ones(len(region[0]))
    for j in range(direction.size):
        if j != settings[PIVOT]:
            direction[j] = 0.0 if _is_fixed(entries, first + j) else math.exp(free[first + j])
    gauge, grad_direction, grad_laws = boundary_gauge(
        theta[:mu], direction, entries, region, settings
    )
    length = 1.0 / ((1.0 + math.exp(-free[first + settings[PIVOT]])) * gauge)
    for i in range(mu):
        of_gauge[i] = grad_laws[i] * slopes[i] / gauge
    for j in range(direction.size):
        i = first + j
        slopes[i] = direction[j] * length
        of_gauge[i] = direction[j] * grad_direction[j] / gauge
        if _is_fixed(entries, i):  # a NaN stays: it says that the fixed values lie outside
            slopes[i] = 0.0 * length
            bends[i] = 0.0
        theta[i] = entries[LOWER, i] + slopes[i]
    for i in range(mu, first):  # mu and the deltas
        shifted = free[i] + math.log(_fading(theta, settings))
        theta[i], slopes[i], bends[i] = _bounded(shifted, entries, i)
    return theta, slopes, bends, of_gauge


@inlined
def log_posterior(
    free: Vector,
    returns: Matrix,
    design: Matrix,
    before: float,
    effects: tuple[Sources, Loaded],
    entries: Matrix,
    region: GaugeData,
    settings: Codes,
) -> tuple[float, Vector]:
    """Return the log posterior of free coordinates, and its gradient."""
    theta, slopes, bends, of_gauge = constrain(free, entries, region, settings)
    mu = settings[LAWS]
    first = settings[LAWS] + 1
    total = 0.0
    gradient = np.zeros(free.size)
    for i in range(free.size):
        if _is_fixed(entries, i):
            total -= 0.5 * free[i] * free[i]
        else:
            prior, gradient[i] = _log_prior(theta[i], entries, i)
            total += prior + math.log(slopes[i])
        theta[i] *= entries[UNIT, i]
    address = settings[LIKELIHOOD]
    rest = (before, settings, theta[:mu], theta[mu:first], theta[first:])
    sources, loaded = effects
    if len(sources[0]):
        found = _factor_likelihood_at(address, (returns, sources, loaded, *rest))
    else:
        found = _likelihood_at(address, (returns, design, *rest))
    likelihood, grad_laws, grad_mu, grad_coefficients = found
    total += likelihood
    if not math.isfinite(total):
        return -np.inf, np.zeros(free.size)
    for i in range(mu):
        gradient[i] += grad_laws[i]
    gradient[mu] += grad_mu[0] * entries[UNIT, mu]
    for j in range(grad_coefficients.size):
        gradient[first + j] += grad_coefficients[j] * entries[UNIT, first + j]
    for i in range(free.size):
        gradient[i] = gradient[i] * slopes[i] + bends[i]
    if settings[GAUGE] != 0:
        total += _through_gauge(gradient, free, theta, slopes, of_gauge, entries, region, settings)
    for i in range(free.size):
        if _is_fixed(entries, i):
            gradient[i] = -free[i]
    return total, gradient


@inlined
def _through_gauge(
    gradient: Vector,
    free: Vector,
    theta: Vector,
    slopes: Vector,
    of_gauge: Vector,
    entries: Matrix,
    region: GaugeData,
    settings: Codes,
) -> float:
    """Complete ``gradient`` for truncated coefficients; return the rest of the log Jacobian."""
    mu = settings[LAWS]
    first = free.size - len(region[0])
    through_mu = total_of(gradient[mu:first]) / _fading(theta, settings)
    grad_log_length = 0.0
    for j in range(len(region[0])):
        if region[0][j]["source"] == 0:  # a gamma
            gradient[first + j] -= through_mu * slopes[first + j]
        grad_log_length += gradient[first + j]
    for i in range(free.size):
        gradient[i] -= grad_log_length * of_gauge[i]
    pivot = first + settings[PIVOT]
    fraction = 1.0 / (1.0 + math.exp(-free[pivot]))
    gradient[pivot] = grad_log_length * (1.0 - fraction) - fraction
    return 0.0 if _is_fixed(entries, pivot) else -math.log1p(math.exp(free[pivot]))
