"""The posterior against the MLE, with the stationarity boundary."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit
from intgarch_bayes.results.views import parameter_draws, second_moment_at, stationarity_draws

_DRAWS, _GRID = 2000, 30
_MEASURES = {"persistence": "Persistence, E(x)", "second_moment": "Second moment, E(x²)"}
_OUTSIDE: dict[str, Any] = {"color": style.tint(style.DATA, 0.13), "linewidth": 0, "zorder": 0}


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
    sampled, parameters = isinstance(fit, BayesianFit), parameter_draws(fit, _DRAWS)
    draws = parameters.join(stationarity_draws(fit, _DRAWS))
    if y is None:
        bounded = "persistence" if fit.model.stationarity == "mean" else "second_moment"
        usual = [bounded] * sampled + ["gamma[1]", "alpha[1]", "beta[1]", "k"]
        y = next(name for name in usual if name in draws and name != x)
    check_choice("x", x, draws.columns)
    check_choice("y", y, draws.columns.drop(x))
    ax, measured = style.canvas(ax, style.SQUARE), x in _MEASURES or y in _MEASURES
    if sampled:
        _draw_posterior(ax, draws[[x, y]], (draws["second_moment"] >= 1) & (not measured))
    title = "Posterior" if sampled else "Maximum likelihood"
    if not isinstance(fit, BayesianFit):
        _draw_estimate(ax, fit, [x, y])
    elif "mle" in fit.summary():  # a user's own model may have none
        _draw_estimate(ax, fit.mle, [x, y])
        title += " and maximum likelihood"
    if measured:
        _draw_bounds(ax, x, y)
    elif not sampled:
        _draw_boundary(ax, fit, parameters, [x, y])
    return style.finish(ax, title, *(style.literal(_MEASURES.get(name, name)) for name in (x, y)))


def _draw_posterior(ax: Axes, pairs: Any, outside: Any) -> None:
    for rows, color, label in [
        (~outside, style.MODEL, "Posterior draws"),
        (outside, style.THIRD, "Draws that are not stationary"),
    ]:
        if rows.any():
            x, y = pairs[rows].to_numpy().T
            ax.scatter(x, y, 6, color, alpha=0.4, linewidth=0, label=label)


def _draw_estimate(ax: Axes, mle: Any, names: list[str]) -> None:
    values = mle.params.to_dict() | stationarity_draws(mle, 1).iloc[0].to_dict()
    estimate = np.array([values[name] for name in names])
    above = 2 * mle.std_errors["robust_se"].reindex(names).fillna(0).to_numpy()
    (x, y), (xerr, yerr) = estimate, np.array([np.minimum(above, estimate), above]).T[..., None]
    look: dict[str, Any] = {"fmt": "D", "color": style.SECOND, "clip_on": False}
    ax.errorbar(x, y, yerr, xerr, label="MLE" + " ± 2 s.e." * bool(above.any()), **look)


def _draw_bounds(ax: Axes, x: str, y: str) -> None:
    """Shade what lies beyond 1, on each axis that measures stationarity."""
    label = "Not stationary"
    for name, key, limits in [(x, "xlim", ax.get_xlim()), (y, "ylim", ax.get_ylim())]:
        if name in _MEASURES:
            span = ax.axvspan if name == x else ax.axhspan
            low, high = min(limits[0], 0.98), max(limits[1], 1)
            span(1, high := high + 0.12 * (high - low), label=label, **_OUTSIDE)
            ax.update({key: (low, high)})
            label = ""


def _draw_boundary(ax: Axes, fit: Fit, middle: Any, pair: list[str]) -> None:
    # Widen the view to the boundary point that the coefficients reach when scaled together.
    gauge = np.sqrt(max(second_moment_at(fit, middle)[0], 0.04))
    ax.update_datalim(middle[pair] / [gauge if "[" in name else 1 for name in pair])
    ax.margins(0.15)
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    limits[:, 0] = np.maximum(limits[:, 0], [2 + 1e-9 if x == "nu" else 1e-9 for x in pair])
    mesh = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in limits))
    grid = middle.loc[[0] * _GRID**2].assign(**dict(zip(pair, map(np.ravel, mesh), strict=True)))
    if (squared := second_moment_at(fit, grid).reshape(_GRID, _GRID)).max() > 1:
        ax.contourf(*mesh, squared, [1, np.inf], colors=[_OUTSIDE["color"]], zorder=0)
        ax.fill([], [], label="Not stationary", **_OUTSIDE)
    if squared.min() < 1 < squared.max():
        ax.contour(*mesh, squared, [1], colors=[style.DATA], linewidths=0.8)
    ax.set(xlim=limits[0], ylim=limits[1])
