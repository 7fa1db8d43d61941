"""Files of format 4 keep opening, and forecast what they did when they were written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

SAVED = Path(__file__).parent / "saved"
NEWS = pd.date_range("2017-01-01", "2019-03-31", freq="3W-TUE")
FUTURES = {
    "level": {"news": NEWS, "vix": [np.nan, 40, np.nan]},
    "regressor": None,
    "own": {"news": [0, 1, 0, 0]},
}


def variance(fit, name):
    forecast = fit.forecast(4, future=FUTURES[name], calendar="XNYS", paths=100)
    return forecast.summary()["variance"].to_numpy()


@pytest.mark.filterwarnings("ignore:The volatility from the model's laws")
@pytest.mark.parametrize("name", FUTURES)
def test_a_file_opens_and_forecasts(name):
    expected = pd.read_csv(SAVED / "format_4_forecasts.csv")[name]
    found = variance(ig.load(SAVED / f"format_4_{name}.nc"), name)
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_a_file_knows_its_level_and_its_drift():
    fit = ig.load(SAVED / "format_4_level.nc")
    assert (fit.model.scaled_by, fit.model.sharpe) == ("vix", 0.5)
    assert fit.data["vix"]["2018-12-07"] == 23.23
