"""The two groups from which ArviZ works out how much a posterior owes to its prior."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from intgarch_bayes.arrays import Array, Cube
from intgarch_bayes.bayes import OBSERVED
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.prior import of_lag
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling.families import log_density, supports

_AXES = ("chain", "draw")


def sensitivity_groups(
    spec: Specification, posterior: State, estimate: State, sampled: xr.Dataset
) -> dict[str, xr.Dataset]:
    """Return each parameter's log prior, up to a constant, and each day's log likelihood."""
    joint, _, units = prior_of(spec, estimate, supports(spec.priors))
    coords = {name: sampled[name] for name in _AXES}
    theta = (posterior.theta / units).reshape(sampled.sizes["chain"], -1, len(units))
    densities = {}
    for name, prior in joint.priors.items():
        if prior.fixed is None:
            for lag, i in enumerate(estimate.structure.entries_of(name)):
                label = estimate.structure.labels[i]
                densities[label] = (_AXES, log_density(of_lag(prior, lag), theta[..., i]))
    by_day = _LogLikelihood(replace(posterior, sample=estimate.sample), len(theta))
    days = xr.Variable((*_AXES, "date"), indexing.LazilyIndexedArray(by_day))
    return {
        "log_prior": xr.Dataset(densities, coords),
        "log_likelihood": xr.Dataset({OBSERVED: days}, coords | {"date": estimate.sample.dates}),
    }


class _LogLikelihood(BackendArray):
    """Chains by draws by days. It is large, and so is worked out only once something reads it."""

    def __init__(self, state: State, chains: int) -> None:
        self.state = state
        self.dtype = np.dtype(float)
        self.shape = (chains, len(state.theta) // chains, len(state.sample))

    @cached_property
    def values(self) -> Cube:
        check_size("The log likelihood", int(np.prod(self.shape)), "Use fewer draws or days.")
        found = np.empty((len(self.state.theta), len(self.state.sample)))
        for days, h in self.state.blocks():
            found[:, days] = self.state.log_density(days, h).T
        return found.reshape(self.shape)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Array:
        basic = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, basic, self.values.__getitem__)
