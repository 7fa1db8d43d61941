"""The compiled likelihood: recursion, density and adjoint.

Given the data, h is a linear filter of a design matrix, and its adjoint is the same filter run
backwards. All else is written as plain passes over contiguous days, which vectorize.

``returns`` holds a center and a radius a day, and ``before`` is the h of the days before them.
"""

import math

import numpy as np
from numba import types

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process.compiling import compiled, inlined, inner_in_order
from intgarch_bayes.process.laws.register import (
    CENTER_LAW,
    COUPLED,
    FIRST_GAMMA,
    GAMMAS,
    RADIUS_LAW,
    SPLIT,
    Codes,
    logp_and_grad,
    moment_and_grad,
)
from intgarch_bayes.process.special import all_ordinary, dot, sum_of_logs, total_of

# Passes go over so many days at a time, which stay in the processor's nearest cache.
BLOCK = 1024
VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
INTEGERS = types.int64[::1]
# That of ``log_likelihood``, for the kernels that call it by its address.
SIGNATURE = types.Tuple([types.float64, *[VECTOR] * 3])(
    MATRIX, MATRIX, types.float64, INTEGERS, *[VECTOR] * 3
)
# A log likelihood, and its gradients by the laws' values, by mu and by the coefficients.
Gradients = tuple[float, Vector, Vector, Vector]


@inner_in_order
def _filter_first_order(x: Vector, gamma: float, state: float) -> None:
    # Each day would wait for the multiply-add of the day before. Stepping the state four days
    # at once leaves one such wait in four, and the rest runs beside it.
    square = gamma * gamma
    cube = square * gamma
    fourth = square * square
    one = np.uint64(1)
    two = np.uint64(2)
    three = np.uint64(3)
    four = np.uint64(4)
    for block in range(x.size // 4):
        t = np.uint64(block) * four  # unsigned, so that no index is checked for its sign
        first = x[t]
        second = x[t + one] + gamma * first
        third = x[t + two] + gamma * second
        last = x[t + three] + gamma * third
        x[t] = first + gamma * state
        x[t + one] = second + square * state
        x[t + two] = third + cube * state
        state = last + fourth * state
        x[t + three] = state
    for rest in range(x.size - x.size % 4, x.size):
        state = x[rest] + gamma * state
        x[rest] = state


@compiled
def _forward(x: Vector, gamma: Vector, before: float, first: int, end: int) -> None:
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
def _backward(x: Vector, gamma: Vector, first: int, end: int) -> None:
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
def filter_forward(x: Vector, gamma: Vector, before: float) -> None:
    """Replace x by y, where ``y[t] = x[t] + sum(gamma[i] * y[t - 1 - i])``."""
    _forward(x, gamma, before, np.int64(0), x.size)  # type: ignore[arg-type]


@compiled
def filter_backward(x: Vector, gamma: Vector) -> None:
    """Apply the adjoint of ``filter_forward`` in place."""
    _backward(x, gamma, np.int64(0), x.size)  # type: ignore[arg-type]


@compiled
def _drive(
    h: Vector, design: Matrix, codes: Codes, mu: Vector, coefficients: Vector, day: int
) -> None:
    """Fill the block ``h``, which begins on this day, with all terms but the gammas'."""
    if mu.size != design.shape[1] and mu.size != 1:
        raise ValueError("mu must hold one value, or one for each day.")
    if mu.size == 1:
        constant = mu[0]
        for t in range(h.size):
            h[t] = constant
    else:
        by_day = mu[day:]
        for t in range(h.size):
            h[t] = by_day[t]
    for j in range(len(design)):
        if not 0 <= j - codes[FIRST_GAMMA] < codes[GAMMAS]:
            weight = coefficients[j]
            row = design[j, day:]
            for t in range(h.size):
                h[t] += weight * row[t]


def scale_path(
    design: Matrix, before: float, codes: Codes, mu: Vector, coefficients: Vector
) -> Vector:
    """Return h for every day; ``mu`` holds one value, or one a day."""
    h = np.empty(design.shape[1])
    first = codes[FIRST_GAMMA]
    _drive(h, design, codes, mu, coefficients, 0)
    _forward(h, coefficients[first : first + codes[GAMMAS]], before, 0, len(h))
    return h


@inlined
def _errors(
    codes: Codes, laws: Vector, eps: Vector, eta: Vector, slopes: Matrix, grad_laws: Vector
) -> float:
    """Do as a law's ``logp_and_grad``, for center / h and radius / h together.

    ``slopes`` has two rows, for the derivatives by log h and by the log scale of the center.
    """
    split = codes[SPLIT]
    grad_square = np.zeros(codes[SPLIT])
    of_h = slopes[0, : eps.size]
    of_center = slopes[1, : eps.size]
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
    flat: Vector, h: Vector, codes: Codes, laws: Vector, grad_h: Vector, grad_laws: Vector
) -> tuple[float, Vector]:
    """Return the log density of some days, and each day's derivative by its center's log scale.

    ``flat`` holds centers and radii in turn. The derivatives by each h and the laws are written.
    """
    days = h.size
    still = 0
    slopes = np.zeros((2, h.size))
    if not all_ordinary(h):
        return -np.inf, slopes[1]
    inverse = np.empty(days)
    eps = np.empty(days)
    eta = np.empty(days)
    for t in range(days):
        inverse[t] = 1.0 / h[t]
    for t in range(days):
        eps[t] = flat[2 * t] * inverse[t]
        eta[t] = flat[2 * t + 1] * inverse[t]
        still += (eps[t] == 0.0) & (eta[t] == 0.0)
    total = -2.0 * sum_of_logs(h)
    kept = days - still
    if still:  # days without a move have no density, so the others close ranks
        kept = 0
        for t in range(days):
            if eps[t] == 0.0 and eta[t] == 0.0:
                total += 2.0 * math.log(h[t])
            else:
                eps[kept] = eps[t]
                eta[kept] = eta[t]
                kept = kept + 1
    total += _errors(codes, laws, eps[:kept], eta[:kept], slopes, grad_laws)
    if still:
        for t in range(days - 1, -1, -1):
            moved = flat[2 * t] * inverse[t] != 0.0 or flat[2 * t + 1] * inverse[t] != 0.0
            if moved:
                kept -= 1
            for row in range(2):
                slopes[row, t] = slopes[row, kept] if moved else 0.0
    for t in range(days):
        grad_h[t] = slopes[0, t] * inverse[t]
    return total, slopes[1]


