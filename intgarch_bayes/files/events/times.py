"""When an event comes: its day, its time of day or session, and its time zone."""

import re
import zoneinfo
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.dates.clocks import CLOCK, LOOSE_CLOCK, parse_clocks
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.dates.stamps import parse_dates
from intgarch_bayes.files.events import words
from intgarch_bayes.files.grid import listing, quote
from intgarch_bayes.files.numbers import is_missing

TOPIC = "Event files"
_UNIX_TIME = r"1\d{9}(?:\d{3})*"
# No market closes later, so this time stands for "after the close" on any market's own clock.
_LATE = pd.Timedelta("23:59:59")
_AFTER = words.AFTER_CLOSE | words.AFTER_CLOSE_CODES
_BEFORE = words.BEFORE_CLOSE | words.BEFORE_CLOSE_CODES
# Applied in order, these turn "at 4 p.m.", "16 Uhr" and "16h05" into times with a colon.
_SPELLED = (
    (r"^(.*?)( \d\d?:\d\d.*)( \d{4})$", r"\1\3\2"),  # a year after the time
    (r"\b(?:at|um|à|a las|om)\s+(?=\d|noon)|@\s*", ""),
    (r"\b(?:12 )?noon\b", "12:00"),
    (r"\b(\d\d?)\.(\d\d)(?=\s*(?:[ap]\.?m|uhr))", r"\1:\2"),
    (r"(?<![\d:.])\b(\d\d?)(?=\s*(?:[ap]\.?m(?:\b|[a-z]{1,2}t\b)|uhr\b|h$))", r"\1:00"),
    (r"\b(\d\d?) ?[h時] ?(\d\d)分?", r"\1:\2"),
    (r"(?<=:\d\d)\s*(?:uhr|h)\b", ""),
)
_TIME = re.compile(rf"(?i)(?P<day>.*?)(?:^|T|[\s,_-]+)(?P<clock>{CLOCK})(?P<rest>.*)")
_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?):?(\d\d)?")


class When(NamedTuple):
    """The parts of a cell. ``rest`` may be a zone or a session."""

    day: str
    clock: str
    rest: str


@lru_cache(maxsize=2**16)
def split_when(cell: str) -> When:
    """Split a cell such as "Jan 25, 2024 at 4 PM EST" or "2024-01-25 (after close)"."""
    text = cell
    for pattern, replacement in _SPELLED:
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    timed = _TIME.fullmatch(text)
    if timed and (not timed["day"] or is_day(timed["day"])):
        return When(timed["day"], timed["clock"], timed["rest"].strip(" ,"))
    worded = re.fullmatch(r"(.*\d)[\s,]+(\D+)", text)
    if worded and session_of(worded[2]):
        return When(worded[1], "", worded[2])
    return When(cell, "", "")


@lru_cache(maxsize=2**16)
def is_date(cell: str) -> bool:
    """Whether a cell spells a day, perhaps with a time, or is a Unix time."""
    return is_day(split_when(cell).day) or re.fullmatch(_UNIX_TIME, cell) is not None


@lru_cache(maxsize=4096)
def session_of(text: str) -> str | None:
    """The session that a text names: "after" for "amc", "before" for "pre-market", or None."""
    if _AFTER.make_up(text, words.BESIDE_A_SESSION):
        return "after"
    return "before" if _BEFORE.make_up(text, words.BESIDE_A_SESSION) else None


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()} | words.ZONES


@lru_cache(maxsize=4096)
def zone_of(text: str) -> str | None:
    """The zone that a text such as "ET", "Japan" or "UTC+09:00" stands for."""
    named = re.search(r"\w+(/[\w+-]+)+", text)
    text = named[0] if named else text.strip(" ()[]")
    offset = _OFFSET.fullmatch(text)
    if offset:
        return f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    name = re.sub(r"^us | (standard |daylight )?time$", "", text.lower())
    return _zone_names().get(name.replace(" ", "_")) if name else None


