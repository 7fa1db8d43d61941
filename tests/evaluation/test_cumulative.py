"""Backtests of the variance of whole periods."""

import numpy as np
import pytest

import intgarch_bayes as ig
from tests.evaluation.test_backtest import LastRange

MODELS = {
    "seasons": ig.IntGARCHModel.candlestick(seasons=["weekday"]),
    "log-har": ig.baselines.LogHAR(),
    "own": LastRange(),
}
OPTIONS = {"start": "2018-10", "refit_every": None}


def test_forecasts_and_proxy_are_the_sums_of_their_days(candles):
    daily = ig.backtest(candles, MODELS, horizons=(1, 2, 3), **OPTIONS).details
    result = ig.backtest(candles, MODELS, horizons=(1, 3), cumulative=True, **OPTIONS)
    columns = ["variance", "range_variance", "realized"]
    sums = daily.groupby(["model", "origin"])[columns].cumsum()[daily.horizon != 2]
    np.testing.assert_allclose(result.details[columns], sums)

    rows = result.details.query("horizon == 3 and model == 'seasons'")
    qlike = np.mean(np.log(rows.range_variance) + rows.realized / rows.range_variance)
    assert result.scores().qlike["asset", 3, "seasons"] == pytest.approx(qlike)
    assert result.compare().loss["asset", 3, "seasons"] == pytest.approx(qlike)
    assert "sums" in repr(result)


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
def test_a_day_without_a_move_adds_nothing_to_its_period(candles):
    candles.loc["2018-11-06"] = candles.close["2018-11-05"]
    result = ig.backtest(
        candles, {"m": ig.baselines.LogHAR()}, horizons=3, cumulative=True, **OPTIONS
    )
    days = candles.loc[["2018-11-05", "2018-11-07"]]
    expected = (np.log(days.high / days.low) ** 2).sum() / np.log(16)
    assert result.details.set_index("target").realized["2018-11-07"] == pytest.approx(expected)


def test_a_period_with_an_unknown_day_is_not_scored(candles):
    candles["rv"] = np.log(candles.high / candles.low).drop("2018-11-06") ** 2
    with pytest.warns(ig.DataWarning, match="54 of 59 periods of 5 days"):
        result = ig.backtest(candles, {"m": LastRange()}, horizons=5, cumulative=True, **OPTIONS)
    assert result.scores()[["days", "forecast_days"]].iloc[0].tolist() == [54, 59]


def test_a_checkpoint_tells_sums_from_single_days(candles, tmp_path):
    def run(cumulative):
        options = OPTIONS | {"horizons": 3, "checkpoint": tmp_path, "cumulative": cumulative}
        return ig.backtest(candles, {"m": MODELS["log-har"]}, **options).details

    assert run(True).equals(run(True))
    with pytest.raises(ig.DataError, match="other settings"):
        run(False)
