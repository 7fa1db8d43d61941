"""How each kind of day moves the volatility of the day after."""

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.views import has_effects, next_day, volatility_after

# The share of the return that is made overnight, and the two wicks together, in usual ranges.
_KINDS = {
    "Wide swings": (0, 1.0, style.SECOND, "-"),
    "A straight run": (0, 0.0, style.MODEL, "--"),
    "A gap, then quiet": (1, 0.5, style.THIRD, "-."),
}


def plot_news_impact(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Draw the volatility that would follow the next day, by that day's return and its shape.

    A straight run opens at the last close, and goes to its own close without turning back. Wide
    swings do the same, but pass both ends by half of the range that is expected of the day. A gap
    makes the whole return overnight, and then trades within half of that range.

    Both days are ordinary ones, without the factors of events, seasons, a level or your own model.
    Regressors and a varying mu keep their last values. The published model knows no closes, so its
    last day is taken to have had the expected range, and to have closed in the middle of it.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    volatility, radius = next_day(fit)
    # A published interval's radius is the sum of two days' half ranges.
    before = radius / 2 if fit.model.anchor == "range" else 0.0
    close = np.linspace(-3, 3, 61) * volatility
    year = np.sqrt(days_per_year(fit.data.index))
    ax = style.canvas(ax, style.WIDE)
    for label, (overnight, wicks, color, dashes) in _KINDS.items():
        opens = overnight * close
        half_range = abs(close - opens) / 2 + wicks * (radius - before)
        day = {"open": opens, "close": close, "center": (opens + close) / 2}
        after = volatility_after(fit, day | {"radius": half_range + before})
        ax.plot(close, year * after, dashes, color=color, label=label)
    ax.axhline(
        year * volatility,
        color=style.DATA,
        linewidth=0.8,
        ls=":",
        label="Volatility before the move",
    )
    ax.margins(x=0)
    style.percent_axis(ax)
    style.log_return_axis(ax.xaxis)
    unit = period(fit.data.index)
    kind = "ordinary " if has_effects(fit) else ""
    title = f"How one {kind}{unit} moves the next {unit}'s volatility"
    xlabel = f"The {unit}'s return, from close to close"
    return style.finish(ax, title, xlabel, "Annualized volatility")
