import os
import sys

# Test workers fill the cores, and threads that wait for each other are then several times slower.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
import pytest

import intgarch_bayes as ig

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def sp500():
    return ig.load_sp500()


@pytest.fixture
def prices(sp500):
    return sp500.loc["2006":"2011"].copy()


@pytest.fixture(scope="session")
def posterior(sp500):
    return ig.IntGARCHModel().fit(sp500.loc["2006":"2011"], random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def mle(sp500):
    return ig.IntGARCHModel().fit_mle(sp500.loc["2006":"2011"])


@pytest.fixture(scope="session")
def calibrated(sp500):
    model = ig.IntGARCHModel.calibrated()
    return model.fit(sp500.loc["2006":"2011"], random_seed=1, progressbar=False)


@pytest.fixture(params=["posterior", "mle", "calibrated"])
def fit(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def candles(sp500):
    """Years in which the index has true opens."""
    return sp500.loc["2014":].copy()


@pytest.fixture(scope="session")
def candlestick(sp500):
    return ig.IntGARCHModel.candlestick().fit_mle(sp500.loc["2014":])
