"""The posterior against the MLE, with the stationarity boundary."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from intgarch_bayes.plots import style
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.moments import second_moment
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.results.fit import Fit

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
    structure = fit._state.structure
    y = y or ("gamma[1]" if fit.model.w else "alpha[1]")
    check_choice("x", x, structure.display_labels)
    check_choice("y", y, [label for label in structure.display_labels if label != x])
    pair = [structure.labels.index(x), structure.labels.index(y)]
    ax, theta = style.canvas(ax, style.SQUARE), fit._state.thinned(_DRAWS).theta
    if fit._has_bands:
        xs, ys = theta[:, pair].T
        ax.scatter(xs, ys, s=5, color=style.MODEL, alpha=0.3, linewidth=0, label="Posterior")
    _draw_estimate(ax, getattr(fit, "mle", fit), [x, y])
    label = "E(x²) ≥ 1, others at their means" if fit._has_bands else "E(x²) ≥ 1"
    _draw_boundary(ax, structure, fit._state.theta.mean(axis=0), pair, label)
    title = "Posterior and MLE" if fit._has_bands else "Maximum likelihood"
    return style.finish(ax, title, x, y, loc="upper right")


def _draw_estimate(ax: Axes, mle: Any, names: list[str]) -> None:
    estimate = mle.params[names].to_numpy()
    above = 2 * mle.std_errors.loc[names, "robust_se"].fillna(0).to_numpy()
    (x, y), (xerr, yerr) = estimate, np.array([np.minimum(above, estimate), above]).T[..., None]
    look: dict[str, Any] = {"fmt": "D", "color": style.SECOND, "capsize": 2, "clip_on": False}
    ax.errorbar(x, y, yerr, xerr, label="MLE ± 2 s.e.", **look)


def _draw_boundary(
    ax: Axes, structure: Structure, middle: Array, pair: list[int], label: str
) -> None:
    # Widen the view to the boundary point that the coefficients reach when scaled together.
    reached = middle.copy()
    reached[-len(structure.table) :] /= np.sqrt(np.maximum(second_moment(structure, middle), 0.04))
    ax.update_datalim([reached[pair]])
    ax.margins(0.15)
    limits = np.array([ax.get_xlim(), ax.get_ylim()])
    limits[:, 0] = np.maximum(limits[:, 0], structure.lower_bounds[pair] + 1e-9)
    limits[1, 1] += 0.3 * np.ptp(limits[1])
    mesh = np.meshgrid(*(np.linspace(low, high, _GRID) for low, high in limits))
    grid = np.tile(middle, (_GRID, _GRID, 1))
    grid[..., pair] = np.stack(mesh, axis=-1)
    if (squared := second_moment(structure, grid)).max() > 1:
        ax.contourf(*mesh, squared, [1, np.inf], colors=[style.DATA], alpha=0.1, zorder=0)
        ax.fill([], [], color=style.DATA, alpha=0.15, linewidth=0, label=label)
    if squared.min() < 1 < squared.max():
        ax.contour(*mesh, squared, [1], colors=[style.DATA], linewidths=0.8)
    ax.set(xlim=limits[0], ylim=limits[1])
