"""The compiled likelihood of days that have factors or a drift.

h is fed the ordinary days, which move with the effects, so no design matrix can be made beforehand.
The kernel reads a plain tuple of ``SourceLines`` in its place.

``daily_log_likelihood`` takes the effects by day, and returns gradients by day.
``factor_log_likelihood`` works them out from a model's parameters, and sums the gradients likewise.
Both write the effects into a *workspace*, and leave the rest to ``_ordinary_likelihood``.
"""

import math

import numpy as np
from numba import from_dtype, types

from intgarch_bayes.arrays import Indices, Matrix, Vector
from intgarch_bayes.process import kernel
from intgarch_bayes.process.compiling import compiled, inlined, inner
from intgarch_bayes.process.kernel import (
    BLOCK,
    INTEGERS,
    MATRIX,
    VECTOR,
    Gradients,
    block_density,
    filter_backward,
    filter_forward,
)
from intgarch_bayes.process.laws.register import FIRST_GAMMA, GAMMAS, Codes
from intgarch_bayes.process.special import all_ordinary, dot, exponentiate, sum_of_logs, total_of
from intgarch_bayes.process.windows import WINDOW, Windows

# The fields of ``SourceLines`` and of ``Loadings``. Numba takes plain tuples far more quickly.
Sources = tuple[Windows, Matrix, Vector, Vector, Indices]
Loaded = tuple[Indices, Matrix, Matrix]
Flag = bool | np.bool_  # Numba would compile a kernel anew for a literal True
_SOURCES = types.Tuple([from_dtype(WINDOW)[::1], MATRIX, VECTOR, VECTOR, INTEGERS])
_LOADED = types.Tuple([INTEGERS, MATRIX, MATRIX])
SIGNATURE = kernel.SIGNATURE.return_type(MATRIX, _SOURCES, _LOADED, *kernel.SIGNATURE.args[2:])

# The rows of a workspace. First the effects: 1 over the range factor, 1 over the gap factor, and
# the center without drift and gap factor.
_SHRINK, _UNGAP, _CENTER = range(3)
# Then derivatives of the log likelihood: by the log range factor, by the log scale of the day's own
# center, and by _CENTER through the h of later days.
_BY_RANGE, _BY_SCALE, _BY_CENTER = range(3, 6)
# Then h, running sums, and the derivatives by the drive. Those and all later rows are read by
# windows, and have a margin of zeros on either side.
# From _SOURCE on, each holds a source less its value before the first day.
_H, _TOTALS, _BY_DRIVE, _SOURCE = range(6, 10)


@inner
def _fill(x: Vector, value: float) -> None:
    for t in range(x.size):
        x[t] = value


@inner
def _add(result: Vector, weight: float, x: Vector) -> None:
    for t in range(result.size):
        result[t] += weight * x[t]


@inner
def _spread(given: Vector, by_day: Vector) -> None:
    """Write one value, or one a day, to each day."""
    if given.size == 1:
        _fill(by_day, given[0])
    else:
        for t in range(by_day.size):
            by_day[t] = given[t]


@inner
def _accumulate(x: Vector, totals: Vector) -> None:
    for t in range(x.size):
        totals[t] = x[t]
    filter_forward(totals, np.ones(1), np.float64(0.0))


@inner
def _window(x: Vector, totals: Vector, low: int, high: int) -> tuple[Vector, Vector, float, float]:
    """Describe ``mean(x[t + low : t + high + 1])`` as ``plus * after[t] - minus * before[t]``.

    Return after, before, plus and minus. A window of several days reads the running ``totals``.
    """
    if low == high:
        return x[low:], x[low:], 1.0, 0.0
    share = 1.0 / (high - low + 1)
    return totals[high:], totals[low - 1 :], share, share


@inner
def _workspace(windows: Windows, sources: int, days: int) -> Matrix:
    """Return one array for all: of several long ones, the allocator returns the pages each time."""
    margin = 0
    for window in windows:
        margin = max(margin, window["last"] + 1)
    work = np.empty((_SOURCE + sources, days + 2 * margin))
    for row in range(_BY_DRIVE, len(work)):
        _fill(work[row, :margin], 0.0)
        _fill(work[row, margin + days :], 0.0)
    return work


