"""What the pictures share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
MODEL, SECOND, DATA = "#0072B2", "#D55E00", "#444444"
WIDE, SQUARE = (8.0, 3.4), (5.0, 4.0)


def canvas(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the given axes, or those of a new figure."""
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def save_without_screen(draw: Callable[[], Figure], path: Path) -> None:
    """Save the figure that ``draw`` returns. This is for the command, as it sets the back end."""
    plt.switch_backend("Agg")
    figure = draw()
    figure.savefig(path, dpi=130)
    plt.close(figure)


def literal(text: Any) -> str:
    """Keep a user's text from being read as mathematics."""
    return str(text).replace("$", r"\$")


def set_title(ax: Axes, title: str) -> None:
    """Put a title above the left edge."""
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")


def finish(ax: Axes, title: str, xlabel: str = "", ylabel: str = "", **legend: Any) -> Axes:
    """Label the axes, and add a legend if anything has a label."""
    set_title(ax, title)
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    if "handles" in legend or ax.get_legend_handles_labels()[0]:
        ax.legend(**({"frameon": False, "fontsize": "small", "loc": "upper left"} | legend))
    return ax


def leave_headroom(ax: Axes, share: float) -> None:
    """Raise the top of the axes, so that a legend covers no data."""
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + share * (top - bottom))


def percent_axis(ax: Axes) -> None:
    """Show decimal returns as percentages."""
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def time_axis(ax: Axes, dates: pd.Index) -> str:
    """Tick the dates concisely, and return the label that the axis needs."""
    ax.margins(x=0.01)
    if not isinstance(dates, pd.DatetimeIndex):
        return "Day"
    locator = mdates.AutoDateLocator(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator))
    return ""
