import dataclasses
import pickle

import numpy as np
import pytest
from scipy import signal, stats

import intgarch_bayes as ig
from intgarch_bayes.process import region, special
from intgarch_bayes.process.structure import describe
from tests import reference
from tests.reference import CASES, C

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
@pytest.mark.parametrize("days", [1, 2, 3, 7, 301])
def test_the_kernel_matches_a_plain_loop(case, days):
    data = case.days(days)
    assert case.process.loglik(data) == pytest.approx(
        reference.log_densities(case, data).sum(), rel=1e-11
    )


@each_case
def test_forecasts_follow_the_papers_recursion(case):
    data = case.days(50)
    np.testing.assert_allclose(
        case.process.forecast(data, 30).h, reference.scales(case, data, 30)[50:], rtol=1e-7
    )


@each_case
def test_simulated_days_follow_the_recursion_and_the_laws(case):
    table = case.process.simulate(3000, random_seed=0)
    np.testing.assert_allclose(
        reference.scales(case, table[["center", "radius"]])[200:], table.h[200:]
    )
    for part, law in zip(("center", "radius"), reference.laws(case), strict=True):
        assert stats.kstest(table[part] / table.h, law.cdf).pvalue > 1e-3
    assert table.equals(case.process.simulate(3000, random_seed=0))


@each_case
def test_moments_match_a_long_simulation(case):
    table, moments = case.process.simulate(2_000_000, random_seed=0), case.process.moments()
    assert table.h.mean() == pytest.approx(moments.mean_h, rel=0.003)
    assert (table.h**2).mean() == pytest.approx(moments.mean_h2, rel=0.01)
    assert table.radius.mean() == pytest.approx(moments.mean_r["radius"], rel=0.005)
    assert ig.intervals.variance(table) == pytest.approx(moments.var_r, rel=0.015)
    for of in ("interval", "center", "radius"):
        np.testing.assert_allclose(
            ig.intervals.acf(table, 30, of), case.process.acf(30, of), atol=0.01
        )


@pytest.mark.parametrize("name", ["I", "II", "III", "IV"])
def test_moments_match_the_closed_forms_of_first_order(name):
    process = ig.paper_model(name)
    k, mu, alpha, beta, gamma = [*process.params, 0.0][:5]
    c1 = C * alpha + k * beta + gamma
    c2 = c1**2 + alpha**2 * (1 - C**2) + beta**2 * k
    moments = process.moments()
    assert (moments.persistence, moments.second_moment) == pytest.approx((c1, c2))
    mean, square = mu / (1 - c1), mu**2 * (1 + c1) / ((1 - c1) * (1 - c2))
    assert (moments.mean_h, moments.mean_h2) == pytest.approx((mean, square))
    variance = (1 + k + k * k) * square - (k * mean) ** 2
    first = k * (mu * k * mean + square * (k * c1 + beta * k)) - (k * mean) ** 2
    np.testing.assert_allclose(process.acf(5)[1:], first * c1 ** np.arange(5) / variance)


