"""What a coefficient multiplies: the mean of a source from a first to a last lag.

A single lag is a window of one day.
"""

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.process.compiling import compiled
from intgarch_bayes.process.laws.base import NUMPY, Namespace, Operand

WINDOW = np.dtype([("source", np.int64), ("first", np.int64), ("last", np.int64)])
Windows = NDArray[np.void]  # one WINDOW for each coefficient


def window_mean(x: Operand, first: int, last: int, xp: Namespace = NUMPY) -> Operand:
    """Return each day's window of an array or tensor with days last. Before its first, x is 0."""

    def lagged(x: Operand, lag: int) -> Operand:
        return xp.concatenate([xp.zeros((*tuple(x.shape)[:-1], lag)), x], axis=-1)[..., :-lag]

    if first < last:
        totals = xp.cumsum(x, axis=-1)
        x = (totals - lagged(totals, last - first + 1)) / (last - first + 1)
    return lagged(x, first)


@compiled
def lag_weights(windows: Windows) -> Matrix:
    """Return the same means as weights, in an array of windows by lags from 1 on."""
    memory = 0
    for window in windows:
        memory = max(memory, window["last"])
    weights = np.zeros((len(windows), memory))
    for j, window in enumerate(windows):
        for lag in range(window["first"], window["last"] + 1):
            weights[j, lag - 1] = 1.0 / (window["last"] - window["first"] + 1)
    return weights
