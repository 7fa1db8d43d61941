"""Fits of models whose factors and drift are formulas or latent paths."""

import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.results.views import prior_draws
from tests import reference
from tests.own import draws_of, scattered

pytestmark = pytest.mark.filterwarnings("ignore:The chains are not reliable")  # any draws will do

PRICES = ig.load_sp500().loc["2008-06":"2008-12"]
RETURNS = ig.interval_returns(PRICES, "close")
DAYS, STEPS = 100, 3
CASE = reference.Case({}, {"k": 1.1, "mu": 0.002, "alpha": [0.1], "beta": [0.3], "gamma": [0.4]})
TIME = np.arange(len(RETURNS)) / DAYS
START = abs(RETURNS["center"][:DAYS]).mean() / reference.C, RETURNS["radius"][:DAYS].mean()


def fit_of(effects, **centers):
    """Return the fit of a model whose effects a function makes, and its made-up posterior."""
    with pm.Model() as model:
        ig.IntGARCH("r", **CASE.values, **effects(), observed=RETURNS[:DAYS])
    return ig.from_pymc(idata := scattered(4, **centers), model, prices=PRICES), idata


def variances(days, range_factor, gap_factor=1.0, drift=0.0):
    """Return by a plain loop the mean variance of so many days, and then of the steps."""
    found, given = [], np.broadcast_arrays(range_factor, gap_factor, drift)
    for s, g, d in zip(*given, strict=True):
        center, radius = RETURNS[:days].to_numpy().T
        ordinary = np.c_[(center - d[:days]) / (s * g)[:days], radius / s[:days]]
        h = reference.scales(CASE, ordinary, len(s) - days, START)
        found.append((h * s) ** 2 * (g**2 + 1.1 + 1.1**2))
    return np.mean(found, axis=0)


def reloaded(fit, folder):
    fit.save(folder / "fit.nc")
    return ig.load(folder / "fit.nc")


@pytest.fixture(scope="module")
def all_three():
    def effects():
        t, (a, b) = pm.Data("t", TIME[:DAYS]), pm.Normal("pair", shape=2)
        factors = {"range_factor": pt.exp(a * t), "gap_factor": pt.switch(t > 0.5, b, 1)}
        return factors | {"drift": pm.Normal("m")}

    return fit_of(effects, pair=np.array([0.5, 2.0]), m=-0.01)


def test_formulas_serve_updates_files_and_forecasts(all_three, tmp_path):
    (fit, idata), days = all_three, len(RETURNS) - STEPS
    (a, b), m = draws_of(idata, "pair").T[..., None], draws_of(idata, "m")[:, None]
    expected = variances(days, np.exp(a * TIME), np.where(TIME > 0.5, b, 1), m)
    fit = reloaded(fit.update(PRICES.assign(t=np.r_[np.nan, TIME])[:-STEPS]), tmp_path)
    np.testing.assert_allclose(fit.volatility()["variance"], expected[:days], rtol=1e-9)
    forecast = fit.forecast(STEPS, future={"t": TIME[days:]}, random_seed=0)
    np.testing.assert_allclose(forecast.summary()["variance"], expected[days:], rtol=1e-7)
    center = forecast.draws["center"][:, 0].to_numpy()
    assert center.mean() == pytest.approx(m.mean(), abs=4 * center.std() / np.sqrt(center.size))
    assert {"pair[0]", "m"} <= set(fit.summary().index)
    with pytest.raises(ValueError, match="'t' behind range_factor and gap_factor"):
        fit.forecast()


def test_the_rest_of_the_workflow_runs_or_says_why_not(all_three):
    fit, idata = all_three
    assert "memory" in [finding.name for finding in fit.check()]
    view = fit.to_arviz(predictive=True, random_seed=0).log_likelihood
    point = {name: draws_of(idata, name)[0] for name in ("pair", "m")}
    expected = fit.pymc_model.compile_logp([fit.pymc_model["r"]], mode="FAST_COMPILE")(point)
    assert (view["center"] + view["radius"])[0, 0].sum() == pytest.approx(expected)
    with pytest.raises(ValueError, match="factors or a drift"):
        fit.process()
    with pytest.raises(ig.FitError, match="factors or a drift"):
        _ = fit.mle