def test_frozen_values():
    np.testing.assert_allclose(ig.paper_model("II").acf(3)[1:], [0.1891, 0.1140, 0.0687], atol=5e-5)
    process = ig.IntGARCHModel(2, 3, 2).process(
        k=1.5, mu=0.05, alpha=[0.05, 0.08], beta=[0.12, 0, 0.06], gamma=[0.1, 0.2]
    )
    assert process.moments().mean_h2 == pytest.approx(0.0250023, abs=5e-8)
    np.testing.assert_allclose(process.acf(3)[1:], [0.1350, 0.0690, 0.1136], atol=5e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_gauge_is_1_where_the_impulse_responses_say(seed):
    rng = np.random.default_rng(seed)
    k, (alpha, beta, gamma) = rng.uniform(0.5, 3), rng.dirichlet(np.ones(9)).reshape(3, 3)
    process = ig.IntGARCHModel(3, 3, 3).process(k=k, mu=1, alpha=alpha, beta=beta, gamma=gamma)
    alpha, beta, gamma = np.array([alpha, beta, gamma]) / np.sqrt(process.moments().second_moment)
    polynomial, impulse = np.r_[1, -(C * alpha + k * beta + gamma)], np.eye(1, 50_000)[0]
    a, b = (signal.lfilter(x, polynomial, impulse) for x in (alpha, beta))
    assert (1 - C**2) * a @ a + k * b @ b == pytest.approx(1, rel=1e-8)


@each_case
@pytest.mark.parametrize("gauge", [region.gauge_from, region.mean_gauge_from])
@pytest.mark.parametrize("corner", [0.0, 0.02])
def test_the_gauges_gradients(case, gauge, corner):
    table, weights = describe(case.model).table, describe(case.model).shock_weights
    point = np.r_[np.linspace(0.1, 0.3, len(table)), 0.75, 1.3, 0.4 + 1.3**2]

    def compute(x):
        return gauge(table, weights, np.full(len(table), corner), x[:-3], x[-3:])

    expected = reference.jacobian(lambda x: compute(x)[0], point)
    np.testing.assert_allclose(np.concatenate(compute(point)[1:]), expected, rtol=1e-5, atol=1e-7)


def test_missing_moments_say_so():
    model = ig.IntGARCHModel(w=0)
    moments = model.process(k=1.7, mu=1, alpha=0, beta=0.55).moments()
    assert (moments.mean_stationary, moments.weakly_stationary) == (True, False)
    with pytest.raises(ig.MomentError, match="not weakly stationary"):
        _ = moments.mean_h2
    with pytest.raises(ig.MomentError, match=r"E\(h\) does not exist"):
        _ = model.process(k=2, mu=1, alpha=0, beta=0.6).moments().mean_h
    with pytest.raises(ig.MomentError, match="explodes"):
        model.process(k=2, mu=1, alpha=0, beta=3).simulate(5000, random_seed=0)


def test_conditional_variances():
    process, k = ig.paper_model("I"), 1.8147
    assert process.interval_variance(2.0) == pytest.approx(4 * (1 + k))
    assert process.position_variance(2.0, 0.5) == pytest.approx(4 * (1 + k / 4))
    assert process.daily_variance(2.0) == pytest.approx(4 * (1 + k / 3))


def test_vectorized_logarithms_are_exact_over_all_doubles():
    x = np.exp(np.random.default_rng(0).uniform(-700, 700, 5000))
    np.testing.assert_allclose(special.logs(x), np.log(x), rtol=1e-15)
    assert special.sum_of_logs(x) == pytest.approx(np.log(x).sum(), rel=1e-12)
    assert special.sum_of_logs(np.array([5e-324, 2.0])) == pytest.approx(np.log(1e-323))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ig.IntGARCHModel(p=0), "p must be a whole number"),
        (lambda: ig.IntGARCHModel(w=1.5), "w must be a whole number"),
        (lambda: ig.IntGARCHModel(window=1), "window must be"),
        (lambda: ig.IntGARCHModel(radius_dist="beta"), "radius_dist must be one of"),
        (lambda: ig.IntGARCHModel(priors={"omega": ig.Prior("Normal")}), "no parameter 'omega'"),
        (lambda: ig.IntGARCHModel(priors={"k": "two"}), "prior of k must be"),
        (lambda: ig.IntGARCHModel().process(k=1, mu=1, alpha=0, beta=0), "gamma must be given"),
        (lambda: ig.IntGARCHModel(w=0).process(k=1, mu=1, alpha=-1, beta=0), "alpha must be"),
        (lambda: ig.IntGARCHModel(w=0).process(k=1, mu=1, alpha=[0, 0], beta=0), "needs 1"),
        (lambda: ig.paper_model("I").simulate(10**10), "limit of 2 GB"),
    ],
)
def test_bad_options_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_specification_is_an_immutable_value():
    priors = {"k": ig.Prior("Gamma", alpha=2, beta=1)}
    model = ig.IntGARCHModel.calibrated(priors=priors)
    priors.clear()
    assert {model} == {pickle.loads(pickle.dumps(model))}
    assert "k ~ Gamma(alpha=2, beta=1)" in repr(model)
    assert "mu ~ HalfNormal" in repr(model)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.p = 2
