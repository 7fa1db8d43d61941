import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes import baselines
from tests import reference

PUBLISHED = {"published": ig.IntGARCHModel()}
START = "2011-12-01"


class LastRange:
    """A user's forecaster, which fails on a table of a given length."""

    def __init__(self, failing_length=None):
        self.failing_length = failing_length

    def fit(self, prices):
        if len(prices) == self.failing_length:
            raise RuntimeError("no luck")
        return self

    def forecast(self, prices, horizon):
        return [np.log(prices.high.iloc[-1] / prices.low.iloc[-1]) ** 2] * horizon


EVERY_MODEL = PUBLISHED | {
    "calibrated": ig.IntGARCHModel.calibrated(window=22),
    "garch": baselines.GARCH(),
    "gjr": baselines.GJR(),
    "egarch": baselines.EGARCH(),
    "carr": baselines.CARR(),
    "carr with leverage": baselines.CARR(leverage=True),
    "range garch": baselines.RangeGARCH(),
    "har": baselines.HAR(),
    "own": LastRange(),
}


@pytest.mark.parametrize("window", [None, 300])
@pytest.mark.parametrize("name", ["published", "calibrated"])
def test_forecasts_are_those_of_fits_and_updates(prices, name, window):
    model = EVERY_MODEL[name]
    result = ig.backtest(
        prices, {name: model}, start=START, horizons=(1, 3), refit_every=4, window=window
    )
    table = result.forecasts
    assert list(table) == ["asset", "model", "origin", "target", "horizon", "variance"]
    assert table.horizon.value_counts().to_dict() == {1: 21, 3: 19}
    first = prices.index.get_loc("2011-11-30")
    for row in table.iloc[::5].itertuples():
        origin = prices.index.get_loc(row.origin)
        fitted = prices.iloc[: origin - (origin - first) % 4 + 1].tail(window or len(prices))
        expected = model.fit_mle(fitted).update(prices[: row.origin]).forecast(3, paths=1).summary()
        assert row.target == prices.index[origin + row.horizon]
        assert row.variance == pytest.approx(expected.variance[row.horizon], rel=1e-4)


def test_in_sample_forecasts_are_the_fitted_volatility(prices, mle):
    result = ig.backtest(prices, PUBLISHED, start=None)
    details, h = result.details.set_index("target"), mle.volatility().h[1:]
    np.testing.assert_allclose(details.variance, mle.volatility().variance[1:])
    np.testing.assert_allclose(details.radius_pit, mle.residuals().radius_pit[1:])
    case = reference.case_of(mle, mle.params)
    np.testing.assert_allclose(details.log_score, reference.log_densities(case, mle.data)[1:])
    z = mle.data.center[1:] / h
    crps = h * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    assert details.center_crps.mean() == pytest.approx(crps.mean(), rel=0.005)
    forecast = mle.forecast(1, paths=500_000, random_seed=0)
    with pytest.warns(UserWarning, match="this risk is too high"):
        risk = forecast.risk().value_at_risk[1]
    np.testing.assert_allclose(details.value_at_risk / h, risk / forecast.summary().h[1], rtol=0.03)


@pytest.mark.parametrize("window", [None, 400])
@pytest.mark.parametrize("method", ["mle", pytest.param("bayes", marks=pytest.mark.slow)])
def test_later_prices_change_no_earlier_forecast(prices, method, window):
    prices, day = prices["2010":], pd.Timestamp("2011-12-09")
    changed = prices.copy()
    later = changed.index > day
    changed.loc[later, "high"] *= 1.2
    changed.loc[later, "close"] = changed.high[later]
    options = {"sampler_options": {"chains": 2, "draws": 300}} if method == "bayes" else {}
    options |= {"method": method, "window": window, "innovations": "empirical", "refit_every": 5}
    # The method is nothing to the baselines.
    models = (
        EVERY_MODEL if method == "mle" else {x: EVERY_MODEL[x] for x in ("published", "calibrated")}
    )
    one, other = (
        ig.backtest(table, models, start=START, horizons=(1, 4), **options).details
        for table in (prices, changed)
    )
    known, columns = one.origin <= day, ["variance", "value_at_risk"]
    pd.testing.assert_frame_equal(
        one.loc[known, columns], other.loc[known, columns], check_exact=True
    )
    assert (one.variance != other.variance)[~known].all()
    assert one.model.nunique() == len(models)


@pytest.mark.parametrize("window", [None, 500])
@pytest.mark.slow
def test_a_carried_posterior_matches_exact_refits(prices, window):
    model = EVERY_MODEL["calibrated" if window else "published"]
    result = ig.backtest(
        prices, {"m": model}, start="2011-06", method="bayes", horizons=(1, 5), window=window
    )
    assert result.refits.iloc[0] < 10
    table = result.forecasts.set_index(["origin", "horizon"]).variance
    for day in ["2011-06-20", "2011-08-10", "2011-12-15"]:
        exact = model.fit(
            prices[:day].tail(window or len(prices)), random_seed=0, progressbar=False
        )
        np.testing.assert_allclose(
            table[day], exact.forecast(5).summary().variance[[1, 5]], rtol=0.02
        )


@pytest.mark.slow
def test_a_shock_makes_the_posterior_be_sampled_anew(prices):
    prices = prices["2011":].copy()
    prices.loc["2011-12-12":, "high"] *= 1.15
    options = {"start": START, "method": "bayes"}
    assert ig.backtest(prices, PUBLISHED, **options).refits.iloc[0] > 1
    assert ig.backtest(prices[:"2011-12-09"], PUBLISHED, **options).refits.iloc[0] == 1


