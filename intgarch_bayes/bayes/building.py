"""The PyMC model of a specification for one asset, and what it shares with the hierarchy."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.bayes import OBSERVED
from intgarch_bayes.bayes.marginals import supports
from intgarch_bayes.bayes.observed import ordered_dates
from intgarch_bayes.bayes.ops import Tensors, doubles
from intgarch_bayes.bayes.recursion import ENGINES
from intgarch_bayes.bayes.truncated import add_prior
from intgarch_bayes.bayes.variable import Built, IntGARCHRV, SeriesSettings
from intgarch_bayes.process.factor_likelihood import Loadings
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.specification import Specification, check_choice
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.truncation import prior_of


class _Days(pm.Distribution):
    """``IntGARCH`` on vectors that are ready, which spares the graph their joining by name."""

    rv_type = IntGARCHRV
    rv_op = IntGARCHRV.rv_op

    @classmethod
    def dist(cls, inputs: Tensors, **kwargs: TensorLike) -> TensorVariable:
        return super().dist(inputs, **kwargs)


def build(spec: Specification, estimate: State, engine: str = "kernel") -> pm.Model:
    """Return the model, which stands alone even inside another's context."""
    coords = {"date": estimate.sample.dates, "part": estimate.structure.parts}
    with pm.Model(coords=coords, model=None) as model:
        named = add_prior(*prior_of(spec, estimate, supports(spec.priors)))
        vectors = as_vectors(estimate.structure, named)
        observe(OBSERVED, "date", Built(spec, estimate), vectors, engine)
    return model


def as_vectors(
    structure: Structure, named: Mapping[str, TensorVariable]
) -> dict[str, TensorVariable]:
    """Join the laws' values into one vector, and the region's coefficients into another.

    All that is left, such as ``mu``, keeps its name. Any leading axis of assets stays.
    """
    rest = dict(named)
    laws = [rest.pop(parameter.name) for parameter in structure.law_parameters]
    coefficients = [rest.pop(term.name) for term in _without_outside(structure).terms]
    rest["mu"] = rest["mu"][..., None]
    rest["laws"] = pt.stack(laws, axis=-1)
    rest["coefficients"] = pt.concatenate(coefficients, axis=-1)
    return rest


def observe(
    name: str, date_dim: str, built: Built, vectors: Mapping[str, TensorVariable], engine: str
) -> None:
    """Add one asset's days to the current model, given its parameters as ``as_vectors``."""
    check_choice("engine", engine, ENGINES)
    estimate = built.estimate
    structure = estimate.structure
    sample = estimate.sample
    inputs = [
        pt.constant(len(sample), dtype="int64"),
        doubles(estimate.start[:2]),
        vectors["laws"],
        _mu_by_day(estimate, vectors),
        vectors["coefficients"],
        *_effects_by_day(estimate, vectors),
    ]
    dates = ordered_dates(sample.dates)
    _Days(
        name,
        inputs,
        settings=SeriesSettings(
            _without_outside(structure), engine, structure.anchor, dates, built=built
        ),
        observed=np.column_stack([sample.columns[part] for part in structure.parts]),
        dims=(date_dim, "part"),
    )


def _without_outside(structure: Structure) -> Structure:
    """Return the structure that a variable knows, whose mu and effects hold all the rest."""
    terms = tuple(term for term in structure.terms if term.gives != "columns")
    return replace(structure.without_effects(), terms=terms, saved_shocks=None)


def _mu_by_day(estimate: State, vectors: Mapping[str, TensorVariable]) -> TensorVariable:
    count = len(estimate.structure.regressors)
    if not count:
        return vectors["mu"]
    lagged = design(estimate.structure, estimate.sample.columns, estimate.start)[:count]
    return vectors["mu"] + (vectors["delta"][:, None] * np.array(lagged)).sum(axis=0)


def _effects_by_day(estimate: State, vectors: Mapping[str, TensorVariable]) -> Tensors:
    if not estimate.structure.has_effects:
        return []
    effects = Loadings.of(estimate.structure, estimate.sample, all_days=True).effects(vectors, pt)
    return [effects.range_factor, effects.gap_factor, doubles([0.0])]
