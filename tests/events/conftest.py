"""Simulated prices with a report every quarter and a pattern by weekday, and their plain loop."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from tests import candles

MODEL = ig.IntGARCHModel.candlestick(events=["Report"], seasons=["weekday"])
DATES = pd.bdate_range("2010-01-04", periods=3000)
REPORTS = pd.bdate_range("2010-01-04", periods=3200)[30::63]
WEEK = {"Mon": 0.8, "Tue": 1.25, "Wed": 1.0, "Thu": 1.0, "Fri": 1.0}
FACTORS = {
    "range_factor": {"Report": 1.7} | WEEK,
    "gap_factor": {"Report": 2.5} | {day: 1 / x for day, x in WEEK.items()},
}
PROCESS = MODEL.process(**candles.VALUES, **FACTORS)


def factors_on(params, dates):
    """Return each day's range factor and gap factor."""
    return [
        np.array([params[f"{x}[{t:%a}]"] * params[f"{x}[Report]"] ** (t in REPORTS) for t in dates])
        for x in FACTORS
    ]


def plain_loop(params, prices):
    """Return h for each day and the next, and each day's log density."""
    days = candles.days_of(prices)
    h, radii = days.center.abs().mean() / candles.C, [days.radius.mean()] * 125
    fall, wick, path = 0.0, 2 * radii[0], []
    s, g = factors_on(params, days.index)
    for t in range(len(days) + 1):
        h = params["mu"] + params["gamma[1]"] * h + params["beta[1]"] * radii[-1]
        h += sum(params[f"beta_window[{n}]"] * np.mean(radii[-n:]) for n in (22, 125))
        path.append(h := h + params["alpha_close[1]"] * fall + params["beta_wick[1]"] * wick)
        if t < len(days):
            day = days.iloc[t]
            radii.append(day.radius / s[t])
            fall = max(-(day.center / g[t] + day.close - day.center) / s[t], 0)
            wick = (day.high - day.low - abs(day.close - day.open)) / s[t]
    k, sigma, nu = params[["k", "radius_sigma", "nu"]]
    radius = stats.lognorm(sigma, scale=s * path[:-1] * k * np.exp(-(sigma**2) / 2))
    center = stats.t(nu, scale=g * days.radius * np.sqrt((1 - 2 / nu) / np.exp(sigma**2)) / k)
    return np.array(path), radius.logpdf(days.radius) + center.logpdf(days.center)


@pytest.fixture(scope="session")
def marked():
    days = PROCESS.simulate(len(DATES), dates=DATES, future={"Report": REPORTS}, random_seed=0)
    return candles.prices_of(days).assign(Report=days["Report"])


@pytest.fixture(scope="session")
def event_mle(marked):
    return MODEL.fit_mle(marked)


@pytest.fixture(scope="session")
def event_posterior(marked):
    return MODEL.fit(marked[:700], draws=300, chains=2, random_seed=0, progressbar=False)
