import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.process.likelihood import Likelihood
from tests import candles as loop
from tests import reference

MODEL = ig.IntGARCHModel.candlestick()
PROCESS = MODEL.process(**loop.VALUES)
QUICK = "FAST_COMPILE"


def with_still_days(days):
    days = days.drop(columns="h")
    days.iloc[np.random.default_rng(0).random(len(days)) < 0.2] = 0.0
    return days


def test_the_likelihood_and_h_match_a_plain_loop(candlestick, candles):
    expected = loop.log_densities(PROCESS.params, candles[:300]).sum()
    assert PROCESS.loglik(candles[:300]) == pytest.approx(expected, rel=1e-10)
    h = np.r_[candlestick.volatility().h, candlestick.forecast().summary().h]
    np.testing.assert_allclose(h, loop.scales(candlestick.params, candles))


@pytest.mark.parametrize("still", [False, True])
@pytest.mark.parametrize(
    "laws", [{}, {"center_dist": "normal", "radius_dist": "unit_gamma"}, {"radius_dist": "gamma"}]
)
def test_derivatives_are_exact(laws, still):
    days = PROCESS.simulate(300, random_seed=0)
    state = (
        ig.IntGARCHModel.candlestick(**laws)
        .fit_mle(with_still_days(days) if still else days)
        ._state
    )
    likelihood = Likelihood(state.structure, state.sample, state.start)
    theta = np.minimum(1.1 * state.theta[0] + 0.001, 20)

    def by_logs(function):
        return reference.jacobian(lambda x: function(theta * np.exp(x)), 0 * theta) / theta

    value, gradient = likelihood(theta)
    moved = state.take([0])
    moved.theta[0] = theta
    assert value == pytest.approx(sum(moved.log_density(*x).sum() for x in moved.blocks()))
    np.testing.assert_allclose(gradient, by_logs(lambda x: likelihood(x)[0]), rtol=1e-4, atol=1e-4)
    np.testing.assert_allclose(likelihood.daily_scores(theta).sum(axis=1), gradient, rtol=1e-7)
    expected = by_logs(lambda x: likelihood(x)[1])
    np.testing.assert_allclose(likelihood.hessian(theta), expected, rtol=1e-4, atol=1e-3)


def test_simulated_days_are_candles_that_follow_the_recursion_and_the_laws():
    days = PROCESS.simulate(3000, random_seed=0)
    for name in ("open", "close"):
        assert ((days[name] - days.center).abs() <= days.radius * (1 + 1e-12)).all()
    h = loop.scales(PROCESS.params, loop.prices_of(days))
    np.testing.assert_allclose(h[299:-1], days.h[300:], rtol=1e-8)
    eps = days.center / days.radius * 0.95 * np.exp(0.4**2 / 2)
    assert stats.kstest(eps, stats.t(12, scale=np.sqrt(10 / 12)).cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(eps.abs(), days.radius / days.h).statistic) < 0.06


@pytest.mark.parametrize("shapes", ["random walks", "fitted days", "coupled alone"])
def test_moments_match_a_long_simulation(shapes, candlestick):
    values = {"k": 1.2, "mu": 0.07, "alpha": 0.25, "beta": 0.2, "gamma": 0.17, "alpha_fall": 0.1}
    process = {
        "random walks": PROCESS,
        "fitted days": candlestick.process(),
        "coupled alone": ig.IntGARCHModel(coupled=True, leverage=True, radius_dist="gamma").process(
            **values, radius_shape=4
        ),
    }[shapes]
    days, moments = process.simulate(2_000_000, random_seed=0), process.moments()
    assert days.h.mean() == pytest.approx(moments.mean_h, rel=0.01)
    assert (days.h**2).mean() == pytest.approx(moments.mean_h2, rel=0.03)
    assert ig.intervals.variance(days) == pytest.approx(moments.var_r, rel=0.03)
    np.testing.assert_allclose(ig.intervals.acf(days, 30), process.acf(30), atol=0.015)


def test_wide_days_keep_their_short_wicks(candlestick):
    def link(days):
        return stats.spearmanr(days.radius, (days.close - days.open).abs() / days.radius).statistic

    days = candlestick.process().simulate(50_000, random_seed=0)
    assert link(days.div(days.h, axis=0)) == pytest.approx(link(candlestick.residuals()), abs=0.06)


