"""Which columns hold the dates and the times of day."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files import spellings
from intgarch_bayes.files.dates.clocks import (
    CLOCK,
    LOOSE_CLOCK,
    NUMERIC_CLOCK,
    parse_clocks,
    zone_among,
    zone_of_offsets,
)
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.dates.stamps import parse_dates
from intgarch_bayes.files.grid import (
    SAMPLE_ROWS,
    Grid,
    NoTableError,
    as_text,
    evenly_spaced,
    matches,
)
from intgarch_bayes.files.names import Name, fold, has_word, read_name
from intgarch_bayes.files.numbers import parse_numbers
from intgarch_bayes.files.prices.header import Header


@dataclass(frozen=True)
class Timing:
    """Where a row's time stands."""

    # The date's column, or those of the year, month and day.
    day: list[int]
    # None, the time's column, or those of the hour and minute.
    clock: list[int]

    @property
    def columns(self) -> list[int]:
        """All of them."""
        return self.day + self.clock


def _find_timing(
    header: Header, body: Grid, prices: Mapping[str, int], given: int | None, formatted: bool
) -> Timing:
    """The columns of the dates, unless `given`, and of the times that belong to them."""
    sample = body.take(slice(SAMPLE_ROWS)).as_text().columns
    free = [i for i in range(len(sample)) if i not in prices.values()]
    day = [given] if given is not None else _day_columns(header, sample, free, prices, formatted)
    if matches(sample[day[0]], r".*\d:\d\d.*|\d{9,}").any():
        # Some programs write midnight after every date, and the time in a column of its own.
        midnight = matches(sample[day[0]], r"[^:]*(?:[ T]0?0:00(?::00(?:\.0+)?)?)?").all()
        if not (midnight and _repeats(sample, day)) or matches(sample[day[0]], r"\d+").any():
            return Timing(day, [])
    return Timing(day, _clock_columns(header, sample, [i for i in free if i not in day], day))


def ordered_times(
    header: Header,
    body: Grid,
    prices: Mapping[str, int],
    given: int | None,
    date_format: str | None,
) -> tuple[Timing, np.ndarray]:
    """Where the times stand, and each row's. Of two clocks, one that keeps the rows' order wins."""
    timing = _find_timing(header, body, prices, given, date_format is not None)
    stamps = _read_times(header, body, timing, date_format)
    if given is None and timing.clock and not _is_ordered(stamps):
        for i, name in enumerate(header.names):
            if i not in timing.columns and read_name(name).role == "date":
                with suppress(DataError):
                    other = _find_timing(header, body, prices, i, date_format is not None)
                    times = _read_times(header, body, other, date_format)
                    if _is_ordered(times) and len(np.unique(times)) >= len(np.unique(stamps)):
                        return other, times
    return timing, _on_own_clock(header, body, timing, stamps)


def _is_ordered(stamps: np.ndarray) -> bool:
    steps = np.diff(stamps[~np.isnat(stamps)]).astype(np.int64)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _on_own_clock(header: Header, body: Grid, timing: Timing, stamps: np.ndarray) -> np.ndarray:
    """Times in UTC, moved to the zone that the file names. Midnight stands for a whole day."""
    if not _in_utc(body, timing.day[0]):
        return stamps
    times = pd.DatetimeIndex(stamps)
    zone = None if times.dropna().is_normalized else _named_zone(header, body)
    if zone is None:
        return stamps
    return times.tz_localize("UTC").tz_convert(zone).tz_localize(None).to_numpy()


def _in_utc(body: Grid, column: int) -> bool:
    sample = body.columns[column][:SAMPLE_ROWS]
    return _mostly(matches(sample, r"\d{9,}(?:\.\d*)?|.*\d(?:Z|\+00:00)"))


def _named_zone(header: Header, body: Grid) -> str | None:
    return body.zone or zone_among(chain(body.row(0), *header.rows))


def zone_of_bars(header: Header, body: Grid, column: int, stamps: np.ndarray) -> str | None:
    """The time zone of intraday stamps, if the file shows it."""
    days = stamps[:SAMPLE_ROWS].astype("datetime64[D]")
    if len(np.unique(days)) == len(np.unique(stamps[:SAMPLE_ROWS])):
        return None
    sample = body.columns[column].take(evenly_spaced(len(body)))
    if matches(sample, r".*:\d\d(?:\.\d+)? ?[+-]\d\d:?\d\d").all():
        zone = zone_of_offsets(as_text(sample).to_pylist(), stamps[evenly_spaced(len(body))])
        if zone != "UTC":
            return zone
    # Twelve or fourteen digits are a date and a time, and no count of seconds.
    if _in_utc(body, column) and not matches(sample, r"\d{12}|\d{14}").any():
        return _named_zone(header, body) or "UTC"
    return body.zone


def _read_times(header: Header, body: Grid, timing: Timing, date_format: str | None) -> np.ndarray:
    """The time of each row, or NaT."""
    # A format with hours covers the time's column too, unless the date has hours of its own.
    clocked = re.search("%[HI]", date_format or "") and ":" not in body.row(0)[timing.day[0]]
    parts = timing.columns if clocked else timing.day
    cells = body.columns[parts[0]]
    if len(parts) > 1:
        cells = pc.utf8_trim(pc.binary_join_element_wise(*map(body.text, parts), " "), " ")
    taiwanese = bool(re.search(spellings.TAIWANESE, "".join(header.names)))
    stamps = parse_dates(cells, date_format, taiwanese)
    if clocked or not timing.clock:
        return stamps
    stamps = stamps + parse_clocks(body.columns[timing.clock[0]])
    for i in timing.clock[1:]:
        stamps = stamps + (60 * parse_numbers(body.columns[i], ".")).astype("timedelta64[s]")
    return stamps


