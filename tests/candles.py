"""The candlestick model as plain loops over prices and scipy.stats, apart from the package."""

import numpy as np
import pandas as pd
from scipy import stats

C = np.sqrt(2 / np.pi)
VALUES = {"k": 0.95, "mu": 0.0004, "beta": [0.15], "gamma": [0.5], "beta_window": [0.1, 0.05]}
VALUES |= {"alpha_close": [0.12], "beta_wick": [0.08], "radius_sigma": 0.4, "nu": 12.0}


def days_of(prices):
    logs = np.log(prices[["open", "high", "low", "close"]])
    moves = logs.sub(logs.close.shift(), axis=0).iloc[1:]
    return moves.assign(center=(moves.high + moves.low) / 2, radius=(moves.high - moves.low) / 2)


def scales(params, prices):
    """Return h for each day and the next."""
    days = days_of(prices)
    regressors = [name[6:-1] for name in params.index if name.startswith("delta")]
    x = prices[regressors].iloc[1:]
    h, radii = days.center.abs().mean() / C, [days.radius.mean()] * 125
    fall, wick, last, path = 0.0, 2 * radii[0], x.mean(), []
    for t in range(len(days) + 1):
        h = params["mu"] + params["gamma[1]"] * h + params["beta[1]"] * radii[-1]
        h += sum(params[f"beta_window[{n}]"] * np.mean(radii[-n:]) for n in (22, 125))
        h += params["alpha_close[1]"] * fall + params["beta_wick[1]"] * wick
        h += sum(params[f"delta[{name}]"] * last[name] for name in regressors)
        path.append(h)
        if t < len(days):
            day, last = days.iloc[t], x.iloc[t]
            radii.append(day.radius)
            fall, wick = max(-day.close, 0), day.high - day.low - abs(day.close - day.open)
    return np.array(path)


def log_densities(params, prices):
    days, h = days_of(prices), scales(params, prices)[:-1]
    k, sigma, nu = params[["k", "radius_sigma", "nu"]]
    radius = stats.lognorm(sigma, scale=h * k * np.exp(-(sigma**2) / 2))
    center = stats.t(nu, scale=days.radius * np.sqrt((1 - 2 / nu) / np.exp(sigma**2)) / k)
    return radius.logpdf(days.radius) + center.logpdf(days.center)


def prices_of(days):
    """Return the prices of simulated days."""
    before = 100 * np.exp(days.close.cumsum() - days.close)
    moves = {"open": days.open, "close": days.close}
    moves |= {"high": days.center + days.radius, "low": days.center - days.radius}
    return pd.DataFrame({name: before * np.exp(x) for name, x in moves.items()})
