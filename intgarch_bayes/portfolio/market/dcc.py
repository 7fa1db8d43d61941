"""Correlation from closes, by Engle's dynamic conditional correlation.

    Q[t] = 0.02 * mean + 0.96 * Q[t-1] + 0.02 * z[t-1] z[t-1]'

Here z holds each asset's return divided by its volatility, and the mean is that of z z' over the
days before t. Scaled to a diagonal of ones, Q is the correlation. The first days share one mean,
their own, and no risk is ever given for them.
"""

from collections.abc import Iterator

import numpy as np

from intgarch_bayes.arrays import Cube, Matrix
from intgarch_bayes.portfolio.market.calendar import FEWEST_DAYS

_NEWS = 0.02
_MEMORY = 0.96
_CLIP = 4.0
# The share of today's departure from the usual correlation that is expected to last another day.
PERSISTENCE = _NEWS + _MEMORY
# This keeps a close that has not moved yet, and a perfect hedge, from a division by zero.
_RIDGE = 1e-10


class DynamicCorrelation:
    """The correlation of any day, from the standardized closes before it: (days, assets)."""

    def __init__(self, standardized: Matrix) -> None:
        self._z = standardized.clip(-_CLIP, _CLIP)

    def on(self, day: int) -> Matrix:
        """Return the correlation of one day."""
        return _scaled(self._comoment(day))

    def each(self, days: range) -> Iterator[Matrix]:
        """Yield the correlations of some days in a row."""
        return map(_scaled, self._comoments(days))

    def times(self, days: range, volatility: Matrix, books: Matrix) -> Cube:
        """Return each day's correlation times each book's risks, as (books, days, assets).

        ``books`` is (books, assets), and an asset's risk is its exposure times its volatility.
        """
        products = np.empty((len(books), len(days), books.shape[1]))
        for row, (day, q) in enumerate(zip(days, self._comoments(days), strict=True)):
            scales = np.sqrt(q.diagonal() + _RIDGE)
            scaled = books * volatility[day] / scales
            products[:, row] = ((q @ scaled.T).T + _RIDGE * scaled) / scales
        return products

    def _comoment(self, day: int) -> Matrix:
        """Return Q at once, as a weighted sum over the days before."""
        earlier = np.arange(day)
        decay = _MEMORY ** (day - 1 - earlier)
        # A day is in the mean from its own step on, and the first days are in it from the start.
        by_step = (1 - PERSISTENCE) * decay / np.maximum(earlier + 1, FEWEST_DAYS)
        weights = np.zeros(max(day, FEWEST_DAYS))
        weights[:day] = by_step[::-1].cumsum()[::-1]
        weights[:FEWEST_DAYS] = by_step.sum() + _MEMORY**day / FEWEST_DAYS
        weights[:day] += _NEWS * decay
        weighted = self._z[: len(weights)] * np.sqrt(weights)[:, None]
        return weighted.T @ weighted

    def _comoments(self, days: range) -> Iterator[Matrix]:
        """Yield Q for some days in a row. It is one array, changed in place."""
        seen = self._z[: max(days.start, FEWEST_DAYS)]
        total = seen.T @ seen
        q = self._comoment(days.start) if days.start else total / FEWEST_DAYS
        scratch = np.empty_like(total)
        for day in days[:-1]:
            yield q
            np.multiply(self._z[day, :, None], self._z[day], out=scratch)
            if day >= FEWEST_DAYS:
                total += scratch
            q *= _MEMORY
            q += np.multiply(scratch, _NEWS, out=scratch)
            q += np.multiply(total, (1 - PERSISTENCE) / max(day + 1, FEWEST_DAYS), out=scratch)
        if days:
            yield q


def _scaled(q: Matrix) -> Matrix:
    scales = np.sqrt(q.diagonal() + _RIDGE)
    matrix = q / np.outer(scales, scales)
    np.fill_diagonal(matrix, 1.0)
    return matrix
