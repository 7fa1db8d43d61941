import dataclasses
from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes import Prior
from intgarch_bayes.bayes import marginals
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling.posterior import log_posterior
from intgarch_bayes.sampling.target import Target
from tests import reference
from tests.own import AS_WRITTEN, MODE
from tests.reference import ALL_CASES, CASES, C

# With one lag of each term, the region's boundary is found over frequencies.
ALL = CASES["all"]
WITH_WINDOWS = ALL_CASES | {"windows": ALL._replace(values=ALL.values | {"beta": [0.15]})}
BOUNDED = {
    "k": Prior("Uniform", lower=1, upper=3),
    "mu": Prior("Beta", alpha=1.5, beta=9),
    "alpha": Prior("Uniform", lower=0.01, upper=0.08),
    "beta": Prior("TruncatedNormal", mu=0.1, sigma=0.2, lower=0.02),
}
HEAVY = {
    "k": Prior("InverseGamma", mu=2, sigma=1),
    "mu": Prior("Exponential", lam=3),
    "alpha": Prior("StudentT", nu=3, mu=0.1, sigma=0.2),
    "beta": Prior("HalfCauchy", beta=0.3),
    "gamma": Prior("Normal", mu=0.2, tau=9),
}
OTHERS = {
    "k": Prior("Pareto", alpha=2, m=0.5),
    "alpha": Prior("Cauchy", alpha=0.1, beta=0.2),
    "beta": Prior("HalfStudentT", nu=4, sigma=[0.3, 0.2, 0.1]),
}
SETUPS = [
    *((name, "weak", None) for name in ALL_CASES),
    *((name, kind, BOUNDED) for name in ("111", "all") for kind in ("weak", "mean", None)),
    ("232", "mean", OTHERS),
    ("111", "weak", HEAVY),
    ("windows", "weak", None),
]
few_days = pytest.mark.filterwarnings("ignore:The sample is very short")
each_setup = pytest.mark.parametrize(("name", "stationarity", "priors"), SETUPS)


def model_of(name, stationarity, priors):
    return dataclasses.replace(WITH_WINDOWS[name].model, stationarity=stationarity, priors=priors)


@cache
def built(spec, name):
    return spec.build(WITH_WINDOWS[name].days(100))


@each_setup
def test_the_transform_is_a_bijection_onto_the_region(name, stationarity, priors):
    model = built(model_of(name, stationarity, priors), name)
    theta, free = model["theta"], pt.dvector()
    transform, inputs = model.rvs_to_transforms[theta], theta.owner.inputs
    value = transform.backward(free, *inputs)
    outputs = [value, transform.log_jac_det(free, *inputs), transform.forward(value, *inputs)]
    compute = pytensor.function([free], [*outputs, pm.logp(theta, value)], mode=AS_WRITTEN)
    constrain = pytensor.function([free], value, mode=AS_WRITTEN)
    for point in np.random.default_rng(0).normal(size=(4, theta.type.shape[0])):
        _, log_jacobian, back, density = compute(point)
        numeric = reference.jacobian(constrain, point)
        assert log_jacobian == pytest.approx(np.linalg.slogdet(numeric)[1], abs=1e-5)
        np.testing.assert_allclose(back, point, atol=1e-8)
        assert np.isfinite(density)


def assert_kernel_is_the_model(target, model, points, tolerance):
    """The gradients agree, and the densities differ by a constant."""
    density, free = model.logp(), model.value_vars
    compute = pytensor.function(free, [density, *pt.grad(density, free)], mode=AS_WRITTEN)
    gaps = []
    for point in points:
        ours, gradient = log_posterior(point, *target.arguments)
        theirs, expected = compute(point)
        np.testing.assert_allclose(gradient, expected, rtol=tolerance, atol=tolerance)
        gaps.append(ours - theirs)
    assert np.ptp(gaps) < 1e-6


