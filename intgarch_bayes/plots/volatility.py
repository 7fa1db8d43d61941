"""The volatility path."""

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.data.calendar import days_per_year
from intgarch_bayes.plots import style
from intgarch_bayes.results.fit import Fit


def plot_volatility(
    fit: Fit, *, prob: float = 0.9, annualize: bool = True, ax: Axes | None = None
) -> Axes:
    """Draw each day's volatility, as known the day before.

    Parameters
    ----------
    fit : Fit
    prob : float
        The mass of a Bayesian fit's credible band.
    annualize : bool
        Scale by the root of 252 days, or of 365 for data with a seven-day week.
    ax : matplotlib.axes.Axes, optional
    """
    path = fit.volatility(prob)
    path *= np.sqrt(days_per_year(path.index)) if annualize else 1
    ax = style.canvas(ax, style.WIDE)
    if "volatility_lower" in path:
        band, label = (
            (path["volatility_lower"], path["volatility_upper"]),
            f"{prob:.0%} credible band",
        )
        ax.plot(path["volatility"], color=style.MODEL, linewidth=0.6, label="Posterior mean")
        ax.fill_between(path.index, *band, color=style.SECOND, alpha=0.5, linewidth=0, label=label)
    else:
        ax.plot(path["volatility"], color=style.MODEL, linewidth=0.6)
    ax.set_ylim(bottom=0)
    style.percent_axis(ax)
    style.leave_headroom(ax, 0.12)
    ylabel = "Annualized" if annualize else "Daily"
    return style.finish(ax, "Volatility", style.time_axis(ax, path.index), ylabel, ncols=2)
