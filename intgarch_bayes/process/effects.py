"""What is known of a day in advance. It is taken out on the way in, and put back on the way out.

    radius = range_factor * (ordinary radius)
    center = range_factor * gap_factor * (ordinary center) + drift

The open and the close keep their places in the bar, so the gap factor shows as an overnight gap.
The recursion, the laws, the region and the pool of resampled days see only ordinary days.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Array, Indices
from intgarch_bayes.data import CANDLE
from intgarch_bayes.process.laws.base import NUMPY, Namespace, Operand
from intgarch_bayes.process.terms import Day


class Effects(NamedTuple):
    """Numbers, arrays or tensors that broadcast against the columns of some days."""

    range_factor: Operand = 1.0
    gap_factor: Operand = 1.0
    drift: Operand = 0.0

    def remove(self, days: Day) -> dict[str, Operand]:
        """Return the ordinary days behind real ones."""
        if self is ORDINARY:
            return dict(days)
        center = (days["center"] - self._drift(days)) / (self.range_factor * self.gap_factor)
        return _moved(days, center, 1 / self.range_factor)

    def apply(self, days: Day) -> dict[str, Operand]:
        """Return the real days that ordinary ones stand for."""
        if self is ORDINARY:
            return dict(days)
        center = days["center"] * (self.range_factor * self.gap_factor) + self._drift(days)
        return _moved(days, center, self.range_factor)

    def log_jacobian(self, radius: Operand, xp: Namespace = NUMPY) -> Operand:
        """Return what a real day's log density has beyond that of its ordinary day."""
        return (radius > 0) * (-2 * xp.log(self.range_factor) - xp.log(self.gap_factor))

    def joined(self, other: "Effects") -> "Effects":
        """Return the effects of two causes together: factors multiply, and drifts add up."""
        if other is ORDINARY:
            return self
        if self is ORDINARY:
            return other
        return Effects(
            self.range_factor * other.range_factor,
            self.gap_factor * other.gap_factor,
            self.drift + other.drift,
        )

    def stretched(self, stretch: Array | None) -> "Effects":
        """Return the effects with a further range factor, if there is one."""
        return self if stretch is None else self.joined(Effects(range_factor=stretch))

    def map(self, change: Callable[[Array], Array]) -> "Effects":
        """Return the effects with each array changed alike, as by picking or turning it."""
        if self is ORDINARY:
            return self
        return Effects(*(change(x) if np.ndim(x) else x for x in self))

    def of_draws(self, rows: Indices | slice) -> "Effects":
        """Return the effects of some draws, which lie along the first axis."""
        return self.map(lambda x: x[rows] if len(x) > 1 else x)

    def _drift(self, days: Day) -> Operand:
        return self.drift * (days["radius"] > 0)  # a day without a move stays one


ORDINARY = Effects()


def _moved(days: Day, center: Operand, stretch: Operand) -> dict[str, Operand]:
    """Stretch each bar, and give it another center. Regressors stay as they are."""
    candle = {x: center + (days[x] - days["center"]) * stretch for x in CANDLE if x in days}
    return {**days, "center": center, "radius": days["radius"] * stretch, **candle}
