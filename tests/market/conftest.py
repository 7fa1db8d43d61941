import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

MODEL = ig.IntGARCHModel.candlestick()
DATES = pd.bdate_range("2015-01-05", periods=900)
FITTED = 600
# A simulated day has so many moves, of which the first ones are its night.
MOVES = 26
NIGHT = 6


def bars(moves, dates=DATES, night=NIGHT):
    """Return the candles of log moves, given by day and time of day."""
    walk = 50 * np.exp(0.002 * moves.cumsum().reshape(moves.shape))
    session = walk[:, max(night - 1, 0) :]
    columns = {"open": session[:, 0], "high": session.max(1), "low": session.min(1)}
    return pd.DataFrame(columns | {"close": walk[:, -1]}, dates[-len(moves) :])


def factor_moves(loadings, seed, days=900):
    """Return moves by asset, whose correlations are the products of their loadings."""
    common, *own = np.random.default_rng(seed).normal(size=(1 + len(loadings), days, MOVES))
    return [b * common + np.sqrt(1 - b**2) * noise for b, noise in zip(loadings, own, strict=True)]


def held_fit(table, model=MODEL):
    """Fit the days up to a fixed one, and add the rest."""
    return model.fit_mle(table.loc[: DATES[FITTED]]).update(table)


def correlation_of(covariance):
    deviations = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviations, deviations)


LOADINGS = {"A": 0.8, "B": 0.7, "C": 0.6, "D": -0.5}


@pytest.fixture(scope="session")
def tables():
    return dict(zip(LOADINGS, map(bars, factor_moves(LOADINGS.values(), 0)), strict=True))


@pytest.fixture(scope="session")
def four(tables):
    return {name: held_fit(table) for name, table in tables.items()}


@pytest.fixture(scope="session")
def apart():
    """Fits of two walks that correlate at 0.8, one of which closes a third of a day sooner."""
    west, east = factor_moves([0.8**0.5] * 2, 1)
    east = np.roll(east.ravel(), 9).reshape(east.shape)
    return {"west": held_fit(bars(west)), "east": held_fit(bars(east))}
