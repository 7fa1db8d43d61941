"""The PyMC model of a specification."""

import inspect

import numpy as np
import pymc as pm

from intgarch_bayes.bayes import OBSERVED
from intgarch_bayes.bayes.distribution import IntGARCH
from intgarch_bayes.bayes.marginals import supports
from intgarch_bayes.bayes.parameters import window_options
from intgarch_bayes.bayes.truncated import add_prior
from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.recursion import design
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import prior_of


def _options(spec: Specification) -> dict[str, object]:
    """Return the options that the names and lengths of the parameters do not tell IntGARCH."""
    taken = [*inspect.signature(IntGARCH.dist).parameters, *window_options()]
    return {name: value for name, value in vars(spec).items() if name in taken}


def build(spec: Specification, estimate: State, engine: str = "kernel") -> pm.Model:
    """Return the model, which stands alone even inside another's context."""
    structure, sample = estimate.structure, estimate.sample
    coords = {"date": sample.dates, "part": structure.parts}
    with pm.Model(coords=coords, model=None) as model:
        parameters = add_prior(*prior_of(spec, estimate, supports(spec.priors)))
        if count := len(structure.regressors):
            lagged = np.array(design(structure, sample.columns, estimate.start)[:count])
            parameters["mu"] += (parameters.pop("delta")[:, None] * lagged).sum(axis=0)
        for name in FACTORS if structure.kinds else ():  # by day: the product over its kinds
            parameters[name] = pm.math.exp(estimate.marks @ pm.math.log(parameters[name]))
        IntGARCH(
            OBSERVED,
            **parameters,
            **_options(spec),
            start=estimate.start[:2],
            engine=engine,
            _like=structure,
            observed=np.column_stack([sample.columns[part] for part in structure.parts]),
            dims=tuple(coords),
        )
    return model
