import pickle

import numpy as np
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import az
from intgarch_bayes.results.priors.conflict import central_interval, check_priors

QUICK = {"draws": 300, "tune": 300, "chains": 2, "cores": 1, "random_seed": 0, "quiet": True}
TRUTH = ig.IntGARCHModel().process(k=1.5, mu=0.002, alpha=0.05, beta=0.2, gamma=0.45)


def normal(mu, sigma):
    return ig.Prior("Normal", mu=mu, sigma=sigma)


@pytest.fixture(scope="module")
def stubborn():
    model = ig.IntGARCHModel(priors={"k": normal(2.5, 0.05), "alpha": 0.05})
    with pytest.warns(UserWarning, match=r"contradict the prior.* k near 1\.\d+, .* 2.37 to 2.63"):
        return model.fit(TRUTH.simulate(200, random_seed=0), **QUICK)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (normal(5, 1e-5), stats.norm(5, 1e-5)),
        (ig.Prior("StudentT", nu=4, mu=0.1, sigma=0.08), stats.t(4, 0.1, 0.08)),
        (ig.Prior("Beta", alpha=2, beta=5), stats.beta(2, 5)),
        (ig.Prior("InverseGamma", alpha=3, beta=0.001), stats.invgamma(3, scale=0.001)),
        (ig.Prior("Weibull", alpha=2, beta=3), stats.weibull_min(2, scale=3)),
    ],
)
def test_the_central_interval_is_that_of_the_positive_part(prior, law):
    expected = law.ppf(law.cdf(0) + law.sf(0) * np.array([0.005, 0.995]))
    found = central_interval(prior, 0.0, law.support()[1])
    np.testing.assert_allclose(found, expected, atol=0.003 * np.ptp(expected))


@pytest.mark.slow
def test_a_prior_that_outweighs_the_data_is_found_out(stubborn):
    assert stubborn.params["k"] > 2.3
    assert "prior" in stubborn.check().failed


@pytest.mark.filterwarnings("ignore:Maximum likelihood uses no priors")
def test_a_true_prior_is_seldom_contradicted_however_narrow():
    model = ig.IntGARCHModel(priors={"k": normal(1.5, 1e-4), "gamma": normal(0.45, 1e-4)})
    fits = (model.fit_mle(TRUTH.simulate(120, random_seed=seed)) for seed in range(40))
    assert sum(not check_priors(model, x._state, x._estimate).passed for x in fits) <= 3


@pytest.mark.slow
def test_default_priors_are_not_checked(posterior):
    assert "prior" not in [finding.name for finding in posterior.check()]


@pytest.mark.slow
def test_arviz_gets_the_log_prior_and_the_log_likelihood(stubborn):
    data = pickle.loads(pickle.dumps(stubborn.to_arviz()))
    assert set(data.log_prior.data_vars) == set(data.posterior.data_vars)
    h = stubborn.data["center"].abs().mean() / np.sqrt(2 / np.pi)
    for name, law in [("k", stats.norm(2.5, 0.05)), ("mu", stats.halfnorm(scale=h))]:
        assert np.ptp(data.log_prior[name].values - law.logpdf(data.posterior[name])) < 1e-8
    draw = {x.split("[")[0]: float(y[1, 7]) for x, y in data.posterior.data_vars.items()}
    held = ig.IntGARCHModel(priors=draw | {"alpha": 0.05}).fit_mle(stubborn.data)
    assert data.log_likelihood["returns"][1, 7].sum() == pytest.approx(held.loglik)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")  # ArviZ's own, about xarray
def test_arviz_finds_the_posterior_sensitive_to_that_prior(stubborn):
    sensitivity = getattr(az, "psense", None) or az.psens
    found = sensitivity(stubborn.to_arviz())
    assert float(found["k"]) > 0.2