def is_clock(name: str, cells: pa.Array) -> bool:
    """Whether a column tells the time of day by its name or its cells, in whatever spelling."""
    named = read_name(name).role == "time" or has_word(name, spellings.MINUTES)
    return named or _mostly(matches(cells[:SAMPLE_ROWS], rf"(?:.*\s)?{CLOCK}.*|{LOOSE_CLOCK}"))


def _day_columns(
    header: Header,
    sample: list[pa.Array],
    free: list[int],
    prices: Mapping[str, int],
    formatted: bool,
) -> list[int]:
    names = [read_name(name) for name in header.names]
    spelled = [i for i in free if _mostly([is_day(x) for x in sample[i][:50].to_pylist()])]
    # A time such as 09.30.15 spells a day too.
    spelled = [i for i in spelled if not matches(sample[i], LOOSE_CLOCK).all()] or spelled
    folded = [fold(name) for name in header.names]
    if not spelled and set(spellings.DATE_PARTS) <= set(folded):
        return [folded.index(part) for part in spellings.DATE_PARTS]
    # Beside spelled days, a numeral such as 93000 is a time of day.
    no_date = rf"{CLOCK}|\D*|\d{{1,{6 if spelled else 4}}}"
    timed = [i for i in free if names[i].role in ("date", "time")]
    named = [
        i
        for i in timed
        if not _mostly(matches(sample[i], no_date))
        and not (
            names[i].role == "time"
            and _mostly(matches(sample[i], f"{LOOSE_CLOCK}|{NUMERIC_CLOCK}"))
        )
    ]
    counted = [i for i in free if not names[i].foreign and _is_unix_time(sample[i])]
    first = [i for i in timed if _mostly(matches(sample[i], r"-?\d+"))] or free[:1]
    choices = [i for i in named if i in spelled] or named or spelled or counted
    if not choices and not (formatted and first):
        remedy = f"name it with {option('columns')} and {option('date_format')}"
        raise NoTableError(f"no column holds dates; {remedy}")
    choices = choices or first
    # Tables that stand side by side each have their own dates, on their left.
    same = [i for i in choices if header.names[i] == header.names[choices[0]]]
    left = [i for i in same if i < prices.get("high", 0)]
    if len(left) > 1 and left[-1] - left[-2] > 2:
        choices = left[-1:]
    return [min(choices, key=lambda i: (names[i].role != "date", _is_qualified(names[i])))]


def _is_qualified(name: Name) -> bool:
    return bool(name.role and name.qualifier)


def _clock_columns(
    header: Header, sample: list[pa.Array], free: list[int], day: list[int]
) -> list[int]:
    """A column that only may be the time is taken if rows share their dates for no other reason."""
    names = [read_name(name) for name in header.names]
    labels = [i for i in free if names[i].role == "ticker" or _mostly(matches(sample[i], r"\pL.*"))]
    intraday = _repeats(sample, day + labels)
    # "Local time" belongs to "Local date", and of two equal names, the one after the date does.
    ranks = [
        (
            x.role != "time",
            x.qualifier != names[day[0]].qualifier,
            _is_qualified(x),
            x.rank,
            i < day[0],
        )
        for i, x in enumerate(names)
    ]
    for i in sorted(free, key=ranks.__getitem__):
        name = names[i]
        words = name.qualifier.split()
        own = all(has_word(word, spellings.CLOCK_FILLER) for word in words)
        # "Time of high" is no bar's time, however the dates repeat.
        event = any(read_name(word).role in ("high", "low") for word in words)
        if name.role == "time" and (own or (intraday and not event)):
            pattern = rf"{CLOCK}.*|{LOOSE_CLOCK}|{NUMERIC_CLOCK}|\d{{1,6}}"
        elif i == day[-1] + 1 and name.role != "date" and not _is_qualified(name):
            pattern = CLOCK
            if intraday and matches(sample[i], LOOSE_CLOCK).all():
                pattern = LOOSE_CLOCK
        elif intraday and name.role is None:
            pattern = CLOCK
        else:
            continue
        if _mostly(matches(sample[i], pattern)):
            hours = matches(sample[i], r"\d\d?").all()
            minutes = [j for j in free if hours and has_word(header.names[j], spellings.MINUTES)]
            return [i, *minutes[:1]]
    return []


def _repeats(sample: list[pa.Array], columns: list[int]) -> bool:
    rows = list(zip(*(sample[i].to_pylist() for i in columns), strict=True))
    return 1.5 * len(set(rows)) <= len(rows)


def _mostly(flags: np.ndarray | list[bool]) -> bool:
    return bool(np.mean(flags) >= 0.5)


def _is_unix_time(cells: pa.Array) -> bool:
    """Long numerals that run one way, as volumes do not."""
    long = matches(cells, r"\d{9,19}(?:\.0*)?")
    steps = np.diff(cells.filter(long).cast(pa.float64()).to_numpy())
    return _mostly(long) and max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
