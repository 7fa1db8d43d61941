"""What a specification stands for: the windows that h reads, and the law of a day."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from intgarch_bayes.arrays import Array, Cube, Vector
from intgarch_bayes.process.kinds import NO_KINDS, Kinds
from intgarch_bayes.process.laws.base import NUMPY, Namespace, Operand, RandomSource
from intgarch_bayes.process.laws.register import CENTER_LAWS, LAWS, Codes
from intgarch_bayes.process.level import Level
from intgarch_bayes.process.parameters import Parameters
from intgarch_bayes.process.shapes import Shapes, brownian_shapes
from intgarch_bayes.process.shocks import Shocks, weighted
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.terms import TERMS, Source, scale
from intgarch_bayes.process.windows import WINDOW, Windows

# So many simulated days measure the shocks that are no exact mix of center and radius.
_MEASURED_DAYS = 100_000


@dataclass(frozen=True)
class Structure(Parameters):
    """A model's parameters, with the tables of its recursion and the moments of its laws."""

    # The annual Sharpe ratio that resampled days are given, or None to leave them their mean.
    sharpe: float | None = None
    # What data add to the description; see ``at``.
    reference: tuple[float, ...] | None = None
    shapes: Shapes | None = None
    moving: float = 1.0
    saved_shocks: Shocks | None = None

    @property
    def resamples(self) -> bool:
        """Whether forecasts resample past days unless they are told otherwise."""
        return self.coupled or bool(self.needs.candle)

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        """What the terms read from a day. The first is h."""
        read = [x.source for term in self.terms for x in term.coefficients]
        return tuple(dict.fromkeys([scale, *read]))

    @cached_property
    def table(self) -> Windows:
        """The window that each coefficient multiplies. Its source is a position in ``sources``."""
        coefficients = [x for term in self.terms for x in term.coefficients]
        rows = [(self.sources.index(x.source), x.first, x.last) for x in coefficients]
        return np.array(rows, dtype=WINDOW)

    @cached_property
    def own_table(self) -> Windows:
        """The rows that the stationarity region is about: all but the regressors'."""
        return self.table[len(self.regressors) :].copy()

    @cached_property
    def memory(self) -> int:
        """The oldest lag that h_t reads."""
        return int(self.table["last"].max())

    @cached_property
    def feedback(self) -> slice:
        """Where the gammas, which multiply h at lags 1 to w, lie among the coefficients."""
        rows = np.flatnonzero(self.table["source"] == 0)
        return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else slice(0, 0)

    @cached_property
    def codes(self) -> Codes:
        """What the likelihood's kernel needs to know; ``laws.register`` names the entries."""
        codes = [
            LAWS.index(self.center_law),
            LAWS.index(self.radius_law),
            len(self.radius_law.parameters),
            self.feedback.start,
            self.feedback.stop - self.feedback.start,
            self.coupled,
        ]
        return np.array(codes, dtype=np.int64)

    def without_effects(self) -> "Structure":
        """Return the structure of the ordinary days' model."""
        return _shared(replace(self, kinds=NO_KINDS, level=None))

    def at(self, laws: Vector, shapes: Shapes | None = None, moving: float = 1.0) -> Self:
        """Return the structure whose shocks are measured at these values of the laws.

        ``shapes`` holds known days, and ``moving`` is the share of days on which the price moves.
        """
        if moving == self.moving and self._exact_shocks:
            return self  # nothing is measured, and this one has worked out its tables
        return replace(self, reference=tuple(laws), shapes=shapes, moving=moving)

    @property
    def reads_further_columns(self) -> bool:
        """Whether h reads columns that the laws do not describe."""
        return bool(self.needs.candle or self.regressors)

    @property
    def _exact_shocks(self) -> Shocks | None:
        """The shocks, if each is an exact mix of center and radius, so that none is measured."""
        return None if self.reads_further_columns else _exact_mixes(self.sources)

    @cached_property
    def shocks(self) -> Shocks:
        """How the shocks follow the errors. Measured on drawn days, it agrees with simulation."""
        known = self.saved_shocks or self._exact_shocks
        if known is not None:
            return known
        laws = np.array(self.reference or self.guess)
        rng = np.random.default_rng(0)
        days = replace(self, moving=1.0).draw_days(rng, _MEASURED_DAYS, laws)
        # Regressors have no part in moments, and without data no values.
        nothing = dict.fromkeys(self.regressors, np.zeros(_MEASURED_DAYS))
        return Shocks.measure(self.sources, nothing | days, laws[0])

    @cached_property
    def shock_weights(self) -> Cube:
        """What turns ``error_moments`` into the shocks' means and covariances."""
        return self.shocks.weights(self.coupled, self.moving)

    def error_moments(
        self, laws: Operand, xp: Namespace = NUMPY
    ) -> tuple[Operand, Operand, Operand]:
        """Return E|eps|, E(eta) and E(eta^2)."""
        center, radius = self.law_values(laws)
        return self.center_law.moment(xp, center), radius[0], self.radius_law.moment(xp, radius)

    def shock_means(self, laws: Operand, xp: Namespace = NUMPY) -> list[Operand]:
        """Return the mean of each source, divided by h."""
        moments = self.error_moments(laws, xp)
        return [weighted(row, moments) for row in self.shock_weights[0]]

    def persistence(self, laws: Operand, coefficients: Operand, xp: Namespace = NUMPY) -> Operand:
        """Return E(x), summed over the lags; below 1 exactly when h has a mean."""
        means = self.shock_means(laws, xp)
        own = coefficients[..., -len(self.own_table) :]
        return sum(means[source] * own[..., j] for j, source in enumerate(self.own_table["source"]))

    def radius_variance(self, laws: Array) -> Array:
        """Return Var(eta)."""
        _, k, square = self.error_moments(laws)
        return square - k * k

    def variance_factor(self, laws: Array) -> Array:
        """Return the daily variance divided by h squared."""
        # The range anchor averages Var(eps + omega * eta) over omega in [-1, 1], as the paper
        # does. The close anchor's formula is exact for driftless Brownian motion.
        _, k, square = self.error_moments(laws)
        if self.anchor == "range":
            return self.moving * (1 + (square - self.moving * k * k) / 3)
        return self.moving * (1 + square)

    def center_scale(
        self, radius: Operand, h: Operand, laws: Operand, xp: Namespace = NUMPY
    ) -> Operand:
        """Return the standard deviation of the center, given the day's radius."""
        return radius / xp.sqrt(self.error_moments(laws, xp)[2]) if self.coupled else h

    def log_density(
        self, center: Operand, radius: Operand, h: Operand, laws: Operand, xp: Namespace = NUMPY
    ) -> Operand:
        """Return the joint log density of centers and radii. A day without a move counts 0."""
        still = abs(center) + abs(radius) <= 0
        of_center, of_radius = self.law_values(laws)
        radius = xp.where(still, 1.0, radius)
        scale = self.center_scale(radius, h, laws, xp)
        density = self.center_law.logpdf(xp, center / scale, of_center) - xp.log(scale)
        density = density + self.radius_law.logpdf(xp, radius / h, of_radius) - xp.log(h)
        return xp.where(still, 0.0, density)

    def pit(self, center: Array, radius: Array, h: Array, laws: Array) -> list[Array]:
        """Return the probability of a smaller center, and of a smaller radius, if there is one."""
        of_center, of_radius = self.law_values(laws)
        radius = np.where(radius > 0, radius, np.nan)
        below = self.radius_law.cdf(radius / h, of_radius)
        eps = center / self.center_scale(radius, h, laws)
        return [np.where(np.isnan(below), np.nan, self.center_law.cdf(eps, of_center)), below]

    def draw_days(
        self, rng: RandomSource, size: Operand, laws: Operand, xp: Namespace = NUMPY
    ) -> dict[str, Operand]:
        """Draw standardized days: columns that are divided by h."""
        of_center, of_radius = self.law_values(laws)
        eps = self.center_law.draw(xp, rng, size, of_center)
        eta = self.radius_law.draw(xp, rng, size, of_radius)
        days = {"center": eps * self.center_scale(eta, 1.0, laws, xp), "radius": eta}
        shapes = self.shapes
        if shapes is None and self.needs.candle:
            shapes = brownian_shapes()
        if shapes is not None:
            days |= shapes.borrow(xp, rng.random(size), days["center"], eta, of_radius[0])
        if self.moving < 1:
            moves = rng.random(size) < self.moving
            days = {name: x if name in self.regressors else x * moves for name, x in days.items()}
        return days


