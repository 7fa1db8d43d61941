"""A column of dates and times as local wall-clock time."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.dates.clocks import CLOCK, ZONE, parse_clocks, split_stamps
from intgarch_bayes.files.dates.counts import UNITS, parse_counts
from intgarch_bayes.files.dates.days import from_roc_years, has_roc_years, parse_days
from intgarch_bayes.files.grid import as_text, listing, matches, quote_option, to_floats

_ISO_DAY = r"\d{4}-\d\d-\d\d"
_ISO_CLOCK = r"[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?"
_ISO = rf"{_ISO_DAY}(?:{_ISO_CLOCK})?"
_ISO_ZONED = rf"{_ISO_DAY}(?:{_ISO_CLOCK}(?:Z|[+-]\d\d:\d\d)?)?"
_LAST_TICK = pd.Timestamp("2200-01-01").value
_MONTH = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])"
_NUMERAL = r"-?\d+(?:[.,]\d+)?(?:e[+-]?\d{1,2})?"


def parse_dates(cells: pa.Array, date_format: str | None, taiwanese: bool) -> np.ndarray:
    """Wall-clock times without their offsets, and NaT for cells that are not dates."""
    stamps = _standard(cells) if date_format is None else None
    if stamps is not None:
        return stamps
    cells = as_text(cells)
    if date_format is not None and "%" in date_format:
        return _formatted(cells, date_format)
    if date_format not in (None, "roc", *UNITS):
        raise DataError(
            f"{quote_option('date_format', date_format)} is neither a strptime format such as "
            f"'%d/%m/%Y' nor one of {listing([*UNITS, 'roc'], 20)}"
        )
    if date_format == "roc" or (date_format is None and has_roc_years(cells, taiwanese)):
        cells = from_roc_years(cells)
        date_format = None
    joined = date_format is None and _has_short_days(cells)
    if joined:
        cells = pc.replace_substring_regex(cells, r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3")
    numeral = matches(cells, _NUMERAL)
    if date_format is None:
        calendar = matches(cells, r"[12]\d{3}[01]\d[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?")
        counted = numeral & ~calendar
        spelled = ~numeral & matches(cells, r".*\d.*")
        if counted.sum() <= max(calendar.sum(), spelled.sum()):
            days, clocks = split_stamps(cells)
            days = days.dictionary_encode()
            parsed = parse_days(days.dictionary.to_pylist(), joined)
            return parsed[days.indices.to_numpy()] + parse_clocks(clocks)
    return parse_counts(to_floats(pc.replace_substring(cells, ",", "."), numeral), date_format)


def _standard(cells: pa.Array) -> np.ndarray | None:
    """A column that is all typed or all ISO 8601, which needs no search. None for any other."""
    if pa.types.is_integer(cells.type) and not cells.null_count:
        values = cells.to_numpy()
        digits = {len(str(value)) for value in (values.min(), values.max())}
        unix = values.min() > 0 and digits in ({9}, {10}, {9, 10}, {13}, {16}, {19})
        return parse_counts(values.astype(float), None) if unix else None
    if cells.type == pa.timestamp("us") and not cells.null_count:
        stamps = cells.to_numpy()
        ticks = stamps.view(np.int64)
        return stamps.copy() if np.abs(ticks).max() < _LAST_TICK // 1000 else None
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


def _has_short_days(cells: pa.Array) -> bool:
    """Whether the cells are days such as 240315, and cannot all be months such as 201203."""
    short = matches(cells, r"\d{6}")
    return 2 * short.sum() > len(cells) and not matches(cells, _MONTH)[short].all()


def _formatted(cells: pa.Array, date_format: str) -> np.ndarray:
    layout = re.sub(r"\s*%:?[zZ]", "", date_format)
    clocks = np.timedelta64(0, "us")
    if not re.search("%[HI]", layout):
        # A format for the day alone is enough, even if times follow.
        cells, times = split_stamps(cells)
        clocks = parse_clocks(times)  # type: ignore[assignment]
    elif layout != date_format:
        cells = pc.replace_substring_regex(cells, rf"(?i)({CLOCK}){ZONE}$", r"\1")
    if "%S.%f" in layout:
        # Python's own `isoformat` leaves out a fraction of zero.
        cells = pc.replace_substring_regex(cells, r"(\d:\d\d:\d\d)$", r"\1.0")
    try:
        stamps = pd.DatetimeIndex(pd.to_datetime(cells.to_pandas(), format=layout, errors="coerce"))
    except (ValueError, re.error) as error:
        raise DataError(
            f"{quote_option('date_format', date_format)} is not valid: {error}"
        ) from error
    if "%y" in layout:
        future = stamps.year > pd.Timestamp.today().year + 1
        stamps = stamps.where(~future, stamps - pd.DateOffset(years=100))
    return stamps.to_numpy("datetime64[us]") + clocks
