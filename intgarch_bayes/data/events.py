"""Days that are known in advance, and the bar that each of them falls on."""

import re
from collections.abc import Mapping, Sequence
from numbers import Number
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from intgarch_bayes.data import RESERVED
from intgarch_bayes.data.dates.calendar import bar_ends, bar_name
from intgarch_bayes.data.rows import Floats, Mask, Rows, refuse
from intgarch_bayes.data.tables import Table, as_frame, column_names, dates_of, from_arrow
from intgarch_bayes.errors import DataError, warn

CLOSES_AT = "16:00"
_WAITS, _FEWEST_WAITS = 12, 2


def with_events(
    prices: Table, events: Mapping[str, object], *, closes_at: str = CLOSES_AT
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
    closes_at : str
        When the market closes: ``"16:00"``, or ``"24:00"`` if it never does. Times that have a
        zone are converted to one that is named here, as in ``"16:00 America/New_York"``, or else
        to that of the prices. Without either, they are read on their own clock.

    Returns
    -------
    pandas.DataFrame
        The table for ``IntGARCHModel(events=...)``. A fit keeps ``closes_at`` for its forecasts.

    Examples
    --------
    >>> from intgarch_bayes import load_sp500
    >>> prices = with_events(load_sp500(), {"news": ["2018-12-19 14:00", "2018-12-21 16:05"]})
    >>> prices.index[prices["news"] == 1].strftime("%a %d").tolist()
    ['Wed 19', 'Mon 24']
    """
    if not isinstance(events, Mapping):
        raise ValueError('events must map names to dates, such as {"earnings": ["2024-01-25"]}.')
    names, dates = column_names(prices := as_frame(prices)), dates_of(prices)
    if not isinstance(dates, pd.DatetimeIndex):
        raise DataError("Events are matched by date, and the table has no dates.")
    if _close(closes_at)[1] is None and (zone := getattr(prices.index, "tz", None)) is not None:
        closes_at += f" {zone}" * ("/" in str(zone) or bar_name(dates).endswith("minute bar"))
    table = (prices.set_axis(names, axis=1) if prices.columns.nlevels > 1 else prices).copy()
    bars = dates.unique().sort_values()
    for name, times in events.items():
        if not isinstance(name, str) or name.lower() in {"", "date", "rv", *RESERVED}:
            raise ValueError(f"{name!r} cannot be the name of an event. Choose another.")
        marked = mark(bars, event_times(name, times, closes_at), closes_at)
        spelled = table.columns[names.index(name.lower())] if name.lower() in names else name
        table[spelled] = dates.isin(bars[marked]).astype(int)
    known = dict.fromkeys([*table.attrs.get("events", ()), *events])
    table.attrs |= {"events": list(known), "closes_at": closes_at}
    return table


def _close(closes_at: str) -> tuple[pd.Timedelta, ZoneInfo | None]:
    """Read a time of day, and the zone that may follow it."""
    pattern = r"([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)(?::00)?(?: (\S+))?"
    if found := re.fullmatch(pattern, str(closes_at)):
        try:
            time = pd.Timedelta(hours=int(found[1]), minutes=int(found[2]))
            return time or pd.Timedelta(days=1), ZoneInfo(found[3]) if found[3] else None
        except (KeyError, ValueError, OSError):
            pass
    raise ValueError(
        f'closes_at must be such as "16:00" or "16:00 America/New_York", not {closes_at!r}.'
    )


def event_times(name: str, given: object, closes_at: str) -> pd.DatetimeIndex:
    """Return a user's dates or times on the market's own clock, in order."""
    if isinstance(from_arrow(given), pd.DataFrame | Mapping) or given is None:
        raise DataError(f"The event {name!r} needs a list of dates, not a {type(given).__name__}.")
    zone, times, in_utc = _close(closes_at)[1], [], False
    for value in given if np.iterable(given) and not isinstance(given, str) else [given]:
        time = _timestamp(name, value)
        if time.tz is not None and time != time.normalize():  # midnight stands for the whole day
            in_utc |= zone is None and time.tzname() == "UTC"
            time = time if zone is None else time.tz_convert(zone)
        times.append(time.tz_localize(None))
    if in_utc:
        warn(
            f"The times of {name!r} are in UTC, and are compared with a close at {closes_at} UTC. "
            'If the market is elsewhere, name its zone: closes_at="16:00 America/New_York".'
        )
    return pd.DatetimeIndex(times).sort_values()


def _timestamp(name: str, value: object) -> pd.Timestamp:
    # pandas would take a number for nanoseconds, and 01/02/2024 for January.
    iso = not isinstance(value, str) or re.match(r"\s*\d{4}[-/]?\d\d?[-/]?\d\d?", value)
    try:
        value = value.as_py() if hasattr(value, "as_py") else value  # an Arrow scalar
        value = value.to_timestamp() if isinstance(value, pd.Period) else value
        value = str(value) if isinstance(value, str) else value
        if iso and not isinstance(value, Number) and pd.notna(time := pd.Timestamp(value)):
            return time
    except (TypeError, ValueError):
        pass
    raise DataError(
        f"The event {name!r} needs dates or times such as 2024-01-25 or 2024-01-25 16:05, "
        f"and has {value!r}."
    )


def mark(bars: pd.DatetimeIndex, times: pd.DatetimeIndex, closes_at: str) -> Mask:
    """Tell which of some ascending bars are the first to end after one of the times."""
    if not (len(bars) and len(times)):
        return np.zeros(len(bars), dtype=bool)
    ends = bar_ends(bars, _close(closes_at)[0]).as_unit("us")
    return np.diff(times.as_unit("us").searchsorted(ends)) > 0


def carry_events(given: Rows, kept: Rows, names: Sequence[str]) -> Rows:
    """Return the kept rows, with the event of each dropped row moved to the next that stays."""
    if len(kept.dates) == len(given.dates):
        return kept
    columns = dict(kept.columns)
    for name in given.columns.keys() & set(map(str.lower, names)):
        rows = kept.dates.searchsorted(given.dates[given.columns[name] == 1])
        columns[name] = np.where(np.isin(np.arange(len(kept.dates)), rows), 1.0, columns[name])
    return Rows(kept.dates, columns)


def event_columns(rows: Rows, names: Sequence[str], first: int = 0) -> dict[str, Floats]:
    """Return the marks of events from row ``first`` on, which must be 0 or 1."""
    columns = {name: rows.columns[name][first:] for name in map(str.lower, names)}
    for name, values in columns.items():
        cause, remedy = f"The event {name!r} is not 0 or 1", "with_events makes such a column."
        refuse(rows.dates[first:], (values != 0) & (values != 1), cause, remedy)
    return columns


def usual_waits(times: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    """Return the last waits between events, shortest first, or none if they keep no rhythm."""
    days = times.normalize().unique()[-_WAITS - 1 :]
    waits = (days[1:] - days[:-1]).sort_values()
    regular = (
        len(waits) >= _FEWEST_WAITS and waits[len(waits) * 3 // 4] < 2 * waits[len(waits) // 4]
    )
    return waits if regular else waits[:0]
