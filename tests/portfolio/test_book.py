"""Money, asymmetry, longer backtests, simulation errors and stress."""

import pickle

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.market import asymmetry
from intgarch_bayes.risk.measures import ERRORS, MEASURES
from tests.portfolio.conftest import MODEL, walks

NEUTRAL = {"SPX": 400_000, "NDQ": -400_000}


@pytest.fixture(scope="module")
def neutral(fits):
    return ig.Portfolio.from_positions(fits, NEUTRAL)


@pytest.fixture(scope="module")
def long(fits):
    return ig.Portfolio.from_positions(fits, {"SPX": 600_000, "NDQ": 400_000})


@pytest.fixture(scope="module")
def closes(indices):
    return pd.DataFrame({name: table["close"] for name, table in indices.items()})


@pytest.mark.parametrize(("amount", "position"), [(250_000, "long"), (-250_000, "short")])
def test_one_position_has_its_own_risk_in_money(fits, amount, position):
    book = ig.Portfolio.from_positions(fits, {"SPX": amount})
    found = book.forecast(5, paths=90_000, random_seed=1).risk(0.05)
    own = fits["SPX"].forecast(5, paths=90_000, random_seed=2)
    own = own.risk(0.05, position=position, at="close", cumulative=True, unit="fraction")
    # Each has a simulation error of about 0.6%.
    np.testing.assert_allclose(found[MEASURES], 250_000 * own[MEASURES], rtol=0.025)
    plain = ig.Portfolio(fits, {"SPX": np.sign(amount)}).backtest(start="2012-11", unit="fraction")
    np.testing.assert_allclose(book.backtest(start="2012-11"), 250_000 * plain)


def test_one_position_with_a_short_history_has_its_own_risk(indices):
    fit = MODEL.fit_mle(indices["NDQ"].iloc[-121:])
    found = ig.Portfolio.from_positions({"A": fit}, {"A": 1}).forecast(
        2, paths=90_000, random_seed=1
    )
    own = fit.forecast(2, paths=90_000, random_seed=2)
    own = own.risk(0.025, at="close", cumulative=True, unit="fraction")
    np.testing.assert_allclose(found.risk(0.025)[MEASURES], own[MEASURES], rtol=0.025)


def test_a_book_worth_nothing_has_risk_and_parts_that_add_up(neutral, fits):
    future = neutral.forecast(4, paths=3000, random_seed=1)
    risk = future.risk(0.025)[MEASURES]
    assert (risk > 1000).all(axis=None) and "one currency" in repr(neutral)
    np.testing.assert_allclose(future.contributions(0.025).sum(), risk.loc[4])
    np.testing.assert_allclose(future.draws["value"], future.draws["gain"].sum("asset"))
    small = ig.Portfolio(fits, {"SPX": 0.4, "NDQ": -0.4}, asymmetric=True)
    small = small.forecast(4, paths=3000, random_seed=1).risk(0.025, unit="fraction")
    np.testing.assert_allclose(risk, 1e6 * small[MEASURES], rtol=1e-4)


@pytest.mark.parametrize("size", [0, 1e6])
def test_a_book_without_exposure_has_no_risk(fits, size):
    book = ig.Portfolio.from_positions(dict.fromkeys("AB", fits["SPX"]), {"A": size, "B": -size})
    np.testing.assert_allclose(book.forecast(3, paths=500).risk()[MEASURES], 0, atol=1e-6)


def test_the_asymmetry_is_recovered_and_is_that_of_a_plain_loop():
    rng, true, m = np.random.default_rng(0), asymmetry.Recursion(0.036, 0.94, 0.06), [1.0]
    shocks = rng.standard_t(8, 10_000) * np.sqrt(6 / 8)
    for day in range(len(shocks)):
        shocks[day] *= m[-1]
        m.append(true.a + true.b * m[-1] + true.c * min(max(-shocks[day], 0), 4))
    np.testing.assert_allclose(true.filter(shocks), m)
    limits = np.full(len(shocks), 2.0)
    found = asymmetry.estimate(shocks, limits)
    assert found.b == pytest.approx(true.b, abs=0.025)
    assert found.c == pytest.approx(true.c, abs=0.015)
    assert asymmetry.estimate(rng.permutation(shocks), limits).c < 0.01


