"""Bars of random walks, whose true volatility is known."""

import numpy as np
import pandas as pd


def walk(sigma, days=None, seed=0, dates=None):
    sigma = np.full(days, sigma) if days else np.asarray(sigma)
    steps = np.random.default_rng(seed).normal(size=(len(sigma), 100)) * sigma[:, None] / 10
    path = 50 * np.exp(steps.cumsum().reshape(steps.shape))
    path = np.column_stack([np.r_[50, path[:-1, -1]], path])
    bars = {"open": path[:, 0], "high": path.max(1), "low": path.min(1), "close": path[:, -1]}
    return pd.DataFrame(
        bars, pd.bdate_range("2015-01-01", periods=len(sigma)) if dates is None else dates
    )


def flattened(prices, days):
    """Keep only the close of some days."""
    prices = prices.copy()
    for name in ("open", "high", "low"):
        prices.loc[days, name] = prices["close"]
    return prices


def volatility(fit, horizon=1):
    return fit.forecast(horizon, paths=100).summary()["annualized_volatility"].iloc[-1]
