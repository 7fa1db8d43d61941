"""Events and seasons in a market, whose correlations and resampled days are of ordinary days.

An event that is an asset's own, such as its report, adds variance that no other asset shares. So
on that day the asset keeps its place beside the others in only some scenarios, and relives another
past day in the rest. Its own distribution is then that of its own forecast, and its covariance with
the others is that of an ordinary day. Seasons and shared events leave correlations as they are.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Array, Indices, Mask
from intgarch_bayes.portfolio.market.calendar import Steps
from intgarch_bayes.results.portfolio_asset import Factors

# Two assets share an event if this many of the days on which either had it are those of both.
_SAME_SCHEDULE = 0.9


class Known(NamedTuple):
    """What is known of some market days in advance, as arrays of one shape.

    ``scale`` is the day's volatility over that of an ordinary one. ``kept`` is the share of
    scenarios in which the asset relives the same past day as the others.
    """

    range_factor: Array
    center_factor: Array
    drift: Array
    scale: Array
    kept: Array

    @classmethod
    def of(cls, factors: Factors, steps: Steps, is_own: Mask) -> "Known":
        """Join an asset's own days, on the last axis, into market days."""

        def root_mean_square(values: Array) -> Array:
            mean = steps.sums(values**2) / np.maximum(steps.counts, 1)
            return np.sqrt(np.where(steps.counts > 0, mean, 1.0))

        scale = root_mean_square(factors.scale)
        return cls(
            range_factor=root_mean_square(factors.range_factor),
            center_factor=root_mean_square(factors.range_factor * factors.gap_factor),
            drift=steps.sums(factors.drift),
            scale=scale,
            kept=np.where(is_own, np.minimum(1 / scale, 1), 1.0),
        )

    @classmethod
    def nothing(cls, shape: int | tuple[int, ...]) -> "Known":
        """Return ordinary days."""
        ones = np.ones(shape)
        return cls(ones, ones, np.zeros(shape), ones, ones)

    def take(self, rows: int | Indices) -> "Known":
        """Take the same rows of each array."""
        return Known(*(values[rows] for values in self))

    def real(self, close: Array, center: Array, shift: Array) -> Array:
        """Return the real log returns of ordinary days, whose closes are shifted by so much."""
        moved = self.center_factor * center + self.range_factor * (close - center)
        return moved + self.scale * shift + self.drift


def detached(count: int, kept: float, rng: np.random.Generator) -> Indices:
    """Return an order of so many scenarios in which only a share of them keep their places."""
    order = np.arange(count)
    moved = rng.permutation(count)[round(kept * count) :]
    order[moved] = np.roll(moved, 1)
    return order


def joined(marks: Mapping[str, Mask], steps: Steps) -> dict[str, Mask]:
    """Move an asset's events from its own days to the market's."""
    return {name: steps.sums(marked) > 0 for name, marked in marks.items()}


def own_events(marks: Sequence[Mapping[str, Mask]], days: int, first: int = 0) -> Mask:
    """Mark the events that no other asset shares, as (days from ``first`` on, assets).

    ``marks`` holds each asset's events by name, over all days. An event is shared if another asset
    has it on that day, and has had it on nearly all the same days since both have had it.
    """
    own = np.zeros((days, len(marks)), dtype=bool)
    for name in {name for events in marks for name in events}:
        table = np.column_stack([events.get(name, np.zeros(days, bool)) for events in marks])
        marked = np.flatnonzero(table.any(axis=1))
        for day in marked[marked >= first]:
            assets = np.flatnonzero(table[day])
            seen = table[np.ix_(marked[marked <= day], assets)].astype(float)
            both = seen.T @ seen
            each = seen.T @ np.maximum.accumulate(seen, axis=0)
            # One day in common may be chance, unless it is the first of both.
            is_alike = both >= _SAME_SCHEDULE * (each + each.T - both)
            is_alike &= (both > 1) | (both.diagonal()[:, None] + both.diagonal() == 2)
            own[day, assets] |= is_alike.sum(axis=1) == 1
    return own[first:]
