"""What a specification stands for: its terms, its error laws and its parameter vector."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data import CANDLE, PARTS, Needs
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.kinds import FACTORS, NO_KINDS, Kinds
from intgarch_bayes.process.laws.base import NUMPY, Law, LawParameter
from intgarch_bayes.process.laws.register import CENTER_LAWS, LAWS, RADIUS_LAWS
from intgarch_bayes.process.prior import FrozenMapping, Prior
from intgarch_bayes.process.shapes import Shapes, brownian_shapes
from intgarch_bayes.process.shocks import Shocks, weighted
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.terms import TERMS, Source, Term, scale
from intgarch_bayes.process.windows import WINDOW, Windows

# So many simulated days measure the shocks that are no exact mix of center and radius.
_MEASURED_DAYS = 100_000
_NOTHING_FIXED: Mapping[str, float] = FrozenMapping({})


@dataclass(frozen=True)
class Structure:
    """Terms and laws, and the layout of the parameter vector.

    That holds the laws' values, any range factors and gap factors, mu, and the coefficients.
    """

    terms: tuple[Term, ...]
    center_dist: str
    radius_dist: str
    anchor: str
    coupled: bool = False
    kinds: Kinds = NO_KINDS
    fixing: Mapping[str, float] = _NOTHING_FIXED  # the values of fixed entries, by label
    # What data add to the description; see ``at``.
    reference: tuple[float, ...] | None = None
    shapes: Shapes | None = None
    moving: float = 1.0
    saved_shocks: Shocks | None = None

    @cached_property
    def needs(self) -> Needs:
        """What the model reads from a table."""
        candle = [name for name in CANDLE if any(name in term.reads for term in self.terms)]
        names = [name for term in self.terms if term.gives == "columns" for name in term.lags]
        return Needs(self.anchor, tuple(candle), tuple(names), self.kinds.events)

    @cached_property
    def parts(self) -> list[str]:
        """The columns of a day, apart from regressors."""
        return PARTS + CANDLE * bool(self.needs.candle)

    @cached_property
    def regressors(self) -> list[str]:
        """The columns that the first coefficients multiply."""
        return [name.lower() for name in self.needs.regressors]

    @property
    def resamples(self) -> bool:
        """Whether forecasts resample past days unless they are told otherwise."""
        return self.coupled or bool(self.needs.candle)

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
        return tuple(
            dict.fromkeys([scale, *(c.source for t in self.terms for c in t.coefficients)])
        )

    @cached_property
    def table(self) -> Windows:
        """The window that each coefficient multiplies. Its source is a position in ``sources``."""
        rows = [(self.sources.index(c.source), *c[2:]) for t in self.terms for c in t.coefficients]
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
    def codes(self) -> NDArray[np.int64]:
        """What the likelihood's kernel needs to know; ``laws.register`` names the entries."""
        laws = LAWS.index(self.center_law), LAWS.index(self.radius_law)
        gammas = self.feedback.start, self.feedback.stop - self.feedback.start
        return np.array(
            [*laws, len(self.radius_law.parameters), *gammas, self.coupled], dtype=np.int64
        )

    @cached_property
    def guess(self) -> Array:
        """Usual values of the laws' parameters."""
        return np.array([parameter.guess for parameter in self.law_parameters])

    def at(self, laws: Array, shapes: Shapes | None = None, moving: float = 1.0) -> "Structure":
        """Return the structure whose shocks are measured at these values of the laws.

        ``shapes`` holds known days, and ``moving`` is the share of days on which the price moves.
        """
        if moving == self.moving and not self.borrows and _exact_shocks(self.sources):
            return self  # nothing is measured, and this one has worked out its tables
        return replace(self, reference=tuple(laws), shapes=shapes, moving=moving)

    @property
    def borrows(self) -> bool:
        """Whether h reads columns that the laws do not describe."""
        return bool(self.needs.candle or self.regressors)

    @cached_property
    def shocks(self) -> Shocks:
        """How the shocks follow the errors. Measured on drawn days, it agrees with simulation."""
        if self.saved_shocks is not None:
            return self.saved_shocks
        if not self.borrows and (exact := _exact_shocks(self.sources)):
            return exact
        laws, rng = np.array(self.reference or self.guess), np.random.default_rng(0)
        days = replace(self, moving=1.0).draw_days(rng, _MEASURED_DAYS, laws)
        # Regressors have no part in moments, and without data no values.
        nothing = dict.fromkeys(self.regressors, np.zeros(_MEASURED_DAYS))
        return Shocks.measure(self.sources, nothing | days, laws[0])

    @cached_property
    def shock_weights(self) -> Array:
        """What turns ``error_moments`` into the shocks' means and covariances."""
        return self.shocks.weights(self.coupled, self.moving)

    @cached_property
    def factors(self) -> slice:
        """Where the range factors and the gap factors lie in the vector. mu follows them."""
        return slice(first := len(self.law_parameters), first + 2 * len(self.kinds.labels))

    @cached_property
    def axes(self) -> dict[str, tuple[str, list[Any]]]:
        """For each parameter that is a vector, the name of its axis and the labels along it."""
        factors = dict.fromkeys(FACTORS if self.kinds else (), ("kind", self.kinds.labels))
        return factors | {term.name: (term.dim, term.lags) for term in self.terms}

    @cached_property
    def positions(self) -> dict[str, int | slice]:
        """Where each named parameter lies in the vector."""
        names = [x.name for x in self.law_parameters] + [*FACTORS] * bool(self.kinds)
        positions: dict[str, int | slice] = {}
        first = 0
        for name in [*names, "mu", *(term.name for term in self.terms)]:
            count = len(self.axes[name][1]) if name in self.axes else 1
            positions[name] = slice(first, first + count) if name in self.axes else first
            first += count
        return positions

    @cached_property
    def prior_positions(self) -> dict[str, int | slice]:
        """Likewise for what has a prior of its own, as each single factor has."""
        items = list(self.positions.items())
        factors = [(label, i) for i, label in enumerate(self.labels)][self.factors]
        return dict(items[: self.factors.start] + factors + items[-len(self.terms) - 1 :])

    @cached_property
    def labels(self) -> list[str]:
        """The name of each entry of the vector."""
        entries = {name: [f"{name}[{x}]" for x in axis[1]] for name, axis in self.axes.items()}
        return [label for name in self.positions for label in entries.get(name, [name])]

    @cached_property
    def lower_bounds(self) -> Array:
        laws = [parameter.lower for parameter in self.law_parameters]
        return np.concatenate([laws, np.zeros(len(self.labels) - len(laws))])

    @cached_property
    def fixed(self) -> Array:
        """The value at which each entry of the vector is held, or NaN if it is estimated."""
        return np.array([self.fixing.get(label, np.nan) for label in self.labels])

    def entries_of(self, name: str) -> list[int]:
        """Return the entries of the vector that the prior of this name is for."""
        return np.atleast_1d(np.arange(len(self.labels))[self.prior_positions[name]]).tolist()

    def holding(self, values: Mapping[str, float]) -> "Structure":
        """Return the structure in which these entries, by label, are fixed as well."""
        return replace(self, fixing=FrozenMapping({**self.fixing, **values})) if values else self

    def with_fixed(self, priors: Mapping[str, Prior]) -> "Structure":
        """Return the structure that holds what the numbers among these priors fix; check them."""
        values: dict[str, float] = {}
        for name, prior in priors.items():
            if prior.fixed is None:
                continue
            if self.kinds.is_relative(name):
                raise ValueError(f"{name} cannot be fixed, since a season's factors multiply to 1.")
            at = self.entries_of(name)
            if prior.length not in (1, len(at)):
                raise ValueError(f"{name} takes {len(at)} value(s), not {prior.length}.")
            lowest, bound = np.min(prior.fixed), self.lower_bounds[at[0]]
            may_rest = at[0] >= self.factors.stop  # mu and the coefficients may be 0
            if lowest < bound or (lowest == bound and not may_rest):
                needs = f"{'at least' if may_rest else 'above'} {bound:g}"
                raise ValueError(f"{name} cannot be fixed at {lowest:g}: it must be {needs}.")
            labels = [self.labels[i] for i in at]
            values |= zip(labels, np.resize(prior.fixed, len(at)).tolist(), strict=True)
        return self.holding(values)

    @cached_property
    def display_labels(self) -> list[str]:
        """The labels in the paper's order, and then the laws' further parameters and factors."""
        count, deltas = self.factors.stop, len(self.regressors)
        leading, (mu, *rest) = self.labels[:count], self.labels[count:]
        return [leading[0], mu, *rest[deltas:], *rest[:deltas], *leading[1:]]

    def split(self, theta: Any) -> tuple[Any, Any, Any]:
        """Return the laws' values, mu and the coefficients of parameter vectors."""
        count, mu = self.factors.start, self.factors.stop
        return theta[..., :count], theta[..., mu], theta[..., mu + 1 :]

    def normalized(self, theta: Array) -> Array:
        """Return parameter vectors in which each season's factors multiply to 1."""
        theta = theta.copy()
        for at in (self.positions[name] for name in FACTORS if self.kinds.groups):
            theta[..., at] = np.exp(np.log(theta[..., at]) @ self.kinds.centering)
        return theta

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
        rows = enumerate(self.own_table["source"], start=-len(self.own_table))
        return sum(means[source] * coefficients[..., j] for j, source in rows)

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

    def center_scale(self, radius: Any, h: Any, laws: Any, xp: Any = NUMPY) -> Any:
        """Return the standard deviation of the center, given the day's radius."""
        return radius / xp.sqrt(self.error_moments(laws, xp)[2]) if self.coupled else h

    def log_density(self, center: Any, radius: Any, h: Any, laws: Any, xp: Any = NUMPY) -> Any:
        """Return the joint log density of centers and radii. A day without a move counts 0."""
        still = abs(center) + abs(radius) <= 0
        (first, second), radius = self.law_values(laws), xp.where(still, 1.0, radius)
        scale = self.center_scale(radius, h, laws, xp)
        density = self.center_law.logpdf(xp, center / scale, first) - xp.log(scale)
        density = density + self.radius_law.logpdf(xp, radius / h, second) - xp.log(h)
        return xp.where(still, 0.0, density)

    def pit(self, center: Array, radius: Array, h: Array, laws: Array) -> list[Array]:
        """Return the probability of a smaller center, and of a smaller radius, if there is one."""
        (first, second), radius = self.law_values(laws), np.where(radius > 0, radius, np.nan)
        below = self.radius_law.cdf(radius / h, second)
        eps = center / self.center_scale(radius, h, laws)
        return [self.center_law.cdf(eps, first) + 0 * below, below]

    def draw_days(self, rng: Any, size: Any, laws: Any, xp: Any = NUMPY) -> dict[str, Any]:
        """Draw standardized days: columns that are divided by h."""
        first, second = self.law_values(laws)
        eps = self.center_law.draw(xp, rng, size, first)
        eta = self.radius_law.draw(xp, rng, size, second)
        days = {"center": eps * self.center_scale(eta, 1.0, laws, xp), "radius": eta}
        if shapes := self.shapes or (self.needs.candle and brownian_shapes()):
            days |= shapes.borrow(xp, rng.random(size), days["center"], eta, second[0])
        if self.moving < 1:
            moves = rng.random(size) < self.moving
            days = {name: x if name in self.regressors else x * moves for name, x in days.items()}
        return days

    def by_name(self, theta: Array) -> pd.Series:
        """Label one parameter vector, in the order in which it is shown."""
        return pd.Series(theta, self.labels)[self.display_labels]

    def default_priors(self) -> dict[str, Prior]:
        """Return weak priors. Those of mu and the deltas are in units that the data set."""
        priors = {parameter.name: parameter.prior for parameter in self.law_parameters}
        for name in FACTORS:
            priors |= {f"{name}[{label}]": x for label, x in self.kinds.default_priors().items()}
        priors["mu"] = Prior("HalfNormal", sigma=1)
        for term in self.terms:
            priors[term.name] = Prior("HalfNormal", sigma=term.prior_scale / len(term.lags))
        return priors

    def chosen_priors(
        self, given: Mapping[str, Any] | None, *, checked: bool = True
    ) -> dict[str, Any]:
        """Return a user's priors by ``prior_positions``. A bare factor's name means each event.

        Unless ``checked``, a season's member that data may yet show is let pass.
        """
        given = given or {}
        bare = [name for name in FACTORS if name in given and self.kinds.events]
        chosen = {f"{name}[{event}]": given[name] for name in bare for event in self.kinds.events}
        chosen |= {name: prior for name, prior in given.items() if name not in bare}
        later = [] if checked else [x for x in chosen if self.kinds.may_name(x)]
        if unknown := [name for name in chosen if name not in (*self.prior_positions, *later)]:
            known = ", ".join(self.prior_positions)
            raise ValueError(f"This model has no parameter {unknown[0]!r}. It has: {known}.")
        return chosen

    def check_names(self, given: Collection[str], *, optional: Any = ()) -> None:
        """Raise a ValueError if ``given`` lacks a parameter or names one that is not there."""
        known = ", ".join(self.positions)
        if unknown := [name for name in given if name not in self.positions]:
            raise ValueError(f"This model has no parameter {unknown[0]!r}. It has: {known}.")
        if missing := [name for name in self.positions if name not in (*given, *optional)]:
            raise ValueError(f"{', '.join(missing)} must be given. This model has: {known}.")


@lru_cache(maxsize=256)
def _exact_shocks(sources: tuple[Source, ...]) -> Shocks | None:
    center, radius = np.random.default_rng(0).normal(size=(2, 50))
    shocks = Shocks.measure(sources, {"center": center, "radius": abs(radius)}, 1.0)
    return None if np.any(shocks.remainders) else shocks


def _require_symmetry(name: str) -> None:
    """Refuse a skewed center, for the shocks' moments take E(eps) and E(eps * |eps|) to be 0."""
    law, z = CENTER_LAWS[name], np.array([0.3, 1.0, 2.5])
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
    kinds = Kinds.of(spec.events, spec.seasons)
    found = Structure(chosen, spec.center_dist, spec.radius_dist, spec.anchor, spec.coupled, kinds)
    return found.with_fixed(found.chosen_priors(spec.priors, checked=False))
