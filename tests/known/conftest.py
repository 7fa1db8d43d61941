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
    """Return the fit of a calibrated model whose mu and effects are ``terms(pm, days)``.

    ``posterior`` holds the one value of each variable, or its values by day.
    """
    import pymc as pm

    from intgarch_bayes.bayes.compat import to_idata

    days = ig.interval_returns(prices, "close")
    with pm.Model() as model:
        ig.IntGARCH("r", **LAWS, beta=pm.HalfNormal("beta"), **terms(pm, days), observed=days)
    variables = {}
    for name, value in ({"beta": BETA} | posterior).items():
        dims = ("chain", "draw", *[f"{name}_day"] * np.ndim(value))
        variables[name] = (dims, np.broadcast_to(value, (1, 4, *np.shape(value))))
    draws = xr.Dataset(variables, {"chain": [0], "draw": range(4)})
    return ig.from_pymc(to_idata({"posterior": draws}), model, prices=prices)


BETA = 0.3
LAWS = {"k": 1.1, "radius_sigma": 0.4, "radius_dist": "lognormal", "alpha": 0.03, "gamma": 0.55}
