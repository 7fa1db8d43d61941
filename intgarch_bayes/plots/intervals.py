"""Intervals over time."""

import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data import Needs
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.data.tables import from_arrow
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import refuse
from intgarch_bayes.results.fits.base import Fit

_FEW_DAYS = 150


def plot_intervals(data: pd.DataFrame | Fit, *, ax: Axes | None = None) -> Axes:
    """Draw each day's interval and its center.

    Parameters
    ----------
    data : pandas.DataFrame or Fit
        Prices, centers and radii, or a fit of either.
    ax : matplotlib.axes.Axes, optional
    """
    data = from_arrow(data)
    if isinstance(data, Fit):
        table = data.data
    elif isinstance(data, pd.DataFrame):
        table = as_sample(data, Needs(data.attrs.get("anchor", "range"))).rows.frame()
    else:
        raise refuse(data, "a table of prices or of intervals, or a fit")
    if table.empty:
        raise ValueError("An interval needs the prices of two days.")
    ax = style.canvas(ax, style.WIDE)
    center = table["center"]
    radius = table["radius"]
    width = 2.0 if len(table) <= _FEW_DAYS else 0.5
    ends = center - radius, center + radius
    ax.vlines(table.index, *ends, color=style.MODEL, alpha=0.6, linewidth=width, label="Interval")
    ax.plot(table.index, center, ".", color=style.DATA, markersize=2 * width, label="Center")
    style.log_return_axis(ax.yaxis)
    xlabel = style.time_axis(ax, table.index)
    return style.finish(ax, "Interval returns", xlabel, "Return", markerscale=2)
