"""Range-based models whose conditional mean is ``m[t] = omega + a . x[t-1] + b * m[t-1]``."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.errors import FitError
from intgarch_bayes.evaluation.baselines.protocol import (
    FittedBaseline,
    checked_horizon,
    daily_series,
    require_history,
    variance_level,
)
from intgarch_bayes.process.kernel import filter_backward, filter_forward

_MEMORIES = (0.5, 0.8, 0.95)


@dataclass(frozen=True)
class CARR:
    """The conditional autoregressive range model, by exponential quasi-likelihood.

    Parameters
    ----------
    leverage : bool
        Adds a term in the size of a negative close-to-close return.
    """

    leverage: bool = False

    def fit(self, prices: pd.DataFrame) -> FittedBaseline:
        """Estimate the parameters from prices."""
        ranges, returns = daily_series(prices, with_close=self.leverage)
        regressors = self._regressors(prices)
        recursion = _estimate(ranges, regressors)
        means = recursion.path(regressors)[:-1]
        level = variance_level(means**2, returns, brownian=np.pi / 8)
        return _FittedRecursion(self._regressors, recursion, level, power=2)

    def _regressors(self, prices: pd.DataFrame) -> Matrix:
        ranges, returns = daily_series(prices, with_close=self.leverage)
        return np.array([ranges, np.maximum(-returns, 0)] if self.leverage else [ranges])


@dataclass(frozen=True)
class RangeGARCH:
    """GARCH(1,1) of close-to-close returns, driven by the squared range instead of their square."""

    def fit(self, prices: pd.DataFrame) -> FittedBaseline:
        """Estimate the parameters from prices with a ``close``."""
        returns = daily_series(prices, with_close=True)[1]
        recursion = _estimate(returns**2, self._regressors(prices))
        return _FittedRecursion(self._regressors, recursion, level=1.0, power=1)

    def _regressors(self, prices: pd.DataFrame) -> Matrix:
        return daily_series(prices, with_close=True)[0][None] ** 2


@dataclass(frozen=True)
class _Recursion:
    omega: float
    weights: Vector
    memory: float
    first: float
    persistence: float = np.nan

    def path(self, regressors: Matrix) -> Vector:
        """Return m for every day and the next."""
        means = np.append(self.first, self.omega + self.weights @ regressors)
        filter_forward(means, np.array([self.memory]), 0.0)
        return means


def _estimate(target: Vector, regressors: Matrix) -> _Recursion:
    require_history(target)
    unit = target.mean()
    units = regressors.mean(axis=1)
    if not (unit and units.all()):
        raise FitError("The close never changes, or never falls.")
    y = target / unit
    x = regressors / units[:, None]

    def loss(theta: Vector) -> tuple[float, Vector]:
        """Return the quasi-likelihood's loss and its gradient, by the recursion run backward."""
        m = _Recursion(theta[0], theta[1:-1], theta[-1], 1.0).path(x)[:-1]
        slope = (1 - y / m) / m / len(y)
        filter_backward(slope, theta[-1:].copy())
        later = slope[1:]
        return np.mean(np.log(m) + y / m), np.r_[later.sum(), x[:, :-1] @ later, m[:-1] @ later]

    results = [
        optimize.minimize(
            loss,
            np.r_[0.1 * (1 - memory), np.full(len(x), 0.9 * (1 - memory) / len(x)), memory],
            jac=True,
            method="L-BFGS-B",
            bounds=[(1e-8, None), *[(0, None)] * len(x), (0, 0.9999)],
            options={"ftol": 1e-13, "gtol": 1e-7},
        )
        for memory in _MEMORIES
    ]
    converged = [result for result in results if result.success]
    if not converged:
        raise FitError(f"The search did not converge: {results[0].message}.")
    omega, *weights, memory = min(converged, key=lambda result: result.fun).x
    # Beyond one step, each regressor is expected to keep its usual ratio to m.
    scaled = np.array(weights) * unit / units
    return _Recursion(omega * unit, scaled, memory, unit, persistence=sum(weights) + memory)


@dataclass(frozen=True)
class _FittedRecursion(FittedBaseline):
    regressors: Callable[[pd.DataFrame], Matrix]
    recursion: _Recursion
    level: float
    power: int

    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Matrix:
        horizon = checked_horizon(horizon, prices)
        steps = [self.recursion.path(self.regressors(prices))[1:]]
        for _ in range(horizon - 1):
            steps.append(self.recursion.omega + self.recursion.persistence * steps[-1])
        return self.level * np.column_stack(steps) ** self.power
