"""Reading a level's column, and estimating its elasticity."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.errors import held_warnings
from intgarch_bayes.mle.estimate import warn_of_unused_priors
from intgarch_bayes.process.factor_likelihood import likelihood_of
from intgarch_bayes.process.structure import describe
from tests import reference
from tests.reference import LEVEL

PRESET = ig.IntGARCHModel.candlestick
MODEL = PRESET(scaled_by="vix")


@pytest.fixture
def table(sp500):
    prices = sp500.loc["2016":"2017"]
    return prices.assign(vix=reference.outside_column(len(prices)))


def sample_of(table):
    return as_sample(table, describe(MODEL).needs)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scaled_by": ["vix"]}, "name of one column"),
        ({"scaled_by": pd.Series([1.0])}, "name of one column"),
        ({"scaled_by": "Close"}, "model's own"),
        ({"scaled_by": "vix", "regressors": "VIX"}, "both a regressor and the level"),
        ({"scaled_by": "vix", "events": "vix"}, "both an event and the level"),
        ({"priors": {"elasticity": 0.5}}, "no parameter 'elasticity'"),
        ({"sharpe": "0.5"}, "finite number"),
        ({"sharpe": np.nan}, "finite number"),
        ({"sharpe": True}, "finite number"),
    ],
)
def test_faulty_options_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        PRESET(**options)


def test_a_sharpe_ratio_needs_closes():
    with pytest.raises(ValueError, match='needs anchor="close"'):
        ig.IntGARCHModel(sharpe=0)


def test_each_day_reads_the_value_of_the_day_before(table):
    sample = sample_of(table)
    assert sample.lagged("vix").tolist() == table["vix"].iloc[:-1].tolist()
    assert sample[10:20].lagged("vix").tolist() == table["vix"].iloc[10:20].tolist()


def test_a_hole_takes_the_last_value_and_a_stale_end_warns(table):
    given = table["vix"].to_numpy().copy()
    table.iloc[[0, 50, -1], -1] = np.nan
    with pytest.warns(ig.DataWarning, match="level 'vix' has no value on the last day"):
        sample = sample_of(table)
    assert sample.lagged("vix")[[0, 50]].tolist() == [given[1], given[49]]
    assert sample.columns["vix"][-1] == given[-2]


@pytest.mark.parametrize(
    ("rows", "value", "cause"),
    [
        (slice(5, 6), 0.0, "0 or negative"),
        (slice(1), -1.0, "0 or negative"),
        (slice(5, 6), np.inf, "vix"),
        (slice(5, 20), np.nan, "has no value"),
        (slice(3), np.nan, "never back in time"),
        (slice(None), 17.3, "is constant"),
        (slice(-1), 17.3, "is constant"),
    ],
)
def test_an_unusable_column_is_refused(table, rows, value, cause):
    table.iloc[rows, -1] = value
    with pytest.raises(ig.DataError, match=cause):
        MODEL.fit_mle(table)


@pytest.mark.parametrize(("name", "power"), [("vix", -1.0), ("rv", 2.0)])
def test_a_power_of_the_column_only_divides_the_elasticity(name, power):
    days = LEVEL.days(1000)
    fit = MODEL.fit_mle(days)
    changed = days.assign(**{name: 0.01 * days["vix"] ** power})
    other = PRESET(scaled_by=name).fit_mle(changed)
    assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
    expected = fit.summary().loc["elasticity[vix]"] / [power, abs(power), abs(power)]
    np.testing.assert_allclose(other.summary().loc[f"elasticity[{name}]"], expected, rtol=1e-3)


def test_an_elasticity_of_zero_is_the_model_without_a_level(table):
    held = PRESET(scaled_by="vix", priors={"elasticity": 0}).fit_mle(table)
    plain = PRESET().fit_mle(table)
    assert held.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert held.aic == pytest.approx(plain.aic, abs=1e-5)


@pytest.mark.parametrize("truth", [0.0, 0.7])
def test_the_standard_error_is_the_spread_of_the_estimates(truth):
    case = reference.Case({}, reference.CASES["111"].values | {"elasticity": [truth]})
    scores = []
    for seed in range(60):
        fit = case.model.fit_mle(case.days(1000, seed))
        scores.append((fit.params["elasticity[vix]"] - truth) / fit.std_errors.iloc[-1])
    assert np.abs(np.mean(scores, axis=0)).max() < 3 / np.sqrt(60)
    np.testing.assert_allclose(np.std(scores, axis=0), 1, atol=3 / np.sqrt(120))


@pytest.mark.parametrize("make", [PRESET, ig.IntGARCHModel])
def test_a_level_goes_with_events_seasons_regressors_and_flat_days(table, make):
    table["news"] = (np.arange(len(table)) % 21 == 0).astype(float)
    table["other"] = reference.outside_column(len(table), seed=1) / 2000
    table.iloc[100:103, :4] = table["close"].iloc[99]
    model = make(scaled_by="vix", events="news", seasons="weekday", regressors="other")
    with held_warnings():
        fit = model.fit_mle(table)
    state = fit._state
    assert fit.converged
    by_day = np.vstack([state.log_density(days, h) for days, h in state.blocks()])
    assert fit.loglik == pytest.approx(by_day.sum(), rel=1e-12)
    likelihood = likelihood_of(state.structure, state.sample, state.start)
    theta = 1.05 * state.theta[0] + 1e-3
    numeric = reference.jacobian(lambda x: likelihood(x)[0], theta, 1e-7)
    np.testing.assert_allclose(likelihood(theta)[1], numeric, rtol=1e-4, atol=1e-3)


def test_two_stages_are_refused(table):
    with pytest.raises(ValueError, match="takes all days as alike"):
        ig.IntGARCHModel(scaled_by="vix").fit_mle(table, "two_stage")


def test_priors_that_go_unused_are_named_and_fixed_values_are_not():
    warn_of_unused_priors(PRESET(priors={"nu": 8}).priors)
    with pytest.warns(UserWarning, match="those of k have no effect"):
        warn_of_unused_priors(PRESET(priors={"nu": 8, "k": ig.Prior("Exponential", lam=1)}).priors)
