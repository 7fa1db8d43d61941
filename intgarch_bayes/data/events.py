"""Days that are known in advance, and the bar that each of them falls on."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Number

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.data import RESERVED
from intgarch_bayes.data.dates.calendar import intraday_length
from intgarch_bayes.data.dates.clock import Clock
from intgarch_bayes.data.dates.detection import find_stamps
from intgarch_bayes.data.dates.zones import in_utc, instants_of, on_clock, zone_name
from intgarch_bayes.data.rows import Rows, refuse, show_date
from intgarch_bayes.data.tables import Table, as_frame, column_names, dates_of, from_arrow
from intgarch_bayes.errors import DataError, option, warn

# The default close is New York's, so times on that clock need no zone beside it.
CLOSES_AT = "16:00"
_NEW_YORK = "America/New_York"
TOPIC = "Events that may mark the wrong bar"
# Markets close between these times. A later time is how a file says "after the close".
_EARLIEST_CLOSE = pd.Timedelta("12:00:00")
_LATEST_CLOSE = pd.Timedelta("23:59:00")
_WAITS = 12
_FEWEST_WAITS = 2


def with_events(
    prices: Table, events: Mapping[str, object], *, closes_at: str | None = None
) -> pd.DataFrame:
    """Return the prices with a column of 0 and 1 for each kind of event.

    An event marks the first bar that can trade on its news. So a time from the close on, or a day
    without a bar, goes to the next bar. Intraday bars must carry the time of their start.

    Parameters
    ----------
    prices : pandas.DataFrame
        A dated table, which is not changed.
    events : mapping
        Dates or times by name, such as ``{"earnings": ["2024-01-25 16:05", "2024-04-19"]}``.
    closes_at : str, optional
        When the market closes, or ``"24:00"`` if it never does. By default it is the close of an
        earlier ``with_events`` on this table, or else ``"16:00"``. The market's zone may follow, as
        in ``"16:00 America/New_York"``, and is otherwise that of the prices. Times without a zone
        are on the market's clock. If its zone is unknown, all times are read on their own clock.

    Returns
    -------
    pandas.DataFrame
        The table for ``IntGARCHModel(events=...)``. A fit keeps ``closes_at`` for its forecasts.
        pandas forgets it in a ``join``, ``merge`` or ``concat``, so mark the events last.

    Examples
    --------
    >>> from intgarch_bayes import load_sp500
    >>> prices = with_events(load_sp500(), {"news": ["2018-12-19 14:00", "2018-12-21 16:05"]})
    >>> prices.index[prices["news"] == 1].strftime("%a %d").tolist()
    ['Wed 19', 'Mon 24']
    """
    if not isinstance(events, Mapping):
        raise ValueError('events must map names to dates, such as {"earnings": ["2024-01-25"]}.')
    prices = as_frame(prices)
    names = column_names(prices)
    dates = dates_of(prices)
    if not isinstance(dates, pd.DatetimeIndex):
        raise DataError("Events are matched by date, and the table has no dates.")
    clock = _clock_for_marks(prices, closes_at, [str(name).lower() for name in events])
    instants = instants_of(find_stamps(prices, names))
    if instants is not None and instants.nunique() >= dates.nunique():
        dates = instants  # which tell apart the hour that comes twice
    bars = dates.unique().sort_values()
    table = (prices.set_axis(names, axis=1) if prices.columns.nlevels > 1 else prices).copy()
    for name, given in events.items():
        if not isinstance(name, str) or name.lower() in {"", "date", "rv", *RESERVED}:
            raise ValueError(f"{name!r} cannot be the name of an event. Choose another.")
        marked = clock.mark(bars, _instants(name, given, clock))
        column = table.columns[names.index(name.lower())] if name.lower() in names else name
        table[column] = dates.isin(bars[marked]).astype(int)
    known = dict.fromkeys([*table.attrs.get("events", ()), *events])
    table.attrs |= {"events": list(known), "closes_at": str(clock)}
    return table


def clock_of(table: pd.DataFrame) -> str:
    """Return the clock by which a table's events were marked, as text. It may have been lost."""
    kept = table.attrs.get("closes_at")
    if kept is None:
        return str(_with_zones(replace(Clock.read(CLOSES_AT), assumed=True), table))
    return str(_with_zones(Clock.read(kept), table))


