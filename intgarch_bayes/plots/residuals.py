"""How surprising each day was."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit

_TAIL = 0.005
_MEAN_DAYS = 60
_RAREST = 1e-15  # nearer to 1 than this, a probability is lost to rounding


def plot_residuals(fit: Fit, *, of: str = "radius", ax: Axes | None = None) -> Axes:
    """Draw how far each day lay from its forecast, in standard deviations of a normal law.

    These are the normal quantiles of the PIT values in ``Fit.residuals``. If the model is
    right, they scatter evenly about 0 at all times, and 1% lie outside the band. The most extreme
    day is named. Days without a move are left out.

    Parameters
    ----------
    fit : Fit
    of : {"radius", "center"}
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    check_choice("of", of, PARTS)
    scores = special.ndtri(fit.residuals()[f"{of}_pit"].dropna().clip(_RAREST, 1 - _RAREST))
    ax = style.canvas(ax, style.WIDE)
    edge = -special.ndtri(_TAIL)
    label = f"{1 - 2 * _TAIL:.0%} should lie in this band"
    ax.axhspan(-edge, edge, color=style.tint(style.MODEL, 0.12), linewidth=0, zorder=0, label=label)
    outside = scores.abs() > edge
    unit = period(fit.data.index)
    count = f"Outside: {outside.sum():,} of {len(scores):,} {unit}s ({outside.mean():.1%})"
    for days, size, color, label in [
        (scores[~outside], 5, style.tint(style.DATA, 0.6), ""),
        (scores[outside], 14, style.SECOND, count),
    ]:
        ax.scatter(days.index, days, size, color, linewidth=0, label=label)
    ax.axhline(0, color=style.DATA, linewidth=0.5)
    if len(scores) > 2 * _MEAN_DAYS:
        mean = scores.rolling(_MEAN_DAYS, center=True).mean()
        ax.plot(mean, color=style.MODEL, label=f"Mean of {_MEAN_DAYS} {unit}s")
    _name_worst_day(ax, scores)
    xlabel = style.time_axis(ax, scores.index)
    return style.finish(ax, f"Residuals of the {of}", xlabel, "Standard deviations")


def _name_worst_day(ax: Axes, scores: pd.Series) -> None:
    worst = int(np.argmax(scores.abs()))
    day = scores.index[worst]
    is_late = worst > len(scores) / 2
    ax.annotate(
        show_date(day),
        (day, scores.iloc[worst]),
        (-5 if is_late else 5, 0),
        textcoords="offset points",
        ha="right" if is_late else "left",
        va="center",
        fontsize="small",
    )
