"""The parameter vector: the names, places, bounds and priors of its entries."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from intgarch_bayes.data import CANDLE, PARTS, Needs
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.kinds import FACTORS, NO_KINDS, Kinds
from intgarch_bayes.process.laws.base import Law, LawParameter
from intgarch_bayes.process.laws.register import CENTER_LAWS, RADIUS_LAWS
from intgarch_bayes.process.prior import FrozenMapping, Prior
from intgarch_bayes.process.terms import Term

_NOTHING_FIXED: Mapping[str, float] = FrozenMapping({})


@dataclass(frozen=True)
class Parameters:
    """The layout of the vector that some terms, laws and kinds of day call for.

    It holds the laws' values, any range factors and gap factors, mu, and the coefficients.
    """

    terms: tuple[Term, ...]
    center_dist: str
    radius_dist: str
    anchor: str
    coupled: bool = False
    kinds: Kinds = NO_KINDS
    fixing: Mapping[str, float] = _NOTHING_FIXED  # the values of fixed entries, by label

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
    def center_law(self) -> Law:
        return CENTER_LAWS[self.center_dist]

    @property
    def radius_law(self) -> Law:
        return RADIUS_LAWS[self.radius_dist]

    @cached_property
    def law_parameters(self) -> tuple[LawParameter, ...]:
        return self.radius_law.parameters + self.center_law.parameters

    @cached_property
    def guess(self) -> Array:
        """Usual values of the laws' parameters."""
        return np.array([parameter.guess for parameter in self.law_parameters])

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
    def labels(self) -> list[str]:
        """The name of each entry of the vector."""
        entries = {name: [f"{name}[{x}]" for x in axis[1]] for name, axis in self.axes.items()}
        return [label for name in self.positions for label in entries.get(name, [name])]

    @cached_property
    def display_labels(self) -> list[str]:
        """The labels in the paper's order, and then the laws' further parameters and factors."""
        count, deltas = self.factors.stop, len(self.regressors)
        leading, (mu, *rest) = self.labels[:count], self.labels[count:]
        return [leading[0], mu, *rest[deltas:], *rest[:deltas], *leading[1:]]

    @cached_property
    def lower_bounds(self) -> Array:
        laws = [parameter.lower for parameter in self.law_parameters]
        return np.concatenate([laws, np.zeros(len(self.labels) - len(laws))])

    def split(self, theta: Any) -> tuple[Any, Any, Any]:
        """Return the laws' values, mu and the coefficients of parameter vectors."""
        count, mu = self.factors.start, self.factors.stop
        return theta[..., :count], theta[..., mu], theta[..., mu + 1 :]

    def law_values(self, laws: Any) -> tuple[list[Any], list[Any]]:
        """Return the center's and the radius's values, from the last axis of ``laws``."""
        values = [laws[..., i] for i in range(len(self.law_parameters))]
        count = len(self.radius_law.parameters)
        return values[count:], values[:count]

    def normalized(self, theta: Array) -> Array:
        """Return parameter vectors in which each season's factors multiply to 1."""
        theta = theta.copy()
        for at in (self.positions[name] for name in FACTORS if self.kinds.groups):
            theta[..., at] = np.exp(np.log(theta[..., at]) @ self.kinds.centering)
        return theta

    def by_name(self, theta: Array) -> pd.Series:
        """Label one parameter vector, in the order in which it is shown."""
        return pd.Series(theta, self.labels)[self.display_labels]

    def check_names(self, given: Collection[str], *, optional: Any = ()) -> None:
        """Raise a ValueError if ``given`` lacks a parameter or names one that is not there."""
        _refuse_unknown(given, self.positions)
        if missing := [name for name in self.positions if name not in (*given, *optional)]:
            known = ", ".join(self.positions)
            raise ValueError(f"{', '.join(missing)} must be given. This model has: {known}.")

    @cached_property
    def prior_positions(self) -> dict[str, int | slice]:
        """Where the entries of each prior lie in the vector. Each factor has its own prior."""
        items = list(self.positions.items())
        factors = [(label, i) for i, label in enumerate(self.labels)][self.factors]
        return dict(items[: self.factors.start] + factors + items[-len(self.terms) - 1 :])

    def entries_of(self, name: str) -> list[int]:
        """Return the entries of the vector that the prior of this name is for."""
        return np.atleast_1d(np.arange(len(self.labels))[self.prior_positions[name]]).tolist()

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
        due = [name for name in chosen if checked or not self.kinds.may_name(name)]
        _refuse_unknown(due, self.prior_positions)
        return chosen

    @cached_property
    def fixed(self) -> Array:
        """The value at which each entry of the vector is held, or NaN if it is estimated."""
        return np.array([self.fixing.get(label, np.nan) for label in self.labels])

    def holding(self, values: Mapping[str, float]) -> Self:
        """Return the structure in which these entries, by label, are fixed as well."""
        return replace(self, fixing=FrozenMapping({**self.fixing, **values})) if values else self

    def with_fixed(self, priors: Mapping[str, Prior]) -> Self:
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


def _refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in given if name not in known]:
        raise ValueError(f"This model has no parameter {unknown[0]!r}. It has: {', '.join(known)}.")
