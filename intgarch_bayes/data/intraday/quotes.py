"""The four filters that the paper applies to bid and ask quotes."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from intgarch_bayes.data.intraday.ticks import Zone, timed_table
from intgarch_bayes.data.tables import numbers
from intgarch_bayes.errors import DataError, warn

_SPREADS = 50
_DEVIATIONS = 10
_NEIGHBOURS = 25
_BLOCK = 20_000


def clean_quotes(quotes: pd.DataFrame, *, tz: Zone | None = None) -> pd.DataFrame:
    """Filter bid and ask quotes by the paper's four rules, in order and within each day.

    1. ``same_time``: quotes with the same time become one, with the median bid and ask.
    2. ``negative_spread``: the ask is below the bid.
    3. ``wide_spread``: the spread is more than 50 times the day's median.
    4. ``outlier``: the mid-quote is more than 10 mean absolute deviations from the median of the
       25 quotes before it and the 25 after.

    Two guards keep good quotes in a quiet market. Rule 3 is skipped on a day whose median spread
    is zero, and rule 4 spares a quote within two median spreads of its neighbours' median.

    Parameters
    ----------
    quotes : pandas.DataFrame
        Columns ``bid`` and ``ask``, in any letter case, with a DatetimeIndex or a datetime column.
    tz : str or tzinfo, optional
        The zone whose midnight divides the days. Times without a zone are taken to be in it.

    Returns
    -------
    pandas.DataFrame
        ``bid`` and ``ask`` on an ascending index ``datetime``. ``.attrs["removed"]`` maps each
        rule's name to the number of rows that it removed.

    Warns
    -----
    DataWarning
        If quotes are dropped beforehand because a side is missing or not positive.
    """
    table = two_sided(timed_table(quotes, tz))
    merged = table.groupby(level=0).median()
    ordered = merged[merged["ask"] >= merged["bid"]]

    spread = ordered["ask"] - ordered["bid"]
    usual = spread.groupby(_days(ordered)).transform("median")
    # The margin keeps rounding from deciding a spread of exactly 50 medians.
    narrow = ordered[(spread <= _SPREADS * usual * (1 + 1e-9)) | (usual == 0)]

    outlier = np.zeros(len(narrow), dtype=bool)
    bid = narrow["bid"].to_numpy()
    ask = narrow["ask"].to_numpy()
    for rows in narrow.groupby(_days(narrow)).indices.values():
        outlier[rows] = _outliers(bid[rows], ask[rows])
    cleaned = narrow[~outlier].copy()
    cleaned.attrs["removed"] = {
        "same_time": len(table) - len(merged),
        "negative_spread": len(merged) - len(ordered),
        "wide_spread": len(ordered) - len(narrow),
        "outlier": len(narrow) - len(cleaned),
    }
    return cleaned


def two_sided(table: pd.DataFrame) -> pd.DataFrame:
    """The ``bid`` and ``ask`` of rows that have both. Feeds write zero for an absent side."""
    ask = "ask" if "ask" in table else "ofr"
    if "bid" not in table or ask not in table:
        raise DataError(f"Quotes need the columns 'bid' and 'ask', but the table has {[*table]}.")
    sides = pd.DataFrame({"bid": numbers(table, "bid"), "ask": numbers(table, ask)}, table.index)
    valid = (sides > 0).all(axis=1).to_numpy()
    if not valid.any():
        raise DataError("No quote has both a positive bid and a positive ask.")
    if not valid.all():
        warn(
            f"Dropped {(~valid).sum()} quote(s) without a positive bid and ask, the first at "
            f"{sides.index[~valid][0]}."
        )
    return sides[valid]


def _days(table: pd.DataFrame) -> pd.DatetimeIndex:
    return table.index.tz_localize(None).normalize()


def _outliers(bid: np.ndarray, ask: np.ndarray) -> np.ndarray:
    """Rule 4 on one day. Near the open and the close, a quote has fewer neighbours."""
    mid = (bid + ask) / 2
    found = np.zeros(len(mid), dtype=bool)
    if len(mid) < 3:
        return found
    floor = 2 * np.median(ask - bid)
    padded = np.pad(mid, _NEIGHBOURS, constant_values=np.nan)
    windows = sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
    for start in range(0, len(mid), _BLOCK):
        rows = slice(start, start + _BLOCK)
        others = np.delete(windows[rows], _NEIGHBOURS, axis=1)
        median = np.nanmedian(others, axis=1)
        deviation = np.nanmean(np.abs(others - median[:, None]), axis=1)
        found[rows] = np.abs(mid[rows] - median) > np.maximum(_DEVIATIONS * deviation, floor)
    return found
