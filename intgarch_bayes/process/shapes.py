"""The rest of a drawn day, which no law describes: its open, its close and its regressors.

They are borrowed from a known day that is alike in two ways: in its tilt, center / radius, and in
its size, since wide days have short wicks. Known days are sorted into cells of equal counts.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import CANDLE, PARTS
from intgarch_bayes.process.laws.base import Namespace, Operand
from intgarch_bayes.process.terms import Day

# How many of the last days stand for the future: the overnight gap's share drifts over the years.
RECENT = 1500
_IN_A_CELL = 20
_TILTS_A_SIZE = 3
_MOST_SIZES = 5
_BROWNIAN_STEPS = 78
_OVERNIGHT_SHARE = 0.2


@dataclass(frozen=True, eq=False)
class Shapes:
    """Known days by cell. An open or a close is kept as its position from -1 to 1 in the range."""

    tilts: Vector  # where each class of tilt begins, but the first
    sizes: Matrix  # likewise for the sizes within each class of tilt
    columns: dict[str, Vector]

    @classmethod
    def of(cls, days: Day) -> "Shapes":
        """Sort standardized days, oldest first, into cells."""
        days = {name: values[days["radius"] > 0] for name, values in days.items()}
        center = days["center"]
        radius = days["radius"]
        if not len(radius):
            raise ValueError("No price moved on the recent days. Raise recent.")
        sizes = int(np.clip(np.sqrt(len(radius) / _IN_A_CELL / _TILTS_A_SIZE), 1, _MOST_SIZES))
        tilts = int(np.clip(len(radius) // (_IN_A_CELL * sizes), 1, _TILTS_A_SIZE * _MOST_SIZES))
        oldest = len(radius) % (tilts * sizes)
        tilt = center / radius
        order = oldest + tilt[oldest:].argsort(kind="stable").reshape(tilts, -1)
        edges = tilt[order[1:, 0]]
        order = np.take_along_axis(order, radius[order].argsort(kind="stable"), axis=1)
        columns = {
            name: ((values - center) / radius if name in CANDLE else values)[order.ravel()]
            for name, values in days.items()
            if name not in PARTS
        }
        size_edges = radius[order.reshape(tilts, sizes, -1)[:, 1:, 0]] / radius.mean()
        return cls(edges, size_edges, columns)

    def borrow(
        self, xp: Namespace, uniform: Operand, center: Operand, radius: Operand, k: Operand
    ) -> dict[str, Operand]:
        """Return the other columns of drawn days, given a uniform draw for each."""
        tilt = ((center / radius)[..., None] >= self.tilts).sum(axis=-1)
        size = ((radius / k)[..., None] >= xp.as_tensor(self.sizes)[tilt]).sum(axis=-1)
        tilts = len(self.sizes)
        sizes = self.sizes.shape[1] + 1
        borrowed = {}
        for name, values in self.columns.items():
            count = len(values) // (tilts * sizes)
            day = (tilt * sizes + size) * count + (uniform * count).astype("int64")
            value = xp.as_tensor(values)[day]
            borrowed[name] = center + radius * value if name in CANDLE else value
        return borrowed


@cache
def brownian_shapes() -> Shapes:
    """Return the shapes of random walks after an overnight gap, for where no day is known."""
    steps = np.random.default_rng(0).normal(size=(4 * RECENT, 1 + _BROWNIAN_STEPS))
    steps[:, 0] *= np.sqrt(_BROWNIAN_STEPS * _OVERNIGHT_SHARE / (1 - _OVERNIGHT_SHARE))
    path = steps.cumsum(axis=1)
    high = path.max(axis=1)
    low = path.min(axis=1)
    days = {"center": (high + low) / 2, "radius": (high - low) / 2}
    return Shapes.of(days | {"open": path[:, 0], "close": path[:, -1]})
