"""Interval-valued returns, and the sample that a model is fitted to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data import ANCHORS, PARTS
from intgarch_bayes.data.checks import checked_intervals, checked_prices
from intgarch_bayes.data.rows import Rows, show_dates
from intgarch_bayes.data.tables import holds_intervals, read_rows
from intgarch_bayes.errors import DataError


@dataclass(frozen=True, eq=False)
class Sample:
    """The dated columns that terms read, with the prices behind them where those are known."""

    dates: pd.Index
    columns: dict[str, NDArray[np.float64]]
    prices: Rows | None = None

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice) -> "Sample":
        return Sample(*self.rows.take(days))

    @property
    def rows(self) -> Rows:
        return Rows(self.dates, self.columns)

    @cached_property
    def returns(self) -> NDArray[np.float64]:
        """Days by center and radius."""
        return np.column_stack([self.columns[part] for part in PARTS])


def as_sample(table: pd.DataFrame, anchor: str) -> Sample:
    """Read a table of prices, or of centers and radii."""
    if not holds_intervals(table):
        return _read_prices(table, anchor)
    if table.attrs.get("anchor", anchor) != anchor:
        raise DataError(
            f"These intervals were made with anchor={table.attrs['anchor']!r}, but the model has "
            f"anchor={anchor!r}. Pass the prices instead."
        )
    return Sample(*checked_intervals(read_rows(table, PARTS)))


def needed_prices(anchor: str) -> list[str]:
    """Return the prices that an anchor's intervals are made of."""
    return ["high", "low", "close"] if anchor == "close" else ["high", "low"]


def _read_prices(table: pd.DataFrame, anchor: str) -> Sample:
    needed = needed_prices(anchor)
    return sample_from_prices(checked_prices(read_rows(table, needed), needed), anchor)


def interval_returns(prices: pd.DataFrame, anchor: str = "range") -> pd.DataFrame:
    """Turn daily prices into interval-valued log returns.

    With H, L and C the logs of the high, low and close, day t's interval is
    ``[L_t - H_{t-1}, H_t - L_{t-1}]``, or ``[L_t - C_{t-1}, H_t - C_{t-1}]`` with the close anchor.

    Parameters
    ----------
    prices : pandas.DataFrame
        ``high`` and ``low`` by date, in any letter case, and ``close`` for the close anchor.
    anchor : {"range", "close"}
        What the return is measured from: all of the day before, or its close.

    Returns
    -------
    pandas.DataFrame
        ``center`` and ``radius`` in decimal log returns, from the second day on.

    Raises
    ------
    DataError
        For negative prices, a high below the low, conflicting rows, a missing column, several
        tickers or fewer than two days. Rows that are merely unusable are dropped with a warning.

    Examples
    --------
    >>> prices = pd.DataFrame({"high": [102.0, 104.0], "low": [100.0, 101.0]})
    >>> interval_returns(prices).round(4).to_dict("records")
    [{'center': 0.0147, 'radius': 0.0245}]
    """
    if anchor not in ANCHORS:
        raise ValueError(f"anchor must be 'range' or 'close', not {anchor!r}.")
    sample = _read_prices(prices, anchor)
    require_days(sample, 1)
    returns = sample.rows.frame()
    returns.attrs["anchor"] = anchor
    return returns


def sample_from_prices(prices: Rows, anchor: str) -> Sample:
    """Build the intervals of clean prices."""
    high, low = np.log(prices.columns["high"]), np.log(prices.columns["low"])
    middle, half_range = (high + low) / 2, (high - low) / 2
    if anchor == "range":
        center, radius = np.diff(middle), half_range[1:] + half_range[:-1]
    else:
        center, radius = middle[1:] - np.log(prices.columns["close"][:-1]), half_range[1:]
    return Sample(prices.dates[1:], {"center": center, "radius": radius}, prices)


def require_days(sample: Sample, least: int) -> None:
    """Refuse a sample that is too short."""
    if len(sample) < least:
        dates = f" ({show_dates(sample.dates)})" if len(sample) else ""
        raise DataError(
            f"Too few days: the table gives {len(sample)} usable returns{dates}, "
            f"and this needs at least {least}."
        )
