"""``read_schedule``: from a file to each asset's events, and a record of how they were read."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.events import words
from intgarch_bayes.files.events.columns import EventColumns, find_dates, find_roles
from intgarch_bayes.files.events.table import DatedTable, dated_lines, dated_table
from intgarch_bayes.files.events.times import (
    TOPIC,
    is_date,
    read_times,
    session_of,
    zone_within,
)
from intgarch_bayes.files.formats.sources import errors_naming, read_sole_table
from intgarch_bayes.files.grid import listing, quote
from intgarch_bayes.files.names import ticker_key, words_of
from intgarch_bayes.files.numbers import is_missing, truth_of
from intgarch_bayes.files.prices.tickers import choose_ticker

# So many dates, most of them a day apart, are a calendar and no list of events.
_CALENDAR_DAYS = 10


class Event(NamedTuple):
    """One event. The ticker "" stands for all assets."""

    line: int
    time: pd.Timestamp
    kind: str
    ticker: str


@dataclass(frozen=True)
class Schedule:
    """The events of a file, and how they were read."""

    file: str
    events: list[Event]
    # The file's own ticker under the key of each name that it gives an asset.
    tickers: dict[str, str]
    # The column in which each label stands that is not understood, under the label's key.
    unexplained: dict[str, str]
    # The columns that were read for each role, and how many rows were left out for each reason.
    columns: dict[str, list[str]]
    left_out: dict[str, int]

    @cached_property
    def _by_ticker(self) -> dict[str, list[Event]]:
        events: dict[str, list[Event]] = {ticker: [] for ticker in ("", *self.tickers.values())}
        for event in self.events:
            events[event.ticker].append(event)
        return events

    def names(self, ticker: str) -> bool:
        """Whether the file has rows of this ticker's own."""
        key = ticker_key(ticker)
        if key in self.unexplained:
            raise DataError(
                f"{self.file}: {quote(ticker)} stands in {self.unexplained[key]}, so each asset "
                "may have dates of its own; give their assets in a column named 'ticker'"
            )
        return key in self.tickers

    def of(
        self, ticker: str | None = None, *, required: bool = True
    ) -> dict[str, list[pd.Timestamp]]:
        """Return an asset's times by kind, as ``with_events`` takes them.

        A file of several tickers needs ``ticker``, and must name it if that is ``required``.
        """
        events = self._by_ticker[""]
        if ticker and self.names(ticker):
            events = events + self._by_ticker[self.tickers[ticker_key(ticker)]]
        elif required and self.tickers:
            events = events + self._by_ticker[self._sole_ticker(ticker)]
        times: dict[str, list[pd.Timestamp]] = {}
        for event in sorted(events, key=lambda event: event.line):
            times.setdefault(event.kind, []).append(event.time)
        return times

    def _sole_ticker(self, asked: str | None) -> str:
        tickers = list(dict.fromkeys(self.tickers.values()))
        if asked is None and len(tickers) == 1:
            return tickers[0]
        with errors_naming(Path(self.file)):
            return choose_ticker(tickers, asked)


def read_schedule(path: str | os.PathLike[str]) -> Schedule:
    """Read a file of events. Without a column of kinds, all are named after the file."""
    file = Path(path).expanduser()
    with errors_naming(file):
        table, _ = read_sole_table(file, dated_table, dated_lines, "hold dates")
        return _schedule(file.name, table)


