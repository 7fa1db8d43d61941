"""Hand-written models with made-up posteriors, which spare the tests a sampler."""

import numpy as np
import pymc as pm
import xarray as xr

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_idata

CHAINS, DRAWS = 2, 40
QUICK = {"compile_kwargs": {"mode": "FAST_COMPILE"}, "progressbar": False, "random_seed": 0}
FIXED = {"k": 1.1, "alpha": [0.05], "gamma": [0.35, 0.1], "alpha_fall": [0.1], "beta_window": [0.1]}


def scattered(draws=DRAWS, **centers):
    """Return a posterior whose draws lie within a tenth of these values."""
    rng, variables = np.random.default_rng(0), {}
    for name, center in centers.items():
        dims = ["chain", "draw", *(f"{name}_dim_{i}" for i in range(np.ndim(center)))]
        variables[name] = dims, center * rng.uniform(0.9, 1.1, (CHAINS, draws, *np.shape(center)))
    coords = {"chain": range(CHAINS), "draw": range(draws)}
    return to_idata({"posterior": xr.Dataset(variables, coords)})


def draws_of(idata, name):
    values = idata.posterior[name].to_numpy()
    return values.reshape(-1, *values.shape[2:])


def model_with(mu, observed, **options):
    """Return a model and its posterior. ``mu`` is a function of a scalar and of a pair."""
    with pm.Model() as model:
        a, pair = pm.HalfNormal("a"), pm.HalfNormal("pair", shape=2)
        beta = pm.math.exp(pm.Normal("log_beta"))
        ig.IntGARCH("r", mu=mu(a, pair), beta=beta, **FIXED, window=9, observed=observed, **options)
    return scattered(a=0.001, pair=np.array([0.002, 0.0005]), log_beta=-1.5), model
