"""What is measured on paths, against plain loops over their prices."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.results.views import past_risk
from intgarch_bayes.risk.paths import Paths


def largest_fall(values, *, relative):
    peak = values[0]
    worst = 0.0
    for value in values:
        peak = max(peak, value)
        worst = max(worst, 1 - value / peak if relative else peak - value)
    return worst


def test_period_volatility_is_that_of_the_return_since_the_origin(candlestick, candles):
    forecast = candlestick.forecast(21, paths=2000, random_seed=0)
    returns = np.log(forecast.paths()["close"] / candles["close"].iloc[-1])
    expected = [returns.sel(step=step).std() * np.sqrt(252 / step) for step in (1, 21)]
    np.testing.assert_allclose(forecast.summary()["period_volatility"][[1, 21]], expected)


def test_without_closes_it_comes_from_the_paths_variances(mle):
    table = mle.forecast(5, paths=500, random_seed=0).summary()
    expected = np.sqrt(252 * table["simulated_variance"].mean())
    assert table.loc[5, "period_volatility"] == pytest.approx(expected)


def test_a_drawdown_is_the_largest_fall_from_an_earlier_close(candlestick, candles):
    forecast = candlestick.forecast(8, innovations="model", paths=1000, random_seed=0)
    closes = forecast.paths()["close"].to_numpy()
    falls = [largest_fall([candles["close"].iloc[-1], *path], relative=True) for path in closes]
    row = forecast.drawdown(0.05).loc[8]
    assert row["drawdown_at_risk"] == pytest.approx(np.quantile(falls, 0.95))
    assert row["expected_drawdown"] == pytest.approx(np.sort(falls)[-50:].mean())


@pytest.mark.parametrize("unit", ["money", "fraction"])
def test_a_books_drawdown_is_in_its_unit(unit):
    gains = np.random.default_rng(0).normal(0, 0.1, (200, 6)).cumsum(axis=1)
    falls = [largest_fall(1 + np.r_[0, path], relative=unit == "fraction") for path in gains]
    bound, _ = Paths(gains, unit, None).drawdown(0.1)
    assert bound[-1] == pytest.approx(np.quantile(falls, 0.9))


def test_the_published_model_has_no_drawdown(mle):
    with pytest.raises(ValueError, match="A drawdown needs closes"):
        mle.forecast(paths=200).drawdown()


@pytest.mark.parametrize("innovations", ["empirical", "model"])
@pytest.mark.parametrize("sharpe", [0, 3])
def test_days_get_the_sharpe_ratio_that_is_asked_for(candles, sharpe, innovations):
    fit = ig.IntGARCHModel.candlestick(sharpe=sharpe).fit_mle(candles)
    draws = fit.forecast(innovations=innovations, paths=200_000, random_seed=0).draws
    found = np.sqrt(252) * draws["close"].mean() / draws["close"].std()
    assert found == pytest.approx(sharpe, abs=0.11)  # three standard errors
    assert (abs(draws["close"] - draws["center"]) <= draws["radius"] + 1e-12).all()


def test_the_drift_moves_whole_candles_and_no_parameter(candles, candlestick):
    fit = ig.IntGARCHModel.candlestick(sharpe=2).fit_mle(candles)
    pd.testing.assert_series_equal(fit.params, candlestick.params)
    moved, plain = (x.forecast(paths=500, random_seed=0).draws for x in (fit, candlestick))
    closes = candlestick.residuals()["close"]
    shift = (2 * closes.std(ddof=0) / np.sqrt(252) - closes.mean()) * plain["h"]
    for name in ("open", "close", "lower", "upper"):
        np.testing.assert_allclose(moved[name], plain[name] + shift, atol=1e-12)


def test_a_past_days_risk_is_that_of_a_book_of_the_one_asset(candles):
    fit = ig.IntGARCHModel.candlestick().fit_mle(candles[:"2017"]).update(candles)
    book = ig.Portfolio({"S": fit}, {"S": 1}).backtest(0.01)
    own = past_risk(fit, 0.01).loc[book.index]
    np.testing.assert_allclose(own[list(book)], book, rtol=1e-3)
