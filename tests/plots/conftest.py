import pytest

import intgarch_bayes as ig


@pytest.fixture(scope="session")
def forecast(candlestick):
    return candlestick.forecast(10, paths=4000, random_seed=1)


@pytest.fixture(scope="session")
def record(sp500):
    models = {"GJR": ig.baselines.GJR(), "candles": ig.IntGARCHModel.candlestick()}
    options = {"refit_every": None, "risk": (0.01, 0.025), "progressbar": False}
    return ig.backtest(sp500["2014":], models, start="2018", **options)
