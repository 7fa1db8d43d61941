"""The log likelihood of one sample, with exact first and second derivatives."""

from functools import cache
from typing import Any

import numpy as np

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.rows import Mask
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process import kernel
from intgarch_bayes.process.compiling import Array, address_of, caller_of, compiled
from intgarch_bayes.process.laws.register import error_moments
from intgarch_bayes.process.recursion import Start, design
from intgarch_bayes.process.structure import Structure

# Differences take steps of this share of each parameter.
STEP = 1e-7
_likelihood_at = caller_of(kernel.SIGNATURE)


class Likelihood:
    """The log likelihood as a function of the parameter vector."""

    def __init__(self, structure: Structure, sample: Sample, start: Start) -> None:
        self.structure, self.returns, self.start = structure, sample.returns, start
        self.design = np.array(design(structure, sample.columns, start))
        self.free = np.isnan(structure.fixed)  # what the data are asked, and can tell
        self._data = (self.returns, self.design, start.h, structure.codes)
        self._units, mu = np.full(len(structure.labels), 0.1), structure.factors.stop
        self._units[mu : mu + 1 + len(start.regressors)] *= start.radius / np.append(
            1.0, start.regressors
        )
        moved = sample.columns["radius"] > 0
        self._moved = slice(None) if moved.all() else moved
        self.center, self.radius = (sample.columns[part][self._moved] for part in PARTS)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Return the value and the gradient, from the kernel that the sampler uses."""
        mu = self.structure.factors.stop
        value, *gradients = kernel.log_likelihood(
            *self._data, theta[:mu], theta[mu : mu + 1], theta[mu + 1 :]
        )
        return value, np.concatenate(gradients)

    def steps(self, theta: Array) -> Array:
        """Return a small step for each parameter."""
        return STEP * np.maximum(theta, self._units)

    def rough_hessian(self, theta: Array, gradient: Array, free: Mask) -> Array:
        """Return the Hessian of the free entries to about seven digits, which is much quicker."""
        return _differences(
            _kernel_address(), self._data, theta, gradient, self.steps(theta) * free
        )

    def hessian(self, theta: Array) -> Array:
        """Return the matrix of second derivatives."""
        return self._derivatives(theta)[0]

    def daily_scores(self, theta: Array) -> Array:
        """Return the gradient of each day with a move, as an array of parameters by days."""
        _, grad_laws, grad_log_h, sensitivities = self._derivatives(theta)
        return np.vstack([*grad_laws, sensitivities * grad_log_h])

    def _derivatives(self, theta: Array) -> tuple[Array, list[Array], Array, Array]:
        structure, days = self.structure, len(self.returns)
        laws, mu, coefficients = structure.split(theta)
        gamma, count = coefficients[structure.feedback], len(laws)
        h = kernel.scale_path(self.design, self.start.h, structure.codes, mu[None], coefficients)
        of_h, inverse = self._sensitivities(h, gamma), 1 / h[self._moved]
        of_log_h = of_h[:, self._moved] * inverse
        hessian, grad_laws, slope, curvature = self._of_errors(laws, inverse, of_log_h)

        block = hessian[count:, count:]
        block += (of_log_h * (curvature - slope)) @ of_log_h.T
        # h is itself curved, but only where a gamma multiplies an earlier h.
        adjoint = np.zeros(days)
        adjoint[self._moved] = slope * inverse
        kernel.filter_backward(adjoint, gamma)
        for lag in range(1, min(len(gamma), days) + 1):
            bend = of_h[:, :-lag] @ adjoint[lag:]
            block[structure.feedback.start + lag] += bend
            block[:, structure.feedback.start + lag] += bend
        return hessian, grad_laws, slope, of_log_h

    def _of_errors(
        self, laws: Array, inverse: Array, of_log_h: Array
    ) -> tuple[Array, list[Array], Array, Array]:
        """Return the Hessian's part in the laws, their daily scores, and two slopes by log h."""
        structure, count, days = self.structure, len(laws), len(inverse)
        center_values, radius_values = structure.law_values(laws)
        eps = self.center / structure.center_scale(self.radius, 1 / inverse, laws)
        of_radius = structure.radius_law.derivatives(self.radius * inverse, radius_values)
        of_center = structure.center_law.derivatives(eps, center_values)
        hessian, grad_laws = np.zeros((count + len(of_log_h),) * 2), [*of_radius[0][1:]]
        grad_laws += of_center[0][1:]
        # Each error's log scale moves with log h or, for a coupled center, with the radius's law.
        slope, curvature, row = np.zeros(days), np.zeros(days), 0
        for (first, second), with_h in [(of_radius, True), (of_center, not structure.coupled)]:
            if with_h:
                slope, curvature = slope + first[0], curvature + second[0][0]
            for mixed, pure in zip(second[0][1:], second[1:], strict=True):
                if with_h:
                    hessian[row, count:] = of_log_h @ np.broadcast_to(mixed, days).copy()
                for column, value in enumerate(pure, start=row):
                    hessian[row, column] = value.sum() if np.ndim(value) else value * days
                row += 1
        if structure.coupled:
            (first, second), split = of_center, len(radius_values)
            grad_log_scale, bend = self._coupling(laws)
            bend = (
                bend * first[0].sum()
                + np.outer(grad_log_scale, grad_log_scale) * second[0][0].sum()
            )
            hessian[:count, :count] += np.triu(bend)
            hessian[:count, split:count] += np.outer(
                grad_log_scale, [x.sum() for x in second[0][1:]]
            )
            grad_laws = [
                x + first[0] * pull for x, pull in zip(grad_laws, grad_log_scale, strict=True)
            ]
        return hessian + hessian.T - np.diag(hessian.diagonal()), grad_laws, slope, curvature

    def _coupling(self, laws: Array) -> tuple[Array, Array]:
        """Return the gradient and the Hessian of ``-log(E eta^2) / 2`` by the laws' values."""

        def gradient(values: Array) -> Array:
            moments, grad_laws = error_moments(self.structure.codes, values)
            return -grad_laws[2] / moments[2] / 2

        bend = [(gradient(laws + x) - gradient(laws - x)) / 2 for x in np.diag(1e-6 * laws)]
        return gradient(laws.copy()), np.array(bend) / (1e-6 * laws[:, None])

    def _sensitivities(self, h: Array, gamma: Array) -> Array:
        """Return the derivatives of h by mu and by each coefficient."""
        rows = np.empty((1 + len(self.design), len(h)))
        rows[0], rows[1:] = 1.0, self.design
        for lag in range(1, len(gamma) + 1):
            row = rows[self.structure.feedback.start + lag]
            row[:lag], row[lag:] = self.start.h, h[:-lag]
        for row in rows:
            kernel.filter_forward(row, gamma, 0.0)
        return rows


@cache
def _kernel_address() -> int:
    return address_of(kernel.log_likelihood, kernel.SIGNATURE)


@compiled
def _differences(address: int, data: Any, theta: Array, gradient: Array, steps: Array) -> Array:
    """Return the Hessian of the likelihood kernel at ``address``, where a step is not 0.

    ``data`` holds the kernel's first four arguments.
    """
    hessian, moved, mu = (
        np.zeros((theta.size, theta.size)),
        theta.copy(),
        theta.size - len(data[1]) - 1,
    )
    for i in range(theta.size):
        if steps[i] != 0.0:
            moved[i] += steps[i]
            _, laws, level, rest = _likelihood_at(
                address, (*data, moved[:mu], moved[mu : mu + 1], moved[mu + 1 :])
            )
            for j in range(theta.size):
                later = laws[j] if j < mu else level[0] if j == mu else rest[j - mu - 1]
                half = (later - gradient[j]) / (moved[i] - theta[i]) / 2 * (steps[j] != 0.0)
                hessian[i, j] += half
                hessian[j, i] += half
            moved[i] = theta[i]
    return hessian
