import pickle

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process import state
from tests import reference
from tests.reference import CASES

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
def test_volatility_and_residuals_match_a_loop(case, monkeypatch):
    monkeypatch.setattr(state, "_BLOCK_VALUES", 37)
    data = case.days(500)
    fit = case.model.fit_mle(data)
    fitted = reference.case_of(fit, fit.params)
    h, residuals = reference.scales(fitted, data), fit.residuals()
    np.testing.assert_allclose(fit.volatility().h, h)
    for part, law in zip(("center", "radius"), reference.laws(fitted), strict=True):
        np.testing.assert_allclose(residuals[part], data[part] / h)
        np.testing.assert_allclose(residuals[f"{part}_pit"], law.cdf(data[part] / h))


def test_the_close_anchors_variance_is_that_of_brownian_motion():
    paths = (
        np.random.default_rng(0)
        .normal(0, 0.01 / np.sqrt(1000), 3_000_000)
        .cumsum()
        .reshape(-1, 1000)
    )
    logs = pd.DataFrame(
        {"high": paths.max(axis=1), "low": paths.min(axis=1), "close": paths[:, -1]}
    )
    fit = ig.IntGARCHModel.calibrated().fit_mle(np.exp(logs))
    assert fit.volatility().variance.mean() == pytest.approx(1e-4, rel=0.07)


@each_case
@pytest.mark.slow
def test_the_true_model_passes_every_check(case):
    assert case.model.fit_mle(case.days(3000)).check().failed == []


@pytest.mark.slow
def test_the_published_model_fails_with_remedies(posterior, calibrated):
    findings = {finding.name: finding for finding in posterior.check()}
    assert posterior.check().failed == list(findings)[1:]
    assert "pressed against" in findings["stationarity"].message
    assert "less dispersed" in findings["dispersion"].message
    for option in ("radius_dist", "center_dist", "anchor", "window", "leverage", "empirical"):
        assert option in repr(posterior.check())
    assert "dispersion" in repr(posterior.summary())
    assert not {"stationarity", "dispersion", "coverage"} & set(calibrated.check().failed)


@pytest.mark.slow
def test_the_summary_is_a_data_frame(fit):
    summary = fit.summary()
    assert list(summary.index) == [*fit.params.index, "persistence", "second_moment"]
    np.testing.assert_allclose(summary.iloc[:-2, 0], fit.params)
    assert type(summary.round(2)) is pd.DataFrame
    assert "&lt; 1" in summary._repr_html_() or "maximum likelihood" in summary._repr_html_()


@pytest.mark.parametrize("of", ["interval", "center", "radius"])
@pytest.mark.slow
def test_acf_bands_on_simulated_data(of):
    case = CASES["232"]
    data = case.days(4000)
    table = case.model.fit(data, chains=2, random_seed=0, progressbar=False).acf(
        10, of=of, prob=0.99, random_seed=0
    )
    np.testing.assert_allclose(table["sample"], ig.intervals.acf(data, 10, of))
    assert table["sample"].between(table.predictive_lower, table.predictive_upper).mean() > 0.8
    assert case.process.acf(10, of).between(table.theoretical_lower, table.theoretical_upper).all()
    assert (
        table.predictive_upper - table.predictive_lower
        > table.theoretical_upper - table.theoretical_lower
    )[1:].all()


def test_a_fit_outside_the_region_has_no_theoretical_acf(mle):
    with pytest.warns(UserWarning, match="no theoretical ACF"):
        table = mle.acf(5)
    assert table.theoretical.isna().all()
    assert table.predictive.notna().all()


@pytest.mark.slow
def test_a_fit_can_go_to_another_process(fit):
    if isinstance(fit, ig.BayesianFit):
        assert fit.pymc_model.observed_RVs
    again = pickle.loads(pickle.dumps(fit))
    assert again.forecast(2, random_seed=0).draws.identical(fit.forecast(2, random_seed=0).draws)
