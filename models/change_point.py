"""The calibrated preset with a change point: from an unknown day on, all moves are larger."""

import numpy as np
import pandas as pd
import pymc as pm

import intgarch_bayes as ig

LAWS = {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125)}


def build(prices: pd.DataFrame) -> pm.Model:
    """Return the model of a table of highs, lows and closes."""
    days = ig.interval_returns(prices, anchor="close")
    with pm.Model(coords={"date": days.index}) as model:
        parameters = ig.stationary_prior(
            **LAWS,
            k=pm.LogNormal.dist(0.5, 1),
            radius_sigma=pm.HalfNormal.dist(1),
            nu=pm.Gamma.dist(2, 0.1),
            alpha=pm.HalfNormal.dist(0.5),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
            alpha_fall=pm.HalfNormal.dist(0.5),
            beta_window=pm.HalfNormal.dist([0.25, 0.25]),
        )
        mu = pm.HalfNormal("mu", 1.25 * days["center"].abs().mean())

        # A step that takes a few weeks has a gradient by its date, which a sharp one lacks. The
        # posterior has a peak at every crisis, so the prior says which one is meant.
        day = pm.Data("day", np.arange(len(days)), dims="date")
        change = pm.Normal("change", days.index.searchsorted("2018-01-01"), 30)
        factor = pm.math.exp(pm.Normal("jump", 0, 0.75) * pm.math.sigmoid((day - change) / 5))
        ig.IntGARCH("returns", mu=mu, **parameters, **LAWS, range_factor=factor, observed=days)
    return model


if __name__ == "__main__":
    prices = ig.load_sp500().loc["2017":]
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9, random_seed=1)
    fit = ig.from_pymc(idata, model, prices=prices)
    coming = len(fit.data) + np.arange(10)
    print(fit.summary(), fit.forecast(10, future={"day": coming}, random_seed=1), sep="\n\n")

    models = {"change point": build, "preset": ig.IntGARCHModel.calibrated()}
    result = ig.backtest(
        prices, models, start="2018-07", horizons=(1, 10), refit_every=63, method="bayes"
    )
    print(result.scores())
