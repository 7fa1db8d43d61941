"""What each column of an event file holds, by its heading and by its values."""

import re
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files import spellings
from intgarch_bayes.files.events import words
from intgarch_bayes.files.events.table import DatedTable
from intgarch_bayes.files.events.times import (
    TOPIC,
    is_date,
    read_days,
    session_of,
    split_when,
    zone_of,
)
from intgarch_bayes.files.grid import listing, quote
from intgarch_bayes.files.names import fold, plain_words, read_name
from intgarch_bayes.files.numbers import is_missing, is_number, truth_of

# More labels than this, most of them on one row each, describe the events and do not sort them.
_FEW_KINDS = 5
# Quarters, years and weekdays, which may look like tickers.
_PERIOD = re.compile(rf"(?i)[QH][1-4]\b.*|FY.*|(19|20)\d\d(\W?Q[1-4])?|{spellings.DATE_FILLER}")
_TICKER = re.compile(r"(?=.*[A-Z])[A-Z0-9.^=/-]+|\d{4,6}")
_NEARLY_ALL = 0.9


@dataclass
class EventColumns:
    """The positions of the columns, by what they hold."""

    date: int
    # Full timestamps of the same days, which are read where a row has one.
    stamp: int | None = None
    times: list[int] = field(default_factory=list)
    # The first names each event's asset, and the others give it further names.
    owners: list[int] = field(default_factory=list)
    kinds: list[int] = field(default_factory=list)
    flags: list[int] = field(default_factory=list)
    # Columns that are not understood, and so might name assets.
    others: list[int] = field(default_factory=list)


def find_dates(table: DatedTable) -> EventColumns:
    """Choose the column that says when the news comes, and not which period it is about."""
    found = table.dated_columns()
    if not found:
        raise DataError("no column holds dates such as 2024-01-25")
    found = [i for i in found if not words.OTHER_DATES.occur_in(table.names[i])] or found
    days = {i: pd.DatetimeIndex(read_days(table.columns[i])) for i in found}
    found = [i for i in found if not _are_month_ends(days[i])] or found
    timed = [i for i in found if _has_times(table.columns[i], days[i])]
    stamps = {
        date: stamp
        for date, stamp in product(set(found) - set(timed), timed)
        if _lies_after(days[stamp].normalize(), days[date], -1, 1)
    }
    found = [i for i in found if i not in stamps.values()]
    found = [i for i in found if not any(days[i].equals(days[j]) for j in found if j < i)]
    plain = [i for i in found if fold(table.names[i]) == "date"]
    announced = [i for i in found if words.ANNOUNCED.occur_in(table.names[i])]
    # Some fiscal quarters end on a Saturday. Their reports still come some weeks later.
    if plain and len(announced) == 1 and _lies_after(days[announced[0]], days[plain[0]], 7, 120):
        plain = announced
    found = plain or [i for i in found if table.is_named_for_time(i)] or found
    if len(found) > 1:
        shown = listing([table.name(i) for i in found])
        raise DataError(f"the columns {shown} all hold dates; name that of the events 'date'")
    _check_fiscal(table.name(found[0]), days[found[0]])
    return EventColumns(found[0], stamps.get(found[0]))


def _are_month_ends(days: pd.DatetimeIndex) -> bool:
    known = days.dropna()
    return len(known) > 0 and known.is_month_end.mean() >= _NEARLY_ALL


def _has_times(cells: list[str], days: pd.DatetimeIndex) -> bool:
    spelled = any(re.search("[1-9]", split_when(cell).clock) for cell in set(cells))
    return spelled or not days.dropna().is_normalized


def _lies_after(later: pd.DatetimeIndex, days: pd.DatetimeIndex, least: int, most: int) -> bool:
    gaps = (later - days).dropna().days
    return len(gaps) > 0 and np.mean((least <= gaps) & (gaps <= most)) >= _NEARLY_ALL