@pytest.mark.slow
def test_both_kinds_of_fit_recover_the_parameters():
    days = PROCESS.simulate(30_000, random_seed=0)
    fit = MODEL.fit_mle(days)
    assert ((fit.params - PROCESS.params).abs() < 4 * fit.std_errors.robust_se).all()
    assert fit.check().failed == []
    sampled = MODEL.fit(loop.prices_of(days[:3000]), chains=2, random_seed=1, progressbar=False)
    summary = sampled.summary().loc[PROCESS.params.index]
    assert ((summary["mean"] - PROCESS.params).abs() < 3.5 * summary["sd"]).all()
    assert sampled.idata.posterior["second_moment"].max() < 1


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["kernel", "scan"])
def test_the_distribution_matches_the_loop_and_draws_candles(candles, engine):
    days = ig.interval_returns(candles[:60], "close", candle=True)
    laws = {"center_dist": "t", "radius_dist": "lognormal", "window": (22, 125), "coupled": True}
    dist = ig.IntGARCH.dist(**loop.VALUES, **laws, steps=len(days), engine=engine)
    found = pm.logp(dist, days.to_numpy()).eval(mode=QUICK)
    np.testing.assert_allclose(found, loop.log_densities(PROCESS.params, candles[:60]))
    center, radius, *ends = pm.draw(dist, random_seed=0, mode=QUICK).T
    assert (np.abs(ends - center) <= radius * (1 + 1e-12)).all()


def test_a_share_of_days_without_a_move_enters_the_moments():
    fit = ig.IntGARCHModel(radius_dist="gamma").fit_mle(
        with_still_days(ig.paper_model("II").simulate(5000, random_seed=0))
    )
    days, moments = fit.process().simulate(1_000_000, random_seed=0), fit.process().moments()
    assert (days.radius == 0).mean() == pytest.approx((fit.data.radius == 0).mean(), abs=0.002)
    assert days.h.mean() == pytest.approx(moments.mean_h, rel=0.005)
    assert ig.intervals.variance(days) == pytest.approx(moments.var_r, rel=0.02)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t: t.assign(open=t.close.shift().bfill()),
        lambda t: t.assign(open=t.open.where(np.arange(len(t)) % 20 > 0, 1.05 * t.high)),
    ],
    ids=["repeat the close", "outside the range"],
)
def test_false_opens_do_no_harm(candlestick, candles, spoil):
    forecast = MODEL.fit_mle(spoil(candles)).forecast(5, random_seed=0)
    expected = candlestick.forecast(5).summary().volatility
    np.testing.assert_allclose(forecast.summary().volatility, expected, rtol=0.05)
    paths = forecast.paths()
    assert ((paths.low <= paths.open) & (paths.open <= paths.high)).all()


def test_missing_opens_are_named(candles):
    candles.loc["2015-03-02", "open"] = 0.0
    with pytest.warns(ig.DataWarning, match="open is missing on 2015-03-02"):
        MODEL.fit_mle(candles)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: MODEL.fit_mle(t.drop(columns="open")), r"no column 'open'.*calibrated\(\)"),
        (lambda t: MODEL.fit_mle(t.drop(columns="close")), r"no column 'close'.*IntGARCHModel\(\)"),
        (lambda t: MODEL.fit_mle(t.assign(open=np.nan)), "holds no price"),
        (lambda t: MODEL.fit_mle(ig.interval_returns(t, "close")), "no column 'open' or 'close'"),
        (
            lambda t: MODEL.fit_mle(ig.interval_returns(t, "close").join(t[["open", "close"]])),
            "log return",
        ),
        (lambda t: MODEL.fit_mle(t, "two_stage"), "independent errors"),
        (lambda t: ig.IntGARCHModel(wick=True), 'needs anchor="close"'),
        (lambda t: ig.IntGARCHModel(leverage="open"), "leverage must be one of"),
    ],
)
def test_bad_requests_are_named(candles, make, message):
    with pytest.raises(ValueError, match=message):
        make(candles)


def test_a_saved_fit_keeps_its_moments_and_its_candles(candlestick, tmp_path):
    candlestick.save(tmp_path / "fit.nc")
    loaded = ig.load(tmp_path / "fit.nc")
    assert repr(loaded.process().moments()) == repr(candlestick.process().moments())
    pd.testing.assert_frame_equal(loaded.data, candlestick.data, check_index_type=False)
    one, other = (x.forecast(3, random_seed=0).paths() for x in (loaded, candlestick))
    assert one.identical(other)


@pytest.mark.parametrize("encoding", ["ascii", "cp1250", "cp932"])
def test_all_that_is_printed_fits_any_terminal(candlestick, mle, encoding):
    for fit in (candlestick, mle):
        for shown in (fit.model, fit, fit.summary(), fit.check(), fit.forecast(2), fit.process()):
            assert repr(shown).encode(encoding).decode(encoding) == repr(shown)
