"""Events and seasons in a portfolio, whose correlations and resampled days are of ordinary days.

An event that is an asset's own, such as its report, adds variance that no other asset shares. So
on that day the asset keeps its place beside the others in only some scenarios, and relives another
past day in the rest. Its own distribution is then that of its own forecast, and its covariance with
the others is that of an ordinary day. Seasons and shared events leave correlations as they are.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.data.rows import Mask
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.effects import Effects

# Two assets share an event if this many of the days on which either had it are those of both.
_SAME_SCHEDULE = 0.9


class Known(NamedTuple):
    """What is known of some common days in advance, as arrays of one shape.

    ``scale`` is the day's volatility over that of an ordinary one. ``kept`` is the share of
    scenarios in which the asset relives the same past day as the others.
    """

    range_factor: Array
    gap_factor: Array
    drift: Array
    scale: Array
    kept: Array

    @classmethod
    def of(cls, effects: Effects, scale: Array, firsts: NDArray[np.intp], own: Mask) -> "Known":
        """Join an asset's own days, on the last axis, into common days that begin at ``firsts``."""
        stretch, gap, drift, scale = np.broadcast_arrays(*effects, scale)
        counts = np.diff(firsts, append=scale.shape[-1])
        stretch, center, scale = (
            np.sqrt(np.add.reduceat(x * x, firsts, axis=-1) / counts)
            for x in (stretch, stretch * gap, scale)
        )
        kept = np.where(own, np.minimum(1 / scale, 1), 1.0)
        return cls(stretch, center / stretch, np.add.reduceat(drift, firsts, axis=-1), scale, kept)

    def take(self, index: int | tuple[slice | NDArray[np.intp] | int | None, ...]) -> "Known":
        """Index each array alike."""
        return Known(*(values[index] for values in self))

    def real(self, close: Array, center: Array, shift: Array) -> Array:
        """Return the real log returns of ordinary days, whose closes are shifted by so much."""
        day = {"center": center, "radius": 1.0, "close": close}
        return Effects(*self[:3]).apply(day)["close"] + self.scale * shift


def detached(count: int, kept: float, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return an order of so many scenarios in which only a share of them keep their places."""
    order, moved = np.arange(count), rng.permutation(count)[round(kept * count) :]
    order[moved] = np.roll(moved, 1)
    return order


def own_events(marks: Sequence[Mapping[str, Mask]], days: int, first: int = 0) -> Mask:
    """Mark the events that no other asset shares, as (days from ``first`` on, assets).

    ``marks`` holds each asset's events by name, over all days. An event is shared if another asset
    has it on that day, and has had it on nearly all the same days so far.
    """
    own = np.zeros((days, len(marks)), dtype=bool)
    for name in {name for events in marks for name in events}:
        table = np.column_stack([events.get(name, np.zeros(days, bool)) for events in marks])
        marked = np.flatnonzero(table.any(axis=1))
        for day in marked[marked >= first]:
            assets = np.flatnonzero(table[day])
            seen = table[np.ix_(marked[marked <= day], assets)].astype(float)
            both, each = seen.T @ seen, seen.sum(axis=0)
            alike = both >= _SAME_SCHEDULE * (each[:, None] + each - both)
            own[day, assets] |= alike.sum(axis=1) == 1
    return own[first:]
