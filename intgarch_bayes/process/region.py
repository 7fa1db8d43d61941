"""The region of weak stationarity, at any order.

h is an autoregression with coefficients phi, driven by one martingale difference for each
source. With S the variance that they cause as a share of E(h^2), the process is weakly
stationary exactly when ``sum(phi) < 1`` and ``S < 1``.

``table`` and ``weights`` are a structure's table and shock weights, and ``moments`` holds E|eps|,
E(eta) and E(eta^2).
"""

import math
from collections.abc import Callable

import numpy as np

from intgarch_bayes.arrays import Cube, Matrix, Vector
from intgarch_bayes.process.autoregression import autocovariances, solve_transposed, step_down
from intgarch_bayes.process.compiling import compiled, inlined, inner
from intgarch_bayes.process.shocks import pull_back, shock_moments
from intgarch_bayes.process.special import dot
from intgarch_bayes.process.spectrum import Gauged, tabulate, window_gauge
from intgarch_bayes.process.windows import Windows, lag_weights

# Below this relative gap between its bounds, the gauge is known without a search.
_NEGLIGIBLE = 1e-13


@compiled
def lag_polynomials(
    table: Windows, coefficients: Vector, means: Vector, shock_cov: Matrix
) -> tuple[Matrix, Vector, Vector]:
    """Return each source's weights by lag, phi, and the autocovariances of the driving noise.

    The last are doubled beyond lag 0, so that S is their product with those of the
    autoregression. ``shock_cov`` is the shocks' covariance matrix.
    """
    flat = lag_weights(table)
    memory = flat.shape[1]
    lags = np.zeros((means.size, memory))
    mixed = np.zeros((means.size, memory))
    phi = np.zeros(memory)
    noise = np.zeros(memory + 1)
    for j, window in enumerate(table):
        source = window["source"]
        for i in range(window["first"] - 1, window["last"]):
            weight = coefficients[j] * flat[j, i]
            lags[source, i] += weight
            phi[i] += means[source] * weight
            for other in range(means.size):
                mixed[other, i] += shock_cov[source, other] * weight
    for source in range(1, means.size):
        row = mixed[source]
        for i in range(memory):
            weight = 2.0 * lags[source, i]
            if weight != 0.0:
                for lag in range(np.uint64(memory - i)):
                    noise[lag] += weight * row[np.uint64(i) + lag]
    noise[0] /= 2.0
    return lags, phi, noise


@inlined
def _share(phi: Vector, noise: Vector, factor: float) -> tuple[float, Vector, Vector]:
    """Return S with all coefficients multiplied by ``factor``, and the working behind it."""
    scaled = np.empty(phi.size)
    for i in range(phi.size):
        scaled[i] = factor * phi[i]
    stages = step_down(scaled)
    covariances = autocovariances(stages, phi.size)
    total = 0.0
    for lag in range(noise.size):
        total += noise[lag] * covariances[lag]
    return total * factor * factor, stages, covariances


@inlined
def _boundary(phi: Vector, noise: Vector, persistence: float) -> tuple[float, Vector, Vector]:
    """Find the factor that makes S equal 1, by a secant search that keeps a bracket.

    The search is on ``N^2 - P^2 = S (N^2 - P^2)`` with ``N = 1 / factor``. The right side has no
    pole and hardly varies; at order (1,1,1) it is the constant Var(x).
    """
    low = previous = previous_miss = 0.0
    high = np.inf
    gap = noise[0]
    for step in range(100):
        factor = 1.0 / math.sqrt(persistence * persistence + gap)
        share, stages, covariances = _share(phi, noise, factor)
        miss = gap * (share - 1.0)
        if not abs(miss) * factor * factor > _NEGLIGIBLE:
            break
        if miss > 0.0:
            low = gap
        else:
            high = gap
        move = miss if step == 0 else miss * (gap - previous) / (previous_miss - miss)
        previous = gap
        previous_miss = miss
        gap += move
        if not low < gap < high:
            gap = 2.0 * low if high == np.inf else (low + high) / 2.0
    return factor, stages, covariances


@inner
def _convolve(x: Vector, covariances: Vector, factor: float, result: Vector) -> None:
    """Add ``factor * sum_k x[k] * covariances[|k - i|]`` to each ``result[i]``."""
    middle = covariances.size - 1
    both_sides = np.empty(2 * middle + 1)
    for lag in range(middle + 1):
        both_sides[middle - lag] = both_sides[middle + lag] = covariances[lag]
    for k in range(x.size):
        weight = factor * x[k]
        shift = np.uint64(middle - k)
        if weight != 0.0:
            for i in range(np.uint64(result.size)):
                result[i] += weight * both_sides[shift + i]


