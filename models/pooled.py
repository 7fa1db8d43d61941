"""Several assets whose dynamics are partially pooled, each weakly stationary."""

import numpy as np
import pandas as pd
import pymc as pm

import intgarch_bayes as ig

POOLED = ["alpha", "beta", "gamma"]


def build(prices: dict[str, pd.DataFrame]) -> pm.Model:
    """Return the model of a price table for each asset. Their dates may differ."""
    returns = {name: ig.interval_returns(table, anchor="close") for name, table in prices.items()}
    with pm.Model(coords={"asset": list(returns)}) as model:
        parameters = ig.stationary_prior(
            dims="asset",
            radius_dist="lognormal",
            k=pm.LogNormal.dist(0, 1),
            radius_sigma=pm.HalfNormal.dist(1),
            alpha=pm.HalfNormal.dist(0.5),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
        )
        # A further factor of the prior draws each coefficient towards its usual value. PyMC leaves
        # potentials out of prior predictive draws, so those show the assets without pooling.
        for name in POOLED:
            usual = pm.Normal(f"log_usual_{name}", np.log(0.2), 1.5)
            spread = pm.LogNormal(f"spread_{name}", np.log(0.25), 0.3)
            pm.Potential(
                f"pooled_{name}", pm.logp(pm.LogNormal.dist(usual, spread), parameters[name])
            )

        mu = pm.HalfNormal("mu", [x["radius"].mean() / 4 for x in returns.values()], dims="asset")
        for i, (name, days) in enumerate(returns.items()):
            own = {parameter: values[i] for parameter, values in parameters.items()}
            ig.IntGARCH(name, mu=mu[i], **own, radius_dist="lognormal", observed=days)
    return model


if __name__ == "__main__":
    from arch.data import nasdaq

    prices = {"S&P 500": ig.load_sp500().loc["2016":], "Nasdaq": nasdaq.load().iloc[-121:]}
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9)
    fits = {name: ig.from_pymc(idata, model, name, prices=prices[name]) for name in prices}
    for name, fit in fits.items():
        print(name, fit.forecast(5), sep="\n")
