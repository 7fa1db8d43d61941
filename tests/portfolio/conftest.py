import functools

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq

import intgarch_bayes as ig

MODEL = ig.IntGARCHModel.candlestick()


def walks(correlation, dates, seed):
    """Return the bars of two random walks, whose correlation may change from day to day."""
    rng = np.random.default_rng(seed)
    first, other = rng.normal(size=(2, len(dates), 12))
    rho = np.broadcast_to(correlation, len(dates))[:, None]
    tables = []
    for steps in (first, rho * first + np.sqrt(1 - rho**2) * other):
        walk = np.exp(0.003 * steps.cumsum().reshape(steps.shape))
        bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
        tables.append(pd.DataFrame(bars, dates))
    return tables


@pytest.fixture(scope="session")
def indices(sp500):
    other = nasdaq.load().rename(columns=str.lower)[list(sp500)]
    return {"SPX": sp500.loc["2004":"2012"], "NDQ": other.loc["2004":"2012"]}


@pytest.fixture(scope="session")
def early(indices):
    return {name: MODEL.fit_mle(table.loc[:"2010"]) for name, table in indices.items()}


@pytest.fixture(scope="session")
def fits(early, indices):
    return {name: fit.update(indices[name]) for name, fit in early.items()}


def inverted(prices):
    """Return the bars of an exchange rate's other quote."""
    return (1 / prices).rename(columns={"high": "low", "low": "high"})[list(prices)]


@pytest.fixture(scope="session")
def abroad(indices):
    """Two years of an index at home, one abroad, and an invented rate in both its quotes."""
    tables = {name: table.loc["2011":] for name, table in indices.items()}
    euro = 1.3 * walks(0, tables["SPX"].index, 3)[0] ** 0.6
    return tables | {"EURUSD": euro, "USDEUR": inverted(euro)}


@pytest.fixture(scope="session")
def abroad_early(abroad):
    return {name: MODEL.fit_mle(table.loc[:"2012-06"]) for name, table in abroad.items()}


@pytest.fixture(scope="session")
def up_to(abroad, abroad_early):
    """Return a function that gives the fits of those prices as they were at a close."""

    @functools.cache
    def fits_at(day):
        return {name: fit.update(abroad[name].loc[:day]) for name, fit in abroad_early.items()}

    return fits_at


@pytest.fixture(scope="session")
def world(up_to):
    return up_to("2012-12-31")


@pytest.fixture(scope="session")
def in_dollars(abroad):
    """The closes of both indices, with NDQ as if it were quoted in euros."""
    closes = {name: table["close"] for name, table in abroad.items()}
    return pd.DataFrame({"SPX": closes["SPX"], "NDQ": closes["NDQ"] * closes["EURUSD"]})