def _schedule(file: str, table: DatedTable) -> Schedule:
    found = find_dates(table)
    table = table.without_footer(found.date)
    find_roles(table, found)
    times = _times(table, found)
    owners, tickers = _owners(table, found.owners)
    default = _kind_name(file.partition(".")[0]) or "event"
    is_calendar = _is_calendar(times, owners)
    marks = _marks(table, found.flags, default, is_calendar)
    events = []
    left_out: Counter[str] = Counter()
    for k, line in enumerate(table.lines):
        kinds, reason = _kinds(table, k, found, marks, is_calendar)
        events += [Event(line, times[k], _kind_name(x) or default, owners[k]) for x in kinds]
        if reason:
            left_out[reason] += 1
    _check_owners(events)
    if _is_calendar([event.time for event in events], [(x.ticker, x.kind) for x in events]):
        warn(
            f"{file} lists nearly every day as an event. If only some rows are events, mark them "
            "with 1 in a column named 'event', and the others with 0.",
            topic=TOPIC,
        )
    roles = {
        "date": [i for i in (found.date, found.stamp) if i is not None],
        "time": found.times,
        "ticker": found.owners,
        "kind": found.kinds[:1],
        "flag": marks,
    }
    columns = {role: list(map(table.name, chosen)) for role, chosen in roles.items() if chosen}
    unexplained = {} if found.owners else _unexplained(file, table, found)
    return Schedule(file, events, tickers, unexplained, columns, dict(left_out))


def _kind_name(text: str) -> str:
    return "_".join(words_of(text))


def _times(table: DatedTable, found: EventColumns) -> list[pd.Timestamp]:
    rows = range(len(table.lines))
    cells = [[table.columns[i][k] for i in found.times] for k in rows]
    for k in _late_rows(table, found):
        cells[k].append("after close")

    def read(column: int, chosen: Sequence[int]) -> list[pd.Timestamp]:
        headings = " ".join(table.names[i] for i in [column, *found.times])
        titles = table.titles if "time" in table.titles.lower() else ""
        zone = zone_within(headings) or table.zone or zone_within(titles)
        dates = [table.columns[column][k] for k in chosen]
        return read_times([table.lines[k] for k in chosen], dates, [cells[k] for k in chosen], zone)

    times = read(found.date, rows)
    if found.stamp is not None:
        stamped = [k for k in rows if is_date(table.columns[found.stamp][k])]
        for k, time in zip(stamped, read(found.stamp, stamped), strict=True):
            times[k] = time
    return times


def _late_rows(table: DatedTable, found: EventColumns) -> set[int]:
    """The rows that a flag such as "after_close", or a remark, puts after the close."""
    late = set()
    for i, cells in enumerate(table.columns):
        session = session_of(table.names[i]) if i in found.flags else None
        if session == "before" and not all(map(truth_of, cells)):
            raise DataError(
                f"the column {quote(table.names[i])} does not say when its other rows come; give "
                "times, or words such as 'after close', in a column named 'time'"
            )
        if session == "after":
            late |= {k for k, cell in enumerate(cells) if truth_of(cell)}
        elif i not in found.times + found.owners:
            phrases = set(filter(words.AFTER_CLOSE.occur_in, set(cells)))
            late |= {k for k, cell in enumerate(cells) if cell in phrases}
    return late


def _owners(table: DatedTable, columns: Sequence[int]) -> tuple[list[str], dict[str, str]]:
    """Each row's ticker as the file first spells it, and the tickers under all their names."""
    if not columns:
        return [""] * len(table.lines), {}
    # A program that takes tickers for numbers writes 7203 as 7203.0.
    labels = [re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in table.columns[columns[0]]]
    tickers: dict[str, str] = {}
    owners = [label and tickers.setdefault(ticker_key(label) or label, label) for label in labels]
    meanings: dict[str, set[str]] = {}
    for column in columns:
        for name, owner in set(zip(table.columns[column], owners, strict=True)):
            for key in {ticker_key(name), words.LEGAL_FORM.removed_from(name)} - {""}:
                meanings.setdefault(key, set()).add(owner)
    for key, meant in meanings.items():
        if len(meant) == 1 and "" not in meant:
            tickers.setdefault(key, meant.pop())
    return owners, tickers


def _check_owners(events: Sequence[Event]) -> None:
    own = {event.kind for event in events if event.ticker}
    for event in events:
        if not event.ticker and event.kind in own:
            raise DataError(
                f"line {event.line} has no ticker, as the other rows of {quote(event.kind)} have"
            )


