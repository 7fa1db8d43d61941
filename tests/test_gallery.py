"""Each model of the gallery is run as the script that it is, with shorter chains."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.distribution import support_point

import intgarch_bayes as ig
from tests import reference
from tests.own import QUICK, draws_of, scattered

GALLERY = Path(__file__).parents[1] / "models"
# Tuning keeps its default length: after 300 steps, a chain may not yet have adapted.
SHORT = {"draws": 300, "chains": 2, "cores": 1, "nuts_sampler": "pymc"}
QUIET = {"random_seed": 0, "progressbar": False, "compute_convergence_checks": False}


@pytest.fixture
def run(monkeypatch, capsys):
    def script(name):
        monkeypatch.setattr(pm, "sample", partial(pm.sample, **SHORT, **QUIET))
        names = runpy.run_path(str(GALLERY / f"{name}.py"), run_name="__main__")
        assert "Forecast" in capsys.readouterr().out
        assert names["idata"].sample_stats["diverging"].mean() < 0.02
        return names

    return script


def test_the_published_model_forecasts_as_the_default_one(run, posterior):
    names = run("published")
    fit, idata, model = names["fit"], names["idata"], names["model"]
    sd = posterior.summary()["sd"][fit.params.index]
    assert (abs(fit.params - posterior.params) < 0.5 * sd).all()
    own, default = (x.forecast(5, random_seed=0).draws for x in (fit, posterior))
    # Step 1 is as uncertain as the parameters, and its mean is known to some tenths of that.
    error = 0.5 * float(default["h"][:, 0].std())
    np.testing.assert_allclose(own["h"].mean("path")[0], default["h"].mean("path")[0], atol=error)
    np.testing.assert_allclose(own["h"].mean("path"), default["h"].mean("path"), rtol=0.02)

    given = {name: model[name] for name in ("k", "mu", "alpha", "beta", "gamma")}
    with model:
        later = ig.IntGARCH("later", **given, past=fit.data, steps=5)
        pm.Deterministic("h", ig.IntGARCH.scale(later, later))
        drawn = pm.sample_posterior_predictive(
            idata, var_names=["later", "h"], predictions=True, **QUICK
        ).predictions
    radius = drawn["later"].to_numpy()[..., 1].reshape(-1, 5)
    error = radius.std(axis=0) / np.sqrt(len(radius))
    assert (abs(radius.mean(axis=0) - default["radius"].mean("path")) < 4 * error).all()
    first = reference.Case({}, {name: draws_of(idata, name)[0] for name in given})
    expected = reference.scales(first, fit.data, 1)[-1]
    np.testing.assert_allclose([drawn["h"][0, 0, 0], own["h"][0, 0]], expected)


def test_the_vix_helps(run):
    names = run("vix")
    fit, today = names["fit"], names["today"]
    weight = draws_of(names["idata"], "vix_weight")
    assert np.quantile(weight, 0.01) > 0.05
    calm, wild = (fit.forecast(future={"vix": x}).summary()["h"].item() for x in (today, 2 * today))
    assert wild - calm == pytest.approx(weight.mean() * today)
    assert fit.volatility()["h"].iloc[-1] == pytest.approx(
        draws_of(names["idata"], "last_h").mean()
    )


def test_pooled_assets_are_stationary_and_near_their_own_fits(run):
    names = run("pooled")
    assert draws_of(names["idata"], "second_moment").max() < 1
    for name, fit in names["fits"].items():
        assert len(fit.data) == len(names["prices"][name]) - 1
        pooled, alone = (x.forecast().summary()["volatility"].item() for x in (fit, fit.mle))
        assert pooled == pytest.approx(alone, rel=0.15)
    long, coefficients = names["fits"]["S&P 500"], ["alpha[1]", "beta[1]", "gamma[1]"]
    np.testing.assert_allclose(long.params[coefficients], long.mle.params[coefficients], atol=0.08)


@pytest.mark.filterwarnings("ignore:The chains are not reliable")
@pytest.mark.parametrize(("name", "coming"), [("slow_level", "years"), ("change_point", "day")])
def test_a_level_forecasts_alike_from_a_fit_and_in_a_backtest(name, coming, monkeypatch):
    """These take minutes to sample, so draws near each prior's middle stand in."""

    def sample(model=None, **_):
        free = pm.modelcontext(model).free_RVs
        middles = {x.name: support_point(x).eval(mode="FAST_COMPILE") for x in free}
        middles = {n: np.where(x == 0, 0.5, x) for n, x in middles.items()} | {"mu": 2e-4}
        sampled.append((scattered(10, **middles), pm.modelcontext(model)))
        return sampled[-1][0]

    def backtest(prices, models, **options):
        few = {
            "start": "2018-12-27",
            "horizons": (1, 2),
            "sampler_options": {"draws": 10, "chains": 2},
        }
        own = {label: x for label, x in models.items() if callable(x)}
        return whole(prices, own, **options | few)

    sampled, whole = [], ig.backtest
    monkeypatch.setattr(pm, "sample", sample)
    monkeypatch.setattr(ig, "backtest", backtest)
    monkeypatch.setattr(ig.IntGARCHModel, "fit", lambda model, prices, **_: model.fit_mle(prices))
    names = runpy.run_path(str(GALLERY / f"{name}.py"), run_name="__main__")
    fit, later = ig.from_pymc(*sampled[1]), names["model"][coming].get_value()[-3:-1]
    expected = fit.forecast(2, future={coming: later}, paths=20).summary()["variance"]
    details = names["result"].details
    found = details["variance"][details["origin"] == fit.data.index[-1]]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
