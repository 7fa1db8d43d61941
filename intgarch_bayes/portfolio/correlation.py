"""Correlation that moves from day to day: Engle's dynamic conditional correlation.

    Q[t] = 0.02 * mean + 0.96 * Q[t-1] + 0.02 * z[t-1] z[t-1]'

Here z holds each asset's return divided by its volatility, and the mean is that of z z' over the
days before t. Scaled to a diagonal of ones, Q is the correlation.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from intgarch_bayes.portfolio.calendars import FEWEST_DAYS
from intgarch_bayes.process.compiling import Array

_NEWS, _MEMORY, _CLIP = 0.02, 0.96, 4.0
# The share of today's departure from the usual correlation that is expected to last another day.
PERSISTENCE = _NEWS + _MEMORY
# This keeps a close that has not moved yet, and a perfect hedge, from a division by zero.
_RIDGE = 1e-10


def comoments(standardized: Array) -> Iterator[Array]:
    """Yield Q for each day and for the day to come. It is one array, changed in place.

    The first days share one mean, their own. No risk is ever given for them.
    """
    z = standardized.clip(-_CLIP, _CLIP)
    total = z[:FEWEST_DAYS].T @ z[:FEWEST_DAYS]
    q, scratch = total / FEWEST_DAYS, np.empty_like(total)
    for day, today in enumerate(z):
        yield q
        np.multiply(today[:, None], today, out=scratch)
        if day >= FEWEST_DAYS:
            total += scratch
        q *= _MEMORY
        q += np.multiply(scratch, _NEWS, out=scratch)
        q += np.multiply(total, (1 - PERSISTENCE) / max(day + 1, FEWEST_DAYS), out=scratch)
    yield q


def correlate(q: Array, exposures: Array) -> Array:
    """Return the correlation matrix times a vector, without forming the matrix."""
    scales = np.sqrt(q.diagonal() + _RIDGE)
    scaled = exposures / scales
    return (q @ scaled + _RIDGE * scaled) / scales


def correlation(q: Array) -> Array:
    """Return the correlation matrix."""
    scales = np.sqrt(q.diagonal() + _RIDGE)
    matrix = q / np.outer(scales, scales)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def pairs_by_day(standardized: Array) -> Array:
    """Return each pair's correlation on each day but the first ones, as (days, pairs)."""
    upper = np.triu_indices(standardized.shape[1], 1)
    table = np.empty((len(standardized) - FEWEST_DAYS, len(upper[0])))
    for row, q in zip(table, islice(comoments(standardized), FEWEST_DAYS, None), strict=False):
        row[:] = correlation(q)[upper]
    return table
