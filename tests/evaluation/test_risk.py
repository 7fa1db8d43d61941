import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats

import intgarch_bayes as ig
from tests import candles as loop
from tests.evaluation.test_backtest import LastRange

PRESET = ig.IntGARCHModel.candlestick()
MODELS = {"gjr": ig.baselines.GJR(), "preset": PRESET, "published": ig.IntGARCHModel()}
MODELS |= {"egarch": ig.baselines.EGARCH(), "har": ig.baselines.HAR()}
OPTIONS = {"start": "2018-07", "refit_every": None, "horizons": (1, 5), "risk": (0.01, 0.025)}


@pytest.fixture(scope="module")
def result(sp500):
    return ig.backtest(sp500["2014":], MODELS, **OPTIONS)


def test_the_loss_runs_from_close_to_close(result, sp500):
    risk = result.risk
    assert list(risk) == [
        *["asset", "model", "origin", "target", "horizon", "level"],
        *["value_at_risk", "expected_shortfall", "loss"],
    ]
    expected = np.log(sp500.close[risk.origin].to_numpy() / sp500.close[risk.target].to_numpy())
    np.testing.assert_allclose(risk.loss, expected, atol=1e-14)
    assert (risk.expected_shortfall > risk.value_at_risk).all()
    assert set(risk.model) == set(MODELS)


@pytest.mark.parametrize("innovations", ["model", "empirical"])
@pytest.mark.parametrize("position", ["long", "short"])
def test_it_is_the_risk_of_a_forecast(candles, position, innovations):
    options = OPTIONS | {"start": "2018-12-20", "position": position, "innovations": innovations}
    found = ig.backtest(candles, {"m": PRESET}, **options).risk
    found = found[(found.origin == "2018-12-19") & (found.level == 0.025)]
    fit = PRESET.fit_mle(candles[:"2018-12-19"])
    draws = fit.forecast(5, innovations=innovations, paths=200_000, random_seed=0).draws
    loss = draws.cumulative_return.sel(step=[1, 5]) * (-1 if position == "long" else 1)
    np.testing.assert_allclose(found.value_at_risk, loss.quantile(0.975, "path"), rtol=0.05)


def test_gjr_is_filtered_historical_simulation(result, sp500):
    returns = 100 * np.log(sp500.close["2014":"2018-06"]).diff().dropna()
    fitted = arch_model(returns, o=1).fit(disp="off")
    rng = np.random.RandomState(0)
    paths = fitted.forecast(horizon=5, method="bootstrap", simulations=100_000, random_state=rng)
    loss = -paths.simulations.values[-1].cumsum(axis=1)[:, [0, 4]] / 100
    found = result.risk.query("model == 'gjr' and level == 0.025").iloc[:2]
    np.testing.assert_allclose(found.value_at_risk, np.quantile(loss, 0.975, axis=0), rtol=0.05)


@pytest.mark.parametrize("method", ["mle", pytest.param("bayes", marks=pytest.mark.slow)])
def test_later_prices_change_no_earlier_risk(candles, method):
    candles = candles["2017":]
    changed = candles.copy()
    changed.loc["2018-12-12":] *= 0.97
    changed.loc["2018-12-12":, "low"] *= 0.995
    options = OPTIONS | {"start": "2018-12", "refit_every": 9, "method": method}
    options |= {"sampler_options": {"chains": 1, "draws": 300}} if method == "bayes" else {}
    one, other = (ig.backtest(x, MODELS, **options).risk for x in (candles, changed))
    known, columns = one.origin < "2018-12-12", ["value_at_risk", "expected_shortfall"]
    pd.testing.assert_frame_equal(
        one.loc[known, columns], other.loc[known, columns], check_exact=True
    )
    assert (one.value_at_risk != other.value_at_risk)[~known & (one.model != "har")].all()


def test_the_true_model_holds_its_levels():
    prices = loop.prices_of(PRESET.process(**loop.VALUES).simulate(6000, random_seed=0))
    result = ig.backtest(prices, {"m": PRESET}, **OPTIONS | {"start": 3000, "risk": 0.05})
    scores = result.risk_scores()
    np.testing.assert_allclose(scores.breach_rate, 0.05, atol=0.015)
    assert (scores.filter(like="pvalue") > 0.003).all(axis=None)


