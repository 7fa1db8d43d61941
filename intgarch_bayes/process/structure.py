"""What a specification stands for: its terms, its error laws and its parameter vector."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.laws.base import NUMPY, Law, LawParameter
from intgarch_bayes.process.laws.register import CENTER_LAWS, LAWS, RADIUS_LAWS
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.shocks import Shocks, weighted
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.terms import TERMS, Source, Term, scale

# So many simulated days measure the shocks that are no exact mix of center and radius.
_FEW_DAYS, _MANY_DAYS = 20, 100_000


@dataclass(frozen=True)
class Structure:
    """Terms and laws, and the layout of the parameter vector: the laws', mu, coefficients."""

    terms: tuple[Term, ...]
    center_dist: str
    radius_dist: str
    anchor: str
    measured: Shocks | None = None  # see :meth:`at`

    @property
    def center_law(self) -> Law:
        return CENTER_LAWS[self.center_dist]

    @property
    def radius_law(self) -> Law:
        return RADIUS_LAWS[self.radius_dist]

    @cached_property
    def law_parameters(self) -> tuple[LawParameter, ...]:
        return self.radius_law.parameters + self.center_law.parameters

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        """What the terms read from a day. The first is h."""
        return tuple(dict.fromkeys([scale, *(term.source for term in self.terms)]))

    @cached_property
    def table(self) -> NDArray[np.int64]:
        """One row a coefficient: its source's position, and its first and last lag."""
        rows = [(self.sources.index(t.source), *span) for t in self.terms for span in t.spans]
        return np.array(rows, dtype=np.int64)

    @cached_property
    def memory(self) -> int:
        """The oldest lag that h_t reads."""
        return int(self.table[:, -1].max())

    @cached_property
    def feedback(self) -> slice:
        """Where the gammas, which multiply h at lags 1 to w, lie among the coefficients."""
        rows = np.flatnonzero(self.table[:, 0] == 0)
        return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else slice(0, 0)

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """What the likelihood's kernel needs to know; ``laws.register`` names the entries."""
        laws = LAWS.index(self.center_law), LAWS.index(self.radius_law)
        gammas = self.feedback.start, self.feedback.stop - self.feedback.start
        return np.array([*laws, len(self.radius_law.parameters), *gammas], dtype=np.int64)

    @cached_property
    def guess(self) -> Array:
        """Usual values of the laws' parameters."""
        return np.array([parameter.guess for parameter in self.law_parameters])

    @cached_property
    def exact(self) -> bool:
        """Whether the laws' moments alone fix those of all shocks."""
        return not np.any(self._measure(self.guess, _FEW_DAYS).remainders)

    def at(self, laws: Array) -> "Structure":
        """Return the structure whose shocks are measured at these values of the laws."""
        return self if self.exact else replace(self, measured=self._measure(laws, _MANY_DAYS))

    def _measure(self, laws: Array, count: int) -> Shocks:
        days = self.draw_days(np.random.default_rng(0), count, laws)
        return Shocks.measure(self.sources, days, laws[0])

    @cached_property
    def shock_weights(self) -> Array:
        """What turns :meth:`error_moments` into the shocks' means and covariances."""
        count = _FEW_DAYS if self.exact else _MANY_DAYS
        return (self.measured or self._measure(self.guess, count)).weights()

    @cached_property
    def positions(self) -> dict[str, int | slice]:
        """Where each named parameter lies in the vector."""
        scalars = [parameter.name for parameter in self.law_parameters] + ["mu"]
        positions: dict[str, int | slice] = {name: i for i, name in enumerate(scalars)}
        first = len(scalars)
        for term in self.terms:
            positions[term.name] = slice(first, first + len(term.spans))
            first += len(term.spans)
        return positions

    @cached_property
    def labels(self) -> list[str]:
        """The name of each entry of the vector."""
        coefficients = [f"{term.name}[{lag}]" for term in self.terms for lag in term.lags]
        return [parameter.name for parameter in self.law_parameters] + ["mu", *coefficients]

    @cached_property
    def lower_bounds(self) -> Array:
        laws = [parameter.lower for parameter in self.law_parameters]
        return np.concatenate([laws, np.zeros(1 + len(self.table))])

    @cached_property
    def display_labels(self) -> list[str]:
        """The labels in the paper's order, with the laws' further parameters last."""
        count = len(self.law_parameters)
        return self.labels[:1] + self.labels[count:] + self.labels[1:count]

    def split(self, theta: Any) -> tuple[Any, Any, Any]:
        """Split parameter vectors into the laws' values, mu and the coefficients."""
        count = len(self.law_parameters)
        return theta[..., :count], theta[..., count], theta[..., count + 1 :]

    def law_values(self, laws: Any) -> tuple[list[Any], list[Any]]:
        """Return the center's and the radius's values, from the last axis of ``laws``."""
        values = [laws[..., i] for i in range(len(self.law_parameters))]
        count = len(self.radius_law.parameters)
        return values[count:], values[:count]

    def error_moments(self, laws: Any, xp: Any = NUMPY) -> tuple[Any, Any, Any]:
        """Return E|eps|, E(eta) and E(eta^2)."""
        center, radius = self.law_values(laws)
        return self.center_law.moment(xp, center), radius[0], self.radius_law.moment(xp, radius)

    def shock_means(self, laws: Any, xp: Any = NUMPY) -> list[Any]:
        """Return the mean of each source, divided by h."""
        moments = self.error_moments(laws, xp)
        return [weighted(row, moments) for row in self.shock_weights[0]]

    def persistence(self, laws: Any, coefficients: Any, xp: Any = NUMPY) -> Any:
        """Return E(x), summed over the lags; below 1 exactly when h has a mean."""
        means = self.shock_means(laws, xp)
        return sum(means[s] * coefficients[..., j] for j, s in enumerate(self.table[:, 0]))

    def radius_variance(self, laws: Array) -> Array:
        """Return Var(eta)."""
        _, k, square = self.error_moments(laws)
        return square - k * k

    def variance_factor(self, laws: Array) -> Array:
        """Return the daily variance divided by h squared."""
        # The range anchor averages Var(eps + omega * eta) over omega in [-1, 1], as the paper
        # does. The close anchor's formula is exact for driftless Brownian motion.
        if self.anchor == "range":
            return 1 + self.radius_variance(laws) / 3
        return 1 + self.error_moments(laws)[2]

    def log_density(self, center: Any, radius: Any, h: Any, laws: Any, xp: Any = NUMPY) -> Any:
        """Return the joint log density of centers and radii, given their scale."""
        center_values, radius_values = self.law_values(laws)
        return (
            self.center_law.logpdf(xp, center / h, center_values)
            + self.radius_law.logpdf(xp, radius / h, radius_values)
            - 2 * xp.log(h)
        )

    def pit(self, center: Array, radius: Array, h: Array, laws: Array) -> tuple[Array, Array]:
        """Return the probability of a smaller center, and of a smaller radius."""
        first, second = self.law_values(laws)
        return self.center_law.cdf(center / h, first), self.radius_law.cdf(radius / h, second)

    def draw_days(self, rng: Any, size: Any, laws: Any, xp: Any = NUMPY) -> dict[str, Any]:
        """Draw standardized days: columns that are divided by h."""
        center, radius = self.law_values(laws)
        eps = self.center_law.draw(xp, rng, size, center)
        return {"center": eps, "radius": self.radius_law.draw(xp, rng, size, radius)}

    def by_name(self, theta: Array) -> pd.Series:
        """Label one parameter vector, in the order in which it is shown."""
        return pd.Series(theta, self.labels)[self.display_labels]

    def default_priors(self) -> dict[str, Prior]:
        """Return weak priors. That of mu is in units of the data's typical h."""
        priors = {parameter.name: parameter.prior for parameter in self.law_parameters}
        priors["mu"] = Prior("HalfNormal", sigma=1)
        for term in self.terms:
            priors[term.name] = Prior("HalfNormal", sigma=term.prior_scale / len(term.spans))
        return priors

    def check_names(self, given: Collection[str], *, optional: Any = ()) -> None:
        """Raise a ValueError if ``given`` lacks a parameter or names one that is not there."""
        known = ", ".join(self.positions)
        if unknown := [name for name in given if name not in self.positions]:
            raise ValueError(f"This model has no parameter {unknown[0]!r}. It has: {known}.")
        if missing := [name for name in self.positions if name not in (*given, *optional)]:
            raise ValueError(f"{', '.join(missing)} must be given. This model has: {known}.")


@lru_cache(maxsize=256)
def describe(spec: Specification) -> Structure:
    """Return the terms and laws that a specification stands for."""
    terms = (term.chosen(getattr(spec, term.option)) for term in TERMS)
    chosen = tuple(term for term in terms if term.spans)
    return Structure(chosen, spec.center_dist, spec.radius_dist, spec.anchor)
