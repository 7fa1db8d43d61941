"""The log likelihood of one sample, with exact first and second derivatives."""

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Mask, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process import kernel
from intgarch_bayes.process.compiling import address_of, caller_of, compiled
from intgarch_bayes.process.laws.base import Derivatives
from intgarch_bayes.process.laws.register import Codes, error_moments
from intgarch_bayes.process.recursion import Start, design
from intgarch_bayes.process.structure import Structure

# Differences take steps of this share of each parameter.
STEP = 1e-7
_likelihood_at = caller_of(kernel.SIGNATURE)
# The kernel's first four arguments.
_Data = tuple[Matrix, Matrix, float, Codes]


class _ErrorDerivatives(NamedTuple):
    """The derivatives of the log density for a given h."""

    hessian: Matrix  # only its rows and columns for the laws are filled
    law_scores: list[Vector]  # for each of the laws' values, by day
    slope: Vector  # by log h, and by day
    curvature: Vector  # likewise


class Likelihood:
    """The log likelihood as a function of the parameter vector.

    Attributes
    ----------
    free : array of bool
        The entries that the data are asked for, and can tell.
    kinked : array of bool
        The entries in which the likelihood is not smooth.
    """

    def __init__(self, structure: Structure, sample: Sample, start: Start) -> None:
        self.structure = structure
        self.sample = sample
        self.start = start
        self.returns = sample.returns
        self.free = np.isnan(structure.fixed)
        self.kinked = np.zeros(len(self.free), dtype=bool)

        self._units = np.full(len(self.free), 0.1)
        mu = structure.mu_entry
        sizes = np.append(1.0, start.regressors)  # of what mu and the deltas multiply
        self._units[mu : mu + len(sizes)] *= start.radius / sizes

        moved = sample.columns["radius"] > 0
        self._moved = slice(None) if moved.all() else moved
        self.center = sample.columns["center"][self._moved]
        self.radius = sample.columns["radius"][self._moved]

    @cached_property
    def design(self) -> Matrix:
        """What each coefficient multiplies on each day."""
        return np.array(design(self.structure, self.sample.columns, self.start))

    @cached_property
    def _data(self) -> _Data:
        return self.returns, self.design, self.start.h, self.structure.codes

    def __call__(self, theta: Vector) -> tuple[float, Vector]:
        """Return the value and the gradient, from the kernel that the sampler uses."""
        mu = self.structure.mu_entry
        value, *gradients = kernel.log_likelihood(
            *self._data, theta[:mu], theta[mu : mu + 1], theta[mu + 1 :]
        )
        return value, np.concatenate(gradients)

    def steps(self, theta: Vector) -> Vector:
        """Return a small step for each parameter."""
        return STEP * np.maximum(np.abs(theta), self._units)

    def rough_hessian(self, theta: Vector, gradient: Vector, free: Mask) -> Matrix:
        """Return the Hessian of the free entries to about seven digits, which is much quicker."""
        steps = np.where(free, self.steps(theta), 0.0)
        return _differences(_kernel_address(), self._data, theta, gradient, steps)

    def hessian(self, theta: Vector) -> Matrix:
        """Return the matrix of second derivatives."""
        structure = self.structure
        laws, _, coefficients = structure.split(theta)
        gamma = coefficients[structure.feedback]
        of_h, inverse = self._sensitivities(theta)
        of_log_h = of_h[:, self._moved] * inverse
        errors = self._of_errors(laws, inverse, of_log_h)

        block = errors.hessian[len(laws) :, len(laws) :]
        block += (of_log_h * (errors.curvature - errors.slope)) @ of_log_h.T
        # h is itself curved, but only where a gamma multiplies an earlier h.
        adjoint = np.zeros(len(self.returns))
        adjoint[self._moved] = errors.slope * inverse
        kernel.filter_backward(adjoint, gamma)
        for lag in range(1, min(len(gamma), len(adjoint)) + 1):
            bend = of_h[:, :-lag] @ adjoint[lag:]
            block[structure.feedback.start + lag] += bend
            block[:, structure.feedback.start + lag] += bend
        return errors.hessian

    def daily_scores(self, theta: Vector) -> Matrix:
        """Return the gradient of each day with a move, as an array of parameters by days."""
        of_h, inverse = self._sensitivities(theta)
        of_log_h = of_h[:, self._moved] * inverse
        errors = self._of_errors(self.structure.split(theta)[0], inverse, of_log_h)
        return np.vstack([*errors.law_scores, of_log_h * errors.slope])

    def _sensitivities(self, theta: Vector) -> tuple[Matrix, Vector]:
        """Return the derivatives of h by mu and each coefficient, and 1 / h on days with a move."""
        structure = self.structure
        _, mu, coefficients = structure.split(theta)
        gamma = coefficients[structure.feedback]
        h = kernel.scale_path(self.design, self.start.h, structure.codes, mu[None], coefficients)
        rows = np.vstack([np.ones(len(h)), self.design])
        for lag in range(1, len(gamma) + 1):
            row = rows[structure.feedback.start + lag]
            row[:lag] = self.start.h
            row[lag:] = h[:-lag]
        for row in rows:
            kernel.filter_forward(row, gamma, 0.0)
        return rows, 1 / h[self._moved]

    def _of_errors(self, laws: Vector, inverse: Vector, of_log_h: Matrix) -> _ErrorDerivatives:
        structure = self.structure
        days = len(inverse)
        center_values, radius_values = structure.law_values(laws)
        eps = self.center / structure.center_scale(self.radius, 1 / inverse, laws)
        of_radius = structure.radius_law.derivatives(self.radius * inverse, radius_values)
        of_center = structure.center_law.derivatives(eps, center_values)
        scores = [*of_radius[0][1:], *of_center[0][1:]]

        size = len(laws) + len(of_log_h)
        upper = np.zeros((size, size))
        slope = np.zeros(days)
        curvature = np.zeros(days)
        row = 0
        # Each error's log scale moves with log h or, for a coupled center, with the radius's law.
        for (first, second), with_h in [(of_radius, True), (of_center, not structure.coupled)]:
            if with_h:
                slope += first[0]
                curvature += second[0][0]
            for mixed, pure in zip(second[0][1:], second[1:], strict=True):
                if with_h:
                    upper[row, len(laws) :] = of_log_h @ np.broadcast_to(mixed, days).copy()
                for column, value in enumerate(pure, start=row):
                    upper[row, column] = value.sum() if np.ndim(value) else value * days
                row += 1
        if structure.coupled:
            scores = self._add_coupling(laws, of_center, upper, scores)
        hessian = upper + upper.T - np.diag(upper.diagonal())
        return _ErrorDerivatives(hessian, scores, slope, curvature)

    def _add_coupling(
        self, laws: Vector, of_center: Derivatives, upper: Matrix, scores: list[Vector]
    ) -> list[Vector]:
        """Add what the laws do through a coupled center's log scale, ``-log(E eta^2) / 2``.

        The Hessian's ``upper`` triangle is changed in place, and the new scores are returned.
        """

        def scale_gradient(values: Vector) -> Vector:
            moments, grad_laws = error_moments(self.structure.codes, values)
            return -grad_laws[2] / moments[2] / 2

        steps = 1e-6 * laws
        changes = [scale_gradient(laws + x) - scale_gradient(laws - x) for x in np.diag(steps)]
        scale_hessian = np.array(changes) / (2 * steps[:, None])
        gradient = scale_gradient(laws.copy())

        first, second = of_center
        count = len(laws)
        split = len(self.structure.radius_law.parameters)
        bend = scale_hessian * first[0].sum() + np.outer(gradient, gradient) * second[0][0].sum()
        upper[:count, :count] += np.triu(bend)
        upper[:count, split:count] += np.outer(gradient, [x.sum() for x in second[0][1:]])
        return [score + first[0] * pull for score, pull in zip(scores, gradient, strict=True)]


@cache
def _kernel_address() -> int:
    return address_of(kernel.log_likelihood, kernel.SIGNATURE)


@compiled
def _differences(
    address: int, data: _Data, theta: Vector, gradient: Vector, steps: Vector
) -> Matrix:
    """Return the Hessian of the likelihood kernel at ``address``, where a step is not 0."""
    hessian = np.zeros((theta.size, theta.size))
    moved = theta.copy()
    mu = theta.size - len(data[1]) - 1
    for i in range(theta.size):
        if steps[i] == 0.0:
            continue
        moved[i] += steps[i]
        _, grad_laws, grad_mu, grad_coefficients = _likelihood_at(
            address, (*data, moved[:mu], moved[mu : mu + 1], moved[mu + 1 :])
        )
        for j in range(theta.size):
            if steps[j] == 0.0:
                continue
            if j < mu:
                later = grad_laws[j]
            elif j == mu:
                later = grad_mu[0]
            else:
                later = grad_coefficients[j - mu - 1]
            half = (later - gradient[j]) / (moved[i] - theta[i]) / 2
            hessian[i, j] += half
            hessian[j, i] += half
        moved[i] = theta[i]
    return hessian
