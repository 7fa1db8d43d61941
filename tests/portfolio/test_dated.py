"""Amounts by date, and why the risk has changed."""

import itertools

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.portfolio.explain import Inputs, shapley_values
from intgarch_bayes.risk.measures import MEASURES
from tests.portfolio.conftest import MODEL

book_of = ig.Portfolio.from_positions
CORRELATIONS = pytest.mark.parametrize("correlation", ["dcc", "candles"])
EURO = {"NDQ": "EURUSD"}
CAUSES = ["trades", "prices", "volatility", "correlation", "events", "other"]


def rows(**by_asset):
    dates = ["2012-09-28", "2012-10-31", "2012-11-30"]
    return pd.DataFrame(by_asset, pd.to_datetime(dates), dtype=float)


# SPX turns short and then leaves, and NDQ enters.
HELD = rows(SPX=[1e6, -4e5, 0], NDQ=[0, 6e5, 9e5])


def shares_held(amounts, closes):
    """Return the shares at each close."""
    return (amounts / closes.loc[amounts.index]).reindex(closes.index, method="ffill")


@pytest.mark.parametrize("quote", ["EURUSD", "1/USDEUR"])
def test_losses_are_those_of_the_shares_that_were_held(world, in_dollars, quote):
    book = book_of(world, HELD, currencies={"NDQ": quote})
    shares = shares_held(HELD, in_dollars)
    lost = -(shares.shift() * in_dollars.diff()).sum(axis=1).loc["2012-10":]
    table = book.backtest(0.05)
    assert table.index.equals(lost.index)
    np.testing.assert_allclose(table["loss"], lost)
    np.testing.assert_allclose(book.weights[["SPX", "NDQ"]], (shares * in_dollars).iloc[-1])
    longer = book.backtest(0.05, start="2012-12-20", horizon=3)
    lost = -(shares.shift(3) * in_dollars.diff(3)).sum(axis=1)
    np.testing.assert_allclose(longer["loss"], lost[longer.index])


@CORRELATIONS
def test_each_days_risk_is_that_of_its_own_positions(world, up_to, in_dollars, correlation):
    options = {"currencies": EURO, "correlation": correlation}
    book = book_of(world, HELD, **options)
    table = book.backtest(0.05)
    values = shares_held(HELD, in_dollars) * in_dollars
    for eve in ("2012-09-28", "2012-10-31", "2012-11-14", "2012-12-20"):
        fixed = book_of(world, values.loc[eve], **options).backtest(0.05, start="2012-10")
        day = table.index[table.index > eve][0]
        # The asymmetry's coefficients are fitted anew only from time to time.
        np.testing.assert_allclose(table.loc[day], fixed.loc[day], rtol=0.03)

    today = book_of(world, book.weights, **options)
    found, expected = (x.forecast(2, paths=500, random_seed=1).draws for x in (book, today))
    np.testing.assert_allclose(found["gain"], expected["gain"])
    then = book_of(up_to("2012-11-14"), HELD[:2], **options)
    pd.testing.assert_frame_equal(then.backtest(0.05), table.loc[:"2012-11-14"], rtol=1e-6)


def test_a_row_for_every_day_with_the_same_amounts_is_a_fixed_book(world, in_dollars):
    amounts = {"SPX": 5e5, "NDQ": -3e5}
    daily = book_of(world, pd.DataFrame(amounts, in_dollars.index))
    fixed = book_of(world, amounts)
    assert daily.weights.equals(fixed.weights)
    pd.testing.assert_frame_equal(*(x.backtest(start="2012-12") for x in (daily, fixed)))


@pytest.mark.parametrize(
    "written",
    [
        HELD.iloc[[2, 0, 1], ::-1],
        HELD.set_axis(["2012-09-28", "2012-10-31", "2012-11-30"]),
        HELD.set_axis(HELD.index.date),
        HELD.set_axis(pd.to_datetime(["2012-09-30", "2012-10-31", "2012-12-01"])),  # weekends
        HELD.set_axis(HELD.index + pd.Timedelta(hours=17)).tz_localize("Asia/Tokyo"),
        rows(SPX=[1e6, -4e5, 0], NDQ=[np.nan, 6e5, 9e5]),
        HELD.astype("Int64"),
        HELD.astype(object),
    ],
)
def test_other_ways_to_write_the_table_mean_the_same(world, written):
    found, expected = (book_of(world, x, correlation="candles") for x in (written, HELD))
    pd.testing.assert_frame_equal(found.backtest(0.05), expected.backtest(0.05))


