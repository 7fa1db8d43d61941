"""What the pictures share."""

import io
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
MODEL = "#0072B2"
SECOND = "#D55E00"
THIRD = "#009E73"
DATA = "#444444"
FAINT = "#ABABAB"

WIDE = (8.0, 3.6)
SQUARE = (5.0, 4.0)

# Keyword arguments for Matplotlib, which differ in type.
Look: TypeAlias = dict[str, Any]
# A user's axes for a picture with several panels.
Panels: TypeAlias = Sequence[Axes] | np.ndarray


def tint(color: str, strength: float) -> str:
    """Mix a color with white. Unlike transparent bands, tinted ones look as in their legend."""
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(color))
    return to_hex((red, green, blue))


def canvas(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the given axes, or those of a new figure."""
    if not isinstance(ax, Axes | None):
        raise TypeError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def png_without_screen(draw: Callable[[], object]) -> bytes:
    """Render the figure that ``draw`` makes. This is for the command, as it sets the back end."""
    plt.switch_backend("Agg")
    draw()
    figure = plt.gcf()
    content = _png(figure, dpi=130)
    plt.close(figure)
    return content


def png_of_axes(draw: Callable[..., object], size: tuple[float, float]) -> bytes:
    """Render what ``draw(ax=...)`` draws, without touching the user's figures or back end."""
    figure = Figure(size, layout="constrained")
    draw(ax=figure.subplots())
    return _png(figure, dpi=180)


def _png(figure: Figure, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=dpi)
    return file.getvalue()


def width_in_inches(ax: Axes) -> float:
    return ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi


def literal(text: object) -> str:
    """Keep a user's text from being read as mathematics."""
    return str(text).replace("$", r"\$")


def finish(ax: Axes, title: str, xlabel: str = "", ylabel: str = "", **legend: Any) -> Axes:
    """Label the axes. The legend goes between them and the title, where it covers no data."""
    rows = 0
    labels = legend.get("labels", ax.get_legend_handles_labels()[1])
    if labels:
        rows = _legend_rows(ax, labels)
        legend |= {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderaxespad": 0.2}
        legend |= {"borderpad": 0, "columnspacing": 1.2, "handlelength": 1.4, "handletextpad": 0.5}
        columns = math.ceil(len(labels) / rows)
        ax.legend(ncols=columns, frameon=False, fontsize="small", labelspacing=0.3, **legend)
    pad = 6 + 1.15 * plt.rcParams["font.size"] * rows
    ax.set_title(title, loc="left", fontsize="medium", fontweight="bold", pad=pad)
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    ax.grid(axis="y", color="black", alpha=0.08, linewidth=0.6)
    return ax


def _legend_rows(ax: Axes, labels: list[str]) -> int:
    """Return the fewest rows in which the labels fit above the axes, judged by their letters."""
    room = width_in_inches(ax) * 175 / plt.rcParams["font.size"]
    for rows in range(1, len(labels)):
        columns = (labels[first : first + rows] for first in range(0, len(labels), rows))
        if sum(max(map(len, column)) + 6 for column in columns) <= room:
            return rows
    return len(labels)


def percent_axis(ax: Axes, which: str = "y") -> None:
    """Show shares as percentages."""
    for name in which:
        getattr(ax, f"{name}axis").set_major_formatter(_percent)


def log_return_axis(axis: Axis) -> None:
    """Mark an axis of log returns in true percentages: log(0.5) reads as -50%."""
    axis.set_major_locator(_RoundReturns())
    axis.set_major_formatter(lambda value, position: _percent(np.expm1(value), position))


class _RoundReturns(AutoLocator):
    def tick_values(self, vmin: float, vmax: float) -> list[float]:
        returns = super().tick_values(np.expm1(vmin), np.expm1(vmax))
        return [np.log1p(x) for x in returns if x > -1]


def _percent(value: float, _: object) -> str:
    return f"{round(100 * value, 8) + 0:g}%".replace("-", "\N{MINUS SIGN}")


def time_values(dates: pd.Index) -> pd.Index:
    """Return an index as something that Matplotlib can put on an axis of time."""
    if isinstance(dates, pd.PeriodIndex):
        return dates.to_timestamp()
    return dates if pd.api.types.is_numeric_dtype(dates) else pd.DatetimeIndex(dates)


class _InsideLocator(mdates.AutoDateLocator):
    """Leaves the margin bare, where a tick of the next year would be read as the chart's year."""

    def __call__(self) -> list[float]:
        last = self.axis.get_data_interval()[1]  # type: ignore[union-attr]
        return [tick for tick in super().__call__() if tick <= last]


def time_axis(ax: Axes, dates: pd.Index) -> str:
    """Tick the dates concisely, and return the label that the axis needs."""
    ax.margins(x=0.01)
    if not isinstance(dates, pd.DatetimeIndex):
        return "Day"
    years = dates[-1] - dates[0] > pd.Timedelta(days=730)
    locator = (mdates.AutoDateLocator if years else _InsideLocator)(minticks=3, maxticks=8)
    ax.xaxis.set_major_locator(locator)
    # Matplotlib's own note of the year names the last tick's, which may lie beyond the data.
    ax.xaxis.set_major_formatter(mdates.ConciseDateFormatter(locator, show_offset=False))
    if years:
        return ""
    return " to ".join(f"{day.day} {day:%b %Y}" for day in dates[[0, -1]])
