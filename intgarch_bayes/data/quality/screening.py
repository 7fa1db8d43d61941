"""Listing the suspect rows of a table."""

import contextlib

import numpy as np
import pandas as pd

from intgarch_bayes.data import BAR, CANDLE, Needs
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.checks import check_closes, faults_for, unusable_prices
from intgarch_bayes.data.quality.faults import Fault
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.data.tables import Table, as_frame, dates_of, holds_intervals, read_rows
from intgarch_bayes.errors import DataError


def screen(prices: Table) -> pd.DataFrame:
    """List the rows that look wrong. The table is not changed; ``repair`` mends a copy.

    A price is suspect if it lies more than four usual daily ranges from the days around it, so the
    rule is as strict for a currency as for a volatile stock.

    Parameters
    ----------
    prices : pandas.DataFrame
        ``high`` and ``low`` by date. ``open`` and ``close`` are screened too, if they are there.
        A ``volume`` helps to tell a split from news.
        The gap of a day that ``with_events`` marked is no fault, unless it is as large as a split.

    Returns
    -------
    pandas.DataFrame
        By date, the ``kind`` of each fault and a ``reason`` in words. The kinds are ``tick``,
        ``split``, ``jump``, ``hole``, ``stale``, ``sliver``, ``copy``, ``stub``,
        ``impossible`` and ``missing``.

    Examples
    --------
    >>> from intgarch_bayes import load_sp500
    >>> prices = load_sp500()
    >>> prices.loc["2017-03-01", "low"] /= 100
    >>> screen(prices)["kind"].tolist()
    ['tick']
    """
    rows, needs = read_bars(as_frame(prices))
    faults = all_faults(rows, needs)
    table = {"kind": [x.kind for x in faults], "reason": [x.reason for x in faults]}
    return pd.DataFrame(table, rows.dates[[x.row for x in faults]], dtype=str)


def read_bars(prices: pd.DataFrame) -> tuple[Rows, Needs]:
    """Return the prices and events by date, with their positions as ``row``, and what they hold."""
    if holds_intervals(prices):
        raise DataError("Only prices can be screened, and this table holds centers and radii.")
    marked = [str(name).lower() for name in prices.attrs.get("events", ())]
    rows = read_rows(prices, ["high", "low"], helpful=[*CANDLE, "volume", *marked], to_mend=True)
    events = tuple(name for name in marked if name in rows.columns)
    columns = rows.columns | {"row": dates_of(prices).argsort(kind="stable").astype(float)}
    with contextlib.suppress(DataError):
        if "close" in columns and np.count_nonzero(columns["close"] > 0) > len(rows.dates) / 2:
            check_closes(rows.take((columns["high"] >= columns["low"]) & (columns["close"] > 0)))
            return Rows(rows.dates, columns), Needs("close", events=events)
    columns.pop("close", None)  # an adjusted close, or a mostly empty one, says nothing of the bars
    return Rows(rows.dates, columns), Needs("range", events=events)


def all_faults(rows: Rows, needs: Needs) -> list[Fault]:
    """Return the rows that cannot be used, and the faults of the others."""
    faults = []
    usable = np.ones(len(rows.dates), dtype=bool)
    for (kind, cause), faulty in unusable_prices(rows, needs.prices).items():
        faults += [Fault(int(i), kind, cause, BAR) for i in np.flatnonzero(faulty & usable)]
        usable &= ~faulty
    days = carry_events(rows, rows.take(usable), needs.events)
    faults += [x.among(np.flatnonzero(usable)) for x in faults_for(days, needs)]
    return sorted(faults, key=lambda fault: fault.row)
