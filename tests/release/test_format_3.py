"""Files of format 3 keep opening, and forecast what they did when they were written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

SAVED = Path(__file__).parent / "saved"
NEWS = pd.date_range("2017-01-01 17:15", "2018-12-31", freq="3W-TUE")
FUTURES = {"events": {"news": NEWS}, "learned": {"news": NEWS}, "own": {"monday": [1, 0, 0, 0]}}


@pytest.mark.parametrize("name", FUTURES)
def test_a_file_opens_and_forecasts(name):
    fit = ig.load(SAVED / f"format_3_{name}.nc")
    forecast = fit.forecast(4, future=FUTURES[name], calendar="XNYS", paths=100)
    expected = pd.read_csv(SAVED / "format_3_forecasts.csv")[name]
    np.testing.assert_allclose(forecast.summary()["variance"], expected, rtol=1e-10)


def test_a_file_knows_its_model_and_its_repairs(sp500):
    fit = ig.load(SAVED / "format_3_events.nc")
    assert (fit.model.events, fit.model.seasons) == (("news",), ("weekday",))
    assert fit.params["nu"] == 8
    assert fit.data.attrs["closes_at"] == "17:30"
    prices = ig.with_events(sp500["2018-03-12":"2018-03-27"], {"news": NEWS}, closes_at="17:30")
    prices.loc["2018-03-14", "low"] /= 100  # as it was given before
    assert fit.update(prices, repair=True).data["radius"].max() < 0.05


def test_a_file_keeps_its_learned_priors():
    priors = ig.load(SAVED / "format_3_learned.nc").model.priors
    assert repr(priors["gamma"]) == "StudentT(nu=4, mu=0.688, sigma=0.0854)"
    assert repr(priors["mu"]).endswith("the data's typical h")
