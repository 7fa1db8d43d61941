"""Recent candles, and the fan of the prices that follow."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import as_forecast
from intgarch_bayes.plots.factors import mark_around
from intgarch_bayes.plots.fans import day_axis, draw_band, draw_line, mark_end
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast, band
from intgarch_bayes.results.views import knows_prices, prices_before

_MASSES = (0.5, 0.9, 0.98)


def plot_prices(forecast: Forecast | Fit, *, history: int = 40, ax: Axes | None = None) -> Axes:
    """Draw the last days as candles, and then the bands in which later closes should lie.

    The bands hold 50%, 90% and 98% of each day's closes. The lowest edge is the 1% value at risk.
    A model's events are marked along the top.

    Parameters
    ----------
    forecast : Forecast or Fit
        Of a model with ``anchor="close"`` that was given prices. A fit is forecast for ten days.
    history : int
        How many observed days to show. Where the prices have no open, a candle's body starts at
        the close before.
    ax : matplotlib.axes.Axes, optional
    """
    forecast = as_forecast(forecast)
    if not knows_prices(forecast):
        raise ValueError(
            'Prices can be drawn only for a fit to prices with anchor="close", as candlestick() '
            'and calibrated() have. plot_forecast(..., of="interval") draws any fit\'s returns.'
        )
    candles = prices_before(forecast, whole_number("history", history, 1))
    closes = forecast.paths()["close"].to_numpy()
    ax = style.canvas(ax, style.WIDE)
    _draw_candles(ax, candles)
    draw_line(ax, np.median(closes, axis=0), color=style.MODEL, label="Median")
    for rank, mass in enumerate(_MASSES):
        edges = band(forecast, closes, (1 - mass) / 2)
        draw_band(ax, edges, rank, f"{mass:.0%} of closes")
    mark_around(ax, forecast, len(candles))
    last = candles["close"].iloc[-1]
    decimals = max(3 - int(np.floor(np.log10(last))), 0)
    for price in edges[:, -1]:
        mark_end(ax, price, f"{price:,.{decimals}f}\n{price / last - 1:+.1%}", style.MODEL)
    ax.ticklabel_format(axis="y", style="plain", useOffset=False)
    title = f"Price forecast from {last:,.{decimals}f} on {show_date(forecast.origin)}"
    return style.finish(ax, title, day_axis(ax, candles.index, forecast), "Price")


def _draw_candles(ax: Axes, candles: pd.DataFrame) -> None:
    days = np.arange(1 - len(candles), 1)
    body = candles["close"] - candles["open"]
    ax.vlines(days, candles["low"], candles["high"], color=style.DATA, linewidth=0.8, zorder=1)
    ax.use_sticky_edges = False  # or the axis would end at the lowest body
    faces = np.where(body < 0, style.DATA, "white").tolist()
    ax.bar(days, body, 0.65, candles["open"], color=faces, edgecolor=style.DATA, linewidth=0.7)
