"""Intervals over time."""

import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data import Needs
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.plots import style
from intgarch_bayes.results.fit import Fit

_FEW_DAYS = 150


def plot_intervals(data: pd.DataFrame | Fit, *, ax: Axes | None = None) -> Axes:
    """Draw each day's interval and its center.

    Parameters
    ----------
    data : pandas.DataFrame or Fit
        Prices, centers and radii, or a fit of either.
    ax : matplotlib.axes.Axes, optional
    """
    table = data.data if isinstance(data, Fit) else data
    sample = as_sample(table, Needs(getattr(table, "attrs", {}).get("anchor", "range")))
    ax, (center, radius) = style.canvas(ax, style.WIDE), sample.returns.T
    width = 2.0 if len(sample) <= _FEW_DAYS else 0.5
    ends = center - radius, center + radius
    ax.vlines(sample.dates, *ends, color=style.MODEL, alpha=0.6, linewidth=width, label="Interval")
    ax.plot(sample.dates, center, ".", color=style.DATA, markersize=2 * width, label="Center")
    style.percent_axis(ax)
    style.leave_headroom(ax, 0.1)
    xlabel = style.time_axis(ax, sample.dates)
    return style.finish(ax, "Interval returns", xlabel, "Log return", ncols=2, markerscale=2)
