import numpy as np
import pytest
from scipy import optimize

import intgarch_bayes as ig
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.mle import newton
from intgarch_bayes.mle.newton import _best_point
from intgarch_bayes.process import factor_likelihood
from intgarch_bayes.process.recursion import sample_start
from intgarch_bayes.process.structure import describe
from tests import reference
from tests.reference import ALL_CASES, CASES, C

each_case = pytest.mark.parametrize("case", ALL_CASES.values(), ids=ALL_CASES)
# With effects, the Hessian comes from differences.
EXACT = {name: case for name, case in ALL_CASES.items() if not case.has_level}
each_exact_case = pytest.mark.parametrize("case", EXACT.values(), ids=EXACT)


def likelihood_of(model, data):
    sample = as_sample(data, describe(model).needs)
    structure = describe(model).seen_in(sample)
    return factor_likelihood.likelihood_of(structure, sample, sample_start(structure, sample))


@each_exact_case
def test_derivatives_are_exact(case):
    likelihood, theta = likelihood_of(case.model, case.days(200)), case.process._theta
    gradient = likelihood(theta)[1]
    step = 1e-5 * theta  # mu may be tiny
    numeric = reference.jacobian(lambda x: likelihood(x)[0], theta, step)
    np.testing.assert_allclose(gradient, numeric, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(likelihood.daily_scores(theta).sum(axis=1), gradient, rtol=1e-8)
    expected = reference.jacobian(lambda x: likelihood(x)[1], theta, step)
    np.testing.assert_allclose(likelihood.hessian(theta), expected, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("value", [np.nan, np.inf, -5.0, 1e308])
@pytest.mark.parametrize("position", range(5))
def test_impossible_parameters_give_minus_infinity(position, value):
    case = CASES["111"]
    theta = case.process._theta.copy()
    theta[position] = value
    density, gradient = likelihood_of(case.model, case.days(200))(theta)
    assert density == -np.inf or (position, value) in [(1, 1e308), (2, 1e308), (3, 1e308)]
    assert density < -1e4
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize(
    ("name", "method"),
    [*((name, "two_stage") for name in CASES), *((name, "joint") for name in ALL_CASES)],
)
def test_long_samples_recover_the_parameters(name, method):
    case = ALL_CASES[name]
    fit = case.model.fit_mle(case.days(30_000), method)
    scores = (fit.params - case.process.params) / fit.std_errors.robust_se
    assert fit.converged
    assert scores.abs().max() < 4


@each_case
@pytest.mark.parametrize("seed", range(3))
def test_no_random_start_beats_the_maximum(case, seed):
    data, rng = case.days(400, seed), np.random.default_rng(seed)
    best, likelihood = case.model.fit_mle(data, "joint").loglik, likelihood_of(case.model, data)
    lower = np.maximum(describe(case.model).lower_bounds + 1e-6, -1)
    for _ in range(5):
        start = lower + (case.process._theta - lower) * rng.uniform(0.1, 2, len(lower))
        found = optimize.minimize(
            lambda x: tuple(-np.nan_to_num(part, neginf=-1e10) for part in likelihood(x)),
            start,
            jac=True,
            bounds=[(low, 500) for low in lower],
        )
        assert -found.fun <= best + 1e-5


def test_the_sp500_is_fitted_as_in_the_paper(mle, prices):
    returns = ig.interval_returns(prices)
    assert mle.params["k"] == pytest.approx(C * returns.radius.mean() / returns.center.abs().mean())
    np.testing.assert_allclose(mle.params, [1.6472, 0.0008, 0, 0.5383, 0.0252], atol=0.03)
    assert mle.loglik == pytest.approx(
        reference.log_densities(reference.case_of(mle, mle.params), returns).sum()
    )
    assert (mle.aic, mle.bic) == pytest.approx(
        (10 - 2 * mle.loglik, 5 * np.log(1510) - 2 * mle.loglik)
    )
    assert mle.params["alpha[1]"] == 0
    assert mle.std_errors.loc["alpha[1]"].isna().all()
    assert "Weakly stationary: no" in repr(mle.summary())
    assert "Weakly stationary: no" in mle.summary()._repr_html_()


def test_start_rules_and_methods(mle, prices):
    zero = ig.IntGARCHModel().fit_mle(prices, start="zero")
    returns = ig.interval_returns(prices)
    start = (0.0, returns.radius.mean())
    assert zero.loglik == pytest.approx(
        reference.log_densities(reference.case_of(zero, zero.params), returns, start).sum()
    )
    assert ig.IntGARCHModel().fit_mle(prices, "joint").loglik > mle.loglik
    assert (mle.method, ig.IntGARCHModel.calibrated().fit_mle(prices).method) == (
        "two_stage",
        "joint",
    )


@each_case
@pytest.mark.parametrize("factor", [1e-4, 100])
def test_only_mu_has_a_unit(case, factor):
    data = case.days(1000)
    expected = case.model.fit_mle(data).params
    expected["mu"] *= factor
    np.testing.assert_allclose(
        case.model.fit_mle(data * factor).params, expected, rtol=1e-4, atol=1e-9
    )


def test_robust_intervals_cover():
    process = ig.paper_model("II")
    fits = [
        ig.IntGARCHModel().fit_mle(process.simulate(1000, random_seed=seed)) for seed in range(500)
    ]
    covered = np.mean(
        [(f.params - process.params).abs() < 1.96 * f.std_errors.robust_se for f in fits], axis=0
    )
    assert ((covered > 0.91) & (covered < 0.98)).all()


def test_a_singular_hessian_keeps_the_estimates():
    # If every center is negative, alpha and alpha_fall multiply the same series.
    data = CASES["111"].days(2000)
    data["center"] = -data["center"].abs()
    plain, twice = (ig.IntGARCHModel(leverage=x).fit_mle(data) for x in (False, True))
    assert twice.params[["alpha[1]", "alpha_fall[1]"]].sum() == pytest.approx(
        plain.params["alpha[1]"], rel=1e-4
    )
    assert twice.std_errors.isna().all(axis=None)
    assert "Hessian is singular" in repr(twice.summary())


def test_a_search_that_stops_early_says_so(prices, monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 1)
    with pytest.warns(ig.ConvergenceWarning):
        fit = ig.IntGARCHModel().fit_mle(prices)
    assert not fit.converged
    assert "did not converge" in repr(fit.summary())
    assert "convergence" in fit.check().failed


@each_exact_case
def test_the_rough_hessian_is_near_the_exact_one(case):
    likelihood, theta = likelihood_of(case.model, case.days(200)), case.process._theta
    exact = likelihood.hessian(theta)
    rough = likelihood.rough_hessian(theta, likelihood(theta)[1], likelihood.free)
    units = np.sqrt(np.abs(np.outer(exact.diagonal(), exact.diagonal())))
    np.testing.assert_allclose(rough / units, exact / units, atol=1e-5)


def test_a_step_within_bounds_is_that_of_non_negative_least_squares():
    rng = np.random.default_rng(0)
    for _ in range(200):
        root, aim = rng.normal(size=(9, 7)) * np.exp(rng.normal(0, 3, 7)), rng.normal(size=9)
        theta = rng.exponential(size=7) * (rng.random(7) < 0.7)
        gradient, lower = root.T @ (aim - root @ theta), np.zeros(7)
        found = _best_point(-root.T @ root, gradient, theta, lower, np.zeros(7, bool))
        expected = optimize.nnls(root, aim)[0]
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-9)
        np.testing.assert_array_equal(found == 0, expected == 0)
