"""How often predictive intervals cover."""

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.results.diagnostics.checks import coverage
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit


def plot_calibration(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw the share of days inside each central one-step interval, against its nominal level.

    A curve above the diagonal means intervals that are too wide.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    residuals = fit.residuals().dropna(subset="radius_pit")  # a day without a move has no errors
    levels = np.linspace(0, 1, 101)
    ax = style.canvas(ax, style.SQUARE)
    for part, color, dashes in (("radius", style.MODEL, "-"), ("center", style.SECOND, "--")):
        seen = [coverage(residuals[f"{part}_pit"].to_numpy(), level) for level in levels]
        ax.plot(levels, seen, dashes, color=color, label=part.capitalize(), clip_on=False)
    chance = 1.96 * np.sqrt(levels * (1 - levels) / len(residuals))
    band = (levels - chance, levels + chance)
    label = "95% range if the model is right"
    ax.fill_between(levels, *band, color=style.DATA, alpha=0.25, linewidth=0, label=label)
    ax.set(xlim=(0, 1), ylim=(0, 1))
    style.percent_axis(ax, "xy")
    days = f"{period(fit.data.index).capitalize()}s"
    xlabel = f"{days} that the interval should hold"
    return style.finish(ax, "Interval coverage", xlabel, f"{days} that it held")
