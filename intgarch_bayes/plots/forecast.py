"""The forecast fan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.plots import style
from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.results.days import band_edges
from intgarch_bayes.results.forecast import Forecast
from intgarch_bayes.results.views import days_before

_BANDS = {0.9: 0.18, 0.5: 0.35}  # mass and opacity


def plot_forecast(
    forecast: Forecast, *, of: str = "volatility", history: int = 30, ax: Axes | None = None
) -> Axes:
    """Draw the forecast's median and its 50% and 90% bands, after the last observed days.

    Parameters
    ----------
    forecast : Forecast
    of : {"volatility", "interval"}
        The annualized volatility, or the two ends of the interval.
    history : int
        How many observed days to show.
    ax : matplotlib.axes.Axes, optional
    """
    check_choice("of", of, ("volatility", "interval"))
    seen, draws = days_before(forecast, whole_number("history", history, 1)), forecast.draws
    ax, past = style.canvas(ax, style.WIDE), np.arange(1 - len(seen), 1)
    if of == "volatility":
        yearly = np.sqrt(draws.attrs["days_per_year"] * seen["variance"].to_numpy())
        ax.plot(past, yearly, color=style.DATA, linewidth=1.2, label="Fitted")
        _fan(ax, draws["annualized_volatility"].to_numpy(), style.MODEL, "Median", legend=True)
        ax.set_ylim(bottom=0)
    else:
        center, radius = seen["center"], seen["radius"]
        ax.vlines(past, center - radius, center + radius, color=style.DATA, label="Observed")
        _fan(ax, draws["lower"].to_numpy(), style.SECOND, "Lower end", legend=False)
        _fan(ax, draws["upper"].to_numpy(), style.MODEL, "Upper end", legend=True)
    ax.axvline(0.5, color=style.DATA, linewidth=0.5, linestyle=":")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.margins(x=0.01)
    style.percent_axis(ax)
    style.leave_headroom(ax, 0.2)
    xlabel = f"Trading days after {show_date(forecast.origin)}"
    ylabel = "Annualized" if of == "volatility" else "Log return"
    return style.finish(ax, f"{of.capitalize()} forecast", xlabel, ylabel)


def _fan(ax: Axes, values: np.ndarray, color: str, name: str, *, legend: bool) -> None:
    steps = np.arange(1.0, values.shape[1] + 1)
    if len(steps) == 1:  # a single step has no width of its own
        steps, values = np.array([0.7, 1.3]), values[:, [0, 0]]
    ax.plot(steps, np.median(values, axis=0), color=color, label=name)
    for mass, opacity in reversed(_BANDS.items()):
        edges, label = (
            np.quantile(values, band_edges(mass), axis=0),
            f"{mass:.0%}" if legend else None,
        )
        ax.fill_between(steps, *edges, color=color, alpha=opacity, linewidth=0, label=label)
