"""The demo's picture: prices and volatility side by side, above the record of risk."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from intgarch_bayes.evaluation.result import Backtest
from intgarch_bayes.plots.forecast import plot_forecast
from intgarch_bayes.plots.prices import plot_prices
from intgarch_bayes.plots.risk import plot_risk
from intgarch_bayes.results.forecasts.forecast import Forecast


def side_by_side(title: str, forecast: Forecast, record: Backtest) -> Figure:
    """Draw a forecast's prices and volatility, and a backtest's value at risk."""
    figure = plt.figure(figsize=(10.5, 7), layout="constrained")
    figure.suptitle(title, fontsize="x-large")
    grid = figure.add_gridspec(2)
    above = figure.add_subfigure(grid[0])
    below = figure.add_subfigure(grid[1])
    left, right = above.subplots(1, 2)
    plot_prices(forecast, history=30, ax=left)
    plot_forecast(forecast, history=30, ax=right)
    plot_risk(record, ax=below.subplots())
    return figure
