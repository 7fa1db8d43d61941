import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq

import intgarch_bayes as ig
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.sampling.posterior import log_posterior
from intgarch_bayes.sampling.target import Target
from tests import candles as loop

MARKET = ("market_radius", "market_fall")
MODEL = ig.IntGARCHModel.candlestick(regressors=MARKET)


@pytest.fixture(scope="module")
def table(sp500):
    prices = nasdaq.load().rename(columns=str.lower)[list(sp500)].loc["2014":]
    return ig.with_market(prices, sp500)


@pytest.fixture(scope="module")
def fit(table):
    return MODEL.fit_mle(table)


def driven(days=6000):
    """Return days of the published model whose mu is 0.03 + 0.05 x, with x and pure noise."""
    rng, rows, h = np.random.default_rng(0), [], 0.1
    for x, noise in rng.gamma(2, 0.5, (days, 2)):
        center, radius = h * rng.normal(), h * rng.gamma(1.3)
        rows.append((center, radius, x, noise))
        h = 0.03 + 0.05 * x + 0.1 * abs(center) + 0.2 * radius + 0.3 * h
    return pd.DataFrame(rows, columns=["center", "radius", "X", "noise"])


def test_h_and_the_likelihood_match_a_plain_loop(fit, table):
    h = np.r_[fit.volatility().h, fit.forecast().summary().h]
    np.testing.assert_allclose(h, loop.scales(fit.params, table))
    assert fit.loglik == pytest.approx(loop.log_densities(fit.params, table).sum())


@pytest.mark.parametrize("unit", [1.0, 1e6])
@pytest.mark.slow
def test_a_true_regressor_is_found_and_noise_is_not(unit):
    model, days = ig.IntGARCHModel(regressors=["X", "noise"]), driven() * [1, 1, unit, unit]
    posterior = model.fit(days, chains=2, draws=500, random_seed=0, progressbar=False)
    for fit in (posterior, posterior.mle):
        assert unit * fit.params["delta[X]"] == pytest.approx(0.05, abs=0.006)
        assert unit * fit.params["delta[noise]"] == pytest.approx(0, abs=0.006)
    assert list(posterior.idata.posterior["delta"].regressor) == ["X", "noise"]


@pytest.mark.parametrize("stationarity", ["weak", None])
@pytest.mark.slow
def test_the_posterior_kernel_is_the_pymc_model(table, stationarity):
    spec = ig.IntGARCHModel.candlestick(regressors=MARKET, stationarity=stationarity)
    model, state = spec.build(table[:250]), spec.fit_mle(table[:250])._state
    joint, inside, units = prior_of(spec, state, {})
    target = Target(joint, units, state)
    compute = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE", point_fn=False)
    gaps = []
    for point in target.to_free(inside) + np.random.default_rng(0).normal(0, 0.3, (3, len(units))):
        ours, gradient = log_posterior(point, *target.arguments)
        np.testing.assert_allclose(gradient, compute(point)[1], rtol=1e-7, atol=1e-7)
        gaps.append(ours - compute(point)[0])
    assert np.ptp(gaps) < 1e-6


def test_a_scenario_moves_the_days_after_it(fit, table):
    future = {"market_radius": [0.02, 0.03, 0.0], "market_fall": 0.04}
    forecast = fit.forecast(3, future=future, paths=50, random_seed=0)
    path = forecast.paths().isel(path=7).to_dataframe().set_index("target").assign(**future)
    h = loop.scales(fit.params, pd.concat([table, path[list(table)]]))
    np.testing.assert_allclose(forecast.draws.h[7], h[-4:-1])
    dated = pd.DataFrame(future, forecast.draws.target.to_numpy())
    assert fit.forecast(3, future=dated, paths=50, random_seed=0).draws.identical(forecast.draws)
    unknown = fit.forecast(3, future={"market_fall": np.nan}).summary().h
    np.testing.assert_allclose(unknown, fit.forecast(3).summary().h)


def test_the_point_forecast_is_the_mean_of_the_paths(fit):
    forecast = fit.forecast(10, innovations="model", paths=100_000, random_seed=0)
    np.testing.assert_allclose(forecast.draws.h.mean("path"), forecast.summary().h, rtol=0.01)


