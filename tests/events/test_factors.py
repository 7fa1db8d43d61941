"""The model with events and seasons, against a plain loop and against what was simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import intgarch_bayes as ig
from intgarch_bayes.process import terms
from intgarch_bayes.process.factor_likelihood import likelihood_of
from intgarch_bayes.process.source_lines import SourceLines
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling.target import Target
from tests import reference
from tests.bayes.test_priors import assert_kernel_is_the_model
from tests.events.conftest import MODEL, PROCESS, REPORTS, factors_on, plain_loop

QUICK = {"draws": 300, "chains": 2, "random_seed": 0, "progressbar": False}
OTHERS = {
    "candlestick": MODEL,
    "published": ig.IntGARCHModel(2, 1, 2, events="Report"),
    "regressor": ig.IntGARCHModel.calibrated(w=0, regressors="x", seasons=["year_end", "weekday"]),
}


def test_the_density_is_that_of_a_plain_loop(marked):
    fit = MODEL.fit_mle(marked[:600])
    h, density = plain_loop(fit.params, marked[:600])
    assert fit.loglik == pytest.approx(density.sum(), rel=1e-12)
    assert fit.process().loglik(marked[:600]) == pytest.approx(density.sum(), rel=1e-12)
    assert fit.aic == pytest.approx(2 * (10 + 2 + 8) - 2 * fit.loglik)
    table, (s, g) = fit.volatility(), factors_on(fit.params, fit.data.index)
    np.testing.assert_allclose(table["h"], h[:-1])
    square = fit.params["k"] ** 2 * np.exp(fit.params["radius_sigma"] ** 2)
    np.testing.assert_allclose(table["variance"], (h[:-1] * s) ** 2 * (g**2 + square))
    np.testing.assert_allclose(table["range_variance"], (h[:-1] * s) ** 2 * (1 + square))


@pytest.mark.slow
def test_each_draw_has_its_own_ordinary_days(event_posterior, marked, monkeypatch):
    monkeypatch.setattr("intgarch_bayes.process.state._BLOCK_VALUES", 30 * 60)
    state = event_posterior._state.thinned(60)
    blocks = list(state.blocks())
    for draw in (0, 59):
        h, density = plain_loop(state.structure.by_name(state.theta[draw]), marked[:700])
        np.testing.assert_allclose(np.vstack([x for _, x in blocks])[:, draw], h[:-1])
        assert state.drive(1)[0, draw, 0] == pytest.approx(h[-1])
        found = np.vstack([state.log_density(*block) for block in blocks])[:, draw]
        np.testing.assert_allclose(found, density)


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
@pytest.mark.parametrize("name", OTHERS)
@pytest.mark.slow
def test_the_kernel_is_the_pymc_model_also_on_days_without_a_move(name, marked):
    prices = marked[150:300].assign(x=np.random.default_rng(0).uniform(size=150))
    prices.iloc[70:73, :4] = prices["close"].iloc[69]
    spec = OTHERS[name]
    model, state = spec.build(prices, engine="scan"), spec.fit_mle(prices)._state
    joint, inside, units = prior_of(spec, state, {})
    target = Target(joint, units, state)
    points = target.to_free(inside) + np.random.default_rng(0).normal(0, 0.2, (2, len(inside)))
    assert_kernel_is_the_model(target, model, points, 1e-6)


@pytest.mark.slow
def test_simulated_factors_are_recovered(marked, event_mle):
    truth = PROCESS.params.filter(like="factor")
    errors = event_mle.std_errors.loc[truth.index]
    assert ((event_mle.params[truth.index] - truth).abs() < 3.5 * errors["robust_se"]).all()
    np.testing.assert_allclose(errors["se"], errors["robust_se"], rtol=0.35)
    posterior = MODEL.fit(marked, **QUICK)
    summary = posterior.summary().loc[truth.index]
    assert ((summary["mean"] - truth).abs() < 3.5 * summary["sd"]).all()
    week = posterior.idata.posterior["gap_factor"].sel(kind=["Mon", "Tue", "Wed", "Thu", "Fri"])
    np.testing.assert_allclose(week.prod("kind"), 1)


@pytest.mark.slow
def test_the_search_ends_at_the_peak(event_mle):
    state = event_mle._state
    likelihood, theta = likelihood_of(state.structure, state.sample, state.start), state.theta[0]

    def loss(x):
        value, gradient = likelihood(theta * np.exp(x))
        return -value, -gradient * theta * np.exp(x)

    best = optimize.minimize(loss, np.full(len(theta), 0.01), jac=True, method="BFGS")
    assert event_mle.converged
    assert event_mle.loglik == pytest.approx(-best.fun, abs=1e-3)
    # Scaling a season changes nothing, so a steep penalty holds its logs' sum at 0.
    curvature = reference.jacobian(lambda x: loss(x)[1], np.zeros(len(theta)), 0.003)
    curvature[4:9, 4:9] += 1e9
    curvature[10:15, 10:15] += 1e9
    errors = theta * np.sqrt(np.linalg.inv(curvature).diagonal())
    found = event_mle.std_errors["se"][state.structure.labels]
    np.testing.assert_allclose(found[3:15], errors[3:15], rtol=0.05)
    numeric = reference.jacobian(lambda x: loss(x)[0], np.full(len(theta), 0.01))
    np.testing.assert_allclose(loss(np.full(len(theta), 0.01))[1], numeric, atol=1e-4)


@pytest.mark.slow
def test_dates_drawn_at_random_get_factors_near_1(candles):
    days = np.random.default_rng(0).choice(candles.index, 80, replace=False)
    fit = ig.IntGARCHModel.candlestick(events="x").fit_mle(ig.with_events(candles, {"x": days}))
    factors = fit.summary().filter(like="factor", axis=0)
    assert ((factors["estimate"] - 1).abs() < 3 * factors["robust_se"]).all()


@pytest.mark.slow
def test_an_event_that_is_never_seen(candles):
    model = ig.IntGARCHModel.candlestick(events="vote")
    prices = ig.with_events(candles[-250:], {"vote": ["2019-01-03"]})
    with pytest.raises(ig.DataError, match="No fitted day is one of 'vote'"):
        model.fit_mle(prices)
    with pytest.warns(ig.DataWarning, match="keep their prior"):
        fit = model.fit(prices, **QUICK)
    logs = np.log(fit.idata.posterior["range_factor"])
    assert (float(logs.mean()), float(logs.std())) == pytest.approx((0, 0.75), abs=0.12)
    assert np.isnan(fit.summary().loc["range_factor[vote]", "mle"])
    with pytest.raises(ig.DataError, match="No fitted day"):
        _ = fit.mle
    with pytest.raises(ig.DataError, match="with_events"):
        model.fit_mle(candles)


@pytest.mark.slow
def test_priors_by_name(marked):
    tight = ig.Prior("LogNormal", mu=1.5, sigma=0.001)
    priors = {"gap_factor": tight, "range_factor[Report]": ig.Prior("Uniform", lower=3, upper=4)}
    with pytest.warns(UserWarning, match="contradict the prior"):
        params = replace(MODEL, priors=priors).fit(marked[:300], **QUICK).params
    assert params["gap_factor[Report]"] == pytest.approx(np.exp(1.5), 0.001)
    assert 3 < params["range_factor[Report]"] < 4
    with pytest.raises(ValueError, match=r"no parameter 'gap_factor\[report\]'"):
        replace(MODEL, priors={"gap_factor[report]": tight})
    with pytest.raises(ValueError, match=r"no parameter 'gap_factor\[Sat\]'"):
        replace(MODEL, priors={"gap_factor[Sat]": tight}).fit(marked[:300], **QUICK)


def test_what_cannot_be_fitted_is_refused(marked, event_mle):
    with pytest.raises(ValueError, match="first stage"):
        OTHERS["published"].fit_mle(marked, "two_stage")
    with pytest.raises(ig.DataError, match="'report' is not 0 or 1"):
        MODEL.fit_mle(marked.assign(Report=2))
    with pytest.raises(ig.DataError, match="cannot be told"):
        MODEL.fit_mle(marked.assign(Report=(marked.index.day_of_week == 0).astype(int)))
    state = event_mle._state
    curved = terms.Term("x", "", lambda day: np.hypot(day["center"], day["radius"]), "q").chosen(1)
    structure = replace(state.structure, terms=(*state.structure.terms, curved))
    with pytest.raises(ValueError, match="not linear in the overnight gap"):
        SourceLines.of(structure, state.sample.columns, state.start)


@pytest.mark.slow
def test_bands_and_arviz_see_the_real_days(event_posterior):
    bands = event_posterior.acf(10, of="radius", replicates=100, random_seed=0).iloc[1:]
    assert (
        bands["sample"].between(bands["predictive_lower"], bands["predictive_upper"]).mean() > 0.6
    )
    bump = bands.loc[5] - bands.loc[[4, 6]].mean()  # the week comes round
    assert bump["theoretical"] < 0 < bump["predictive"]
    groups = event_posterior.to_arviz(predictive=True, random_seed=0)
    drawn = groups.posterior_predictive["radius"].mean(["chain", "draw"]).to_series()
    ratio = drawn / event_posterior.volatility()["h"]
    assert ratio[ratio.index.isin(REPORTS)].mean() > 1.3 * ratio.median()
    assert list(pd.DataFrame(event_posterior.data)) == [
        "center",
        "radius",
        "open",
        "close",
        "Report",
    ]