def test_scores_name_their_proxy(prices):
    with_rv = prices.assign(rv=np.log(prices.close / prices.open) ** 2)
    with_rv.loc["2011-12-05", "rv"] = np.nan
    result = ig.backtest({"a": with_rv, "b": prices}, PUBLISHED, start=START)
    scores, first = result.scores(), result.forecasts.query("asset == 'a'").set_index("target")
    assert (list(scores.proxy), list(scores.days)) == (["rv", "Parkinson"], [20, 21])
    assert scores.qlike.iloc[0] == pytest.approx(
        (np.log(first.variance) + with_rv.rv / first.variance).mean()
    )


def test_comparisons_find_the_better_model(sp500):
    models = {"own": LastRange(), "har": baselines.HAR(), "again": baselines.HAR()} | PUBLISHED
    result = ig.backtest(sp500, models, start="2017", refit_every=None)
    table = result.compare().droplevel(["asset", "horizon"])
    assert table.in_mcs[["own", "har", "again"]].tolist() == [False, True, True]
    assert table.dm_pvalue["har"] < 0.01

    rows = result.details.assign(qlike=lambda x: ig.losses.qlike(x.realized, x.variance))
    daily = rows.pivot_table("qlike", "target", "model")
    d = (daily["har"] - daily["own"]).to_numpy()
    x, lags = d - d.mean(), 5
    spread = x @ x + 2 * sum((1 - i / (lags + 1)) * x[i:] @ x[:-i] for i in range(1, lags + 1))
    assert table.dm_statistic["har"] == pytest.approx(d.sum() / np.sqrt(spread))


def test_value_at_risk_is_breached_at_its_level_on_simulated_data():
    data = reference.CASES["111"].days(22_000)
    tests = ig.backtest(data, PUBLISHED, start=5000, refit_every=None, var_level=0.05).var_tests()
    assert tests.breach_rate.iloc[0] == pytest.approx(0.05, abs=0.007)
    assert tests.independence_pvalue.iloc[0] > 0.001


def test_failures_are_recorded_and_the_rest_goes_on(prices):
    assets = {"good": prices, "negative": -prices, "no close": prices[["high", "low"]]}
    models = {"own": LastRange(len(prices[:"2011-12-05"])), "garch": baselines.GARCH()} | PUBLISHED
    with pytest.warns(UserWarning, match="failed"):
        result = ig.backtest(assets, models, start=START, refit_every=3)
    reasons = result.failures.groupby(["asset", "model"]).first()
    assert reasons.loc["good", "own"].tolist() == [
        pd.Timestamp("2011-12-05"),
        "RuntimeError: no luck",
    ]
    assert "negative on 2006-01-03" in reasons.reason["negative", "published"]
    assert "no column 'close'" in reasons.reason["no close", "garch"]
    assert result.scores().days.tolist() == [18] * 5


def test_warnings_name_their_asset(prices):
    prices.loc["2007-01-05", "high"] = np.nan
    with pytest.warns(ig.DataWarning, match="^SPX: Dropped 1 ") as seen:
        ig.backtest({"SPX": prices}, EVERY_MODEL, start=START, refit_every=None)
    assert len(seen) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2030"}, "no days to forecast"),
        ({"start": "1990"}, "no days to fit"),
        ({"start": "soon"}, "not a date"),
        ({"start": 2011}, "must be a date"),
        ({"horizons": (0,)}, "horizon must be"),
        ({"refit_every": 0}, "refit_every must be"),
        ({"method": "map"}, "method must be"),
        ({"executor": 4}, "executor must be"),
        ({"models": {"g": baselines.GARCH}}, r"GARCH\(\)"),
        ({"models": {"g": "garch"}}, "no fit method"),
    ],
)
def test_bad_settings_are_named(prices, options, message):
    with pytest.raises(ValueError, match=message):
        ig.backtest(prices, **{"models": PUBLISHED, "start": START} | options)


@pytest.mark.parametrize("refit_every", [None, 7])
@pytest.mark.slow
def test_further_days_change_no_bayesian_forecast(prices, refit_every):
    options = {"start": "2010-06", "method": "bayes", "refit_every": refit_every}
    short, long = (
        ig.backtest(prices[:end], PUBLISHED, **options).forecasts for end in ("2010", "2011")
    )
    np.testing.assert_allclose(short.variance, long.variance[: len(short)], rtol=1e-12)


def test_an_rv_that_ends_before_the_start_is_not_the_proxy(prices):
    prices.loc[:"2008", "rv"] = 1e-4
    with pytest.warns(ig.DataWarning, match="the proxy is Parkinson"):
        assert ig.backtest(prices, PUBLISHED, start=START).scores().proxy.iloc[0] == "Parkinson"


def test_a_stray_close_is_warned_of(prices):
    prices.loc["2007-01-05", "close"] = 1420.0
    with pytest.warns(ig.DataWarning, match="outside its day's range on 2007-01-05"):
        ig.backtest(prices, {"m": EVERY_MODEL["calibrated"]}, start=START, refit_every=None)


def test_priors_that_maximum_likelihood_passes_over_are_named(prices):
    options = {"start": "2011-12-28", "refit_every": None}
    with pytest.warns(UserWarning, match="those of 'learned' have no effect.*bayes"):
        ig.backtest(prices, {"learned": ig.IntGARCHModel.calibrated(priors="equities")}, **options)
    ig.backtest(prices, {"fixed": ig.IntGARCHModel(priors={"gamma": 0.2})}, **options)
