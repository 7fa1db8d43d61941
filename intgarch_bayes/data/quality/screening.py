"""Listing the suspect rows of a table."""

import contextlib

import numpy as np
import pandas as pd

from intgarch_bayes.data import CANDLE, Needs
from intgarch_bayes.data.quality.checks import check_closes, faults_for, unusable_prices
from intgarch_bayes.data.quality.faults import WHOLE, Fault
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.data.tables import dates_of, holds_intervals, read_rows
from intgarch_bayes.errors import DataError


def screen(prices: pd.DataFrame) -> pd.DataFrame:
    """List the rows that look wrong. The table is not changed; ``repair`` mends a copy.

    A price is suspect if it lies more than four usual daily ranges from the days around it, so the
    rule is as strict for a currency as for a volatile stock.

    Parameters
    ----------
    prices : pandas.DataFrame
        ``high`` and ``low`` by date. ``open`` and ``close`` are screened too, if they are there.

    Returns
    -------
    pandas.DataFrame
        By date, the ``kind`` of each fault and a ``reason`` in words. The kinds are ``tick``,
        ``split``, ``jump``, ``hole``, ``stale``, ``sliver``, ``impossible`` and ``missing``.

    Examples
    --------
    >>> from intgarch_bayes import load_sp500
    >>> prices = load_sp500()
    >>> prices.loc["2017-03-01", "low"] /= 100
    >>> screen(prices)["kind"].tolist()
    ['tick']
    """
    rows = read_bars(prices)
    faults = all_faults(rows)
    table = {"kind": [x.kind for x in faults], "reason": [x.reason for x in faults]}
    return pd.DataFrame(table, rows.dates[[x.row for x in faults]], dtype=str)


def read_bars(prices: pd.DataFrame) -> Rows:
    """Return the prices by date, with each one's position in the table as ``row``."""
    if holds_intervals(prices):
        raise DataError("Only prices can be screened, and this table holds centers and radii.")
    rows = read_rows(prices, ["high", "low"], helpful=CANDLE)
    columns = rows.columns | {"row": dates_of(prices).argsort(kind="stable").astype(float)}
    with contextlib.suppress(DataError):
        if "close" in columns and np.count_nonzero(columns["close"] > 0) > len(rows.dates) / 2:
            check_closes(rows.take((columns["high"] >= columns["low"]) & (columns["close"] > 0)))
            return Rows(rows.dates, columns)
    columns.pop("close", None)  # an adjusted close, or a mostly empty one, says nothing of the bars
    return Rows(rows.dates, columns)


def all_faults(rows: Rows, needs: Needs | None = None) -> list[Fault]:
    """Return the rows that cannot be used, and the faults of the others."""
    faults, usable = [], np.ones(len(rows.dates), dtype=bool)
    needs = needs or Needs("close" if "close" in rows.columns else "range")
    for (kind, cause), faulty in unusable_prices(rows, needs.prices).items():
        faults += [Fault(int(i), kind, cause, WHOLE) for i in np.flatnonzero(faulty & usable)]
        usable &= ~faulty
    positions = np.flatnonzero(usable)
    faults += [x._replace(row=positions[x.row]) for x in faults_for(rows.take(usable), needs)]
    return sorted(faults, key=lambda fault: fault.row)
