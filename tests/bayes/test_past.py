import numpy as np
import pymc as pm
import pytest
from scipy import stats

import intgarch_bayes as ig
from tests import reference
from tests.own import FIXED, MODE, QUICK, draws_of, model_with, scattered
from tests.reference import CASES

SIMPLE = CASES["111"]


def start_of(days):
    return np.abs(days[:, 0]).mean() / reference.C, days[:, 1].mean()


@pytest.mark.parametrize("known", [2, 40])
@pytest.mark.parametrize("by_day", [False, True])
@pytest.mark.parametrize("name", ["110", "232", "all"])
def test_the_density_is_that_of_the_whole_series_last_days(name, by_day, known):
    case, days = CASES[name], CASES[name].days(known + 30).to_numpy()
    if by_day:
        case = case._replace(values=case.values | {"mu": np.linspace(0.05, 0.2, len(days))})
    later = ig.IntGARCH.dist(**case.values, **case.options, past=days[:known], steps=30)
    expected = reference.log_densities(case, days, start_of(days[:known]))[known:]
    np.testing.assert_allclose(pm.logp(later, days[known:]).eval(mode=MODE), expected)


def test_draws_continue_each_of_several_series():
    case = CASES["all"]
    pasts = np.array([scale * case.days(40, scale) for scale in (1, 9)])
    values = case.values | {"beta": [case.values["beta"]]}  # two lags, beside two series
    later = ig.IntGARCH.dist(**values, **case.options, past=pasts, steps=4)
    draws, errors = pm.draw(later, 200, random_seed=0, mode=MODE), []
    for both in draws:
        for past, days in zip(pasts, both, strict=True):
            h = reference.scales(case, np.vstack([past, days]), start=start_of(past))
            errors.extend(days / h[-4:, None])
    for values, law in zip(np.transpose(errors), reference.laws(case), strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 1e-3


def test_predictions_continue_the_past_or_warn(sp500):
    returns = ig.interval_returns(sp500["2008-06":"2008-10-15"])
    idata, model = model_with(lambda a, _: a, returns)
    with model:
        given = FIXED | {"mu": model["a"], "beta": pm.math.exp(model["log_beta"]), "window": 9}
        later = ig.IntGARCH("later", **given, past=pm.Data("past", returns), steps=2)
        pm.Deterministic("h", ig.IntGARCH.scale(later, later))
        drawn = pm.sample_posterior_predictive(
            idata, var_names=["later", "h"], predictions=True, **QUICK
        )
        pm.sample_posterior_predictive(idata, **QUICK)
        with pytest.warns(UserWarning, match="draws of r are no forecast"):
            pm.sample_posterior_predictive(idata, predictions=True, **QUICK)
    forecast = ig.from_pymc(idata, model).forecast(paths=len(draws_of(idata, "a")))
    np.testing.assert_allclose(np.ravel(drawn.predictions["h"][..., 0]), forecast.draws["h"][:, 0])


@pytest.mark.parametrize("engine", ["kernel", "scan"])
def test_a_day_without_a_move_has_no_density_and_recurs(engine):
    days = SIMPLE.days(60).to_numpy().copy()
    still = np.arange(60) % 4 == 3
    days[still] = 0
    with pm.Model() as model:
        values = SIMPLE.values | {"mu": pm.Flat("mu"), "engine": engine}
        seen = ig.IntGARCH("r", **values, observed=days)

    def total(mu):
        case = SIMPLE._replace(values=SIMPLE.values | {"mu": mu[0]})
        return reference.log_densities(case, days)[~still].sum()

    density, slope = model.compile_fn([model.logp(), model.dlogp()], mode=MODE)({"mu": 0.07})
    assert density == pytest.approx(total([0.07]))
    np.testing.assert_allclose(slope, reference.jacobian(total, np.array([0.07])), rtol=1e-6)
    later = ig.IntGARCH.dist(**SIMPLE.values, past=days, steps=60)
    for variable in (pm.do(model, {"mu": 0.07})[seen.name], later):
        drawn = pm.draw(variable, 50, random_seed=0, mode=MODE)
        assert stats.binomtest(int((~drawn.any(axis=-1)).sum()), 3000, 0.25).pvalue > 1e-3
    with pytest.warns(ig.DataWarning, match="a variable of its own"):
        ig.IntGARCH.dist(**SIMPLE.values, past=np.array([days, days]), steps=1)
    with pytest.raises(ig.DataError, match="at least one day on which"):
        ig.IntGARCH.dist(**SIMPLE.values, past=0 * days, steps=1)


def test_a_mu_of_the_wrong_length_is_refused():
    past = SIMPLE.days(20)
    with pytest.raises(ValueError, match="each past day and then each new day"):
        ig.IntGARCH.dist(**SIMPLE.values | {"mu": np.ones(5)}, past=past, steps=5)
    with pm.Model():
        later = ig.IntGARCH(
            "r", **SIMPLE.values | {"mu": pm.Data("mu", np.ones(5))}, past=past, steps=5
        )
    with pytest.raises(ValueError, match="each past day and then each new day"):
        pm.draw(later, mode=MODE)


def test_masked_and_reversed_days_are_refused(prices):
    returns = ig.interval_returns(prices[:30])
    masked, backwards = np.ma.array(returns.to_numpy()), returns[::-1]
    with pm.Model():
        ig.IntGARCH("unmasked", **SIMPLE.values, observed=masked)
        masked[7, 1] = np.ma.masked
        for days in ({"observed": masked}, {"observed": [masked]}, {"past": masked, "steps": 1}):
            with pytest.raises(ig.DataError, match=r"Day 7 .* is masked"):
                ig.IntGARCH("r", **SIMPLE.values, **days)
        with pytest.raises(ig.DataError, match="positive radii"):
            ig.IntGARCH("r", **SIMPLE.values, observed=pm.Data("swapped", returns.iloc[:, ::-1]))
    for dates in (backwards.index, backwards.index.date, backwards.index.astype(str)):
        with pm.Model(coords={"date": dates}):
            named, bare = (
                pm.Data("named", backwards, dims=("date", "part")),
                pm.Data("bare", backwards),
            )
            for days in (
                {"observed": named},
                {"past": named, "steps": 1},
                {"observed": bare, "dims": ("date", "part")},
                {"observed": backwards.to_numpy(), "dims": ("date", "part")},
            ):
                with pytest.raises(ig.DataError, match="oldest first"):
                    ig.IntGARCH("r", **SIMPLE.values, **days)


@pytest.mark.slow
def test_a_candlestick_model_by_hand(sp500):
    prices = sp500["2010":"2011"]
    days, spec = ig.interval_returns(prices, "close", candle=True), ig.IntGARCHModel.candlestick()
    laws = {
        name: getattr(spec, name) for name in ("center_dist", "radius_dist", "window", "coupled")
    }
    weak = pm.HalfNormal.dist(0.2)
    priors = {"k": pm.Gamma.dist(9, 9), "radius_sigma": weak, "nu": pm.Gamma.dist(4, 0.2)}
    priors |= dict.fromkeys(["beta", "gamma", "alpha_close", "beta_wick"], weak)
    with pm.Model() as model:
        given = ig.stationary_prior(
            **laws, **priors, beta_window=pm.HalfNormal.dist([0.1, 0.1]), observed=days
        )
        given |= laws | {"mu": pm.HalfNormal("mu", 0.001)}
        ig.IntGARCH("r", **given, observed=days, dims="date")
        prior = pm.sample_prior_predictive(20, random_seed=0, compile_kwargs={"mode": MODE})
        ig.IntGARCH("later", **given, past=days, steps=3)
        mle = spec.fit_mle(prices)
        theta = mle.params[list(model.coords["parameter"])].to_numpy().clip(1e-3)
        idata = scattered(theta=theta, mu=mle.params["mu"] + 1e-5)
        drawn = pm.sample_posterior_predictive(idata, var_names=["r", "later"], **QUICK)
    for values in (prior.prior_predictive["r"], *drawn.posterior_predictive.values()):
        center, radius, *candle = np.moveaxis(values.to_numpy(), -1, 0)
        assert (abs(np.array(candle) - center) <= radius * (1 + 1e-9)).all()
        # Each close lies in its range just where an observed one does.
        places = ((days["close"] - days["center"]) / days["radius"]).to_numpy()
        some = np.ravel((candle[1] - center) / radius)[:200]
        assert abs(some[:, None] - places).min(axis=1).max() < 1e-9
    fit = ig.from_pymc(idata, model, prices=prices)
    bounded = model["second_moment"].eval({model["theta"]: draws_of(idata, "theta")[0]}, mode=MODE)
    assert fit._state.second_moment[0] == pytest.approx(bounded, rel=1e-6)
    assert fit.forecast(2).draws.attrs["innovations"] == "empirical"
