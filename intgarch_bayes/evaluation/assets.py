"""One asset of a backtest: its clean table, its first origin and its variance proxy."""

import contextlib
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.data import PARTS, Needs
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.checks import (
    check_opens,
    usable_prices,
    warn_of_prices,
    warn_of_stray_closes,
)
from intgarch_bayes.data.rows import refuse, show_date
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.data.tables import as_frame, column_names, holds_intervals, read_rows
from intgarch_bayes.errors import DataError, option
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.schedule import warn_if_overdue


class Asset(NamedTuple):
    """A table on the days that all models share, and what its forecasts are scored against."""

    table: pd.DataFrame
    first_origin: int
    proxy: pd.Series
    events: pd.DataFrame  # on the days of the proxy, a column of 0 and 1 for each


def prepare(
    table: pd.DataFrame, start: Any, needs: Sequence[Needs | None], *, whole: bool = False
) -> Asset:
    """Clean a table of prices, or of centers and radii, for models with these needs.

    A forecaster that states none may use the close. ``whole`` keeps all numeric columns.
    """
    table = as_frame(table)
    names, anchors = column_names(table), {x and x.anchor for x in needs}
    # Marked events are kept even if no model reads them, since breaches are counted by them.
    asked = [*table.attrs.get("events", ()), *(name for x in needs if x for name in x.events)]
    events = list({name.lower(): name for name in asked if name.lower() in names}.values())
    further = ["rv", *(name for x in needs if x for name in (*x.candle, *x.further))]
    further += [name.lower() for name in events if name.lower() not in further]
    if whole:
        kinds = zip(names, table.dtypes, strict=True)
        read = ["high", "low", *PARTS] + ([] if holds_intervals(table) else ["open", "close"])
        further += [name for name, x in kinds if x.kind in "fiub" and name not in (*read, "date")]
    if holds_intervals(table):
        clean = as_sample(table, Needs(table.attrs.get("anchor", "range"))).rows.frame()
        clean.attrs = {key: x for key, x in table.attrs.items() if key == "anchor"}
        for name, values in read_rows(table, [], further).frame().items():
            clean[name] = values[~values.index.duplicated()]
    else:
        needed = Needs("close" if anchors != {"range"} and "close" in names else "range").prices
        given = read_rows(table, needed, ["open", "close", *further])
        rows = carry_events(given, usable_prices(given, needed), events)
        if "open" in further and "open" in names:
            with contextlib.suppress(DataError):  # recorded later, for the models that it stops
                check_opens(rows)
        closes = "close" in anchors and "close" in needed
        try:
            if closes:
                warn_of_stray_closes(rows)
        except DataError:
            closes = False
        warn_of_prices(rows, Needs("close" if closes else "range", events=tuple(events)))
        clean = rows.frame()
    if len(clean) < 3:
        raise DataError(f"Too few days: the table has {len(clean)} that can be used.")
    clean.attrs |= {"events": [name.lower() for name in events]} if whole else {}
    first_origin = _first_origin(clean.index, start)
    for name in events:  # one long wait among many years is no sign that the dates have run out
        marked = clean[name.lower()].to_numpy() == 1
        known = int(np.flatnonzero(marked).max(initial=0)) + 1
        warn_if_overdue(name, clean.index, marked, known)
    scored = clean.iloc[first_origin:]
    marks = scored[[name.lower() for name in events]].set_axis(events, axis=1)
    return Asset(clean, first_origin, _proxy(scored), marks)


def _first_origin(dates: pd.Index, start: Any) -> int:
    if start is None:
        return 1
    dated = isinstance(dates, pd.DatetimeIndex)
    if dated == isinstance(start, int | np.integer):
        kind = 'a date such as "2011-01-01"' if dated else "a day number, as the table has no dates"
        raise DataError(f"start must be {kind}, not {start!r}.")
    if isinstance(start, str) and not re.fullmatch(r"\d{4}(-\d\d?){0,2}([ T]\d.*)?", start):
        raise DataError(f"start is not a date such as 2011-01-31: {start!r}.")
    try:
        first = int(dates.searchsorted(pd.Timestamp(start).tz_localize(None) if dated else start))
    except ValueError as error:
        raise DataError(f"start is not a date: {start!r}.") from error
    if not 1 < first < len(dates):
        raise DataError(
            f"{option('start', show_date(start))} leaves no days to "
            f"{'fit' if first <= 1 else 'forecast'}: the table runs from "
            f"{show_date(dates[0])} to {show_date(dates[-1])}."
        )
    return first - 1


def _proxy(table: pd.DataFrame) -> pd.Series:
    if "rv" in table and table["rv"].iloc[1:].notna().any():
        refuse(table.index, (table["rv"] < 0).to_numpy(), "rv is negative")
        return table["rv"].where(table["rv"] > 0)
    if "high" in table:
        ranges = np.log(table["high"] / table["low"])
        return (ranges.where(ranges > 0) ** 2 / (4 * np.log(2))).rename("Parkinson")
    center, radius = (table[part].where(table["radius"] > 0) for part in PARTS)
    if table.attrs.get("anchor") == "close":
        return (center**2 + radius**2).rename("center² + radius²")
    return (center**2 + radius**2 / 3).rename("center² + radius²/3")


def close_returns(table: pd.DataFrame) -> Array:
    """Return the log return from close to close on each day of a clean table, or NaN."""
    closes = table["close"] if "close" in table else pd.Series(np.nan, table.index)
    return (np.log(closes.where(closes > 0)).diff() if "high" in table else closes).to_numpy()
