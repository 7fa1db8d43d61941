"""Times of day, in a column of their own or after a date."""

import datetime as dt
import re
import zoneinfo
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.files.grid import SAMPLE_ROWS, as_text, matches

CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?"
# As 9.30, 9h30 or 09.30.00. A price can look the same, so the cell alone does not make it a time.
LOOSE_CLOCK = r"(?:[01]?\d|2[0-4])[.,h][0-5]\d(?:\.[0-5]\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?"
# A time that a spreadsheet took for a number.
NUMERIC_CLOCK = r"\d\d?(?:[.,]\d+(?:e0)?)?"
ZONE = (
    r"(?:\s*[a-z]{1,5})?(?:\s*[+-]\d\d?(?::?\d\d)?)?"
    r"(?:\s*\[?[a-z]+/[a-z_/]+\]?|\s*\([a-z_/ ]+\))?"
)
_YEAR_LAST = rf"(?i)^(.*?)( {CLOCK}{ZONE})( \d{{4}})$"
_STAMP = rf"(?i)^(?P<day>.*?)(?:(?:T|[\s,_-]+)(?P<clock>{CLOCK}){ZONE})?$"
_COMPACT = r"^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)?Z?$"
_DOTTED = r"(?i)^(.*\d.{4,}\d)(?:T|,? +)(\d\d?)[.h](\d\d)"
_REWRITES = (
    (_DOTTED + r"\.(\d\d)(.*)$", r"\1 \2:\3:\4\5"),
    (_DOTTED + r"(\D.*)?$", r"\1 \2:\3\4"),
    (_COMPACT, r"\1 \2:\3:\4"),
    (_YEAR_LAST, r"\1\3\2"),
)


def parse_clocks(cells: pa.Array) -> np.ndarray:
    """Times of day, as 9:30, 9.30, 4:00 PM or 0930. Zero for an empty cell, NaT for a bad one."""
    cells = as_text(cells).dictionary_encode()
    texts = cells.dictionary.to_pylist()
    times = _from_numbers(texts)
    if times is not None:
        return times[cells.indices.to_numpy()]
    # Spreadsheets drop leading zeros, so the largest numeral tells HH from HHMM and HHMMSS.
    numerals = [text for text in texts if text.isdecimal()]
    digits = 6 if any(len(text) > 4 for text in numerals) else 4
    if all(len(text) <= 2 and int(text) <= 24 for text in numerals):
        digits = 2
    times = np.array([_microseconds(text, digits) for text in texts], dtype=float)
    return times.astype("timedelta64[us]")[cells.indices.to_numpy()]


def _from_numbers(texts: list[str]) -> np.ndarray | None:
    """Times kept as numbers: 9:30 as 0.396 of a day, as 9.5 hours, or as 9.3 without its zero."""
    are_numbers = all(re.fullmatch(NUMERIC_CLOCK, text) for text in texts if text)
    are_clocks = all(re.fullmatch(r"\d*|\d+[.,]\d\d", text) for text in texts)
    if are_clocks or not are_numbers:
        return None
    values = np.array([float(text.replace(",", ".") or 0) for text in texts])
    minutes = 100 * (values % 1)
    if values.max() < 1:
        seconds = 86400 * values
    elif (minutes % 25 == 0).all() or minutes.max() > 59.5:
        seconds = 3600 * values
    else:
        seconds = 3600 * np.floor(values) + 60 * minutes
    return np.where(values <= 24, seconds.round(), np.nan).astype("timedelta64[s]")


def _microseconds(text: str, digits: int) -> float:
    if not text or text.isdecimal():
        text = ":".join(re.findall("..?", text.zfill(digits).ljust(4, "0")))
    elif re.fullmatch(LOOSE_CLOCK, text, re.IGNORECASE):
        text = re.sub(r"(?<=\d)[.,hH](?=\d)", ":", text, count=2)
    found = re.fullmatch(
        rf"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?(?:\s*([ap])\.?m\.?)?{ZONE}",
        text.lower().replace(",", "."),
    )
    if not found or int(found[1]) > 24:
        return np.nan
    hour, minute, second, decimals, half_of_day = found.groups("")
    hours = int(hour)
    if half_of_day:
        hours = hours % 12 + (12 if half_of_day == "p" else 0)
    seconds = 3600 * hours + 60 * int(minute) + int(second or 0)
    tenths_of_microseconds = int(decimals.ljust(7, "0")[:7])
    return 10**6 * seconds + (tenths_of_microseconds + 5) // 10


def zone_among(texts: Iterable[str]) -> str | None:
    """The one time zone, such as Australia/Sydney, that some texts name."""
    names = {x for text in texts for x in re.findall(r"\b[A-Z][a-z]+(?:/[A-Z][a-z]\w+)+", text)}
    if not names:  # listing the zones takes a while
        return None
    zones = names & zoneinfo.available_timezones()
    return zones.pop() if len(zones) == 1 else None


def zone_of_offsets(cells: Sequence[str], stamps: np.ndarray) -> str | None:
    """A zone whose clock has the offsets that end these cells, at these local times."""
    offsets = [dt.datetime.strptime(re.findall(r"[+-][\d:]+", x)[-1], "%z").tzinfo for x in cells]
    if len(set(offsets)) == 1:
        return str(offsets[0])
    times = stamps.astype("datetime64[us]").tolist()
    stamped = [time.replace(tzinfo=offset) for time, offset in zip(times, offsets, strict=True)]
    # Any zone that changes its clocks on the same days will do.
    for name in ["America/New_York", "Europe/London", *sorted(zoneinfo.available_timezones())]:
        zone = zoneinfo.ZoneInfo(name)
        if all(time.astimezone(zone).utcoffset() == time.utcoffset() for time in stamped):
            return name
    return None


def split_stamps(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The day and the time of day in each cell."""
    if 2 * len(pc.unique(cells[:SAMPLE_ROWS])) < len(cells[:SAMPLE_ROWS]):
        coded = cells.dictionary_encode()
        day, clock = split_stamps(coded.dictionary)
        return day.take(coded.indices), clock.take(coded.indices)
    for pattern, replacement in _REWRITES:
        if matches(cells, pattern).any():  # Far quicker than replacing nothing.
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    parts = pc.extract_regex(pc.utf8_rtrim(cells, ":"), _STAMP)
    day, clock = (pc.struct_field(parts, name).fill_null("") for name in ("day", "clock"))
    return day, clock
