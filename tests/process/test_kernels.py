import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process import region
from intgarch_bayes.process.factor_likelihood import likelihood_of
from intgarch_bayes.process.laws.base import LawParameter
from intgarch_bayes.process.laws.center.normal import Normal
from intgarch_bayes.process.laws.register import CENTER_LAWS
from intgarch_bayes.process.spectrum import window_gauge
from intgarch_bayes.process.structure import describe
from intgarch_bayes.process.windows import WINDOW, lag_weights, window_mean
from tests import reference

MODELS = {
    "published": ig.IntGARCHModel(),
    "calibrated": ig.IntGARCHModel.calibrated(),
    "candlestick": ig.IntGARCHModel.candlestick(),
    "short": ig.IntGARCHModel(window=2),
    "no gamma": ig.IntGARCHModel(w=0, window=(60, 3, 12)),
    "long": ig.IntGARCHModel.calibrated(window=400),
}


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_the_integral_gives_what_the_yule_walker_equations_do(model):
    structure, rng = describe(model), np.random.default_rng(0)
    fixed = (structure.own_table, structure.shock_weights)
    gauge, tabulated = region.choose_gauge(fixed[0], np.zeros(len(fixed[0])))
    assert gauge is window_gauge
    for spread in [1, 3, 8] * 50:  # at 8, one coefficient dwarfs the others
        coefficients = np.exp(rng.normal(0, spread, len(fixed[0])))
        laws = structure.guess * np.exp(rng.uniform(-1, 1, len(structure.guess)))
        moments = np.array(structure.error_moments(laws), dtype=float)
        found = gauge(*fixed, tabulated, coefficients, moments)
        value, *gradients = region.gauge(*fixed, coefficients, moments)
        assert found[0] == pytest.approx(value, rel=1e-9)
        for x, ours, theirs in zip((coefficients, moments), found[1:], gradients, strict=True):
            np.testing.assert_allclose(x * ours, x * theirs, atol=1e-8 * value)


def test_coefficients_of_zero_and_gamma_alone():
    process = ig.IntGARCHModel(window=22).process
    values = {"k": 1.0, "mu": 1.0, "alpha": 0.0, "beta": 0.0, "beta_window": 0.0}
    assert process(**values, gamma=0.0).moments().second_moment == 0
    assert process(**values, gamma=0.9).moments().second_moment == pytest.approx(0.81)


@pytest.mark.parametrize("name", ["110", "232", "all", "candlestick", "level"])
def test_the_likelihood_runs_across_blocks_of_days(name):
    case = reference.ALL_CASES[name]
    days = case.days(2100)
    state = case.model.fit_mle(days)._state
    likelihood = likelihood_of(state.structure, state.sample, state.start)
    theta = case.process.params[state.structure.labels].to_numpy()
    value, gradient = likelihood(theta.copy())
    assert value == pytest.approx(reference.log_densities(case, days).sum(), rel=1e-12)
    numeric = reference.jacobian(lambda x: likelihood(x)[0], theta, 1e-5 * theta)
    np.testing.assert_allclose(gradient, numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(("first", "last"), [(1, 1), (3, 3), (1, 7), (2, 5)])
def test_a_window_is_the_same_as_means_and_as_weights(first, last):
    x = np.random.default_rng(0).normal(size=30)
    expected = [x[max(t - last, 0) : max(t - first + 1, 0)].sum() for t in range(30)]
    weights = lag_weights(np.array([(0, first, last)], WINDOW))[0]
    for found in window_mean(x, first, last), np.convolve(x, [0, *weights])[:30]:
        np.testing.assert_allclose(found * (last - first + 1), expected, atol=1e-12)


def test_a_skewed_center_is_refused(monkeypatch):
    class Skewed(Normal):
        parameters = (LawParameter("skew", ig.Prior("HalfNormal", sigma=1), guess=1.0),)

        def logpdf(self, xp, z, values):
            return super().logpdf(xp, z * values[0] ** np.sign(z), values)

    monkeypatch.setitem(CENTER_LAWS, "normal", Skewed())
    with pytest.raises(ValueError, match="'normal' is skewed"):
        repr(ig.IntGARCHModel(7, leverage=True))