@inlined
def _add_sources(work: Matrix, sources: Sources, coefficients: Vector, h: Vector) -> None:
    """Work out the ordinary days' sources, and add their terms to ``h``."""
    windows, intercepts, slopes, earlier, outside = sources
    days = h.size
    margin = (work.shape[1] - days) // 2
    shrink = work[_SHRINK]
    center = work[_CENTER]
    totals = work[_TOTALS]
    for s in range(earlier.size):
        padded = work[_SOURCE + s]
        row = padded[margin:]
        left = intercepts[2 * s]
        right = intercepts[2 * s + 1]
        left_slope = slopes[2 * s]
        right_slope = slopes[2 * s + 1]
        usual = earlier[s]
        if outside[s]:
            for t in range(days):
                row[t] = left[t] - usual
        elif left_slope == 0.0 and right_slope == 0.0:
            for t in range(days):
                row[t] = left[t] * shrink[t] - usual
        else:
            for t in range(days):
                value = max(left[t] + left_slope * center[t], right[t] + right_slope * center[t])
                row[t] = value * shrink[t] - usual
        summed = False
        for j, window in enumerate(windows):
            if window["source"] == s + 1:
                low = margin - window["last"]
                high = margin - window["first"]
                if low < high and not summed:
                    _accumulate(padded, totals)
                    summed = True
                after, before, plus, minus = _window(padded, totals, low, high)
                plus *= coefficients[j]
                minus *= coefficients[j]
                for t in range(days):
                    h[t] += plus * after[t] - minus * before[t]


@inlined
def _density(
    work: Matrix, returns: Matrix, codes: Codes, laws: Vector, shifted: Flag, grad_laws: Vector
) -> float:
    """Return the log density but for the gap factors' Jacobian, and write its derivatives.

    A range factor acts as h does, so a day's scale is their product.
    """
    days = len(returns)
    margin = (work.shape[1] - days) // 2
    flat = returns.reshape(2 * days)
    moved_back = np.empty(2 * BLOCK)
    factor = np.empty(BLOCK)
    of_block = np.empty(laws.size)
    total = 0.0
    for day in range(0, days, BLOCK):
        end = min(day + BLOCK, days)
        bars = flat[2 * day :]
        if shifted:
            center = work[_CENTER, day:end]
            for t in range(center.size):
                moved_back[2 * t] = center[t]
                moved_back[2 * t + 1] = bars[2 * t + 1]
            bars = moved_back
        h = work[_H, day:end]
        shrink = work[_SHRINK, day:end]
        scale = work[_BY_RANGE, day:end]  # which becomes the derivative below
        for t in range(h.size):
            factor[t] = 1.0 / shrink[t]
            scale[t] = h[t] * factor[t]
        slope = work[_BY_DRIVE, margin + day : margin + end]
        density, of_center = block_density(bars, scale, codes, laws, slope, of_block)
        total += density
        if not math.isfinite(total):
            break
        _add(grad_laws, 1.0, of_block)
        for t in range(h.size):
            scale[t] *= slope[t]
            slope[t] *= factor[t]
        if shifted:
            _spread(of_center, work[_BY_SCALE, day:end])
    return total


@inlined
def _back_to_ranges(
    work: Matrix, sources: Sources, coefficients: Vector, days: int, grad_coefficients: Vector
) -> None:
    """Carry the derivatives by the drive back to the coefficients, and to earlier range factors."""
    windows, _, _, earlier, outside = sources
    margin = (work.shape[1] - days) // 2
    by_range = work[_BY_RANGE]
    totals = work[_TOTALS]
    for j, window in enumerate(windows):
        s = window["source"] - 1
        if s < 0:  # a gamma
            continue
        row = work[_SOURCE + s, margin:]
        usual = earlier[s]
        weight = 0.0 if outside[s] else coefficients[j]
        low = margin + window["first"]
        high = margin + window["last"]
        after, before, plus, minus = _window(work[_BY_DRIVE], totals, low, high)
        gradient = usual * totals[-1]
        for t in range(days):
            later = plus * after[t] - minus * before[t]
            gradient += later * row[t]
            by_range[t] -= weight * later * (row[t] + usual)
        grad_coefficients[j] = gradient


@inlined
def _back_to_centers(work: Matrix, sources: Sources, coefficients: Vector, days: int) -> None:
    """Carry the derivatives by the drive back to the centers of earlier days."""
    windows, intercepts, slopes, _, _ = sources
    margin = (work.shape[1] - days) // 2
    shrink = work[_SHRINK]
    center = work[_CENTER]
    by_center = work[_BY_CENTER, :days]
    _fill(by_center, 0.0)
    for j, window in enumerate(windows):
        s = window["source"] - 1
        if s < 0 or (slopes[2 * s] == 0.0 and slopes[2 * s + 1] == 0.0):
            continue
        left = intercepts[2 * s]
        right = intercepts[2 * s + 1]
        left_slope = slopes[2 * s]
        right_slope = slopes[2 * s + 1]
        weight = coefficients[j]
        low = margin + window["first"]
        high = margin + window["last"]
        after, before, plus, minus = _window(work[_BY_DRIVE], work[_TOTALS], low, high)
        for t in range(days):
            on_left = left[t] + left_slope * center[t] > right[t] + right_slope * center[t]
            slope = left_slope if on_left else right_slope
            by_center[t] += weight * (plus * after[t] - minus * before[t]) * shrink[t] * slope


