"""Newton's method within bounds.

The likelihood is nearly flat along beta-gamma, where quasi-Newton methods stop early. Each step
here maximizes the whole quadratic model over the bounds, so zeros come out as exact zeros.
"""

import math
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Mask, Matrix, Vector
from intgarch_bayes.process.compiling import compiled, inner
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

    theta: Vector
    value: float
    converged: bool


def maximize(
    likelihood: Likelihood,
    theta: Vector,
    bounds: tuple[Vector, Vector],
    free: Mask,
    *,
    steps: int | None = None,
    known: Optimum | None = None,
) -> Optimum:
    """Climb from ``theta``, moving only its ``free`` entries.

    A climb that is about to arrive at a ``known`` peak returns that.
    """
    lower, upper = bounds
    value, gradient = likelihood(theta)
    if not np.isfinite(value):
        return Optimum(theta, value, False)
    gain = np.inf
    for step_number in range(steps or MAX_STEPS):
        if gain > _SMALL_GAIN or step_number % 2 == 0:
            hessian = likelihood.rough_hessian(theta, gradient, free)
        # What rests on a bound and pushes against it must not distort the curvature of the rest.
        fixed = ~free | np.where(gradient > 0, theta >= upper, theta <= lower)
        target = _best_point(hessian, gradient, theta, lower, fixed)
        if math.isnan(target[0]):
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
                    return Optimum(trial, trial_value, True)
                return Optimum(theta, value, True)
            if trial_value > value + 1e-4 * min(gain / 2**halvings, gradient @ (trial - theta)):
                break
        else:
            break
        theta = trial
        value = trial_value
        gradient = trial_gradient
    return Optimum(theta, value, False)


def _is_near(theta: Vector, peak: Vector, hessian: Matrix) -> bool:
    """Tell whether a point is within one standard error of a peak, were all else known."""
    return bool((theta - peak) ** 2 @ np.abs(hessian.diagonal()) < 1)


def _concave(hessian: Matrix, fixed: Mask) -> Matrix:
    """Return the Hessian with each eigenvalue made negative, so that steps lead uphill."""
    units = np.sqrt(np.abs(hessian.diagonal())) + _FLATTEST
    scales = units * units[:, None]
    moving = ~(fixed | fixed[:, None])
    eigenvalues, directions = np.linalg.eigh(hessian * moving / scales)
    return -(directions * np.maximum(np.abs(eigenvalues), _FLATTEST)) @ directions.T * scales


@inner
def _solve(matrix: Matrix, right: Vector, held: Mask, factor: Matrix, result: Vector) -> bool:
    """Solve by Cholesky's method with the held entries at 0. Tell whether the matrix allows it."""
    for i in range(right.size):
        result[i] = 0.0 if held[i] else right[i]
        for j in range(i + 1):
            value = matrix[i, j]
            if held[i] or held[j]:
                value = 1.0 if i == j else 0.0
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
def _best_point(
    hessian: Matrix, gradient: Vector, theta: Vector, lower: Vector, fixed: Mask
) -> Vector:
    """Maximize a quadratic model above lower bounds, by an active set. NaN if it is not concave."""
    count = theta.size
    point = theta.copy()
    held = fixed.copy()
    scaled = np.empty((count, count))
    factor = np.empty((count, count))
    units = np.empty(count)
    slope = np.empty(count)
    step = np.empty(count)
    for i in range(count):
        units[i] = math.sqrt(abs(hessian[i, i])) + _FLATTEST
        for j in range(i + 1):
            scaled[i, j] = scaled[j, i] = -hessian[i, j] / (units[i] * units[j])
        slope[i] = gradient[i] / units[i]
    for _ in range(50 * count):
        if not _solve(scaled, slope, held, factor, step):
            point[0] = np.nan
            break
        length = 1.0
        blocking = -1
        freed = -1
        for i in range(count):
            if point[i] + length * step[i] / units[i] < lower[i] and not held[i]:
                length = (lower[i] - point[i]) * units[i] / step[i]
                blocking = i
        for i in range(count):
            point[i] += length * step[i] / units[i]
            for j in range(count):
                slope[i] -= length * scaled[i, j] * step[j]
            if held[i] and not fixed[i] and slope[i] > (1e-9 if freed < 0 else slope[freed]):
                freed = i
        if blocking >= 0:
            point[blocking] = lower[blocking]
            held[blocking] = True
        elif freed >= 0:
            held[freed] = False
        else:
            break
    return point
