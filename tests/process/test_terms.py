"""A term is one record: adding it here must be all that it takes."""

import numpy as np
import pymc as pm
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process import terms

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


def test_it_is_simulated(days):
    before = days.shift()
    h = 0.07 + 0.1 * before.center.abs() + 0.15 * before.radius + 0.3 * before.h
    np.testing.assert_allclose(days.h[1:], (h + 0.15 * reach(before))[1:])


def test_it_has_moments(model, days):
    process = model.process(**VALUES)
    assert days.h.mean() == pytest.approx(process.moments().mean_h, rel=0.005)
    assert (days.h**2).mean() == pytest.approx(process.moments().mean_h2, rel=0.02)
    np.testing.assert_allclose(ig.intervals.acf(days, 10), process.acf(10), atol=0.015)


def test_it_is_estimated_and_saved(model, days, tmp_path):
    truth, fit = model.process(**VALUES).params, model.fit_mle(days[:30_000])
    assert ((fit.params - truth).abs() < 4 * fit.std_errors.robust_se).all()
    fit.save(tmp_path / "fit.nc")
    assert ig.load(tmp_path / "fit.nc").summary().equals(fit.summary())


def test_it_has_a_posterior(model, days):
    truth = model.process(**VALUES).params
    fit = model.fit(days[:3000], chains=2, random_seed=1, progressbar=False)
    summary = fit.summary().loc[truth.index]
    assert ((summary["mean"] - truth).abs() < 3.5 * summary["sd"]).all()
    assert fit.idata.posterior["second_moment"].max() < 1


def test_the_distribution_takes_it(model, days):
    seen = days[["center", "radius"]][:50]
    density = pm.logp(ig.IntGARCH.dist(**VALUES, steps=50), seen.to_numpy()).sum()
    assert density.eval(mode="FAST_COMPILE") == pytest.approx(model.process(**VALUES).loglik(seen))
