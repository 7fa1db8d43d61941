import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import intgarch_bayes as ig
from tests import reference
from tests.own import MODE
from tests.reference import CASES

DAYS = 40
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


@pytest.mark.filterwarnings("ignore:Skipping .?Check")  # as for every PyMC density on JAX
@pytest.mark.slow
@pytest.mark.parametrize(("mode", "as_data"), [(MODE, True), ("NUMBA", False), ("JAX", False)])
def test_one_kernel_gives_the_scans_gradients_for_candles(mode, as_data, sp500):
    days = ig.interval_returns(sp500["2016":][: DAYS + 1], "close", candle=True).to_numpy().copy()
    days[9] = 0  # a day without a move
    values = {"k": 1.1, "mu": 2e-4, "beta": 0.1, "gamma": 0.7, "alpha_close": 0.1, "beta_wick": 0.1}
    values |= EFFECTS | {"drift": EFFECTS["drift"] / 20}
    inputs = {name: pt.tensor(name, shape=np.shape(x)) for name, x in values.items()}

    def compiled(engine, mode):
        series = ig.IntGARCH.dist(**inputs, start=(0.01, 0.01), engine=engine)
        total = pm.logp(series, pytensor.shared(days) if as_data else days).sum()
        free = list(inputs.values())
        return pytensor.function(free, [total, *pt.grad(total, free)], mode=mode)

    fused = compiled("kernel", mode)
    for found, expected in zip(fused(**values), compiled("scan", MODE)(**values), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9)
    names = [type(node.op).__name__ for node in fused.maker.fgraph.apply_nodes]
    assert names.count("TotalRealDensity") == (mode != "JAX")
    assert "Filter" not in names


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