def zone_within(text: str) -> str:
    """The words for a zone in a heading or a title, as in "Time (UTC)", or ""."""
    pattern = r"(?:UTC|GMT) ?[+-]\d[\d:]*|\w+(?:/\w+)+|\b[A-Z]{2,4}\b|\w+(?= [Tt]ime)"
    found = re.findall(pattern, text) + re.findall(r"(?<=[_(])[a-z]{2,4}\b", text)
    known = [name for name in found if zone_of(name) and name not in ("GB", "NZ")]
    unclear = [name for name in found if name in ("CST", "IST")]
    return next(iter(known + unclear), "")


def read_days(cells: Sequence[str]) -> np.ndarray:
    """The day in each cell, or its time if that is a number, or NaT."""
    try:
        days = pa.array([split_when(cell).day for cell in cells], pa.string())
        return parse_dates(days, None, False)
    except DataError:
        raise DataError("its dates can be read in several ways; write them as 2024-01-25") from None


def read_times(
    lines: Sequence[int], dates: Sequence[str], others: Sequence[Sequence[str]], zone: str
) -> list[pd.Timestamp]:
    """Each row's time. ``others`` has its cells of times, sessions and zones.

    A time keeps the zone that its row names, or else the file's ``zone``.
    """
    times = []
    unknown = set()
    for line, date, day, cells in zip(lines, dates, read_days(dates), others, strict=True):
        if np.isnat(day):
            raise DataError(f"line {line}: cannot read {quote(date)} as a date")
        time = pd.Timestamp(day)
        if re.fullmatch(_UNIX_TIME, date):
            times.append(time.tz_localize("UTC"))
            continue
        try:
            since, own_zone, is_late = _time_of_day(split_when(date)[1:], tuple(cells))
        except DataError as error:
            raise DataError(f"line {line}: {error}") from None
        if time == time.normalize():
            time += since
        name = own_zone or zone
        if is_late and time == time.normalize():
            time += _LATE
        elif zone_of(name):
            time = time.tz_localize(zone_of(name), True, "shift_forward")
        elif name:
            unknown.add(name)
        times.append(time)
    if unknown:
        warn(f"Times in {listing(sorted(unknown))} are taken as the market's own.", topic=TOPIC)
    return times


@lru_cache(maxsize=4096)
def _time_of_day(own: tuple[str, str], cells: tuple[str, ...]) -> tuple[pd.Timedelta, str, bool]:
    """The time since midnight, the words for its zone, and whether it is after the close.

    ``own`` is the clock and the rest in the date's own cell.
    """
    clocks = [own[0]]
    rests = [own[1]]
    for cell in cells:
        when = split_when(cell)
        if when.clock and not when.day:
            clocks.append(when.clock)
            rests.append(when.rest)
        elif re.fullmatch(rf"{LOOSE_CLOCK}|\d{{3,6}}|0[.,]\d+(e0)?", cell):
            clocks.append(cell)
        elif cell.lower() in ("am", "pm") and any(clocks):
            clocks[-1] += f" {cell}"
        else:
            rests.append(cell)
    since = pd.Timedelta(0)
    for clock in filter(None, clocks):
        parsed = parse_clocks(pa.array([clock]))[0]
        if np.isnat(parsed):
            raise DataError(f"cannot read {quote(clock)} as a time")
        since = since or pd.Timedelta(parsed)
    zones = [x for x in rests if not (is_missing(x) or session_of(x) or _is_local(x))]
    for zone in zones:
        if not (zone_of(zone) or re.fullmatch(r"[A-Z]{1,3}T|\w+(/\w+)+", zone)):
            raise DataError(f"cannot read {quote(zone)} as a time, a session or a time zone")
    return since, next(iter(zones), ""), "after" in map(session_of, rests)


def _is_local(text: str) -> bool:
    return re.fullmatch(r"(?i)\(?(local|exchange)( time)?\)?", text) is not None
