"""What a backtest asks of a forecaster."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from intgarch_bayes.data import Needs
from intgarch_bayes.data.flat_days import log_bars
from intgarch_bayes.data.quality.checks import usable_prices
from intgarch_bayes.data.tables import read_rows
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number

_FEWEST_DAYS, _LONGEST_HORIZON = 60, 100_000


class Fitted(Protocol):
    """A forecaster with its parameters set."""

    def forecast(self, prices: pd.DataFrame, horizon: int) -> Any:
        """Return the variances of the ``horizon`` log returns that follow ``prices``.

        ``prices`` begins as the fitted table did, and ends at the forecast's origin.
        """


@runtime_checkable
class Forecaster(Protocol):
    """Anything with this method can take part in a backtest."""

    def fit(self, prices: pd.DataFrame) -> Fitted:
        """Estimate parameters from a clean table with lower-case columns, oldest day first."""


class FittedBaseline(ABC):
    """A ``Fitted`` that forecasts from every day of a table in one pass."""

    @abstractmethod
    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Array:
        """Return a row of forecasts for each day from the second on, using no later day."""

    @property
    def mean(self) -> float:
        """The expected daily return."""
        return 0.0

    def returns(self, variance: Array, drawn: Array) -> Array:
        """Scale standardized returns into real ones, of shape (origins, paths, steps).

        ``drawn`` is (paths, steps), and ``variance`` holds the forecasts, (origins, steps). A model
        that cannot feed a drawn return back keeps to them.
        """
        return np.sqrt(variance)[:, None] * drawn

    def forecast(self, prices: pd.DataFrame, horizon: int = 1) -> Array:
        """Return the variances of the ``horizon`` log returns that follow ``prices``."""
        return self.forecast_each(prices, horizon)[-1]


def checked_horizon(horizon: int, prices: pd.DataFrame) -> int:
    """Refuse a horizon for which the forecasts from each day would not fit in memory."""
    horizon = whole_number("horizon", horizon, 1, _LONGEST_HORIZON)
    check_size("This forecast", 3 * len(prices) * horizon, "Ask for a shorter horizon.")
    return horizon


def daily_series(prices: pd.DataFrame, *, with_close: bool) -> tuple[Array, Array]:
    """Return log ranges and close-to-close log returns, from the second day on.

    Without closes, the returns are NaN.
    """
    needed = Needs("close" if with_close else "range").prices
    columns = usable_prices(read_rows(prices, needed, ["close"]), needed).columns
    ranges = np.subtract(*log_bars(*(columns[name] for name in needed)))
    closes = columns.get("close", ranges * np.nan)
    return ranges[1:], np.diff(np.log(np.where(closes > 0, closes, np.nan)))


def require_history(ranges: Array) -> None:
    """Refuse to fit a baseline to too few days."""
    if len(ranges) < _FEWEST_DAYS:
        raise DataError(f"Too few days: {len(ranges)}, and a baseline needs {_FEWEST_DAYS}.")


def variance_level(squared_ranges: Array, returns: Array, brownian: float) -> float:
    """Return the factor that turns squared range forecasts into the day's variance.

    It is the best one under QLIKE. If there are no closes, it is that of Brownian motion.
    """
    return brownian if np.isnan(returns).any() else float(np.mean(returns**2 / squared_ranges))
