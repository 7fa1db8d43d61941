"""The recursion, described once: lagged terms and two error laws.

Every term of h_t is a coefficient times the mean, over a span of lags, of a fixed mix of four
sources: |center|, center, radius and h. Divided by h, the sources are uncorrelated errors, so
the likelihood, simulation, moments and the stationarity region need to know nothing else.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.laws import CENTER_LAWS, RADIUS_LAWS
from intgarch_bayes.process.laws.base import NUMPY, Law, LawParameter
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.specification import Specification

# Columns of the table that kernels read: the weight of each source, then the span of lags.
SIZE, CENTER, RADIUS, SCALE, FIRST_LAG, LAST_LAG = range(6)
SOURCES, COLUMNS = 4, 6


class Term(NamedTuple):
    """A named vector of coefficients, one for each span of lags."""

    name: str
    formula: str
    mix: tuple[float, float, float, float]
    spans: tuple[tuple[int, int], ...]
    prior_scale: float
    guess: float  # its usual share of the persistence

    @property
    def lags(self) -> list[int]:
        """The label of each coefficient: the oldest lag that it reaches."""
        return [last for _, last in self.spans]


def _terms(spec: Specification) -> tuple[Term, ...]:
    def each_lag(order: int) -> tuple[tuple[int, int], ...]:
        return tuple((lag, lag) for lag in range(1, order + 1))

    windows = tuple((1, int(length)) for length in np.atleast_1d(spec.window or []))
    falls = each_lag(int(spec.leverage))
    terms = (
        Term("alpha", "|center[t-i]|", (1, 0, 0, 0), each_lag(spec.p), 0.5, 0.03),
        Term("beta", "radius[t-i]", (0, 0, 1, 0), each_lag(spec.q), 0.5, 0.5),
        Term("gamma", "h[t-i]", (0, 0, 0, 1), each_lag(spec.w), 1.0, 0.4),
        Term("alpha_fall", "max(-center[t-i], 0)", (0.5, -0.5, 0, 0), falls, 0.5, 0.05),
        Term("beta_window", "mean of the last i radii", (0, 0, 1, 0), windows, 0.5, 0.15),
    )
    return tuple(term for term in terms if term.spans)


@dataclass(frozen=True)
class Structure:
    """Terms and laws, and the layout of the parameter vector: the laws', mu, coefficients."""

    terms: tuple[Term, ...]
    center_dist: str
    radius_dist: str
    anchor: str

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
    def law_codes(self) -> tuple[int, int, int]:
        """For kernels: each law's position in its table, and the radius's parameter count."""
        return (
            list(CENTER_LAWS).index(self.center_dist),
            list(RADIUS_LAWS).index(self.radius_dist),
            len(self.radius_law.parameters),
        )

    @cached_property
    def table(self) -> Array:
        """For kernels: one row a coefficient, with its mix of sources and its span of lags."""
        return np.array([(*t.mix, *span) for t in self.terms for span in t.spans], dtype=float)

    @cached_property
    def memory(self) -> int:
        """The oldest lag that h_t reads."""
        return int(self.table[:, LAST_LAG].max())

    @cached_property
    def feedback(self) -> slice:
        """Where the gammas, which multiply h at lags 1 to w, lie among the coefficients."""
        rows = np.flatnonzero(self.table[:, SCALE])
        return slice(int(rows[0]), int(rows[-1]) + 1) if rows.size else slice(0, 0)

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
        """Return E|eps|, E(eta) and Var(eta), which fix the moments of all four sources."""
        center, radius = self.law_values(laws)
        return self.center_law.size_moments(xp, center)[0], *self.radius_law.size_moments(
            xp, radius
        )

    def variance_factor(self, laws: Array) -> Array:
        """Return the daily variance divided by h squared."""
        _, k, spread = self.error_moments(laws)
        # The range anchor averages Var(eps + omega * eta) over omega in [-1, 1], as the paper
        # does. The close anchor's formula is exact for driftless Brownian motion.
        return 1 + spread / 3 if self.anchor == "range" else 1 + k * k + spread

    def log_density(self, center: Any, radius: Any, h: Any, laws: Any, xp: Any = NUMPY) -> Any:
        """Return the joint log density of centers and radii, given their scale."""
        center_values, radius_values = self.law_values(laws)
        return (
            self.center_law.logpdf(xp, center / h, center_values)
            + self.radius_law.logpdf(xp, radius / h, radius_values)
            - 2 * xp.log(h)
        )

    def draw_errors(self, rng: Any, size: Any, laws: Any, xp: Any = NUMPY) -> tuple[Any, Any]:
        """Draw eps and eta."""
        center, radius = self.law_values(laws)
        eps = self.center_law.draw(xp, rng, size, center)
        return eps, self.radius_law.draw(xp, rng, size, radius)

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
    return Structure(_terms(spec), spec.center_dist, spec.radius_dist, spec.anchor)


def title(spec: Specification) -> str:
    """Name a specification in one line."""
    published = Specification()
    options = ("anchor", "center_dist", "radius_dist", "leverage", "window")
    changed = [
        f"{name}={getattr(spec, name)!r}"
        for name in options
        if getattr(spec, name) != getattr(published, name)
    ]
    return ", ".join([f"Int-GARCH({spec.p},{spec.q},{spec.w})", *changed])
