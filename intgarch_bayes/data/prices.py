"""Checking and cleaning a table of daily prices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.data.tables import Rows, drop_rows, read_rows, refuse, show_dates
from intgarch_bayes.errors import warn

# A 3-for-2 split leaves a gap of about 0.4 between two days' log ranges; markets rarely do.
_SPLIT_GAP = 0.3
# Outside the range by less than this share of the price, a close is only rounded.
_ROUNDING = 1e-4
# Closes this many ranges outside, this often or this long in a row, are on another basis.
_FAR_RANGES, _FAR_SHARE, _FAR_RUN = 0.5, 0.05, 5


def load_sp500() -> pd.DataFrame:
    """Load daily prices of the S&P 500 for 1999 to 2018, which the ``arch`` package ships.

    Returns
    -------
    pandas.DataFrame
        ``open``, ``high``, ``low`` and ``close``, on ascending dates.

    Examples
    --------
    >>> load_sp500().shape
    (5031, 4)
    """
    from arch.data import sp500

    return read_rows(sp500.load(), ["open", "high", "low", "close"]).frame()


def clean_prices(
    table: pd.DataFrame, needed: Sequence[str] = (), optional: Sequence[str] = ()
) -> Rows:
    """Return highs, lows and the named columns, without the rows that lack a needed price."""
    needed = ["high", "low", *needed]
    rows = read_rows(table, needed, optional)
    prices = np.stack([rows.columns[name] for name in needed])
    high, low = prices[:2]
    refuse(rows.dates, (prices < 0).any(axis=0), "Prices are negative", "Leave out that period.")
    missing = ~(prices > 0).all(axis=0)
    refuse(rows.dates, (high < low) & ~missing, "The high is below the low")
    return drop_rows(rows, {"with missing or zero prices": missing, "with high = low": high == low})


def anchored_prices(table: pd.DataFrame, anchor: str) -> Rows:
    """Return the clean prices that an anchor needs, and warn of those that look wrong."""
    rows = clean_prices(table, ["close"] if anchor == "close" else [])
    warn_of_splits(rows)
    if anchor == "close":
        warn_of_stray_closes(rows)
    return rows


def warn_of_stray_closes(rows: Rows) -> None:
    """Warn of what :func:`check_closes` lets pass."""
    if len(stray := check_closes(rows)):
        warn(f"The close lies outside its day's range on {show_dates(stray)}; it is used as it is.")


def warn_of_splits(rows: Rows) -> None:
    """Warn of gaps between two days that are too wide for a market."""
    high, low = rows.columns["high"], rows.columns["low"]
    jumps = np.maximum(low[1:] / high[:-1], low[:-1] / high[1:]) > np.exp(_SPLIT_GAP)
    if jumps.any():
        warn(
            f"Prices jump like an unadjusted split on {show_dates(rows.dates[1:][jumps])}. "
            "If it is one, use split-adjusted prices."
        )


def check_closes(rows: Rows) -> pd.Index:
    """Refuse closes on another basis than the range, and return the dates of stray ones."""
    high, low, close = (rows.columns[name] for name in ("high", "low", "close"))
    distance = np.maximum(close - high, low - close) - _ROUNDING * close
    far = distance > _FAR_RANGES * (high - low)
    longest_run = np.diff(np.flatnonzero(np.r_[True, ~far, True])).max() - 1
    if far.sum() > max(_FAR_SHARE * len(far), 2) or longest_run >= _FAR_RUN:
        refuse(
            rows.dates,
            far,
            "The close is far outside its day's range",
            "It looks like an adjusted close beside raw highs and lows: use the raw close.",
        )
    return rows.dates[distance > 0]
