"""A term is one record: adding it here must be all that it takes."""

import dataclasses
import json
import runpy

import numpy as np
import pymc as pm
import pytest
import typer
from typer.testing import CliRunner

import intgarch_bayes as ig
from intgarch_bayes.process import terms
from intgarch_bayes.process.specification import OwnModel, Specification, option_field
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.display.captions import model_name
from intgarch_bayes.results.fits.storage import specification_json
from tests.own import scattered

VALUES = {"k": 1.2, "mu": 0.07, "alpha": 0.1, "beta": 0.15, "gamma": 0.3, "reach": 0.15}


def reach(day):
    """No mix of |center|, center and radius, and correlated with two of them."""
    return (day["center"] ** 2 + 4 * day["radius"] ** 2) ** 0.5 - day["radius"]


@pytest.fixture(scope="module")
def model():
    terms.TERMS.append(terms.Term("reach", "reach[t-i]", reach, "leverage", when="reach"))
    yield ig.IntGARCHModel(leverage="reach")
    terms.TERMS.pop()


@pytest.fixture(scope="module")
def days(model):
    return model.process(**VALUES).simulate(2_000_000, random_seed=0)


def test_it_is_printed(model):
    assert "leverage='reach'" in repr(model)
    assert "+ reach[i] * reach[t-i],  i = 1" in repr(model)
    assert "reach ~ HalfNormal" in repr(model)


@pytest.mark.slow
def test_it_is_simulated(days):
    before = days.shift()
    h = 0.07 + 0.1 * before.center.abs() + 0.15 * before.radius + 0.3 * before.h
    np.testing.assert_allclose(days.h[1:], (h + 0.15 * reach(before))[1:])


@pytest.mark.slow
def test_it_has_moments(model, days):
    process = model.process(**VALUES)
    assert days.h.mean() == pytest.approx(process.moments().mean_h, rel=0.005)
    assert (days.h**2).mean() == pytest.approx(process.moments().mean_h2, rel=0.02)
    np.testing.assert_allclose(ig.intervals.acf(days, 10), process.acf(10), atol=0.015)


@pytest.mark.slow
def test_it_is_estimated_and_saved(model, days, tmp_path):
    truth, fit = model.process(**VALUES).params, model.fit_mle(days[:30_000])
    assert ((fit.params - truth).abs() < 4 * fit.std_errors.robust_se).all()
    fit.save(tmp_path / "fit.nc")
    assert ig.load(tmp_path / "fit.nc").summary().equals(fit.summary())


@pytest.mark.slow
def test_it_has_a_posterior(model, days):
    truth = model.process(**VALUES).params
    fit = model.fit(days[:3000], chains=2, random_seed=1, progressbar=False)
    summary = fit.summary().loc[truth.index]
    assert ((summary["mean"] - truth).abs() < 3.5 * summary["sd"]).all()
    assert fit.idata.posterior["second_moment"].max() < 1


@pytest.mark.slow
def test_the_distribution_takes_it(model, days):
    seen = days[["center", "radius"]][:50]
    density = pm.logp(ig.IntGARCH.dist(**VALUES, steps=50), seen.to_numpy()).sum()
    assert density.eval(mode="FAST_COMPILE") == pytest.approx(model.process(**VALUES).loglik(seen))


def add_field(monkeypatch, name, field):
    """Have the specifications behave as if their source held one more field."""
    field.kw_only = True
    for kind in (Specification, ig.IntGARCHModel, OwnModel):
        wider = dataclasses.make_dataclass(
            "Wider", [(name, object, field)], bases=(kind,), frozen=True
        )
        for member in (name, "__dataclass_fields__", "__init__", "__eq__", "__hash__"):
            monkeypatch.setattr(kind, member, getattr(wider, member), raising=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "default", "value", "flags", "words"),
    [
        ({"when": True, "words": "the reach"}, False, True, ["--far"], "the reach"),
        ({}, 0, 2, ["--far", "2"], "the reach of 2 days"),
        ({"gives": "windows"}, None, 5, ["--far", "5"], "the reach of 5 days"),
    ],
    ids=["a switch", "an order", "a window"],
)
def test_a_new_option_is_one_field(
    record, default, value, flags, words, sp500, tmp_path, monkeypatch
):
    fingerprint, prices = specification_json(ig.IntGARCHModel()), sp500["2011":"2011"]
    add_field(monkeypatch, "far", option_field(default, "Add it.", words="the reach of {} days"))
    terms.TERMS.append(terms.Term("far_reach", "reach[t-i]", reach, "far", **record))
    try:
        model = ig.IntGARCHModel(far=value)
        assert repr(model).startswith(f"Int-GARCH(1,1,1), far={value}")
        assert model_name(model) == f"Int-GARCH(1,1,1) with {words}"
        with pytest.raises(ValueError, match="far must be"):
            ig.IntGARCHModel(far=-1)
        assert specification_json(ig.IntGARCHModel()) == fingerprint
        assert json.loads(specification_json(model))["far"] == value
        assert from_flags(flags) == model

        fit = model.fit_mle(prices)
        fit.save(tmp_path / "fit.nc")
        assert ig.load(tmp_path / "fit.nc").model == model

        built = model.build(prices)
        assert built["returns"].owner.op.settings.structure.terms == describe(model).terms
        posterior = scattered(theta=np.maximum(fit.params[describe(model).labels].to_numpy(), 1e-4))
        assert ig.from_pymc(posterior, built).model.far == value
    finally:
        terms.TERMS.pop()
        describe.cache_clear()


def from_flags(flags):
    """Return the model that the command makes, with its flags worked out anew."""
    options, app, made = runpy.run_path(ig.__path__[0] + "/cli/options.py"), typer.Typer(), []

    group = options["Modelling"]

    def command(modelling: group):
        made.append(modelling.model())

    app.command()(options["with_groups"](command))
    CliRunner().invoke(app, flags, catch_exceptions=False)
    return made[0]
