"""Each parameter's prior against its posterior."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from intgarch_bayes.arrays import Seed
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import check_fit
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit
from intgarch_bayes.results.views import parameter_draws, prior_draws

_PRIOR_DRAWS = 2000
_POSTERIOR_DRAWS = 4000
_COLUMNS = 4


def plot_prior(
    fit: Fit,
    names: str | Sequence[str] | None = None,
    *,
    random_seed: Seed = 0,
    ax: style.Panels | None = None,
) -> np.ndarray:
    """Draw each parameter's prior and posterior, scaled to the same height.

    The prior is the one that was sampled, after its truncation to the stationarity region. A
    posterior that looks like its prior means that the data say little about that parameter.
    A panel may leave out the lowest 1% and the highest 10% of the prior.

    Parameters
    ----------
    fit : BayesianFit
    names : str or sequence of str, optional
        Names from ``fit.params``. By default, all that are not fixed.
    random_seed : int or numpy.random.Generator, optional
        For the draws from the prior.
    ax : array of matplotlib.axes.Axes, optional
        One for each name.

    Returns
    -------
    numpy.ndarray
        The axes, one for each name.
    """
    check_fit(fit)
    if not isinstance(fit, BayesianFit):
        raise ValueError("A maximum-likelihood fit has no prior. Fit with model.fit(prices).")
    if names is None:
        names = [x for x in fit.params.index if x not in describe(fit.model).fixing]
    chosen = np.atleast_1d(names).tolist()
    for name in chosen or [None]:
        check_choice("A name", name, fit.params.index)
    given = None if ax is None else np.asarray(ax).ravel()
    if given is not None and len(given) != len(chosen):
        raise ValueError(f"ax must hold {len(chosen)} axes, one for each name, not {len(given)}.")
    prior = prior_draws(fit, _PRIOR_DRAWS, random_seed)
    posterior = parameter_draws(fit, _POSTERIOR_DRAWS)
    panels = _grid(len(chosen)) if given is None else given
    for panel, name in zip(panels, chosen, strict=True):
        _draw_pair(panel, prior[name], posterior[name])
        style.finish(panel, style.literal(name), labels=[])
    look: style.Look = {"frameon": False, "fontsize": "small"}
    if ax is None:
        handles = panels[0].get_legend_handles_labels()
        panels[0].figure.legend(*handles, loc="outside upper right", ncols=2, **look)
    else:
        panels[0].legend(**look)
    return panels


def _grid(count: int) -> np.ndarray:
    rows = math.ceil(count / _COLUMNS)
    columns = min(count, _COLUMNS)
    figure = plt.figure(figsize=(max(2 * columns, 4), 0.6 + 1.5 * rows), layout="constrained")
    return np.array([figure.add_subplot(rows, columns, i + 1) for i in range(count)])


def _draw_pair(ax: Axes, prior: pd.Series, posterior: pd.Series) -> None:
    # The prior's far tail would leave no room for the rest.
    low = min(prior.quantile(0.01), posterior.min())
    high = max(prior.quantile(0.9), posterior.max())
    for draws, span, label, color in [
        (prior, (max(low, prior.min()), high), "Prior", style.tint(style.DATA, 0.3)),
        (posterior, None, "Posterior", style.MODEL),
    ]:
        counts, edges = np.histogram(draws, 18, span)
        ax.stairs(counts / counts.max(), edges, fill=True, color=color, alpha=0.8, label=label)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    ax.xaxis.set_major_locator(MaxNLocator(3))
