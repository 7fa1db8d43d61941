import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.data.flat_days import overshoot
from tests.walks import flattened, volatility, walk

PRESETS = [ig.IntGARCHModel(), ig.IntGARCHModel.calibrated(), ig.IntGARCHModel.candlestick()]
pytestmark = pytest.mark.filterwarnings("ignore:The high equals the low")


def test_the_overshoot_is_that_of_simulated_bridges():
    steps, rng = 4000, np.random.default_rng(0)
    path = rng.normal(size=(2000, steps)).cumsum(axis=1) / steps**0.5
    bridge = path + np.linspace(0, 1, steps) * (1 - path[:, -1:])
    found = overshoot(np.resize([1.0, -1.0, 0.0], 90))
    # Sampled steps miss 0.5826 of a step's deviation of the extreme.
    assert found[-2] == pytest.approx(bridge.max(1).mean() - 1 + 0.5826 / steps**0.5, abs=0.02)
    assert found[-1] == 0


@pytest.mark.parametrize("model", PRESETS)
@pytest.mark.parametrize("share", [0.2, 0.6, 1.0])
def test_a_thin_stock_keeps_its_days_and_its_volatility(model, share):
    prices = flattened(walk(0.02, 1500), np.random.default_rng(1).random(1500) < share)
    fit = model.fit_mle(prices)
    assert fit.data.index.equals(prices.index[1:])
    assert fit.volatility().variance.mean() ** 0.5 == pytest.approx(0.02, rel=0.12)


@pytest.mark.parametrize("model", PRESETS)
def test_days_without_a_trade_count_in_the_year(model):
    prices, idle = walk(0.02, 1500), np.random.default_rng(1).random(1500) < 0.4
    idle[0] = False
    prices = flattened(prices.iloc[(~idle).cumsum() - 1].set_axis(prices.index), idle)
    realized = np.log(prices.close).diff().std()
    variance = model.fit_mle(prices).volatility().variance.mean()
    assert variance**0.5 == pytest.approx(realized, rel=0.15)


def test_mostly_flat_days_are_warned_of():
    with pytest.warns(ig.DataWarning, match="high equals the low on 50% of the days"):
        ig.interval_returns(flattened(walk(0.02, 200), np.arange(200) % 2 == 0))


@pytest.mark.parametrize("model", PRESETS[1:])
def test_locked_last_days_are_the_origin_and_raise_the_risk(model, candles):
    calm = candles[:"2017"]
    locked = calm.copy()
    locked.iloc[-3:] = calm.close.iloc[-4] * 0.8 ** np.arange(1, 4)[:, None] * np.ones(4)
    with pytest.warns(ig.DataWarning, match="jump on 2017-12-27"):
        fit = model.fit_mle(locked)
    with pytest.warns(UserWarning, match="times that of the past closes"):
        forecast = fit.forecast(random_seed=0)
        assert volatility(fit) > 3 * volatility(model.fit_mle(calm))
    assert forecast.origin == calm.index[-1]
    assert forecast.prices().low["5%"] < locked.close.iloc[-1] < forecast.prices().high["95%"]


@pytest.mark.parametrize("anchor", ["range", "close"])
def test_a_flat_day_depends_on_no_later_one(anchor):
    prices = flattened(walk(0.02, 200), np.arange(200) % 3 > 0)
    whole = ig.interval_returns(prices, anchor)
    assert ig.interval_returns(prices[:101], anchor).equals(whole[:100])


def test_an_interval_without_width_keeps_its_move(candles):
    days = ig.interval_returns(candles, "close")
    days.iloc[-1] = [-0.05, 0.0]
    center, radius = PRESETS[1].fit_mle(days).data.iloc[-1]
    assert center - radius < -0.05 < 0 < center + radius < 0.01


def test_every_model_backtests_a_thin_stock():
    prices = flattened((walk(0.02, 700) * 2).round() / 2, np.arange(700) % 3 == 0)
    lines = ig.baselines
    models = dict(enumerate([*PRESETS, lines.HAR(), lines.CARR(), lines.RangeGARCH(), lines.GJR()]))
    with pytest.warns(ig.DataWarning, match="scored on 1.. of 200 forecast days"):
        result = ig.backtest(prices, models, start=prices.index[500], refit_every=None, risk=0.05)
    levels = result.details.groupby("model").variance.mean() ** 0.5
    np.testing.assert_allclose(levels, np.log(prices.close).diff().std(), rtol=0.15)
    assert np.isfinite(result.scores().log_score[:3]).all()
    assert result.risk_scores().breach_rate.between(0.01, 0.1).all()
