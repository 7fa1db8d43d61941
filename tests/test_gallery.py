"""Each model of the gallery is run as the script that it is, with shorter chains."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

import intgarch_bayes as ig
from tests import reference
from tests.own import QUICK, draws_of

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