def _is_calendar(times: Sequence[pd.Timestamp], groups: Sequence[object]) -> bool:
    """Whether the bare dates of the first row's group mostly follow one another."""
    own = [time for time, group in zip(times, groups, strict=True) if group == groups[0]]
    days = sorted({time.toordinal() for time in own if time == time.normalize()})
    return len(days) >= _CALENDAR_DAYS and bool(np.median(np.diff(days)) == 1)


def _marks(table: DatedTable, flags: Sequence[int], default: str, is_calendar: bool) -> list[int]:
    """The columns of 0 and 1 that say which rows are events."""
    marks = []
    doubtful = []
    for i in flags:
        name = table.names[i]
        if session_of(name) or words.CANCELLED.occur_in(name) or words.REMARK.occur_in(name):
            continue
        if is_calendar or not name or words.MARK.occur_in(name) or default in _kind_name(name):
            marks.append(i)
        else:
            doubtful.append(i)
    for i in marks:
        _check_flags(table, i)
    for i in doubtful:
        if not all(map(truth_of, table.columns[i])):
            warn(
                f"All rows are taken as events, whatever the column {quote(table.names[i])} says. "
                "If it tells which rows are events, name it 'event'.",
                topic=TOPIC,
            )
    return marks


def _check_flags(table: DatedTable, column: int) -> None:
    """Refuse a cell that is no flag. A blank stands for 0 only in a column without that."""
    truths = list(map(truth_of, table.columns[column]))
    has_zeros = False in truths
    for line, cell, truth in zip(table.lines, table.columns[column], truths, strict=True):
        if truth is None and (has_zeros or not is_missing(cell)):
            raise DataError(
                f"line {line}: cannot read {quote(cell)} in the column "
                f"{quote(table.name(column))} as 0 or 1"
            )


def _kinds(
    table: DatedTable, row: int, found: EventColumns, marks: Sequence[int], is_calendar: bool
) -> tuple[list[str], str]:
    """The kinds of a row's events, where "" is the file's own. If it has none, also the reason."""
    for i, cells in enumerate(table.columns):
        is_flagged = words.CANCELLED.occur_in(table.names[i]) and truth_of(cells[row])
        if is_flagged or (i not in found.owners and words.CANCELLED.make_up(cells[row])):
            return [], f"called off by the column {quote(table.name(i))}"
    marked = [i for i in marks if truth_of(table.columns[i][row])]
    if marks and not marked:
        return [], f"not marked in {listing([table.name(i) for i in marks])}"
    if len(marks) > 1:
        return [table.names[i] for i in marked], ""
    if not found.kinds:
        return [""], ""
    kind = table.columns[found.kinds[0]][row]
    if truth_of(kind) is False or (is_calendar and is_missing(kind)):
        return [], f"no event by the column {quote(table.name(found.kinds[0]))}"
    return [kind], ""


def _unexplained(file: str, table: DatedTable, found: EventColumns) -> dict[str, str]:
    """In a file that seems to hold for all assets, the labels that might be assets after all."""
    places = {ticker_key(table.names[i]): "a heading" for i in found.flags if len(found.flags) > 1}
    for i in found.others:
        labels = list(dict.fromkeys(filter(None, table.columns[i])))
        if len(labels) == 1:
            continue
        keys = [*map(ticker_key, labels), *map(words.LEGAL_FORM.removed_from, labels)]
        places |= dict.fromkeys(keys, f"the column {quote(table.name(i))}")
        is_figure = all(re.fullmatch(r"[-+]?\d{0,3}([.,]\d+)?%?", label) for label in labels)
        if 2 * len(labels) <= len(table.lines) and i not in found.kinds and not is_figure:
            warn(
                f"Every asset gets all events of {file}, whatever the column "
                f"{quote(table.name(i))} says ({listing(labels, 3)}). If it names their assets, "
                "call it 'ticker', and if their kinds, 'event'.",
                topic=TOPIC,
            )
    return places
