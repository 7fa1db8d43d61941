import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.risk.measures import value_at_risk
from tests import candles as loop


@pytest.fixture(scope="module")
def forecast(candlestick):
    return candlestick.forecast(6, paths=5000, random_seed=0)


@pytest.mark.parametrize("innovations", ["model", "empirical"])
@pytest.mark.parametrize("name", ["candlestick", "calibrated"])
def test_paths_are_valid_candles_that_join_up(request, name, innovations, sp500):
    forecast = request.getfixturevalue(name).forecast(6, innovations=innovations, paths=500)
    paths, last = forecast.paths(), sp500.close[forecast.origin]
    for end in (paths.open, paths["close"]):
        assert ((paths.low <= end) & (end <= paths.high)).all()
    before = paths["close"].shift(step=1, fill_value=last)
    np.testing.assert_allclose(np.log(paths.low / before), forecast.draws.lower, atol=1e-12)
    np.testing.assert_allclose(
        np.log(paths["close"] / last), forecast.draws.cumulative_return, atol=1e-12
    )


def test_each_path_follows_the_recursion(candlestick, candles, forecast):
    path = forecast.paths().isel(path=7).to_dataframe().set_index("target")[list(candles)]
    h = loop.scales(candlestick.params, pd.concat([candles, path]))
    np.testing.assert_allclose(forecast.draws.h[7], h[-7:-1])


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize("at", ["extreme", "close"])
@pytest.mark.parametrize("position", ["long", "short"])
def test_risk_is_that_of_the_prices(forecast, candles, position, at, cumulative):
    paths, last = forecast.paths(), candles.close.iloc[-1]
    prices = paths["close" if at == "close" else "low" if position == "long" else "high"]
    table = forecast.risk(0.025, position=position, at=at, cumulative=cumulative)
    for step in (1, 6):
        base = last if cumulative or step == 1 else paths["close"].sel(step=step - 1)
        first = 1 if cumulative and at == "extreme" else step
        loss = np.log(prices.sel(step=slice(first, step)) / base) * (
            -1 if position == "long" else 1
        )
        loss = loss.max("step").to_numpy().round(14)
        # The rule for 1,257 days, of which each has 5,000 / 1,257 paths.
        rank = round(1258 * 0.025 * 5000)
        bound = np.sort(loss)[::-1][np.arange(rank - 5000, rank) // 1257].mean()
        assert table.value_at_risk[step] == pytest.approx(bound)
        assert table.expected_shortfall[step] == pytest.approx(loss[loss >= bound].mean(), rel=0.01)


def test_several_levels(forecast):
    table = forecast.risk([0.01, 0.95], at="close")
    pd.testing.assert_frame_equal(table.loc[0.05], forecast.risk(0.05, at="close"))
    assert list(table) == ["target", "value_at_risk", "expected_shortfall"]


def test_touching_counts_lows_and_highs(forecast, candles):
    paths, last = forecast.paths(), candles.close.iloc[-1]
    for price, reached in {
        0.96 * last: paths.low <= 0.96 * last,
        1.03 * last: paths.high >= 1.03 * last,
    }.items():
        np.testing.assert_allclose(forecast.touch(price), (reached.cumsum("step") > 0).mean("path"))
    assert (forecast.touch(last) == 1).all()


def test_the_preset_resamples_its_recent_days(candlestick):
    draws = candlestick.forecast(recent=100, paths=600, random_seed=0).draws
    parts = ["center", "radius", "open", "close"]
    drawn = np.column_stack([np.ravel(draws[part] / draws.h) for part in parts])
    recent = candlestick.residuals()[parts].to_numpy()[-100:]
    assert np.abs(drawn[:, None] - recent).sum(axis=-1).min(axis=1).max() < 1e-12


def test_the_simulated_variance_stands_beside_the_papers(candlestick):
    forecast = candlestick.forecast(20, innovations="model", random_seed=0)
    table = forecast.summary()
    np.testing.assert_allclose(table.simulated_variance, forecast.draws.variance.mean("path"))
    assert table.simulated_variance[1] == pytest.approx(table.variance[1])
    assert table.simulated_variance[20] > 1.02 * table.variance[20]


def test_risk_warns_where_the_past_rejects_it(calibrated, candles):
    with pytest.warns(UserWarning, match='too low. Use innovations="empirical"'):
        calibrated.forecast(random_seed=0).risk()
    short = ig.IntGARCHModel.candlestick().fit_mle(candles).forecast(recent=100)
    with pytest.warns(UserWarning, match="100 days are too few"):
        short.risk()


def test_a_calendar_skips_holidays(candlestick, mle):
    targets = candlestick.forecast(14, calendar="XNYS", paths=1).summary().target
    expected = pd.bdate_range("2019-01-02", "2019-01-22").drop("2019-01-21")
    assert list(targets) == list(expected)
    assert mle.forecast(calendar="XLON", paths=1).summary().target[1] == pd.Timestamp("2012-01-03")


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.forecast(2).risk(at="close"), "needs closes"),
        (lambda f: f.forecast(2).risk(cumulative=True), "needs closes"),
        (lambda f: f.forecast(2).risk(position="flat"), "position must be"),
        (lambda f: f.forecast(2).risk([]), "at least one"),
        (lambda f: f.forecast(2).paths(), 'anchor="close"'),
        (lambda f: f.forecast(2).touch(-1), "positive number"),
        (lambda f: f.forecast(2, calendar="Wall Street"), "no exchange's code"),
        (lambda f: f.forecast(1, calendar="XNYS", dates=["2012-01-03"]), "not both"),
        (lambda f: f.forecast(1, recent=3), "recent must be"),
    ],
)
def test_bad_requests_are_named(mle, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(mle)


def test_the_checks_see_tails_and_memory(calibrated, candlestick, sp500):
    assert {"tails", "independence"} <= set(calibrated.check().failed)
    assert not {"tails", "independence"} & set(candlestick.check().failed)
    memory = ig.IntGARCHModel.calibrated().fit_mle(sp500["2003":]).check()[-1]
    assert "above the 90% band" in memory.message


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
def test_one_outlier_turns_no_check_green(candles):
    candles.iloc[-3:] /= 1.25
    assert "independence" in ig.IntGARCHModel.calibrated().fit_mle(candles).check().failed


@pytest.mark.parametrize("days", [100, 250, 500, 1500])
def test_repeating_a_pool_leaves_its_bound_where_a_new_day_breaches_it_at_the_level(days):
    loss = np.random.default_rng(days).standard_t(4, (days, 3))
    expected = np.quantile(loss, 0.99, axis=0, method="weibull")
    for copies in (1, 7):
        bound = value_at_risk(loss.repeat(copies, axis=0), 0.01, pool=days)
        np.testing.assert_allclose(bound, expected)


@pytest.mark.parametrize(("days", "steps"), [(100, 1), (500, 1), (100, 10), (500, 10)])
def test_resampled_bounds_of_independent_losses_hold_their_level(days, steps):
    rng = np.random.default_rng(0)
    pools = rng.normal(size=(400, days))
    loss = pools[:, rng.integers(days, size=(2000, steps))].sum(axis=-1)
    bound = value_at_risk(loss, 0.01, -1, pool=days)
    assert 1 / 1.5 < stats.norm.sf(bound / np.sqrt(steps)).mean() / 0.01 < 1.5


@pytest.mark.parametrize("position", ["long", "short"])
def test_a_fraction_is_the_share_of_the_value_that_is_lost(forecast, candles, position):
    options = {"position": position, "at": "close", "cumulative": True}
    lost = 1 - forecast.paths()["close"].sel(step=6).to_numpy() / candles.close.iloc[-1]
    lost *= 1 if position == "long" else -1
    row = forecast.risk(0.05, unit="fraction", **options).loc[6]
    assert np.mean(lost >= row.value_at_risk) == pytest.approx(0.05, abs=0.001)
    assert row.expected_shortfall == pytest.approx(lost[lost >= row.value_at_risk].mean())


def test_the_periods_variance_is_that_of_its_return(candlestick):
    forecast = candlestick.forecast(22, innovations="model", random_seed=0)
    last, draws = forecast.summary().iloc[-1], forecast.draws
    squares = (draws.center**2 + draws.radius**2).sum("step").mean().item()
    assert last.cumulative_simulated_variance == pytest.approx(squares, rel=0.02)
    assert last.cumulative_variance < 0.9 * squares


def test_checks_tell_harm_from_harmless_misfit_and_few_days(candlestick, calibrated, sp500):
    def statuses(fit):
        return {finding.name: finding.status for finding in fit.check()}

    found = statuses(candlestick)
    assert (found["coverage"], found["tails"], found["memory"]) == ("note", "unsure", "ok")
    assert candlestick.check().failed == []
    assert statuses(calibrated)["tails"] == "FAIL"
    for _, passed, _, remedy in [*candlestick.check(), *calibrated.check()]:
        assert passed == (not remedy)
    young = statuses(candlestick.model.fit_mle(sp500[-130:]))
    assert young["tails"] == young["autocorrelation"] == "unsure"


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
def test_a_short_history_is_smoothed_and_says_so(candlestick, candles):
    fit = candlestick.model.fit_mle(candles["2018-07":"2018-09"])
    forecast, seen = fit.forecast(paths=100_000, random_seed=0), fit.residuals()
    draws = forecast.draws.isel(step=0)
    assert (draws.radius / draws.h).mean() == pytest.approx(seen.radius.mean(), rel=0.01)
    assert (draws["close"] / draws.h).min() < 1.5 * seen["close"].min()
    tilts = np.unique((draws.center / draws.radius).round(9))
    np.testing.assert_allclose(tilts, np.sort(seen.center / seen.radius), atol=1e-8)
    assert "Its 62 days were stretched" in repr(forecast)
    assert "stretched" not in repr(candlestick.forecast(paths=10, recent=62))
    forecast.risk(0.01)  # without a warning
    with pytest.warns(UserWarning, match="62 days are too few"):
        forecast.risk(0.001)
