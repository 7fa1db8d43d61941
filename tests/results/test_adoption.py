import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_groups, to_idata
from intgarch_bayes.process.process import simulate_days
from tests import reference
from tests.own import FIXED, draws_of, model_with, scattered

PRICES = ig.load_sp500().loc["2008-06":"2008-12"]
RETURNS = ig.interval_returns(PRICES, "close")
DAYS, STEPS = 100, 3
FITTED = RETURNS[:DAYS]
X = np.random.default_rng(0).uniform(0.5, 2, (len(RETURNS), 2))
DATA = {"x": X[:, 0], "X": X, "rows": X.T, "kind": (X[:, 1] > 1).astype(int)}

# Each mu is written once for tensors and arrays alike, with the data that it reads.
FORMULAS = {
    "affine": ("x", lambda m, a, pair, x: a + pair[0] * x),
    "curved": ("x", lambda m, a, pair, x: a * m.exp(100 * pair[1] * x**2) / m.maximum(x, 1)),
    "switch": ("x", lambda m, a, pair, x: m.where(x > 1, a, pair[0])),
    "matrix": ("X", lambda m, a, pair, x: a + x @ pair),
    "summed": ("X", lambda m, a, pair, x: (x * pair).sum(axis=1) + a * x[:, 1]),
    "days last": ("rows", lambda m, a, pair, x: m.dot(pair, x)),
    "by kind": ("kind", lambda m, a, pair, x: pair[x] + a * (1 - x)),
}


def part(name, days):
    return DATA[name][:, days] if name == "rows" else DATA[name][days]


def adopt(formula, **options):
    name, mu = FORMULAS[formula]
    made = model_with(lambda *p: mu(pt, *p, pm.Data(name, part(name, slice(DAYS)))), FITTED)
    return ig.from_pymc(*made, **options)


def loop(fit, mu, returns, steps=0):
    """Return h by draw and day; ``mu`` is a function of a draw's scalar and pair."""
    start = abs(FITTED["center"]).mean() / reference.C, FITTED["radius"].mean()
    paths = []
    for a, pair, b in zip(
        *(draws_of(fit.idata, x) for x in ("a", "pair", "log_beta")), strict=True
    ):
        case = reference.Case({"window": [9]}, FIXED | {"mu": mu(a, pair), "beta": [np.exp(b)]})
        paths.append(reference.scales(case, returns, steps, start))
    return np.array(paths)


@pytest.fixture(scope="module")
def varying():
    return adopt("affine", prices=PRICES)


@pytest.fixture(scope="module")
def constant():
    return model_with(lambda a, _: a, FITTED)


@pytest.mark.parametrize("formula", FORMULAS)
def test_a_saved_formula_gives_the_plain_loop(formula, tmp_path):
    name, mu = FORMULAS[formula]
    adopt(formula).save(tmp_path / "fit.nc")
    fit, later = ig.load(tmp_path / "fit.nc"), part(name, slice(DAYS, DAYS + STEPS))
    h = loop(fit, lambda *p: mu(np, *p, part(name, slice(DAYS + STEPS))), FITTED, STEPS)
    forecast = fit.forecast(
        STEPS, future={name: later.T if name == "rows" else later}, paths=len(h)
    )
    np.testing.assert_allclose(fit.volatility()["h"], h.mean(axis=0)[:DAYS], rtol=1e-9)
    np.testing.assert_allclose(forecast.summary()["h"], h.mean(axis=0)[DAYS:], rtol=1e-7)
    np.testing.assert_allclose(forecast.draws["h"][:, 0], h[:, DAYS], rtol=1e-9)


@pytest.mark.parametrize(
    ("mu", "reason"),
    [
        (lambda m, a, x: a * X[:DAYS, 1] + a * x, "something other than pm.Data"),
        (lambda m, a, x: a * m.cumsum(x), "each day's own"),
        (lambda m, a, x: a * x[::-1], "each day's own"),
        (lambda m, a, x: a * x[np.arange(DAYS) - 1], "pm.Data"),
    ],
)
def test_any_other_mu_serves_the_fitted_days_only(mu, reason, tmp_path):
    made = model_with(lambda a, _: mu(pt, a, pm.Data("x", X[:DAYS, 0])), FITTED)
    ig.from_pymc(*made).save(tmp_path / "fit.nc")
    fit = ig.load(tmp_path / "fit.nc")
    h = loop(fit, lambda a, _: mu(np, a, X[:DAYS, 0]), FITTED)
    np.testing.assert_allclose(fit.volatility()["h"], h.mean(axis=0), rtol=1e-9)
    for later in (lambda: fit.forecast(future={"x": 1}), lambda: fit.update(RETURNS.assign(x=1))):
        with pytest.raises(ValueError, match=reason):
            later()


