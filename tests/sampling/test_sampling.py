import numpy as np
import pymc as pm
import pytest
from numba.core import event

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import az, to_idata
from tests import reference
from tests.reference import ALL_CASES, CASES

pytestmark = pytest.mark.slow
QUIET = {"progressbar": False, "random_seed": 1}


def assert_same_posterior(draws, fit):
    summary = fit.summary().loc[fit._state.structure.labels]
    means = draws["theta"].mean(("chain", "draw"))
    assert (np.abs(means - summary["mean"].to_numpy()) < 0.35 * summary["sd"].to_numpy()).all()


def test_the_sp500_posterior(posterior):
    draws = posterior.idata.posterior
    assert draws["second_moment"].max() < 1
    assert float(draws["second_moment"].median()) == pytest.approx(0.995, abs=0.002)
    np.testing.assert_allclose(posterior.params.drop("mu"), [2.31, 0.014, 0.30, 0.19], atol=0.015)
    assert "convergence" not in posterior.check().failed
    assert posterior.summary().loc["k", "mle"] == posterior.mle.params["k"]


def test_the_preset_samples_cleanly(calibrated):
    assert calibrated.idata.posterior["second_moment"].max() < 1
    assert "convergence" not in calibrated.check().failed


@pytest.mark.parametrize("case", ALL_CASES.values(), ids=ALL_CASES)
def test_parameters_are_recovered(case):
    summary = (
        case.model.fit(case.days(3000), chains=2, **QUIET).summary().loc[case.process.params.index]
    )
    assert ((summary["mean"] - case.process.params).abs() < 3.5 * summary["sd"]).all()


def test_the_preset_recovers_its_parameters(calibrated):
    process = calibrated.process()
    fit = calibrated.model.fit(process.simulate(5000, random_seed=0), chains=2, **QUIET)
    summary = fit.summary().loc[process.params.index]
    assert ((summary["mean"] - process.params).abs() < 3.5 * summary["sd"]).all()


def test_the_seed_decides_the_draws(posterior, prices):
    again = ig.IntGARCHModel().fit(prices, cores=1, **QUIET)
    other = ig.IntGARCHModel().fit(prices, random_seed=2, progressbar=False)
    assert again.params.equals(posterior.params)
    assert not other.params.equals(posterior.params)


def test_only_mu_has_a_unit(posterior, prices):
    scaled = ig.IntGARCHModel().fit(100 * ig.interval_returns(prices), **QUIET)
    assert_same_posterior({"theta": scaled.idata.posterior["theta"] / [1, 100, 1, 1, 1]}, posterior)


def test_further_fits_compile_nothing(posterior, sp500):
    model = ig.IntGARCHModel(2, 1, 1, priors={"k": pm.Gamma.dist(4, 2)})
    with event.install_recorder("numba:compile") as recorder:
        ig.IntGARCHModel().fit(sp500.loc["2012":], **QUIET)
        model.fit(sp500.loc["2012":], **QUIET)
    assert not recorder.buffer


def test_a_users_prior_counts_and_is_truncated(prices):
    priors = {"beta": pm.Normal.dist(0.6, 0.01), "gamma": pm.Uniform.dist(0.05, 0.1)}
    with pytest.warns(UserWarning, match="contradict the prior"):
        draws = ig.IntGARCHModel(priors=priors).fit(prices, **QUIET).idata.posterior
    assert draws["beta"].mean() > 0.4
    assert 0.05 < draws["gamma"].min() < draws["gamma"].max() < 0.1
    assert draws["second_moment"].max() < 1


def test_looser_stationarity_lets_the_posterior_cross(prices):
    fit = ig.IntGARCHModel(stationarity=None).fit(prices, **QUIET)
    assert fit.idata.posterior["second_moment"].min() > 1
    assert "stationarity" in fit.check().failed


def test_plain_pm_sample_gives_the_same_result(posterior, prices):
    with ig.IntGARCHModel().build(prices):
        idata = pm.sample(chains=2, **QUIET)
    assert type(idata) is type(posterior.idata)
    assert_same_posterior(idata.posterior, posterior)
    for name, values in posterior.idata.posterior.data_vars.items():
        assert idata.posterior[name].dims == values.dims


