import numpy as np
import pytest

import intgarch_bayes as ig
from tests.walks import volatility, walk

CALIBRATED = ig.IntGARCHModel.calibrated()


@pytest.mark.filterwarnings("ignore:The forecast is explosive", "ignore:The estimate of nu")
@pytest.mark.filterwarnings("ignore:The volatility from the model's laws")
@pytest.mark.parametrize("model", [CALIBRATED, ig.IntGARCHModel.candlestick()])
def test_a_change_of_regime_does_not_inflate_the_forecast(model):
    fit = model.fit_mle(walk(np.repeat([0.002, 0.05], 200)))
    assert fit.params["nu"] >= 3
    assert 0.5 < volatility(fit) / (0.05 * 252**0.5) < 2


def test_nu_on_its_limit_warns_and_a_smaller_one_may_still_be_given():
    values = {"k": 1, "mu": 0.001, "alpha": 0, "beta": 0.1, "gamma": 0.8, "nu": 2.1}
    model = ig.IntGARCHModel(center_dist="t")
    days = model.process(**values).simulate(2000, random_seed=0)
    with pytest.warns(ig.ConvergenceWarning, match="nu rests on its lower limit of 3"):
        model.fit_mle(days)


def test_a_short_sample_and_an_explosive_forecast_warn():
    listing = walk(np.geomspace(0.002, 0.2, 59))
    with pytest.warns(ig.DataWarning, match="very short: 58 days"):
        fit = ig.IntGARCHModel().fit_mle(listing)
    assert fit.process().moments().persistence > 1.02
    with pytest.warns(UserWarning, match="explosive: the persistence is above 1"):
        fit.forecast()


def test_a_law_that_inflates_the_variance_warns(candles):
    days = ig.interval_returns(candles, "close")
    days.loc[::4, "radius"] /= 100
    with pytest.warns(ig.ConvergenceWarning, match="too uneven"):
        CALIBRATED.fit_mle(days)
    fit = ig.IntGARCHModel.calibrated(radius_dist="gamma").fit_mle(days)
    assert fit.volatility().variance.mean() == pytest.approx((days**2).sum(axis=1).mean(), rel=0.3)


def test_wide_laws_that_overstate_the_closes_warn(candles):
    days = ig.interval_returns(candles, "close", candle=True)
    days *= np.random.default_rng(0).lognormal(0, 0.5, (len(days), 1))
    days[["center", "open", "close"]] *= 0.3  # as when trades bounce between bid and ask
    with pytest.warns(ig.ConvergenceWarning, match="overstate the volatility of these days"):
        ig.IntGARCHModel.candlestick().fit_mle(days)


def test_a_doubtful_last_bar_that_drives_the_forecast_is_named(candles):
    candles.loc["2017-12-29", "low"] = 2640.0
    assert ig.screen(candles[:"2017"]).empty
    fit = ig.IntGARCHModel().fit_mle(candles[:"2017"])
    with pytest.warns(ig.DataWarning, match="raise the forecast .* on 2017-12-29 the low"):
        fit.forecast()
