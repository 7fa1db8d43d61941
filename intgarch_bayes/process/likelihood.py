"""The log likelihood of one sample, with exact first and second derivatives."""

import numpy as np

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process import kernel
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.structure import Structure


class Likelihood:
    """The log likelihood as a function of the parameter vector."""

    def __init__(self, structure: Structure, sample: Sample, start: Array) -> None:
        self.structure, self.returns, self.start = structure, sample.returns, start
        self.design = np.array(design(structure, sample.columns, start))
        self._center, self._radius = sample.columns["center"], sample.columns["radius"]

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Return the value and the gradient, from the kernel that the sampler uses."""
        laws, mu, coefficients = self.structure.split(theta)
        data = (self.returns, self.design, self.start[0], self.structure.codes)
        value, *gradients = kernel.log_likelihood(*data, laws, mu.reshape(1), coefficients)
        return value, np.concatenate(gradients)

    def hessian(self, theta: Array) -> Array:
        """Return the matrix of second derivatives."""
        return self._derivatives(theta)[0]

    def daily_scores(self, theta: Array) -> Array:
        """Return each day's gradient, as an array of parameters by days."""
        _, by_laws, by_log_h, sensitivities = self._derivatives(theta)
        return np.vstack([*by_laws, sensitivities * by_log_h])

    def _derivatives(self, theta: Array) -> tuple[Array, list[Array], Array, Array]:
        structure, days = self.structure, len(self.returns)
        laws, mu, coefficients = structure.split(theta)
        gamma, count = coefficients[structure.feedback], len(laws)
        h = kernel.scale_path(self.design, self.start[0], structure.codes, mu[None], coefficients)
        inverse = 1 / h
        of_h = self._sensitivities(h, gamma)
        of_log_h = of_h * inverse

        hessian = np.zeros((len(theta), len(theta)))
        by_laws: list[Array] = []
        slope, curvature = np.zeros(days), np.zeros(days)
        center_values, radius_values = structure.law_values(laws)
        for first, second in (
            structure.radius_law.derivatives(self._radius * inverse, radius_values),
            structure.center_law.derivatives(self._center * inverse, center_values),
        ):
            slope += first[0]
            curvature += second[0][0]
            for daily, mixed, pure in zip(first[1:], second[0][1:], second[1:], strict=True):
                row = len(by_laws)
                by_laws.append(daily)
                hessian[row, count:] = (
                    of_log_h @ mixed if np.ndim(mixed) else of_log_h.sum(1) * mixed
                )
                for column, value in enumerate(pure, start=row):
                    hessian[row, column] = value.sum() if np.ndim(value) else value * days
        hessian += hessian.T - np.diag(hessian.diagonal())

        block = hessian[count:, count:]
        block += (of_log_h * (curvature - slope)) @ of_log_h.T
        # h is itself curved, but only where a gamma multiplies an earlier h.
        adjoint = slope * inverse
        kernel.filter_backward(adjoint, gamma)
        for lag in range(1, min(len(gamma), days) + 1):
            bend = of_h[:, :-lag] @ adjoint[lag:]
            block[structure.feedback.start + lag] += bend
            block[:, structure.feedback.start + lag] += bend
        return hessian, by_laws, slope, of_log_h

    def _sensitivities(self, h: Array, gamma: Array) -> Array:
        """Return the derivatives of h by mu and by each coefficient."""
        rows = np.empty((1 + len(self.design), len(h)))
        rows[0], rows[1:] = 1.0, self.design
        for lag in range(1, len(gamma) + 1):
            row = rows[self.structure.feedback.start + lag]
            row[:lag], row[lag:] = self.start[0], h[:-lag]
        for row in rows:
            kernel.filter_forward(row, gamma, 0.0)
        return rows
