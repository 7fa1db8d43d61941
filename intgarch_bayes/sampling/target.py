"""The posterior kernel, bound to one specification and one sample."""

from collections.abc import Callable

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process import factor_kernel, kernel
from intgarch_bayes.process.compiling import address_of
from intgarch_bayes.process.factor_kernel import Loaded, Sources, factor_log_likelihood
from intgarch_bayes.process.factor_likelihood import Loadings
from intgarch_bayes.process.laws.register import Codes
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.region import choose_gauge
from intgarch_bayes.process.source_lines import SourceLines
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.truncation import JointPrior
from intgarch_bayes.process.windows import WINDOW
from intgarch_bayes.sampling import posterior
from intgarch_bayes.sampling.families import shape_of
from intgarch_bayes.sampling.posterior import (
    LEVEL,
    LOWER,
    MEMBERS,
    PIVOT,
    RATE,
    ROWS,
    SHAPE,
    SIGN,
    STRETCH,
    UNIT,
    UPPER,
    Arguments,
    GaugeData,
)
from intgarch_bayes.sampling.reparameterization import fit_reparameterization, to_sampler

# Where no coefficient is known to this share of its size, plain logarithms serve best.
_VAGUE = 0.3
# How much one day tells of the log of each factor, as a standard deviation.
_ONE_DAY = {"range_factor": 0.4, "gap_factor": 0.8}

_NO_INTEGERS = np.empty(0, np.intp)
_NO_MATRIX = np.empty((0, 0))
NO_EFFECTS: tuple[Sources, Loaded] = (
    (np.empty(0, WINDOW), _NO_MATRIX, np.empty(0), np.empty(0), _NO_INTEGERS),
    (_NO_INTEGERS, _NO_MATRIX, _NO_MATRIX),
)


def description(
    structure: Structure, entries: Matrix, stationarity: str | None, pivot: int
) -> tuple[Matrix, GaugeData, Codes]:
    """Return the kernel's arguments that follow the days."""
    table = structure.own_table
    gauge, fixed = choose_gauge(table, entries[LOWER, -len(table) :].copy(), stationarity)
    if structure.has_effects:
        likelihood_at = address_of(factor_log_likelihood, factor_kernel.SIGNATURE)
    else:
        likelihood_at = address_of(kernel.log_likelihood, kernel.SIGNATURE)
    gauge_at = address_of(gauge, posterior.GAUGE_SIGNATURE) if stationarity else 0
    settings = [*structure.codes, structure.mu_entry, pivot, likelihood_at, gauge_at]
    return entries, (table, structure.shock_weights, fixed), np.array(settings, dtype=np.int64)


def _stretch(entries: Matrix, state: State) -> None:
    """Stretch each season by its width under a log-normal prior, over its width in the data."""
    for name, members in state.structure.relative_groups:
        precision = -2 * np.mean(posterior.Shape(*entries[SHAPE:, members]).log_squared)
        if precision > 0:
            information = len(state.sample) / len(members) / _ONE_DAY[name] ** 2
            entries[MEMBERS, members[0]] = len(members)
            entries[STRETCH, members[0]] = np.sqrt(1 + information / precision) - 1


class Target:
    """Holds the kernel's ``arguments``, all but the free coordinates."""

    def __init__(self, joint: JointPrior, units: Vector, state: State) -> None:
        structure = joint.structure
        region = joint.region
        entries = np.zeros((ROWS, len(joint.entries)))
        entries[LOWER] = region.lower
        entries[UPPER] = region.upper
        entries[UNIT] = units
        for name, position in joint.positions.items():
            for row, weight in enumerate(shape_of(joint.priors[name]), start=SHAPE):
                entries[row, position] = weight
        _stretch(entries, state)

        sample = state.sample
        if structure.has_effects:
            rows = _NO_MATRIX
            sources = SourceLines.of(structure, sample.columns, state.start)
            effects = (sources[:], Loadings.of(structure, sample)[:])
        else:
            rows = np.array(design(structure, sample.columns, state.start))
            effects = NO_EFFECTS
        self._region = region
        self._mu = structure.mu_entry
        self._description = description(structure, entries, joint.stationarity, region.pivot)
        self.arguments = Arguments(sample.returns, rows, state.start.h, effects, *self._description)

    def to_free(self, theta: Vector) -> Vector:
        """Return the free coordinates of a parameter vector inside the region."""
        lower, upper, units = self.arguments.entries[[LOWER, UPPER, UNIT]]
        values = theta / units
        above = values - lower
        first = self._region.first_coefficient
        mu = self._mu
        with np.errstate(divide="ignore", invalid="ignore"):  # fixed entries have no width
            free = np.log(above) - np.log1p(-above / (upper - lower))
            without_floor = np.where(np.isinf(upper), values, -np.log(upper - values))
            free = np.where(np.isinf(lower), without_floor, free)
            if self._region.stationarity is not None:
                pivot = first + self.arguments.settings[PIVOT]
                direction = above[first:]
                gamma = theta[mu + 1 :][self._region.structure.feedback]
                fraction = posterior.boundary_gauge(theta[:mu], direction, *self._description)[0]
                free[first:] = np.log(direction / above[pivot])
                free[pivot] = special.logit(fraction)
                free[mu:first] -= np.log1p(-gamma.sum())
        return np.where(self._region.fixed, 1.0, free)  # nutpie will not start where a slope is 0

    def start(self, theta: Vector, jitter: float) -> Callable[[int], Vector]:
        """Return the function that gives a chain its first point, near ``theta``, from a seed."""
        free = self.to_free(theta)

        def point(seed: int) -> Vector:
            step = np.random.default_rng(seed).uniform(-jitter, jitter, len(free))
            # Beside fixed coefficients, a larger k can leave the others no room.
            if np.isnan(posterior.constrain(free + step, *self._description)[0]).any():
                step[: self._mu] = 0.0
            return to_sampler(free + step, self.arguments.entries)

        return point

    def adapt(self, draws: Matrix) -> None:
        """Choose the sampler's coordinates from a few draws of theta. The posterior stays."""
        entries = self.arguments.entries
        first = self._region.first_coefficient
        fixed = self._region.fixed
        above = (draws / entries[UNIT] - entries[LOWER])[:, first:]
        vagueness = np.full(above.shape[1], np.inf)
        np.divide(above.std(axis=0), above.mean(axis=0), out=vagueness, where=~fixed[first:])
        if not vagueness.min() < _VAGUE:
            return
        entries[SIGN] = 1.0
        if self._region.stationarity is not None:  # the others are measured against the best known
            self.arguments.settings[PIVOT] = vagueness.argmin()
            entries[SIGN, first + vagueness.argmin()] = -1.0
        with np.errstate(all="ignore"):  # a draw may lie on an edge, to rounding
            distances = np.exp(entries[SIGN] * [self.to_free(theta) for theta in draws])
            entries[LEVEL], entries[RATE] = fit_reparameterization(distances)
        entries[RATE, : self._mu] = 0.0  # the data keep these far from their edges
        entries[RATE, fixed] = 0.0
