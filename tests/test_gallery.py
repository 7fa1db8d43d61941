"""Each model of the gallery is run as the script that it is, with shorter chains."""

import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.distribution import support_point
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import special

import intgarch_bayes as ig
from tests import reference
from tests.own import AS_WRITTEN, MODE, QUICK, draws_of, scattered

pytestmark = pytest.mark.slow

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
    assert not names["model"].potentials
    rho = special.expit(draws_of(names["idata"], "logit_rho"))
    for column, (name, fit) in enumerate(names["fits"].items()):
        assert len(fit.data) == len(names["prices"][name]) - 1
        np.testing.assert_allclose(fit._state.second_moment, rho[:, column] ** 2, rtol=1e-6)
    long = names["fits"]["S&P 500"]
    table = long.summary().loc[["k", "radius_sigma", "gamma[1]", "alpha_close[1]"]]
    assert (abs(table["mean"] - table["mle"]) < 3 * table["sd"]).all()


@pytest.mark.filterwarnings("ignore:The chains are not reliable")
def test_the_written_out_preset_is_the_built_one(monkeypatch, capsys):
    """The two have the same density up to a constant, so neither needs to be sampled."""

    def sample(**_):
        theta = support_point(pm.modelcontext(None)["theta"]).eval(mode=MODE)
        return scattered(10, theta=theta, mu=2e-4, range_factor=1.2, gap_factor=1.5)

    monkeypatch.setattr(pm, "sample", sample)
    names = runpy.run_path(str(GALLERY / "candlestick.py"), run_name="__main__")
    assert "Forecast" in capsys.readouterr().out
    by_hand = remove_value_transforms(names["model"])
    built = ig.IntGARCHModel.candlestick(events=["jobs"]).build(names["prices"])
    built = remove_value_transforms(built)
    densities = [x.compile_logp(mode=AS_WRITTEN) for x in (by_hand, built)]
    gaps = []
    for row in range(4):
        point = {x.name: draws_of(names["idata"], x.name)[row] for x in by_hand.free_RVs}
        point["theta"] = 0.9 * point["theta"]  # well inside the region
        theta = dict(zip(by_hand.coords["parameter"], point["theta"], strict=True))
        theta |= {f"{x}[jobs]": point[x] for x in ("range_factor", "gap_factor")}
        theta["mu"] = point["mu"]
        vector = np.array([theta[label] for label in built.coords["parameter"]])
        gaps.append(densities[0](point) - densities[1]({"theta": vector}))
    assert np.ptp(gaps) < 1e-3


@pytest.mark.filterwarnings("ignore:The chains are not reliable")
@pytest.mark.parametrize(("name", "coming"), [("slow_level", "years"), ("change_point", "day")])
def test_a_level_forecasts_alike_from_a_fit_and_in_a_backtest(name, coming, monkeypatch):
    """These take minutes to sample, so draws near each prior's middle stand in."""

    def sample(model=None, **_):
        free = pm.modelcontext(model).free_RVs
        middles = {x.name: support_point(x).eval(mode=MODE) for x in free}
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
