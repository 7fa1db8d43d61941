"""Scores of the next day's whole forecast distribution."""

from functools import cache

import numpy as np

from intgarch_bayes.evaluation.losses import crps_under
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.results.forecasts.risk import value_at_risk

_DIGITS = 3  # gap factors that agree so far share a quantile


class Errors:
    """A sample of standardized centers and radii, prepared for scoring many days.

    Its ``value_at_risk`` is a function of the day's gap factor. The sample stands for ``pool``
    days.
    """

    def __init__(self, days: Days, var_level: float, pool: int) -> None:
        eps, eta = days["center"].ravel(), days["radius"].ravel()
        self.center_crps, self.radius_crps = crps_under(eps), crps_under(eta)
        self.value_at_risk = cache(lambda gap: value_at_risk(eta - gap * eps, var_level, pool=pool))


def one_step_scores(state: State, days: slice, h: Array, errors: Errors) -> dict[str, Array]:
    """Score some of a state's days, given their h as days by draws.

    The log score and the PIT values are exact, and always those of the model's laws. CRPS and
    value at risk come from ``errors``.
    """
    (center, radius), scale = state.sample.returns[days].T, h.mean(axis=1)
    effects = state.intervals(days)[2].map(lambda x: x.mean(axis=1))
    scale, gaps = scale * effects.range_factor, np.broadcast_to(effects.gap_factor, len(scale))
    bounds = np.array([errors.value_at_risk(gap) for gap in gaps.round(_DIGITS).tolist()])
    density, pits = state.log_density(days, h), state.pit(days, h)
    peak = density.max(axis=1)
    score = peak + np.log(np.exp(density - peak[:, None]).mean(axis=1))
    return {
        "value_at_risk": scale * bounds - effects.drift,
        "lower": center - radius,
        "log_score": np.where(radius > 0, score, np.nan),  # a day without a move has no density
        "center_crps": scale * gaps * errors.center_crps((center - effects.drift) / (scale * gaps)),
        "radius_crps": scale * errors.radius_crps(radius / scale),
        "center_pit": pits[0],
        "radius_pit": pits[1],
    }
