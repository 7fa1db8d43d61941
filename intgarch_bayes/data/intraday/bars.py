"""Intraday prices, bars or quotes to daily bars and realized variance."""

import datetime as dt
from typing import Literal

import numpy as np
import pandas as pd

from intgarch_bayes.data.intraday.quotes import two_sided
from intgarch_bayes.data.intraday.ticks import DAY, Hours, Zone, session, timed_table, trading_days
from intgarch_bayes.data.rows import show_dates
from intgarch_bayes.data.tables import numbers
from intgarch_bayes.errors import DataError, warn

_BAR = ["open", "high", "low", "close"]
_INSTANT = pd.Timedelta(0)


def daily_bars(
    data: pd.Series | pd.DataFrame,
    *,
    hours: Hours | None = None,
    tz: Zone | None = None,
    label: Literal["start", "end"] = "start",
    min_coverage: float = 0.0,
) -> pd.DataFrame:
    """Each trading day's open, high, low and close.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        Prices, bars (``open``, ``high``, ``low``, ``close``) or quotes (``bid``, ``ask``, whose
        midpoint is used), with a DatetimeIndex or a datetime column. Names match in any case.
    hours : pair of str or datetime.time, optional
        The trading hours, such as ``("09:30", "16:00")``. A session that crosses midnight takes
        the date on which it ends. By default, a day runs from midnight to midnight.
    tz : str or tzinfo, optional
        The exchange's time zone. Times that have a zone are converted to it, and times without
        one are taken to be in it.
    label : {"start", "end"}
        Whether a bar's time is its start or its end. Ignored for prices and quotes.
    min_coverage : float
        Drop, with a warning, days whose prices span less than this share of the median day's.

    Returns
    -------
    pandas.DataFrame
        ``open``, ``high``, ``low`` and ``close`` on an index ``date`` without a time zone.

    Examples
    --------
    >>> times = pd.date_range("2024-03-14 09:30", periods=4, freq="5min")
    >>> trades = pd.Series([100.0, 101.0, 99.0, 100.5], times)
    >>> daily_bars(trades).iloc[0].to_dict()
    {'open': 100.0, 'high': 101.0, 'low': 99.0, 'close': 100.5}
    """
    bars, _ = _session_bars(data, hours, tz, label, min_coverage)
    return bars.groupby("date").agg({"open": "first", "high": "max", "low": "min", "close": "last"})


