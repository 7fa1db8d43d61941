"""Forecasts, updates, files and backtests of a fit with events."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.events.conftest import MODEL, REPORTS, factors_on

FUTURE = {"Report": REPORTS}
NEW_YEARS = "ignore:.*may be a holiday"


def test_a_forecast_puts_each_targets_factors_in(event_mle):
    options = {"random_seed": 0, "paths": 4000, "innovations": "empirical"}
    told, plain = (event_mle.forecast(65, future={"Report": x}, **options) for x in (REPORTS, []))
    table = told.summary()
    (s, g), day = factors_on(event_mle.params, table["target"]), table["target"].isin(REPORTS)
    assert day.sum() == 1
    np.testing.assert_array_equal(told.draws["h"], plain.draws["h"])  # it does not linger
    wider, gap = event_mle.params[["range_factor[Report]", "gap_factor[Report]"]]
    for name, factor in {"radius": wider, "center": wider * gap}.items():
        np.testing.assert_allclose(told.draws[name], plain.draws[name] * np.where(day, factor, 1))
    square = event_mle.params["k"] ** 2 * np.exp(event_mle.params["radius_sigma"] ** 2)
    np.testing.assert_allclose(table["variance"], (table["h"] * s) ** 2 * (g**2 + square))
    np.testing.assert_allclose(table["range_variance"], (table["h"] * s) ** 2 * (1 + square))
    paths = told.paths()
    assert ((paths["low"] <= paths["open"]) & (paths["close"] <= paths["high"])).all()
    risks = [x.risk(at="close")["value_at_risk"][day].item() for x in (told, plain)]
    assert risks[0] > 2.5 * risks[1]


def test_a_forecast_asks_for_the_dates(event_mle, marked):
    with pytest.raises(ValueError, match="coming dates of the event 'Report'"):
        event_mle.forecast(3)
    with pytest.raises(ig.DataError, match="needs dates or times"):
        event_mle.forecast(3, future={"Report": [0, 1, 0]})
    with pytest.raises(ValueError, match="future names 'vix'"):
        event_mle.forecast(3, future=FUTURE | {"vix": 1})
    with pytest.warns(ig.DataWarning, match="seem to have run out"):
        event_mle.forecast(65, future={"report": REPORTS[marked.index[-1] > REPORTS]}, paths=10)
    with pytest.warns(ig.DataWarning, match="holds as an ordinary day"):
        event_mle.forecast(future={"Report": marked.index[-2:-1]}, paths=10)


def test_a_holiday_does_not_hide_the_report_after_it(sp500):
    days = [*sp500["2014":"2018-06"].index[20::63], "2018-09-04"]
    prices = ig.with_events(sp500["2014":"2018-08-31"], {"x": days})
    fit = ig.IntGARCHModel.candlestick(events="x").fit_mle(prices)
    with pytest.warns(ig.DataWarning, match="2018-09-03 may be a holiday"):
        guessed = fit.forecast(future={"x": days}, paths=10).summary()
    known = fit.forecast(future={"x": days}, calendar="XNYS", paths=10).summary()
    ratio = known["range_variance"].item() / guessed["range_variance"].item()
    assert ratio == pytest.approx(fit.params["range_factor[x]"] ** 2)


@pytest.mark.filterwarnings(NEW_YEARS)
def test_evening_after_evening_through_a_report(marked, tmp_path):
    at = marked.index.get_loc(REPORTS[20])
    times = {"Report": REPORTS - pd.offsets.BDay() + pd.Timedelta("17h")}
    bare = marked.drop(columns="Report")
    first = MODEL.fit_mle(ig.with_events(bare[: at - 2], times, closes_at="16:45"))
    fit, whole = first, first.update(marked[: at + 4]).volatility()["variance"]
    for end in range(at - 1, at + 4):
        fit.save(tmp_path / "fit.nc")
        fit = ig.load(tmp_path / "fit.nc")
        tomorrow = fit.forecast(future=times, paths=10).summary()
        assert tomorrow["variance"].item() == pytest.approx(whole[tomorrow["target"].item()])
        fit = fit.update(ig.with_events(bare[end - 1 : end], times, closes_at="16:45"))
    pd.testing.assert_series_equal(fit.volatility()["variance"], whole[:-1], check_freq=False)
    assert fit.data.attrs["closes_at"] == "16:45"
    with pytest.warns(ig.DataWarning, match="seem to have run out"):
        fit.update(marked[at + 3 : at + 90].assign(Report=0))


@pytest.mark.slow
def test_a_saved_posterior_keeps_its_factors(event_posterior, tmp_path):
    event_posterior.save(tmp_path / "fit.nc")
    fits = event_posterior, ig.load(tmp_path / "fit.nc")
    tables = [x.forecast(3, future=FUTURE, random_seed=0, paths=600).summary() for x in fits]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.filterwarnings(NEW_YEARS)
@pytest.mark.parametrize("method", ["mle", "bayes"])
@pytest.mark.slow
def test_a_backtest_forecasts_as_a_fit_does(marked, method):
    prices = marked[: marked.index.get_loc(REPORTS[9]) + 3]
    sampler = {"draws": 300, "chains": 2} if method == "bayes" else {}
    options = {"horizons": (1, 3), "risk": 0.05, "method": method, "sampler_options": sampler}
    result = ig.backtest(prices, {"m": MODEL}, start=prices.index[-6], refit_every=9, **options)
    fit = (
        MODEL.fit(prices[:-6], **sampler, random_seed=0, quiet=True)
        if sampler
        else MODEL.fit_mle(prices[:-6])
    )
    details, risk = (x.set_index(["origin", "horizon"]) for x in (result.details, result.risk))
    for end in (-5, -3):  # the report is three days ahead, and then one
        forecast, origin = (
            fit.update(prices[:end]).forecast(3, future=FUTURE, random_seed=0),
            prices.index[end - 1],
        )
        for name in ("variance", "range_variance"):
            expected = forecast.summary()[name][[1, 3]]
            np.testing.assert_allclose(
                details.loc[origin, name], expected, 0.1 if sampler else 1e-6
            )
        bounds = forecast.risk(0.05, at="close", cumulative=True)["value_at_risk"][[1, 3]]
        np.testing.assert_allclose(risk.loc[origin, "value_at_risk"], bounds, rtol=0.1)
        lowest = forecast.risk(0.01)["value_at_risk"][1]
        assert details.loc[(origin, 1), "value_at_risk"] == pytest.approx(lowest, rel=0.15)
    one_day = details.xs(1, level="horizon")
    scored = ig.losses.qlike(one_day["realized"], one_day["range_variance"]).mean()
    assert result.scores()["qlike"].iloc[0] == pytest.approx(scored)


def test_a_backtest_warns_of_dates_that_run_out(marked):
    prices = marked[:900].assign(Report=marked["Report"][:900] * (np.arange(900) < 750))
    with pytest.warns(ig.DataWarning, match="seem to have run out"):
        ig.backtest(prices, {"m": MODEL}, start=prices.index[-5], refit_every=None)
