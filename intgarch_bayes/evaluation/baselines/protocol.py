"""What a backtest asks of a forecaster."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import Needs
from intgarch_bayes.data.flat_days import log_bars
from intgarch_bayes.data.quality.checks import usable_prices
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.data.tables import read_rows
from intgarch_bayes.errors import DataError
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import whole_number

FEWEST_DAYS = 60
_LONGEST_HORIZON = 100_000


class Fitted(Protocol):
    """A forecaster with its parameters set."""

    def forecast(self, prices: pd.DataFrame, horizon: int) -> ArrayLike:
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
    def forecast_each(self, prices: pd.DataFrame, horizon: int) -> Matrix:
        """Return a row of forecasts for each day from the second on, using no later day."""

    @property
    def mean(self) -> float:
        """The expected daily return."""
        return 0.0

    def returns(self, variance: Matrix, drawn: Matrix) -> Iterator[Matrix]:
        """Scale standardized returns into real ones, and yield each step's as (origins, paths).

        ``drawn`` is (steps, paths), and ``variance`` holds the forecasts, (origins, steps). A model
        that cannot feed a drawn return back keeps to them.
        """
        for volatility, standardized in zip(np.sqrt(variance).T, drawn, strict=True):
            yield np.outer(volatility, standardized)

    def forecast(self, prices: pd.DataFrame, horizon: int = 1) -> Vector:
        """Return the variances of the ``horizon`` log returns that follow ``prices``."""
        return self.forecast_each(prices, horizon)[-1]


def checked_horizon(horizon: int, prices: pd.DataFrame) -> int:
    """Refuse a horizon for which the forecasts from each day would not fit in memory."""
    horizon = whole_number("horizon", horizon, 1, _LONGEST_HORIZON)
    check_size("This forecast", 3 * len(prices) * horizon, "Ask for a shorter horizon.")
    return horizon


def clean_prices(
    prices: pd.DataFrame,
    needed: list[str],
    further: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> Rows:
    """Return the rows whose ``needed`` prices can be used, with further columns."""
    return usable_prices(read_rows(prices, [*needed, *further], optional), needed)


def ranges_and_returns(rows: Rows, *, with_close: bool = True) -> tuple[Vector, Vector]:
    """Return log ranges and close-to-close log returns, from the second day on.

    Without closes, the returns are NaN.
    """
    names = Needs("close" if with_close else "range").prices
    high, low = log_bars(*(rows.columns[name] for name in names))
    closes = rows.columns.get("close", np.full(len(high), np.nan))
    return (high - low)[1:], np.diff(np.log(np.where(closes > 0, closes, np.nan)))


def daily_series(prices: pd.DataFrame, *, with_close: bool) -> tuple[Vector, Vector]:
    """Return the ``ranges_and_returns`` of a table."""
    needed = Needs("close" if with_close else "range").prices
    rows = clean_prices(prices, needed, optional=["close"])
    return ranges_and_returns(rows, with_close=with_close)


def require_history(ranges: Vector) -> None:
    """Refuse to fit a baseline to too few days."""
    if len(ranges) < FEWEST_DAYS:
        raise DataError(f"Too few days: {len(ranges)}, and a baseline needs {FEWEST_DAYS}.")


def variance_level(squared_ranges: Vector, returns: Vector, brownian: float) -> float:
    """Return the factor that turns squared range forecasts into the day's variance.

    It is the best one under QLIKE. If there are no closes, it is that of Brownian motion.
    """
    return brownian if np.isnan(returns).any() else float(np.mean(returns**2 / squared_ranges))
