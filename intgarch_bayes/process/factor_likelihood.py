"""The log likelihood of a model with events or seasons. Its curvature comes from differences."""

import numpy as np

from intgarch_bayes.data.rows import Mask
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.factor_kernel import KnownDays, factor_log_likelihood
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure

# The fall of the close has a kink wherever a gap factor turns a close from a fall into a rise.
# So the gap factors' own curvature is measured over a wide step.
_GAP_STEP = 0.03


class FactorLikelihood(Likelihood):
    """Does as ``Likelihood``. Scaling all factors of a season alike changes nothing."""

    def __init__(self, structure: Structure, sample: Sample, start: Start) -> None:
        super().__init__(structure, sample, start)
        self.sample, self.known = sample, tuple(KnownDays.of(structure, sample, start))
        self._marks = structure.kinds.marks(sample.dates, sample.columns)[self._moved]
        fixed = ~self._marks.any(axis=0)
        fixed[[group.start for group in structure.kinds.groups]] = True
        self.free[structure.factors] &= ~np.tile(fixed, 2)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        at, data = self.structure.factors.stop, (self.returns, self.known, self.start.h)
        parts = theta[:at], theta[at : at + 1], theta[at + 1 :]
        value, *gradients = factor_log_likelihood(*data, self.structure.codes, *parts)
        return value, np.concatenate(gradients)

    def hessian(self, theta: Array) -> Array:
        return self.rough_hessian(theta, self(theta)[1], self.free)

    def rough_hessian(self, theta: Array, gradient: Array, free: Mask) -> Array:
        gaps = self.structure.positions["gap_factor"]
        hessian, steps = np.zeros((len(theta),) * 2), np.diag(self.steps(theta))
        is_gap = np.isin(np.arange(len(theta)), np.arange(len(theta))[gaps])
        for i in np.flatnonzero(free & ~is_gap):
            hessian[i] = (self(theta + steps[i])[1] - gradient) / steps[i, i]
        hessian[gaps] = hessian[:, gaps].T
        for i in np.flatnonzero(free & is_gap):
            step = _GAP_STEP * theta * (steps[i] > 0)
            hessian[i, gaps] = (self(theta + step)[1] - self(theta - step)[1])[gaps] / (2 * step[i])
        return (hessian + hessian.T) / 2

    def daily_scores(self, theta: Array) -> Array:
        steps = np.diag(self.steps(theta))
        draws = self.structure.normalized(np.vstack([theta, theta + steps]))
        state = State(self.structure, draws, self.sample, self.start)
        density = np.vstack([state.log_density(days, h) for days, h in state.blocks()])[self._moved]
        return ((density[:, 1:] - density[:, :1]) / steps.diagonal()).T

    def rough_factors(self) -> tuple[Array, Sample]:
        """Return factors from least squares, and the ordinary days that they leave."""
        kinds = self.structure.kinds
        sizes = np.log([self.radius, abs(self.center) / self.radius + 0.1]).T
        marks = self._marks @ kinds.centering
        logs = np.linalg.lstsq(marks - marks.mean(axis=0), sizes - sizes.mean(axis=0))[0]
        by_day = np.exp(kinds.marks(self.sample.dates, self.sample.columns) @ logs)
        ordinary = Effects(*by_day.T).remove(self.sample.columns)
        return np.exp(logs.T.ravel()), Sample(self.sample.dates, ordinary)


def likelihood_of(structure: Structure, sample: Sample, start: Start) -> Likelihood:
    """Return the likelihood that suits a structure."""
    return (FactorLikelihood if structure.kinds else Likelihood)(structure, sample, start)
