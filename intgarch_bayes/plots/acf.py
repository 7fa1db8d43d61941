"""The observed ACF against its two bands."""

import warnings
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from intgarch_bayes.plots import style
from intgarch_bayes.results.bayesian import BayesianFit
from intgarch_bayes.results.fit import Fit


def plot_acf(
    fit: Fit,
    max_lag: int = 20,
    *,
    of: str = "interval",
    prob: float = 0.9,
    random_seed: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the observed ACF, the band that it should lie in, and the theoretical ACF.

    Parameters
    ----------
    fit : Fit
    max_lag, of, prob, random_seed
        As for :meth:`Fit.acf`.
    ax : matplotlib.axes.Axes, optional
    """
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # the legend says it
        table = fit.acf(max_lag, of=of, prob=prob, random_seed=random_seed).iloc[1:]
    ax, share = style.canvas(ax, style.SQUARE), table.attrs["stationary_share"]
    ax.plot(table["sample"], "o", color=style.DATA, markersize=4, zorder=3, label="Observed")
    band = table["predictive_lower"], table["predictive_upper"]
    label = f"Replicated series, {prob:.0%} band"
    ax.fill_between(table.index, *band, color=style.MODEL, alpha=0.25, linewidth=0, label=label)
    if share == 0:
        ax.plot([], [], " ", label="No theoretical ACF: not stationary")
    else:
        label = "Theoretical" + f", {prob:.0%} credible band" * isinstance(fit, BayesianFit)
        label += f" ({share:.0%} of draws)" if share < 1 else ""
        ax.plot(table["theoretical"], color=style.SECOND, linewidth=1.2, label=label)
        band = table["theoretical_lower"], table["theoretical_upper"]
        ax.fill_between(table.index, *band, color=style.SECOND, alpha=0.25, linewidth=0)
    ax.axhline(0, color=style.DATA, linewidth=0.5)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    style.leave_headroom(ax, 0.3)
    name = {"interval": "intervals", "center": "centers", "radius": "radii"}[of]
    return style.finish(ax, f"Autocorrelation of {name}", "Lag")
