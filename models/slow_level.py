"""The candlestick preset around a level that drifts over the years, as a Gaussian process."""

import numpy as np
import pandas as pd
import pymc as pm

import intgarch_bayes as ig

YEAR = 252
LAWS = {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125), "coupled": True}


def build(prices: pd.DataFrame) -> pm.Model:
    """Return the model of a table of opens, highs, lows and closes."""
    days = ig.interval_returns(prices, anchor="close", candle=True)
    with pm.Model(coords={"date": days.index}) as model:
        parameters = ig.stationary_prior(
            **LAWS,
            observed=days,
            k=pm.LogNormal.dist(0.5, 1),
            radius_sigma=pm.HalfNormal.dist(1),
            nu=pm.Gamma.dist(2, 0.1),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
            beta_window=pm.HalfNormal.dist([0.25, 0.25]),
            alpha_close=pm.HalfNormal.dist(0.5),
            beta_wick=pm.HalfNormal.dist(0.5),
        )
        mu = pm.HalfNormal("mu", 1.25 * days["center"].abs().mean())

        years = pm.Data("years", np.arange(len(days)) / YEAR, dims="date")
        size = pm.HalfNormal("size", 0.3)
        length = pm.LogNormal("length", np.log(0.75), 0.3)
        # The approximation holds within L of the middle day, so L leaves room for later days.
        reach = len(days) / YEAR / 2 + 2.5
        covariance = size**2 * pm.gp.cov.Matern52(1, ls=length)
        process = pm.gp.HSGP(m=[int(6 * reach)], L=[reach], cov_func=covariance)
        level = process.prior("level", X=years[:, None], dims="date")
        factor = pm.math.exp(level)
        ig.IntGARCH("returns", mu=mu, **parameters, **LAWS, range_factor=factor, observed=days)
    return model


if __name__ == "__main__":
    prices = ig.load_sp500().loc["2014":]
    preset = ig.IntGARCHModel.candlestick()
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9, random_seed=1)
    fit = ig.from_pymc(idata, model, prices=prices)
    coming = (len(fit.data) + np.arange(22)) / YEAR
    print(fit.summary(), fit.forecast(22, future={"years": coming}, random_seed=1), sep="\n\n")

    for name, fitted in {"slow level": fit, "preset": preset.fit(prices, random_seed=1)}.items():
        print(f"{name}: {next(x.message for x in fitted.check() if x.name == 'memory')}")
    models = {"slow level": build, "preset": preset}
    result = ig.backtest(
        prices, models, start="2018", horizons=(1, 10, 22), refit_every=63, method="bayes"
    )
    print(result.scores())
