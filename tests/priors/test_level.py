"""Priors for an elasticity, which may be negative."""

import numpy as np
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.results.priors.conflict import central_interval
from intgarch_bayes.sampling.families import supports
from intgarch_bayes.sampling.posterior import UNIT, constrain, log_posterior
from intgarch_bayes.sampling.target import Target
from tests import reference

LABEL = "elasticity[vix]"
NEGATIVE = reference.Case({}, reference.CASES["111"].values | {"elasticity": [-0.6]})
QUICK = {"chains": 2, "draws": 500, "tune": 300, "random_seed": 1, "progressbar": False}
PRIORS = {
    "default": (None, stats.norm()),
    "heavy": (ig.Prior("StudentT", nu=4, mu=-1, sigma=0.5), stats.t(4, -1, 0.5)),
    "between": (ig.Prior("Uniform", lower=-2, upper=1), stats.uniform(-2, 3)),
    "below": (ig.Prior("TruncatedNormal", mu=0, sigma=1, upper=0), stats.truncnorm(-np.inf, 0)),
    "positive": (ig.Prior("Gamma", alpha=2, beta=3), stats.gamma(2, scale=1 / 3)),
}


@pytest.mark.parametrize(("prior", "law"), PRIORS.values(), ids=PRIORS)
def test_the_samplers_density_is_prior_times_likelihood(prior, law):
    days = NEGATIVE.days(100)
    state = NEGATIVE.model.fit_mle(days)._state
    model = ig.IntGARCHModel(scaled_by="vix", priors=prior and {"elasticity": prior})
    joint, guess, units = prior_of(model, state, supports(model.priors))
    target = Target(joint, units, state)
    arguments = target.arguments
    at = state.structure.labels.index(LABEL)

    def theta_of(free):
        return constrain(free, *arguments[-3:])[0] * arguments.entries[UNIT]

    free = target.to_free(guess)
    np.testing.assert_allclose(theta_of(free), guess)
    gaps = []
    for free[at] in (-1.5, 0.0, 0.8):
        density, gradient = log_posterior(free, *arguments)
        numeric = reference.jacobian(lambda x: log_posterior(x, *arguments)[0], free)
        np.testing.assert_allclose(gradient, numeric, atol=1e-5)
        theta = state.structure.by_name(theta_of(free))
        case = reference.case_of(NEGATIVE, theta)
        expected = reference.log_densities(case, days).sum() + law.logpdf(theta[LABEL])
        gaps.append(density - expected - np.log(reference.jacobian(theta_of, free)[at, at]))
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize(("mu", "sigma"), [(0, 1), (-0.4, 0.002), (0.6, 0.07)])
def test_a_priors_central_interval_may_reach_below_zero(mu, sigma):
    found = central_interval(ig.Prior("Normal", mu=mu, sigma=sigma), -np.inf, np.inf)
    np.testing.assert_allclose(found, stats.norm(mu, sigma).interval(0.99), atol=0.01 * sigma)


@pytest.mark.slow
def test_a_prior_of_the_wrong_sign_is_contradicted():
    prior = ig.Prior("Normal", mu=0.6, sigma=0.2)
    model = ig.IntGARCHModel(scaled_by="vix", priors={LABEL: prior})
    with pytest.warns(UserWarning, match=r"data put elasticity\[vix\] near -0"):
        fit = model.fit(NEGATIVE.days(3000), initvals={LABEL: -0.2}, **QUICK)
    draws = fit.idata.posterior["elasticity"].squeeze()
    assert draws.mean() < 0
    log_prior = fit.to_arviz().log_prior[LABEL].to_numpy()
    assert np.ptp(log_prior - stats.norm(0.6, 0.2).logpdf(draws)) < 1e-9


def test_an_elasticity_is_learned_and_needs_fits_that_all_have_a_level():
    fits = [NEGATIVE.model.fit_mle(NEGATIVE.days(3000, seed)) for seed in range(5)]
    prior = ig.learn_priors(fits)[LABEL]
    assert prior.distribution == "StudentT"
    assert prior.arguments["mu"] == pytest.approx(-0.6, abs=0.1)
    with pytest.raises(ValueError, match="must be of one model"):
        ig.learn_priors([*fits, ig.IntGARCHModel().fit_mle(NEGATIVE.days(500))])


def test_the_shipped_priors_know_only_the_elasticity_of_the_vix():
    plain, vix, other = (
        ig.IntGARCHModel.candlestick(scaled_by=name, priors="equities").priors
        for name in (None, "VIX", "volume")
    )
    assert set(vix) - set(other) == {"elasticity[VIX]"}
    assert set(other) == set(plain)
    assert other["mu"] == vix["mu"] != plain["mu"]
