"""The published Int-GARCH(1,1,1), written out."""

import pandas as pd
import pymc as pm

import intgarch_bayes as ig


def build(prices: pd.DataFrame) -> pm.Model:
    """Return the model of a table of highs and lows."""
    returns = ig.interval_returns(prices)
    with pm.Model() as model:
        # Independent priors, truncated together to E(x²) < 1.
        parameters = ig.stationary_prior(
            k=pm.LogNormal.dist(0.5, 1),
            alpha=pm.HalfNormal.dist(0.5),
            beta=pm.HalfNormal.dist(0.5),
            gamma=pm.HalfNormal.dist(1),
        )
        mu = pm.HalfNormal("mu", 1.25 * returns["center"].abs().mean())
        ig.IntGARCH("returns", mu=mu, **parameters, observed=returns, dims="date")
    return model


if __name__ == "__main__":
    with build(ig.load_sp500().loc["2006":"2011"]) as model:
        idata = pm.sample(target_accept=0.9)
    fit = ig.from_pymc(idata, model)
    print(fit.summary(), fit.forecast(5), sep="\n\n")
