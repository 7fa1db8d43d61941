"""Scores of the next day's whole forecast distribution."""

import numpy as np

from intgarch_bayes.evaluation.losses import crps_under
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.structure import Structure


class Errors:
    """A sample of standardized centers and radii, prepared for scoring many days."""

    def __init__(self, eps: Array, eta: Array, var_level: float) -> None:
        self.center_crps, self.radius_crps = crps_under(eps), crps_under(eta)
        # The quantile whose expected share of breaches is the level itself.
        self.value_at_risk = np.quantile(eta - eps, 1 - var_level, method="weibull")


def one_step_scores(
    structure: Structure, laws: Array, h: Array, observed: Array, errors: Errors
) -> dict[str, Array]:
    """Score observed intervals, given h as origins by draws.

    The log score and the PIT values are exact, and always those of the model's laws. CRPS and
    value at risk come from ``errors``.
    """
    center, radius = observed[:, :1], observed[:, 1:]
    center_values, radius_values = structure.law_values(laws)
    density = structure.log_density(center, radius, h, laws)
    center_pit = structure.center_law.cdf(center / h, center_values)
    radius_pit = structure.radius_law.cdf(radius / h, radius_values)
    peak = density.max(axis=1, keepdims=True)
    scale, mixture, *pits = np.mean([h, np.exp(density - peak), center_pit, radius_pit], axis=2)
    return {
        "value_at_risk": scale * errors.value_at_risk,
        "lower": (center - radius)[:, 0],
        "log_score": peak[:, 0] + np.log(mixture),
        "center_crps": scale * errors.center_crps(center[:, 0] / scale),
        "radius_crps": scale * errors.radius_crps(radius[:, 0] / scale),
        "center_pit": pits[0],
        "radius_pit": pits[1],
    }
