"""A regressor in h: yesterday's VIX, through a mu that varies by day."""

import numpy as np
import pandas as pd
import pymc as pm
from arch.data import vix

import intgarch_bayes as ig


def implied_volatility() -> pd.Series:
    """Return the VIX at each close, as the standard deviation of one day."""
    return vix.load()["vix"].dropna() / 100 / np.sqrt(252)


def build(prices: pd.DataFrame) -> pm.Model:
    """Return the model of S&P 500 prices from 2014 to 2018, the years of arch's VIX."""
    returns = ig.interval_returns(prices, anchor="close")
    yesterday = (
        implied_volatility().reindex(prices.index, method="ffill").shift().loc[returns.index]
    )
    with pm.Model(coords={"date": returns.index}) as model:
        parameters = ig.stationary_prior(
            radius_dist="lognormal",
            k=pm.LogNormal.dist(0, 1),
            radius_sigma=pm.HalfNormal.dist(1),
            alpha=pm.HalfNormal.dist(0.5),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
        )
        base = pm.HalfNormal("base", returns["radius"].mean())
        weight = pm.HalfNormal("vix_weight", 0.5)
        mu = base + weight * pm.Data("vix", yesterday, dims="date")
        days = ig.IntGARCH(
            "returns", mu=mu, **parameters, radius_dist="lognormal", observed=returns, dims="date"
        )
        pm.Deterministic("last_h", ig.IntGARCH.scale(days)[-1])
    return model


if __name__ == "__main__":
    prices = ig.load_sp500().loc["2014-01-03":]
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9)
    fit = ig.from_pymc(idata, model, prices=prices)
    # Tomorrow's value of "vix" is today's close. For the later days, suppose that it stays there.
    today = implied_volatility().asof(prices.index[-1])
    print(fit.summary(), fit.forecast(5, future={"vix": today}), sep="\n\n")
