"""The pictures of a fit show its numbers."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from matplotlib.dates import num2date
from numpy.testing import assert_allclose
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.results.views import prior_draws
from tests.plots.drawn import artist, edges, heights, legend, points


def test_volatility_is_drawn_over_the_days_range(posterior, prices):
    ax = ig.plot_volatility(posterior, annualize=False)
    assert_allclose(heights(ax, "Model"), posterior.volatility().volatility)
    parkinson = np.log(prices.high / prices.low)[1:] / np.sqrt(4 * np.log(2))
    assert_allclose(points(ax, "From the day's range")[:, 1], parkinson)


def test_the_legend_lists_a_band_only_if_it_can_be_seen(calibrated):
    assert "90% credible band" not in legend(ig.plot_volatility(calibrated))
    band = calibrated.volatility()[["volatility_lower", "volatility_upper"]][-40:]
    assert_allclose(edges(ig.plot_volatility(calibrated, history=40), "90%").T, 252**0.5 * band)


def test_realized_variance_is_matched_by_date(mle):
    rv = mle.volatility().variance[::-1] * 1.21
    ax = ig.plot_volatility(mle, realized=rv.to_frame("RV"))
    assert_allclose(points(ax, "Realized")[:, 1], 1.1 * heights(ax, "Model"))
    with pytest.warns(ig.DataWarning, match="110 times"):
        ig.plot_volatility(mle, realized=rv * 1e4)
    with pytest.raises(ValueError, match="no value on any"):
        ig.plot_volatility(mle, realized=rv.reset_index(drop=True))


def test_a_chart_of_2008_never_says_2009(prices):
    ax = ig.plot_intervals(prices.loc["2008-08":"2008-12"])
    assert {num2date(tick).year for tick in ax.get_xticks()} == {2008}
    assert ax.get_xlabel() == "4 Aug 2008 to 31 Dec 2008"


def test_the_acf_has_one_filled_band(posterior):
    ax = ig.plot_acf(posterior, 7, of="radius")
    assert_allclose(heights(ax, "Observed"), ig.intervals.acf(posterior.data, 7, "radius")[1:])
    assert len(ax.collections) == 1
    assert "Its 90% credible band" in legend(ax)


def test_residuals_and_coverage_follow_the_gamma_law(mle):
    pit = stats.gamma.cdf(mle.data.radius / mle.volatility().h, mle.params["k"])
    scores, ax = stats.norm.ppf(pit), ig.plot_residuals(mle)
    outside = abs(scores) > stats.norm.ppf(0.995)
    assert_allclose(ax.collections[0].get_offsets()[:, 1], scores[~outside], atol=1e-8)
    assert len(points(ax, f"Outside: {outside.sum()} of")) == outside.sum()
    assert ax.texts[0].get_text() == f"{mle.data.index[abs(scores).argmax()]:%Y-%m-%d}"
    held = heights(ig.plot_calibration(mle), "Radius")[50]
    assert held == pytest.approx(np.mean(abs(pit - 0.5) <= 0.25))


@pytest.mark.parametrize("name", ["posterior", "calibrated"])
def test_no_draw_lies_in_the_zone_that_the_prior_forbids(name, request):
    fit = request.getfixturevalue(name)
    ax = ig.plot_posterior(fit)
    beta, second = points(ax, "Posterior draws").T
    assert_allclose(second, np.ravel(fit.idata.posterior["second_moment"])[::2])
    assert_allclose(beta, np.ravel(fit.idata.posterior["beta"])[::2])
    assert second.max() < artist(ax, "Not stationary").get_y() == 1
    assert "Not stationary" not in legend(ig.plot_posterior(fit, "beta[1]", "gamma[1]"))


def test_the_boundary_of_an_estimate_is_where_the_second_moment_is_1(mle):
    boundary = ig.plot_posterior(mle).collections[-1].get_paths()[0].vertices
    k, mu, alpha = mle.params.iloc[:3]
    for beta, gamma in boundary[::10]:
        process = mle.model.process(k=k, mu=mu, alpha=alpha, beta=beta, gamma=gamma)
        assert process.moments().second_moment == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_the_drawn_prior_is_that_of_the_pymc_model(posterior):
    ours = prior_draws(posterior, 2000, 0)
    theirs = pm.draw(posterior.pymc_model["theta"], 300, random_seed=0, mode="FAST_COMPILE")
    assert stats.ks_2samp(ours.to_numpy(), theirs).pvalue.min() > 1e-3


def test_each_panel_of_priors_holds_its_parameter(calibrated, mle):
    panels = ig.plot_prior(calibrated)
    assert [ax.get_title("left") for ax in panels] == list(calibrated.params.index)
    for ax, mean in zip(panels, calibrated.params, strict=True):
        counts, bins, _ = artist(ax, "Posterior").get_data()
        drawn = np.average((bins[1:] + bins[:-1]) / 2, weights=counts)
        assert drawn == pytest.approx(mean, abs=(bins[1] - bins[0]) / 2)
    with pytest.raises(ValueError, match="has no prior"):
        ig.plot_prior(mle)


@pytest.mark.parametrize(
    ("label", "overnight", "wick"), [("Wide", 0, 1), ("A straight", 0, 0), ("A gap", 1, 0.5)]
)
def test_news_impact_is_the_forecast_after_such_a_day(candlestick, candles, label, overnight, wick):
    line = artist(ig.plot_news_impact(candlestick), label)
    wick *= candlestick.params["k"] * candlestick.forecast(paths=10).summary().h.iloc[0]
    for close, drawn in line.get_xydata()[[5, 45]]:
        body = [overnight * close, close]
        day = dict(open=body[0], high=max(body) + wick, low=min(body) - wick, close=close)  # noqa: C408
        row = candles.close.iloc[-1] * np.exp(pd.DataFrame(day, pd.to_datetime(["2019-01-02"])))
        after = candlestick.update(row).forecast(paths=10).summary()
        assert drawn == pytest.approx(after.annualized_volatility.iloc[0], rel=1e-6)
