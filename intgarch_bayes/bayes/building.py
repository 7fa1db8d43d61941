"""The PyMC model of a specification."""

import numpy as np
import pymc as pm

from intgarch_bayes.bayes.distribution import IntGARCH
from intgarch_bayes.bayes.starting import pull_inside
from intgarch_bayes.bayes.truncated import JointPrior, add_prior
from intgarch_bayes.data import PARTS
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.prior import FrozenMapping
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State

OBSERVED = "returns"


def prior_of(spec: Specification, estimate: State) -> tuple[JointPrior, Array, Array]:
    """Return the joint prior, a point in its region near an estimate, and each entry's unit."""
    structure, own = estimate.structure, dict(spec.priors or {})
    priors = FrozenMapping(structure.default_priors() | own)
    joint = JointPrior(structure, spec.stationarity, priors)
    units = np.ones(len(structure.labels))
    if "mu" not in own:
        units[structure.positions["mu"]] = estimate.start[0]
    return joint, units * pull_inside(joint.region, estimate.theta[0] / units), units


def build(spec: Specification, estimate: State, engine: str = "kernel") -> pm.Model:
    """Return the model, which stands alone even inside another's context."""
    coords = {"date": estimate.sample.dates, "part": PARTS}
    with pm.Model(coords=coords, model=None) as model:
        IntGARCH(
            OBSERVED,
            **add_prior(*prior_of(spec, estimate)),
            center_dist=spec.center_dist,
            radius_dist=spec.radius_dist,
            window=spec.window,
            start=estimate.start,
            engine=engine,
            observed=estimate.sample.returns,
            dims=tuple(coords),
        )
    return model
