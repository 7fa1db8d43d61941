"""The region of weak stationarity, at any order.

h is an autoregression with coefficients phi, driven by one martingale difference for each
source. With S the variance that they cause as a share of E(h^2), the process is weakly
stationary exactly when ``sum(phi) < 1`` and ``S < 1``.

``moments`` holds E|eps|, E(eta) and Var(eta).
"""

import math

import numpy as np

from intgarch_bayes.process.autoregression import autocovariances, solve_transposed, step_down
from intgarch_bayes.process.compiling import Array, compiled
from intgarch_bayes.process.structure import FIRST_LAG, LAST_LAG, RADIUS, SCALE, SIZE, SOURCES

# Below this relative gap between its bounds, the gauge is known without a search.
_NEGLIGIBLE = 1e-13


@compiled
def lag_polynomials(
    table: Array, coefficients: Array, moments: Array
) -> tuple[Array, Array, Array]:
    """Return each source's weights by lag, phi, and the autocovariances of the driving noise.

    The last are doubled beyond lag 0, so that S is their product with those of the
    autoregression.
    """
    memory = 0
    for j in range(len(table)):
        memory = max(memory, int(table[j, LAST_LAG]))
    weights = np.zeros((SOURCES, memory))
    for j in range(len(table)):
        first, last = int(table[j, FIRST_LAG]), int(table[j, LAST_LAG])
        for source in range(SOURCES):
            weight = coefficients[j] * table[j, source] / (last - first + 1)
            for i in range(first - 1, last):
                weights[source, i] += weight
    means, variances = _source_moments(moments)
    phi, noise = np.zeros(memory), np.zeros(memory + 1)
    for source in range(SOURCES):
        row = weights[source]
        for i in range(memory):
            phi[i] += means[source] * row[i]
            weight = 2.0 * variances[source] * row[i]
            if weight != 0.0:
                for lag in range(np.uint64(memory - i)):
                    noise[lag] += weight * row[np.uint64(i) + lag]
    noise[0] /= 2.0
    return weights, phi, noise


