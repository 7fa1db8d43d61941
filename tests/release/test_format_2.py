"""Files of format 2 keep opening, and forecast what they did when they were written."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

SAVED = Path(__file__).parent / "saved"


@pytest.mark.parametrize(("name", "vix"), [("candlestick", 30), ("own", 0.02)])
def test_a_file_opens_forecasts_and_updates(name, vix, sp500):
    fit = ig.load(SAVED / f"format_2_{name}.nc")
    forecast = fit.forecast(3, future={"vix": vix}, random_seed=0)
    expected = pd.read_csv(SAVED / "format_2_forecasts.csv")[name]
    np.testing.assert_allclose(forecast.summary()["variance"], expected, rtol=1e-10)
    assert forecast.paths()["close"].median() == pytest.approx(sp500["close"]["2018-03-29"], 0.01)
    later = fit.update(sp500["2018-04-02":"2018-04-03"].assign(vix=vix))
    assert later.volatility()["variance"]["2018-04-02"] == pytest.approx(expected[0])


def test_the_files_know_their_models():
    model = ig.IntGARCHModel.candlestick(regressors=["vix"])
    assert ig.load(SAVED / "format_2_candlestick.nc").model == model
    own = ig.load(SAVED / "format_2_own.nc")
    assert own.summary().loc["vix_weight", "mean"] == pytest.approx(
        float(own.idata.posterior["vix_weight"].mean())
    )


def test_a_checkpoint_with_risk_resumes(sp500, tmp_path, monkeypatch):
    shutil.copytree(SAVED / "checkpoint_of_risk", tmp_path / "a")
    monkeypatch.setattr("intgarch_bayes.evaluation.rolling.run_task", None)
    options = {"start": "2018", "refit_every": None, "risk": 0.05, "checkpoint": tmp_path / "a"}
    models = {"m": ig.IntGARCHModel.candlestick()}
    with pytest.warns(UserWarning, match="risk from an earlier release"):
        assert len(ig.backtest(sp500["2017":"2018-01-10"], models, **options).risk) == 7
