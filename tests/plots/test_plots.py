"""Every picture takes every kind of fit."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import az
from tests.plots.drawn import legend, render
from tests.reference import CASES

OF_A_FIT = [
    ig.plot_intervals,
    ig.plot_volatility,
    ig.plot_forecast,
    ig.plot_prices,
    ig.plot_acf,
    ig.plot_calibration,
    ig.plot_posterior,
    ig.plot_residuals,
    ig.plot_news_impact,
    ig.plot_risk,
]
CANDLE = {"open": "first", "high": "max", "low": "min", "close": "last"}


def thinned(prices):
    """Return prices that stand still at the last close on every fourth day."""
    table = prices[list(CANDLE)].copy()
    table.iloc[3::4] = np.nan
    return table.apply(lambda column: column.fillna(table["close"].ffill()))


KINDS = {
    "undated": lambda x: x["2017":].reset_index(drop=True),
    "monthly": lambda x: x.resample("ME").agg(CANDLE),
    "short": lambda x: x[-60:],
    "thin": lambda x: thinned(x["2017":]),
    "regressors": lambda x: ig.with_market(x["2017":], x),
}


@pytest.mark.filterwarnings("ignore::UserWarning")  # such series are warned of
@pytest.mark.parametrize("kind", KINDS)
def test_each_plot_draws_on_the_given_axes(kind, sp500):
    regressors = ("market_radius",) * (kind == "regressors")
    fit = ig.IntGARCHModel.candlestick(regressors=regressors).fit_mle(KINDS[kind](sp500))
    for plot, ax in zip(OF_A_FIT, plt.subplots(2, 5)[1].flat, strict=True):
        options = {"level": 0.05} if plot is ig.plot_risk else {}
        assert plot(fit, ax=ax, **options) is ax
        assert np.isfinite(ax.dataLim.bounds).all()
        assert ax.get_title("left")
        assert not any("nan" in label for label in legend(ax))
        words = " ".join([ax.get_title("left"), ax.get_xlabel(), ax.get_ylabel(), *legend(ax)])
        assert kind != "monthly" or "day" not in words.lower()
    assert len(plt.get_fignums()) == 1
    render(ax)


@pytest.mark.parametrize("plot", [*OF_A_FIT, ig.plot_prior, ig.plot_overview])
def test_a_model_in_place_of_a_fit_is_told_so(plot):
    with pytest.raises(TypeError, match="Fit the model first"):
        plot(ig.IntGARCHModel())
    assert not plt.get_fignums()


def test_the_overview_takes_undated_days_and_any_title():
    case = CASES["110"]
    axes = ig.plot_overview(case.model.fit_mle(case.days(300)), title=r"$\bad{$ ticker")
    assert all(ax.has_data() for ax in axes.flat)
    render(axes[0, 0])


@pytest.mark.filterwarnings("ignore:::arviz.*", "ignore::DeprecationWarning")
@pytest.mark.slow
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
