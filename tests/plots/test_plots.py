import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import az
from tests.reference import CASES

PLOTS = {
    "intervals": ig.plot_intervals,
    "volatility": ig.plot_volatility,
    "forecast": lambda fit, **options: ig.plot_forecast(fit.forecast(5), **options),
    "ends": lambda fit, **options: ig.plot_forecast(fit.forecast(1), of="interval", **options),
    "acf": ig.plot_acf,
    "calibration": ig.plot_calibration,
    "posterior": ig.plot_posterior,
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)


@pytest.mark.parametrize("plot", PLOTS.values(), ids=PLOTS)
def test_each_plot_draws_on_the_given_axes(fit, plot):
    ax = plt.subplots()[1]
    assert plot(fit, ax=ax) is ax
    assert ax.has_data()
    assert ax.get_title("left")
    assert len(plt.get_fignums()) == 1
    render(ax)


def test_the_lines_are_the_results(posterior):
    (line,) = ig.plot_volatility(posterior, annualize=False).lines
    np.testing.assert_allclose(line.get_ydata(), posterior.volatility().volatility)
    observed = ig.plot_acf(posterior, 7, of="radius").lines[0].get_ydata()
    np.testing.assert_allclose(observed, ig.intervals.acf(posterior.data, 7, "radius")[1:])


def test_the_drawn_boundary_is_where_the_second_moment_is_1(posterior):
    boundary = ig.plot_posterior(posterior).collections[-1].get_paths()[0].vertices
    k, mu, alpha = posterior.params.iloc[:3]
    for beta, gamma in boundary[::10]:
        process = posterior.model.process(k=k, mu=mu, alpha=alpha, beta=beta, gamma=gamma)
        assert process.moments().second_moment == pytest.approx(1, abs=1e-3)


def test_the_overview_takes_undated_days_and_any_title():
    case = CASES["110"]
    axes = ig.plot_overview(case.model.fit_mle(case.days(300)), title=r"$\bad{$ ticker")
    assert all(ax.has_data() for ax in axes.flat)
    render(axes[0, 0])


def test_loss_differences_end_at_the_mean_difference(prices):
    models = {"_$a^$": ig.IntGARCHModel(), "$b_$": ig.baselines.HAR()}
    result = ig.backtest(prices, models, start="2011", refit_every=None)
    ax = ig.plot_loss_differences(result, benchmark="$b_$")
    expected = result.compare(benchmark="$b_$").difference.iloc[0]
    assert ax.lines[0].get_ydata()[-1] / 252 == pytest.approx(expected)
    assert len(ax.get_legend().get_texts()) == 1
    render(ax)


@pytest.mark.filterwarnings("ignore:::arviz.*", "ignore::DeprecationWarning")
def test_arviz_plots_the_fit(prices):
    import pymc as pm

    fit = ig.IntGARCHModel().fit(prices["2011":], draws=200, random_seed=0, progressbar=False)
    with fit.pymc_model:
        pm.sample_posterior_predictive(fit.idata, extend_inferencedata=True, progressbar=False)
    az.plot_trace(fit.idata)
    az.plot_pair(fit.idata, var_names=["k", "beta", "gamma"])
    az.plot_energy(fit.idata)
    plot_predictive = getattr(az, "plot_ppc_dist", None) or az.plot_ppc
    plot_predictive(fit.idata, coords={"part": "radius"})
    assert len(plt.get_fignums()) == 4
