"""Newton's method within bounds.

The likelihood is nearly flat along beta-gamma, where quasi-Newton methods stop early. Each step
here maximizes the whole quadratic model over the bounds, so zeros come out as exact zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from intgarch_bayes.data.rows import Mask
from intgarch_bayes.process.compiling import Array, compiled, inner
from intgarch_bayes.process.likelihood import Likelihood

MAX_STEPS = 200
# Convergence is quadratic, so the step that promises less than this gain is the last one needed.
_FINAL_GAIN = 1e-7
# After a step that promised less than this, the Hessian has hardly changed, and serves once more.
_SMALL_GAIN = 0.03
# No curvature is flatter than this, once each parameter is in a unit of its own.
_FLATTEST = 1e-10
_HALVINGS = 40


class Optimum(NamedTuple):
    """Where a search ended."""

    theta: Array
    value: float
    converged: bool


def maximize(
    likelihood: Likelihood,
    theta: Array,
    bounds: tuple[Array, Array],
    free: Mask,
    *,
    steps: int | None = None,
    known: Optimum | None = None,
) -> Optimum:
    """Climb from ``theta``, moving only its ``free`` entries.

    A climb that is about to arrive at a ``known`` peak returns that.
    """
    (value, gradient), (lower, upper), gain = likelihood(theta), bounds, np.inf
    for step_number in range((steps or MAX_STEPS) if np.isfinite(value) else 0):
        if gain > _SMALL_GAIN or step_number % 2 == 0:
            hessian = likelihood.rough_hessian(theta, gradient, free)
        # What rests on a bound and pushes against it must not distort the curvature of the rest.
        fixed = ~free | np.where(gradient > 0, theta >= upper, theta <= lower)
        if math.isnan((target := _best_point(hessian, gradient, theta, lower, fixed))[0]):
            if not np.isfinite(hessian).all():
                break
            target = _best_point(_concave(hessian, fixed), gradient, theta, lower, fixed)
        step = target - theta
        gain = float(gradient @ step)
        if known and value < known.value and _is_near(target, known.theta, hessian):
            return known
        for halvings in range(_HALVINGS):
            trial = np.minimum(theta + step / 2**halvings if halvings else target, upper)
            trial_value, trial_gradient = likelihood(trial)
            if gain < _FINAL_GAIN:
                if trial_value >= value - _FINAL_GAIN:
                    theta, value = trial, trial_value
                return Optimum(theta, value, True)
            if trial_value > value + 1e-4 * min(gain / 2**halvings, gradient @ (trial - theta)):
                break
        else:
            break
        theta, value, gradient = trial, trial_value, trial_gradient
    return Optimum(theta, value, False)


def _is_near(theta: Array, peak: Array, hessian: Array) -> bool:
    """Tell whether a point is within one standard error of a peak, were all else known."""
    return bool((theta - peak) ** 2 @ np.abs(hessian.diagonal()) < 1)


def _concave(hessian: Array, fixed: Mask) -> Array:
    """Return the Hessian with each eigenvalue made negative, so that steps lead uphill."""
    units = np.sqrt(np.abs(hessian.diagonal())) + _FLATTEST
    scales, moving = units * units[:, None], ~(fixed | fixed[:, None])
    eigenvalues, directions = np.linalg.eigh(hessian * moving / scales)
    return -(directions * np.maximum(np.abs(eigenvalues), _FLATTEST)) @ directions.T * scales


@inner
def _solve(matrix: Array, right: Array, held: Mask, factor: Array, result: Array) -> bool:
    """Solve by Cholesky's method with the held entries at 0. Tell whether the matrix allows it."""
    for i in range(right.size):
        result[i] = 0.0 if held[i] else right[i]
        for j in range(i + 1):
            value = 1.0 * (i == j) if held[i] or held[j] else matrix[i, j]
            for k in range(j):
                value -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = value / factor[j, j]
                result[i] -= factor[i, j] * result[j]
            elif value > _FLATTEST / 2:
                factor[i, i] = math.sqrt(value)
            else:
                return False
        result[i] /= factor[i, i]
    for i in range(right.size - 1, -1, -1):
        for j in range(i + 1, right.size):
            result[i] -= factor[j, i] * result[j]
        result[i] /= factor[i, i]
    return True


@compiled
def _best_point(hessian: Array, gradient: Array, theta: Array, lower: Array, fixed: Mask) -> Array:
    """Maximize a quadratic model above lower bounds, by an active set. NaN if it is not concave."""
    count, point, held = theta.size, theta.copy(), fixed.copy()
    scaled, factor = np.empty((count, count)), np.empty((count, count))
    units, slope, step = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        units[i] = math.sqrt(abs(hessian[i, i])) + _FLATTEST
        for j in range(i + 1):
            scaled[i, j] = scaled[j, i] = -hessian[i, j] / (units[i] * units[j])
        slope[i] = gradient[i] / units[i]
    for _ in range(50 * count):
        if not _solve(scaled, slope, held, factor, step):
            point[0] = np.nan
            break
        length, blocking, freed = 1.0, -1, -1
        for i in range(count):
            if point[i] + length * step[i] / units[i] < lower[i] and not held[i]:
                length, blocking = (lower[i] - point[i]) * units[i] / step[i], i
        for i in range(count):
            point[i] += length * step[i] / units[i]
            for j in range(count):
                slope[i] -= length * scaled[i, j] * step[j]
            if held[i] and not fixed[i] and slope[i] > (1e-9 if freed < 0 else slope[freed]):
                freed = i
        if blocking >= 0:
            point[blocking], held[blocking] = lower[blocking], True
        elif freed >= 0:
            held[freed] = False
        else:
            break
    return point