@compiled
def _ordinary_likelihood(
    work: Matrix,
    returns: Matrix,
    sources: Sources,
    before: float,
    codes: Codes,
    laws: Vector,
    mu: Vector,
    coefficients: Vector,
    shifted: Flag,
) -> Gradients:
    """Do as ``kernel.log_likelihood`` with a workspace's effects, and write their derivatives.

    Unless bars are ``shifted`` by a gap factor or a drift, the rows for those are not used.
    """
    days = len(returns)
    margin = (work.shape[1] - days) // 2
    h = work[_H, :days]
    by_drive = work[_BY_DRIVE, margin : margin + days]
    first_gamma = codes[FIRST_GAMMA]
    gamma = coefficients[first_gamma : first_gamma + codes[GAMMAS]]
    grad_laws = np.zeros(laws.size)
    grad_coefficients = np.zeros(coefficients.size)

    constant = mu[0] if mu.size == 1 else 0.0
    earlier = sources[3]
    for j, window in enumerate(sources[0]):
        if window["source"]:
            constant += coefficients[j] * earlier[window["source"] - 1]
    _fill(h, constant)
    if mu.size > 1:
        _add(h, 1.0, mu)
    _add_sources(work, sources, coefficients, h)
    filter_forward(h, gamma, before)

    total = -np.inf
    if all_ordinary(work[_SHRINK, :days]):
        total = _density(work, returns, codes, laws, shifted, grad_laws)
    if shifted:
        total += sum_of_logs(work[_UNGAP, :days])
    if not math.isfinite(total):
        _fill(work[_CENTER : _BY_CENTER + 1].ravel(), 0.0)
        return -np.inf, np.zeros(laws.size), np.zeros(mu.size), grad_coefficients

    filter_backward(by_drive, gamma)
    for i in range(gamma.size):
        early = before * total_of(by_drive[: i + 1])
        grad_coefficients[first_gamma + i] = dot(by_drive[i + 1 :], h) + early
    _accumulate(work[_BY_DRIVE], work[_TOTALS])
    _back_to_ranges(work, sources, coefficients, days, grad_coefficients)
    if shifted:
        _back_to_centers(work, sources, coefficients, days)
    return total, grad_laws, _sized_as(by_drive, mu), grad_coefficients


@inner
def _sized_as(by_day: Vector, given: Vector) -> Vector:
    """Return a gradient by day, or its sum if one value was given for all days."""
    if given.size == by_day.size:
        return by_day
    total = np.empty(1)
    total[0] = total_of(by_day)
    return total


@compiled
def daily_log_likelihood(
    returns: Matrix,
    sources: Sources,
    before: float,
    codes: Codes,
    laws: Vector,
    mu: Vector,
    coefficients: Vector,
    range_factor: Vector,
    gap_factor: Vector,
    drift: Vector,
) -> tuple[float, Vector, Vector, Vector, Vector, Vector, Vector]:
    """Return the log likelihood of real days, and its gradient by each argument from ``laws`` on.

    mu and each effect hold one value, or one a day. Effects do nothing to a day without a move.
    Where the likelihood is not finite, the result is minus infinity with gradients of 0.
    """
    days = len(returns)
    for size in (mu.size, range_factor.size, gap_factor.size, drift.size):
        if size != 1 and size != days:
            raise ValueError("mu and each effect must hold one value, or one for each day.")
    flat = returns.reshape(2 * days)
    work = _workspace(sources[0], sources[3].size, days)
    shrink = work[_SHRINK, :days]
    ungap = work[_UNGAP, :days]
    center = work[_CENTER, :days]
    _spread(range_factor, shrink)
    _spread(gap_factor, ungap)
    _spread(drift, center)
    for t in range(days):
        moved = flat[2 * t + 1] > 0.0
        shrink[t] = 1.0 / (shrink[t] if moved else 1.0)
        ungap[t] = 1.0 / (ungap[t] if moved else 1.0)
        center[t] = (flat[2 * t] - (center[t] if moved else 0.0)) * ungap[t]

    total, grad_laws, grad_mu, grad_coefficients = _ordinary_likelihood(
        work, returns, sources, before, codes, laws, mu, coefficients, np.bool_(True)
    )

    grad_range = work[_BY_RANGE, :days]
    grad_gap = work[_BY_SCALE, :days]
    grad_drift = work[_BY_CENTER, :days]
    for t in range(days if total > -np.inf else 0):
        by_scale = grad_gap[t]
        by_center = grad_drift[t]
        # A center's law is symmetric, and so has no slope at 0.
        own = (by_scale + 1.0) / center[t] if center[t] != 0.0 else 0.0
        moved = flat[2 * t + 1] > 0.0
        grad_range[t] = grad_range[t] * shrink[t] if moved else 0.0
        grad_gap[t] = (by_scale - by_center * center[t]) * ungap[t]
        grad_drift[t] = (own - by_center) * ungap[t] if moved else 0.0
    return (
        total,
        grad_laws,
        grad_mu,
        grad_coefficients,
        _sized_as(grad_range, range_factor),
        _sized_as(grad_gap, gap_factor),
        _sized_as(grad_drift, drift),
    )