def test_falls_raise_the_risk_of_a_long_book_and_rises_lower_it():
    rng, dates = np.random.default_rng(0), pd.bdate_range("2010", periods=1300)
    own, market = rng.normal(size=(4, len(dates), 12)), rng.normal(size=(len(dates), 12))
    falls = pd.Series(-market.sum(axis=1)).clip(0).ewm(alpha=0.1).mean().shift(fill_value=0)
    rho = (0.9 * (falls / falls.quantile(0.9)).clip(0, 1) ** 3).to_numpy()[:, None]
    fits = {}
    for name, steps in enumerate(np.sqrt(rho) * market + np.sqrt(1 - rho) * own):
        walk = np.exp(0.003 * steps.cumsum().reshape(steps.shape))
        bars = {"open": walk[:, 0], "high": walk.max(1), "low": walk.min(1), "close": walk[:, -1]}
        table = pd.DataFrame(bars, dates)
        fits[name] = MODEL.fit_mle(table[:1000]).update(table)
    plain, raised = (
        ig.Portfolio(fits, dict.fromkeys(fits, 0.25), asymmetric=x).backtest(0.05)
        for x in (False, True)
    )
    ratio, high = raised["value_at_risk"] / plain["value_at_risk"], rho[1000:, 0] > 0.6
    assert ratio[high].mean() > 1.05 and ratio[~high].mean() < 1


@pytest.mark.parametrize("horizon", [1, 5])
def test_a_books_backtest_looks_not_ahead_and_matches_its_forecast(
    long, early, indices, closes, horizon
):
    cut = {name: fit.update(indices[name].loc[:"2012-12-14"]) for name, fit in early.items()}
    then = ig.Portfolio.from_positions(cut, long.weights)
    options = {"level": 0.05, "start": "2012-12", "horizon": horizon}
    table = long.backtest(**options)
    pd.testing.assert_frame_equal(then.backtest(**options), table.loc[:"2012-12-14"], rtol=1e-9)
    assert table.index[0] == closes.loc["2012-12"].index[horizon - 1]
    lost = -closes.pct_change(horizon) @ long.weights
    np.testing.assert_allclose(table["loss"], lost[table.index])
    risk = then.forecast(horizon, paths=45_000, random_seed=1).risk(0.05).iloc[-1]
    # One day is exact. The backtest's longer periods have a simulation error of about 2.5%.
    tested, rtol = table.loc[risk["target"], MEASURES], 1e-9 if horizon == 1 else 0.08
    np.testing.assert_allclose(tested, risk[MEASURES].tolist(), rtol=rtol)
    assert long.risk_scores(**options)["days"] == len(table)


def test_the_errors_are_the_spread_over_seeds():
    rng = np.random.default_rng(0)
    mix = np.array([[1, 0, 0], [-0.5, 0.5, 0], [0.3, 0, 0.6]])
    parts, risks = [], []
    for _ in range(150):
        gains = mix @ rng.standard_t(8, (3, 4000))
        parts.append(losses.contributions(gains, 0.025, "money", 1500, 2000))
        paths = losses.paths_of(gains.sum(axis=0), "money", 1500)
        risks.append([paths.risk(0.025), paths.errors(0.025)])
    parts, risks = np.array(parts), np.array(risks)
    np.testing.assert_allclose(risks[:, 1].mean(axis=0), risks[:, 0].std(axis=0), rtol=0.2)
    np.testing.assert_allclose(parts[..., 2:].mean(axis=0), parts[..., :2].std(axis=0), rtol=0.25)


def test_further_paths_steady_the_contributions(neutral):
    few, many = (neutral.forecast(2, paths=x, random_seed=1) for x in (20_000, None))
    np.testing.assert_array_equal(few.draws["gain"], many.draws["gain"])
    rough, steady = (x.contributions(errors=True) for x in (few, pickle.loads(pickle.dumps(many))))
    assert (steady[ERRORS] < 0.6 * rough[ERRORS]).all(axis=None)
    assert ((steady - rough)[MEASURES].abs().to_numpy() < 3 * rough[ERRORS].to_numpy()).all()
    np.testing.assert_allclose(steady[MEASURES].sum(), rough[MEASURES].sum())


def test_correlations_are_those_that_each_day_had(neutral, early):
    table = neutral.correlations()
    then = ig.Portfolio(early, {"SPX": 1}).correlation()
    assert table.loc["2011-01-03", ("SPX", "NDQ")] == pytest.approx(then.loc["SPX", "NDQ"])
    assert table.shape == (len(early["SPX"].data) + 502 - 60, 1)


