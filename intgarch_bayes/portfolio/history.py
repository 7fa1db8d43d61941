"""Past days, rescaled to a later day's volatilities and correlation.

A past day's standardized returns are split into the portfolio's own standardized return, its
*shock*, and what that leaves of each asset. A later day takes the shock at its own standard
deviation and shares it out by its own correlations. The assets' rests cancel in the portfolio.
The forecast and the backtest both get their days from here. All of them are ordinary days.
"""

import numpy as np

from intgarch_bayes.portfolio.asymmetry import Asymmetry
from intgarch_bayes.portfolio.correlation import comoments, correlate, correlation
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT


class History:
    """Log returns, (days, assets), and their volatilities, which have the day to come as well."""

    def __init__(
        self, returns: Array, volatility: Array, weights: Array, *, asymmetric: bool = False
    ) -> None:
        self.volatility, self.weights = volatility, weights
        self.standardized = returns / volatility[:-1]
        exposures, covariances = weights * volatility, np.empty(volatility.shape)
        for day, q in enumerate(comoments(self.standardized)):
            covariances[day] = correlate(q, exposures[day])
        self.correlation = correlation(q)
        variance = (exposures * covariances).sum(axis=1, keepdims=True)
        deviation = np.sqrt(variance.clip(np.finfo(float).tiny))  # it is 0 if all is cash
        self._exposures = exposures / deviation
        self.loadings = covariances / deviation  # each asset's correlation with the portfolio
        self.shocks = (self.standardized * self._exposures[:-1]).sum(axis=1)
        self._rests = self.standardized - self.shocks[:, None] * self.loadings[:-1]
        limits = np.abs(self._exposures).sum(axis=1).clip(1)
        self.asymmetry = Asymmetry(self.shocks, limits) if asymmetric else None

    def __len__(self) -> int:
        return len(self.standardized)

    def pool(self, day: int) -> slice:
        """Return the past days that stand for a day."""
        return slice(max(day - RECENT, 0), day)

    def shifts(self, day: int, *, raised: bool = False) -> Array:
        """Return what gives the days of a pool the correlation of a later day, as (pool, assets).

        It is to be added to their standardized returns. ``raised`` includes the day's asymmetry.
        """
        pool = self.pool(day)
        rests, shocks = self._rests[pool], self.shocks[pool]
        if raised and self.asymmetry is not None:
            shocks = shocks * self.asymmetry.multipliers[day] / self.asymmetry.multipliers[pool]
        # The rests cancelled at their own day's volatilities. What they add now is taken off.
        shocks = shocks - rests @ self._exposures[day]
        return rests + shocks[:, None] * self.loadings[day] - self.standardized[pool]
