import numpy as np
import pymc as pm
import pytest
from scipy import optimize, stats

import intgarch_bayes as ig
from intgarch_bayes.bayes.transform import RegionTransform
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling.options import DEFAULTS
from intgarch_bayes.sampling.posterior import log_posterior
from intgarch_bayes.sampling.running import run_nutpie
from intgarch_bayes.sampling.target import Target
from tests.events.conftest import marked  # noqa: F401

QUICK = {"draws": 100, "tune": 100, "chains": 2, "cores": 1, "random_seed": 0, "quiet": True}


@pytest.mark.parametrize("fixed", [{"gamma": 0.5}, {"k": 1.3, "alpha": 0}, {"mu": 0.002}])
def test_the_other_parameters_maximize_the_likelihood(mle, prices, fixed):
    fit = ig.IntGARCHModel(priors=fixed).fit_mle(prices, "joint")
    state, held = mle._state, np.isin(["k", "mu", "alpha", "beta", "gamma"], list(fixed))
    likelihood, theta = Likelihood(state.structure, state.sample, state.start), fit.params.values
    assert theta[held].tolist() == list(fixed.values())

    def loss(logs):
        trial = theta.copy()
        trial[~held] = np.exp(logs)
        return -likelihood(trial)[0]

    best = optimize.minimize(loss, np.log(theta[~held] * 1.1 + 1e-5), method="Nelder-Mead")
    assert -1e-6 < fit.loglik + best.fun < 0.05
    assert fit.aic == pytest.approx(2 * (~held).sum() - 2 * fit.loglik)
    assert fit.bic == pytest.approx(np.log(len(fit.data)) * (~held).sum() - 2 * fit.loglik)
    assert fit.std_errors[held].isna().all(axis=None)
    assert "Fixed, and not counted" in str(fit.summary())


def test_a_lag_fixed_at_0_is_the_model_without_it(prices):
    short, fixed = ig.IntGARCHModel(w=0), ig.IntGARCHModel(priors={"gamma": 0})
    short, fixed = short.fit_mle(prices), fixed.fit_mle(prices)
    assert fixed.aic == pytest.approx(short.aic)
    np.testing.assert_allclose(fixed.std_errors.drop("gamma[1]"), short.std_errors, rtol=1e-4)


def test_everything_can_be_fixed(mle, prices):
    values = dict(zip(["k", "mu", "alpha", "beta", "gamma"], mle.params, strict=True))
    fit = ig.IntGARCHModel(priors=values).fit_mle(prices)
    assert fit.loglik == pytest.approx(mle.loglik)
    assert fit.summary().loc[mle.params.index, "se"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fixed", "stationarity"),
    [
        ({"beta": 0.2, "k": 1.5}, "weak"),
        ({"alpha": 0, "mu": 0.002}, "mean"),
        ({"alpha": 0.02, "beta": 0.2, "gamma": 0.3}, "weak"),
        ({"gamma": 0}, None),
    ],
)
def test_the_kernel_and_the_graph_agree(prices, fixed, stationarity):
    model = ig.IntGARCHModel(priors=fixed, stationarity=stationarity)
    state, built = model.fit_mle(prices[:150])._state, model.build(prices[:150])
    joint, guess, units = prior_of(model, state, {})
    target = Target(joint, units, state)
    graph = built.compile_fn([built.logp(), built.dlogp()], mode="FAST_COMPILE", point_fn=False)
    gaps, start = [], target.to_free(guess)
    forward = RegionTransform(joint.region).forward(pm.math.constant(guess), None, None, units)
    np.testing.assert_allclose(forward.eval(mode="FAST_COMPILE"), start)
    for point in start + np.random.default_rng(0).normal(0, 0.2, (3, len(start))):
        (value, gradient), expected = log_posterior(point, *target.arguments), graph(point)
        np.testing.assert_allclose(gradient, expected[1], rtol=1e-6, atol=1e-7)
        gaps.append(value - expected[0])
    assert np.ptp(gaps) < 1e-7