def test_one_value_for_all_days_needs_no_future():
    fit, idata = fit_of(lambda: {"range_factor": pm.HalfNormal("s")}, s=2.0)
    expected = variances(len(RETURNS), draws_of(idata, "s")[:, None] * np.ones(len(RETURNS) + 1))
    assert fit.update(PRICES).forecast().summary()["variance"].item() == pytest.approx(expected[-1])


def test_a_gaussian_process_forecasts_from_its_formula(tmp_path):
    def effects():
        covariance = pm.gp.cov.ExpQuad(1, ls=pm.HalfNormal("length"))
        process = pm.gp.HSGP(m=[5], L=[2.0], cov_func=covariance)
        return {"range_factor": pt.exp(process.prior("f", X=pm.Data("t", TIME[:DAYS, None])))}

    fit, idata = fit_of(effects, length=0.5, f_hsgp_coeffs=np.array([1, -1, 0.5, 0.3, -2]))
    time, frequency = TIME[: DAYS + STEPS], np.pi * np.arange(1, 6) / 4
    basis = np.sin(np.outer(frequency, time - TIME[:DAYS].mean() + 2)) / np.sqrt(2)
    length = draws_of(idata, "length")[:, None]
    spectrum = np.sqrt(2 * np.pi) * length * np.exp(-((length * frequency) ** 2) / 2)
    level = (draws_of(idata, "f_hsgp_coeffs") * np.sqrt(spectrum)) @ basis
    fit, expected = reloaded(fit, tmp_path), variances(DAYS, np.exp(level))[DAYS:]
    for future in ({"t": time[DAYS:]}, {"t": time[DAYS:, None]}, {"f": level[:, DAYS:]}):
        found = fit.forecast(STEPS, future=future, paths=8).summary()["variance"]
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    updated = fit.update(PRICES.assign(t=np.r_[np.nan, TIME])[: DAYS + 2])
    assert updated.volatility()["variance"].iloc[-1] == pytest.approx(expected[0])

    boundary = TIME[:DAYS].mean() + 2
    fit.forecast(future={"t": boundary - 0.01}, paths=8)
    with pytest.warns(UserWarning, match="beyond the boundary L"):
        fit.forecast(future={"t": boundary + 0.01}, paths=8)
    with pytest.warns(UserWarning, match="beyond the boundary L"):
        updated = fit.update(PRICES[: DAYS + 2].assign(t=np.r_[np.nan, TIME[:DAYS], 3]))
    with pytest.warns(UserWarning, match="beyond the boundary L"):
        updated.forecast(future={"t": 3.01}, paths=8)


@pytest.mark.parametrize(("waves", "speed"), [((pt.sin, pt.cos), 3), ((pt.sin,), 30)])
def test_the_harmonics_of_a_season_have_no_boundary(waves, speed):
    def effects():
        angles = speed * pm.Data("t", TIME[:DAYS])[:, None] * np.array([1, 2])
        return {
            "range_factor": pt.exp(sum(wave(angles) for wave in waves) @ pm.Normal("w", shape=2))
        }

    fit, _ = fit_of(effects, w=np.array([0.1, 0.2]))
    cycle = [fit.forecast(future={"t": 1.5 + x}, paths=8).summary() for x in (0, 2 * np.pi / speed)]
    assert cycle[0]["variance"].item() == pytest.approx(cycle[1]["variance"].item())


