"""Past days, rescaled to a later day's volatilities and correlation.

A past day's standardized returns are split into the portfolio's own standardized return, its
*shock*, and what that leaves of each asset. A later day takes the shock at its own standard
deviation and shares it out by its own correlations. The assets' rests cancel in the portfolio.
The forecast and the backtest both get their days from here.
"""

import numpy as np

from intgarch_bayes.portfolio.correlation import comoments, correlate, correlation
from intgarch_bayes.portfolio.losses import log_loss, measures
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT


class History:
    """Log returns by common day and asset, and their volatilities, with the day to come last."""

    def __init__(self, returns: Array, volatility: Array, weights: Array) -> None:
        self.returns, self.volatility, self.weights = returns, volatility, weights
        self.standardized = returns / volatility[:-1]
        exposures, covariances = weights * volatility, np.empty(volatility.shape)
        for day, q in enumerate(comoments(self.standardized)):
            covariances[day] = correlate(q, exposures[day])
        self.correlation = correlation(q)
        variance = (exposures * covariances).sum(axis=1, keepdims=True)
        deviation = np.sqrt(variance.clip(np.finfo(float).tiny))  # it is 0 if all is cash
        self._exposures = exposures / deviation
        self._loadings = covariances / deviation  # each asset's correlation with the portfolio
        self._shocks = (self.standardized * self._exposures[:-1]).sum(axis=1)
        self._rests = self.standardized - self._shocks[:, None] * self._loadings[:-1]

    def __len__(self) -> int:
        return len(self.returns)

    def pool(self, day: int) -> slice:
        """Return the past days that stand for a day."""
        return slice(max(day - RECENT, 0), day)

    def scenarios(self, day: int) -> Array:
        """Return standardized returns that a day might bring, by day of its pool and asset."""
        pool = self.pool(day)
        rests = self._rests[pool]
        # The rests cancelled at their own day's volatilities. What they add now is taken off.
        shocks = self._shocks[pool] - rests @ self._exposures[day]
        return rests + shocks[:, None] * self._loadings[day]

    def backtest(self, first: int, tail: float) -> dict[str, Array]:
        """Return the one-day risk and the loss of each day from the first on."""
        risk = np.empty((len(self) - first, 2))
        for row, day in zip(risk, range(first, len(self)), strict=True):
            row[:] = measures(self._loss(self.scenarios(day) * self.volatility[day]), tail)
        loss = self._loss(self.returns[first:])
        return {"value_at_risk": risk[:, 0], "expected_shortfall": risk[:, 1], "loss": loss}

    def _loss(self, returns: Array) -> Array:
        return log_loss(np.expm1(returns) @ self.weights)