@lru_cache(maxsize=256)
def _shared(structure: Structure) -> Structure:
    """Return the first structure that equalled this one, whose shocks may be measured already."""
    return structure


@lru_cache(maxsize=256)
def _exact_mixes(sources: tuple[Source, ...]) -> Shocks | None:
    center, radius = np.random.default_rng(0).normal(size=(2, 50))
    shocks = Shocks.measure(sources, {"center": center, "radius": abs(radius)}, 1.0)
    return None if np.any(shocks.remainders) else shocks


def _require_symmetry(name: str) -> None:
    """Refuse a skewed center, for the shocks' moments take E(eps) and E(eps * |eps|) to be 0."""
    law = CENTER_LAWS[name]
    z = np.array([0.3, 1.0, 2.5])
    values = [1.1 * parameter.guess + 0.1 for parameter in law.parameters]  # a guess may be even
    if not np.allclose(law.logpdf(NUMPY, z, values), law.logpdf(NUMPY, -z, values)):
        raise ValueError(
            f"The center's law {name!r} is skewed. The moments and the stationarity region hold "
            "only for a symmetric one."
        )


@lru_cache(maxsize=256)
def describe(spec: Specification) -> Structure:
    """Return the terms and laws that a specification stands for."""
    terms = (term.chosen(getattr(spec, term.option)) for term in TERMS)
    chosen = tuple(term for term in terms if term.lags)
    _require_symmetry(spec.center_dist)
    found = Structure(
        terms=chosen,
        center_dist=spec.center_dist,
        radius_dist=spec.radius_dist,
        anchor=spec.anchor,
        coupled=spec.coupled,
        kinds=Kinds.of(spec.events, spec.seasons),
        level=Level(spec.scaled_by) if spec.scaled_by else None,
        sharpe=spec.sharpe,
    )
    return found.with_fixed(found.chosen_priors(spec.priors, checked=False))
