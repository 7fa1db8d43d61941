"""The factors of events and seasons, and the marks of events in other pictures."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from intgarch_bayes.arrays import Mask
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.views import events_around, factor_intervals

_FACTORS = {
    "range_factor": ("Range factor", style.MODEL, "o", -0.14),
    "gap_factor": ("Gap factor", style.SECOND, "D", 0.14),
}
_FINE_TICKS = (0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.6, 1.8, 2)
_COARSE_TICKS = (0.001, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50, 100)
_EVENT_LOOKS = ((style.THIRD, "v"), ("#CC79A7", "s"), ("#E69F00", "D"), (style.DATA, "P"))
_LABELS_PER_INCH = 1.8
_FEW_EVENTS = 40


def plot_factors(fit: Fit, *, prob: float = 0.9, ax: Axes | None = None) -> Axes:
    """Draw the range factor and the gap factor of each kind of day, with their intervals.

    A range factor of 2 doubles the whole bar, and a gap factor of 2 doubles its move once more.
    A factor whose interval crosses 1 may have no effect.

    Parameters
    ----------
    fit : Fit
        Of a model with ``events`` or ``seasons``.
    prob : float
        The mass of a posterior's central credible intervals, or the level of a maximum-likelihood
        fit's confidence intervals, which come from its robust standard errors.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> fit = ig.IntGARCHModel.candlestick(seasons="weekday").fit_mle(ig.load_sp500().loc["2016":])
    >>> [label.get_text() for label in plot_factors(fit).get_xticklabels()]
    ['Mon', 'Tue', 'Wed', 'Thu', 'Fri']
    """
    check_fit(fit)
    table = factor_intervals(fit, prob)
    ax = style.canvas(ax, style.WIDE)
    kinds = table.index.unique("kind")
    places = np.arange(len(kinds))
    for name, (label, color, marker, shift) in _FACTORS.items():
        lower, middle, upper = table.loc[name].to_numpy().T
        ax.vlines(places + shift, lower, upper, color=color, linewidth=1.3)
        ax.plot(places + shift, middle, marker, color=color, markersize=4.5, label=label)
    ax.axhline(1, color=style.DATA, linewidth=0.8, linestyle=":", label="No effect")
    ax.set(yscale="log", xlim=(-0.6, len(kinds) - 0.4))
    low, high = ax.get_ylim()
    ax.yaxis.set_major_locator(
        FixedLocator(_FINE_TICKS if low > 0.45 and high < 2.2 else _COARSE_TICKS)
    )
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_locator(NullLocator())
    _name_kinds(ax, kinds)
    interval = "credible" if isinstance(fit, BayesianFit) else "confidence"
    title = f"Factors, with {100 * prob:g}% {interval} intervals"
    return style.finish(ax, title, "", f"Times an ordinary {period(fit.data.index)}")


def _name_kinds(ax: Axes, kinds: pd.Index) -> None:
    """Name every event and weekday, and as many times of day as there is room for."""
    room = _LABELS_PER_INCH * style.width_in_inches(ax)
    is_time = kinds.str.contains(":")
    every = int(np.ceil(len(kinds) / (2 * room)))
    named = np.flatnonzero(~is_time | ((is_time.cumsum() - 1) % every == 0))
    crowded = len(named) > room or sum(map(len, kinds[named])) > 6 * room
    ax.set_xticks(named, [style.literal(x) for x in kinds[named]], rotation=90 if crowded else 0)


def event_looks(marks: pd.DataFrame) -> Iterator[tuple[Mask, style.Look]]:
    """Yield the rows of each event that occurs among these marks, and how to draw them."""
    for (name, days), (color, marker) in zip(marks.items(), cycle(_EVENT_LOOKS)):
        if days.any():
            size = 4.5 if days.sum() <= _FEW_EVENTS else 2  # many would hide the rest
            look = {"color": color, "marker": marker, "markersize": size, "linestyle": "none"}
            # Matplotlib leaves a label out of the legend if it begins with an underscore.
            yield days.to_numpy(bool), look | {"label": style.literal(name).lstrip("_")}


def mark_around(ax: Axes, forecast: Forecast, history: int) -> None:
    """Mark events along the top of a forecast's picture, whose origin is at 0."""
    marks = events_around(forecast, history)
    places = np.arange(len(marks)) + 1 - history
    for row, (days, look) in enumerate(event_looks(marks)):
        heights = np.full(days.sum(), 0.98 - 0.035 * row)
        ax.plot(places[days], heights, transform=ax.get_xaxis_transform(), **look)
        for place in places[days]:
            ax.axvline(place, color=look["color"], linewidth=0.6, alpha=0.5, zorder=0.5)