def _clock_for_marks(prices: pd.DataFrame, closes_at: str | None, marking: list[str]) -> Clock:
    """Return the clock that the user names, or else the one that the table has."""
    kept = prices.attrs.get("closes_at")
    earlier = [name for name in prices.attrs.get("events", ()) if name.lower() not in marking]
    if closes_at is None:
        clock = Clock.read(clock_of(prices))
        # Marks that came through a join may have been made by any close.
        return clock if kept or _has_marks(prices, marking) else replace(clock, assumed=False)
    clock = _with_zones(Clock.read(closes_at), prices, named=True)
    if kept and earlier and Clock.read(kept).close != clock.close:
        warn(
            f"The event {earlier[0]!r} was marked with {option('closes_at', kept)}, but a table "
            f"has one close, which is now {clock}. Mark all events with the same.",
            topic=TOPIC,
        )
    return clock


def _has_marks(table: pd.DataFrame, besides: list[str]) -> bool:
    others = [i for i, name in enumerate(column_names(table)) if name not in besides]
    columns = [table.iloc[:, i] for i in others]
    return any(x.dtype.kind in "if" and set(x.dropna().unique()) == {0, 1} for x in columns)


def _with_zones(clock: Clock, table: pd.DataFrame, *, named: bool = False) -> Clock:
    """Give a clock the zone of a table's stamps. ``named`` says that the user gave the close."""
    dates = dates_of(table)
    if not isinstance(dates, pd.DatetimeIndex):
        return clock
    zone = zone_name(find_stamps(table, column_names(table)), dates) or table.attrs.get("zone")
    if zone is None:
        return clock
    # Many vendors stamp the days of any market in UTC, which then says nothing of its hours.
    only_a_stamp = zone == "UTC" and intraday_length(dates.unique().sort_values()) is None
    if clock.zone is None and only_a_stamp and not named:
        return clock
    return replace(clock, zone=clock.zone or zone, bars_zone=zone)


def event_times(name: str, given: object, closes_at: str) -> pd.DatetimeIndex:
    """Return a user's dates or times on the clock of the bars, in order."""
    clock = Clock.read(closes_at)
    return on_clock(_instants(name, given, clock), clock.bars_zone).sort_values()


def mark(bars: pd.DatetimeIndex, times: pd.DatetimeIndex, closes_at: str) -> Mask:
    """Do as ``Clock.mark``, for the clock that a fit keeps."""
    return Clock.read(closes_at).mark(bars, times)


def _instants(name: str, given: object, clock: Clock) -> pd.DatetimeIndex:
    """Return a user's dates or times in UTC, in order."""
    if isinstance(from_arrow(given), pd.DataFrame | Mapping) or given is None:
        raise DataError(f"The event {name!r} needs a list of dates, not a {type(given).__name__}.")
    values = given if np.iterable(given) and not isinstance(given, str) else [given]
    local = []
    zoned = []
    for value in values:
        time = _timestamp(name, value)
        if time.tz is None or time.time() == dt.time():  # midnight stands for the whole day
            local.append(time.tz_localize(None))
        else:
            zoned.append(time)
    if clock.zone is None:
        _warn_of_unknown_zone(name, zoned, clock)
        local += [time.tz_localize(None) for time in zoned]
        zoned = []
    instants = in_utc(pd.DatetimeIndex(local), clock.zone)
    instants = instants.append(in_utc(pd.to_datetime(zoned, utc=True), None)).sort_values()
    if clock.assumed:
        _warn_of_assumed_close(name, on_clock(instants, clock.zone))
    return instants


