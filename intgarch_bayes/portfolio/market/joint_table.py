"""One table of past days that serves any positions.

Each day is made uncorrelated by the root of its own correlation, and correlated again by that of a
later day. The roots are triangular, with the oldest assets first, so a young asset leaves their
days as they are. What lies beyond 4 standard deviations stays with its own asset.
"""

import copy

import numpy as np
from scipy import linalg

from intgarch_bayes.arrays import Indices, Matrix
from intgarch_bayes.portfolio.market.candles import CandleCorrelation
from intgarch_bayes.portfolio.market.filling import by_age
from intgarch_bayes.portfolio.market.hours import Lags
from intgarch_bayes.portfolio.market.joint import PathShifts
from intgarch_bayes.portfolio.market.panel import Panel

_CLIP = 4.0
# Past days get a new correlation daily, or weekly if the assets are more than so many.
_MANY_ASSETS = 100
_WEEK = 5


class JointTable:
    """The rule that goes with the correlation from candles. Days are whitened on demand."""

    def __init__(self, panel: Panel, lags: Lags) -> None:
        self._panel = panel
        self._lags = lags
        # Each goes through the days at its own pace.
        self._of_pools = CandleCorrelation(panel)
        self._of_origins = copy.copy(self._of_pools)  # which shares the candles
        self._order = by_age(panel.traded, list(panel.names))
        self._stride = _WEEK if len(self._order) > _MANY_ASSETS else 1
        self._clipped = panel.standardized.clip(-_CLIP, _CLIP)
        self._white = np.empty(self._clipped.shape)
        self._is_white = np.zeros(len(panel), dtype=bool)
        self._last: tuple[tuple[int, int, int], Matrix] | None = None

    def _root(self, correlation: CandleCorrelation, day: int) -> Matrix:
        return np.linalg.cholesky(correlation.on(day)[np.ix_(self._order, self._order)])

    def _whitened(self, first: int, stop: int) -> Matrix:
        for day in range(first, stop, self._stride):
            if not self._is_white[day]:
                days = slice(day, day + self._stride)
                root = self._root(self._of_pools, day)
                ordered = self._clipped[days, self._order]
                self._white[days] = linalg.solve_triangular(
                    root, ordered.T, lower=True, check_finite=False
                ).T
                self._is_white[days] = True
        return self._white[first:stop]

    def shifts(self, pool: slice, correlation_day: int, volatility_day: int) -> Matrix:
        """Return what gives a pool's standardized days another day's correlation."""
        if correlation_day < len(self._panel):
            correlation_day -= correlation_day % self._stride
        # All origins of a week are cut from one table.
        first = pool.start - pool.start % self._stride
        stop = min(pool.stop - pool.stop % self._stride + self._stride - 1, len(self._panel))
        key = (correlation_day, first, stop)
        if self._last is None or self._last[0] != key:
            root = self._root(self._of_origins, correlation_day)[np.argsort(self._order)]
            self._last = key, self._whitened(first, stop) @ root.T - self._clipped[first:stop]
        return self._last[1][pool.start - first : pool.stop - first]

    def along(self, day: int, drawn: Indices, stretch: Matrix) -> PathShifts:
        """Return the shifts on paths that begin with a day, and draw these places in its pool."""
        pool = self._panel.pool(day)
        table = self.shifts(pool, day, day)
        slopes = self._lags.on(day)
        if slopes is None:
            return lambda asset, places: table[:, asset][places]
        handed_on = (self._clipped[pool] + table) @ slopes.T
        received = np.roll(handed_on, 1, axis=0)

        def shifts(asset: int, places: Indices) -> Matrix:
            # A drawn day holds late news of its own eve. On a path it gets that of the step before.
            shift = table[:, asset][places]
            shift[:, 1:] += handed_on[:, asset][drawn[:, :-1]] - received[:, asset][places[:, 1:]]
            return shift

        return shifts
