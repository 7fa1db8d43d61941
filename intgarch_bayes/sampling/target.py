"""The posterior kernel, bound to one specification and one sample."""

from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from intgarch_bayes.process import factor_kernel, kernel
from intgarch_bayes.process.compiling import Array, address_of
from intgarch_bayes.process.factor_kernel import NO_KNOWN_DAYS, KnownDays, factor_log_likelihood
from intgarch_bayes.process.kernel import log_likelihood
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.region import choose_gauge
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.truncation import JointPrior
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
)
from intgarch_bayes.sampling.reparameterization import fit_reparameterization, to_sampler

# Where no coefficient is known to this share of its size, plain logarithms serve best.
_VAGUE = 0.3
# How much one day tells of the log of each factor, as a standard deviation.
_ONE_DAY = {"range_factor": 0.4, "gap_factor": 0.8}


def description(
    structure: Structure, entries: Array, stationarity: str | None, pivot: int
) -> tuple[Any, ...]:
    """Return the kernel's arguments that follow the days."""
    table, laws = structure.own_table, structure.factors.stop
    gauge, fixed = choose_gauge(table, entries[LOWER, -len(table) :].copy(), stationarity)
    addresses = [
        address_of(factor_log_likelihood, factor_kernel.SIGNATURE)
        if structure.kinds
        else address_of(log_likelihood, kernel.SIGNATURE),
        address_of(gauge, posterior.GAUGE_SIGNATURE) if stationarity else 0,
    ]
    settings = np.array([*structure.codes, laws, pivot, *addresses], dtype=np.int64)
    return entries, (table, structure.shock_weights, fixed), settings


def _stretch(entries: Array, state: State) -> None:
    """Stretch each season by its width under a log-normal prior, over its width in the data."""
    structure = state.structure
    for group, (name, noise) in product(structure.kinds.groups, _ONE_DAY.items()):
        at = np.arange(len(structure.labels))[structure.positions[name]][group]
        precision = -2 * np.mean(posterior.Shape(*entries[SHAPE:, at]).log_squared)
        if precision > 0:
            information = len(state.sample) / len(at) / noise**2
            entries[MEMBERS, at[0]] = len(at)
            entries[STRETCH, at[0]] = np.sqrt(1 + information / precision) - 1


class Target:
    """Holds the kernel's ``arguments``, all but the free coordinates."""

    def __init__(self, joint: JointPrior, units: Array, state: State) -> None:
        structure, region = joint.structure, joint.region
        entries = np.zeros((ROWS, len(joint.entries)))
        entries[LOWER], entries[UPPER], entries[UNIT] = region.lower, region.upper, units
        for name, position in joint.positions.items():
            for row, weight in enumerate(shape_of(joint.priors[name]), start=SHAPE):
                entries[row, position] = weight
        _stretch(entries, state)
        data = Likelihood(structure, state.sample, state.start)
        known = (
            KnownDays.of(structure, state.sample, state.start) if structure.kinds else NO_KNOWN_DAYS
        )
        self._region, self._entries, self._laws = region, entries, structure.factors.stop
        self._description = description(structure, entries, joint.stationarity, region.pivot)
        self._settings = self._description[-1]
        self.arguments: tuple[Any, ...] = (data.returns, data.design, state.start.h, tuple(known))
        self.arguments += self._description

    def to_free(self, theta: Array) -> Array:
        """Return the free coordinates of a parameter vector inside the region."""
        lower, upper, units = self._entries[[LOWER, UPPER, UNIT]]
        above, first, laws = theta / units - lower, self._region.first_coefficient, self._laws
        pivot, fixed = first + self._settings[PIVOT], self._region.fixed
        with np.errstate(divide="ignore", invalid="ignore"):  # fixed entries have no width
            free = np.log(above) - np.log1p(-above / (upper - lower))
            if self._region.stationarity is not None:
                direction, gamma = above[first:], theta[laws + 1 :][self._region.structure.feedback]
                fraction = posterior.boundary_gauge(theta[:laws], direction, *self._description)[0]
                free[first:] = np.log(direction / above[pivot])
                free[pivot] = special.logit(fraction)
                free[laws:first] -= np.log1p(-gamma.sum())
        return np.where(fixed, 1.0, free)  # nutpie will not start where a slope is 0

    def start(self, theta: Array, jitter: float) -> Callable[[int], Array]:
        """Return the function that gives a chain its first point, near ``theta``, from a seed."""
        free = self.to_free(theta)

        def point(seed: int) -> Array:
            step = np.random.default_rng(seed).uniform(-jitter, jitter, len(free))
            # Beside fixed coefficients, a larger k can leave the others no room.
            if np.isnan(posterior.constrain(free + step, *self._description)[0]).any():
                step[: self._laws] = 0.0
            return to_sampler(free + step, self._entries)

        return point

    def adapt(self, draws: Array) -> None:
        """Choose the sampler's coordinates from a few draws of theta. The posterior stays."""
        entries, first = self._entries, self._region.first_coefficient
        above = (draws / entries[UNIT] - entries[LOWER])[:, first:]
        fixed = self._region.fixed
        vagueness = np.full(above.shape[1], np.inf)
        np.divide(above.std(axis=0), above.mean(axis=0), out=vagueness, where=~fixed[first:])
        if not vagueness.min() < _VAGUE:
            return
        entries[SIGN] = 1.0
        if self._region.stationarity is not None:  # the others are measured against the best known
            self._settings[PIVOT] = vagueness.argmin()
            entries[SIGN, first + vagueness.argmin()] = -1.0
        with np.errstate(all="ignore"):  # a draw may lie on an edge, to rounding
            distances = np.exp(entries[SIGN] * [self.to_free(theta) for theta in draws])
            entries[LEVEL], entries[RATE] = fit_reparameterization(distances)
        entries[RATE, : self._laws] = 0.0  # the data keep these far from their edges
        entries[RATE, fixed] = 0.0
