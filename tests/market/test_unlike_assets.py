"""Young, halted, thin and stale assets, and closes at different hours."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.portfolio.market import CORRELATIONS, Market
from tests.market.conftest import DATES, MODEL, held_fit

pytestmark = pytest.mark.filterwarnings(
    "ignore:Some of the", "ignore:The sample is very short", "ignore:Days seem|Suspect prices"
)
either = pytest.mark.parametrize("correlation", CORRELATIONS)
EQUAL = dict.fromkeys("ABC", 1e6)


def risk(fits, amounts, correlation, horizon=5):
    book = ig.Portfolio.from_positions(fits, amounts, correlation=correlation)
    return book.forecast(horizon, paths=9000, random_seed=1).risk(0.025)["value_at_risk"].iloc[-1]


@either
def test_a_position_of_0_in_a_new_listing_changes_nothing(four, tables, correlation):
    young = MODEL.fit_mle(tables["D"].drop(DATES[-20]).tail(44))
    with pytest.warns(ig.DataWarning, match=r"filled in from other assets \(856 of new\)"):
        beside = risk(four | {"new": young}, EQUAL | {"new": 0}, correlation)
    assert beside == pytest.approx(risk(four, EQUAL, correlation), rel=1e-9)


@either
def test_an_asset_cut_to_120_days_keeps_the_risk_of_its_book(four, tables, correlation):
    cut = four | {"A": MODEL.fit_mle(tables["A"].tail(120))}
    assert risk(cut, EQUAL, correlation) == pytest.approx(risk(four, EQUAL, correlation), rel=0.1)


@either
def test_a_young_twin_is_a_hedge(four, tables, correlation):
    fits = four | {"twin": MODEL.fit_mle(tables["A"].tail(120))}
    hedged = risk(fits, {"A": 1e6, "twin": -1e6, "B": 1, "C": 1}, correlation)
    assert hedged < 0.25 * risk(four, {"A": 1e6}, correlation)


@either
def test_a_halt_leaves_the_others_days_and_loses_no_return(four, tables, correlation):
    halted = four | {"B": held_fit(tables["B"].drop(DATES[700:730]))}
    with pytest.warns(ig.DataWarning, match=r"\(30 of B\)"):
        book = ig.Portfolio.from_positions(halted, EQUAL, correlation=correlation)
    table = book.backtest(0.05)
    closes = pd.DataFrame({name: tables[name]["close"] for name in EQUAL})
    closes.loc[DATES[700:730], "B"] = closes.loc[DATES[699], "B"]
    losses = -1e6 * closes.pct_change().sum(axis=1)
    np.testing.assert_allclose(table["loss"], losses[-299:], atol=1e-6)
    # Without B the book has less risk.
    bounds = table["value_at_risk"]
    assert bounds[DATES[700:730]].mean() < 0.8 * bounds[DATES[730:760]].mean()


@either
@pytest.mark.parametrize("lag", [1, 100])
def test_a_stale_file_does_not_move_the_book_back(four, tables, correlation, lag):
    stale = four | {"B": held_fit(tables["B"][:-lag])}
    with pytest.warns(ig.DataWarning, match=f"Stale prices: B ends on {DATES[-lag - 1]:%Y-%m-%d}"):
        book = ig.Portfolio.from_positions(stale, EQUAL, correlation=correlation)
    forecast = book.forecast(5, paths=9000, random_seed=1)
    assert forecast.origin == DATES[-1]
    found = forecast.risk(0.025)["value_at_risk"].iloc[-1]
    assert found == pytest.approx(risk(four, EQUAL, correlation), rel=0.1)


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
def test_a_thin_asset_soon_stops_taking_days_from_the_others(four, tables):
    thin = tables["B"][np.arange(len(DATES)) % 3 != 1]
    market = Market(four | {"B": held_fit(thin)})
    assert market.dates[-800:].equals(DATES[-800:].rename("date"))
    np.testing.assert_allclose(market.returns.sum(axis=0)[1], np.log(thin["close"]).diff().sum())


@either
@pytest.mark.parametrize("horizon", [1, 3])
def test_later_prices_of_a_young_asset_change_no_earlier_risk(four, tables, correlation, horizon):
    young = tables["A"][540:660]
    spoiled = young.copy()
    spoiled[DATES[640] :] = tables["D"][640:660] * young["close"].iloc[99] / 50
    found = []
    for table in (young, spoiled):
        with ig.errors.held_warnings():
            fits = {"A": held_fit(table), "B": held_fit(tables["B"][:660])}
            book = ig.Portfolio(fits, {"A": 0.5, "B": 0.5}, correlation=correlation)
        found.append(book.backtest(0.05, start=DATES[635], horizon=horizon).iloc[:6, :2])
    pd.testing.assert_frame_equal(*found, rtol=1e-9)


def test_paths_and_stress_allow_for_different_hours(apart):
    book = ig.Portfolio(apart, {"west": 1, "east": -1}, correlation="candles")
    gains = book.forecast(20, paths=9000, random_seed=1).draws["gain"].to_numpy()
    first, last = (-np.corrcoef(gains[..., step])[0, 1] for step in (0, -1))
    assert first < 0.65
    assert last == pytest.approx(first + 0.8 * 9 / 26, abs=0.06)
    deviations = gains.std(axis=1)
    np.testing.assert_allclose(deviations[:, -1] / deviations[:, 0], np.sqrt(20), rtol=0.1)
    follows = book.stress(moves={"west": -0.1}).loc["east", "move"]
    assert follows == pytest.approx(-0.08, abs=0.012)


def test_assets_with_the_same_hours_get_no_lag(four):
    market = Market(four, "candles")
    assert all(market.lags.on(day) is None for day in range(60, len(market), 60))
