"""What the pictures of a forecast share: its bands, and an axis of trading days."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from intgarch_bayes.arrays import Array, Matrix, Vector
from intgarch_bayes.plots import style
from intgarch_bayes.results.fits.in_sample import band_edges
from intgarch_bayes.results.forecasts.forecast import Forecast


def _by_step(values: Array) -> tuple[Vector, Array]:
    """Return the x of values whose last axis is the step. A single step is given some width."""
    if values.shape[-1] == 1:
        return np.array([0.6, 1.4]), values[..., [0, 0]]
    return np.arange(1.0, values.shape[-1] + 1), values


def draw_line(ax: Axes, values: Vector, **look: Any) -> None:
    """Draw one value for each step."""
    ax.plot(*_by_step(values), **look)


def draw_band(ax: Axes, edges: Matrix, rank: int, label: str) -> None:
    """Fill between two rows of values by step. A higher rank is paler, and lies behind."""
    steps, edges = _by_step(edges)
    shade = style.tint(style.MODEL, 0.5 * 0.52**rank)
    ax.fill_between(steps, *edges, color=shade, linewidth=0, zorder=-rank, label=label)


def draw_fan(ax: Axes, values: Matrix, masses: tuple[float, ...], name: str) -> None:
    """Draw central bands of values by path and step. The masses ascend."""
    for rank, mass in enumerate(masses):
        draw_band(ax, np.quantile(values, band_edges(mass), axis=0), rank, f"{mass:.0%} {name}")


def day_axis(ax: Axes, seen: pd.Index, forecast: Forecast) -> str:
    """Name the days on an axis where the origin is 0, and return the label that it needs.

    Days are evenly spaced, so that weekends leave no gaps.
    """
    days = seen.append(pd.Index(forecast.draws["target"].to_numpy()))
    names = days.astype(str)
    label = "Day"
    if isinstance(days, pd.DatetimeIndex):
        within_days = days.normalize().has_duplicates
        names = days.strftime("%d %b\n%H:%M" if within_days else "%d %b\n%Y")
        label = ""
    by_place = dict(enumerate(names, start=1 - len(seen)))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: by_place.get(round(x), "")))
    ax.set_xlim(0.4 - len(seen), len(days) - len(seen) + 0.5)
    ax.axvline(0.5, color=style.DATA, linewidth=0.6, linestyle=":")
    return label


def mark_end(ax: Axes, value: float, text: str, color: str) -> None:
    """Write a value beside the right edge."""
    place: style.Look = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    ax.annotate(text, (1, value), (3, 0), va="center", color=color, fontsize="small", **place)
