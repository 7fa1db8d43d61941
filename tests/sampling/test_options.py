"""Each option of a fit takes effect or is refused, on the kernel and through ``pm.sample``."""

import os
import subprocess
import sys

import numpy as np
import nutpie
import pymc as pm
import pytest

import intgarch_bayes as ig
from intgarch_bayes.sampling import chains, running
from tests.sampling.test_sampling import QUIET, assert_same_posterior

pytestmark = pytest.mark.slow
BRIEF = QUIET | {"chains": 2, "tune": 60, "draws": 20, "compute_convergence_checks": False}
ONE_STEP = BRIEF | {"chains": 1, "draws": 1, "max_treedepth": 1}


@pytest.mark.parametrize(
    "option",
    [
        {"max_treedepth": 1},
        {"nuts": {"max_treedepth": 1}},
        {"nuts": {"maxdepth": 1}},
        {"nuts_sampler_kwargs": {"maxdepth": 1}},
    ],
)
def test_the_depth_of_trees_is_limited(prices, posterior, option, caplog):
    fit = ig.IntGARCHModel().fit(prices, **BRIEF, **option)
    assert fit.idata.sample_stats["depth"].max() == 1 < posterior.idata.sample_stats["depth"].max()
    assert "pm.sample" not in caplog.text


def test_the_callers_dictionary_is_left_alone(prices):
    def step(**options):
        fit = ig.IntGARCHModel().fit(prices, **BRIEF | {"tune": 300}, **options)
        return float(fit.idata.sample_stats["step_size"].mean())

    nuts = {"max_treedepth": 8}
    bold, careful = (step(nuts=nuts, target_accept=x) for x in (0.6, 0.99))
    assert nuts == {"max_treedepth": 8}
    assert bold > 1.5 * careful
    assert step(nuts=nuts | {"target_accept": 0.99}) == careful


def test_chains_start_at_initvals(prices, monkeypatch):
    starts, first_draws = [], []

    def watched(arguments, start, options):
        starts.append(running._parameters(start(0), arguments))
        return running.run_nutpie(arguments, start, options)

    monkeypatch.setattr(chains, "run_nutpie", watched)
    for k in (0.5, 6.0):  # at 6, the coefficients have to make room
        for tune in (100, 0):  # with a pilot run, and without
            options = ONE_STEP | {"tune": tune, "initvals": {"k": k, "gamma": [0.1]}}
            fit = ig.IntGARCHModel().fit(prices, **options)
            np.testing.assert_allclose(starts[-1][[0, -1]], [k, 0.1])
        first_draws.append(fit.params["k"])
    assert first_draws[0] < 2.3 < first_draws[1]  # the posterior's mean


def test_tuning_draws_and_the_log_likelihood_can_be_kept(prices):
    options = {"discard_tuned_samples": False, "idata_kwargs": {"log_likelihood": True}}
    idata = ig.IntGARCHModel().fit(prices, **BRIEF, **options).idata
    assert idata.warmup_posterior["k"].shape == (2, 60)
    assert idata.log_likelihood["returns"].shape == (2, 20, len(prices) - 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"initvals": {"kappa": 1}}, "names 'kappa'"),
        ({"initvals": {"k": -1}}, "strictly inside"),
        ({"initvals": {"k": np.nan}}, "strictly inside"),
        ({"initvals": {"gamma": 1.2}}, "strictly inside"),
        ({"initvals": {"beta": [0.1, 0.2]}}, "1 number"),
        ({"initvals": [{"k": 1}]}, "list by chain"),
        ({"max_treedepth": 0}, "max_treedepth must"),
        ({"max_treedepth": 5, "nuts": {"maxdepth": 6}}, "given twice"),
        ({"target_accept": 0.8, "nuts": {"target_accept": 0.9}}, "given twice"),
        ({"nuts": 5}, "dictionary"),
        ({"init": "advi"}, "init has no effect"),
        ({"idata_kwargs": {"coords": {}}}, "coords in idata_kwargs has no effect"),
        ({"mp_ctx": "spawn"}, "mp_ctx has no effect"),
        ({"callback": print}, "callback has no effect"),
        ({"nuts_sampler": "numpyro", "cores": 1}, "cores has no effect"),
        ({"nuts_sampler": "stan"}, "nuts_sampler must"),
        ({"engine": "fast"}, "engine must"),
    ],
)
def test_what_cannot_take_effect_is_refused(prices, options, message):
    with pytest.raises(ValueError, match=message):
        ig.IntGARCHModel().fit(prices, **options)


