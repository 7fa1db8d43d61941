"""The log likelihood of a model with effects, and what a sample can tell of those."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.factor_kernel import factor_log_likelihood
from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.laws.base import Namespace, Operand
from intgarch_bayes.process.level import ELASTICITY
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.source_lines import SourceLines
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure

# A parameter in which the likelihood has kinks has its own curvature measured over this wide step.
_WIDE_STEP = 0.03


class Loadings(NamedTuple):
    """How the effects' parameters bear on each day. Days of the same kinds share a *pattern*."""

    patterns: Indices  # of each day
    by_pattern: Matrix  # patterns by kinds: what turns the logs of factors into those of a pattern
    exponents: Matrix  # levels by days: what an elasticity multiplies

    @classmethod
    def of(cls, structure: Structure, sample: Sample, *, all_days: bool = False) -> "Loadings":
        """Prepare a sample. A day without a move has no effects, unless ``all_days`` are wanted.

        A model that can draw the days anew wants them.
        """
        moved = (sample.columns["radius"] > 0) | all_days
        exponents = np.empty((0, len(sample)))
        if structure.level:
            exponents = np.where(moved, structure.level.exponents(sample), 0.0)[None]
        if not structure.kinds:
            return cls(np.zeros(len(sample), np.intp), np.empty((1, 0)), exponents)
        marks = np.where(moved[:, None], _marks(structure, sample), 0.0)
        keys = np.random.default_rng(0).integers(2**48, size=marks.shape[1])
        patterns = pd.factorize(marks.astype(np.int64) @ keys)[0].astype(np.intp)
        first_days = np.unique(patterns, return_index=True)[1]
        return cls(patterns, marks[first_days] @ structure.kinds.centering, exponents)

    def effects(self, named: Mapping[str, Operand], xp: Namespace) -> Effects:
        """Return the effects by day, given one draw of the parameters as arrays or tensors."""
        factors = dict.fromkeys(FACTORS, xp.as_tensor(np.ones(1)))
        if self.by_pattern.size:
            for name in FACTORS:
                logs = (self.by_pattern * xp.log(named[name])).sum(axis=1)
                factors[name] = xp.exp(logs)[self.patterns]
        effects = Effects(**factors)
        if self.exponents.size:
            level = xp.exp(named[ELASTICITY][0] * self.exponents[0])
            effects = effects._replace(range_factor=effects.range_factor * level)
        return effects


class FactorLikelihood(Likelihood):
    """Does as ``Likelihood``, with a curvature that comes from differences."""

    def __init__(self, structure: Structure, sample: Sample, start: Start) -> None:
        super().__init__(structure, sample, start)
        self.sources = tuple(SourceLines.of(structure, sample.columns, start))
        self.loadings = Loadings.of(structure, sample)
        for label in unseen_labels(structure, sample):
            self.free[structure.labels.index(label)] = False
        # Scaling all factors of a season alike changes nothing, so its first is held.
        for _, entries in structure.relative_groups:
            self.free[entries[0]] = False
        # The fall of the close has a kink wherever a gap factor turns a close from fall to rise.
        self.kinked[structure.positions.get("gap_factor", slice(0))] = True

    def __call__(self, theta: Vector) -> tuple[float, Vector]:
        mu = self.structure.mu_entry
        value, *gradients = factor_log_likelihood(
            self.returns,
            self.sources,  # type: ignore[arg-type]
            self.loadings[:],
            self.start.h,
            self.structure.codes,
            theta[:mu],
            theta[mu : mu + 1],
            theta[mu + 1 :],
        )
        return value, np.concatenate(gradients)

    def hessian(self, theta: Vector) -> Matrix:
        return self.rough_hessian(theta, self(theta)[1], self.free)

    def rough_hessian(self, theta: Vector, gradient: Vector, free: Mask) -> Matrix:
        kinked = self.kinked
        hessian = np.zeros((len(theta), len(theta)))
        steps = np.diag(self.steps(theta))
        for i in np.flatnonzero(free & ~kinked):
            hessian[i] = (self(theta + steps[i])[1] - gradient) / steps[i, i]
        hessian[kinked] = hessian[:, kinked].T
        for i in np.flatnonzero(free & kinked):
            step = np.zeros(len(theta))
            step[i] = _WIDE_STEP * theta[i]
            change = self(theta + step)[1] - self(theta - step)[1]
            hessian[i, kinked] = change[kinked] / (2 * step[i])
        return (hessian + hessian.T) / 2

    def daily_scores(self, theta: Vector) -> Matrix:
        steps = self.steps(theta)
        draws = self.structure.normalized(np.vstack([theta, theta + np.diag(steps)]))
        state = State(self.structure, draws, self.sample, self.start)
        density = np.vstack([state.log_density(days, h) for days, h in state.blocks()])[self._moved]
        return ((density[:, 1:] - density[:, :1]) / steps).T

    def rough_effects(self) -> tuple[Vector, Sample]:
        """Return the effects' parameters from least squares, and the ordinary days they leave."""
        structure = self.structure
        patterns, by_pattern, exponents = self.loadings
        marks = by_pattern[patterns]
        of_range = np.column_stack([exponents.T, marks])
        range_logs = _slopes(of_range[self._moved], np.log(self.radius))
        gap_logs = _slopes(marks[self._moved], np.log(abs(self.center) / self.radius + 0.1))

        levels = len(exponents)
        held = structure.fixed[structure.elasticities]
        range_logs[:levels] = np.where(np.isnan(held), range_logs[:levels], held)
        effects = Effects(np.exp(of_range @ range_logs), np.exp(marks @ gap_logs))
        ordinary = Sample(self.sample.dates, effects.remove(self.sample.columns))
        values = [range_logs[:levels], np.exp(range_logs[levels:]), np.exp(gap_logs)]
        return np.concatenate(values), ordinary


