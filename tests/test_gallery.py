import numpy as np
import pymc as pm
import pytest
from arch.data import nasdaq

import intgarch_bayes as ig
from models import pooled, published, vix


def sample(model):
    options = {"nuts_sampler": "pymc", "target_accept": 0.9, "compute_convergence_checks": False}
    with model:
        idata = pm.sample(300, tune=400, chains=1, random_seed=0, progressbar=False, **options)
    assert idata.sample_stats["diverging"].mean() < 0.02
    return idata.posterior


def test_the_published_model_is_the_default_one(prices, posterior):
    draws = sample(published.build(prices))
    for name in ("k", "mu", "alpha", "beta", "gamma"):
        expected = posterior.idata.posterior[name]
        assert abs(draws[name].mean() - expected.mean()) < 0.5 * expected.std()


def test_the_vix_helps(sp500):
    draws = sample(vix.build(sp500["2014-01-03":]))
    assert draws["vix_weight"].quantile(0.01) > 0.05
    assert draws["second_moment"].max() < 1


def test_pooled_assets_are_stationary_and_near_their_own_fits(sp500):
    prices = {"sp500": sp500["2016":], "nasdaq": nasdaq.load()["2016":]}
    draws = sample(pooled.build(prices))
    model = ig.IntGARCHModel(anchor="close", radius_dist="lognormal")
    for name, table in prices.items():
        own = draws.sel(asset=name, chain=0)
        alone = model.fit_mle(table).params[["alpha[1]", "beta[1]", "gamma[1]"]]
        np.testing.assert_allclose(own["coefficients"].mean("draw"), alone, atol=0.08)
        last = own.isel(draw=-1)
        values = dict(zip(pooled.TERMS, last["coefficients"].to_numpy(), strict=True))
        process = model.process(
            **values, **{x: float(last[x]) for x in ("k", "mu", "radius_sigma")}
        )
        assert process.moments().second_moment == pytest.approx(float(last["reach"]) ** 2)
