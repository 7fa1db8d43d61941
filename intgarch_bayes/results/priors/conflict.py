"""Whether the data contradict a prior that the user chose."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from intgarch_bayes.mle.estimate import Estimate, estimate
from intgarch_bayes.process.prior import Prior, of_lag
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.results.diagnostics.findings import Finding, judge
from intgarch_bayes.sampling.families import log_density, supports

# A prior expects the values of its central interval of this mass, and a test has the rest as size.
_MASS = 0.99
# The likelihood-ratio test rejects a value that loses this much log likelihood.
_REJECTED = special.ndtri((1 + _MASS) / 2) ** 2 / 2
# No prior is taken to reach below this, which only that of an elasticity could.
_FLOOR = -100.0
_REMEDY = (
    "If the prices are sound, this asset is unlike those that the prior describes. Widen that "
    "prior, or leave it out, and compare the forecasts."
)


class Conflict(NamedTuple):
    """A parameter whose estimate the data tell apart from all that its prior expects."""

    label: str
    estimate: float
    low: float
    high: float
    posterior: float

    def __str__(self) -> str:
        return (
            f"The data put {self.label} near {self.estimate:.3g}, but its prior expects "
            f"{self.low:.3g} to {self.high:.3g}; the posterior mean is {self.posterior:.3g}."
        )


def check_priors(spec: Specification, posterior: State, found: Estimate) -> Finding:
    """Test for each prior that is no default whether the data reject its whole central interval.

    The test compares likelihoods, and so needs no standard errors, which a short sample lacks.
    Nor does it look at the posterior, which a narrow prior keeps close whatever the data say.
    """
    if found.method != "joint":
        found = estimate(found.state.structure, found.state.sample, "joint", guess=found.theta)
    conflicts = []
    means = posterior.theta.mean(axis=0)
    for entry, low, high in _expected(spec, found.state):
        label = found.state.structure.labels[entry]
        value = found.theta[entry]
        if not low <= value <= high and _rejects(found, label, np.clip(value, low, high)):
            conflicts.append(Conflict(label, value, low, high, means[entry]))
    message = " ".join(map(str, conflicts)) or "The data contradict none of the chosen priors."
    return judge("prior", not conflicts, message, _REMEDY)


def _expected(spec: Specification, state: State) -> Iterator[tuple[int, float, float]]:
    """Yield each entry that has a chosen prior, and the ends of that prior's central interval."""
    joint, _, units = prior_of(spec, state, supports(spec.priors))
    region = joint.region
    structure = state.structure
    # These count only against each other, so no value of one can be tested.
    relative = {i for _, members in structure.relative_groups for i in members}
    for name, prior in structure.chosen_priors(spec.priors).items():
        for lag, i in enumerate(structure.entries_of(name)):
            if prior.fixed is None and i not in relative:
                low, high = central_interval(of_lag(prior, lag), region.lower[i], region.upper[i])
                yield i, units[i] * low, units[i] * high


def central_interval(prior: Prior, lower: float, upper: float) -> tuple[float, float]:
    """Return the central interval of a prior that is cut to bounds, by numerical integration."""
    lower = max(lower, _FLOOR)
    logs = np.linspace(-40, min(np.log(upper - lower), 40), 2001)  # of the distance from ``lower``
    for _ in range(3):  # each round closes in on the mass, so a prior may be as narrow as it likes
        middles = (logs[1:] + logs[:-1]) / 2
        density = log_density(prior, lower + np.exp(middles)) + middles
        mass = np.r_[0, np.cumsum(np.exp(density - density.max()))]
        ends = np.interp([(1 - _MASS) / 2, (1 + _MASS) / 2], mass / mass[-1], logs)
        kept = np.flatnonzero(density > density.max() - 20)
        first = max(kept[0] - 1, 0)
        last = min(kept[-1] + 2, len(logs) - 1)
        logs = np.linspace(logs[first], logs[last], len(logs))
    return lower + np.exp(ends[0]), lower + np.exp(ends[1])


def _rejects(found: Estimate, label: str, value: float) -> bool:
    """Tell whether the best fit with one entry held at a value is significantly worse."""
    structure = found.state.structure.holding({label: value})
    sample = found.state.sample
    # A search from the estimate is quick, but may end on a lower peak than one from scratch.
    return all(
        found.loglik - estimate(structure, sample, "joint", guess=guess).loglik > _REJECTED
        for guess in (found.theta, None)
    )
