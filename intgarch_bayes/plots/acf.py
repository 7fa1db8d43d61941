"""The observed ACF against its two bands."""

import warnings

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from intgarch_bayes.arrays import Seed
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit


def plot_acf(
    fit: Fit,
    max_lag: int = 20,
    *,
    of: str = "interval",
    prob: float = 0.9,
    random_seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed ACF, the band that it should lie in, and the theoretical ACF.

    Parameters
    ----------
    fit : Fit
    max_lag, of, prob, random_seed
        As for ``Fit.acf``.
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the legend says it
        table = fit.acf(max_lag, of=of, prob=prob, random_seed=random_seed).iloc[1:]
    ax = style.canvas(ax, style.SQUARE)
    ax.plot(table["sample"], "o", color=style.DATA, markersize=4, zorder=3, label="Observed")
    ax.fill_between(
        table.index,
        table["predictive_lower"],
        table["predictive_upper"],
        color=style.tint(style.MODEL, 0.25),
        linewidth=0,
        zorder=0,
        label=f"{prob:.0%} of simulated series",
    )
    _draw_theory(ax, fit, table, prob)
    ax.axhline(0, color=style.DATA, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    name = {"interval": "intervals", "center": "centers", "radius": "radii"}[of]
    xlabel = f"{period(fit.data.index).capitalize()}s apart"
    return style.finish(ax, f"Autocorrelation of {name}", xlabel, "Correlation")


def _draw_theory(ax: Axes, fit: Fit, table: pd.DataFrame, prob: float) -> None:
    share = table.attrs["stationary_share"]
    if table["theoretical"].isna().all():
        if fit.model.regressors:
            reason = "regressors"
        else:
            reason = "the days are not alike" if share else "not stationary"
        ax.plot([], [], " ", label=f"No theoretical ACF: {reason}")
        return
    label = "Theoretical ACF" if share == 1 else f"Theoretical ACF ({share:.0%} of draws)"
    ax.plot(table["theoretical"], color=style.SECOND, linewidth=1.2, label=label)
    if isinstance(fit, BayesianFit):  # as lines, since two filled bands would blend
        edges = table[["theoretical_lower", "theoretical_upper"]]
        lines = ax.plot(edges, "--", color=style.SECOND, linewidth=0.8)
        lines[0].set_label(f"Its {prob:.0%} credible band")
