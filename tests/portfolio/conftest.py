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