def test_pymcs_sampler_with_two_spawned_workers(posterior, prices):
    options = {"nuts_sampler": "pymc", "chains": 2, "cores": 2, "mp_ctx": "spawn"}
    options |= {"initvals": [{"k": 0.3}, {"k": 5.0}], "init": "adapt_diag", "max_treedepth": 5}
    fit = ig.IntGARCHModel().fit(prices, discard_tuned_samples=False, **options, **QUIET)
    assert_same_posterior(fit.idata.posterior, posterior)
    low, high = fit.idata.warmup_posterior["k"][:, 0]
    assert low < posterior.params["k"] < high
    assert fit.idata.warmup_sample_stats["tree_depth"].max() == 5


@pytest.mark.parametrize("name", ["111", "all"])
def test_the_built_model_runs_on_jax(name):
    model = CASES[name].model.build(CASES[name].days(100))
    point = np.linspace(-1, 0.5, model["theta"].type.shape[0])
    found, expected = (
        model.compile_fn([model.logp(), model.dlogp()], mode=mode, point_fn=False)(point)
        for mode in ("JAX", "FAST_COMPILE")
    )
    np.testing.assert_allclose(np.hstack(found), np.hstack(expected), rtol=1e-8)


def test_log_likelihood_and_posterior_predictive(prices):
    data = prices.loc["2011"]
    fit = ig.IntGARCHModel().fit(data, log_likelihood=True, draws=300, **QUIET)
    ours = fit.idata.log_likelihood["returns"]
    assert ours.dims == ("chain", "draw", "date")
    assert ours.indexes["date"].equals(data.index[1:])
    case = reference.case_of(fit, fit.idata.posterior["theta"][2, 7].to_series())
    np.testing.assert_allclose(ours[2, 7], reference.log_densities(case, fit.data))

    with fit.pymc_model:
        theirs = pm.compute_log_likelihood(fit.idata, extend_inferencedata=False, progressbar=False)
        pm.sample_posterior_predictive(fit.idata, extend_inferencedata=True, **QUIET)
    assert theirs["returns"].dims == ours.dims
    np.testing.assert_allclose(theirs["returns"], ours)
    replicated = fit.idata.posterior_predictive["returns"]
    assert replicated.dims == ("chain", "draw", "date", "part")
    assert 0.5 < replicated.sel(part="radius").median() / fit.data.radius.median() < 2


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # ArviZ 0.23 on pandas 3.1
def test_arviz_compares_models(prices):
    models = {"published": ig.IntGARCHModel(), "free": ig.IntGARCHModel(radius_dist="lognormal")}
    fits = {
        name: m.fit(prices, log_likelihood=True, draws=400, **QUIET).idata
        for name, m in models.items()
    }
    assert list(az.compare(fits).index) == ["free", "published"]
    assert "k" in az.summary(fits["free"]).index


def test_a_default_fit_holds_no_draws_by_days(posterior):
    for group in posterior._sampled.values():
        assert not {"draw", "date"} <= set(group.dims)
    with pytest.raises(ValueError, match="limit of 2 GB"):
        ig.IntGARCHModel().fit(posterior.data, log_likelihood=True, draws=100_000)


def test_chains_that_have_not_mixed_warn(prices):
    with pytest.warns(ig.ConvergenceWarning, match="not reliable"):
        fit = ig.IntGARCHModel().fit(prices, tune=4, draws=20, **QUIET)
    assert "convergence" in fit.check().failed


@pytest.mark.parametrize("option", ["seed", "chain", "var_names", "return_inferencedata"])
def test_options_that_cannot_work_are_refused_at_once(prices, option):
    with pytest.raises(ValueError, match=option):
        ig.IntGARCHModel().fit(prices, **{option: 1})


def test_an_interrupted_pm_sample_is_no_fit(posterior, prices, monkeypatch):
    cut = to_idata({"posterior": posterior._sampled["posterior"].isel(draw=slice(10))})
    monkeypatch.setattr(pm, "sample", lambda **_: cut)
    with pytest.raises(KeyboardInterrupt):
        ig.IntGARCHModel().fit(prices, nuts_sampler="pymc")


def test_a_built_model_stands_alone(prices):
    with ig.IntGARCHModel().build(prices) as outer:
        inner = ig.IntGARCHModel().build(prices)
    assert inner["theta"] is not outer["theta"]
