"""The compiled likelihood: recursion, density and adjoint.

Given the data, h is a linear filter of a design matrix, and its adjoint is the same filter run
backwards. All else is written as plain passes over contiguous days, which vectorize.

``returns`` holds a center and a radius a day. ``start`` holds h and the radius of the days
before the first, whose centers are 0.
"""

import math

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled, compiled_in_order
from intgarch_bayes.process.laws import center_sum, radius_sum
from intgarch_bayes.process.laws.normal import MEAN_ABS_NORMAL
from intgarch_bayes.process.special import all_ordinary, sum_of_logs
from intgarch_bayes.process.structure import CENTER, FIRST_LAG, LAST_LAG, RADIUS, SCALE, SIZE


def start_values(returns: Array) -> Array:
    """Return the h and the radius that stand for the days before a sample."""
    return np.array([np.abs(returns[:, 0]).mean() / MEAN_ABS_NORMAL, returns[:, 1].mean()])


@compiled
def regressors(returns: Array, start: Array, table: Array) -> Array:
    """Return each coefficient's regressor for every day and the next; gamma's are left 0."""
    days = len(returns)
    flat = returns.reshape(2 * days)
    design = np.zeros((len(table), days + 1))
    for j in range(len(table)):
        if table[j, SCALE] != 0.0:
            continue
        by_size, by_center, by_radius = table[j, SIZE], table[j, CENTER], table[j, RADIUS]
        first, last = int(table[j, FIRST_LAG]), int(table[j, LAST_LAG])
        row = design[j]
        before = by_radius * start[1]
        for t in range(min(first, days + 1)):
            row[t] = before
        lagged = row[first:]
        for t in range(lagged.size):
            center = flat[2 * t]
            lagged[t] = by_size * abs(center) + by_center * center + by_radius * flat[2 * t + 1]
        if last > first:
            _trailing_mean(row, last - first + 1, before)
    return design


@compiled
def _trailing_mean(x: Array, length: int, before: float) -> None:
    weight = 1.0 / length
    change = np.empty(x.size)
    for t in range(min(length, x.size)):
        change[t] = (x[t] - before) * weight
    entering, rest = x[length:], change[length:]
    for t in range(rest.size):
        rest[t] = (entering[t] - x[t]) * weight
    _filter_first_order(change, 1.0, before)
    for t in range(x.size):
        x[t] = change[t]


@compiled_in_order
def _filter_first_order(x: Array, gamma: float, state: float) -> None:
    # Each day would wait for the multiply-add of the day before. Stepping the state four days
    # at once leaves one such wait in four, and the rest runs beside it.
    square = gamma * gamma
    cube, fourth = square * gamma, square * square
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for block in range(x.size // 4):
        t = np.uint64(block) * four  # unsigned, so that no index is checked for its sign
        first = x[t]
        second = x[t + one] + gamma * first
        third = x[t + two] + gamma * second
        last = x[t + three] + gamma * third
        x[t], x[t + one] = first + gamma * state, second + square * state
        x[t + two] = third + cube * state
        x[t + three] = state = last + fourth * state
    for rest in range(x.size - x.size % 4, x.size):
        x[rest] = state = x[rest] + gamma * state


@compiled
def filter_forward(x: Array, gamma: Array, before: float) -> None:
    """Replace x by y, where ``y[t] = x[t] + sum(gamma[i] * y[t - 1 - i])``."""
    if gamma.size == 1:
        _filter_first_order(x, gamma[0], before)
    elif gamma.size > 1:
        for t in range(x.size):
            state = x[t]
            for i in range(gamma.size - 1, -1, -1):
                state += gamma[i] * (x[t - 1 - i] if t > i else before)
            x[t] = state


@compiled
def filter_backward(x: Array, gamma: Array) -> None:
    """Apply the adjoint of :func:`filter_forward` in place."""
    if gamma.size == 1:
        _filter_first_order(x[::-1], gamma[0], 0.0)
    elif gamma.size > 1:
        for t in range(x.size - 1, -1, -1):
            state = x[t]
            for i in range(min(gamma.size, x.size - 1 - t) - 1, -1, -1):
                state += gamma[i] * x[t + 1 + i]
            x[t] = state


@compiled
def _gammas(table: Array, coefficients: Array) -> Array:
    gamma, count = np.empty(len(table)), 0
    for j in range(len(table)):
        if table[j, SCALE] != 0.0:
            gamma[count] = coefficients[j]
            count += 1
    return gamma[:count]


@compiled
def scale_path(design: Array, start: Array, table: Array, mu: Array, coefficients: Array) -> Array:
    """Return h for every day; ``mu`` holds one value, or one a day."""
    h = np.empty(design.shape[1] - 1)
    if mu.size == h.size:
        for t in range(h.size):
            h[t] = mu[t]
    elif mu.size == 1:
        for t in range(h.size):
            h[t] = mu[0]
    else:
        raise ValueError("mu must hold one value, or one for each day.")
    for j in range(len(table)):
        if table[j, SCALE] == 0.0:
            coefficient, row = coefficients[j], design[j]
            for t in range(h.size):
                h[t] += coefficient * row[t]
    filter_forward(h, _gammas(table, coefficients), start[0])
    return h


@compiled
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@compiled
def _sum(a: Array) -> float:
    total = 0.0
    for t in range(a.size):
        total += a[t]
    return total


@compiled
def log_likelihood(
    returns: Array,
    design: Array,
    start: Array,
    table: Array,
    codes: tuple[int, int, int],
    laws: Array,
    mu: Array,
    coefficients: Array,
) -> tuple[float, Array, Array, Array]:
    """Return the log likelihood and its gradients by ``laws``, ``mu`` and ``coefficients``.

    ``design`` is what :func:`regressors` returns. Where the likelihood is not finite, as when
    h <= 0 or overflows, the result is minus infinity with gradients of 0.
    """
    days = len(returns)
    by_laws, by_mu, by_coefficients = np.zeros(laws.size), np.zeros(mu.size), np.zeros(len(table))
    h = scale_path(design, start, table, mu, coefficients)
    if not all_ordinary(h):
        return -np.inf, by_laws, by_mu, by_coefficients

    flat = returns.reshape(2 * days)
    inverse, eps, eta, slope = np.empty(days), np.empty(days), np.empty(days), np.zeros(days)
    for t in range(days):
        inverse[t] = 1.0 / h[t]
    for t in range(days):
        eps[t] = flat[2 * t] * inverse[t]
        eta[t] = flat[2 * t + 1] * inverse[t]
    center_code, radius_code, split = codes
    total = -2.0 * sum_of_logs(h)
    total += radius_sum(radius_code, eta, laws[:split], slope, by_laws[:split])
    total += center_sum(center_code, eps, laws[split:], slope, by_laws[split:])
    if not math.isfinite(total):
        return -np.inf, np.zeros(laws.size), by_mu, by_coefficients

    for t in range(days):
        slope[t] *= inverse[t]
    filter_backward(slope, _gammas(table, coefficients))
    for j in range(len(table)):
        if table[j, SCALE] == 0.0:
            by_coefficients[j] = _dot(slope, design[j])
        else:
            lag = int(table[j, FIRST_LAG])
            by_coefficients[j] = _dot(slope[lag:], h) + start[0] * _sum(slope[:lag])
    if mu.size == days:
        return total, by_laws, slope, by_coefficients
    by_mu[0] = _sum(slope)
    return total, by_laws, by_mu, by_coefficients
