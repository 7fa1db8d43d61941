"""The hierarchy of the candlestick preset by hand, so that each of its priors can be changed.

The coefficients are ``rho * weights / root``, where ``root`` is the square root of the weights' own
second moment. Theirs is then rho squared, so any rho below 1 keeps an asset stationary.
"""

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable

import intgarch_bayes as ig

LAWS = {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125), "coupled": True}
# What each coefficient is expected to be, over gamma.
RATIOS = {"beta": 0.2, "alpha_close": 0.1, "beta_wick": 0.1, "month": 0.07, "half_year": 0.07}


def pooled(name: str, mean: float, sd: float, spread: float) -> TensorVariable:
    """Add a number for each asset, which is normal around a usual value that the assets teach."""
    usual = pm.Normal(f"usual_{name}", mean, sd)
    # A prior that lets the spread come near 0 makes the sampler diverge.
    scale = pm.InverseGamma(f"spread_{name}", 4, 3 * spread)
    return pm.Normal(name, usual, scale, dims="asset")


def build(prices: dict[str, pd.DataFrame]) -> pm.Model:
    """Return the model of a table of prices for each asset. Their dates may differ."""
    with pm.Model(coords={"asset": list(prices)}) as model:
        k = pm.math.exp(pooled("log_k", 0, 0.5, 0.12))
        radius_sigma = pm.math.exp(pooled("log_radius_sigma", np.log(0.4), 0.5, 0.12))
        nu = 3 + pm.math.exp(pooled("log_nu", np.log(10), 1, 0.6))
        rho = pm.math.sigmoid(pooled("logit_rho", 3, 1.5, 0.5))
        long_run = pm.math.exp(pooled("log_long_run", 0, 0.5, 0.25))
        ratios = {
            name: pm.math.exp(pooled(f"log_{name}", np.log(ratio), 1, 0.5))
            for name, ratio in RATIOS.items()
        }

        for i, (asset, table) in enumerate(prices.items()):
            days = ig.interval_returns(table, anchor="close", candle=True)
            laws = LAWS | {"k": k[i], "radius_sigma": radius_sigma[i], "nu": nu[i]}
            weights = {name: ratios[name][i] for name in ("beta", "alpha_close", "beta_wick")}
            weights["beta_window"] = pm.math.stack([ratios["month"][i], ratios["half_year"][i]])
            weights["gamma"] = 1.0
            root = pm.math.sqrt(ig.second_moment(**laws, **weights, observed=days))
            coefficients = {name: rho[i] * weight / root for name, weight in weights.items()}
            # With this mu, h reverts to about long_run times its typical value.
            mu = (1 - rho[i]) * long_run[i] * 1.25 * days["center"].abs().mean()
            ig.IntGARCH(asset, mu=mu, **laws, **coefficients, observed=days)
    return model


if __name__ == "__main__":
    from arch.data import nasdaq

    prices = {"S&P 500": ig.load_sp500().loc["2016":], "Nasdaq": nasdaq.load().iloc[-121:]}
    with build(prices) as model:
        idata = pm.sample(target_accept=0.9)
    fits = {name: ig.from_pymc(idata, model, name, prices=prices[name]) for name in prices}
    for name, fit in fits.items():
        print(name, fit.forecast(5), sep="\n")
