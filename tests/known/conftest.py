"""The S&P 500 beside the VIX, and fits of own models whose posterior is written by hand."""

import numpy as np
import pytest
import xarray as xr
from arch.data import vix

import intgarch_bayes as ig

LEVELED = ig.IntGARCHModel.candlestick(scaled_by="VIX")


@pytest.fixture(scope="session")
def with_vix(sp500):
    return sp500.loc["2014-01-03":, ["open", "high", "low", "close"]].join(vix.load())


@pytest.fixture(scope="session")
def leveled(with_vix):
    return LEVELED.fit_mle(with_vix)


def own_fit(prices, terms, posterior):
    """Return the fit of a model with these arguments of ``IntGARCH``: ``terms(pm)``.

    ``posterior`` holds the one value of each variable that they are made of.
    """
    import pymc as pm

    from intgarch_bayes.bayes.compat import to_idata

    with pm.Model() as model:
        days = ig.interval_returns(prices, "close")
        ig.IntGARCH("r", radius_dist="lognormal", **terms(pm), observed=days)
    variables = {name: (("chain", "draw"), np.full((1, 4), x)) for name, x in posterior.items()}
    draws = xr.Dataset(variables, {"chain": [0], "draw": range(4)})
    return ig.from_pymc(to_idata({"posterior": draws}), model, prices=prices)
