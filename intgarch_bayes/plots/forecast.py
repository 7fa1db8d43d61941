"""The forecast fan."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import as_forecast
from intgarch_bayes.plots.factors import mark_around
from intgarch_bayes.plots.fans import day_axis, draw_band, draw_fan, draw_line, mark_end
from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.views import days_before

_MASSES = (0.5, 0.9)
_TAILS = (0.5, 0.25, 0.05)


def plot_forecast(
    forecast: Forecast | Fit, *, of: str = "volatility", history: int = 30, ax: Axes | None = None
) -> Axes:
    """Draw the last observed days, and then the forecast with bands of 50% and 90% of its paths.

    The thick line of volatility is ``period_volatility`` of ``Forecast.summary``: that of the
    whole period up to each day. The thin line is each single day's ``annualized_volatility``. It is
    built on means, which a few wild paths pull above the dashed median.

    Parameters
    ----------
    forecast : Forecast or Fit
        A fit is forecast for ten days.
    of : {"volatility", "interval"}
        The annualized volatility, or the interval. Its bands reach from a quantile of the lower
        end to the opposite one of the upper end, such as ``lower_5%`` and ``upper_95%``.
    history : int
        How many observed days to show.
    ax : matplotlib.axes.Axes, optional
    """
    check_choice("of", of, ("volatility", "interval"))
    history = whole_number("history", history, 1)
    forecast = as_forecast(forecast)
    seen = days_before(forecast, history)
    ax = style.canvas(ax, style.WIDE)
    if of == "volatility":
        _draw_volatility(ax, seen, forecast)
    else:
        _draw_ends(ax, seen, forecast)
    mark_around(ax, forecast, len(seen))
    title = f"{of.capitalize()} forecast from {show_date(forecast.origin)}"
    ylabel = "Annualized volatility" if of == "volatility" else "Return"
    return style.finish(ax, title, day_axis(ax, seen.index, forecast), ylabel)


def _draw_volatility(ax: Axes, seen: pd.DataFrame, forecast: Forecast) -> None:
    yearly = np.sqrt(forecast.draws.attrs["days_per_year"] * seen["variance"].to_numpy())
    past = np.arange(1 - len(seen), 1)
    ax.plot(past, yearly, ".-", color=style.DATA, linewidth=1.2, markersize=3, label="Past")
    summary = forecast.summary()
    period = summary["period_volatility"].to_numpy()
    draw_line(ax, period, color=style.SECOND, linewidth=2.2, zorder=3, label="Whole period")
    mark_end(ax, period[-1], f"{period[-1]:.1%}", style.SECOND)
    daily = summary["annualized_volatility"].to_numpy()
    draw_line(ax, daily, color=style.MODEL, linewidth=1.2, label="Forecast by step")
    paths = forecast.draws["annualized_volatility"].to_numpy()
    median = np.median(paths, axis=0)
    draw_line(ax, median, color=style.MODEL, linewidth=1, linestyle="--", label="Median")
    draw_fan(ax, paths, _MASSES, "of paths")
    ax.set_ylim(bottom=0)
    style.percent_axis(ax)


def _draw_ends(ax: Axes, seen: pd.DataFrame, forecast: Forecast) -> None:
    ends = seen["center"] - seen["radius"], seen["center"] + seen["radius"]
    ax.vlines(np.arange(1 - len(seen), 1), *ends, color=style.DATA, label="Observed")
    lower = forecast.draws["lower"].to_numpy()
    upper = forecast.draws["upper"].to_numpy()
    for rank, tail in enumerate(_TAILS):
        edges = np.array([np.quantile(lower, tail, axis=0), np.quantile(upper, 1 - tail, axis=0)])
        label = f"{tail:.0%} of lows below, {tail:.0%} of highs above"
        draw_band(ax, edges, rank, label if rank else "Median low to median high")
    style.log_return_axis(ax.yaxis)
