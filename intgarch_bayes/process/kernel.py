"""The compiled likelihood: recursion, density and adjoint.

Given the data, h is a linear filter of a design matrix, and its adjoint is the same filter run
backwards. All else is written as plain passes over contiguous days, which vectorize.

``returns`` holds a center and a radius a day, and ``before`` is the h of the days before them.
"""

import math
from typing import Any

import numpy as np
from numba import types

from intgarch_bayes.process.compiling import Array, compiled, inlined, inner_in_order
from intgarch_bayes.process.laws.register import (
    CENTER_LAW,
    COUPLED,
    FIRST_GAMMA,
    GAMMAS,
    RADIUS_LAW,
    SPLIT,
    logp_and_grad,
    moment_and_grad,
)
from intgarch_bayes.process.special import all_ordinary, dot, sum_of_logs, total_of

# Passes go over so many days at a time, which stay in the processor's nearest cache.
BLOCK = 1024
VECTOR, MATRIX, INTEGERS = types.float64[::1], types.float64[:, ::1], types.int64[::1]
# That of ``log_likelihood``, for the kernels that call it by its address.
SIGNATURE = types.Tuple([types.float64, *[VECTOR] * 3])(
    MATRIX, MATRIX, types.float64, INTEGERS, *[VECTOR] * 3
)


@inner_in_order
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
def _forward(x: Array, gamma: Array, before: float, first: int, end: int) -> None:
    """Do as ``filter_forward`` from one day to another, once those before are done."""
    if gamma.size == 1:
        _filter_first_order(x[first:end], gamma[0], x[first - 1] if first else before)
    elif gamma.size > 1:
        for t in range(first, end):
            state = x[t]
            for i in range(gamma.size - 1, -1, -1):
                state += gamma[i] * (x[t - 1 - i] if t > i else before)
            x[t] = state


@compiled
def _backward(x: Array, gamma: Array, first: int, end: int) -> None:
    """Do as ``filter_backward`` from one day to another, once those after are done."""
    if gamma.size == 1:
        _filter_first_order(x[first:end][::-1], gamma[0], x[end] if end < x.size else 0.0)
    elif gamma.size > 1:
        for t in range(end - 1, first - 1, -1):
            state = x[t]
            for i in range(min(gamma.size, x.size - 1 - t) - 1, -1, -1):
                state += gamma[i] * x[t + 1 + i]
            x[t] = state


@compiled
def filter_forward(x: Array, gamma: Array, before: float) -> None:
    """Replace x by y, where ``y[t] = x[t] + sum(gamma[i] * y[t - 1 - i])``."""
    _forward(x, gamma, before, np.int64(0), x.size)  # type: ignore[arg-type]


@compiled
def filter_backward(x: Array, gamma: Array) -> None:
    """Apply the adjoint of ``filter_forward`` in place."""
    _backward(x, gamma, np.int64(0), x.size)  # type: ignore[arg-type]


@compiled
def _drive(h: Array, design: Array, codes: Any, mu: Array, weights: Array, day: int) -> None:
    """Fill the block ``h``, which begins on this day, with all terms but the gammas'."""
    if mu.size != design.shape[1] and mu.size != 1:
        raise ValueError("mu must hold one value, or one for each day.")
    level = mu[0] if mu.size == 1 else 0.0
    for t in range(h.size):
        h[t] = level
    for j in range(-1 if mu.size > 1 else 0, len(design)):  # a daily mu is one row more
        if not 0 <= j - codes[FIRST_GAMMA] < codes[GAMMAS]:
            weight, row = (weights[j], design[j, day:]) if j >= 0 else (1.0, mu[day:])
            for t in range(h.size):
                h[t] += weight * row[t]


def scale_path(design: Array, before: float, codes: Any, mu: Array, coefficients: Array) -> Array:
    """Return h for every day; ``mu`` holds one value, or one a day."""
    h, first = np.empty(design.shape[1]), codes[FIRST_GAMMA]
    _drive(h, design, codes, mu, coefficients, 0)
    _forward(h, coefficients[first : first + codes[GAMMAS]], before, 0, len(h))
    return h


