"""A fit on one page."""

import matplotlib.pyplot as plt
import numpy as np

from intgarch_bayes.arrays import Seed
from intgarch_bayes.plots import style
from intgarch_bayes.plots.acf import plot_acf
from intgarch_bayes.plots.arguments import as_forecast, check_fit
from intgarch_bayes.plots.calibration import plot_calibration
from intgarch_bayes.plots.factors import plot_factors
from intgarch_bayes.plots.forecast import plot_forecast
from intgarch_bayes.plots.intervals import plot_intervals
from intgarch_bayes.plots.posterior import plot_posterior
from intgarch_bayes.plots.residuals import plot_residuals
from intgarch_bayes.plots.volatility import plot_volatility
from intgarch_bayes.results.display.table import wrap
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.views import caption, needed_of_the_future

_PANELS = 6


def plot_overview(
    fit: Fit,
    forecast: Forecast | None = None,
    *,
    title: str | None = None,
    random_seed: Seed = None,
    ax: style.Panels | None = None,
) -> np.ndarray:
    """Draw the intervals, volatility, forecast, ACF, calibration and estimates.

    The estimates of a model with events or seasons are its factors. Events cannot be forecast
    without their coming dates, so if no ``forecast`` is given, the factors take its place. For a
    model of your own whose forecast needs ``future=``, the residuals do.

    Parameters
    ----------
    fit : Fit
    forecast : Forecast, optional
        By default, ten days.
    title : str, optional
        Shown as it is, above the description of the fit.
    random_seed : int or numpy.random.Generator, optional
    ax : array of six matplotlib.axes.Axes, optional

    Returns
    -------
    numpy.ndarray
        The six axes.
    """
    check_fit(fit)
    if forecast is not None or not needed_of_the_future(fit):
        forecast = as_forecast(fit if forecast is None else forecast, random_seed)
    if ax is None:
        figure, ax = plt.subplots(3, 2, figsize=(11.5, 11), layout="constrained")
        lines = [] if title is None else [title]
        figure.suptitle(style.literal("\n".join([*lines, wrap(caption(fit))])))
    axes = np.asarray(ax)
    if axes.size != _PANELS:
        raise ValueError(f"ax must hold {_PANELS} axes, not {axes.size}.")
    panels = axes.ravel()
    plot_intervals(fit, ax=panels[0])
    plot_volatility(fit, ax=panels[1])
    if forecast is not None:
        plot_forecast(forecast, ax=panels[2])
    elif fit.model.events:
        plot_factors(fit, ax=panels[2])
    else:
        plot_residuals(fit, ax=panels[2])
    plot_acf(fit, random_seed=random_seed, ax=panels[3])
    plot_calibration(fit, ax=panels[4])
    if forecast is not None and (fit.model.events or fit.model.seasons):
        plot_factors(fit, ax=panels[5])
    else:
        plot_posterior(fit, ax=panels[5])
    return axes
