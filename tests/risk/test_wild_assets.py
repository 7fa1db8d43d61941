"""Thin and wild assets get finite figures, or a warning that says which to trust."""

import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.risk import measures
from tests import candles as loop

MODEL = ig.IntGARCHModel.candlestick()
SHORT = {"position": "short", "at": "close", "cumulative": True, "unit": "fraction"}
pytestmark = pytest.mark.filterwarnings(
    "ignore::intgarch_bayes.DataWarning", "ignore:The estimate of nu"
)


@pytest.fixture
def bid_for(candles):
    """Prices that doubled on a calm day, as after a takeover bid, and end in turmoil."""
    prices = (candles.tail(700) / 2000) ** 3
    day = prices.index[330]
    prices.loc[prices.index > day] *= 2
    prices.loc[day, ["high", "close"]] = 2 * prices.loc[day, "close"]
    return prices


@pytest.mark.filterwarnings("ignore:The volatility from")
def test_no_simulated_day_is_beyond_the_limit_and_h_follows_the_shrunk_day(bid_for):
    fit = MODEL.fit_mle(bid_for)
    forecast = fit.forecast(10, paths=3000, random_seed=0)
    draws = forecast.draws
    sizes = np.maximum(draws["radius"], abs(draws["close"])).to_numpy()
    largest = np.maximum(fit.data["radius"], fit.data["close"].abs()).max()
    limit = max(largest, 10 * fit.residuals()["radius"].mean() * draws["h"][0, 0].item())
    assert sizes.max() == pytest.approx(limit)
    path = forecast.paths().isel(path=sizes[:, 0].argmax()).to_dataframe().set_index("target")
    longer = bid_for.reindex([*bid_for.index, *path.index]).fillna(path)
    h = loop.scales(fit.params, longer)[-11:-1]
    np.testing.assert_allclose(draws["h"][sizes[:, 0].argmax()], h, rtol=1e-3)


def test_an_ordinary_asset_may_have_a_day_far_worse_than_any_that_it_had(candles):
    fit = MODEL.fit_mle(candles)
    closes = abs(fit.forecast(22, paths=20_000, random_seed=0).draws["close"])
    assert 3 * fit.data["close"].abs().max() < closes.max() <= 0.25 + 1e-12


@pytest.mark.filterwarnings("ignore:The volatility from")
def test_a_short_positions_shortfall_is_steady_or_named(bid_for):
    fit = MODEL.fit_mle(bid_for)
    with pytest.warns(UserWarning, match="rests on a few extreme paths"):
        tables = [fit.forecast(10, random_seed=seed).risk(**SHORT) for seed in range(3)]
    shortfalls = [table.loc[10, "expected_shortfall"] for table in tables]
    assert max(shortfalls) < min(2 * min(shortfalls), 10)


def test_a_short_position_loses_at_most_a_thousandfold():
    lost = measures.as_fraction(np.log([2.0, 1e9]), "short")
    np.testing.assert_allclose(lost, [1, 999])


def test_laws_that_overstate_the_volatility_are_named(candles):
    thin = candles.index[:400:12]
    candles.loc[thin] = np.outer(candles.loc[thin, "close"], [1, 1.0002, 0.9998, 1])
    fit = MODEL.fit_mle(candles)
    with pytest.warns(UserWarning, match="Trust period_volatility"):
        first = fit.forecast(random_seed=0).summary().loc[1]
    closes = fit.residuals()["close"] * first["h"]
    assert first["period_volatility"] == pytest.approx(closes.std() * np.sqrt(252), rel=0.03)
    assert first["annualized_volatility"] > 1.15 * first["period_volatility"]


@pytest.mark.filterwarnings("ignore:The volatility from", "ignore:The ranges are too uneven")
def test_an_asset_with_many_flat_days_is_named(candles):
    flat = candles.index[::3]
    candles.loc[flat] = np.outer(candles.loc[flat, "close"], np.ones(4))
    with pytest.warns(UserWarning, match="days are flat"):
        MODEL.fit_mle(candles).forecast(paths=100)


def test_returns_in_percent_give_no_shares_of_value(candles):
    days = 100 * ig.interval_returns(candles, "close", candle=True)
    forecast = MODEL.fit_mle(days).forecast(paths=2000, random_seed=0)
    assert 2 < forecast.risk(0.05, at="close").loc[1, "value_at_risk"] < 3
    for ask in (lambda: forecast.risk(unit="fraction"), forecast.drawdown):
        with pytest.raises(ValueError, match="seem to be in percent"):
            ask()
