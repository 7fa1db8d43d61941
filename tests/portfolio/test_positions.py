"""Currencies and payoffs, and the measures that look at whole paths."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.risk.measures import MEASURES
from tests.portfolio.conftest import MODEL

book_of = ig.Portfolio.from_positions
AMOUNTS = pd.Series({"SPX": -300_000.0, "NDQ": 1_000_000.0})
QUOTES = pytest.mark.parametrize("quote", ["EURUSD", "1/USDEUR"])
CORRELATIONS = pytest.mark.parametrize("correlation", ["dcc", "candles"])


def put(strike, count):
    return lambda price, step: count * np.maximum(strike - price, 0)


@QUOTES
def test_a_foreign_holding_loses_what_its_price_times_its_rate_does(world, in_dollars, quote):
    book = book_of(world, AMOUNTS, currencies={"NDQ": quote})
    for horizon in (1, 3):
        table = book.backtest(0.05, start="2012-12-10", horizon=horizon)
        lost = -in_dollars.pct_change(horizon) @ AMOUNTS
        np.testing.assert_allclose(table["loss"], lost[table.index])
    replay = book.stress(period=("2011-08", "2011-09"))
    moves = in_dollars.loc["2011-09-30"] / in_dollars.loc["2011-07-29"] - 1
    assert replay["loss"].sum() == pytest.approx(-moves @ AMOUNTS)
    assert "Net 700,000 and gross 1,300,000, in the book's currency" in repr(book)


def test_the_currency_has_its_own_part_of_a_stress(world):
    moves = {"SPX": 0, "NDQ": -0.1, "EURUSD": -0.2, "USDEUR": 0.25}
    direct = book_of(world, AMOUNTS, currencies={"NDQ": "EURUSD"}).stress(moves=moves)
    inverse = book_of(world, AMOUNTS, currencies={"NDQ": "1/USDEUR"}).stress(moves=moves)
    np.testing.assert_allclose(direct["loss"], [0, 100_000, 180_000, 0])
    np.testing.assert_allclose(inverse["loss"], [0, 100_000, 0, 180_000])


@CORRELATIONS
def test_paths_compound_price_and_rate_and_a_hedge_takes_the_currency_out(world, correlation):
    def forecast(amounts, **options):
        book = book_of(world, amounts, correlation=correlation, **options)
        return book.forecast(5, paths=5000, random_seed=1)

    foreign = forecast({"NDQ": 1e6}, currencies={"NDQ": "EURUSD"})
    growth = 1 + forecast({"NDQ": 1e6, "EURUSD": 1e6}).draws["gain"] / 1e6
    np.testing.assert_allclose(foreign.draws["value"], 1e6 * growth.prod("asset"))
    parts = foreign.contributions(0.05)
    np.testing.assert_allclose(parts.sum(), foreign.risk(0.05).loc[5, MEASURES].tolist())
    assert (parts.loc["EURUSD"] > 0.05 * parts.sum()).all()

    hedged = forecast({"NDQ": 1e6, "EURUSD": -1e6}, currencies={"NDQ": "EURUSD"})
    at_home = forecast({"NDQ": 1e6})
    np.testing.assert_allclose(hedged.risk(0.05)[MEASURES], at_home.risk(0.05)[MEASURES], rtol=0.01)


@CORRELATIONS
@pytest.mark.parametrize("quote", [None, "EURUSD", "1/USDEUR"])
def test_a_linear_payoff_is_the_position_itself(world, abroad, in_dollars, quote, correlation):
    last = in_dollars["NDQ"].iloc[-1] if quote else abroad["NDQ"]["close"].iloc[-1]
    options = {"currencies": {"NDQ": quote} if quote else None, "correlation": correlation}
    shares = {"shares": ("NDQ", lambda price, step: 1e6 / last * price)}
    plain = book_of(world, AMOUNTS, **options)
    linear = book_of(world, {"SPX": AMOUNTS["SPX"]}, payoffs=shares, **options)
    expected, found = (x.forecast(3, paths=2000, random_seed=1) for x in (plain, linear))
    np.testing.assert_allclose(found.draws["value"], expected.draws["value"], rtol=1e-5)
    moved = found.contributions(0.05).loc[["SPX", "shares", "EURUSD", "USDEUR"]]
    np.testing.assert_allclose(moved, expected.contributions(0.05), rtol=1e-4)
    expected, found = (x.stress(moves={"SPX": -0.1}) for x in (plain, linear))
    np.testing.assert_allclose(
        found.loc["shares", ["move", "loss"]].tolist(), expected.iloc[1, :2].tolist()
    )
    assert found["loss"].sum() == pytest.approx(expected["loss"].sum())


def test_a_put_caps_the_loss_at_its_strike_and_the_backtest_says_that_it_lacks_it(world, abroad):
    last = abroad["SPX"]["close"].iloc[-1]
    book = book_of(world, {"SPX": 1e6}, payoffs={"put": ("SPX", put(0.98 * last, 1e6 / last))})
    forecast = book.forecast(10, random_seed=1)
    assert forecast.draws["value"].min() == pytest.approx(980_000)
    np.testing.assert_allclose(forecast.risk().loc[10, MEASURES].tolist(), 20_000)
    assert forecast.contributions().loc["put", "expected_shortfall"] < 0
    assert forecast.touch(20_001).max() == 0
    assert book.stress(moves={"SPX": -0.3})["loss"].sum() == pytest.approx(20_000)
    with pytest.warns(UserWarning, match=r"leaves out the payoffs.*\(put\)"):
        table = book.backtest(start="2012-12")
    pd.testing.assert_frame_equal(table, book_of(world, {"SPX": 1e6}).backtest(start="2012-12"))
    assert table.attrs["left_out"] == ["put"]


def test_a_payoff_is_told_the_step_and_may_be_held_alone(world):
    def decaying(price, step):
        price *= 0  # which must not reach the paths
        return max(300 - 100 * step, 0)

    book = book_of(world, {}, payoffs={"premium": ("SPX", decaying)})
    values = book.forecast(4, paths=10).draws["value"]
    np.testing.assert_allclose(values, np.tile([200, 100, 0, 0], (10, 1)))
    assert book.stress(period=("2011-08", "2011-08"))["loss"].sum() == 0
    with pytest.raises(ig.DataError, match="nothing but payoffs"):
        book.backtest()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda price: price, "failed at step 0 with TypeError"),
        (lambda price, step: max(1400 - price, 0), "failed at step 0 with ValueError"),
        (lambda price, step: None, "failed at step 0"),
        (lambda price, step: price * 1j, "failed at step 0"),
        (lambda price, step: np.max(1400 - price, 0), "must give one value for each price"),
        (lambda price, step: price[:, None], "must give one value for each price"),
        (lambda price, step: price / np.sqrt(2 - step), "gave inf for a price of .* at step 2"),
    ],
)
def test_a_faulty_function_is_named(world, function, message):
    with pytest.raises(ValueError, match=f"The payoff 'put' {message}"):
        book_of(world, {"SPX": 1}, payoffs={"put": ("SPX", function)}).forecast(3, paths=10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"currencies": "EURUSD"}, "currencies must map"),
        ({"currencies": {"FCHI": "EURUSD"}}, "currencies names 'FCHI'"),
        ({"currencies": {"NDQ": "1/USDJPY"}}, "rate of NDQ, '1/USDJPY', is missing"),
        ({"currencies": {"EURUSD": "EURUSD"}}, "EURUSD is an exchange rate"),
        ({"payoffs": [put(1, 1)]}, "payoffs must map"),
        ({"payoffs": {"put": put(1, 1)}}, "must be an asset and a function"),
        ({"payoffs": {"put": ("FCHI", put(1, 1))}}, "'put' is on 'FCHI'"),
        ({"payoffs": {"SPX": ("SPX", put(1, 1))}}, "has the name of a fit"),
        ({"correlation": "pearson"}, "correlation must be"),
    ],
)
def test_bad_options_are_refused(world, options, message):
    with pytest.raises(ValueError, match=message):
        book_of(world, AMOUNTS, **options)


def test_a_payoff_needs_prices(abroad):
    fit = MODEL.fit_mle(ig.interval_returns(abroad["SPX"], "close", candle=True))
    with pytest.raises(ig.DataError, match="'put' needs the price of SPX"):
        book_of({"SPX": fit}, {}, payoffs={"put": ("SPX", put(1, 1))})


@pytest.mark.parametrize(
    "names",
    [
        ["loss", "events", "step", "value_at_risk"],
        [("US", 1), ("EU", 1), ("FX", 2), ("US", 2)],
        [2, 0, 1, 7203],
    ],
)
def test_any_names_give_the_same_figures(world, abroad, names):
    def figures(home, foreign, rate, option):
        fits = {home: world["SPX"], foreign: world["NDQ"], rate: world["EURUSD"]}
        amounts = pd.DataFrame([[1e6, -4e5]], pd.to_datetime(["2012-11-30"]))
        amounts.columns = pd.Index([home, foreign], tupleize_cols=False)
        payoffs = {option: (home, put(1400, 100))}
        book = book_of(fits, amounts, currencies={foreign: rate}, payoffs=payoffs)
        parts = book.forecast(2, paths=1000, random_seed=1).contributions()
        stress = book.stress(moves={home: -0.1})
        assert list(parts.index) == list(stress.index) == [home, foreign, rate, option]
        assert str(option) in repr(book) or isinstance(option, tuple)
        return np.r_[parts.to_numpy().ravel(), stress["loss"], book.explain("2012-12-20")]

    np.testing.assert_array_equal(figures(*names), figures(*"ABCD"))


def test_drawdown_and_touch_are_those_of_a_plain_loop(world):
    in_money = book_of(world, AMOUNTS).forecast(6, paths=3000, random_seed=1)
    in_shares = ig.Portfolio(world, AMOUNTS / 1e6).forecast(6, paths=3000, random_seed=1)
    for forecast, worth, limit in [(in_money, 700_000, 20_000), (in_shares, 1, 0.02)]:
        falls = []
        reached = []
        for path in forecast.draws["value"].to_numpy().tolist():
            values = [worth, *path]
            pairs = [(max(values[: i + 1]), value) for i, value in enumerate(values)]
            falls.append(max((peak - x) / (peak if worth == 1 else 1) for peak, x in pairs))
            reached.append(worth - min(path) >= limit)
        falls = np.array(falls)
        bound, mean = forecast.drawdown(0.05).loc[6, ["drawdown_at_risk", "expected_drawdown"]]
        assert np.mean(falls > bound) == pytest.approx(0.05, abs=0.002)
        assert mean == pytest.approx(falls[falls >= bound].mean())
        assert forecast.touch(limit)[6] == np.mean(reached) > 0.05
    for limit in (0, -5, np.nan, "5", [1, 2]):
        with pytest.raises(ValueError, match="one positive number"):
            in_money.touch(limit)
    with pytest.raises(ValueError, match="share of the value"):
        in_shares.touch(250_000)


def test_a_shortfall_that_rests_on_a_few_paths_says_so(world, abroad):
    last = abroad["SPX"]["close"].iloc[-1]
    sold = {"puts": ("SPX", put(0.85 * last, -1e8 / last))}
    forecast = book_of(world, {"SPX": 1e5}, payoffs=sold).forecast(10, paths=5000, random_seed=1)
    for measure in (forecast.risk, forecast.contributions):
        with pytest.warns(UserWarning, match="shortfall rests on a few extreme paths"):
            measure(0.01)
    assert "a few extreme" in " ".join(repr(forecast).split())


@pytest.mark.filterwarnings("ignore:The table has several rows a day")
def test_a_period_of_bars_own_stamps_is_those_bars(abroad):
    prices = abroad["SPX"]
    moves = prices["close"].pct_change().to_numpy()
    midnight = pd.Timestamp("2020-02-01")
    hours = midnight + pd.to_timedelta(np.arange(len(prices)) - 100, "h")
    hourly = book_of({"X": MODEL.fit_mle(prices.set_axis(hours))}, {"X": 1})
    assert hourly.stress(period=(midnight, midnight))["move"].item() == pytest.approx(moves[100])
    for day in ("2020-02-01", midnight.date()):
        whole_day = hourly.stress(period=(day, day))["move"].item()
        assert whole_day == pytest.approx(np.prod(1 + moves[100:124]) - 1)
    closes = prices.index + pd.Timedelta(hours=16)
    daily = book_of({"X": MODEL.fit_mle(prices.set_axis(closes))}, {"X": 1})
    two_days = daily.stress(period=(closes[100], closes[101]))["move"].item()
    assert two_days == pytest.approx(np.prod(1 + moves[100:102]) - 1)
