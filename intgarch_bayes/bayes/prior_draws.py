"""Many draws from a truncated prior. PyMC's graph makes them one by one, which takes too long."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from intgarch_bayes.bayes import marginals
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import prior_of

_BATCH, _MOST_BATCHES = 50_000, 200


def draw_prior(spec: Specification, estimate: State, count: int, random_seed: Any) -> Array:
    """Return parameter vectors, one a row, by rejection."""
    joint, _, units = prior_of(spec, estimate, marginals.supports(spec.priors))
    region, rng, variables = joint.region, np.random.default_rng(random_seed), []
    for name, position in joint.positions.items():
        prior, size = joint.priors[name], (_BATCH, units[position].size)
        if prior.fixed is not None:
            variables.append(pt.as_tensor(np.full(size, prior.fixed)))
            continue
        family = marginals.distribution_of(prior)
        variables.append(family.dist(**marginals.arguments_of(prior), size=size))
    kept = np.empty((0, len(units)))
    for _ in range(_MOST_BATCHES):
        theta = np.hstack(pm.draw(variables, random_seed=rng, mode="FAST_COMPILE"))
        for some in np.array_split(theta, 10):  # the test is dear, so stop once there are enough
            if len(kept := np.vstack([kept, units * some[region.contains(some)]])) >= count:
                return joint.structure.normalized(kept[:count])
    raise ValueError(
        f"Only {len(kept):,} of {_BATCH * _MOST_BATCHES:,} draws from the priors were in the "
        "stationary region, which is too few to show. Choose priors that lie more within it."
    )