@inlined
def _errors(
    codes: Any, laws: Array, eps: Array, eta: Array, slopes: Array, grad_laws: Array
) -> float:
    """Do as a law's ``logp_and_grad``, for center / h and radius / h together.

    ``slopes`` has two rows, for the derivatives by log h and by the log scale of the center.
    """
    split, grad_square = codes[SPLIT], np.zeros(codes[SPLIT])
    of_h, of_center = slopes[0, : eps.size], slopes[1, : eps.size]
    total = logp_and_grad(codes[RADIUS_LAW], (eta, laws[:split], of_h, grad_laws[:split]))
    square = moment_and_grad(codes[RADIUS_LAW], (laws[:split], grad_square))
    if codes[COUPLED]:  # the center's scale is radius / sqrt(E eta^2), in which h has no part
        root = math.sqrt(square)
        for t in range(eps.size):
            eps[t] *= root / eta[t]
        total += eps.size * math.log(root) - sum_of_logs(eta)
    total += logp_and_grad(codes[CENTER_LAW], (eps, laws[split:], of_center, grad_laws[split:]))
    if codes[COUPLED]:
        pull = total_of(of_center) / (2.0 * square)
        for i in range(split):
            grad_laws[i] -= pull * grad_square[i]
    else:
        for t in range(eps.size):
            of_h[t] += of_center[t]
    return total


@inlined
def block_density(
    flat: Array, h: Array, codes: Any, laws: Array, grad_h: Array, grad_laws: Array
) -> tuple[float, Array]:
    """Return the log density of some days, and each day's derivative by its center's log scale.

    ``flat`` holds centers and radii in turn. The derivatives by each h and the laws are written.
    """
    days, still, slopes = h.size, 0, np.zeros((2, h.size))
    if not all_ordinary(h):
        return -np.inf, slopes[1]
    inverse, eps, eta = np.empty(days), np.empty(days), np.empty(days)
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
    total += _errors(codes, laws, eps[:kept], eta[:kept], slopes, grad_laws)
    if still:
        for t in range(days - 1, -1, -1):
            moved = flat[2 * t] * inverse[t] != 0.0 or flat[2 * t + 1] * inverse[t] != 0.0
            kept -= moved
            for row in range(2):
                slopes[row, t] = slopes[row, kept] if moved else 0.0
    for t in range(days):
        grad_h[t] = slopes[0, t] * inverse[t]
    return total, slopes[1]


@compiled
def log_likelihood(
    returns: Array, design: Array, before: float, codes: Any, laws: Array, mu: Array, weights: Array
) -> tuple[float, Array, Array, Array]:
    """Return the log likelihood and its gradients by ``laws``, ``mu`` and the ``weights``.

    ``design`` is what ``recursion.design`` returns. Where the likelihood is not finite, as when
    h <= 0 or overflows, the result is minus infinity with gradients of 0.
    """
    days, first = len(returns), codes[FIRST_GAMMA]
    grad_laws, grad_mu, grad_coefficients = (
        np.zeros(laws.size),
        np.zeros(mu.size),
        np.zeros(len(design)),
    )
    # One allocation: with several long ones, the allocator returns the pages after every call.
    both, flat = np.empty(2 * days), returns.reshape(2 * days)
    h, slope, total, of_block = both[:days], both[days:], 0.0, np.empty(laws.size)
    gamma = weights[first : first + codes[GAMMAS]]
    for day in range(0, days, BLOCK):
        end = min(day + BLOCK, days)
        _drive(h[day:end], design, codes, mu, weights, day)
        _forward(h, gamma, before, day, end)
        total += block_density(flat[2 * day :], h[day:end], codes, laws, slope[day:end], of_block)[
            0
        ]
        for i in range(laws.size):
            grad_laws[i] += of_block[i]
    if not math.isfinite(total):
        return -np.inf, np.zeros(laws.size), grad_mu, grad_coefficients

    for day in range((days - 1) // BLOCK * BLOCK, -1, -BLOCK):
        block = slope[day : day + BLOCK]
        _backward(slope, gamma, day, day + block.size)
        for j in range(len(design)):
            lag = j - first + 1
            if 1 <= lag <= codes[GAMMAS]:
                grad_coefficients[j] += dot(slope[day + lag : day + lag + BLOCK], h[day:])
            else:
                grad_coefficients[j] += dot(block, design[j, day:])
        grad_mu[0] += total_of(block)
    for i in range(codes[GAMMAS]):
        grad_coefficients[first + i] += before * total_of(slope[: i + 1])
    return total, grad_laws, slope if mu.size == days else grad_mu, grad_coefficients