@compiled
def _source_moments(moments: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
    mean_size, k, spread = moments[0], moments[1], moments[2]
    return (mean_size, 0.0, k, 1.0), (1.0 - mean_size * mean_size, 1.0, spread, 0.0)


@compiled
def _share(phi: Array, noise: Array, factor: float) -> tuple[float, Array, Array]:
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


@compiled
def _boundary(phi: Array, noise: Array, persistence: float) -> tuple[float, Array, Array]:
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
        previous, previous_miss = gap, miss
        gap += move
        if not low < gap < high:
            gap = 2.0 * low if high == np.inf else (low + high) / 2.0
    return factor, stages, covariances


@compiled
def _convolve(x: Array, covariances: Array, count: int) -> Array:
    """Return ``sum_k x[k] * covariances[|k - i|]`` for i below ``count``."""
    middle = covariances.size - 1
    both_sides = np.empty(2 * middle + 1)
    for lag in range(middle + 1):
        both_sides[middle - lag] = both_sides[middle + lag] = covariances[lag]
    result = np.zeros(count)
    for k in range(x.size):
        weight, shift = x[k], np.uint64(middle - k)
        if weight != 0.0:
            for i in range(np.uint64(count)):
                result[i] += weight * both_sides[shift + i]
    return result


@compiled
def gauge(table: Array, coefficients: Array, moments: Array) -> tuple[float, Array, Array]:
    """Return the region's gauge N, and its gradients by the coefficients and by ``moments``.

    N is homogeneous of degree 1 in the coefficients, and 1 on the boundary. At order (1,1,1)
    it is the square root of E(x^2).
    """
    weights, phi, noise = lag_polynomials(table, coefficients, moments)
    means, variances = _source_moments(moments)
    memory, persistence = phi.size, 0.0
    for i in range(memory):
        persistence += phi[i]

    # Up to a common factor: the derivatives of S by phi, by the weights and by the variances.
    by_phi, by_weights, by_variances = (
        np.ones(memory + 1),
        np.zeros(weights.shape),
        np.zeros(SOURCES),
    )
    value = persistence
    if noise[0] > _NEGLIGIBLE * persistence * persistence:
        factor, stages, covariances = _boundary(phi, noise, persistence)
        value = 1.0 / factor
        by_phi = _convolve(solve_transposed(stages, noise), covariances, memory + 1)
        for i in range(memory + 1):
            by_phi[i] *= factor
        for source in range(SCALE):
            smoothed = _convolve(weights[source], covariances, memory)
            for i in range(memory):
                by_weights[source, i] = 2.0 * variances[source] * smoothed[i]
                by_variances[source] += weights[source, i] * smoothed[i]

    by_coefficients, by_moments = np.zeros(len(table)), np.zeros(3)
    for i in range(memory):
        by_moments[0] += by_phi[i + 1] * weights[SIZE, i]
        by_moments[1] += by_phi[i + 1] * weights[RADIUS, i]
    by_moments[0] -= 2.0 * moments[0] * by_variances[SIZE]
    by_moments[2] = by_variances[RADIUS]
    along_ray = 0.0
    for j in range(len(table)):
        first, last = int(table[j, FIRST_LAG]), int(table[j, LAST_LAG])
        for source in range(SOURCES):
            total = 0.0
            for i in range(first - 1, last):
                total += by_weights[source, i] + means[source] * by_phi[i + 1]
            by_coefficients[j] += total * table[j, source] / (last - first + 1)
        along_ray += coefficients[j] * by_coefficients[j]
    # Euler's theorem on homogeneous functions fixes the common factor.
    common = value / along_ray if along_ray != 0.0 else 1.0
    for j in range(len(table)):
        by_coefficients[j] *= common
    for i in range(3):
        by_moments[i] *= common
    return value, by_coefficients, by_moments


@compiled
def gauge_from(
    table: Array, corner: Array, direction: Array, moments: Array
) -> tuple[float, Array, Array]:
    """Return what :func:`gauge` does, for the region as seen from ``corner`` instead of 0.

    That is the M for which ``corner + direction / M`` lies on the boundary, or NaN if the corner
    is itself outside.
    """
    value, by_direction, by_moments = gauge(table, direction, moments)
    if not corner.any():
        return value, by_direction, by_moments
    if not gauge(table, corner, moments)[0] < 1.0:
        return np.nan, by_direction, by_moments
    point, length, slope = np.empty(corner.size), 1.0 / value, value
    for _ in range(100):  # Newton's method, from beyond the boundary
        for j in range(corner.size):
            point[j] = corner[j] + length * direction[j]
        value, by_direction, by_moments = gauge(table, point, moments)
        slope = 0.0
        for j in range(corner.size):
            slope += by_direction[j] * direction[j]
        length -= (value - 1.0) / slope
        if not abs(value - 1.0) > 10 * _NEGLIGIBLE:
            break
    for j in range(corner.size):
        by_direction[j] /= length * slope
    for i in range(3):
        by_moments[i] /= length * length * slope
    return 1.0 / length, by_direction, by_moments


@compiled
def mean_gauge_from(
    table: Array, corner: Array, direction: Array, moments: Array
) -> tuple[float, Array, Array]:
    """Return what :func:`gauge_from` does, for the region of stationarity in the mean."""
    by_direction, by_moments, value, room = np.empty(len(table)), np.zeros(3), 0.0, 1.0
    for j in range(len(table)):
        by_direction[j] = moments[0] * table[j, SIZE] + moments[1] * table[j, RADIUS]
        by_direction[j] += table[j, SCALE]
        value += by_direction[j] * direction[j]
        room -= by_direction[j] * corner[j]
    value = value / room if room > 0.0 else np.nan
    for j in range(len(table)):
        by_direction[j] /= room
        by_moments[0] += table[j, SIZE] * (direction[j] + value * corner[j]) / room
        by_moments[1] += table[j, RADIUS] * (direction[j] + value * corner[j]) / room
    return value, by_direction, by_moments