def _warn_of_unknown_zone(name: str, zoned: list[pd.Timestamp], clock: Clock) -> None:
    for time in zoned:
        in_new_york = time.utcoffset() == time.tz_convert(_NEW_YORK).utcoffset()
        if not (in_new_york and clock.close == Clock.read(CLOSES_AT).close):
            warn(
                f"The times of {name!r} are in {time.tz}, and are compared with a close at {clock} "
                "on that clock. Name the market's own zone, as in "
                f"{option('closes_at', f'{CLOSES_AT} {_NEW_YORK}')}.",
                topic=TOPIC,
            )
            return


def _warn_of_assumed_close(name: str, times: pd.DatetimeIndex) -> None:
    hours = times - times.normalize()
    doubtful = times[(hours >= _EARLIEST_CLOSE) & (hours < _LATEST_CLOSE)]
    if len(doubtful):
        warn(
            f"The bar of the event {name!r} at {show_date(doubtful[-1])} depends on the market's "
            f"close, which is taken as {CLOSES_AT}. The table had marks but no closes_at, which "
            "pandas forgets in a join, merge or concat. Call with_events after those.",
            topic=TOPIC,
        )


def _timestamp(name: str, value: object) -> pd.Timestamp:
    # pandas would take a number for nanoseconds, and 01/02/2024 for January.
    iso = not isinstance(value, str) or re.match(r"\s*\d{4}[-/]?\d\d?[-/]?\d\d?", value)
    try:
        value = value.as_py() if hasattr(value, "as_py") else value  # an Arrow scalar
        value = value.to_timestamp() if isinstance(value, pd.Period) else value
        value = str(value) if isinstance(value, str) else value
        if iso and not isinstance(value, Number) and pd.notna(pd.Timestamp(value)):
            return pd.Timestamp(value)
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"The event {name!r} needs dates or times such as 2024-01-25 or 2024-01-25 16:05, "
        f"and has {value!r}."
    )


def warn_of_other_close(table: pd.DataFrame, closes_at: str) -> None:
    """Warn if a table that updates a fit was marked by another close than the fit's."""
    kept = table.attrs.get("closes_at")
    if kept is not None and Clock.read(kept).close != Clock.read(closes_at).close:
        warn(
            f"The new table's events were marked with {option('closes_at', kept)}, and the fit's "
            f"with {closes_at}. A time between the two marks the wrong bar.",
            topic=TOPIC,
        )


def carry_events(given: Rows, kept: Rows, names: Sequence[str]) -> Rows:
    """Return the kept rows, with the event of each dropped row moved to the next that stays."""
    if len(kept.dates) == len(given.dates):
        return kept
    columns = dict(kept.columns)
    for name in given.columns.keys() & set(map(str.lower, names)):
        rows = kept.dates.searchsorted(given.dates[given.columns[name] == 1])
        columns[name] = np.where(np.isin(np.arange(len(kept.dates)), rows), 1.0, columns[name])
    return Rows(kept.dates, columns)


def event_columns(rows: Rows, names: Sequence[str], first: int = 0) -> dict[str, Vector]:
    """Return the marks of events from row ``first`` on, which must be 0 or 1."""
    columns = {name: rows.columns[name][first:] for name in map(str.lower, names)}
    for name, values in columns.items():
        faulty = (values != 0) & (values != 1)
        remedy = "with_events makes such a column."
        refuse(rows.dates[first:], faulty, f"The event {name!r} is not 0 or 1", remedy)
    return columns


def usual_waits(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Return the last waits between events, shortest first, or none if they keep no rhythm."""
    days = times.normalize().unique()[-_WAITS - 1 :]
    waits = (days[1:] - days[:-1]).sort_values()
    regular = (
        len(waits) >= _FEWEST_WAITS and waits[len(waits) * 3 // 4] < 2 * waits[len(waits) // 4]
    )
    return waits if regular else waits[:0]
