"""Where chains start: at an estimate, pulled inside the region."""

import numpy as np

from intgarch_bayes.bayes.transform import Region
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.moments import second_moment

# Starts keep this share of the way, or this much, away from every edge.
_MARGIN = 0.01


def pull_inside(region: Region, theta: Array) -> Array:
    """Return a nearby point that is strictly inside the region."""
    lower, upper = np.array(region.lower), np.array(region.upper)
    margin = _MARGIN * np.minimum(upper - lower, 1)
    # mu may be in any unit, so only one that is out of bounds moves.
    mu = slice(len(region.structure.law_parameters), region.first_coefficient)
    margin[mu] *= (theta[mu] <= lower[mu]) | (theta[mu] >= upper[mu])
    theta = np.clip(theta, lower + margin, upper - margin)
    shrinking = np.arange(len(theta)) >= region.first_coefficient
    for attempt in range(4000):
        if _gauge(region, theta) < 1 - _MARGIN * 0.99**attempt:
            return theta
        # If coefficients near their lower bounds are not enough, k has to give way too.
        shrinking[0] = attempt > 500
        theta = np.where(shrinking, lower + 0.99 * (theta - lower), theta)
    raise ValueError(
        f"The priors allow no parameters with stationarity={region.stationarity!r}. "
        "Lower their bounds, or loosen stationarity."
    )


def _gauge(region: Region, theta: Array) -> float:
    if region.stationarity is None:
        return 0.0
    laws, coefficients = region.split(theta)
    if region.stationarity == "mean":
        return float(region.structure.persistence(laws, coefficients))
    return float(np.sqrt(second_moment(region.structure, np.r_[laws, 1.0, coefficients])))
