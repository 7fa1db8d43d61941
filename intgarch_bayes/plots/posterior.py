"""The posterior against the MLE, with the stationarity boundary."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.plots import style
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.bayesian import BayesianFit
from intgarch_bayes.results.fit import Fit
from intgarch_bayes.results.views import parameter_draws, second_moment_at

_DRAWS, _GRID = 2000, 30


def plot_posterior(
    fit: Fit, x: str = "beta[1]", y: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw two parameters' posterior, their MLE, and the boundary of weak stationarity.

    The boundary is a slice, with all other parameters at their estimates. Draws differ in those
    too, so some that lie inside the region appear beyond the line.

    Parameters
    ----------
    fit : Fit
    x, y : str
        Names from ``fit.params``. By default y is ``gamma[1]``, or ``alpha[1]`` if w = 0.
    ax : matplotlib.axes.Axes, optional
    """
    y = y or ("gamma[1]" if fit.model.w else "alpha[1]")
    check_choice("x", x, fit.params.index)
    check_choice("y", y, fit.params.index.drop(x))
    ax, draws = style.canvas(ax, style.SQUARE), parameter_draws(fit, _DRAWS)
    if sampled := isinstance(fit, BayesianFit):
        ax.scatter(draws[x], draws[y], 5, style.MODEL, alpha=0.3, linewidth=0, label="Posterior")
    _draw_estimate(ax, getattr(fit, "mle", fit), [x, y])
    label = "E(x²) ≥ 1" + ", others at their means" * sampled
    _draw_boundary(ax, fit, fit.params[draws.columns].to_frame().T, [x, y], label)
    title = "Posterior and MLE" if sampled else "Maximum likelihood"
    return style.finish(ax, title, x, y)


def _draw_estimate(ax: Axes, mle: Any, names: list[str]) -> None:
    estimate = mle.params[names].to_numpy()
    above = 2 * mle.std_errors.loc[names, "robust_se"].fillna(0).to_numpy()
    (x, y), (xerr, yerr) = estimate, np.array([np.minimum(above, estimate), above]).T[..., None]
    look: dict[str, Any] = {"fmt": "D", "color": style.SECOND, "capsize": 2, "clip_on": False}
    ax.errorbar(x, y, yerr, xerr, label="MLE ± 2 s.e.", **look)


def _draw_boundary(ax: Axes, fit: Fit, middle: Any, pair: list[str], label: str) -> None:
    # Widen the view to the boundary point that the coefficients reach when scaled together.
    gauge = np.sqrt(max(second_moment_at(fit, middle)[0], 0.04))
    ax.update_datalim(middle[pair] / [gauge if "[" in name else 1 for name in pair])
    ax.margins(0.15)
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    limits[:, 0] = np.maximum(limits[:, 0], [2 + 1e-9 if x == "nu" else 1e-9 for x in pair])
    limits[1, 1] += 0.3 * np.ptp(limits[1])
    mesh = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in limits))
    grid = middle.loc[[0] * _GRID**2].assign(**dict(zip(pair, map(np.ravel, mesh), strict=True)))
    if (squared := second_moment_at(fit, grid).reshape(_GRID, _GRID)).max() > 1:
        ax.contourf(*mesh, squared, [1, np.inf], colors=[style.DATA], alpha=0.1, zorder=0)
        ax.fill([], [], color=style.DATA, alpha=0.15, linewidth=0, label=label)
    if squared.min() < 1 < squared.max():
        ax.contour(*mesh, squared, [1], colors=[style.DATA], linewidths=0.8)
    ax.set(xlim=limits[0], ylim=limits[1])
