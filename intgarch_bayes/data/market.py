"""A market's bars as regressors of one of its assets."""

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS, Needs
from intgarch_bayes.data.alignment import check_alignment
from intgarch_bayes.data.regressors import LONGEST_HOLIDAY
from intgarch_bayes.data.rows import refuse, show_date
from intgarch_bayes.data.sample import as_sample, require_days
from intgarch_bayes.data.tables import Table, as_frame, column_names, dates_of, read_rows
from intgarch_bayes.errors import DataError, about, warn


def with_market(prices: Table, market: Table) -> pd.DataFrame:
    """Return the prices with two regressors from a market index, aligned by date.

    ``market_radius`` is half the market's log range, and ``market_fall`` is how far its close
    fell, or 0 if it rose. A day takes the market's bar of the same date or, on a holiday of the
    market, the last one before it. A later bar is never used.

    Parameters
    ----------
    prices : pandas.DataFrame
        The asset's table, which is not changed.
    market : pandas.DataFrame
        ``high``, ``low`` and ``close`` of the index, from the asset's first day on.

    Returns
    -------
    pandas.DataFrame
        The prices with ``market_radius`` and ``market_fall``, both in log returns.

    Raises
    ------
    DataError
        If the market's table starts too late, ends too early, or lacks more than ten days in a row.

    Warns
    -----
    DataWarning
        If the dates of either table seem to be a day off, as when it is stamped in UTC.

    Examples
    --------
    >>> from arch.data import nasdaq
    >>> from intgarch_bayes import load_sp500
    >>> list(with_market(nasdaq.load()[["High", "Low", "Close"]], load_sp500()))
    ['High', 'Low', 'Close', 'market_radius', 'market_fall']
    """
    prices = as_frame(prices)
    names = column_names(prices)
    with about("The market"):
        sample = as_sample(market, Needs("close", ("close",)))
        require_days(sample, 1)
    own = dates_of(prices)
    theirs = sample.dates
    if not (isinstance(own, pd.DatetimeIndex) and isinstance(theirs, pd.DatetimeIndex)):
        raise DataError("Both tables need dates, since they are aligned by date.")
    # A market's longer bar would hold later prices, and a shorter one only a part of the asset's.
    bars = read_rows(prices, [], helpful=["high", "low", "close", *PARTS])
    check_alignment({"the prices": bars, "the market": sample.prices or sample.rows})
    if theirs.normalize().is_unique and own.unique().normalize().is_unique:
        own = own.normalize()  # vendors stamp one day differently
        theirs = theirs.normalize()
    latest = theirs.searchsorted(own, side="right") - 1
    days = own.unique().sort_values()
    waited = days.searchsorted(own, side="right") - days.searchsorted(theirs[latest], side="right")
    # The first row gives no return, so it needs no regressor.
    missing = np.where(latest < 0, own > own.min(), waited > LONGEST_HOLIDAY)
    remedy = "Cut the prices to the days that the market covers."
    refuse(own, missing, "The market has no recent prices", remedy)
    if own.max() > theirs[-1]:
        warn(
            f"The market's prices end on {show_date(theirs[-1])}, and its last bar stands in up to "
            f"{show_date(own.max())}. Unless the market was closed, add its later days.",
            topic="Stale values",
        )
    radius = sample.columns["radius"]
    fall = np.maximum(-sample.columns["close"], 0)
    table = prices.set_axis(names, axis=1) if prices.columns.nlevels > 1 else prices
    return table.assign(
        market_radius=np.where(latest < 0, np.nan, radius[latest]),
        market_fall=np.where(latest < 0, np.nan, fall[latest]),
    )