@compiled
def log_likelihood(
    returns: Matrix,
    design: Matrix,
    before: float,
    codes: Codes,
    laws: Vector,
    mu: Vector,
    coefficients: Vector,
) -> Gradients:
    """Return the log likelihood and its gradients by ``laws``, ``mu`` and the coefficients.

    ``design`` is what ``recursion.design`` returns. Where the likelihood is not finite, as when
    h <= 0 or overflows, the result is minus infinity with gradients of 0.
    """
    days = len(returns)
    first = codes[FIRST_GAMMA]
    grad_laws = np.zeros(laws.size)
    grad_mu = np.zeros(mu.size)
    grad_coefficients = np.zeros(len(design))
    # One allocation: with several long ones, the allocator returns the pages after every call.
    both = np.empty(2 * days)
    flat = returns.reshape(2 * days)
    h = both[:days]
    slope = both[days:]
    total = 0.0
    of_block = np.empty(laws.size)
    gamma = coefficients[first : first + codes[GAMMAS]]
    for day in range(0, days, BLOCK):
        end = min(day + BLOCK, days)
        _drive(h[day:end], design, codes, mu, coefficients, day)
        _forward(h, gamma, before, day, end)
        density, _ = block_density(
            flat[2 * day :], h[day:end], codes, laws, slope[day:end], of_block
        )
        total += density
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
