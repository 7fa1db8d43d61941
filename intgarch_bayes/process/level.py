"""The level from outside: a positive column, such as the VIX, that scales the next day.

    range factor of day t = exp(elasticity * v[t-1])

v is the column's logarithm, less its mean over the fitted days.
"""

from dataclasses import dataclass, replace

import numpy as np

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.prior import Prior

ELASTICITY = "elasticity"
ELASTICITY_PRIOR = Prior("Normal", mu=0, sigma=1)
# Logarithms that spread by less than this differ only by rounding.
_LEAST_SPREAD = 1e-9


@dataclass(frozen=True)
class Level:
    """A column as the user spelled it, and the mean of its logarithm over the fitted days."""

    column: str
    mean_log: float = 0.0

    @property
    def key(self) -> str:
        """The column's name in a sample."""
        return self.column.lower()

    @property
    def label(self) -> str:
        """The name of its parameter."""
        return f"{ELASTICITY}[{self.column}]"

    def seen_in(self, sample: Sample) -> "Level":
        """Return the level that is centered on the days of a sample."""
        logs = np.log(sample.columns[self.key])
        if not np.ptp(logs[:-1]) > _LEAST_SPREAD:
            raise DataError(
                f"The column {self.column!r} is constant, so it cannot scale one day against "
                "another."
            )
        return replace(self, mean_log=float(logs.mean()))

    def centered(self, values: Array) -> Array:
        """Return v for some values of the column."""
        return np.log(values) - self.mean_log

    def exponents(self, sample: Sample) -> Vector:
        """Return what the elasticity multiplies on each day of a sample: v of the day before."""
        return self.centered(sample.lagged(self.key))