@pytest.mark.slow
def test_without_days_the_others_keep_their_truncated_prior(mle):
    spec = ig.IntGARCHModel(priors={"beta": 0.2, "mu": 0.001})
    joint, guess, units = prior_of(spec, mle._state, {})
    target = Target(joint, units, mle._state)
    no_days = target.arguments._replace(returns=np.empty((0, 2)), design=np.empty((3, 0)))
    options = DEFAULTS | {"draws": 6000, "chains": 1, "random_seed": 0, "quiet": True}
    theta = run_nutpie(no_days, target.start(guess, 0.0), options)["posterior"]["theta"][0, ::10]
    assert (theta[:, [1, 3]] == [0.001, 0.2]).all()

    rng = np.random.default_rng(0)
    k, (alpha, gamma) = rng.lognormal(0.5, 1, 20_000), abs(rng.normal(0, [0.5, 1], (20_000, 2))).T
    mean = alpha * np.sqrt(2 / np.pi) + 0.2 * k + gamma
    inside = mean**2 + alpha**2 * (1 - 2 / np.pi) + 0.2**2 * k < 1
    for found, wanted in zip(theta.T[[0, 2, 4]], [k, alpha, gamma], strict=True):
        assert stats.ks_2samp(found, wanted[inside]).pvalue > 1e-3


@pytest.mark.slow
def test_a_posterior_holds_shows_and_saves_the_number(prices, tmp_path):
    model = ig.IntGARCHModel.calibrated(priors={"nu": 8, "beta_window": [0.05, 0]})
    assert "nu = 8, fixed" in str(model)
    assert "beta_window = 0.05, 0, fixed" in str(model)
    fit = model.fit(prices[:200], **QUICK)
    assert fit.summary().loc["nu", ["mean", "sd", "5%", "mle"]].tolist() == [8, 0, 8, 8]
    assert fit.summary().loc["beta_window[22]", ["5%", "95%"]].tolist() == [0.05, 0.05]
    assert fit.summary().loc["gamma[1]", "sd"] > 0
    assert "nu" not in fit.to_arviz().posterior
    assert len(ig.plot_prior(fit)) == len(fit.params) - 3
    fit.save(tmp_path / "fit.nc")
    again = ig.load(tmp_path / "fit.nc")
    assert again.model == model
    assert again.mle.aic == fit.mle.aic
    with pytest.raises(ValueError, match="which the priors fix"):
        model.fit(prices[:200], initvals={"nu": 9})


def test_a_backtest_keeps_the_number(prices):
    model = ig.IntGARCHModel(priors={"gamma": 0.6})
    result = ig.backtest(prices[:201], {"fixed": model}, start=prices.index[200])
    expected = model.fit_mle(prices[:200]).forecast(1).summary()["variance"].iloc[0]
    assert result.forecasts["variance"].iloc[0] == pytest.approx(expected)


def test_an_event_that_was_never_seen_can_be_given_its_factors(marked):  # noqa: F811
    priors = {"range_factor": 1.7, "gap_factor[Report]": 2.5}
    model = ig.IntGARCHModel.candlestick(events=["Report"], priors=priors)
    fit = model.fit_mle(marked[:200].assign(Report=0))
    assert fit.params[["range_factor[Report]", "gap_factor[Report]"]].tolist() == [1.7, 2.5]
    assert fit.aic == pytest.approx(ig.IntGARCHModel.candlestick().fit_mle(marked[:200]).aic)


@pytest.mark.slow
def test_stationary_prior_takes_numbers():
    with pm.Model():
        weak = pm.HalfNormal.dist(0.5)
        given = ig.stationary_prior(k=1.5, alpha=0, beta=[0.1, 0.05], gamma=weak)
    k, beta, gamma = pm.draw(
        [given[x] for x in ("k", "beta", "gamma")], 20, random_seed=0, mode="FAST_COMPILE"
    )
    assert (k == 1.5).all()
    assert (beta == [0.1, 0.05]).all()
    assert 0 < gamma.min() < gamma.max() < 1 - 1.5 * 0.15


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"nu": 2}, "nu cannot be fixed at 2: it must be above 2"),
        ({"gamma": -0.1}, "must be at least 0"),
        ({"k": np.inf}, "finite number"),
        ({"k": True}, "finite number"),
        ({"beta_window": [0.1, 0.1, 0.1]}, "takes 2 value"),
        ({"range_factor[Mon]": 1}, "multiply to 1"),
    ],
)
def test_impossible_numbers_are_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        ig.IntGARCHModel.calibrated(seasons="weekday", priors=priors)


@pytest.mark.slow
def test_numbers_that_contradict_other_options_are_refused(prices):
    with pytest.raises(ValueError, match="fixed values"):
        ig.IntGARCHModel(priors={"gamma": 0.95, "beta": 0.1, "k": 1}).fit(prices)
    with pytest.raises(ValueError, match="estimates k, which is fixed"):
        ig.IntGARCHModel(priors={"k": 1}).fit_mle(prices, "two_stage")