@pytest.mark.parametrize(
    ("future", "message"),
    [
        (None, "pm.Data 'x'"),
        ({"y": 1}, "names 'y'"),
        ({"x": [1, 1]}, "each of the new days"),
        ({"x": [1] * 5}, "each of the 3 steps"),
        ({"x": -5}, "not above 0"),
    ],
)
def test_a_bad_future_is_named(varying, future, message):
    with pytest.raises(ValueError, match=message):
        varying.forecast(STEPS, future=future)


def test_one_row_of_data_serves_every_step():
    fit = adopt("matrix")
    one, each = (fit.forecast(STEPS, future={"X": x}) for x in (X[0], X[[0] * STEPS]))
    np.testing.assert_array_equal(one.summary()["h"], each.summary()["h"])


def test_what_cannot_be_done_is_refused(constant):
    with pytest.raises(ValueError, match="cannot refit your PyMC model"):
        ig.backtest(PRICES, {"own": ig.from_pymc(*constant).model}, start="2008-12")
    with pm.Model():
        for given in ({"delta": 0.1}, {"regressors": ["x"]}):
            with pytest.raises(ValueError, match="regressors enter through mu"):
                ig.IntGARCH("r", 1, 1, 0.1, 0.1, **given, observed=FITTED)
            with pytest.raises(ValueError, match="regressors enter through mu"):
                ig.stationary_prior(**given)
        with pytest.raises(ValueError, match=r"Only mu, .* may vary by day"):
            ig.IntGARCH("r", X[:DAYS, 0], 1, 0.1, 0.1, observed=FITTED)


def test_updates_read_the_data_from_columns(varying, tmp_path):
    table = PRICES.assign(x=np.r_[np.nan, X[:, 0]])
    varying.update(table[:120]).update(table[120:][::-1]).save(tmp_path / "fit.nc")
    fit = ig.load(tmp_path / "fit.nc")
    h = loop(fit, lambda a, pair: a + pair[0] * np.r_[X[:, 0], 2], RETURNS, 1).mean(axis=0)
    np.testing.assert_allclose(fit.volatility()["h"], h[:-1], rtol=1e-9)
    assert fit.forecast(future={"x": 2}).summary()["h"].item() == pytest.approx(h[-1])
    assert (fit.model, repr(fit.params)) == (varying.model, repr(varying.params))
    for bad, message in [
        (PRICES, "column 'x'"),
        (table.assign(x=table["x"].shift(-1)), "differs from the pm.Data"),
        (table.assign(x=table["x"][:-1]), "no value on 2008-12-31"),
    ]:
        with pytest.raises(ValueError, match=message):
            varying.update(bad)


def test_the_rest_of_the_workflow_runs_with_a_varying_mu(varying):
    assert {"mu", "a", "pair[1]", "beta_window[9]"} <= set(varying.summary().index)
    assert "mle" not in varying.summary()
    np.testing.assert_allclose(
        varying.residuals()["radius"], FITTED["radius"] / varying.volatility()["h"]
    )
    with pytest.warns(UserWarning, match="mu varies by day"):
        bands = varying.acf(5, random_seed=0)
    assert bands["theoretical"].isna().all()
    assert bands["predictive"].notna().all()
    forecast = varying.forecast(2, future={"x": 1}, random_seed=0)
    low, high = forecast.prices()["low"].iloc[0], forecast.prices()["high"].iloc[-1]
    assert low < PRICES["close"].iloc[DAYS] < high
    with pytest.raises(ValueError, match="mu varies by day"):
        varying.process()