@compiled
def gauge(table: Windows, weights: Cube, coefficients: Vector, moments: Vector) -> Gauged:
    """Return the region's gauge N, and its gradients by the coefficients and by ``moments``.

    N is homogeneous of degree 1 in the coefficients, and 1 on the boundary. At order (1,1,1)
    it is the square root of E(x^2).
    """
    means, shock_cov = shock_moments(weights, moments)
    lags, phi, noise = lag_polynomials(table, coefficients, means, shock_cov)
    memory = phi.size
    persistence = 0.0
    for i in range(memory):
        persistence += phi[i]

    # Up to a common factor: the derivatives of S by phi, and by the weights of the noise.
    grad_phi = np.ones(memory + 1)
    smoothed = np.zeros(lags.shape)
    value = persistence
    if noise[0] > _NEGLIGIBLE * persistence * persistence:
        factor, stages, covariances = _boundary(phi, noise, persistence)
        value = 1.0 / factor
        grad_phi = np.zeros(memory + 1)
        _convolve(solve_transposed(stages, noise), covariances, factor, grad_phi)
        for source in range(1, means.size):
            _convolve(lags[source], covariances, 1.0, smoothed[source])

    grad_coefficients = np.zeros(len(table))
    along_ray = 0.0
    grad_means = np.zeros(means.size)
    grad_covariances = np.zeros(shock_cov.shape)
    for j, weights_by_lag in enumerate(lag_weights(table)):
        source = table[j]["source"]
        slope = dot(weights_by_lag, grad_phi[1:])
        grad_coefficients[j] = means[source] * slope
        grad_means[source] += coefficients[j] * slope
        for other in range(1, means.size):
            slope = dot(weights_by_lag, smoothed[other])
            grad_coefficients[j] += 2.0 * shock_cov[source, other] * slope
            grad_covariances[source, other] += coefficients[j] * slope
        along_ray += coefficients[j] * grad_coefficients[j]
    grad_moments = pull_back(weights, moments, means, grad_means, grad_covariances)
    # Euler's theorem on homogeneous functions fixes the common factor.
    common = value / along_ray if along_ray != 0.0 else 1.0
    for j in range(len(table)):
        grad_coefficients[j] *= common
    for i in range(3):
        grad_moments[i] *= common
    return value, grad_coefficients, grad_moments


@compiled
def gauge_from(
    table: Windows, weights: Cube, corner: Vector, direction: Vector, moments: Vector
) -> Gauged:
    """Return what ``gauge`` does, for the region as seen from ``corner`` instead of 0.

    That is the M for which ``corner + direction / M`` lies on the boundary, or NaN if the corner
    is itself outside.
    """
    value, grad_direction, grad_moments = gauge(table, weights, direction, moments)
    if not corner.any():
        return value, grad_direction, grad_moments
    if not gauge(table, weights, corner, moments)[0] < 1.0:
        return np.nan, grad_direction, grad_moments
    point = np.empty(corner.size)
    length = 1.0 / value
    slope = value
    for _ in range(100):  # Newton's method, from beyond the boundary
        for j in range(corner.size):
            point[j] = corner[j] + length * direction[j]
        value, grad_direction, grad_moments = gauge(table, weights, point, moments)
        slope = 0.0
        for j in range(corner.size):
            slope += grad_direction[j] * direction[j]
        length -= (value - 1.0) / slope
        if not abs(value - 1.0) > 10 * _NEGLIGIBLE:
            break
    for j in range(corner.size):
        grad_direction[j] /= length * slope
    for i in range(3):
        grad_moments[i] /= length * length * slope
    return 1.0 / length, grad_direction, grad_moments


@compiled
def mean_gauge_from(
    table: Windows, weights: Cube, corner: Vector, direction: Vector, moments: Vector
) -> Gauged:
    """Return what ``gauge_from`` does, for the region of stationarity in the mean."""
    means = shock_moments(weights, moments)[0]
    grad_direction = np.empty(len(table))
    grad_means = np.zeros(means.size)
    value = 0.0
    room = 1.0
    for j in range(len(table)):
        value += means[table[j]["source"]] * direction[j]
        room -= means[table[j]["source"]] * corner[j]
    value = value / room if room > 0.0 else np.nan
    for j in range(len(table)):
        grad_direction[j] = means[table[j]["source"]] / room
        grad_means[table[j]["source"]] += (direction[j] + value * corner[j]) / room
    grad_covariances = np.zeros((means.size, means.size))
    return value, grad_direction, pull_back(weights, moments, means, grad_means, grad_covariances)


def choose_gauge(
    table: Windows, corner: Vector, stationarity: str | None = "weak"
) -> tuple[Callable[..., Gauged], Vector]:
    """Return the quickest kernel that does as ``gauge_from``, and its third argument."""
    if stationarity != "weak":
        return mean_gauge_from, corner
    if corner.any() or (table["first"] > 1).any():
        return gauge_from, corner
    return window_gauge, tabulate(tuple(table["last"].tolist()))
