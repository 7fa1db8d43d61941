"""The posterior kernel, bound to one specification and one sample."""

from typing import Any

import numpy as np
from scipy import special

from intgarch_bayes.process.compiling import Array, address_of
from intgarch_bayes.process.joint import JointPrior
from intgarch_bayes.process.kernel import log_likelihood
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.region import choose_gauge
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.sampling import posterior
from intgarch_bayes.sampling.families import shape_of
from intgarch_bayes.sampling.posterior import LOWER, ROWS, SHAPE, UNIT, UPPER


def description(
    structure: Structure, entries: Array, stationarity: str | None, pivot: int
) -> tuple[Any, ...]:
    """Return the kernel's arguments that follow the days."""
    table, laws = structure.own_table, len(structure.law_parameters)
    gauge, fixed = choose_gauge(table, entries[LOWER, -len(table) :].copy(), stationarity)
    addresses = [
        address_of(log_likelihood, posterior.LIKELIHOOD_SIGNATURE),
        address_of(gauge, posterior.GAUGE_SIGNATURE) if stationarity else 0,
    ]
    settings = np.array([*structure.codes, laws, pivot, *addresses], dtype=np.int64)
    return entries, (table, structure.shock_weights, fixed), settings


class Target:
    """Holds the kernel's ``arguments``, all but the free coordinates."""

    def __init__(self, joint: JointPrior, units: Array, state: State) -> None:
        structure, region = joint.structure, joint.region
        entries = np.empty((ROWS, len(joint.entries)))
        entries[LOWER], entries[UPPER], entries[UNIT] = region.lower, region.upper, units
        for name, position in joint.positions.items():
            for row, weight in enumerate(shape_of(joint.priors[name]), start=SHAPE):
                entries[row, position] = weight
        data = Likelihood(structure, state.sample, state.start)
        self._region, self._entries = region, entries
        self._description = description(structure, entries, joint.stationarity, region.pivot)
        self.arguments: tuple[Any, ...] = (data.returns, data.design, state.start[0])
        self.arguments += self._description

    def to_free(self, theta: Array) -> Array:
        """Return the free coordinates of a parameter vector inside the region."""
        lower, upper, units = self._entries[:SHAPE]
        above, first = theta / units - lower, self._region.first_coefficient
        free = np.log(above) - np.log1p(-above / (upper - lower))
        if self._region.stationarity is not None:
            structure = self._region.structure
            laws = len(structure.law_parameters)
            pivot = first + self._region.pivot
            fraction = posterior.reach(theta[:laws], above[first:], *self._description)[0]
            free[first:] = np.log(above[first:] / above[pivot])
            free[pivot] = special.logit(fraction)
            free[laws:first] -= np.log1p(-theta[laws + 1 :][structure.feedback].sum())
        return free
