"""Two corrections of the fits' variances, without which an optimiser would feed on their errors.

A fit's variance comes from its laws, and may be too high or too low for years, above all that of a
thin asset. So it is multiplied by the slow mean of the squared standardized closes. And when one
variance moves and the others do not, some of that is noise, which is taken off.
"""

import numpy as np

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.portfolio.market.panel import Panel

_CLIP = 4.0
_SLOW_HALF_LIFE = 500
# The slow mean starts from 1, with the weight of so many days.
_PRIOR_DAYS = 20
_USUAL_HALF_LIFE = 60
# This share of a log variance's lone move is noise, but at most so much: one firm's crisis is real.
_NOISE_SHARE = 0.5
_LARGEST_NOISE = 0.25


def variance_corrections(panel: Panel) -> Matrix:
    """Return a factor for each day and the next, from the days before it, as (days, assets)."""
    traded = panel.traded.astype(float)
    squares = traded * panel.standardized.clip(-_CLIP, _CLIP) ** 2
    slow = _decayed_sums(squares, _SLOW_HALF_LIFE) + _PRIOR_DAYS
    slow /= _decayed_sums(traded, _SLOW_HALF_LIFE) + _PRIOR_DAYS

    logs = np.log(slow * panel.volatility**2)
    weights = _decayed_sums(traded, _USUAL_HALF_LIFE)
    sums = _decayed_sums(traded * logs[:-1], _USUAL_HALF_LIFE)
    moves = logs - np.divide(sums, weights, out=logs.copy(), where=weights > 0)
    # An asset counts towards the common move as far as it has traded of late.
    common = (weights * moves).sum(axis=1) / weights.sum(axis=1).clip(np.finfo(float).tiny)
    noise = _NOISE_SHARE * (moves - common[:, None])
    return slow * np.exp(-noise.clip(-_LARGEST_NOISE, _LARGEST_NOISE))


def _decayed_sums(values: Matrix, half_life: float) -> Matrix:
    """Return the weighted sum of the rows before each row, and then that of all."""
    decay = 0.5 ** (1 / half_life)
    sums = np.zeros((len(values) + 1, values.shape[1]))
    for row, today in enumerate(values):
        sums[row + 1] = decay * sums[row] + today
    return sums