def _slopes(columns: Matrix, values: Vector) -> Vector:
    """Return the slopes of a regression with a constant."""
    return np.linalg.lstsq(columns - columns.mean(axis=0), values - values.mean())[0]


def likelihood_of(structure: Structure, sample: Sample, start: Start) -> Likelihood:
    """Return the likelihood that suits a structure."""
    kind = FactorLikelihood if structure.has_effects else Likelihood
    return kind(structure, sample, start)


def _marks(structure: Structure, sample: Sample) -> Matrix:
    return structure.kinds.marks(sample.dates, sample.columns)


def _fixed_kinds(structure: Structure) -> Mask:
    """Tell for each kind of day whether both its factors are fixed, so that it needs no data."""
    return np.isfinite(structure.fixed[structure.factors]).reshape(len(FACTORS), -1).all(axis=0)


def unseen_kinds(structure: Structure, sample: Sample) -> list[str]:
    """Return the kinds that no day with a move is of, and of which the data so tell nothing."""
    if not structure.kinds:
        return []
    seen = _marks(structure, sample)[sample.columns["radius"] > 0].any(axis=0)
    seen |= _fixed_kinds(structure)
    return [kind for kind, is_seen in zip(structure.kinds.labels, seen, strict=True) if not is_seen]


def unseen_labels(structure: Structure, sample: Sample) -> list[str]:
    """Return the parameters of which a sample tells nothing."""
    return [f"{name}[{kind}]" for kind in unseen_kinds(structure, sample) for name in FACTORS]


def require_identified(structure: Structure, sample: Sample) -> None:
    """Refuse a sample that cannot set all of the effects' parameters."""
    unseen = unseen_kinds(structure, sample)
    if unseen:
        raise DataError(
            f"No fitted day is one of {unseen[0]!r}, so maximum likelihood cannot estimate its "
            "factors. Check its dates, or leave it out. A Bayesian fit gives them their prior."
        )
    kinds = structure.kinds
    estimated = ~_fixed_kinds(structure)
    if estimated.any():
        columns = (_marks(structure, sample) @ kinds.centering)[:, estimated]
        rank = np.linalg.matrix_rank(columns - columns.mean(axis=0))
        if rank < estimated.sum() - len(kinds.groups):
            raise DataError(
                f"The factors of {', '.join(kinds.labels)} cannot be told apart: an event falls on "
                "all days, or on just the days of another kind. Leave one out."
            )
