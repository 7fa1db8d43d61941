"""What every result is computed from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.data.returns import Sample
from intgarch_bayes.process import filtering
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.structure import Structure


@dataclass(frozen=True, eq=False)
class State:
    """Parameter vectors, one a row, and the days that they are filtered through.

    A maximum-likelihood fit has one row.
    """

    structure: Structure
    theta: Array
    sample: Sample
    start: Array

    @property
    def laws(self) -> Array:
        return self.structure.split(self.theta)[0]

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield runs of days, each with its h as an array of days by draws."""
        return filtering.scale_blocks(self.structure, self.theta, self.sample.returns, self.start)

    def pick(self, count: int) -> NDArray[np.intp]:
        """Return ``count`` row numbers, spread evenly; rows repeat if there are too few."""
        return np.arange(count) * len(self.theta) // count

    def thinned(self, most: int) -> "State":
        """Return the state with no more than so many draws."""
        return self if len(self.theta) <= most else replace(self, theta=self.theta[self.pick(most)])

    @cached_property
    def errors(self) -> Array:
        """Each day's center and radius, divided by its mean h."""
        h = np.concatenate([h.mean(axis=1) for _, h in self.blocks()])
        return self.sample.returns / h[:, None]

    @cached_property
    def history(self) -> Array:
        """What the recursion remembers after the last day, for each draw."""
        return filtering.history_after(self.structure, self.theta, self.sample.returns, self.start)


def band_edges(prob: float) -> list[float]:
    """Return the quantiles that bound a central band."""
    return [(1 - prob) / 2, (1 + prob) / 2]
