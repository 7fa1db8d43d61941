"""The compiled likelihood: recursion, density and adjoint.

Given the data, h is a linear filter of a design matrix, and its adjoint is the same filter run
backwards. All else is written as plain passes over contiguous days, which vectorize.

``returns`` holds a center and a radius a day, and ``before`` is the h of the days before them.
"""

import math
from typing import Any

import numpy as np

from intgarch_bayes.process.compiling import Array, compiled, compiled_in_order
from intgarch_bayes.process.laws.register import (
    CENTER_LAW,
    COUPLED,
    FIRST_GAMMA,
    GAMMAS,
    RADIUS_LAW,
    SPLIT,
    spread,
    summed,
)
from intgarch_bayes.process.special import all_ordinary, sum_of_logs, total_of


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
def _gammas(codes: Any, coefficients: Array) -> Array:
    return coefficients[codes[FIRST_GAMMA] : codes[FIRST_GAMMA] + codes[GAMMAS]]


@compiled
def scale_path(design: Array, before: float, codes: Any, mu: Array, coefficients: Array) -> Array:
    """Return h for every day; ``mu`` holds one value, or one a day."""
    h = np.empty(design.shape[1])
    if mu.size == h.size:
        for t in range(h.size):
            h[t] = mu[t]
    elif mu.size == 1:
        for t in range(h.size):
            h[t] = mu[0]
    else:
        raise ValueError("mu must hold one value, or one for each day.")
    for j in range(len(design)):
        if not 0 <= j - codes[FIRST_GAMMA] < codes[GAMMAS]:
            coefficient, row = coefficients[j], design[j]
            for t in range(h.size):
                h[t] += coefficient * row[t]
    filter_forward(h, _gammas(codes, coefficients), before)
    return h


@compiled
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@compiled
def _errors(codes: Any, laws: Array, eps: Array, eta: Array, slope: Array, by_laws: Array) -> float:
    """Do as a law's ``summed``, for center / h and radius / h together."""
    split, by_square = codes[SPLIT], np.zeros(codes[SPLIT])
    total = summed(codes[RADIUS_LAW], (eta, laws[:split], slope, by_laws[:split]))
    square = spread(codes[RADIUS_LAW], (laws[:split], by_square))
    if codes[COUPLED]:  # the center's scale is radius / sqrt(E eta^2), in which h has no part
        root, slope = math.sqrt(square), np.zeros(eps.size)
        for t in range(eps.size):
            eps[t] *= root / eta[t]
        total += eps.size * math.log(root) - sum_of_logs(eta)
    total += summed(codes[CENTER_LAW], (eps, laws[split:], slope, by_laws[split:]))
    if codes[COUPLED]:
        pull = total_of(slope) / (2.0 * square)
        for i in range(split):
            by_laws[i] -= pull * by_square[i]
    return total


@compiled
def log_likelihood(
    returns: Array, design: Array, before: float, codes: Any, laws: Array, mu: Array, weights: Array
) -> tuple[float, Array, Array, Array]:
    """Return the log likelihood and its gradients by ``laws``, ``mu`` and the ``weights``.

    ``design`` is what ``recursion.design`` returns. Where the likelihood is not finite, as when
    h <= 0 or overflows, the result is minus infinity with gradients of 0.
    """
    days = len(returns)
    by_laws, by_mu, by_coefficients = np.zeros(laws.size), np.zeros(mu.size), np.zeros(len(design))
    h = scale_path(design, before, codes, mu, weights)
    if not all_ordinary(h):
        return -np.inf, by_laws, by_mu, by_coefficients

    flat, still = returns.reshape(2 * days), 0
    inverse, eps, eta, slope = np.empty(days), np.empty(days), np.empty(days), np.zeros(days)
    for t in range(days):
        inverse[t] = 1.0 / h[t]
    for t in range(days):
        eps[t] = flat[2 * t] * inverse[t]
        eta[t] = flat[2 * t + 1] * inverse[t]
        still += (eps[t] == 0.0) & (eta[t] == 0.0)
    total, kept = -2.0 * sum_of_logs(h), days - still
    if still:  # days without a move have no density, so the others close ranks
        kept = 0
        for t in range(days):
            if eps[t] == 0.0 and eta[t] == 0.0:
                total += 2.0 * math.log(h[t])
            else:
                eps[kept], eta[kept], kept = eps[t], eta[t], kept + 1
    total += _errors(codes, laws, eps[:kept], eta[:kept], slope[:kept], by_laws)
    if not math.isfinite(total):
        return -np.inf, np.zeros(laws.size), by_mu, by_coefficients
    if still:
        for t in range(days - 1, -1, -1):
            moved = flat[2 * t] * inverse[t] != 0.0 or flat[2 * t + 1] * inverse[t] != 0.0
            kept -= moved
            slope[t] = slope[kept] if moved else 0.0

    for t in range(days):
        slope[t] *= inverse[t]
    filter_backward(slope, _gammas(codes, weights))
    for j in range(len(design)):
        lag = j - codes[FIRST_GAMMA] + 1
        if 1 <= lag <= codes[GAMMAS]:
            by_coefficients[j] = _dot(slope[lag:], h) + before * total_of(slope[:lag])
        else:
            by_coefficients[j] = _dot(slope, design[j])
    if mu.size == days:
        return total, by_laws, slope, by_coefficients
    by_mu[0] = total_of(slope)
    return total, by_laws, by_mu, by_coefficients
