"""A portfolio's simulated gains, for its report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter

from intgarch_bayes.arrays import Vector
from intgarch_bayes.plots import style

_BINS = 80


def draw_outcomes(
    gains: Vector, bound: float, shortfall: float, title: str, unit: str, *, ax: Axes
) -> Axes:
    """Draw a histogram of gains by path, with the two measures of risk as lines."""
    # A few wild paths would squeeze the rest, so the outermost bars hold all that lies beyond.
    low = min(np.quantile(gains, 0.001), -1.1 * shortfall)
    high = np.quantile(gains, 0.999)
    counts, edges = np.histogram(gains.clip(low, high), _BINS)
    ax.stairs(counts / len(gains), edges, fill=True, color=style.tint(style.MODEL, 0.35))
    ax.axvline(-bound, color=style.MODEL, label="Value at risk")
    ax.axvline(-shortfall, color=style.SECOND, linestyle="--", label="Expected shortfall")
    style.percent_axis(ax, "y" if unit == "money" else "xy")
    if unit == "money" and high - low > 1000:
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    ax.locator_params(nbins=6)
    return style.finish(ax, title, "Gain, or loss if negative", "Share of paths")