def test_rows_beyond_the_prices_are_named_and_left_out(world):
    for date in ("2013-01-02", "2009-06-30"):
        longer = pd.concat([HELD, pd.DataFrame({"SPX": 5.0, "NDQ": 5.0}, [pd.Timestamp(date)])])
        with pytest.warns(ig.DataWarning, match=f"positions of {date} are left out"):
            book = book_of(world, longer)
        pd.testing.assert_series_equal(book.weights, book_of(world, HELD).weights)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (rows(SPX=[1, np.nan, 1]), "SPX was held, and then has no amount on 2012-10-31"),
        (rows(SPX=[1, np.inf, 1]), "SPX is infinite on 2012-10-31"),
        (HELD.assign(SPX=["1", 2, 3]), "SPX is not a number on 2012-09-28"),
        (HELD.iloc[[0, 1, 1]], "several rows on 2012-10-31"),
        (HELD.iloc[:, [0, 0]], "more than once"),
        (HELD.iloc[:0], "empty table"),
        (HELD.T, "dates as its index"),
        (HELD.reset_index(), "names 'index'.*dates as its index"),
        (HELD.reset_index(drop=True), "needs dates as its index"),
        (HELD.set_axis(["01/02/2012", "01/03/2012", "01/04/2012"]), "needs a date, such as"),
        (HELD.to_period("M"), "needs a date, such as"),
        (HELD.shift(365, "D"), "begins on 2013-09-28, after the fits' last close"),
        (HELD.shift(-900, "D"), "is held before the first close of"),
    ],
)
def test_a_doubtful_table_is_refused(world, table, message):
    with pytest.raises(ValueError, match=message):
        book_of(world, table)


def test_nothing_is_said_of_the_days_before_the_first_row(world):
    book = book_of(world, HELD)
    with pytest.raises(ig.DataError, match=r"begin at the close of 2012-09-28.*from 2012-10-01"):
        book.backtest(start="2012-08")
    with pytest.raises(ig.DataError, match="first close with positions is that of 2012-09-28"):
        book.explain("2012-09-27")
    with pytest.raises(ig.DataError, match="after the last close"):
        book.explain("2013-01-05")
    with pytest.raises(ig.DataError, match="no whole period"):
        book_of(world, HELD[:1].set_axis(["2012-12-31"])).backtest()


def test_a_row_on_one_markets_holiday_counts_from_the_next_common_close(abroad, world):
    closes = pd.DataFrame({name: abroad[name]["close"] for name in ("SPX", "NDQ")})
    shut = MODEL.fit_mle(abroad["NDQ"].drop(pd.Timestamp("2012-10-31")))
    with pytest.warns(ig.DataWarning) as said:
        book = book_of({"SPX": world["SPX"], "NDQ": shut}, HELD[:2])
    assert any("Only some assets traded on 2012-10-31" in str(x.message) for x in said)
    closes.loc["2012-10-31", "NDQ"] = closes.loc["2012-10-26", "NDQ"]
    shares = shares_held(HELD[:2], closes).drop(pd.Timestamp("2012-10-31"))
    lost = -(shares.shift() * closes.loc[shares.index].diff()).sum(axis=1)
    with pytest.warns(UserWarning, match="in sample"):
        table = book.backtest(0.05)
    np.testing.assert_allclose(table["loss"], lost[table.index])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("bars", ["numbered", "hourly"])
def test_rows_may_name_numbered_days_or_the_days_of_hourly_bars(abroad, bars):
    prices = abroad["SPX"].tail(480).reset_index(drop=True)
    index = pd.Index([407, 455])
    if bars == "hourly":
        prices.index = pd.date_range("2020-02-01", periods=480, freq="h")
        index = prices.index[index].normalize()  # both are their day's last bar
    book = book_of({"X": MODEL.fit_mle(prices)}, pd.DataFrame({"X": [1e6, -5e5]}, index))
    closes = prices["close"].to_numpy()
    shares = np.repeat([1e6 / closes[407], -5e5 / closes[455]], [48, 24])
    np.testing.assert_allclose(book.backtest(0.05)["loss"], -shares * np.diff(closes[407:]))
    assert book.explain(prices.index[450])["trades"] < 0


def test_days_without_positions_are_no_evidence(world):
    book = book_of(world, rows(SPX=[1e6, 0, 1e6]), correlation="candles")
    table = book.backtest(0.05)
    assert (table.loc["2012-11"] == 0).all(axis=None)
    held = table.drop(table.loc["2012-11"].index)
    assert book.risk_scores(0.05)["breach_rate"] == (held["loss"] > held["value_at_risk"]).mean()
    assert book.explain("2012-11-15")["before"] == 0


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
def test_a_halt_is_no_cause_of_a_change(world, up_to):
    fits = {name: world[name] for name in ("SPX", "EURUSD")} | {"NDQ": up_to("2012-11-14")["NDQ"]}
    causes = book_of(fits, {"SPX": 1e4, "EURUSD": 1e4, "NDQ": 1e6}).explain("2012-12-28")
    assert causes["before"] == pytest.approx(causes["after"], rel=0.05)