@each_setup
def test_the_posterior_kernel_is_the_pymc_model(name, stationarity, priors):
    spec, data = model_of(name, stationarity, priors), WITH_WINDOWS[name].days(100)
    model, state = built(spec, name), spec._estimate(data).state
    joint, inside, units = prior_of(spec, state, marginals.supports(priors))
    target = Target(joint, units, state)
    guess = target.to_free(inside)
    transform = model.rvs_to_transforms[model["theta"]]
    np.testing.assert_allclose(
        guess, transform.forward(inside, *model["theta"].owner.inputs).eval(mode=AS_WRITTEN)
    )
    points = guess + np.random.default_rng(0).normal(0, 0.5, (6, len(guess)))
    assert_kernel_is_the_model(target, model, points, 1e-7)


@pytest.mark.parametrize(
    "prior",
    [
        None,
        Prior("TruncatedNormal", mu=0.5, sigma=0.5, upper=1),
        Prior("Uniform", lower=-1, upper=2),
        0.6,
    ],
    ids=str,
)
def test_the_posterior_kernel_is_the_pymc_model_with_a_level(prior, sp500):
    table = sp500["2016":][:150].assign(fear=20 + 5 * np.sin(np.arange(150) / 9))
    priors = None if prior is None else {"elasticity": prior}
    spec = ig.IntGARCHModel.candlestick(scaled_by="fear", seasons=["weekday"], priors=priors)
    model = spec.build(table)
    state = spec._estimate(table).state
    joint, inside, units = prior_of(spec, state, marginals.supports(spec.priors))
    target = Target(joint, units, state)
    (start,) = model.initial_point().values()
    np.testing.assert_allclose(start, target.to_free(inside), atol=1e-8)
    points = start + np.random.default_rng(0).normal(0, 0.3, (3, len(start)))
    assert_kernel_is_the_model(target, model, points, 1e-6)


def second_moments(k, alpha, beta, gamma):
    return (C * alpha + k * beta + gamma) ** 2 + alpha**2 * (1 - C**2) + beta**2 * k


def rejection_sample(k, n=200_000):
    rng = np.random.default_rng(0)
    draws = np.array([k.rvs(n, random_state=rng), *np.abs(rng.normal(0, [0.5, 0.5, 1], (n, 3))).T])
    return dict(
        zip(("k", "alpha", "beta", "gamma"), draws[:, second_moments(*draws) < 1], strict=True)
    )


@pytest.mark.slow
@few_days
def test_prior_predictive_draws_are_the_truncated_prior(prices):
    with ig.IntGARCHModel(priors={"k": pm.Gamma.dist(4, 2)}).build(prices.iloc[:50]):
        idata = pm.sample_prior_predictive(1500, random_seed=0)
    assert idata.prior["second_moment"].max() < 1
    assert idata.prior_predictive["returns"].shape == (1, 1500, 49, 2)
    for name, expected in rejection_sample(stats.gamma(4, scale=0.5)).items():
        assert stats.ks_2samp(np.ravel(idata.prior[name]), expected).pvalue > 1e-3


@pytest.mark.slow
def test_nuts_on_the_building_block_gives_the_truncated_prior():
    with pm.Model():
        half = pm.HalfNormal.dist(0.5)
        ig.stationary_prior(
            k=pm.Gamma.dist(4, 2), alpha=half, beta=half, gamma=pm.HalfNormal.dist(1)
        )
        idata = pm.sample(
            3000, chains=1, nuts_sampler="pymc", target_accept=0.9, random_seed=0, progressbar=False
        )
    for name, expected in rejection_sample(stats.gamma(4, scale=0.5)).items():
        for share in (0.1, 0.5, 0.9):
            # Means of long runs are nearly independent, however well the chain happens to mix.
            below = np.ravel(idata.posterior[name]) < np.quantile(expected, share)
            runs = below.reshape(30, -1).mean(axis=1)
            assert stats.sem(runs) < 0.03
            assert stats.ttest_1samp(runs, share).pvalue > 1e-5


