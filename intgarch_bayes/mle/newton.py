"""Newton's method within bounds.

The likelihood is nearly flat along beta-gamma, where quasi-Newton methods stop early. Each step
here maximizes the exact quadratic model over the bounds, so zeros come out as exact zeros.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls

from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.likelihood import Likelihood

MAX_STEPS = 200
# Convergence is quadratic, so the step that promises less than this gain is the last one needed.
_FINAL_GAIN = 1e-7
# After a step that promised less than this, the Hessian has hardly changed, and serves once more.
_SMALL_GAIN = 0.03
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
    lower: Array,
    upper: Array,
    free: NDArray[np.bool_],
    steps: int | None = None,
) -> Optimum:
    """Climb from ``theta``, moving only its ``free`` entries."""
    value, gradient = likelihood(theta)
    gain = np.inf
    for step_number in range((steps or MAX_STEPS) if np.isfinite(value) else 0):
        moving = free & ~((theta >= upper) & (gradient > 0))
        if not moving.any():
            return Optimum(theta, value, True)
        if gain > _SMALL_GAIN or step_number % 2 == 0:
            hessian = likelihood.hessian(theta)
        curvature = -hessian[moving][:, moving]
        if not np.isfinite(curvature).all():
            break
        target = theta.copy()
        room = (theta - lower)[moving]
        target[moving] = lower[moving] + _best_room(curvature, gradient[moving], room)
        step = target - theta
        gain = float(gradient @ step)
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


def _best_room(curvature: Array, gradient: Array, room: Array) -> Array:
    """Maximize the quadratic model over non-negative distances from the lower bounds."""
    units = np.sqrt(np.abs(curvature.diagonal())) + _FLATTEST
    curvature = curvature / np.outer(units, units)
    # What rests on a bound and pushes against it must not distort the curvature of the rest.
    resting = (room <= 0) & (gradient <= 0)
    curvature[resting] = curvature[:, resting] = 0.0
    curvature[resting, resting] = 1.0
    eigenvalues, directions = np.linalg.eigh(curvature)
    roots = np.sqrt(np.maximum(np.abs(eigenvalues), _FLATTEST))
    factor = roots[:, None] * directions.T
    aim = factor @ (room * units) + directions.T @ np.where(resting, -1.0, gradient / units) / roots
    return nnls(factor, aim, maxiter=50 * len(room))[0] / units
