"""The demo's picture: a row for each fit, on shared scales."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from intgarch_bayes.plots import style
from intgarch_bayes.plots.acf import plot_acf
from intgarch_bayes.plots.calibration import plot_calibration
from intgarch_bayes.plots.forecast import plot_forecast
from intgarch_bayes.results.fit import Fit
from intgarch_bayes.results.forecast import Forecast


def side_by_side(
    title: str, fits: Mapping[str, Fit], forecasts: Mapping[str, Forecast], random_seed: Any
) -> Figure:
    """Draw each fit's forecast, coverage and ACF."""
    figure, axes = plt.subplots(
        len(fits), 3, figsize=(13, 6.8), layout="constrained", width_ratios=[1.3, 0.85, 1]
    )
    figure.suptitle(title)
    for (name, fit), row in zip(fits.items(), axes, strict=True):
        plot_forecast(forecasts[name], ax=row[0])
        plot_calibration(fit, ax=row[1])
        plot_acf(fit, random_seed=random_seed, ax=row[2])
        for ax in row:
            style.set_title(ax, f"{name.capitalize()}: {ax.get_title('left').lower()}")
    for column in axes.T:
        bottoms, tops = zip(*(ax.get_ylim() for ax in column), strict=True)
        plt.setp(column, ylim=(min(bottoms), max(tops)))
    return figure
