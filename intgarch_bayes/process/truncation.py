"""The truncated prior as plain data: its marginals, its region, and a point inside."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from intgarch_bayes.arrays import Array, Mask, Vector
from intgarch_bayes.errors import option
from intgarch_bayes.process.laws.base import Operand
from intgarch_bayes.process.moments import second_moment
from intgarch_bayes.process.prior import FrozenMapping, LearnedPrior, Prior, Support
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure

# Starts keep this share of the way, or this much, away from every edge.
_MARGIN = 0.01


@dataclass(frozen=True)
class Region:
    """Bounds on each entry of a parameter vector, which may lack mu.

    An entry whose two bounds are equal is fixed.
    """

    structure: Structure
    stationarity: str | None
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @property
    def first_coefficient(self) -> int:
        return len(self.lower) - len(self.structure.own_table)

    @property
    def fixed(self) -> Mask:
        return np.equal(self.lower, self.upper)

    @property
    def pivot(self) -> int:
        """Where a coefficient lies that is seldom near 0: beta[1], or else a free one, if any."""
        count = len(self.structure.own_table)
        labels = self.structure.labels[-count:]
        fixed = self.fixed[-count:]
        usual = [labels.index(label) for label in ("beta[1]", "gamma[1]") if label in labels]
        candidates = [*usual, *range(count)]
        return next((j for j in candidates if not fixed[j]), candidates[0])

    def split(self, theta: Operand) -> tuple[Operand, Operand]:
        """Return the laws' values and the coefficients."""
        laws = theta[..., : len(self.structure.law_parameters)]
        return laws, theta[..., self.first_coefficient :]

    def gauge(self, theta: Array) -> Array:
        """Return how far points are on the way to the boundary of stationarity, where it is 1."""
        if self.stationarity == "weak":
            return np.sqrt(second_moment(self.structure, *self.split(theta)))
        if self.stationarity == "mean":
            return self.structure.persistence(*self.split(theta))
        return np.zeros(theta.shape[:-1])

    def contains(self, theta: Array) -> Mask:
        """Tell whether points, whose entries lie along the last axis, are strictly inside."""
        between = (theta > self.lower) & (theta < self.upper)
        inside = np.array(np.where(self.fixed, theta == self.lower, between).all(axis=-1))
        if self.stationarity is not None:  # the cheap test spares most points the dear one
            inside[inside] = self.structure.persistence(*self.split(theta[inside])) < 1
        inside[inside] = self.gauge(theta[inside]) < 1
        return inside


@dataclass(frozen=True)
class JointPrior:
    """A prior for each parameter, with or without mu, and the kind of stationarity."""

    structure: Structure
    stationarity: str | None
    priors: Mapping[str, Prior]
    supports: Mapping[str, Support]  # the ends of each prior that is not a default

    @cached_property
    def entries(self) -> list[int]:
        """Which entries of the structure's parameter vector this prior covers."""
        labels = self.structure.labels
        return [i for i, label in enumerate(labels) if label != "mu" or "mu" in self.priors]

    @cached_property
    def positions(self) -> dict[str, int | slice]:
        """Where each parameter lies in ``theta``."""
        shift = int("mu" not in self.priors)
        return {
            name: slice(at.start - shift, at.stop - shift) if isinstance(at, slice) else at
            for name, at in self.structure.prior_positions.items()
            if name in self.priors
        }

    @cached_property
    def region(self) -> Region:
        lower = self.structure.lower_bounds[self.entries]
        upper = np.full(len(lower), np.inf)
        floors = {x.name: x.search_floor for x in self.structure.law_parameters}
        for name, position in self.positions.items():
            prior = self.priors[name]
            count = lower[position].size
            if prior.length not in (1, count):
                raise ValueError(f"The prior of {name} has {prior.length} values, not {count}.")
            if prior.fixed is not None:
                lower[position] = upper[position] = prior.fixed
                continue
            floor = floors.get(name, -np.inf)
            least, upper[position] = self.supports.get(name, (floor, np.inf))
            if isinstance(prior, LearnedPrior):  # no estimate that it learned from lies below
                least = np.maximum(least, floor)
            lower[position] = np.maximum(lower[position], least)
            if np.any(lower[position] >= upper[position]):
                raise ValueError(f"The prior of {name}, {prior}, allows no valid value.")
        return Region(self.structure, self.stationarity, tuple(lower), tuple(upper))


def prior_of(
    spec: Specification, estimate: State, supports: Mapping[str, Support]
) -> tuple[JointPrior, Vector, Vector]:
    """Return the joint prior, a point in its region near an estimate, and each entry's unit."""
    structure = estimate.structure
    own = structure.chosen_priors(spec.priors)
    priors = FrozenMapping(structure.default_priors() | own)
    joint = JointPrior(structure, spec.stationarity, priors, structure.chosen_priors(supports))
    units = data_units(structure, estimate.start)
    for name, prior in own.items():
        if not isinstance(prior, LearnedPrior):  # a user's prior is in the parameter's own unit
            units[structure.prior_positions[name]] = 1.0
    return joint, units * pull_inside(joint.region, estimate.theta[0] / units), units


def data_units(structure: Structure, start: Start) -> Vector:
    """Return the unit of each entry in default and learned priors; ``prior.UNITS`` names them."""
    units = np.ones(len(structure.labels))
    units[structure.positions["mu"]] = start.h
    if structure.regressors:
        units[structure.positions["delta"]] = start.h / start.regressors
    return units


def pull_inside(region: Region, theta: Vector) -> Vector:
    """Return a nearby point that is strictly inside the region."""
    lower = np.array(region.lower)
    upper = np.array(region.upper)
    margin = _MARGIN * np.minimum(upper - lower, 1)
    # mu may be in any unit, so only one that is out of bounds moves.
    mu = slice(len(region.structure.law_parameters), region.first_coefficient)
    within = (theta[mu] > lower[mu]) & (theta[mu] < upper[mu])
    margin[mu] = np.where(within, 0.0, margin[mu])
    theta = np.clip(theta, lower + margin, upper - margin)
    shrinking = np.arange(len(theta)) >= region.first_coefficient
    for attempt in range(4000):
        if region.gauge(theta) < 1 - _MARGIN * 0.99**attempt:
            return theta
        # If coefficients near their lower bounds are not enough, k has to give way too.
        shrinking[0] = attempt > 500
        theta[shrinking] = lower[shrinking] + 0.99 * (theta - lower)[shrinking]
    raise ValueError(
        f"The priors allow no parameters with {option('stationarity', region.stationarity)}. "
        "Lower their bounds or fixed values, or loosen stationarity."
    )