@pytest.fixture(scope="module")
def slow_way(sp500):
    """One compiled fit with a scan and an uncommon prior, and what nutpie was asked for it."""
    seen, sample = {"nuts": {"max_treedepth": 5}}, nutpie.sample

    def watched(model, **options):
        seen.update(options, start=model.initial_point_func)
        return sample(model, **options)

    model = ig.IntGARCHModel(priors={"beta": ig.Prior("Weibull", alpha=1, beta=1 / 500)})
    options = {"chains": 2, "cores": 1, "tune": 400, "draws": 500, "initvals": {"k": 0.1}}
    with pytest.MonkeyPatch.context() as patch, pytest.warns(UserWarning, match="contradict"):
        patch.setattr(nutpie, "sample", watched)
        fit = model.fit(sp500.loc["2011"], engine="scan", nuts=seen["nuts"], **options, **QUIET)
    return fit, seen


def test_a_scan_with_an_uncommon_prior_gives_the_kernels_posterior(slow_way):
    fit, twin = slow_way[0], {"beta": ig.Prior("Exponential", lam=500)}
    with pytest.warns(UserWarning, match="contradict"):
        expected = ig.IntGARCHModel(priors=twin).fit(fit.data, **QUIET)
    assert_same_posterior(fit.idata.posterior, expected)
    assert fit.params["beta[1]"] < fit.mle.params["beta[1]"] / 3  # so the prior counts


def test_options_reach_nutpie_through_pymc(slow_way):
    fit, seen = slow_way
    assert seen["nuts"] == {"max_treedepth": 5}
    assert fit.idata.sample_stats["depth"].max() == 5
    assert (seen["cores"], seen["target_accept"]) == (1, 0.9)
    assert abs(seen["start"](0)[0] - np.log(0.1)) <= 1  # PyMC's jitter


@pytest.mark.parametrize(
    ("priors", "options", "reason"),
    [
        (None, {"engine": "scan"}, 'engine="scan" was asked for'),
        ({"k": ig.Prior("Weibull", alpha=2, beta=2)}, {}, "no Weibull prior, which k has"),
        (None, {"nuts": {"max_energy_error": 100.0}}, "does not take nuts"),
        (None, {"engine": "scan", "quiet": True}, None),
    ],
)
def test_the_slow_way_says_why(prices, posterior, priors, options, reason, monkeypatch, caplog):
    monkeypatch.setattr(pm, "sample", lambda **_: posterior.idata)
    ig.IntGARCHModel(priors=priors).fit(prices, **options)
    assert reason in caplog.text if reason else "pm.sample" not in caplog.text


def remove_the_class(monkeypatch):
    monkeypatch.delattr(nutpie.compile_pymc, "CompiledPyMCModel")


def swap_the_arguments(monkeypatch):
    model = running.nutpie_model

    def other(packed, count, start):
        packed[packed == -0.5] = -2.0  # as if nutpie handed the callbacks other data
        return model(packed, count, start)

    monkeypatch.setattr(running, "nutpie_model", other)


@pytest.mark.parametrize(
    ("damage", "reason"), [(remove_the_class, "ImportError"), (swap_the_arguments, "were wrong")]
)
def test_a_nutpie_that_fails_its_trial_is_left_out(
    prices, posterior, damage, reason, monkeypatch, caplog
):
    seen = {}

    def sample(**options):
        seen.update(options)
        return posterior.idata

    monkeypatch.setattr(chains, "obstacle", running.obstacle.__wrapped__)
    monkeypatch.setattr(pm, "sample", sample)
    damage(monkeypatch)
    ig.IntGARCHModel().fit(prices, max_treedepth=7)
    assert seen["nuts_sampler"] == "pymc"
    assert seen["nuts"] == {"target_accept": 0.9, "max_treedepth": 7, "early_max_treedepth": 7}
    assert "cannot run the cached kernel" in caplog.text
    assert reason in caplog.text


def test_nutpies_version_number_does_not_matter(monkeypatch):
    monkeypatch.setattr(nutpie, "__version__", "9.0.0")
    assert running.obstacle.__wrapped__() is None


def run(code, **environment):
    command = [sys.executable, "-c", f"import sys, intgarch_bayes as ig\n{code}"]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_a_fit_in_a_new_process_imports_no_pymc_and_compiles_nothing(posterior):
    done = run(
        "model = ig.IntGARCHModel(priors={'k': ig.Prior('Gamma', alpha=4, beta=2)})\n"
        "fit = model.fit(ig.load_sp500()[-300:], draws=200, random_seed=1, progressbar=False)\n"
        "print(fit.idata.posterior['k'].shape, {'pymc', 'pytensor'} & set(sys.modules))"
    )
    assert done.stdout == "(4, 200) set()\n"
    assert "Compiling" not in done.stderr


def test_the_first_compilation_says_so_once(tmp_path):
    code = (
        "from intgarch_bayes.process.kernel import *; filter_forward(np.ones(3), np.ones(1), 0.0)"
    )
    assert run(code, NUMBA_CACHE_DIR=str(tmp_path)).stderr.count("Compiling numerical code") == 1
