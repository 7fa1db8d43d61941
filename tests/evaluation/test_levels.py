"""A level from outside, a regressor with memory and the drift of paths, in backtests."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests import candles as loop

PRESET = ig.IntGARCHModel.candlestick
LEVELLED = PRESET(scaled_by="vix")
FEW = {"chains": 1, "tune": 200, "draws": 200}
MEASURES = ["value_at_risk", "expected_shortfall"]


@pytest.fixture(scope="module")
def prices():
    """Days that are scaled by yesterday's index, which rises when the price falls."""
    days = PRESET().process(**loop.VALUES).simulate(800, random_seed=0)
    news = -(days["close"] / days["h"]).to_numpy()
    logs = np.zeros(len(days) + 1)
    for day, shock in enumerate(news / news.std()):
        logs[day + 1] = 0.95 * logs[day] + 0.1 * shock
    table = loop.prices_of(days.mul(np.exp(logs[:-1]), axis=0))
    table = table.assign(vix=20 * np.exp(logs[-len(table) :]))
    table.index = pd.bdate_range("2015", periods=len(table))
    return ig.with_events(table, {"report": table.index[:20:-63] - pd.offsets.BDay(4)})


CASES = {
    "level": (LEVELLED, None),
    "level and laws": (LEVELLED, "model"),
    "level, event and drift": (PRESET(scaled_by="vix", events=["report"], sharpe=3), None),
    "drift and laws": (PRESET(sharpe=3), "model"),
    "regressor with memory": (PRESET(regressors=["vix"]), None),
}


@pytest.mark.parametrize(("model", "innovations"), CASES.values(), ids=CASES)
def test_a_backtest_gives_what_the_fit_would_have_forecast(prices, model, innovations):
    options = {"horizons": (1, 10), "risk": 0.05, "innovations": innovations, "cumulative": True}
    result = ig.backtest(prices, {"m": model}, start=prices.index[-12], refit_every=None, **options)
    fit = model.fit_mle(prices[:-12])
    future = {name: prices.index[prices[name] == 1] for name in model.events}
    variances = result.forecasts.set_index("origin")["variance"]
    risks = result.risk.set_index("origin")[MEASURES]
    for later in (0, 2):  # the first origin of a run, and one that shares its days
        known = fit.update(prices[: later - 12])
        forecast = known.forecast(
            10, innovations=innovations, future=future, paths=40_000, random_seed=0
        )
        variance = forecast.summary()["cumulative_variance"][[1, 10]]
        np.testing.assert_allclose(variances.loc[forecast.origin], variance, rtol=1e-6)
        risk = forecast.risk(0.05, at="close", cumulative=True).loc[[1, 10], MEASURES]
        # The simulation error of 9,000 paths is about 2%.
        np.testing.assert_allclose(risks.loc[forecast.origin], risk, rtol=0.06)


@pytest.mark.parametrize("method", ["mle", pytest.param("bayes", marks=pytest.mark.slow)])
def test_later_values_of_the_column_change_no_earlier_figure(prices, method):
    models = {"level": PRESET(scaled_by="vix", sharpe=0.5), "har": ig.baselines.LogHAR("vix")}
    if method == "mle":
        models["regressor"] = PRESET(regressors=["vix"])
        models["no closes"] = ig.IntGARCHModel(scaled_by="vix")
    prices = prices[-400:]
    spoiled_from = prices.index[-9]
    spoiled = prices.assign(vix=prices["vix"].mask(prices.index >= spoiled_from, 60.0))
    options = {"horizons": (1, 5), "risk": 0.05, "refit_every": 7, "cumulative": True}
    options |= {"method": method, "sampler_options": FEW if method == "bayes" else None}
    one, other = (ig.backtest(x, models, start=x.index[-14], **options) for x in (prices, spoiled))
    assert one.failures.empty
    for table, columns in [("forecasts", ["variance"]), ("risk", MEASURES)]:
        first, second = (getattr(x, table).set_index(["model", "origin"]) for x in (one, other))
        known = first.index.get_level_values("origin") < spoiled_from
        np.testing.assert_allclose(first[known][columns], second[known][columns], rtol=1e-10)
        assert (first[~known][columns] < second[~known][columns]).loc["level"].all(axis=None)


def test_a_simulated_day_is_bounded_as_in_a_forecast(prices):
    """A bid on a calm day, resampled in a wild spell, would give a shortfall without end."""
    days = ig.interval_returns(prices[-300:], "close", candle=True)
    days.iloc[100] = [0.4, 0.4, 0.0, 0.8]
    days.iloc[-25:] *= 12
    model = PRESET(priors=loop.VALUES)
    options = {"horizons": 10, "risk": 0.01, "position": "short", "refit_every": None}
    with pytest.warns(UserWarning):
        found = ig.backtest(days, {"m": model}, start=days.index[-10], **options).risk
        forecast = model.fit_mle(days[:-10]).forecast(10, paths=40_000, random_seed=0)
        risk = forecast.risk(0.01, position="short", at="close", cumulative=True)
    np.testing.assert_allclose(found[MEASURES], risk.loc[[10], MEASURES], rtol=0.1)


def test_a_stale_last_value_is_warned_of_once_and_a_missing_column_is_a_failure(prices):
    options = {"start": prices.index[-5], "refit_every": 2}
    with pytest.warns(ig.DataWarning, match="m: The level 'vix' has no value on the last") as said:
        ig.backtest(prices.assign(vix=prices["vix"][:-1]), {"m": LEVELLED}, **options)
    assert len(said) == 1
    holes = prices.assign(vix=prices["vix"].drop(prices.index[-4]))
    ig.backtest(holes, {"m": LEVELLED, "har": ig.baselines.LogHAR("vix")}, **options)
    for model in (LEVELLED, ig.baselines.LogHAR("vix")):
        with pytest.raises(ig.DataError, match="no column 'vix'"):
            ig.backtest(prices.drop(columns="vix"), {"m": model}, **options)


def test_the_log_har_is_least_squares_on_each_day_ahead(prices):
    rng = np.random.default_rng(0)
    table = prices.assign(rv=(prices["vix"] / 2000) ** 2 * rng.lognormal(0, 0.3, len(prices)))
    logs = np.log(table["rv"])
    returns = np.log(table["close"]).diff()
    columns = [logs * 0 + 1, np.log(table["vix"])]
    for days in (1, 5, 22):
        columns += [logs.rolling(days).mean(), returns.rolling(days).mean().clip(upper=0)]
    x = np.column_stack(columns)[23:]
    expected = []
    for step in (1, 2, 3):
        y = logs.to_numpy()[23 + step :]
        fitted = np.exp(x @ np.linalg.lstsq(x[:-step], y)[0])
        expected.append(fitted * np.mean(np.exp(y) / fitted[:-step]))
    level = np.mean(returns[24:] ** 2 / expected[0][:-1])
    found = ig.baselines.LogHAR("VIX").fit(table).forecast(table, 3)
    np.testing.assert_allclose(found, level * np.array(expected)[:, -1], rtol=1e-7)


def test_the_log_har_goes_on_with_the_range_where_rv_is_missing(prices):
    ranges = prices.assign(rv=0.3 * np.log(prices["high"] / prices["low"]) ** 2)
    holes = ranges.assign(rv=ranges["rv"].mask(np.arange(len(prices)) % 3 == 0)[:-30])
    model = ig.baselines.LogHAR()
    first, *others = (model.fit(x).forecast(x, 5) for x in (ranges, holes, prices))
    np.testing.assert_allclose(others, [first, first], rtol=1e-7)