@pytest.mark.parametrize(
    ("kind", "bounded"), [("weak", "second_moment"), ("mean", "persistence"), (None, None)]
)
@few_days
def test_each_stationarity_bounds_its_own_measure(prices, kind, bounded):
    model = ig.IntGARCHModel(2, 2, 1, stationarity=kind).build(prices.iloc[:50])
    names = ["second_moment", "persistence"]
    draws = dict(
        zip(names, pm.draw([model[n] for n in names], 60, random_seed=0, mode=MODE), strict=True)
    )
    assert (draws["second_moment"].max() < 1) == (bounded == "second_moment")
    assert (draws["persistence"].max() < 1) == (bounded is not None)


@pytest.mark.parametrize("family", marginals._ARGUMENTS)
def test_a_dist_becomes_the_same_prior(family):
    names = [x.removeprefix("1/") for x in marginals._ARGUMENTS[family].split() if x != "_"]
    fixed = {"lower": 0.1, "upper": 0.9, "c": 0.3, "m": 0.2}
    dist = getattr(pm, family).dist(**{n: fixed.get(n, 1.5 + i) for i, n in enumerate(names)})
    again = marginals.variable_of(marginals.as_prior("k", dist))
    assert pm.logp(again, 0.5).eval(mode=MODE) == pytest.approx(
        pm.logp(dist, 0.5).eval(mode=MODE), rel=1e-5
    )


def test_several_truncated_priors_share_a_model():
    with pm.Model() as model:
        for name, lags in {"one": 1, "two": 2}.items():
            with pm.Model(name):
                half = pm.HalfNormal.dist(0.3, shape=lags)
                ig.stationary_prior(k=pm.Gamma.dist(4, 2), alpha=half, beta=half)
    assert pm.draw(model["two::beta"], mode=MODE).shape == (2,)
    assert model["one::theta"].type.shape == (3,)


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (
            {"beta": Prior("Uniform", lower=2, upper=3), "k": Prior("Uniform", lower=1, upper=2)},
            "allow no parameters",
        ),
        ({"beta": Prior("Uniform", lower=-2, upper=-1)}, "no valid value"),
        ({"beta": Prior("HalfNormal", sigma=[1, 2])}, "has 2 values, not 1"),
        ({"k": Prior("Poisson", mu=2)}, "no continuous distribution"),
        ({"k": Prior("Gamma", shape=2)}, "wrong arguments"),
        ({"k": Prior("HalfNormal", sigma=-1)}, "wrong arguments"),
        ({"k": Prior("Normal", mu=5, sd=0.01)}, "Normal has no sd. It has: mu, sigma, tau"),
        ({"k": Prior("Weibull", alpha=2, beta=1, size=1)}, "Weibull has no size"),
        ({"k": Prior("Gamma", alpha=2, beta=1, mu=9)}, "wrong arguments"),
        ({"k": Prior("Beta", alpha=2, beta=1, nu=9)}, "wrong arguments"),
        ({"k": Prior("Uniform", lower=2, upper=1)}, "wrong arguments|no valid value"),
    ],
)
def test_impossible_priors_are_named(prices, priors, message):
    with pytest.raises(ValueError, match=message):
        ig.IntGARCHModel(priors=priors).fit(prices)
    with pytest.raises(ValueError, match=message):
        ig.IntGARCHModel(priors=priors).build(prices)


def test_a_hierarchical_prior_is_refused():
    with pm.Model(), pytest.raises(ValueError, match="numbers for arguments"):
        half = pm.HalfNormal.dist(pm.HalfNormal("spread"))
        ig.stationary_prior(k=pm.Gamma.dist(2, 1), alpha=half, beta=half)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_second_moment_as_a_tensor(case):
    values = {name: x for name, x in case.values.items() if name != "mu"}
    values["beta"] = np.array([values["beta"], np.zeros(len(values["beta"]))])
    found = ig.second_moment(**values, **case.options).eval(mode=MODE)
    assert found[0] == pytest.approx(case.process.moments().second_moment)
    assert found[1] < found[0]