def test_updating_and_saving(table, tmp_path):
    MODEL.fit_mle(table[:"2018-06"]).save(tmp_path / "fit.nc")
    fit = ig.load(tmp_path / "fit.nc").update(table["2018-07":])
    assert fit.forecast().summary().h[1] == pytest.approx(loop.scales(fit.params, table)[-1])
    with pytest.raises(ig.DataError, match="no column 'market_fall'"):
        fit.update(table.drop(columns="market_fall"))


@pytest.mark.slow
def test_a_later_regressor_changes_no_forecast(table):
    changed = table.copy()
    changed.loc["2018-12-11":, list(MARKET)] *= 3
    options = {"start": "2018-12", "horizons": (1, 3), "refit_every": 4, "risk": 0.025}
    one, other = (ig.backtest(x, {"m": MODEL}, **options) for x in (table, changed))
    for name, column in {"forecasts": "variance", "risk": "value_at_risk"}.items():
        ours, theirs = getattr(one, name), getattr(other, name)
        known = ours.origin < "2018-12-11"
        assert ours[column][known].equals(theirs[column][known])
        assert not ours[column].equals(theirs[column])


def test_rv_enters_as_its_root(candles):
    rv = np.log(candles.high / candles.low).rolling(3, min_periods=1).mean() ** 2
    one = ig.IntGARCHModel(regressors="rv").fit_mle(candles.assign(rv=rv))
    other = ig.IntGARCHModel(regressors="root").fit_mle(candles.assign(root=np.sqrt(rv)))
    np.testing.assert_allclose(one.params, other.params)
    np.testing.assert_allclose(one.data.rv, rv[1:])


def test_moments_are_refused_with_the_reason(fit):
    with pytest.raises(ig.MomentError, match="regressors"):
        fit.process().acf()
    with pytest.warns(UserWarning, match="no theoretical ACF"):
        assert fit.acf(5, replicates=20).predictive.notna().all()


def test_a_markets_holiday_carries_its_last_value(candles, sp500):
    joined = ig.with_market(candles[::-1], sp500.drop(pd.Timestamp("2015-08-25")).shift(freq="16h"))
    fall = -np.log(sp500.close["2015-08-24"] / sp500.close["2015-08-21"])
    assert (
        joined.market_fall["2015-08-25"] == joined.market_fall["2015-08-24"] == pytest.approx(fall)
    )
    radius = np.log(sp500.high / sp500.low) / 2
    assert joined.market_radius["2016-01-04"] == pytest.approx(radius["2016-01-04"])
    assert "market_fall" not in candles


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: ig.with_market(t, t[:"2018-10"]), "no recent prices on 2018-11-15"),
        (lambda t: ig.with_market(t, t["2015":]), "no recent prices on 2014-01-03"),
        (lambda t: ig.with_market(t, t.drop(t.loc["2016-03"].index)), "on 2016-03-15"),
        (lambda t: ig.with_market(t.reset_index(drop=True), t), "need dates"),
        (lambda t: MODEL.fit_mle(t.assign(market_fall=0.0)), "'market_fall' is constant"),
        (lambda t: MODEL.fit_mle(t.assign(market_fall=-t.market_fall)), "is negative on"),
        (lambda t: MODEL.fit_mle(t.assign(market_fall=t.market_fall[:"2017"])), "no value on 2018"),
        (lambda t: MODEL.fit_mle(t).forecast(3, future={"vix": 1}), "future names 'vix'"),
        (lambda t: MODEL.fit_mle(t).forecast(3, future={MARKET[0]: [1] * 5}), "each of the 3"),
        (lambda t: MODEL.fit_mle(t).forecast(3, future={MARKET[0]: -1}), "not negative"),
        (lambda t: ig.IntGARCHModel(regressors=["close"]), "model's own"),
        (lambda t: ig.IntGARCHModel(regressors=t), "names of columns"),
    ],
)
def test_bad_regressors_are_named(table, make, message):
    with pytest.raises(ValueError, match=message):
        make(table)
