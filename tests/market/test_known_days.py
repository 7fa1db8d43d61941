"""Events, seasons and a varying mu in a portfolio."""

import warnings

import numpy as np
import pandas as pd
import pymc as pm
import pytest

import intgarch_bayes as ig
from intgarch_bayes.portfolio.market.known_days import own_events
from intgarch_bayes.risk.measures import MEASURES
from tests import own
from tests.portfolio.conftest import walks

DATES = pd.bdate_range("2015-01-05", periods=930)
# The first report after the 900 known days is on the second step, and the other's on the twelfth.
REPORTS, OTHERS = DATES[1::30], DATES[11::30]
MODEL = ig.IntGARCHModel.candlestick(events=["report"])


def fitted(table, reports):
    """Fit prices that gap by three times their move on the days of reports."""
    moves = np.log(table["close"]).diff().fillna(0)
    table = table.mul(np.exp((3 * moves * table.index.isin(reports)).cumsum()), axis=0)
    table = ig.with_events(table, {"report": reports})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Suspect prices")  # the gaps are meant
        return MODEL.fit_mle(table[:750]).update(table)


@pytest.fixture(scope="module")
def reporting():
    a, b = walks(0.7, DATES[:900], 3)
    return {"A": fitted(a, REPORTS), "with": fitted(b, REPORTS), "apart": fitted(b, OTHERS)}


def told(*names):
    return {name: {"report": OTHERS if name == "apart" else REPORTS} for name in names}


def test_one_position_has_its_own_risk_across_an_event(reporting):
    book = ig.Portfolio.from_positions(reporting, {"A": 1000})
    found = book.forecast(3, paths=90_000, random_seed=1, future=told("A")).risk(0.05)
    alone = reporting["A"].forecast(3, paths=90_000, random_seed=2, future={"report": REPORTS})
    alone = alone.risk(0.05, at="close", cumulative=True, unit="fraction")
    np.testing.assert_allclose(found[MEASURES], 1000 * alone[MEASURES], rtol=0.025)
    assert found.loc[2, "value_at_risk"] > 2.5 * found.loc[1, "value_at_risk"]


@pytest.mark.parametrize("other", ["apart", "with"])
def test_an_own_event_adds_only_its_own_variance_and_a_shared_one_is_shared(reporting, other):
    book = ig.Portfolio({x: reporting[x] for x in ("A", other)}, {"A": 0.5, other: 0.5})
    gains = book.forecast(2, paths=60_000, random_seed=1, future=told("A", other)).draws["gain"]
    usual, event = np.diff(gains, prepend=0).transpose(2, 0, 1)
    assert event[0].std() > 2.5 * usual[0].std()
    measure = np.cov if other == "apart" else np.corrcoef
    assert measure(event)[0, 1] == pytest.approx(measure(usual)[0, 1], rel=0.1)


@pytest.mark.parametrize("horizon", [1, 3])
def test_a_backtest_knows_the_events_as_a_forecast_did(reporting, horizon):
    sizes, model = {"A": 1000, "apart": -700}, ig.Portfolio.from_positions
    table = model(reporting, sizes).backtest(0.05, start=DATES[868], horizon=horizon)
    a, b = walks(0.7, DATES[:900], 3)
    cut = {"A": fitted(a[:871], REPORTS), "apart": fitted(b[:871], OTHERS)}
    future = model(cut, sizes).forecast(horizon, paths=45_000, random_seed=1, future=told(*cut))
    risk = future.risk(0.05).iloc[-1]
    assert DATES[871] in REPORTS
    np.testing.assert_allclose(table.loc[risk["target"], MEASURES], list(risk[MEASURES]), rtol=0.1)
    assert table.loc[risk["target"], "value_at_risk"] > 1.8 * table["value_at_risk"].median()


def test_a_forecast_asks_for_the_dates_of_each_asset_that_is_held(reporting):
    book = ig.Portfolio(reporting, {"A": 1, "apart": 1})
    with pytest.raises(ValueError, match="apart: This needs the coming dates of the event 'rep"):
        book.forecast(future=told("A"))
    with pytest.warns(ig.DataWarning, match="A: The dates of the event 'report' seem to have run"):
        book.forecast(3, paths=10, future=told("apart") | {"A": {"report": REPORTS[:-1]}})


def test_two_reports_on_one_day_by_chance_are_not_shared():
    days = np.arange(12)
    marks = [{"report": days % 3 == 0, "bank": days % 5 == 0}, {"bank": days % 5 == 0}]
    marks.append({"report": np.isin(days, [1, 4, 9])})
    found = [np.flatnonzero(column).tolist() for column in own_events(marks, 12).T]
    assert found == [[0, 3, 6, 9], [], [1, 4, 9]]


def test_a_weekend_adds_the_variance_of_its_own_calm_days():
    a, b = walks(0.0, pd.date_range(end="2020-01-03", periods=900), 2)
    steps = np.log(b).sub(np.log(b["close"]).shift(fill_value=0), axis=0)
    steps[b.index.day_of_week > 4] *= 0.4
    b = np.exp(steps.add(steps["close"].cumsum().shift(fill_value=0), axis=0))
    weekly = ig.IntGARCHModel.candlestick(seasons=["weekday"]).fit_mle(b)
    plain = ig.IntGARCHModel.calibrated().fit_mle(a[a.index.day_of_week < 5])
    with pytest.warns(ig.DataWarning, match="calendars differ"):
        held = ig.Portfolio({"A": plain, "B": weekly}, {"B": 1})
    returns = held.forecast(2, random_seed=1).draws["cumulative_return"].to_numpy()
    monday, tuesday = np.diff(returns, prepend=0).std(axis=0)
    assert monday / tuesday == pytest.approx(np.sqrt(1 + 2 * 0.4**2), rel=0.12)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The volatility from the model's laws")
def test_a_varying_mu_and_effects_take_their_data_from_future(sp500):
    days = ig.interval_returns(sp500.loc["2018":], "close", candle=True)
    with pm.Model() as model:
        a, x = pm.HalfNormal("a"), pm.Data("x", np.ones(len(days)))
        effects = {"range_factor": 500 * a, "gap_factor": x, "drift": -a * x}
        ig.IntGARCH("r", mu=a * x, k=1.0, alpha=0.05, beta=0.2, gamma=0.5, observed=days, **effects)
    fit = ig.from_pymc(own.scattered(a=0.002), model, prices=sp500.loc["2018":])
    held = ig.Portfolio({"A": fit}, {"A": 1})
    with pytest.raises(ValueError, match=r"A: .*pm\.Data 'x'"):
        held.forecast(2)
    found = held.forecast(2, paths=50_000, random_seed=1, future={"A": {"x": [5, 1]}})
    alone = fit.forecast(
        2, paths=50_000, innovations="empirical", future={"x": [5, 1]}, random_seed=2
    )
    alone = alone.risk(0.1, at="close", cumulative=True)
    np.testing.assert_allclose(found.risk(0.1)[MEASURES], alone[MEASURES], rtol=0.05)