def test_a_calendar_skips_holidays(neutral):
    def targets(calendar):
        days = neutral.forecast(14, paths=10, calendar=calendar).draws["target"].to_index()
        return days.day[[0, -2, -1]].tolist()

    assert targets(None) == [1, 17, 18]
    assert targets("XNYS") == targets({"NDQ": "XNYS"}) == [2, 18, 22]
    assert targets({"SPX": "XSWX", "NDQ": "XNYS"}) == [3, 22, 23]


def test_a_replay_is_arithmetic_on_the_closes(long, closes):
    for period, (before, last) in {
        ("2008-09-15", "2008-10-10"): ("2008-09-12", "2008-10-10"),
        ("2008-10", "2008-10"): ("2008-09-30", "2008-10-31"),
        (pd.Timestamp("2011-08-06"), np.datetime64("2011-08-08")): ("2011-08-05", "2011-08-08"),
    }.items():
        table, moves = long.stress(period=period), closes.loc[last] / closes.loc[before] - 1
        np.testing.assert_allclose(table["move"], moves)
        np.testing.assert_allclose(table["loss"], -moves * long.weights)
        assert set(table["source"]) == {"replayed"}
    with pytest.warns(ig.DataWarning, match="only up to the last day of the fits, 2012-12-31"):
        long.stress(period=("2012-12", "2013-02"))


def test_other_assets_follow_by_their_beta(neutral, fits):
    table = neutral.stress(moves={"SPX": -0.1})
    sd = {name: fit.forecast(paths=10).summary()["volatility"].item() for name, fit in fits.items()}
    beta = neutral.correlation().iloc[0, 1] * sd["NDQ"] / sd["SPX"]
    np.testing.assert_allclose(table["move"], [-0.1, -0.1 * beta])
    np.testing.assert_allclose(table["loss"], [40_000, -40_000 * beta])
    assert table["source"].tolist() == ["given", "follows the others"]


def test_an_asset_that_was_not_listed_follows_and_the_table_says_so():
    a, b = walks(0.7, pd.bdate_range("2015", periods=500), 1)
    held = ig.Portfolio({"A": MODEL.fit_mle(a), "B": MODEL.fit_mle(b[200:])}, {"B": 1})
    for period in (tuple(a.index[[10, 30]]), tuple(a.index[[200, 230]])):
        table = held.stress(period=period)
        assert table["source"].tolist() == ["replayed", "follows the others"]
        given = held.stress(moves={"A": table.loc["A", "move"]})
        np.testing.assert_allclose(table["loss"], given["loss"])
    assert "B did not trade" in repr(table)
    assert set(held.stress(period=tuple(a.index[[201, 230]]))["source"]) == {"replayed"}


def test_bad_requests_are_refused(neutral, fits):
    refusals = {
        "amount of SPX must be a finite": lambda: neutral.from_positions(fits, {"SPX": np.inf}),
        "amounts names 'X'": lambda: neutral.from_positions(fits, {"X": 1}),
        "in money, not 'log'": lambda: neutral.backtest(unit="log"),
        "unit must be": lambda: ig.Portfolio(fits, {"SPX": 1}).backtest(unit="money"),
        "horizon must be": lambda: neutral.backtest(horizon=0),
        "to 2012-12-17, not on": lambda: neutral.backtest(start="2012-12-20", horizon=10),
        "future names 'earnings'.*by asset": lambda: neutral.forecast(future={"earnings": []}),
        "SPX: future names 'vix'": lambda: neutral.forecast(future={"SPX": {"vix": 1}}),
        "no exchange's code": lambda: neutral.forecast(calendar="Wall Street"),
        "map some of the assets": lambda: neutral.forecast(calendar={"X": "XNYS"}),
        "Give either": neutral.stress,
        "moves names 'X'": lambda: neutral.stress(moves={"X": -0.1}),
        "-0.1 for a fall of 10%, not -10": lambda: neutral.stress(moves={"SPX": -10}),
        "in that order": lambda: neutral.stress(period=("2009", "2008")),
        r"not \(2008, 2009\)": lambda: neutral.stress(period=(2008, 2009)),
        "not .'01/02/2008": lambda: neutral.stress(period=("01/02/2008", "2009")),
        "returns run from 2004-01-05": lambda: neutral.stress(period=("2001", "2005")),
    }
    for message, request in refusals.items():
        with pytest.raises(ValueError, match=message):
            request()