def test_scores_follow_their_formulas(result):
    table = result.risk.query("model == 'preset' and level == 0.025 and horizon == 1")
    y, v, e = -table.loss, -table.value_at_risk, -table.expected_shortfall
    row, hits = result.risk_scores().loc["asset", 1, 0.025, "preset"], y <= v
    assert row.fz0 == pytest.approx(
        (-(hits * (v - y)) / (0.025 * e) + v / e + np.log(-e) - 1).mean()
    )
    assert row.pinball == pytest.approx(((0.025 - hits) * (y - v)).mean())
    ratio = stats.binom.logpmf(hits.sum(), len(y), [hits.mean(), 0.025]) @ [2, -2]
    assert row.kupiec_pvalue == pytest.approx(stats.chi2.sf(ratio, 1))
    assert result.compare("fz0", level=0.025).loss["asset", 1, "preset"] == pytest.approx(row.fz0)


def test_what_gives_no_risk_says_why(candles, result):
    with pytest.warns(UserWarning, match="No risk for 'own'"):
        ig.backtest(candles, {"own": LastRange(), "har": MODELS["har"]}, **OPTIONS)
    with pytest.raises(ig.DataError, match="no closes"):
        ig.backtest(candles[["high", "low"]], {"m": MODELS["published"]}, **OPTIONS)
    with pytest.raises(ValueError, match="holds no risk"):
        ig.backtest(candles, {"har": MODELS["har"]}, start="2018-12").risk_scores()
    with pytest.raises(ValueError, match="level must be one of"):
        result.compare("pinball", level=0.05)


def test_a_backtest_says_when_it_scores_few_days(candles):
    candles["rv"] = np.log(candles.high / candles.low)[:"2018-07"] ** 2
    with pytest.warns(ig.DataWarning, match="scored on 21 of 126 forecast days.*2018-07-31"):
        scores = ig.backtest(candles, {"m": PRESET}, start="2018-07", refit_every=None).scores()
    assert scores[["days", "forecast_days"]].iloc[0].tolist() == [21, 126]


def test_the_bound_holds_from_sixty_days():
    prices = loop.prices_of(PRESET.process(**loop.VALUES).simulate(8000, random_seed=0))
    options = {"start": 200, "window": 61, "refit_every": 126, "innovations": "empirical"}
    result = ig.backtest(prices, {"m": ig.IntGARCHModel.calibrated()}, **options)
    assert 0.007 < result.var_tests().breach_rate.item() < 0.014


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_short_history_gives_a_backtest_the_risk_of_its_forecast(candles):
    candles = candles["2018-07":"2018-10-03"]
    result = ig.backtest(candles, {"m": PRESET}, start="2018-10", refit_every=None, risk=0.01)
    forecast = PRESET.fit_mle(candles[:"2018-09"]).forecast(paths=100_000, random_seed=0)
    for found, at in [(result.risk, "close"), (result.details, "extreme")]:
        expected = forecast.risk(at=at).value_at_risk[1]
        assert found.value_at_risk[0] == pytest.approx(expected, rel=0.05)


def test_a_backtest_warns_of_a_level_beyond_its_pool(candles):
    options = {"start": "2018-12", "refit_every": None}
    with pytest.warns(UserWarning, match=r"79 days are too few .* 0\.01 .* 1\.25% of days\. Start"):
        ig.backtest(candles, {"har": MODELS["har"]}, window=80, risk=(0.05, 0.01), **options)
    with pytest.warns(UserWarning, match=r"too few to resample a tail of 0\.0005"):
        ig.backtest(candles, {"m": PRESET}, var_level=0.0005, **options)
    ig.backtest(candles, {"har": MODELS["har"]}, window=120, risk=0.01, **options)
    ig.backtest(candles, {"m": PRESET}, window=300, risk=0.001, innovations="model", **options)


def test_a_backtest_in_sample_is_no_pass(candles):
    result = ig.backtest(candles, {"m": PRESET}, start=None, risk=(0.01, 0.05))
    assert result.risk_scores().basel_zone.xs(0.01, level="level").item() == "in sample"
    assert ig.risk_scores(result.risk, 0.01).basel_zone == "in sample"


def test_one_models_rows_score_alike_on_their_own(result):
    rows = result.risk.query("model == 'gjr' and horizon == 5")
    expected = result.risk_scores().loc["asset", 5, 0.025, "gjr"]
    pd.testing.assert_series_equal(ig.risk_scores(rows, 0.025), expected, check_names=False)
