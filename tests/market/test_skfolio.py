import pickle

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.market.conftest import DATES, FITTED

pytest.importorskip("skfolio")
pytestmark = pytest.mark.slow  # to import


@pytest.fixture(scope="module")
def returns(tables):
    return pd.DataFrame({name: x["close"] for name, x in tables.items()}).pct_change().dropna()


@pytest.fixture
def estimator(four):
    from intgarch_bayes.skfolio import CandleCovariance

    return CandleCovariance(four)


def test_the_labels_choose_the_assets_and_the_day(estimator, four, returns):
    from sklearn.base import clone

    week = clone(estimator).set_params(horizon=5).fit(returns.loc[: DATES[700], ["C", "A"]])
    expected = ig.covariance({x: four[x] for x in "CA"}, horizon=5, dates=[DATES[700]])
    np.testing.assert_allclose(week.covariance_, expected / 5)
    assert week.fits is four and estimator.horizon == 1
    assert np.isfinite(pickle.loads(pickle.dumps(week)).score(returns[["C", "A"]]))


def test_a_walk_forward_holds_the_weights_of_least_variance(estimator, four, returns):
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import HierarchicalRiskParity, MeanRisk
    from skfolio.prior import EmpiricalPrior

    prior = EmpiricalPrior(covariance_estimator=estimator)
    model = MeanRisk(prior_estimator=prior, min_weights=-1)
    periods = cross_val_predict(model, returns, cv=WalkForward(train_size=FITTED, test_size=140))
    blocks = ig.covariance(four, dates=DATES[[FITTED, FITTED + 140]]).to_numpy().reshape(2, 4, 4)
    for period, block in zip(periods, blocks, strict=True):
        weights = np.linalg.solve(block, np.ones(4))
        np.testing.assert_allclose(period.weights, weights / weights.sum(), atol=2e-3)
    assert HierarchicalRiskParity(prior_estimator=prior).fit(returns).weights_.min() > 0


def test_returns_that_do_not_match_the_fits_are_refused(estimator, returns):
    cases = {
        "DataFrame of dates by assets": returns.to_numpy(),
        "The returns hold 'E'": returns.assign(E=0.0),
        "Each return is of a week": returns.resample("W-FRI").sum(),
        "dates must list": returns.reset_index(drop=True),
    }
    for message, table in cases.items():
        with pytest.raises(ValueError, match=message):
            estimator.fit(table)
