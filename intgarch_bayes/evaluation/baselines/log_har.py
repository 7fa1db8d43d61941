"""The heterogeneous autoregression of the log variance, with leverage and an outside column."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import RESERVED, Needs
from intgarch_bayes.data.regressors import level_columns
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.errors import DataError, FitError, held_warnings
from intgarch_bayes.evaluation.baselines.protocol import (
    FEWEST_DAYS,
    FittedBaseline,
    checked_horizon,
    clean_prices,
    ranges_and_returns,
    require_history,
)

_SPANS = (1, 5, 22)
_MONTH = _SPANS[-1]
# Each step's regression needs so many days for each of its coefficients.
_DAYS_PER_COEFFICIENT = 4


@dataclass(frozen=True)
class LogHAR:
    """A regression of the log variance on its own past, on falls, and on a column such as the VIX.

    It reads the column ``rv`` where the table has one, and otherwise the squared range. The past
    enters as means over the last 1, 5 and 22 days, and each day ahead has a regression of its own.

    Parameters
    ----------
    outside : str, optional
        A positive column that is known at each close. Its logarithm is one more regressor.

    References
    ----------
    Corsi and Renò (2012), "Discrete-time volatility forecasting with persistent leverage effect and
    the link with continuous-time volatility modeling".

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> prices = ig.load_sp500()
    >>> LogHAR().fit(prices).forecast(prices, 10).shape
    (10,)
    """

    outside: str | None = None

    def __post_init__(self) -> None:
        if self.outside is None:
            return
        if not isinstance(self.outside, str) or self.outside.lower() in RESERVED:
            raise ValueError(f"outside must name a column beside the prices, not {self.outside!r}.")

    @property
    def needs(self) -> Needs:
        """What it reads of a table."""
        return Needs("close", levels=() if self.outside is None else (self.outside,))

    def fit(self, prices: pd.DataFrame) -> FittedBaseline:
        """Estimate the parameters from prices with a ``close``."""
        rows = _read(prices, self.needs)
        ranges, returns = ranges_and_returns(rows)
        require_history(ranges)
        if not returns.any():
            raise FitError("The close never changes.")
        excess = _logs(rows.columns.get("rv", np.zeros(len(rows.dates)))[1:]) - _logs(ranges**2)
        has_rv = np.isfinite(excess).sum() >= FEWEST_DAYS
        rv_excess = float(np.nanmean(excess)) if has_rv else None
        logs, regressors = _series(rows, self.needs, rv_excess)
        return _FittedLogHAR(self.needs, rv_excess, logs, regressors, returns)


@dataclass(frozen=True, eq=False)
class _FittedLogHAR(FittedBaseline):
    """The fitted days. The regressions wait until the horizon is known."""

    needs: Needs
    rv_excess: float | None  # how far the log of rv lies above that of the squared range, if used
    logs: Vector
    regressors: Matrix
    close_returns: Vector

    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Matrix:
        horizon = checked_horizon(horizon, prices)
        needed = _MONTH + horizon + _DAYS_PER_COEFFICIENT * self.regressors.shape[1]
        if len(self.logs) < needed:
            raise DataError(
                f"Too few days: {len(self.logs)}, and LogHAR needs {needed} to forecast {horizon}."
            )
        _, regressors = _series(_read(prices, self.needs), self.needs, self.rv_excess)
        weights = np.column_stack([self._weights(step) for step in range(1, horizon + 1)])
        # Neither rv nor the range holds the night, so the level is that of the closes.
        next_day = np.exp(self.regressors[_MONTH:-1] @ weights[:, 0])
        level = np.mean(self.close_returns[_MONTH + 1 :] ** 2 / next_day)
        return level * np.exp(regressors @ weights)

    def forecast(self, prices: pd.DataFrame, horizon: int = 1) -> Vector:
        level_columns(_read(prices, self.needs), self.needs.levels, first=1)  # warns if it is stale
        return super().forecast(prices, horizon)

    def _weights(self, step: int) -> Vector:
        """Regress on the day so far ahead, with a constant that suits the variance's mean."""
        regressors = self.regressors[_MONTH:-step]
        logs = self.logs[_MONTH + step :]
        weights = np.linalg.lstsq(regressors, logs, rcond=None)[0]
        weights[0] += np.log(np.mean(np.exp(logs - regressors @ weights)))
        return weights


def _read(prices: pd.DataFrame, needs: Needs) -> Rows:
    return clean_prices(prices, needs.prices, needs.further, optional=["rv"])


def _logs(values: Vector) -> Vector:
    return np.log(np.where(values > 0, values, np.nan))


def _series(rows: Rows, needs: Needs, rv_excess: float | None) -> tuple[Vector, Matrix]:
    """Return each day's log variance, and its regressors, of which the first is a constant."""
    ranges, returns = ranges_and_returns(rows)
    logs = _logs(ranges**2)
    if rv_excess is not None:  # where rv is unknown, the range stands in
        of_rv = _logs(rows.columns["rv"][1:]) if "rv" in rows.columns else np.nan
        logs = np.where(np.isnan(of_rv), logs + rv_excess, of_rv)
    logs = pd.Series(logs).ffill().bfill().to_numpy()  # for the days without a move
    means = [_mean_of_last(logs, days) for days in _SPANS]
    falls = [np.maximum(-_mean_of_last(returns, days), 0) for days in _SPANS]
    with held_warnings():  # of a stale last value, which is any holiday that a backtest stops on
        outside = [np.log(x[1:]) for x in level_columns(rows, needs.levels, first=1).values()]
    return logs, np.column_stack([np.ones(len(logs)), *means, *falls, *outside])


def _mean_of_last(values: Vector, days: int) -> Vector:
    return pd.Series(values).rolling(days, min_periods=1).mean().to_numpy()
