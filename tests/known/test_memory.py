"""A regressor with memory moves along each path by a law of its own."""

import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process.known.regressors import has_memory

MODEL = ig.IntGARCHModel.candlestick(regressors="vix")


@pytest.fixture(scope="module")
def fit(with_vix):
    return MODEL.fit_mle(with_vix[:"2018-12-24"])


@pytest.mark.parametrize("years", [("2014", "2018"), ("2017", "2017"), ("2018-10", "2018-12")])
def test_the_vix_has_memory_and_the_markets_bars_have_none(with_vix, sp500, years):
    table = ig.with_market(with_vix, sp500)[slice(*years)]
    assert has_memory(table["vix"].to_numpy())
    assert not has_memory(table["market_radius"].to_numpy())
    assert not has_memory(table["market_fall"].to_numpy())


def test_a_spell_has_memory_and_noise_has_none():
    assert has_memory(np.repeat([0.0, 1, 0, 1], 100))
    assert not has_memory(np.random.default_rng(0).uniform(0.99, 1.01, 400))


def test_volatility_falls_back_after_a_panic(fit):
    forecast = fit.forecast(250, paths=500, random_seed=0)
    volatility = forecast.summary()["annualized_volatility"]
    usual = np.sqrt(252 * fit.volatility()["variance"].mean())
    assert volatility[1] > 1.5 * usual
    assert volatility[1] > volatility[22] > volatility[60]
    assert volatility[250] == pytest.approx(usual, rel=0.25)
    assert forecast.draws["annualized_volatility"][:, -1].mean() == pytest.approx(usual, rel=0.25)


def test_the_point_forecast_is_the_mean_of_the_paths(fit):
    forecast = fit.forecast(22, innovations="model", random_seed=0)
    np.testing.assert_allclose(forecast.draws["h"].mean("path"), forecast.summary()["h"], rtol=0.02)


def test_a_scenario_adds_its_coefficient_times_its_excess(fit):
    def second_day(value):
        future = {"vix": [value, np.nan]}
        return fit.forecast(3, future=future, paths=50, random_seed=0).draws["h"][:, 1]

    np.testing.assert_allclose(second_day(50) - second_day(20), 30 * fit.params["delta[vix]"])


def test_a_simulated_column_keeps_its_level_and_memory(fit):
    column = fit.process().simulate(3000, random_seed=0)["vix"]
    assert column.median() == pytest.approx(fit.data["vix"].median(), rel=0.15)
    assert column.autocorr() > 0.9