def realized_variance(
    data: pd.Series | pd.DataFrame,
    freq: str | dt.timedelta = "5min",
    *,
    hours: Hours | None = None,
    tz: Zone | None = None,
    label: Literal["start", "end"] = "start",
    min_coverage: float = 0.0,
) -> pd.Series:
    """Each trading day's sum of squared intraday log returns.

    The returns run from the day's first price through the last price at or before each step of
    `freq` from the open, to the day's last price. None spans two days.

    Parameters
    ----------
    data : pandas.Series or pandas.DataFrame
        Prices, bars or quotes, as for `daily_bars`.
    freq : str or datetime.timedelta
        The time between samples. Bars must be no longer than this.
    hours, tz, label, min_coverage
        As for `daily_bars`.

    Returns
    -------
    pandas.Series
        ``rv``, on the index of `daily_bars`. NaN for a day with a single price.

    Examples
    --------
    >>> times = pd.date_range("2024-03-14 09:30", periods=4, freq="5min")
    >>> trades = pd.Series([100.0, 101.0, 99.0, 100.5], times)
    >>> realized_variance(trades).round(5).tolist()
    [0.00073]
    """
    step = _step(freq)
    bars, length = _session_bars(data, hours, tz, label, min_coverage)
    if length > step:
        raise DataError(
            f"The bars are {length.total_seconds() / 60:g} minutes long, so freq={freq!r} is too "
            "short for them."
        )
    bad = (bars[["open", "close"]] <= 0).any(axis=1)
    if bad.any():
        raise DataError(f"Log returns need positive prices, unlike that at {bad.idxmax()}.")

    # Comparing neighbours, not grouping, keeps apart the hour that repeats when clocks go back.
    slot = -(-(bars["elapsed"] + length) // step)
    last = (slot != slot.shift(-1)) | (bars["date"] != bars["date"].shift(-1))
    samples = bars[last.to_numpy()].set_index("date")["close"]
    days = bars.groupby("date")
    before = samples.groupby("date").shift().to_numpy(copy=True)
    before[~samples.index.duplicated()] = days["open"].first()
    variance = (np.log(samples / before) ** 2).groupby("date").sum()
    return variance.where((days.size() > 1) | (length > _INSTANT)).rename("rv")


def _step(freq: str | dt.timedelta) -> pd.Timedelta:
    try:
        step = pd.Timedelta(freq)
    except (TypeError, ValueError):
        step = _INSTANT
    if not pd.Timedelta(milliseconds=1) <= step < DAY:
        raise DataError(f"freq must be a duration below a day, such as '5min', not {freq!r}.")
    return step


def _session_bars(
    data: pd.Series | pd.DataFrame,
    hours: Hours | None,
    tz: Zone | None,
    label: str,
    min_coverage: float,
) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Bars within trading hours, with their `date` and start (`elapsed`), and their length."""
    if label not in ("start", "end"):
        raise DataError(f"label must be 'start' or 'end', not {label!r}.")
    if not 0 <= min_coverage <= 1:
        raise DataError(f"min_coverage must lie between 0 and 1, not {min_coverage!r}.")
    bars, length = _as_bars(timed_table(data, tz))
    dates, elapsed = trading_days(bars.index - length if label == "end" else bars.index, hours)
    if len(bars) > 1 and dates.is_unique:
        raise DataError("No day has more than one row: these are not intraday data.")
    duration = session(hours)[1]
    # A price at the closing bell counts, but a bar that starts then does not.
    inside = elapsed < duration if length > _INSTANT else elapsed <= duration
    bars = bars.assign(date=dates, elapsed=elapsed)[inside]
    if bars.empty:
        raise DataError(f"No prices lie within hours={hours!r}; check them and tz=.")
    if (~inside & (elapsed + length > DAY)).any():
        warn(
            f"The open of hours={hours!r} falls inside a bar, which is left out. Use shorter "
            "bars, or check label=."
        )

    times = bars.groupby("date")["elapsed"]
    span = times.max() - times.min() + length
    short = span.index[span < min_coverage * span.median()]
    if len(short):
        warn(f"Dropped {len(short)} partial day(s): {show_dates(short)}")
    return bars[~bars["date"].isin(short)], length


def _as_bars(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.Timedelta]:
    """Complete bars and their length. A price or a quote is a bar of no length."""
    names = list(table)
    price = next((name for name in ("price", "close", "last", "mid") if name in names), None)
    is_bars = {"high", "low", "close"} <= set(names)
    if is_bars:
        columns = {name: numbers(table, name) for name in _BAR if name in names}
        bars = pd.DataFrame(columns, index=table.index)
        bars["open"] = bars.get("open", bars["close"])
    else:
        if price is None and "bid" in names:
            prices = two_sided(table).mean(axis=1)
        elif price is not None or len(names) == 1:
            prices = pd.Series(numbers(table, price or names[0]), table.index)
        else:
            raise DataError(
                "Expected a 'price' column, bars with 'high', 'low' and 'close', or quotes with "
                f"'bid' and 'ask', but the table has {names}."
            )
        bars = pd.DataFrame(dict.fromkeys(_BAR, prices.to_numpy()), index=prices.index)

    steps = bars.index.unique().to_series().diff().dropna()
    length = steps.mode().iloc[0] if is_bars and len(steps) else _INSTANT
    missing = bars.isna()
    partial = missing.any(axis=1) & ~missing.all(axis=1)
    if partial.any():
        warn(f"Dropped {partial.sum()} bar(s) that lack a price, the first at {partial.idxmax()}.")
    if missing.any(axis=1).all():
        raise DataError("The table holds no prices.")
    return bars.dropna(), length
