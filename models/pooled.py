"""Several assets whose dynamics are partially pooled, each weakly stationary."""

import pandas as pd
import pymc as pm

import intgarch_bayes as ig

TERMS = ["alpha", "beta", "gamma"]


def build(prices: dict[str, pd.DataFrame]) -> pm.Model:
    """Return the model of a price table for each asset. Their dates may differ."""
    returns = {name: ig.interval_returns(table, anchor="close") for name, table in prices.items()}
    with pm.Model(coords={"asset": list(returns), "term": TERMS}) as model:
        # Pooled: the mix of the three terms, and the fraction of the way to the boundary.
        usual_mix = pm.ZeroSumNormal("usual_mix", 2, dims="term")
        mix = pm.math.exp(usual_mix + pm.ZeroSumNormal("own_mix", 0.3, dims=("asset", "term")))
        usual_reach = pm.Normal("usual_reach", 2, 1.5)
        reach = pm.LogitNormal("reach", usual_reach, 0.5, dims="asset")

        k = pm.LogNormal("k", 0, 1, dims="asset")
        sigma = pm.HalfNormal("radius_sigma", 1, dims="asset")
        law = {"radius_dist": "lognormal", "k": k, "radius_sigma": sigma}
        squared = ig.second_moment(**law, **{term: mix[:, i, None] for i, term in enumerate(TERMS)})
        scaled = mix * (reach / pm.math.sqrt(squared))[:, None]
        coefficients = pm.Deterministic("coefficients", scaled, dims=("asset", "term"))

        mu = pm.HalfNormal("mu", [x["radius"].mean() / 4 for x in returns.values()], dims="asset")
        for i, (name, days) in enumerate(returns.items()):
            own = {term: coefficients[i, j] for j, term in enumerate(TERMS)}
            own |= {"k": k[i], "mu": mu[i], "radius_sigma": sigma[i]}
            ig.IntGARCH(name, **own, radius_dist="lognormal", observed=days)
    return model


if __name__ == "__main__":
    from arch.data import nasdaq

    with build({"S&P 500": ig.load_sp500().loc["2016":], "Nasdaq": nasdaq.load().loc["2016":]}):
        idata = pm.sample(target_accept=0.9)
    print(pm.stats.summary(idata, var_names=["coefficients", "reach"]))
