"""Many draws from a truncated prior. PyMC's graph makes them one by one, which takes too long."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from intgarch_bayes.arrays import Matrix, Seed
from intgarch_bayes.bayes import OBSERVED, SAMPLE_DIMS, marginals
from intgarch_bayes.bayes.building import build
from intgarch_bayes.bayes.compat import to_groups
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import prior_of

_BATCH = 50_000
_MOST_BATCHES = 200


def draw_prior(spec: Specification, estimate: State, count: int, random_seed: Seed) -> Matrix:
    """Return parameter vectors, one a row, by rejection."""
    joint, _, units = prior_of(spec, estimate, marginals.supports(spec.priors))
    rng = np.random.default_rng(random_seed)
    variables = []
    for name, position in joint.positions.items():
        prior = joint.priors[name]
        size = (_BATCH, units[position].size)
        if prior.fixed is not None:
            variables.append(pt.as_tensor(np.full(size, prior.fixed)))
        else:
            family = marginals.distribution_of(prior)
            variables.append(family.dist(**marginals.arguments_of(prior), size=size))
    kept = np.empty((0, len(units)))
    for _ in range(_MOST_BATCHES):
        theta = np.hstack(pm.draw(variables, random_seed=rng, mode="FAST_COMPILE"))
        for some in np.array_split(theta, 10):  # the test is dear, so stop once there are enough
            kept = np.vstack([kept, units * some[joint.region.contains(some)]])
            if len(kept) >= count:
                return joint.structure.normalized(kept[:count])
    raise ValueError(
        f"Only {len(kept):,} of {_BATCH * _MOST_BATCHES:,} draws from the priors were in the "
        "stationary region, which is too few to show. Choose priors that lie more within it."
    )


def draw_prior_groups(
    spec: Specification, estimate: State, count: int, random_seed: Seed
) -> dict[str, xr.Dataset]:
    """Return each parameter and the days, as ``pm.sample_prior_predictive`` does for ``build``."""
    rng = np.random.default_rng(random_seed)
    structure = estimate.structure
    theta = draw_prior(spec, estimate, count, rng)[None]
    coords = {"chain": [0], "draw": np.arange(count), "parameter": structure.labels}
    prior = xr.Dataset({"theta": ((*SAMPLE_DIMS, "parameter"), theta)}, coords)
    replicates = pm.sample_posterior_predictive(
        prior,
        model=build(spec, estimate),
        var_names=[OBSERVED, *structure.positions],
        random_seed=rng,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    drawn = to_groups(replicates)["posterior_predictive"]
    return {"prior": drawn[list(structure.positions)], "prior_predictive": drawn[[OBSERVED]]}