def test_replicated_series_follow_the_days_of_mu():
    step = np.repeat([1.0, 100.0], DAYS // 2)
    fit = ig.from_pymc(*model_with(lambda a, _: a * pm.Data("x", step), FITTED))
    h = simulate_days(fit._state.restarted(), (80, DAYS), np.random.default_rng(0), None)["h"]
    assert h[:, DAYS // 2 - 1].max() < 0.09 < h[:, DAYS // 2 :].min()


def test_the_anchor_is_known_or_asked_for(constant):
    bare = model_with(lambda a, _: a, FITTED.to_numpy())
    with pytest.raises(ValueError, match="anchor="):
        ig.from_pymc(*bare)
    fits = [ig.from_pymc(*constant), ig.from_pymc(*bare, anchor="close")]
    fits.append(ig.from_pymc(*bare, prices=ig.load_sp500()))
    expected = (1 + 1.1 + 1.1**2) * (loop(fits[0], lambda a, _: a, FITTED, 1)[:, -1] ** 2).mean()
    for fit in fits:
        assert fit.forecast().summary()["variance"].item() == pytest.approx(expected)
    assert [fit.forecast().origin for fit in fits] == [FITTED.index[-1], DAYS - 1, FITTED.index[-1]]
    with pytest.raises(ig.DataError, match="anchor='close', not 'range'"):
        ig.from_pymc(*constant, anchor="range")
    for wrong in [
        {"prices": PRICES**2},
        {"prices": PRICES[:50]},
        {"prices": PRICES, "anchor": "range"},
    ]:
        with pytest.raises(ig.DataError, match="do not give the observed"):
            ig.from_pymc(*bare, **wrong)


@pytest.mark.parametrize("cut_first", [False, True])
def test_thin_prices_keep_their_flat_and_still_days(cut_first):
    prices = PRICES.copy()
    prices.iloc[3::7] = prices[["close"] * 4].to_numpy()[3::7]
    prices.iloc[5::9] = prices[["close"] * 4].shift().to_numpy()[5::9]
    days = ig.interval_returns(prices[30:] if cut_first else prices, "close")[
        30 * (not cut_first) :
    ]
    fit = ig.from_pymc(*model_with(lambda a, _: a, days), prices=prices)
    np.testing.assert_array_equal(fit.data, days)
    still = (days["radius"] == 0).mean()
    assert still > 0.1
    drawn = fit.forecast(random_seed=0).draws["radius"]
    assert (drawn == 0).mean() == pytest.approx(still, abs=0.01)
    assert fit.to_arviz(predictive=True).log_likelihood["radius"].shape[-1] == len(
        days.query("radius > 0")
    )


def test_one_of_several_series():
    both = np.stack([FITTED, 2 * FITTED])
    with pm.Model(
        coords={"asset": ["A", "B"], "date": FITTED.index, "part": FITTED.columns}
    ) as model:
        a, x = pm.HalfNormal("a"), pm.Data("x", X[:DAYS, 0], dims="date")
        pair, beta = pm.HalfNormal("pair", shape=2), pm.math.exp(pm.Normal("log_beta"))
        shared = FIXED | {"beta": beta, "window": 9}
        each = shared | {"gamma": [FIXED["gamma"]], "mu": a + pair[:, None] * x}
        ig.IntGARCH("r", **each, observed=both[::-1], dims=tuple(model.coords))
        ig.IntGARCH("short", mu=a, **shared, observed=FITTED[:12])
    idata = model_with(lambda a, _: a, FITTED)[0]
    fit = ig.from_pymc(idata, model, "B", prices=PRICES)
    h = loop(fit, lambda a, pair: a + pair[1] * X[: DAYS + 1, 0], FITTED, 1)
    assert fit.forecast(future={"x": X[DAYS, 0]}).summary()["h"].item() == pytest.approx(
        h[:, -1].mean()
    )
    other = ig.from_pymc(idata, model, "r[A]", anchor="close")
    pd.testing.assert_frame_equal(other.data, 2 * FITTED, check_index_type=False, check_freq=False)
    short = ig.from_pymc(idata, model, "short")
    assert (len(short.data), "mle" in short.summary()) == (12, False)
    assert short.acf(3, random_seed=0)["predictive"].notna().all()
    with pytest.raises(ig.FitError, match="too short"):
        _ = short.mle
    for name in (None, "r", "C"):
        with pytest.raises(ValueError, match=r"'r\[A\]', 'r\[B\]', 'short'"):
            ig.from_pymc(idata, model, name)


def test_a_posterior_of_other_data_or_another_model_is_refused(constant):
    idata, model = model_with(lambda a, _: a * pm.Data("x", X[:DAYS, 0]), FITTED)
    groups = to_groups(idata) | {"constant_data": xr.Dataset({"x": ("day", X[:DAYS, 1])})}
    with pytest.raises(ValueError, match=r"'x' is not what the posterior was sampled with"):
        ig.from_pymc(to_idata(groups), model)
    with pytest.raises(ValueError, match="no variable 'log_beta'"):
        ig.from_pymc(scattered(a=0.1), constant[1])
    with pytest.raises(ValueError, match=r"what pm\.sample returned"):
        ig.from_pymc(*constant[::-1])
    with pytest.raises(ValueError, match="no IntGARCH variable"):
        ig.from_pymc(idata, pm.Model())
    with pytest.raises(ValueError, match="past="):
        ig.from_pymc(*model_with(lambda a, _: a, RETURNS[DAYS:], past=FITTED))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The chains are not reliable")  # any draws will do
@pytest.mark.parametrize("options", [{}, {"regressors": ["x"]}, {"scaled_by": "x"}], ids=str)
def test_a_built_candlestick_model_is_the_same_fit(options, sp500):
    prices = sp500["2010":"2011"].assign(
        x=lambda t: np.log(t["high"] / t["low"]).rolling(3, 1).max()
    )
    spec = ig.IntGARCHModel.candlestick(**options)
    fit = spec.fit(prices, draws=100, chains=2, random_seed=0, progressbar=False)
    own = ig.from_pymc(fit.idata, fit.pymc_model, prices=prices)
    pd.testing.assert_frame_equal(own.volatility(), fit.volatility(), rtol=1e-8)
    assert own.model == spec
    pd.testing.assert_frame_equal(*(pd.DataFrame(x.summary()) for x in (own, fit)), rtol=1e-5)
    xr.testing.assert_allclose(*(x.forecast(3, random_seed=0).paths() for x in (own, fit)))