def _check_fiscal(name: str, days: pd.DatetimeIndex) -> None:
    """Object if the only dates seem to be those on which fiscal periods end."""
    is_named_so = words.FISCAL.occur_in(name)
    month_ends = _are_month_ends(days) and days.nunique() > 2
    cause = f"the column {quote(name)} seems to hold the ends of fiscal periods"
    if is_named_so and month_ends:
        raise DataError(
            f"{cause}, and no other gives the days of the news; if these are the events, name "
            "the column 'date'"
        )
    if is_named_so or (month_ends and not days.dropna().day_of_week.isin(range(5)).all()):
        warn(f"The events are read from it, but {cause}, not the days of news.", topic=TOPIC)


def find_roles(table: DatedTable, found: EventColumns) -> None:
    """Sort the other columns into ``found``."""
    tickers = []
    companies = []
    guessed = []
    for i, name in enumerate(table.names):
        cells = [cell for cell in table.columns[i] if cell]
        labels = set(cells)
        if i in (found.date, found.stamp) or not labels:
            continue
        follows_time = not name and i - 1 in found.times
        if read_name(name).role == "ticker" and not words.KIND.occur_in(name):
            tickers.append(i)
        elif words.COMPANY.occur_in(name) and not words.KIND.occur_in(name):
            companies.append(i)
        elif any(map(is_date, labels)):
            continue
        elif _holds_flags(name, cells):
            found.flags.append(i)
        elif _tells_time(name, cells) or (follows_time and all(map(zone_of, labels))):
            found.times.append(i)
        elif words.KIND.occur_in(name):
            found.kinds += [i] if _sorts_events(table.columns[i]) else []
        elif words.REMARK.occur_in(name) or all(map(_PERIOD.fullmatch, labels)):
            continue
        elif _names_owners(name, cells):
            guessed.append(i)
        else:
            found.others.append(i)
            found.kinds += [i] if not name and _sorts_events(table.columns[i]) else []
    tickers.sort(key=lambda i: (read_name(table.names[i]).rank, _is_name(table.names[i])))
    found.owners = tickers + (companies + guessed if tickers else guessed + companies)


def _is_name(heading: str) -> bool:
    return "name" in plain_words(heading)


def _holds_flags(name: str, cells: list[str]) -> bool:
    """Whether a column mostly says yes or no. Its other cells are refused if it is read."""
    truths = list(map(truth_of, cells))
    if not name and len(set(cells)) > 1 and set(cells) & set("FTXJ"):
        return False  # These letters are tickers too.
    if words.KIND.occur_in(name) and True not in truths and None in truths:
        return False  # A column of kinds may have 0 on the days without an event.
    return 2 * truths.count(None) < len(cells)


def _tells_time(name: str, cells: list[str]) -> bool:
    """Whether a column holds times of day, words such as "after close", or their zones."""
    if words.OTHER_DATES.occur_in(name):
        return False
    if read_name(name).role == "time" or words.WHEN.occur_in(name):
        return True
    known = {cell: _is_time(cell) for cell in set(cells)}
    if not words.REMARK.occur_in(name) and 2 * sum(map(known.__getitem__, cells)) > len(cells):
        return True
    sessions = set(map(session_of, known))
    return "after" in sessions and all(known[cell] or is_missing(cell) for cell in known)


def _is_time(cell: str) -> bool:
    when = split_when(cell)
    is_zone = bool(re.search("/|^(UTC|GMT)", cell)) and zone_of(cell) is not None
    return bool(
        (when.clock and not when.day) or session_of(cell) or is_zone or cell in ("AM", "PM")
    )


def _sorts_events(cells: list[str]) -> bool:
    """Whether a column's labels are kinds, as "Earnings" is, and no titles such as "Q4 call"."""
    cells = [cell for cell in cells if truth_of(cell) is not False]
    numbered = sum(bool(re.search(r"\d", cell)) for cell in cells)
    return len(set(cells)) <= max(_FEW_KINDS, len(cells) / 2) and 2 * numbered < len(cells)


def _names_owners(name: str, cells: list[str]) -> bool:
    """Whether a column under an unknown heading holds tickers, or the names of companies."""
    labels = set(cells)
    if 2 * sum(words.LEGAL_FORM.occur_in(x) and " " in x for x in labels) > len(labels):
        return True
    if not all(map(_TICKER.fullmatch, labels)) or (name and len(labels) == 1):
        return False
    # Figures such as revenues do not repeat as tickers do.
    return not all(map(is_number, labels)) or (not name and 2 * len(labels) <= len(cells))
