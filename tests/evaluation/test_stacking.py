import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from tests import candles as loop

PRESET = ig.IntGARCHModel.candlestick()
MODELS = {"preset": PRESET, "calibrated": ig.IntGARCHModel.calibrated()}
WEIGHTS = {"preset": 0.75, "calibrated": 0.25}


@pytest.fixture(scope="module")
def forecasts(candlestick, sp500):
    other = MODELS["calibrated"].fit_mle(sp500["2015":])
    options = {"innovations": "empirical", "paths": 4000, "random_seed": 0}
    return {
        "preset": candlestick.forecast(3, **options),
        "calibrated": other.forecast(3, **options),
    }


def test_stacking_favours_the_model_that_made_the_days():
    prices = loop.prices_of(PRESET.process(**loop.VALUES).simulate(3000, random_seed=0))
    models = MODELS | {"no memory": ig.IntGARCHModel.candlestick(window=None, wick=False)}
    models |= {"har": ig.baselines.HAR()}
    weights = ig.backtest(prices, models, start=1500, refit_every=None).weights()
    assert list(weights) == ["preset", "calibrated", "no memory"]
    assert weights["preset"] > 0.5
    assert sum(weights.values()) == pytest.approx(1)


def test_no_other_weights_score_better(candles):
    assets = {"early": candles[:"2017"], "all": candles}
    result = ig.backtest(assets, MODELS, start="2017", horizons=(1, 2), refit_every=None)
    rows = result.details.query("horizon == 1")
    one, other = (np.exp(rows.log_score[rows.model == name].to_numpy()) for name in MODELS)
    grid = np.linspace(0, 1, 1001)[:, None]
    best = grid[np.log(grid * one + (1 - grid) * other).sum(axis=1).argmax(), 0]
    assert 0 < best < 1
    assert result.weights()["preset"] == pytest.approx(best, abs=0.001)


@pytest.mark.parametrize(
    ("models", "horizon", "message"),
    [
        ({"a": PRESET, "b": ig.IntGARCHModel()}, 1, "same anchor"),
        ({"a": PRESET}, 2, "horizon 1"),
        ({"a": ig.baselines.HAR()}, 1, "needs log scores"),
    ],
)
def test_what_cannot_be_stacked_says_why(candles, models, horizon, message):
    result = ig.backtest(candles, models, start="2018-12", horizons=horizon, refit_every=None)
    with pytest.raises(ValueError, match=message):
        result.weights()


def test_both_anchors_score_the_density_of_the_same_high_and_low(candles):
    values = {"k": 1.5, "mu": 0.002, "alpha": 0.1, "beta": 0.2, "gamma": 0.3}
    known = candles[-300:-1]
    last = np.log(known.iloc[-1])
    anchors = {"range": ((last.high + last.low) / 2, (last.high - last.low) / 2)}
    anchors["close"] = (last.close, 0.0)
    high, low = np.log(candles[["high", "low"]].iloc[-1])
    for anchor, (middle, known_radius) in anchors.items():
        model = ig.IntGARCHModel(anchor=anchor, priors=values)
        found = ig.backtest(candles[-300:], {"m": model}, start=candles.index[-1]).details
        h = model.fit_mle(known).update(candles[-300:]).volatility().h.iloc[-1]
        # Center and radius are the day's middle and half range, shifted by what was known.
        center = stats.norm.logpdf((high + low) / 2, middle, h)
        radius = stats.gamma.logpdf((high - low) / 2, 1.5, -known_radius, h)
        assert found.log_score.item() == pytest.approx(center + radius)


def test_a_mixture_is_its_parts_in_proportion(forecasts, candles):
    mixed = ig.combine(forecasts, pd.Series(WEIGHTS | {"unused": 0}))

    def mean(of):
        return sum(weight * of(forecasts[name]) for name, weight in WEIGHTS.items())

    assert mixed.draws.model.to_series().value_counts().tolist() == [3000, 1000]
    table, stop = mixed.summary(), 0.98 * candles.close.iloc[-1]
    np.testing.assert_allclose(table.variance, mean(lambda x: x.summary().variance))
    np.testing.assert_allclose(table.annualized_volatility**2, 252 * table.variance)
    np.testing.assert_allclose(mixed.touch(stop), mean(lambda x: x.touch(stop)), atol=0.015)
    bound = mixed.risk(0.05, at="close").value_at_risk[3]
    breached = mean(lambda x: (x.draws["close"].sel(step=3) < -bound).mean().item())
    assert breached == pytest.approx(0.05, abs=0.007)


def test_a_mixture_prints_plots_and_mixes_like_any_forecast(forecasts):
    mixed = ig.combine(forecasts, WEIGHTS)
    assert "4,000 paths" in repr(mixed)
    for plot in (ig.plot_forecast, ig.plot_prices):
        assert "2018-12-31" in plot(mixed).get_title("left")
    again = ig.combine({"mixed": mixed, "preset": forecasts["preset"]}, {"mixed": 1, "preset": 0})
    pd.testing.assert_frame_equal(again.risk(), mixed.risk())
    alone = ig.combine(forecasts, {"preset": 1, "calibrated": 0})
    pd.testing.assert_frame_equal(alone.risk(), forecasts["preset"].risk())


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"preset": 1}, "has no weight"),
        ({"preset": 0.5, "calibrated": 0.2}, "add up to 1"),
        ({"preset": 1.5, "calibrated": -0.5}, "from 0 to 1"),
        ({"preset": np.nan, "calibrated": 1}, "from 0 to 1"),
        ({"preset": 0.5, "calibrated": 0, "third": 0.5}, "no forecast"),
        ([0.5, 0.5], "map names"),
    ],
)
def test_bad_weights_are_named(forecasts, weights, message):
    with pytest.raises(ValueError, match=message):
        ig.combine(forecasts, weights)


def test_forecasts_of_other_days_or_assets_are_refused(forecasts, candlestick, candles):
    for other, message in [
        (candlestick, "needs a Forecast"),
        (candlestick.forecast(2, paths=10), "different days"),
        (PRESET.fit_mle(candles[:-1]).forecast(3, paths=10), "start from"),
        (PRESET.fit_mle(candles**1.1).forecast(3, paths=10), "not of one asset"),
        (ig.IntGARCHModel().fit_mle(candles).forecast(3, paths=10), "different anchors"),
    ]:
        with pytest.raises(ValueError, match=message):
            ig.combine({"a": forecasts["preset"], "b": other}, {"a": 0.5, "b": 0.5})
