"""The heterogeneous autoregression of the log range."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.evaluation.baselines.protocol import (
    FittedBaseline,
    checked_horizon,
    daily_series,
    require_history,
    variance_level,
)

_MONTH = 22
_PARKINSON = 1 / (4 * np.log(2))
# The means over the last day, week and month, as weights on days from oldest to newest.
_MEANS = np.array([(np.arange(_MONTH) >= _MONTH - days) / days for days in (1, 5, _MONTH)]).T


@dataclass(frozen=True)
class HAR:
    """Least squares of the log range on its means over the last 1, 5 and 22 days."""

    def fit(self, prices: pd.DataFrame) -> FittedBaseline:
        """Estimate the parameters from prices."""
        ranges, returns = daily_series(prices, with_close=False)
        require_history(ranges)
        logs = _logs(ranges)
        means = sliding_window_view(logs[:-1], _MONTH) @ _MEANS
        design = np.column_stack([np.ones(len(means)), means])
        solution = np.linalg.lstsq(design, logs[_MONTH:], rcond=None)[0]
        fitted = design @ solution
        noise = np.var(logs[_MONTH:] - fitted)
        level = variance_level(np.exp(2 * (fitted + noise)), returns[_MONTH:], _PARKINSON)
        return _FittedHAR(solution[0], _MEANS @ solution[1:], noise, level, logs.mean())


def _logs(ranges: Vector) -> Vector:
    """Return log ranges. A day without a move has none, so the last one stands in."""
    return pd.Series(np.log(np.where(ranges > 0, ranges, np.nan))).ffill().bfill().to_numpy()


@dataclass(frozen=True)
class _FittedHAR(FittedBaseline):
    constant: float
    weights: Vector
    noise: float
    level: float
    before: float  # stands in for the days before the first

    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Matrix:
        horizon = checked_horizon(horizon, prices)
        logs = _logs(daily_series(prices, with_close=False)[0])
        recent = sliding_window_view(np.r_[np.full(_MONTH - 1, self.before), logs], _MONTH)
        response = np.eye(_MONTH)[-1]  # of the last days to one shock
        spread = 0.0  # the variance of the forecast's error
        steps = []
        for _ in range(horizon):
            recent = np.column_stack([recent[:, 1:], self.constant + recent @ self.weights])
            spread += self.noise * response[-1] ** 2
            response = np.append(response[1:], response @ self.weights)
            steps.append(np.exp(2 * (recent[:, -1] + spread)))  # a log-normal's mean square
        return self.level * np.column_stack(steps)
