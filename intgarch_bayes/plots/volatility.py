"""The volatility path."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from intgarch_bayes.data.dates.calendar import days_per_year
from intgarch_bayes.data.tables import from_arrow
from intgarch_bayes.errors import warn
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.plots.factors import event_looks
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.views import events_of, level_of, log_ranges

# The share of the picture's height that a band needs to be seen: on few days, and on more.
_THINNEST_OF_FEW = 0.012
_THINNEST_OF_MANY = 0.06
_FEW_DAYS = 150
# Realized volatility that is this many times off the model's is in other units.
_OTHER_UNITS = 5


def plot_volatility(
    fit: Fit,
    *,
    prob: float = 0.9,
    annualize: bool = True,
    realized: pd.Series | pd.DataFrame | None = None,
    history: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each day's volatility, as known the day before, over a measure of what it then was.

    The days of a model's events are marked on its line. A level, from ``scaled_by`` or a model of
    your own, gets a second line: what it alone would give, with all else at its average.

    Parameters
    ----------
    fit : Fit
    prob : float
        The mass of a Bayesian fit's credible band. Where the band is too thin to be seen, the
        legend gives its width instead.
    annualize : bool
        Scale by the root of 252 days, or of 365 for data with a seven-day week.
    realized : pandas.Series or pandas.DataFrame, optional
        Daily realized *variances* by date, as from ``realized_variance``, or a table with such
        a column ``rv``. By default, Parkinson's estimate from each day's high and low is shown.
        It leaves out the night, and so tends to lie below the model's line.
    history : int, optional
        Show only so many last days.
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    path = fit.volatility(prob)
    unit = period(fit.data.index)
    if realized is None:
        seen = log_ranges(fit) / np.sqrt(4 * np.log(2))
        name = f"From the {unit}'s range"
    else:
        seen = _realized(realized, path["volatility"])
        name = "Realized"
    if annualize:
        year = np.sqrt(days_per_year(path.index))
        path = year * path
        seen = year * seen
    days = len(path) if history is None else whole_number("history", history, 1)
    shown = path.iloc[-days:]

    ax = style.canvas(ax, style.WIDE)
    size = 9 if len(shown) <= _FEW_DAYS else 3
    ax.scatter(shown.index, seen.iloc[-days:], size, style.FAINT, linewidth=0, label=name)
    (line,) = ax.plot(shown["volatility"], color=style.MODEL, linewidth=0.9, label="Model")
    level = level_of(fit)
    if level is not None:
        alone = level * (path["volatility"] / level).mean()
        label = "From the level alone"
        ax.plot(alone.iloc[-days:], color=style.SECOND, linewidth=0.7, label=label)
    ax.set_ylim(bottom=0)
    if "volatility_lower" in shown:
        _draw_band(ax, shown, line, prob)
    for rows, look in event_looks(events_of(fit).iloc[-days:]):
        ax.plot(shown["volatility"][rows], **look)
    style.percent_axis(ax)
    ylabel = "Annualized volatility" if annualize else f"Volatility of one {unit}"
    return style.finish(ax, "Volatility", style.time_axis(ax, shown.index), ylabel, markerscale=2)


def _draw_band(ax: Axes, path: pd.DataFrame, line: Line2D, prob: float) -> None:
    """Draw the credible band or, if it could not be seen, give its width in the line's label."""
    lower = path["volatility_lower"]
    upper = path["volatility_upper"]
    band = f"{prob:.0%} credible band"
    thinnest = _THINNEST_OF_FEW if len(path) <= _FEW_DAYS else _THINNEST_OF_MANY
    if (upper - lower).median() > thinnest * ax.get_ylim()[1]:
        color = style.tint(style.MODEL, 0.35)
        ax.fill_between(path.index, lower, upper, color=color, lw=0, zorder=0, label=band)
    else:
        width = ((upper - lower) / path["volatility"]).median() / 2
        line.set_label(f"Model (its {band}, ±{width:.0%} of its height, is too thin to draw)")


def _realized(given: pd.Series | pd.DataFrame, model: pd.Series) -> pd.Series:
    """Return the root of a user's variances, on the model's days."""
    given = from_arrow(given)
    if isinstance(given, pd.DataFrame):
        given = given.rename(columns=lambda name: str(name).lower()).get("rv")
    if not isinstance(given, pd.Series) or not pd.api.types.is_numeric_dtype(given):
        raise ValueError("realized must be a Series of variances, or a table with a column 'rv'.")
    if isinstance(given.index, pd.DatetimeIndex):
        given = given.tz_localize(None)
    if given.index.has_duplicates or (given < 0).any():
        raise ValueError("realized must hold one variance for each date, and none below 0.")
    seen = given.astype(float).reindex(model.index) ** 0.5
    if not (seen > 0).any():
        raise ValueError("realized has no value on any of the fit's days. Index it by date.")
    ratio = (seen / model)[seen > 0].median()
    if not 1 / _OTHER_UNITS < ratio < _OTHER_UNITS:
        warn(
            f"The root of realized is {ratio:.3g} times the model's volatility. It should hold "
            "daily variances of decimal log returns, such as 0.0001 for a volatility of 1%.",
            topic="Units",
            moves_today=False,
        )
    return seen