@inlined
def _write_effects(
    work: Matrix, returns: Matrix, loaded: Loaded, elasticities: Vector, factors: Vector
) -> None:
    """Write the effects that some parameters give each day."""
    patterns, loadings, exponents = loaded
    days = len(returns)
    flat = returns.reshape(2 * days)
    shrink = work[_SHRINK, :days]
    ungap = work[_UNGAP, :days]
    center = work[_CENTER, :days]
    if elasticities.size:  # a model has one level at most
        exponentiate(-elasticities[0], exponents[0], shrink)
    else:
        _fill(shrink, 1.0)
    for t in range(days):
        center[t] = flat[2 * t]
    if not factors.size:
        return
    log_factors = np.log(factors)
    inverses = np.empty((len(loadings), 2))
    for p in range(len(loadings)):
        inverses[p, 0] = math.exp(-dot(loadings[p], log_factors))
        inverses[p, 1] = math.exp(-dot(loadings[p], log_factors[loadings.shape[1] :]))
    for t in range(days):
        pattern = np.uint64(patterns[t])
        shrink[t] *= inverses[pattern, 0]
        ungap[t] = inverses[pattern, 1]
        center[t] *= ungap[t]


@inlined
def _sum_by_kind(work: Matrix, loaded: Loaded, factors: Vector, grad_factors: Vector) -> None:
    """Turn the derivatives by day into those by the range factors and the gap factors."""
    patterns, loadings, _ = loaded
    kinds = loadings.shape[1]
    by_range = work[_BY_RANGE]
    by_scale = work[_BY_SCALE]
    by_center = work[_BY_CENTER]
    center = work[_CENTER]
    sums = np.zeros((len(loadings), 2))
    for t in range(patterns.size):
        pattern = np.uint64(patterns[t])
        sums[pattern, 0] += by_range[t]
        sums[pattern, 1] += by_scale[t] - by_center[t] * center[t]
    for i in range(2 * kinds):
        for p in range(len(loadings)):
            grad_factors[i] += sums[p, i // kinds] * loadings[p, i % kinds] / factors[i]


@compiled
def factor_log_likelihood(
    returns: Matrix,
    sources: Sources,
    loaded: Loaded,
    before: float,
    codes: Codes,
    leading: Vector,
    mu: Vector,
    coefficients: Vector,
) -> Gradients:
    """Do as ``kernel.log_likelihood``, for a model with effects.

    ``leading`` holds the parameters before mu: the laws' values, any elasticity, and the factors.
    """
    _, loadings, exponents = loaded
    first_factor = leading.size - 2 * loadings.shape[1]
    laws = first_factor - len(exponents)
    factors = leading[first_factor:]
    work = _workspace(sources[0], sources[3].size, len(returns))
    _write_effects(work, returns, loaded, leading[laws:first_factor], factors)

    total, grad_laws, grad_mu, grad_coefficients = _ordinary_likelihood(
        work, returns, sources, before, codes, leading[:laws], mu, coefficients, factors.size > 0
    )

    grad_leading = np.zeros(leading.size)
    if total > -np.inf:
        _add(grad_leading[:laws], 1.0, grad_laws)
        for i in range(len(exponents)):
            grad_leading[laws + i] = dot(exponents[i], work[_BY_RANGE])
        if factors.size:
            _sum_by_kind(work, loaded, factors, grad_leading[first_factor:])
    return total, grad_leading, grad_mu, grad_coefficients
