"""The yardstick for suspect prices: how far the days around each one usually reach.

A day's usual range is the largest of three medians: of the 60 days before, the 5 before and the 5
after. A crash widens those ranges, and so passes; a fault leaves them as they were.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from intgarch_bayes.arrays import Indices, Mask, Matrix, Vector
from intgarch_bayes.data import BAR
from intgarch_bayes.data.rows import Rows

DAYS_BEFORE = 60
DAYS_AFTER = 5
# A day's range is about so many times its move, by their medians.
RANGE_A_MOVE = 2.3


class LogBars:
    """Log prices, and how far each day reaches.

    Attributes
    ----------
    ranges : float
        How many usual ranges are too far.
    top, bottom, range : numpy.ndarray
        Of each day, its close included.
    gap : numpy.ndarray
        The empty space between each day and the one before.
    span : numpy.ndarray
        The range and the gap together. For a day with one price, what its move suggests.
    """

    def __init__(self, rows: Rows, ranges: float, events: Sequence[str]) -> None:
        self.dates = rows.dates
        self.prices = rows.columns
        self.ranges = ranges
        self.log = {
            name: np.log(np.where(x > 0, x, np.nan))
            for name, x in rows.columns.items()
            if name in BAR
        }
        days = len(rows.dates)
        self.close = self.log.get("close", np.full(days, np.nan))
        self.top = np.fmax(self.log["high"], self.close)
        self.bottom = np.fmin(self.log["low"], self.close)
        self.range = self.top - self.bottom
        apart = np.maximum(self.bottom[1:] - self.top[:-1], self.bottom[:-1] - self.top[1:])
        self.gap = np.concatenate([[0.0], np.maximum(apart, 0)])
        self.span = np.where(self.range > 0, self.range + self.gap, RANGE_A_MOVE * self.gap)
        self.event = np.zeros(days, dtype=bool)
        for name in events:
            self.event |= rows.columns[name.lower()] == 1

    def move(self, row: int) -> float:
        """Return the step from the middle of the day before to the middle of this one."""
        middles = (self.log["high"][row - 1 : row + 1] + self.log["low"][row - 1 : row + 1]) / 2
        return float(middles[1] - middles[0])

    def overnight(self, row: int) -> float:
        """Return the step from the close before to the open, as well as it is known."""
        step = self.log["open"][row] - self.close[row - 1] if "open" in self.log else np.nan
        near = abs(step - self.move(row)) <= self.range[row - 1 : row + 1].sum()
        return float(step) if near else self.move(row)

    def medians(self, rows: Indices) -> Matrix:
        """Return the three median ranges around some days. Days without a move do not count."""
        moving = np.flatnonzero(self.span > 0)
        unknown = np.full(DAYS_BEFORE, np.nan)
        padded = np.concatenate([unknown, self.span[moving], unknown])
        before = moving.searchsorted(rows, "left") + DAYS_BEFORE
        after = moving.searchsorted(rows, "right") + DAYS_BEFORE
        earliest = np.maximum(before - DAYS_BEFORE, DAYS_BEFORE)  # early days share the first 60
        windows = [(earliest, DAYS_BEFORE), (before - DAYS_AFTER, DAYS_AFTER), (after, DAYS_AFTER)]
        medians = []
        for first, days in windows:
            window = np.sort(padded[first[:, None] + np.arange(days)])
            known = np.isfinite(window).sum(axis=1)
            median = window[np.arange(len(rows)), (known - 1) // 2]
            medians.append(np.where(known > 2, median, np.nan))
        return np.array(medians)

    def beyond(self, distance: Vector) -> Iterator[tuple[int, float]]:
        """Yield the days whose distance is too far, each with its usual range."""
        rows = np.flatnonzero(distance > self._least_limit)
        if len(rows):
            usual = np.fmax(np.fmax.reduce(self.medians(rows)), self._last_trend(rows))
            far = distance[rows] > self.ranges * usual
            yield from zip(rows[far].tolist(), usual[far].tolist(), strict=True)

    @cached_property
    def _least_limit(self) -> Vector:
        """A quick lower bound of each day's limit: a median of five is never below all of three."""
        least_of_three = np.minimum(np.minimum(self.span[:-2], self.span[1:-1]), self.span[2:])
        least = np.zeros(len(self.span))
        least[3:] = least_of_three[:-1]
        least[:-3] = np.maximum(least[:-3], least_of_three[1:])
        return self.ranges * least

    def _last_trend(self, rows: Indices) -> Vector:
        """Return how far the day before ran within its range, if these days start from there."""
        close = self.close[rows - 1]
        before = self.close[rows - 2]
        borne_out = (rows > 1) & bears_out(self.top[rows], self.bottom[rows], close, before)
        return np.where(borne_out, np.minimum(abs(close - before), self.range[rows - 1]) / 2, 0)


def bears_out(high: Vector, low: Vector, close: Vector, close_before: Vector) -> Mask:
    """Tell whether days trade at the last close, or keep most of the move that led to it."""
    away = np.maximum(close - high, low - close)
    back = np.maximum(close_before - high, low - close_before)
    return (away <= 0) | (away < back)