def test_shapley_values_are_the_mean_over_all_orders():
    def figure(x):
        return (1 + x.trades) * (2 + x.prices) ** (1 + x.volatility) + max(x.events, x.other)

    totals = np.zeros(6)
    for order in itertools.permutations(range(6)):
        inputs = [0] * 6
        for cause in order:
            before = figure(Inputs(*inputs))
            inputs[cause] = 1
            totals[cause] += figure(Inputs(*inputs)) - before
    found = shapley_values(figure, Inputs(*[0] * 6), Inputs(*[1] * 6))
    np.testing.assert_allclose(found, totals / 720)


@CORRELATIONS
def test_the_causes_lead_from_the_risk_of_then_to_that_of_now(world, up_to, correlation):
    def risk(book):  # as many paths as days take each of those once
        forecast = book.forecast(paths=len(book.correlations()) + 60)
        return forecast.risk(0.025)[MEASURES].iloc[0]

    payoffs = {"put": ("SPX", lambda price, step: 200 * np.maximum(1420 - price, 0) - step)}
    options = {"currencies": EURO, "payoffs": payoffs, "correlation": correlation}
    book = book_of(world, HELD, **options)
    causes = book.explain("2012-11-11", 0.025)  # a Sunday
    assert list(causes.index) == ["before", *CAUSES, "after"]
    assert causes.attrs["since"] == pd.Timestamp("2012-11-09")
    then = risk(book_of(up_to("2012-11-09"), HELD[:2], **options))
    found = [causes[["before", "after"]], causes.attrs["expected_shortfall"]]
    np.testing.assert_allclose(found, np.transpose([then, risk(book)]), rtol=1e-6)
    assert causes[CAUSES].sum() == pytest.approx(causes["after"] - causes["before"], rel=1e-12)
    assert causes["events"] == 0
    assert (book.explain("2012-12-31")[CAUSES] == 0).all()


def test_a_trade_and_a_move_of_prices_are_told_apart(world, abroad):
    closes = abroad["SPX"]["close"]
    growth = closes["2012-12-31"] / closes["2012-12-28"]
    amounts = pd.DataFrame({"SPX": [1e6, 2e6 * growth]}, closes.index[-2:])
    kept = book_of(world, amounts[:1]).explain("2012-12-28")
    assert kept["trades"] == 0
    assert kept["prices"] / kept["before"] == pytest.approx(growth - 1, rel=0.15)
    doubled = book_of(world, amounts).explain("2012-12-28")
    assert doubled["after"] == pytest.approx(2 * kept["after"])
    assert doubled["trades"] == pytest.approx(kept[["before", "after"]].mean(), rel=0.01)
    assert doubled["correlation"] == pytest.approx(0, abs=1e-3)


def test_without_dates_the_risk_of_then_is_the_backtests(world):
    held = ig.Portfolio(world, {"SPX": 0.7, "NDQ": 0.3}, asymmetric=True)
    for unit in (None, "fraction"):
        causes = held.explain("2012-11-09", unit=unit)
        assert causes["before"] == pytest.approx(held.backtest(unit=unit).loc["2012-11-12"].iloc[0])
        assert causes["trades"] == causes["prices"] == 0


def test_a_short_history_is_explained_with_the_tails_of_its_forecast(abroad):
    book = book_of({"SPX": MODEL.fit_mle(abroad["SPX"].tail(121))}, {"SPX": 1e6})
    risk = book.forecast(paths=60_000, random_seed=1).risk(0.025)["value_at_risk"].item()
    assert book.explain("2012-12-20", 0.025)["after"] == pytest.approx(risk, rel=0.03)


@CORRELATIONS
def test_the_eve_of_a_report_is_put_under_events(abroad, world, correlation):
    prices = abroad["NDQ"]
    reports = prices.index[20::40]
    jumps = pd.Series(0.06 * (-1.0) ** np.arange(len(reports)), reports)
    prices = prices.mul(np.exp(jumps.reindex(prices.index, fill_value=0).cumsum()), axis=0)
    model = ig.IntGARCHModel.candlestick(events=["report"])
    fits = {"SPX": world["SPX"], "NDQ": model.fit_mle(ig.with_events(prices, {"report": reports}))}
    book = book_of(fits, HELD, correlation=correlation)
    coming = book.explain("2012-12-26", future={"NDQ": {"report": ["2013-01-01"]}})
    assert coming["events"] > 0.8 * (coming["after"] - coming["before"]) > coming["before"]
    passed = book.explain(prices.index[499], future={"NDQ": {"report": []}})
    assert passed["events"] < -passed["after"]
    # An asset that was sold needs no coming dates.
    sold = book_of(fits, rows(SPX=[0, 0, 1e6], NDQ=[1e6, 1e6, 0]), correlation=correlation)
    assert sold.forecast(paths=10).draws["gain"].sel(asset="NDQ").max() == 0
    assert np.isfinite(sold.explain("2012-11-14")).all()
