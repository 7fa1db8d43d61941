"""The two rules that bring past days up to date, and outside columns along joint paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.portfolio.market import CORRELATIONS, Market, joint_table
from tests.market.conftest import DATES, LOADINGS, MODEL, MOVES, bars, factor_moves, held_fit

either = pytest.mark.parametrize("correlation", CORRELATIONS)
WEIGHTS = np.array([0.5, -0.3, 0.8, 0.2])


@either
def test_normal_returns_get_the_normal_risk_and_its_parts(four, correlation):
    loadings = np.array(list(LOADINGS.values()))
    truth = MOVES * 0.002**2 * (np.outer(loadings, loadings) + np.diag(1 - loadings**2))
    market = Market(four, correlation)
    joint = market.joint(WEIGHTS)
    gains = np.array([joint.scenarios(day)[-600:] * WEIGHTS for day in range(600, 899, 10)])
    bounds = np.quantile(np.abs(gains.sum(axis=-1)), 0.9, axis=1)
    deviation = np.sqrt(WEIGHTS @ truth @ WEIGHTS)
    assert bounds.mean() == pytest.approx(stats.norm.ppf(0.95) * deviation, rel=0.07)
    parts = np.einsum("dsa,ds->a", gains, gains.sum(axis=-1))
    expected = WEIGHTS * (truth @ WEIGHTS)
    np.testing.assert_allclose(parts / parts.sum(), expected / expected.sum(), atol=0.04)


def test_candles_give_all_positions_the_same_paths(four):
    def moves(amounts):
        book = ig.Portfolio.from_positions(four, amounts, correlation="candles")
        return (
            book.forecast(3, paths=200, random_seed=1).draws["gain"].sel(asset="C") / amounts["C"]
        )

    np.testing.assert_allclose(moves({"C": 5}), moves({"A": 9, "B": -4, "C": -1}))
    with pytest.raises(ValueError, match="knows no weights"):
        ig.Portfolio(four, {"A": 1}, asymmetric=True, correlation="candles")


@pytest.mark.parametrize("many", [100, 1])
def test_candles_give_past_days_todays_correlation(monkeypatch, many):
    monkeypatch.setattr(joint_table, "_MANY_ASSETS", many)
    apart, together = factor_moves([0.0, 0.0], 3), factor_moves([0.95, 0.95], 3)
    tables = [bars(np.vstack([x[:700], y[700:]])) for x, y in zip(apart, together, strict=True)]
    market = Market(dict(enumerate(map(MODEL.fit_mle, tables))), "candles")
    joint = market.joint(np.ones(2))
    found = {day: np.corrcoef(joint.scenarios(day).T)[0, 1] for day in (898, 693, 897)}
    assert found[693] == pytest.approx(0, abs=0.15)
    assert found[898] == pytest.approx(market.correlation(898)[0, 1], abs=0.08)
    assert found[897] > 0.6


def test_a_book_that_changes_gets_each_day_the_risk_of_that_days_positions(four):
    market = Market(four)
    days = range(700, 706)
    books = np.random.default_rng(0).normal(size=(len(days), 4))
    books[3] = 0
    for day, book, joint in zip(days, books, market.joints(days, books), strict=True):
        np.testing.assert_allclose(
            joint.scenarios(day), market.joint(book).scenarios(day), atol=1e-12
        )


@either
def test_ingredients_come_from_the_days_that_are_named(four, correlation):
    market = Market(four, correlation)
    joint = market.joint(WEIGHTS)
    then = dict.fromkeys(["volatility", "correlation", "events", "pool"], 700)
    np.testing.assert_allclose(joint.scenarios(800, **then), joint.scenarios(700))
    mixed = joint.scenarios(800, correlation=700)
    risks = WEIGHTS * market.volatility[800]
    variances = [risks @ market.correlation(day) @ risks for day in (700, 800)]
    ratio = (mixed @ WEIGHTS).var() / (joint.scenarios(800) @ WEIGHTS).var()
    assert ratio == pytest.approx(variances[0] / variances[1], rel=0.03)


def test_sharpe_sets_the_drift_of_scenarios_and_paths(tables):
    market = Market({"A": held_fit(tables["A"], ig.IntGARCHModel.candlestick(sharpe=3.0))})
    joint = market.joint(np.ones(1))
    simulator = joint.simulator(market.outlook(1))
    ((_, paths),) = simulator.returns(len(market), np.random.default_rng(0))
    for returns in (joint.scenarios(800), paths):
        assert returns.mean() / returns.std() == pytest.approx(3 / np.sqrt(252))


@either
def test_no_scenario_is_larger_than_the_bound_on_a_day(tables, correlation):
    moves = factor_moves(LOADINGS.values(), 0)[0]
    moves[650, 0] = 400  # a takeover bid, 80 times the volatility
    moves[-15:] *= 6
    with ig.errors.held_warnings():
        fit = ig.IntGARCHModel.candlestick().fit_mle(bars(moves * _clustered(len(moves))))
    market = Market({"A": fit, "B": held_fit(tables["B"])}, correlation)
    joint = market.joint(np.array([-1.0, 1.0]))
    largest = market.returns[:, 0].max()
    assert market.standardized[:, 0].max() * market.volatility[-2, 0] > 2 * largest
    assert joint.scenarios(len(market) - 1)[:, 0].max() == pytest.approx(largest, rel=0.02)
    paths = dict(joint.simulator(market.outlook(5)).returns(2000, np.random.default_rng(0)))
    assert paths[0].max() == pytest.approx(largest, rel=0.02)


def _clustered(days):
    """Return a scale by day that comes in waves, so that a fit learns to follow it."""
    return np.exp(0.5 * np.sin(np.arange(days) / 12))[:, None]


def test_a_fit_to_percent_is_refused(tables):
    fit = MODEL.fit_mle(100 * ig.interval_returns(tables["A"], "close", candle=True))
    with pytest.raises(ig.DataError, match="returns of A seem to be in percent"):
        ig.Portfolio({"A": fit}, {"A": 1})


@pytest.fixture(scope="module")
def scaled():
    """Fits of two unrelated walks, whose volatility is in proportion to one column."""
    noise = np.random.default_rng(4).normal(0, 0.12, len(DATES) + 199)
    vix = 20 * np.exp(np.convolve(noise, 0.97 ** np.arange(200), "valid"))
    level = np.r_[1, vix[:-1] / 20][:, None]
    model = ig.IntGARCHModel.candlestick(scaled_by="vix")
    old, young = (bars(level * moves).assign(vix=vix) for moves in factor_moves([0, 0], 4))
    return {"old": held_fit(old, model), "young": held_fit(young[500:], model)}


@pytest.mark.filterwarnings("ignore:Some of the")
class TestAnOutsideLevel:
    def returns(self, fits, future=None, correlation="dcc"):
        market = Market(fits, correlation)
        simulator = market.joint(np.ones(len(fits))).simulator(market.outlook(30, future))
        return np.array([x for _, x in simulator.returns(5000, np.random.default_rng(0))])

    def test_one_asset_has_its_own_paths(self, scaled):
        (found,) = self.returns({"old": scaled["old"]})
        alone = scaled["old"].forecast(30, random_seed=1).draws["close"].to_numpy()
        sizes = [np.quantile(np.abs(x[:, [0, -1]]), [0.5, 0.95], axis=0) for x in (found, alone)]
        np.testing.assert_allclose(*sizes, rtol=0.08)

    def test_assets_share_its_path_even_on_days_that_are_filled_in(self, scaled):
        sizes = np.log(np.abs(self.returns(scaled)[..., -10:]).mean(axis=-1))
        assert np.corrcoef(sizes)[0, 1] > 0.6

    @either
    def test_a_scenario_reaches_all_who_share_it(self, scaled, correlation):
        calm, wild, by_asset = (
            self.returns(scaled, future, correlation)
            for future in ({"VIX": 10}, {"vix": 40}, {"young": {"vix": 40}})
        )
        np.testing.assert_array_equal(wild, by_asset)
        np.testing.assert_array_equal(wild[..., 0], calm[..., 0])  # a close scales the next day
        for fit, high, low in zip(scaled.values(), wild, calm, strict=True):
            np.testing.assert_allclose(high[:, 1:], 4 ** fit.params["elasticity[vix]"] * low[:, 1:])
        with pytest.raises(ValueError, match="old and young share the column 'vix'"):
            self.returns(scaled, {"old": {"vix": 30}, "young": {"vix": 40}})

    def test_it_is_in_the_volatility_and_the_covariance(self, scaled):
        expected = scaled["old"].forecast(paths=10).summary()["volatility"].item()
        assert Market(scaled).volatility[-1, 0] == pytest.approx(expected)
        calm, wild = (ig.covariance(scaled, horizon=21, future={"vix": x}) for x in (10, 40))
        assert (np.diag(wild) > 5 * np.diag(calm)).all()

    def test_a_past_period_does_not_foresee_it(self, scaled):
        fit = scaled["old"]
        table = pd.DataFrame(fit._state.sample.prices.columns, DATES)
        spoiled = table.assign(vix=table["vix"].mask(DATES[885] <= DATES, 100.0))
        found = []
        for prices in (table, spoiled):
            book = ig.Portfolio({"old": held_fit(prices, fit.model)}, {"old": 1})
            found.append(book.backtest(0.05, start=DATES[885], horizon=10)["value_at_risk"])
        assert found[0].iloc[0] == found[1].iloc[0]
        assert found[1].iloc[1] > 1.5 * found[0].iloc[1]
