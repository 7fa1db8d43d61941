import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import intgarch_bayes as ig
from tests.plots.drawn import artist, heights, render


def test_the_marked_days_are_the_breaches_of_the_chosen_model(record, candles):
    ax = ig.plot_risk(record, model="candles", level=0.975)
    rows = record.risk.query("model == 'candles' and level == 0.025").set_index("target")
    assert_allclose(heights(ax, "Value at risk"), np.expm1(-rows.value_at_risk))
    assert_allclose(heights(ax, "Expected"), np.expm1(-rows.expected_shortfall))
    returns = candles.close.pct_change()["2018":]
    breaches = returns[np.log1p(returns) < -rows.value_at_risk]
    assert_allclose(heights(ax, "Breaches"), breaches)
    assert list(artist(ax, f"Breaches: {len(breaches)} of 251").get_xdata()) == list(breaches.index)
    assert ax.get_title("left") == "2.5% value at risk over one day: candles"


def test_the_title_tells_of_a_short_position_and_of_overlap(candles):
    options = {"horizons": 3, "risk": 0.025, "position": "short", "refit_every": None}
    result = ig.backtest(candles, {"GJR": ig.baselines.GJR()}, start="2018-12", **options)
    ax = ig.plot_risk(result)
    assert ax.get_title("left").endswith("3 days, overlapping: GJR, short")
    assert_allclose(heights(ax, "Value at risk"), 1 - np.exp(result.risk.value_at_risk))


def test_an_axis_of_log_returns_reads_in_true_percentages(candlestick):
    ax = ig.plot_forecast(candlestick.forecast(2, paths=200), of="interval")
    ax.set_ylim(-1, 1)
    ticks = {tick.get_text(): tick.get_position()[1] for tick in ax.get_yticklabels()}
    assert ticks["\N{MINUS SIGN}50%"] == pytest.approx(np.log(0.5))
    assert ticks["100%"] == pytest.approx(np.log(2))


def test_a_portfolio_says_when_it_is_in_sample(candlestick, candles):
    with pytest.warns(UserWarning, match="in sample"):
        table = ig.Portfolio({"a": candlestick}, {"a": 0.5}).backtest(0.025)
    ax = ig.plot_risk(table)
    assert ax.get_title("left") == "2.5% value at risk, in sample"
    breaches = table.loss[table.loss > table.value_at_risk]
    assert_allclose(heights(ax, "Breaches"), np.expm1(-breaches))
    early = candlestick.model.fit_mle(candles[:"2017"]).update(candles)
    table = ig.Portfolio({"a": early}, {"a": 0.5}).backtest(0.01)
    assert ig.plot_risk(table).get_title("left") == "1% value at risk"
    with pytest.raises(ValueError, match=r"level 0\.01, not 0\.05"):
        ig.plot_risk(table, level=0.05)


def test_a_total_loss_stays_in_the_picture():
    losses = {
        "value_at_risk": 0.5,
        "expected_shortfall": [0.6, np.inf, 0.6],
        "loss": [0, np.inf, 0],
    }
    ax = ig.plot_risk(pd.DataFrame(losses))
    render(ax)
    (mark,) = heights(ax, "Everything lost")
    assert ax.get_ylim()[0] < mark == heights(ax, "Breaches: 1 of 3")[0] == -1


def test_a_fit_resamples_only_earlier_days(candlestick, candles):
    ax, h = ig.plot_risk(candlestick, level=0.05), candlestick.volatility().h
    shocks = np.log(candles.close).diff().dropna() / h
    for day in (250, 671):
        bound = h.iloc[day] * np.quantile(shocks[:day], 0.05, method="weibull")
        assert heights(ax, "Value at risk")[day - 40] == pytest.approx(np.expm1(bound))
    assert ax.get_title("left") == "5% value at risk, in sample"


@pytest.mark.parametrize("start", ["2018-02-06", "2018-12-06"])
def test_a_fits_past_risk_is_that_of_a_backtest_from_that_day(candlestick, candles, start):
    # A backtest keeps one pool of days for some weeks, so only its first day has the newest.
    days = candles[:start]
    fit = candlestick.model.fit_mle(days[:-1]).update(days)
    options = {"start": start, "refit_every": None, "risk": 0.01, "progressbar": False}
    (bound,) = ig.backtest(days, {"model": fit.model}, **options).risk["value_at_risk"]
    assert heights(ig.plot_risk(fit), "Value at risk")[-1] == pytest.approx(np.expm1(-bound))


def test_wrong_requests_name_their_cause(record, candlestick, candles):
    for given, options, cause in [
        (record, {"model": "EGARCH"}, "model must be"),
        (record, {"level": 0.05}, "level must be"),
        (candles, {}, "no column 'value_at_risk'"),
        (record.risk, {}, "one row for each date"),
        (candlestick, {"model": "GJR"}, "chooses among a Backtest"),
        (candlestick, {"level": 0.001}, "needs over 2,000 days"),
    ]:
        with pytest.raises(ValueError, match=cause):
            ig.plot_risk(given, **options)


@pytest.mark.parametrize(("asked", "loss"), [(None, "qlike_level_free"), ("fz0", "fz0")])
def test_loss_differences_end_at_the_mean_difference(record, asked, loss):
    total = ig.plot_loss_differences(record, asked).lines[0].get_ydata()[-1]
    assert total / 251 == pytest.approx(record.compare(loss).difference.iloc[1])


def test_any_name_of_a_model_is_shown(prices):
    models = {"_$a^$": ig.IntGARCHModel(), "$b_$": ig.baselines.HAR()}
    result = ig.backtest(prices, models, start="2011-11", refit_every=None)
    ax = ig.plot_loss_differences(result, benchmark="$b_$")
    assert len(ax.get_legend().get_texts()) == 1
    render(ax)
