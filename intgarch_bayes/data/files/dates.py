"""A column of dates and times as local wall-clock time."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.data.files.days import parse_days
from intgarch_bayes.data.files.grid import SAMPLE_ROWS, as_text, matches, quote, to_floats
from intgarch_bayes.errors import DataError

CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?"

_ZONE = (
    r"(?:\s*[a-z]{1,5})?(?:\s*[+-]\d\d?(?::?\d\d)?)?"
    r"(?:\s*\[?[a-z]+/[a-z_/]+\]?|\s*\([a-z_/ ]+\))?"
)
_YEAR_LAST = rf"(?i)^(.*?)( {CLOCK}{_ZONE})( \d{{4}})$"
_STAMP = rf"(?i)^(?P<day>.*?)(?:(?:T|[\s,_-]+)(?P<clock>{CLOCK}){_ZONE})?$"
_COMPACT = r"^((?:19|20)\d{6})[T _]?(\d\d)(\d\d)(\d\d)?Z?$"
_REWRITES = ((_COMPACT, r"\1 \2:\3:\4"), (_YEAR_LAST, r"\1\3\2"))
_ISO_DAY, _ISO_CLOCK = r"\d{4}-\d\d-\d\d", r"[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
_ISO = rf"{_ISO_DAY}(?:{_ISO_CLOCK})?"
_ISO_ZONED = rf"{_ISO_DAY}(?:{_ISO_CLOCK}(?:Z|[+-]\d\d:\d\d)?)?"
_LAST_TICK = pd.Timestamp("2200-01-01").value
_MONTH = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])"
_NUMERAL = r"-?\d+(?:[.,]\d+)?(?:e[+-]?\d{1,2})?"
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_EXCEL_1970 = 25569
_YEAR = 365.25 * 86400


def parse_dates(cells: pa.Array, date_format: str | None) -> np.ndarray:
    """Wall-clock times without their offsets, and NaT for cells that are not dates."""
    if date_format is None and (stamps := _standard(cells)) is not None:
        return stamps
    cells = as_text(cells)
    if date_format is not None and "%" in date_format:
        return _formatted(cells, date_format)
    if date_format not in (None, "excel", *_PER_SECOND):
        raise DataError(
            f"date_format={quote(date_format)} is neither a strptime format such as '%d/%m/%Y' "
            "nor one of 's', 'ms', 'us', 'ns' and 'excel'"
        )
    joined = date_format is None and _has_short_days(cells)
    if joined:
        cells = pc.replace_substring_regex(cells, r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3")
    numeral = matches(cells, _NUMERAL)
    if date_format is None:
        calendar = matches(cells, r"[12]\d{3}[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
        counted = (numeral & ~calendar).sum()
        if counted <= max(calendar.sum(), (~numeral & matches(cells, r".*\d.*")).sum()):
            days, clocks = _split(cells)
            days = days.dictionary_encode()
            parsed = parse_days(days.dictionary.to_pylist(), joined)
            return parsed[days.indices.to_numpy()] + parse_clocks(clocks)
    return _counted(to_floats(pc.replace_substring(cells, ",", "."), numeral), date_format)


def _standard(cells: pa.Array) -> np.ndarray | None:
    """A column that is all typed or all ISO 8601, which needs no search. None for any other."""
    if pa.types.is_integer(cells.type) and not cells.null_count:
        values = cells.to_numpy()
        digits = {len(str(value)) for value in (values.min(), values.max())}
        unix = values.min() > 0 and digits in ({9}, {10}, {9, 10}, {13}, {16}, {19})
        return _counted(values.astype(float), None) if unix else None
    if not (pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type)):
        cells = as_text(cells)
        if not matches(cells, _ISO).all():
            if not matches(cells, _ISO_ZONED).all():
                return None
            cells = _without_offsets(cells)
    try:
        ticks = cells.cast(pa.timestamp("ns")).cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    if ticks.null_count or pc.max(ticks).as_py() >= _LAST_TICK:
        return None
    return ((ticks.to_numpy() + 500) // 1000).view("datetime64[us]")


def _without_offsets(cells: pa.Array) -> pa.Array:
    offset = matches(cells, r".*[+-]\d\d:\d\d")
    return pc.if_else(offset, pc.utf8_slice_codeunits(cells, 0, -6), pc.ascii_rtrim(cells, "Zz"))


def parse_clocks(cells: pa.Array) -> np.ndarray:
    """Times of day, as 9:30, 4:00 PM or 093000. Zero for an empty cell, NaT for a bad one."""
    cells = as_text(cells).dictionary_encode()
    texts = cells.dictionary.to_pylist()
    # Spreadsheets drop leading zeros, so the longest numeral tells HHMM from HHMMSS.
    digits = 6 if any(text.isdigit() and len(text) > 4 for text in texts) else 4
    times = np.array([_microseconds(text, digits) for text in texts], dtype=float)
    return times.astype("timedelta64[us]")[cells.indices.to_numpy()]


def _microseconds(text: str, digits: int) -> float:
    if not text or text.isdigit():
        text = ":".join(re.findall("..?", text.zfill(digits)))
    found = re.fullmatch(
        rf"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.(\d+))?)?(?:\s*([ap])\.?m\.?)?{_ZONE}",
        text.lower().replace(",", "."),
    )
    if not found or int(found[1]) > 24:
        return np.nan
    hour = int(found[1]) % 12 + 12 * (found[5] == "p") if found[5] else int(found[1])
    fraction = (int((found[4] or "").ljust(7, "0")[:7]) + 5) // 10
    return 10**6 * (3600 * hour + 60 * int(found[2]) + int(found[3] or 0)) + fraction


def _has_short_days(cells: pa.Array) -> bool:
    """Whether the cells are days such as 240315, and cannot all be months such as 201203."""
    short = matches(cells, r"\d{6}")
    return 2 * short.sum() > len(cells) and not matches(cells, _MONTH)[short].all()


def _split(cells: pa.Array) -> tuple[pa.Array, pa.Array]:
    """The day and the time of day in each cell."""
    if 2 * len(pc.unique(cells[:SAMPLE_ROWS])) < len(cells[:SAMPLE_ROWS]):
        coded = cells.dictionary_encode()
        day, clock = _split(coded.dictionary)
        return day.take(coded.indices), clock.take(coded.indices)
    for pattern, replacement in _REWRITES:
        if matches(cells, pattern).any():  # Far quicker than replacing nothing.
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    parts = pc.extract_regex(pc.utf8_rtrim(cells, ":"), _STAMP)
    day, clock = (pc.struct_field(parts, name).fill_null("") for name in ("day", "clock"))
    return day, clock


def _formatted(cells: pa.Array, date_format: str) -> np.ndarray:
    layout = re.sub(r"\s*%:?[zZ]", "", date_format)
    clocks = np.timedelta64(0, "us")
    if not re.search("%[HI]", layout):
        # A format for the day alone is enough, even if times follow.
        cells, times = _split(cells)
        clocks = parse_clocks(times)  # type: ignore[assignment]
    elif layout != date_format:
        cells = pc.replace_substring_regex(cells, rf"(?i)({CLOCK}){_ZONE}$", r"\1")
    try:
        stamps = pd.DatetimeIndex(pd.to_datetime(cells.to_pandas(), format=layout, errors="coerce"))
    except (ValueError, re.error) as error:
        raise DataError(f"date_format={quote(date_format)} is not valid: {error}") from error
    if "%y" in layout:
        future = stamps.year > pd.Timestamp.today().year + 1
        stamps = stamps.where(~future, stamps - pd.DateOffset(years=100))
    return stamps.to_numpy("datetime64[us]") + clocks


def _counted(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Spreadsheet day numbers, or Unix times in the unit that their size shows."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(values), np.datetime64("NaT", "us"))
    size = np.median(np.abs(values[known]))
    if unit == "excel" or (unit is None and 10_000 <= size < 80_000):
        seconds = np.round((values - _EXCEL_1970) * 86400)
    elif unit is not None:
        seconds = values / _PER_SECOND[unit]
    elif size < 1e8:
        seconds = values * np.nan
    else:
        # Exchanges change units within a file, which is safe to follow for times since 2001.
        seconds = values / _scale(values)
        if not (seconds[known] >= 1e9).all():
            seconds = values / _scale(size)
    seconds[np.abs(seconds) > 130 * _YEAR] = np.nan
    if unit is None and np.isfinite(seconds).any():
        # Any numeral is some date, so a damaged one shows only by lying far from all others.
        ordered = np.sort(seconds[np.isfinite(seconds)])
        for gap in np.flatnonzero(np.diff(ordered) > 10 * _YEAR):
            early = gap < len(ordered) / 2 - 1
            seconds[(seconds <= ordered[gap]) == early] = np.nan
    return np.round(seconds * 1e6).astype("timedelta64[us]") + np.datetime64(0, "us")


def _scale(values: np.ndarray | np.floating) -> np.ndarray:
    return 1000.0 ** np.digitize(np.abs(values), [1e10, 1e13, 1e16])
