"""The sampler's own coordinates, and the priors that the kernel reads without PyMC."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.bayes import marginals
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling import families
from intgarch_bayes.sampling.options import DEFAULTS
from intgarch_bayes.sampling.posterior import LEVEL, RATE, ROWS, SIGN, STRETCH, UNIT, constrain
from intgarch_bayes.sampling.reparameterization import from_sampler, to_sampler
from intgarch_bayes.sampling.running import run_nutpie
from intgarch_bayes.sampling.target import Target
from tests import reference
from tests.bayes.test_priors import rejection_sample


def test_the_reparameterization_is_a_bijection_with_its_jacobian():
    entries = np.zeros((ROWS, 4))
    entries[[RATE, LEVEL, SIGN]] = [[0, 0.01, 0.3, 2], [1, 0.2, 5, 1], [1, 1, -1, 1]]
    for point in np.random.default_rng(0).normal(0, 3, (10, 4)):
        free, slopes, bends, total = from_sampler(point, entries)
        numeric = reference.jacobian(lambda x: from_sampler(x, entries)[0], point)
        np.testing.assert_allclose(np.diag(slopes), numeric, rtol=1e-6)
        assert total == pytest.approx(np.linalg.slogdet(numeric)[1], abs=1e-6)
        numeric = reference.jacobian(lambda x: from_sampler(x, entries)[3], point)
        np.testing.assert_allclose(bends, numeric, atol=1e-6)
        np.testing.assert_allclose(to_sampler(free, entries), point, atol=1e-9)


@pytest.mark.slow
def test_a_stretched_season_keeps_its_prior(candles):
    spec = ig.IntGARCHModel(seasons="weekday")
    state = spec.fit_mle(candles[:101])._state
    joint, guess, units = prior_of(spec, state, {})
    target = Target(joint, units, state)
    assert target.arguments[-3][STRETCH].max() > 0.5
    start, options = target.start(guess, 0.0), DEFAULTS | {"random_seed": 0, "quiet": True}
    np.testing.assert_allclose(
        from_sampler(start(0), target.arguments[-3])[0], target.to_free(guess), atol=1e-9
    )
    theta = run_nutpie(target.arguments, start, options | {"chains": 1})["posterior"]["theta"]
    assert np.log(theta[0, :, 1:6].to_numpy()).mean(axis=1).std() == pytest.approx(
        0.25 / 5**0.5, 0.1
    )


@pytest.mark.slow
def test_adapted_coordinates_leave_the_truncated_prior_as_it_is(mle):
    spec = ig.IntGARCHModel(priors={"k": ig.Prior("Gamma", alpha=4, beta=2)})
    joint, guess, units = prior_of(spec, mle._state, {})
    target = Target(joint, units, mle._state)
    # Draws that have nothing to do with the prior, and that know gamma best.
    draws = guess * np.random.default_rng(0).uniform([0.5] * 4 + [0.9], 1, (50, 5)) ** 2
    draws[:, 1:4] *= np.random.default_rng(1).uniform(size=(50, 3))
    target.adapt(draws)
    entries = target.arguments[-3]
    assert list(entries[SIGN]) == [1, 1, 1, 1, -1]
    assert (entries[RATE, 1:] > 0).all()
    start = target.start(guess, 0.0)
    back = constrain(from_sampler(start(0), entries)[0], *target.arguments[-3:])[0] * entries[UNIT]
    np.testing.assert_allclose(back, guess)

    no_days = target.arguments._replace(returns=np.empty((0, 2)), design=np.empty((3, 0)))
    options = DEFAULTS | {"draws": 6000, "chains": 2, "random_seed": 0, "quiet": True}
    theta = run_nutpie(no_days, start, options)["posterior"]["theta"].to_numpy()[:, ::12]
    k, mu, *coefficients = (theta / units).reshape(-1, 5).T
    expected = rejection_sample(stats.gamma(4, scale=0.5)).values()
    for found, wanted in zip([k, *coefficients], expected, strict=True):
        assert stats.ks_2samp(found, wanted).pvalue > 1e-3
    assert stats.kstest(mu, "halfnorm").pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("family", [x for x in families.FAMILIES if x != "Fixed"])
def test_a_usual_prior_is_read_as_pymc_reads_it(family):
    names = [x.removeprefix("1/") for x in marginals._ARGUMENTS[family].split() if x != "_"]
    fixed = {"lower": 0.1, "upper": 0.9, "m": 0.2}
    prior = ig.Prior(family, **{name: fixed.get(name, 1.5 + i) for i, name in enumerate(names)})
    assert families._usual_arguments(prior) is not None
    np.testing.assert_allclose(families.supports({"k": prior})["k"], marginals.support(prior))
    shape, x = families.shape_of(prior), np.array([0.3, 0.5, 0.8])
    terms = [x, x**2, 1 / x, np.log(x), np.log(x) ** 2, np.log1p(-x)]
    ours = np.array(shape[:7]) @ [*terms, np.log1p(((x - shape.middle) / shape.width) ** 2)]
    theirs = pm.logp(marginals.variable_of(prior), x).eval(mode="FAST_COMPILE")
    assert np.ptp(ours - theirs) < 1e-9