def test_a_stacked_basis_is_a_formula():
    def effects():
        t = pm.Data("t", TIME[:DAYS])
        basis = pt.stack([pt.sin(t), t**2, pt.ones_like(t)], axis=1)[:, :2]
        return {"range_factor": pt.exp(basis @ pm.Normal("w", shape=2))}

    fit, idata = fit_of(effects, w=np.array([0.5, -0.3]))
    level = draws_of(idata, "w") @ np.array([np.sin(TIME), TIME**2])[:, : DAYS + 1]
    found = fit.forecast(future={"t": TIME[DAYS]}, paths=8).summary()["variance"].item()
    assert found == pytest.approx(variances(DAYS, np.exp(level))[-1])


def test_a_random_walk_forecasts_from_later_draws(tmp_path):
    def effects():
        walk = pm.GaussianRandomWalk("walk", init_dist=pm.Normal.dist(), shape=DAYS)
        return {"range_factor": pt.exp(walk + pm.Data("t", TIME[:DAYS]))}

    fit, idata = fit_of(effects, walk=np.sin(5 * TIME[:DAYS]))
    fit, walk, t = reloaded(fit, tmp_path), draws_of(idata, "walk"), TIME[DAYS : DAYS + STEPS]
    later = walk[:, -1:] + np.random.default_rng(0).normal(0, 0.3, (8, STEPS)).cumsum(axis=1)
    factor = np.exp(np.c_[walk, later] + TIME[: DAYS + STEPS])
    labelled = xr.DataArray(later.reshape(2, 4, STEPS), dims=["chain", "draw", "step"])
    for future in (
        {"walk": later, "t": t},
        {"walk": labelled.T, "t": t},
        {"range_factor": factor[:, DAYS:]},
    ):
        found = fit.forecast(STEPS, future=future, paths=8).summary()["variance"]
        np.testing.assert_allclose(found, variances(DAYS, factor)[DAYS:], rtol=1e-7)
    for future, message in [
        ({"t": t}, r"future=\{'walk': "),
        ({"walk": later}, "pm.Data 't'"),
        ({"walk": later[:5], "t": t}, "each of the 8 posterior draws"),
        ({"range_factor": -1}, "not above 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.forecast(STEPS, future=future)
    with pytest.raises(ValueError, match="cannot be updated"):
        fit.update(PRICES.assign(t=1))


def test_one_chain_of_a_posterior_will_do(all_three):
    fit, idata = all_three
    one = ig.from_pymc(idata.sel(chain=1), fit.pymc_model)
    assert one.summary()["mean"]["m"] == pytest.approx(draws_of(idata, "m")[4:].mean())


def test_pictures_need_no_future_or_say_so(tmp_path):
    def with_mu(prior):
        with pm.Model() as model:
            mu = prior("a") * pm.Data("t", 1 + TIME[:DAYS])
            ig.IntGARCH("r", **CASE.values | {"mu": mu}, observed=RETURNS[:DAYS])
        return ig.from_pymc(scattered(4, a=0.001), model, prices=PRICES)

    fit = with_mu(lambda name: pm.Uniform(name, 0, 0.002))
    assert ig.plot_overview(fit, random_seed=0).size == 6
    before = ig.plot_news_impact(fit).get_lines()[-1].get_ydata()[0]
    held = fit.forecast(future={"t": 1 + TIME[DAYS - 1]}, paths=8).summary()
    assert before == pytest.approx(held["annualized_volatility"].item())
    assert len(ig.plot_prior(fit)) == len(fit.params)
    uniform = stats.uniform(0, 0.002 * (1 + TIME[:DAYS]).mean())
    assert stats.kstest(prior_draws(fit, 200, 0)["mu"], uniform.cdf).pvalue > 1e-3
    for draw, message in [
        (lambda: ig.plot_forecast(fit), "coming values of 't'"),
        (lambda: ig.plot_prior(reloaded(fit, tmp_path)), "does not hold your model's code"),
        (lambda: ig.plot_prior(with_mu(pm.HalfFlat)), "a flat one"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw()
    plt.close("all")
