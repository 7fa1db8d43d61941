"""The checks that rows of prices, or of intervals, must pass."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import Mask, Rows, refuse, show_dates
from intgarch_bayes.errors import DataError, warn

# A 3-for-2 split leaves a gap of about 0.4 between two days' log ranges; markets rarely do.
_SPLIT_GAP = 0.3
# Outside the range by less than this share of the price, a close is only rounded.
_ROUNDING = 1e-4
# Closes this many ranges outside, this often or this long in a row, are on another basis.
_FAR_RANGES, _FAR_SHARE, _FAR_RUN = 0.5, 0.05, 5


def usable_prices(rows: Rows, needed: Sequence[str]) -> Rows:
    """Refuse impossible prices, and drop the rows that lack a needed one."""
    high, low, *_ = prices = np.stack([rows.columns[name] for name in needed])
    refuse(rows.dates, (prices < 0).any(axis=0), "Prices are negative", "Leave out that period.")
    missing = ~(prices > 0).all(axis=0)
    refuse(rows.dates, (high < low) & ~missing, "The high is below the low")
    return _drop(rows, {"with missing or zero prices": missing, "with high = low": high == low})


def checked_prices(rows: Rows, needed: Sequence[str]) -> Rows:
    """Return :func:`usable_prices`, and warn of those that look wrong."""
    rows = usable_prices(rows, needed)
    warn_of_splits(rows)
    if "close" in needed:
        warn_of_stray_closes(rows)
    return rows


def checked_intervals(rows: Rows) -> Rows:
    """Refuse impossible centers and radii, and drop unusable ones."""
    center, radius = rows.columns["center"], rows.columns["radius"]
    refuse(rows.dates, radius < 0, "The radius is negative")
    missing = np.isnan(center + radius)
    return _drop(rows, {"with missing values": missing, "with radius 0": radius == 0})


def check_candles(rows: Rows, names: Sequence[str]) -> None:
    """Refuse opens and closes beside centers and radii that are not log returns of those days."""
    center, radius = rows.columns["center"], rows.columns["radius"]
    for name in names:
        outside = ~(np.abs(rows.columns[name] - center) <= radius + _ROUNDING)
        remedy = "It must be a log return, as from interval_returns(prices, 'close', candle=True)."
        refuse(rows.dates, outside, f"The {name} lies outside its day's interval", remedy)


def require_opens(rows: Rows) -> None:
    """Refuse a column of opens that holds none."""
    if len(rows.dates) and not (rows.columns["open"] > 0).any():
        raise DataError(
            "The column 'open' holds no price, and the wick needs it. "
            "The preset IntGARCHModel.calibrated() does without."
        )


def check_opens(rows: Rows) -> None:
    """Do as :func:`require_opens`, and warn of missing ones."""
    require_opens(rows)
    if (missing := ~(rows.columns["open"] > 0)).any():
        warn(f"The open is missing on {show_dates(rows.dates[missing])}; the last close stands in.")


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


def _drop(rows: Rows, unusable: dict[str, Mask]) -> Rows:
    """Drop unusable rows and exact repeats with one warning; refuse rows that conflict."""
    keep = np.ones(len(rows.dates), dtype=bool)
    causes = []

    def drop(cause: str, faulty: Mask) -> None:
        if (faulty := faulty & keep).any():
            causes.append(f"{faulty.sum():,} {cause} ({show_dates(rows.dates[faulty])})")
            keep[faulty] = False

    for cause, faulty in unusable.items():
        drop(cause, faulty)
    days = _calendar_days(rows.dates)
    if (days[1:] == days[:-1]).any():
        repeated = rows.frame().set_index(days).reset_index().duplicated().to_numpy()
        drop("repeated", repeated)
        refuse(rows.dates[keep], days[keep].duplicated(), "Rows for one date conflict")
    if not causes:
        return rows
    warn(f"Dropped {(~keep).sum():,} of {len(keep):,} rows: {'; '.join(causes)}.")
    return rows.take(keep)


def _calendar_days(dates: pd.Index) -> pd.Index:
    """Return what makes two rows the same period: their day, unless the table is intraday."""
    if not isinstance(dates, pd.DatetimeIndex):
        return dates
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    if np.count_nonzero(np.diff(days)) + 1 < len(days) / 2 and len(set(days)) < dates.nunique() / 2:
        warn("The table has several rows a day, and each counts as one day. See daily_bars.")
        return dates
    return pd.Index(days)
