"""The parameter vector: the names, places, bounds and priors of its entries."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Vector
from intgarch_bayes.data import CANDLE, PARTS, Needs
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.kinds import FACTORS, NO_KINDS, Kinds
from intgarch_bayes.process.laws.base import NUMPY, Law, LawParameter, Namespace, Operand
from intgarch_bayes.process.laws.register import CENTER_LAWS, RADIUS_LAWS
from intgarch_bayes.process.level import ELASTICITY, ELASTICITY_PRIOR, Level
from intgarch_bayes.process.prior import FrozenMapping, Prior
from intgarch_bayes.process.terms import Lag, Term

# A prior, or what stands for one: a user's value, or its support.
Given = TypeVar("Given")
_NOTHING_FIXED: Mapping[str, float] = FrozenMapping({})


@dataclass(frozen=True)
class Parameters:
    """The layout of the vector that a model calls for.

    It holds the laws' values, the effects' parameters, mu, and the coefficients. The effects'
    parameters are any elasticity, range factors and gap factors.
    """

    terms: tuple[Term, ...]
    center_dist: str
    radius_dist: str
    anchor: str
    coupled: bool = False
    kinds: Kinds = NO_KINDS
    level: Level | None = None
    fixing: Mapping[str, float] = _NOTHING_FIXED  # the values of fixed entries, by label

    @cached_property
    def needs(self) -> Needs:
        """What the model reads from a table."""
        candle = [name for name in CANDLE if any(name in term.reads for term in self.terms)]
        names = [
            name for term in self.terms if term.gives == "columns" for name in map(str, term.lags)
        ]
        levels = (self.level.column,) if self.level else ()
        return Needs(self.anchor, tuple(candle), tuple(names), self.kinds.events, levels)

    @property
    def has_effects(self) -> bool:
        """Whether any parameter sets real days apart from ordinary ones."""
        return bool(self.kinds or self.level)

    @property
    def has_lasting_effects(self) -> bool:
        """Whether effects carry the slow part of volatility, which h otherwise would."""
        return self.level is not None

    def seen_in(self, sample: Sample) -> Self:
        """Return the layout with what the fitted days settle: seasons' members, a level's mean."""
        if not self.has_effects:
            return self
        kinds = self.kinds.seen_in(sample) if self.kinds else self.kinds
        level = self.level.seen_in(sample) if self.level else None
        return replace(self, kinds=kinds, level=level)

    def joined_with(self, others: Sequence["Parameters"]) -> Self:
        """Return the layout that also has the parameters of other fits of the same model."""
        members = self.kinds.labels + [label for other in others for label in other.kinds.labels]
        return replace(self, kinds=self.kinds.with_labels(dict.fromkeys(members)))

    @cached_property
    def parts(self) -> list[str]:
        """The columns of a day, apart from regressors."""
        return PARTS + CANDLE if self.needs.candle else list(PARTS)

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
    def guess(self) -> Vector:
        """Usual values of the laws' parameters."""
        return np.array([parameter.guess for parameter in self.law_parameters])

    @cached_property
    def elasticities(self) -> slice:
        """Where the level's elasticity lies in the vector. Without a level, the slice is empty."""
        first = len(self.law_parameters)
        return slice(first, first + len(self.needs.levels))

    @cached_property
    def factors(self) -> slice:
        """Where the range factors and the gap factors lie in the vector."""
        first = self.elasticities.stop
        return slice(first, first + len(FACTORS) * len(self.kinds.labels))

    @cached_property
    def effect_entries(self) -> slice:
        """Where all the effects' parameters lie in the vector."""
        return slice(self.elasticities.start, self.factors.stop)

    @cached_property
    def effect_names(self) -> list[str]:
        """The names of the effects' parameters."""
        terms = [term.name for term in self.terms]
        return [name for name in self.axes if name not in terms]

    @property
    def mu_entry(self) -> int:
        """Where mu lies in the vector. The coefficients follow it."""
        return self.factors.stop

    @cached_property
    def relative_groups(self) -> list[tuple[str, Indices]]:
        """The name and the entries of each set of factors that multiply to 1."""
        entries = np.arange(len(self.labels))
        return [
            (name, entries[self.positions[name]][group])
            for group in self.kinds.groups
            for name in FACTORS
        ]

    @cached_property
    def axes(self) -> dict[str, tuple[str, Sequence[Lag]]]:
        """For each parameter that is a vector, the name of its axis and the labels along it."""
        axes: dict[str, tuple[str, Sequence[Lag]]] = {}
        if self.level:
            axes[ELASTICITY] = ("scaled_by", [self.level.column])
        if self.kinds:
            axes |= dict.fromkeys(FACTORS, ("kind", self.kinds.labels))
        return axes | {term.name: (term.dim, term.lags) for term in self.terms}

    @cached_property
    def positions(self) -> dict[str, int | slice]:
        """Where each named parameter lies in the vector."""
        terms = [term.name for term in self.terms]
        laws = [parameter.name for parameter in self.law_parameters]
        positions: dict[str, int | slice] = {}
        first = 0
        for name in [*laws, *self.effect_names, "mu", *terms]:
            if name in self.axes:
                count = len(self.axes[name][1])
                positions[name] = slice(first, first + count)
                first += count
            else:
                positions[name] = first
                first += 1
        return positions

    @cached_property
    def labels(self) -> list[str]:
        """The name of each entry of the vector."""
        entries = {name: [f"{name}[{x}]" for x in axis[1]] for name, axis in self.axes.items()}
        return [label for name in self.positions for label in entries.get(name, [name])]

    @cached_property
    def display_labels(self) -> list[str]:
        """The labels in the paper's order, and then the laws' further parameters and effects."""
        k, *further = self.labels[: self.mu_entry]
        coefficients = self.labels[self.mu_entry + 1 :]
        deltas = len(self.regressors)
        return [k, "mu", *coefficients[deltas:], *coefficients[:deltas], *further]

    @cached_property
    def lower_bounds(self) -> Vector:
        """The least value of each entry. An elasticity has none."""
        bounds = np.zeros(len(self.labels))
        bounds[: len(self.law_parameters)] = [x.lower for x in self.law_parameters]
        bounds[self.elasticities] = -np.inf
        return bounds

    def split(self, theta: Operand) -> tuple[Operand, Operand, Operand]:
        """Return the laws' values, mu and the coefficients of parameter vectors."""
        laws = theta[..., : len(self.law_parameters)]
        return laws, theta[..., self.mu_entry], theta[..., self.mu_entry + 1 :]

    def law_values(self, laws: Operand) -> tuple[list[Operand], list[Operand]]:
        """Return the center's and the radius's values, from the last axis of ``laws``."""
        values = [laws[..., i] for i in range(len(self.law_parameters))]
        count = len(self.radius_law.parameters)
        return values[count:], values[:count]

    def normalized(self, theta: Array) -> Array:
        """Return parameter vectors in which each season's factors multiply to 1."""
        theta = theta.copy()
        for name in self.effect_names:
            at = self.positions[name]
            theta[..., at] = self.normalized_effect(name, theta[..., at])
        return theta

    def normalized_effect(self, name: str, values: Operand, xp: Namespace = NUMPY) -> Operand:
        """Do as ``normalized`` for one of the effects' parameters, as an array or a tensor."""
        if name not in FACTORS or not self.kinds.groups:
            return values
        return xp.exp(xp.log(values) @ self.kinds.centering)

    def by_name(self, theta: Vector) -> pd.Series:
        """Label one parameter vector, in the order in which it is shown."""
        return pd.Series(theta, self.labels)[self.display_labels]

    def check_names(self, given: Collection[str], *, optional: Collection[str] = ()) -> None:
        """Raise a ValueError if ``given`` lacks a parameter or names one that is not there."""
        _refuse_unknown(given, self.positions)
        missing = [name for name in self.positions if name not in (*given, *optional)]
        if missing:
            known = ", ".join(self.positions)
            raise ValueError(f"{', '.join(missing)} must be given. This model has: {known}.")

    @cached_property
    def prior_positions(self) -> dict[str, int | slice]:
        """Where the entries of each prior lie in the vector. Each effect has its own prior."""
        positions: dict[str, int | slice] = {}
        for name, at in self.positions.items():
            if isinstance(at, slice) and name in self.effect_names:
                positions |= {self.labels[i]: i for i in range(at.start, at.stop)}
            else:
                positions[name] = at
        return positions

    def entries_of(self, name: str) -> list[int]:
        """Return the entries of the vector that the prior of this name is for."""
        return np.atleast_1d(np.arange(len(self.labels))[self.prior_positions[name]]).tolist()

    def default_priors(self) -> dict[str, Prior]:
        """Return weak priors. Those of mu and the deltas are in units that the data set."""
        priors = {parameter.name: parameter.prior for parameter in self.law_parameters}
        if self.level:
            priors[self.level.label] = ELASTICITY_PRIOR
        for name in FACTORS:
            priors |= {f"{name}[{label}]": x for label, x in self.kinds.default_priors().items()}
        priors["mu"] = Prior("HalfNormal", sigma=1)
        for term in self.terms:
            priors[term.name] = Prior("HalfNormal", sigma=term.prior_scale / len(term.lags))
        return priors

    def chosen_priors(
        self, given: Mapping[str, Given] | None, *, checked: bool = True
    ) -> dict[str, Given]:
        """Return a user's priors by ``prior_positions``.

        A factor's bare name means each event, and ``elasticity`` that of the level.
        Unless ``checked``, a season's member that data may yet show is let pass.
        """
        given = given or {}
        members = dict.fromkeys(FACTORS, self.kinds.events) | {ELASTICITY: self.needs.levels}
        bare = [name for name in members if name in given and members[name]]
        chosen = {f"{name}[{member}]": given[name] for name in bare for member in members[name]}
        chosen |= {name: prior for name, prior in given.items() if name not in bare}
        due = [name for name in chosen if checked or not self.kinds.may_name(name)]
        _refuse_unknown(due, self.prior_positions)
        return chosen

    @cached_property
    def fixed(self) -> Vector:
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
            lowest = np.min(prior.fixed)
            bound = self.lower_bounds[at[0]]
            may_rest = at[0] >= self.mu_entry  # mu and the coefficients may be 0
            if lowest < bound or (lowest == bound and not may_rest):
                needs = f"{'at least' if may_rest else 'above'} {bound:g}"
                raise ValueError(f"{name} cannot be fixed at {lowest:g}: it must be {needs}.")
            labels = [self.labels[i] for i in at]
            values |= zip(labels, np.resize(prior.fixed, len(at)).tolist(), strict=True)
        return self.holding(values)


def _refuse_unknown(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise ValueError(f"This model has no parameter {name!r}. It has: {', '.join(known)}.")
