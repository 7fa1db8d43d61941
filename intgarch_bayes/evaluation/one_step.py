"""Scores of the next day's whole forecast distribution."""

import numpy as np

from intgarch_bayes.evaluation.losses import crps_under
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.state import State
from intgarch_bayes.results.forecasts.risk import value_at_risk


class Errors:
    """A sample of standardized centers and radii, prepared for scoring many days."""

    def __init__(self, eps: Array, eta: Array, var_level: float) -> None:
        self.center_crps, self.radius_crps = crps_under(eps), crps_under(eta)
        self.value_at_risk = value_at_risk(eta - eps, var_level, pool=len(eta))


def one_step_scores(state: State, days: slice, h: Array, errors: Errors) -> dict[str, Array]:
    """Score some of a state's days, given their h as days by draws.

    The log score and the PIT values are exact, and always those of the model's laws. CRPS and
    value at risk come from ``errors``.
    """
    (center, radius), scale = state.sample.returns[days].T, h.mean(axis=1)
    density, pits = state.log_density(days, h), state.pit(days, h)
    peak = density.max(axis=1)
    score = peak + np.log(np.exp(density - peak[:, None]).mean(axis=1))
    return {
        "value_at_risk": scale * errors.value_at_risk,
        "lower": center - radius,
        "log_score": np.where(radius > 0, score, np.nan),  # a day without a move has no density
        "center_crps": scale * errors.center_crps(center / scale),
        "radius_crps": scale * errors.radius_crps(radius / scale),
        "center_pit": pits[0],
        "radius_pit": pits[1],
    }
