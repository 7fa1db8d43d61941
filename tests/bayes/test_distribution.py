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
from tests.reference import CANDLESTICK, CASES

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)
each_engine = pytest.mark.parametrize("engine", ["kernel", "scan"])
SIMPLE = CASES["111"]


def symbolic(case, data, **options):
    inputs = {name: pt.tensor(name, shape=np.shape(x)) for name, x in case.values.items()}
    dist = ig.IntGARCH.dist(**inputs, **case.options, steps=len(data), **options)
    return list(inputs.values()), pm.logp(dist, np.array(data))


def check_against_the_loop(case, engine, mode):
    data = case.days(40)
    inputs, density = symbolic(case, data, engine=engine)
    outputs = [density, density.sum(), *pt.grad(density.sum(), inputs)]
    daily, total, *gradients = pytensor.function(inputs, outputs, mode=mode)(*case.values.values())
    expected = reference.log_densities(case, data)
    np.testing.assert_allclose(daily, expected, rtol=1e-9)
    np.testing.assert_allclose(total, expected.sum(), rtol=1e-9)
    for found, wanted in zip(gradients, reference.gradients(case, data).values(), strict=True):
        np.testing.assert_allclose(np.ravel(found), wanted, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("case", [*CASES.values(), CANDLESTICK], ids=[*CASES, "candlestick"])
@each_engine
def test_value_and_gradient_match_a_plain_loop(case, engine):
    check_against_the_loop(case, engine, MODE)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Skipping .?Check")  # as for every PyMC density on JAX
@pytest.mark.parametrize("mode", [None, "NUMBA", "JAX"])
@pytest.mark.parametrize("name", ["111", "all"])
def test_every_back_end_agrees(name, mode):
    # A fall back to Numba's object mode would warn, and so fail.
    check_against_the_loop(CASES[name], "kernel", mode)


@pytest.mark.slow
@each_engine
def test_a_sampler_gets_one_fused_kernel_or_the_scan(engine, prices):
    model = ig.IntGARCHModel().build(prices, engine=engine)
    function = model.compile_fn([model.logp(), model.dlogp()], mode="NUMBA", point_fn=False)
    names = [type(node.op).__name__ for node in function.maker.fgraph.apply_nodes]
    assert names.count("TotalDensity") == (engine == "kernel")
    assert ("Scan" in names) == (engine == "scan")
    assert "Filter" not in names


def test_weighted_days_and_second_derivatives():
    case, weights = CASES["232"], np.linspace(0, 1, 30)
    data, values = case.days(30), list(case.values.values())
    inputs, density = symbolic(case, data)
    by_gamma = pt.grad(density.sum(), inputs[-1])
    outputs = [pt.grad(density @ weights, inputs[-1]), by_gamma, pt.grad(by_gamma[0], inputs[-1])]
    compute = pytensor.function(inputs, outputs, mode=MODE)
    weighted, _, second = compute(*values)

    def loop(gamma):
        return reference.log_densities(case._replace(values=case.values | {"gamma": gamma}), data)

    gamma = np.array(values[-1])
    np.testing.assert_allclose(weighted, weights @ reference.jacobian(loop, gamma), rtol=1e-6)
    expected = reference.jacobian(lambda x: compute(*values[:-1], x)[1][0], gamma)
    np.testing.assert_allclose(second, expected, rtol=1e-6)


@each_engine
def test_mu_may_vary_by_day(engine):
    case = SIMPLE._replace(values=SIMPLE.values | {"mu": np.linspace(0.05, 0.2, 40)})
    data = SIMPLE.days(40)
    inputs, density = symbolic(case, data, engine=engine)
    outputs = [density, pt.grad(density.sum(), inputs[1])]
    daily, by_mu = pytensor.function(inputs, outputs, mode=MODE)(*case.values.values())
    np.testing.assert_allclose(daily, reference.log_densities(case, data))
    np.testing.assert_allclose(by_mu, reference.gradients(case, data)["mu"], rtol=1e-5, atol=1e-6)


@each_engine
def test_leading_axes_are_separate_series(engine):
    data, betas = np.array([SIMPLE.days(30, seed) for seed in range(2)]), [[0.1], [0.3]]
    dist = ig.IntGARCH.dist(**SIMPLE.values | {"beta": betas}, steps=30, engine=engine)
    expected = [
        reference.log_densities(SIMPLE._replace(values=SIMPLE.values | {"beta": beta}), series)
        for beta, series in zip(betas, data, strict=True)
    ]
    np.testing.assert_allclose(pm.logp(dist, data).eval(mode=MODE), expected)
    assert pm.draw(dist, mode=MODE).shape == (2, 30, 2)


@each_case
def test_draws_follow_the_recursion_and_the_laws(case):
    start = (0.2, 0.3)
    dist = ig.IntGARCH.dist(**case.values, **case.options, start=start, shape=(4, 600, 2))
    draws = pm.draw(dist, draws=2, random_seed=0, mode=MODE).reshape(8, 600, 2)
    errors = np.concatenate([x / reference.scales(case, x, start=start)[:, None] for x in draws])
    for values, law in zip(errors.T, reference.laws(case), strict=True):
        assert len(set(values)) == len(values)
        assert stats.kstest(values, law.cdf).pvalue > 1e-3


@each_engine
@pytest.mark.parametrize("bad", [{"k": -1.0}, {"mu": 0.0}, {"alpha": -0.01}, {"gamma": -0.01}])
def test_bad_parameters_raise_or_give_minus_infinity(bad, engine):
    data = SIMPLE.days(20)
    with pytest.raises(ParameterValueError):
        pm.logp(
            ig.IntGARCH.dist(**SIMPLE.values | bad, steps=20, engine=engine), data.to_numpy()
        ).eval(mode=MODE)
    with pm.Model() as model, np.errstate(all="ignore"):
        ig.IntGARCH("r", **SIMPLE.values | bad, observed=data, engine=engine)
        assert model.compile_logp(mode=MODE)({}) == -np.inf


@each_engine
@pytest.mark.parametrize("radius", [0.0, -0.1, np.nan, np.inf])
def test_impossible_values_give_minus_infinity(radius, engine):
    data = SIMPLE.days(20).to_numpy(copy=True)
    data[5, 1] = radius
    with np.errstate(all="ignore"):
        density = pm.logp(ig.IntGARCH.dist(**SIMPLE.values, steps=20, engine=engine), data)
        assert density.sum().eval(mode=MODE) == -np.inf


def test_dims_data_and_the_scale_path(prices):
    returns = ig.interval_returns(prices.iloc[:60])
    with pm.Model(coords={"lag": [1, 2]}) as model:
        beta = pm.Data("beta", [0.2, 0.1], dims="lag")
        observed = pm.Data("observed", returns.to_numpy())
        dated = ig.IntGARCH("dated", 1.5, 0.001, 0.1, beta, observed=returns, dims="date")
        live = ig.IntGARCH("live", 1.5, 0.001, 0.1, beta, observed=observed)
        paths = [ig.IntGARCH.scale(variable) for variable in (dated, live)]
        pm.set_data({"observed": returns.to_numpy()[:30]})
    case = reference.Case({}, {"k": 1.5, "mu": 0.001, "alpha": [0.1], "beta": [0.2, 0.1]})
    for path, days in zip(paths, (returns, returns[:30]), strict=True):
        np.testing.assert_allclose(path.eval(mode=MODE), reference.scales(case, days))
    assert model.named_vars_to_dims["dated"] == ("date", "part")
    assert list(model.coords["date"]) == list(returns.index)
    assert pm.draw(live, mode=MODE).shape == (30, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "number of days is unknown"),
        ({"steps": 5, "mu": np.ones(4)}, "mu has 4 values"),
        ({"steps": 5, "nu": 5}, "no parameter 'nu'"),
        ({"steps": 5, "center_dist": "t"}, "nu must be given"),
        ({"steps": 5, "beta_window": 0.1}, "needs window"),
        ({"observed": np.ones((5, 3))}, r"shape \(days, 2\)"),
        ({"observed": -np.ones((5, 2))}, "positive radii"),
        ({"observed": ig.load_sp500()}, "interval_returns"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pm.Model(), pytest.raises(ValueError, match=message):
        ig.IntGARCH("r", **SIMPLE.values | arguments)
