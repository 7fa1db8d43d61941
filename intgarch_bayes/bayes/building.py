"""The PyMC model of a specification."""

from typing import Any, NamedTuple

import numpy as np
import pymc as pm

from intgarch_bayes.bayes.distribution import IntGARCH
from intgarch_bayes.bayes.starting import pull_inside
from intgarch_bayes.bayes.truncated import JointPrior, add_prior
from intgarch_bayes.data.returns import PARTS, Sample
from intgarch_bayes.process.prior import FrozenMapping
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe

OBSERVED = "returns"


class Inputs(NamedTuple):
    """All that a model takes from the data."""

    returns: Any
    start: Any
    guess: Any
    units: Any


def joint_prior(spec: Specification) -> JointPrior:
    """Return the default priors, with the user's in their place."""
    structure = describe(spec)
    priors = structure.default_priors() | dict(spec.priors or {})
    return JointPrior(structure, spec.stationarity, FrozenMapping(priors))


def model_inputs(spec: Specification, returns: Any, start: Any, estimate: Any) -> Inputs:
    """Return the inputs for a sample, with a guess near an estimate."""
    units = np.ones(len(estimate))
    if "mu" not in (spec.priors or {}):
        units[describe(spec).positions["mu"]] = start[0]
    guess = units * pull_inside(joint_prior(spec).region, estimate / units)
    return Inputs(returns, start, guess, units)


def build(spec: Specification, inputs: Inputs, sample: Sample, engine: str = "kernel") -> pm.Model:
    """Return the model, which stands alone even inside another's context."""
    coords = {"date": sample.dates, "part": PARTS}
    with pm.Model(coords=coords, model=None) as model:
        IntGARCH(
            OBSERVED,
            **add_prior(joint_prior(spec), inputs.guess, inputs.units),
            center_dist=spec.center_dist,
            radius_dist=spec.radius_dist,
            window=spec.window,
            start=inputs.start,
            engine=engine,
            observed=inputs.returns,
            dims=tuple(coords),
        )
    return model
