"""Interval-valued returns, and the sample that a model is fitted to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.data.prices import anchored_prices
from intgarch_bayes.data.tables import Rows, column_names, drop_rows, read_rows, refuse, show_dates
from intgarch_bayes.errors import DataError

ANCHORS = ("range", "close")
PARTS = ["center", "radius"]


@dataclass(frozen=True, eq=False)
class Sample:
    """Dated centers and radii, with the prices behind them where those are known."""

    dates: pd.Index
    returns: NDArray[np.float64]
    prices: Rows | None = None

    @classmethod
    def from_rows(cls, rows: Rows, prices: Rows | None = None) -> "Sample":
        return cls(rows.dates, np.column_stack([rows.columns[part] for part in PARTS]), prices)

    def __len__(self) -> int:
        return len(self.dates)

    def rows(self) -> Rows:
        return Rows(self.dates, dict(zip(PARTS, self.returns.T, strict=True)))

    def frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.returns, index=self.dates, columns=PARTS, copy=True)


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
    sample = sample_from_prices(anchored_prices(prices, anchor), anchor)
    require_days(sample, 1)
    returns = sample.frame()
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
    return Sample(prices.dates[1:], np.column_stack([center, radius]), prices)


def holds_intervals(table: pd.DataFrame) -> bool:
    """Tell a table of centers and radii from one of prices."""
    names = set(column_names(table))
    return bool(names & set(PARTS)) and not {"high", "low"} <= names


def as_sample(table: pd.DataFrame, anchor: str) -> Sample:
    """Read a table of prices, or of centers and radii."""
    if not holds_intervals(table):
        return sample_from_prices(anchored_prices(table, anchor), anchor)
    if table.attrs.get("anchor", anchor) != anchor:
        raise DataError(
            f"These intervals were made with anchor={table.attrs['anchor']!r}, but the model has "
            f"anchor={anchor!r}. Pass the prices instead."
        )
    rows = read_rows(table, PARTS)
    center, radius = rows.columns.values()
    refuse(rows.dates, radius < 0, "The radius is negative")
    unusable = {"with missing values": np.isnan(center + radius), "with radius 0": radius == 0}
    return Sample.from_rows(drop_rows(rows, unusable))


def require_days(sample: Sample, least: int) -> None:
    """Refuse a sample that is too short."""
    if len(sample) < least:
        dates = f" ({show_dates(sample.dates)})" if len(sample) else ""
        raise DataError(
            f"Too few days: the table gives {len(sample)} usable returns{dates}, "
            f"and this needs at least {least}."
        )
