"""The posterior against the MLE, with the stationarity boundary."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit
from intgarch_bayes.results.fits.mle import MLEFit
from intgarch_bayes.results.views import parameter_draws, second_moment_at, stationarity_draws

_DRAWS = 2000
_GRID = 30
_MEASURES = {"persistence": "Persistence, E(x)", "second_moment": "Second moment, E(x²)"}
_OUTSIDE: style.Look = {"color": style.tint(style.DATA, 0.13), "linewidth": 0, "zorder": 0}


def plot_posterior(
    fit: Fit, x: str = "beta[1]", y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw two quantities' posterior and MLE, and the boundary of stationarity where it is a line.

    Whether a draw is stationary depends on all its parameters. So a posterior has a boundary only
    on an axis of ``second_moment`` or ``persistence``, where it lies at 1. Between two parameters,
    the draws that are not weakly stationary have their own color. A maximum-likelihood fit has
    one value of the other parameters, and its boundary is drawn at those.

    Parameters
    ----------
    fit : Fit
    x, y : str
        Names from ``fit.params``, ``"second_moment"`` or ``"persistence"``. For a posterior, y is
        by default the measure that its prior bounds. Otherwise it is ``gamma[1]``, if w > 0.
    ax : matplotlib.axes.Axes, optional
    """
    check_fit(fit)
    parameters = parameter_draws(fit, _DRAWS)
    draws = parameters.join(stationarity_draws(fit, _DRAWS))
    if y is None:
        usual = ["gamma[1]", "alpha[1]", "beta[1]", "k"]
        if isinstance(fit, BayesianFit):
            usual.insert(0, "persistence" if fit.model.stationarity == "mean" else "second_moment")
        y = next(name for name in usual if name in draws and name != x)
    check_choice("x", x, draws.columns)
    check_choice("y", y, draws.columns.drop(x))
    ax = style.canvas(ax, style.SQUARE)
    shows_a_measure = x in _MEASURES or y in _MEASURES
    if isinstance(fit, MLEFit):
        title = "Maximum likelihood"
        _draw_estimate(ax, fit, x, y)
        if not shows_a_measure:
            _draw_boundary(ax, fit, parameters, [x, y])
    else:
        title = "Posterior"
        _draw_posterior(ax, draws[[x, y]], (draws["second_moment"] >= 1) & (not shows_a_measure))
        if isinstance(fit, BayesianFit) and "mle" in fit.summary():  # an own model may have none
            title += " and maximum likelihood"
            _draw_estimate(ax, fit.mle, x, y)
    if shows_a_measure:
        _draw_bounds(ax, x, y)
    return style.finish(ax, title, *(style.literal(_MEASURES.get(name, name)) for name in (x, y)))


def _lowest(name: str) -> float:
    """Return the value that a quantity cannot fall below."""
    if name.startswith("elasticity"):
        return -np.inf
    return 2.0 if name == "nu" else 0.0


def _draw_posterior(ax: Axes, pairs: pd.DataFrame, outside: pd.Series) -> None:
    for rows, color, label in [
        (~outside, style.MODEL, "Posterior draws"),
        (outside, style.THIRD, "Draws that are not stationary"),
    ]:
        if rows.any():
            x, y = pairs[rows].to_numpy().T
            ax.scatter(x, y, 6, color, alpha=0.4, linewidth=0, label=label)


def _draw_estimate(ax: Axes, mle: MLEFit, x: str, y: str) -> None:
    values = mle.params.to_dict() | stationarity_draws(mle, 1).iloc[0].to_dict()
    reach = 2 * mle.std_errors["robust_se"].reindex([x, y]).fillna(0)

    def bar(name: str) -> list[list[float]]:
        return [[min(reach[name], values[name] - _lowest(name))], [reach[name]]]

    label = "MLE ± 2 s.e." if reach.any() else "MLE"
    look: style.Look = {"fmt": "D", "color": style.SECOND, "clip_on": False}
    ax.errorbar(values[x], values[y], bar(y), bar(x), label=label, **look)


def _draw_bounds(ax: Axes, x: str, y: str) -> None:
    """Shade what lies beyond 1, on each axis that measures stationarity."""
    label = "Not stationary"
    for name, key, limits in [(x, "xlim", ax.get_xlim()), (y, "ylim", ax.get_ylim())]:
        if name in _MEASURES:
            span = ax.axvspan if name == x else ax.axhspan
            low = min(limits[0], 0.98)
            high = max(limits[1], 1)
            high += 0.12 * (high - low)
            span(1, high, label=label, **_OUTSIDE)
            ax.update({key: (low, high)})
            label = ""


def _draw_boundary(ax: Axes, fit: Fit, estimate: pd.DataFrame, pair: list[str]) -> None:
    """Shade where two parameters are not stationary, with the others at their ``estimate``."""
    # Widen the view to the boundary point that the coefficients reach when scaled together.
    gauge = np.sqrt(max(second_moment_at(fit, estimate)[0], 0.04))
    ax.update_datalim(estimate[pair] / [gauge if "[" in name else 1 for name in pair])
    ax.margins(0.15)
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    limits[:, 0] = np.maximum(limits[:, 0], [_lowest(name) + 1e-9 for name in pair])
    mesh = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in limits))
    varied = {name: values.ravel() for name, values in zip(pair, mesh, strict=True)}
    grid = estimate.loc[[0] * _GRID**2].assign(**varied)
    moment = second_moment_at(fit, grid).reshape(_GRID, _GRID)
    if moment.max() > 1:
        ax.contourf(*mesh, moment, [1, np.inf], colors=[_OUTSIDE["color"]], zorder=0)
        ax.fill([], [], label="Not stationary", **_OUTSIDE)
    if moment.min() < 1 < moment.max():
        ax.contour(*mesh, moment, [1], colors=[style.DATA], linewidths=0.8)
    ax.set(xlim=limits[0], ylim=limits[1])
