import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import intgarch_bayes as ig
from tests import reference
from tests.reference import CASES

MODE, DAYS = "FAST_COMPILE", 40
CASE = CASES["all"]
RNG = np.random.default_rng(0)
EFFECTS = {
    "range_factor": RNG.lognormal(0, 0.5, DAYS),
    "gap_factor": RNG.lognormal(0, 0.5, DAYS),
    "drift": RNG.normal(0, 0.1, DAYS),
}


def start_of(days):
    return np.abs(days[:, 0]).mean() / reference.C, days[:, 1].mean()


def without(days, range_factor=1, gap_factor=1, drift=0):
    center, radius = days.T
    return np.column_stack([(center - drift) / range_factor / gap_factor, radius / range_factor])


def by_loop(days, start, range_factor=1, gap_factor=1, drift=0):
    """Return each day's log density, with the factors as scales of SciPy's laws."""
    h = reference.scales(CASE, without(days, range_factor, gap_factor, drift), start=start)
    (center, radius), (eps, eta) = days.T, reference.laws(CASE)
    wide, tall = h * range_factor * gap_factor, h * range_factor
    return np.log(eps.pdf((center - drift) / wide) / wide * eta.pdf(radius / tall) / tall)


def variable(**given):
    return ig.IntGARCH.dist(**CASE.values, **CASE.options, **given)


@pytest.mark.parametrize("engine", ["kernel", "scan"])
def test_the_density_and_its_gradient_match_a_plain_loop(engine):
    days, inputs = CASE.days(DAYS).to_numpy(), {name: pt.vector(name) for name in EFFECTS}
    density = pm.logp(variable(**inputs, engine=engine), days)
    outputs = [density, *pt.grad(density.sum(), list(inputs.values()))]
    daily, *gradients = pytensor.function([*inputs.values()], outputs, mode=MODE)(**EFFECTS)
    np.testing.assert_allclose(daily, by_loop(days, start_of(days), **EFFECTS), rtol=1e-9)
    for (name, at), gradient in zip(EFFECTS.items(), gradients, strict=True):
        way = np.cos(np.arange(DAYS))
        ends = [by_loop(days, start_of(days), **EFFECTS | {name: at + x * way}) for x in (1e-6, 0)]
        assert gradient @ way == pytest.approx((ends[0] - ends[1]).sum() / 1e-6, rel=1e-3)


@pytest.mark.parametrize("given", [{"range_factor": 2}, {"gap_factor": 0.5}, {"drift": 0.1}])
def test_one_value_serves_all_days_and_h_reads_ordinary_days(given):
    days = CASE.days(DAYS).to_numpy()
    with pm.Model() as model:
        seen = ig.IntGARCH("r", **CASE.values, **CASE.options, **given, observed=days)
        h = ig.IntGARCH.scale(seen).eval(mode=MODE)
    expected = by_loop(days, start_of(days), **given).sum()
    assert model.compile_logp(mode=MODE)({}) == pytest.approx(expected)
    ordinary = without(days, **given)
    np.testing.assert_allclose(h, reference.scales(CASE, ordinary, start=start_of(days)))


def test_past_days_lose_their_effects_and_new_days_gain_theirs():
    days, known = CASE.days(DAYS).to_numpy(), 30
    later, start = variable(**EFFECTS, past=days[:known]), start_of(days[:known])
    expected = by_loop(days, start, **EFFECTS)[known:]
    np.testing.assert_allclose(pm.logp(later, days[known:]).eval(mode=MODE), expected)
    errors = []
    for drawn in pm.draw(later, 100, random_seed=0, mode=MODE):
        ordinary = without(np.vstack([days[:known], drawn]), **EFFECTS)
        errors.extend((ordinary / reference.scales(CASE, ordinary, start=start)[:, None])[known:])
    for values, law in zip(np.transpose(errors), reference.laws(CASE), strict=True):
        assert stats.kstest(values, law.cdf).pvalue > 1e-3


def test_each_series_has_its_own_factors():
    days, factors = CASE.days(DAYS).to_numpy(), [[1.0], [3.0]]
    both = variable(range_factor=factors, steps=DAYS)
    expected = [by_loop(days, start_of(days), x) for (x,) in factors]
    np.testing.assert_allclose(pm.logp(both, np.array([days, days])).eval(mode=MODE), expected)
    assert pm.draw(both, mode=MODE).shape == (2, DAYS, 2)


@pytest.mark.parametrize("name", ["range_factor", "gap_factor"])
def test_factors_are_above_zero_and_as_many_as_the_days(name):
    days = CASE.days(DAYS).to_numpy()
    with np.errstate(all="ignore"):
        with pytest.raises(ParameterValueError):
            pm.logp(variable(**{name: -1}, steps=DAYS), days).eval(mode=MODE)
        with pm.Model() as model:
            ig.IntGARCH("r", **CASE.values, **CASE.options, **{name: -1}, observed=days)
        assert model.compile_logp(mode=MODE)({}) == -np.inf
    with pytest.raises(ValueError, match=f"{name} has 3 values"):
        variable(**{name: np.ones(3)}, steps=DAYS)
    with pytest.raises(ValueError, match=f"{name} needs one value, or one for each past day"):
        variable(**{name: np.ones(3)}, past=days, steps=3)
