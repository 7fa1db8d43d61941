"""Scores of the next day's whole forecast distribution."""

import numpy as np

from intgarch_bayes.evaluation.losses import crps
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.structure import Structure

_SIMULATED = 4000
# A few origins can share a larger sample for less than the rest of their cost.
_MOST_SIMULATED = 200_000


def one_step_scores(
    structure: Structure,
    theta: Array,
    h: Array,
    observed: Array,
    pool: Array | None,
    var_level: float,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Score observed intervals, given h as origins by draws.

    The log score and the PIT values are exact, and always those of the model's laws. CRPS and
    value at risk come from errors that are simulated, or from the pairs in ``pool``.
    """
    laws = structure.split(theta)[0]
    center, radius = observed[:, :1], observed[:, 1:]
    center_values, radius_values = structure.law_values(laws)
    density = structure.log_density(center, radius, h, laws)
    peak = density.max(axis=1, keepdims=True)
    scale = h.mean(axis=1)
    if pool is None:
        count = min(_SIMULATED * len(h), _MOST_SIMULATED)
        rows = np.arange(count) % len(theta) if len(theta) > 1 else 0
        # The draws' spread around their mean h hardly moves between two refits.
        eps, eta = np.array(structure.draw_errors(rng, count, laws[rows])) * (h[0, rows] / scale[0])
    else:
        eps, eta = pool.T
    losses = np.sort(eta - eps)
    # The quantile whose expected share of breaches is the level itself.
    threshold = np.interp((1 - var_level) * (len(losses) + 1) - 1, np.arange(len(losses)), losses)
    return {
        "value_at_risk": scale * threshold,
        "lower": (center - radius)[:, 0],
        "log_score": peak[:, 0] + np.log(np.exp(density - peak).mean(axis=1)),
        "center_crps": scale * crps(center[:, 0] / scale, eps),
        "radius_crps": scale * crps(radius[:, 0] / scale, eta),
        "center_pit": structure.center_law.cdf(center / h, center_values).mean(axis=1),
        "radius_pit": structure.radius_law.cdf(radius / h, radius_values).mean(axis=1),
    }
