"""One asset of a backtest: its clean table, its first origin and its variance proxy."""

import contextlib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data import BAR, PARTS, Needs
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.checks import (
    check_opens,
    usable_prices,
    warn_of_prices,
    warn_of_stray_closes,
)
from intgarch_bayes.data.rows import refuse, show_date
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.data.tables import as_frame, column_names, dates_of, holds_intervals, read_rows
from intgarch_bayes.errors import DataError, option
from intgarch_bayes.evaluation.settings import FirstDay
from intgarch_bayes.process.schedule import warn_if_overdue


class Proxy(NamedTuple):
    """What stands in for each day's variance, from the first origin on."""

    name: str
    daily: pd.Series  # NaN where it is unknown, and 0 on a day without a move
    holds_the_night: bool


class Asset(NamedTuple):
    """A table on the days that all models share, and what its forecasts are scored against."""

    table: pd.DataFrame
    first_origin: int
    proxy: Proxy
    events: pd.DataFrame  # on the days of the proxy, a column of 0 and 1 for each


def prepare(
    table: pd.DataFrame, start: FirstDay, needs: Sequence[Needs | None], *, whole: bool = False
) -> Asset:
    """Clean a table of prices, or of centers and radii, for models with these needs.

    A forecaster that states none may use the close. ``whole`` keeps all columns of numbers.
    """
    table = as_frame(table)
    names = column_names(table)
    stated = [x for x in needs if x is not None]
    # Marked events are kept even if no model reads them, since breaches are counted by them.
    asked = [*table.attrs.get("events", ()), *(name for x in stated for name in x.events)]
    events = list({name.lower(): name for name in asked if name.lower() in names}.values())
    marks = [name.lower() for name in events]
    further = ["rv", *(name for x in stated for name in (*x.candle, *x.further)), *marks]
    if holds_intervals(table):
        clean = _clean_intervals(table, further)
    else:
        anchors = {None if x is None else x.anchor for x in needs}
        clean = _clean_prices(table, anchors, further, events)
    if len(clean) < 3:
        raise DataError(f"Too few days: the table has {len(clean)} that can be used.")
    if whole:
        _add_other_columns(clean, table)
        clean.attrs["events"] = marks
    first_origin = _first_origin(clean.index, start)
    for name in events:  # one long wait among many years is no sign that the dates have run out
        marked = clean[name.lower()].to_numpy() == 1
        known = int(np.flatnonzero(marked).max(initial=0)) + 1
        warn_if_overdue(name, clean.index, marked, known)
    scored = clean.iloc[first_origin:]
    return Asset(clean, first_origin, _proxy(scored), scored[marks].set_axis(events, axis=1))


def _clean_intervals(table: pd.DataFrame, further: list[str]) -> pd.DataFrame:
    clean = as_sample(table, Needs(table.attrs.get("anchor", "range"))).rows.frame()
    if "anchor" in table.attrs:
        clean.attrs["anchor"] = table.attrs["anchor"]
    for name, values in read_rows(table, [], further).frame().items():
        clean[name] = values[~values.index.duplicated()]
    return clean


def _clean_prices(
    table: pd.DataFrame, anchors: set[str | None], further: list[str], events: list[str]
) -> pd.DataFrame:
    names = column_names(table)
    needs_closes = anchors != {"range"} and "close" in names
    needed = Needs("close" if needs_closes else "range").prices
    given = read_rows(table, needed, ["open", "close", *further])
    rows = carry_events(given, usable_prices(given, needed), events)
    # An error in the opens or the closes is recorded later, for the models that it stops.
    if "open" in further and "open" in names:
        with contextlib.suppress(DataError):
            check_opens(rows)
    anchor = "range"
    if needs_closes and "close" in anchors:
        with contextlib.suppress(DataError):
            warn_of_stray_closes(rows)
            anchor = "close"
    warn_of_prices(rows, Needs(anchor, events=tuple(events)))
    return rows.frame()


def _add_other_columns(clean: pd.DataFrame, table: pd.DataFrame) -> None:
    """Copy the table's other columns of numbers or truth values. They are not ours to judge."""
    names = column_names(table)
    left_out = {"date", *clean.columns, *PARTS, *(BAR if "high" in clean else ("high", "low"))}
    dates = dates_of(table)
    for position, name in enumerate(names):
        column = table.iloc[:, position]
        if name in left_out or names.count(name) > 1 or column.dtype.kind not in "fiub":
            continue
        values = pd.Series(column.to_numpy(float, na_value=np.nan), dates)
        values = values[~dates.duplicated()].reindex(clean.index)
        is_boolean = column.dtype.kind == "b" and values.notna().all()
        clean[name] = values.astype(bool) if is_boolean else values


def _first_origin(dates: pd.Index, start: FirstDay) -> int:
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


def _proxy(table: pd.DataFrame) -> Proxy:
    if "rv" in table and table["rv"].iloc[1:].notna().any():
        refuse(table.index, (table["rv"] < 0).to_numpy(), "rv is negative")
        flat = table["high"] == table["low"] if "high" in table else table["radius"] == 0
        # On a day with a move, an rv of 0 can only stand for one that is not known.
        return Proxy("rv", table["rv"].where((table["rv"] > 0) | flat), holds_the_night=False)
    if "high" in table:
        squares = np.log(table["high"] / table["low"]) ** 2
        return Proxy("Parkinson", squares / (4 * np.log(2)), holds_the_night=False)
    center = table["center"].where(table["radius"] > 0, 0.0)
    radius = table["radius"]
    if table.attrs.get("anchor") == "close":
        return Proxy("center² + radius²", center**2 + radius**2, holds_the_night=True)
    return Proxy("center² + radius²/3", center**2 + radius**2 / 3, holds_the_night=True)


def close_returns(table: pd.DataFrame) -> Vector:
    """Return the log return from close to close on each day of a clean table, or NaN."""
    if "close" not in table:
        return np.full(len(table), np.nan)
    closes = table["close"].to_numpy()
    if "high" not in table:  # a table of centers and radii holds returns already
        return closes
    return np.diff(np.log(np.where(closes > 0, closes, np.nan)), prepend=np.nan)
