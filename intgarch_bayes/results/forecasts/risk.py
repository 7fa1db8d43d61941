"""Moved to ``intgarch_bayes.risk``."""

import numpy as np

from intgarch_bayes.arrays import Array
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.risk.measures import (  # noqa: F401
    MOMENTS,
    OFF_BY,
    POSITIONS,
    UNITS,
    as_fraction,
    losses,
    rejected,
    tail_measures,
    tail_probabilities,
    tail_probability,
    value_at_risk,
)

TOGETHER = 21


def rolling_measures(loss: Array, tail: float, first: int) -> Array:
    """Return two rows, the measures of each day from ``first`` on, by the losses before it."""
    measures = []
    for day in range(first, len(loss), TOGETHER):
        earlier = loss[:day][-max(RECENT, first) :]
        measures.append(tail_measures(earlier, tail, pool=len(earlier)))
    return np.repeat(measures, TOGETHER, axis=0)[: len(loss) - first].T
