"""Hand-written models with made-up posteriors, which spare the tests a sampler."""

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_idata

CHAINS = 2
DRAWS = 40
MODE = "FAST_COMPILE"
# The graph as it was written. Rewriting one takes longer than a few evaluations.
AS_WRITTEN = pytensor.compile.Mode(linker="py", optimizer=None)
QUICK = {"compile_kwargs": {"mode": MODE}, "progressbar": False, "random_seed": 0}
FIXED = {"k": 1.1, "alpha": [0.05], "gamma": [0.35, 0.1], "alpha_fall": [0.1], "beta_window": [0.1]}


def scattered(draws=DRAWS, **centers):
    """Return a posterior whose draws lie within a tenth of these values."""
    rng = np.random.default_rng(0)
    variables = {}
    for name, center in centers.items():
        dims = ["chain", "draw", *(f"{name}_dim_{i}" for i in range(np.ndim(center)))]
        variables[name] = dims, center * rng.uniform(0.9, 1.1, (CHAINS, draws, *np.shape(center)))
    coords = {"chain": range(CHAINS), "draw": range(draws)}
    return to_idata({"posterior": xr.Dataset(variables, coords)})


def prior_as_posterior(model, draws=10, near_middle=False):
    """Return a hierarchy's prior draws, or draws around its prior's middle, as two chains."""
    if near_middle:
        model = pm.do(model, {"usual": model.initial_point()["usual"]})
    variables = [*model.free_RVs, *model.deterministics]
    drawn = pm.draw(variables, CHAINS * draws, random_seed=0, mode=MODE)
    posterior = xr.Dataset(coords={"chain": range(CHAINS), "draw": range(draws)})
    for variable, values in zip(variables, drawn, strict=True):
        dims = model.named_vars_to_dims[variable.name]
        by_chain = values.reshape(CHAINS, draws, *values.shape[1:])
        posterior[variable.name] = ("chain", "draw", *dims), by_chain
        posterior = posterior.assign_coords({dim: list(model.coords[dim]) for dim in dims})
    return to_idata({"posterior": posterior})


def draws_of(idata, name):
    values = idata.posterior[name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def model_with(mu, observed, **options):
    """Return a model and its posterior. ``mu`` is a function of a scalar and of a pair."""
    with pm.Model() as model:
        a = pm.HalfNormal("a")
        pair = pm.HalfNormal("pair", shape=2)
        beta = pm.math.exp(pm.Normal("log_beta"))
        ig.IntGARCH("r", mu=mu(a, pair), beta=beta, **FIXED, window=9, observed=observed, **options)
    return scattered(a=0.001, pair=np.array([0.002, 0.0005]), log_beta=-1.5), model
