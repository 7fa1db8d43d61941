"""``--scaled-by``, ``--lag``, ``--scenario`` and ``--sharpe``, against the library."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq, vix

import intgarch_bayes as ig

VIX = vix.load()["vix"].dropna()
MODEL = ig.IntGARCHModel.candlestick(scaled_by="vix", sharpe=0.5)
FLAGS = "--candlestick --mle --sharpe 0.5 --horizon 3 --seed 1 --json"
pytestmark = pytest.mark.filterwarnings("default::UserWarning")


@pytest.fixture
def tables(command, sp500):
    other = nasdaq.load().rename(columns=str.lower)[list(sp500)]
    tables = {"spx": sp500.loc["2017":], "ndx": other.loc["2017":]}
    Path("prices").mkdir()
    for name, table in tables.items():
        table.to_csv(f"prices/{name}.csv")
    VIX.to_csv("prices/vix.csv")
    return tables


def column(document, table, name):
    return [row[name] for row in document[table]]


def test_a_file_and_a_column_give_the_librarys_forecast(command, tables):
    table = tables["spx"].assign(vix=VIX)
    table.to_csv("joined.csv")
    fit = MODEL.fit_mle(table)
    for source, future in [
        ("joined.csv --scaled-by vix", None),
        ("prices/spx.csv --scaled-by prices/vix.csv --scenario 60", {"vix": 60}),
    ]:
        found = json.loads(command(f"fit {source} {FLAGS}").out)
        expected = fit.forecast(3, random_seed=1, future=future).summary()["period_volatility"]
        np.testing.assert_allclose(column(found, "forecast", "period_volatility"), expected, 1e-5)
        assert ("vix goes to 60" in str(found["assumptions"])) == bool(future)


def test_a_saved_fit_keeps_its_lag_through_an_update_without_overlap(command, tables, unrendered):
    table = tables["spx"].assign(vix=VIX.shift())
    tables["spx"].iloc[:-2].to_csv("old.csv")
    tables["spx"].iloc[-2:].to_csv("new.csv")
    command(f"fit old.csv --scaled-by prices/vix.csv --lag old --out fit {FLAGS}")
    assert "--scaled-by FILE" in command("forecast fit new.csv", status=1).err
    line = "forecast fit new.csv --scaled-by prices/vix.csv --horizon 3 --seed 1 --json"
    found = json.loads(command(f"{line} --scenario 60").out)
    fit = MODEL.fit_mle(table.iloc[:-2]).update(table)
    expected = fit.forecast(3, random_seed=1, future={"vix": [np.nan, 60, 60]}).summary()
    np.testing.assert_allclose(column(found, "forecast", "variance"), expected["variance"], 1e-5)


def test_a_book_lags_only_the_assets_that_are_named(command, tables):
    line = "portfolio prices --scaled-by prices/vix.csv --lag NDX --scenario 30,40,50"
    found = json.loads(command(f"{line} {FLAGS}").out)
    fits = {
        "ndx": MODEL.fit_mle(tables["ndx"].assign(vix=VIX.shift())),
        "spx": MODEL.fit_mle(tables["spx"].assign(vix=VIX)),
    }
    future = {"ndx": {"vix": [np.nan, 30, 40]}, "spx": {"vix": [30, 40, 50]}}
    forecast = ig.Portfolio(fits, dict.fromkeys(fits, 0.5)).forecast(
        3, random_seed=1, future=future
    )
    expected = forecast.risk(0.01)["value_at_risk"]
    np.testing.assert_allclose(column(found, "risk", "value_at_risk"), expected, 1e-5)


def test_a_backtest_scores_whole_periods_against_the_log_har(command, tables):
    line = "backtest prices/spx.csv --candlestick --sharpe 0.5 --scaled-by prices/vix.csv --lag all"
    flags = "--start 2018-11 --refit-every 0 --horizon 5 --cumulative --baseline log-har --risk 0"
    found = json.loads(command(f"{line} {flags} --json").out)
    models = {"log-har": ig.baselines.LogHAR(outside="vix"), "int-garch": MODEL}
    options = {"start": "2018-11", "refit_every": None, "horizons": 5, "random_seed": 0}
    table = tables["spx"].assign(vix=VIX.shift())
    expected = ig.backtest(table, models, cumulative=True, **options).scores()["qlike"]
    np.testing.assert_allclose(column(found, "scores", "qlike"), expected, 1e-4)


def test_a_level_that_starts_late_or_ends_early_is_named(command, tables):
    VIX["2017-06":].iloc[:-4].to_csv("short.csv")
    said = command(f"fit prices/spx.csv --scaled-by short.csv {FLAGS}").err
    assert "no value before 2017-06-01" in said
    assert "no value on the last day" in said
    VIX[:"2018-10"].to_csv("stale.csv")
    assert "no value" in command(f"fit prices/spx.csv --scaled-by stale.csv {FLAGS}", status=1).err


def test_a_days_level_is_not_joined_to_its_earlier_hours(command, tables):
    hours = pd.date_range("2018-06-01", periods=300, freq="h", name="date")
    tables["spx"].iloc[:300].set_axis(hours).to_csv("hours.csv")
    assert "daily" in command(f"fit hours.csv --scaled-by prices/vix.csv {FLAGS}", status=1).err


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--scaled-by nowhere.csv", "nowhere.csv"),
        ("--scaled-by vxn", "vxn"),
        ("--scaled-by vix --lag all", "needs --scaled-by FILE"),
        ("--scaled-by prices/vix.csv --lag ftse", "none of the assets"),
        ("--scaled-by prices/vix.csv --scenario 30,40", "or 3"),
        ("--scenario 40", "needs a fit with --scaled-by"),
    ],
)
def test_a_flag_that_cannot_work_is_refused(command, tables, flags, cause):
    assert cause in command(f"fit prices/spx.csv {flags} {FLAGS}", status=1).err
