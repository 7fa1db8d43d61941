"""Calendar days as text: the order of day, month and year, names of months, and Taiwan's years."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pyarrow as pa

from intgarch_bayes.errors import DataError
from intgarch_bayes.files import spellings
from intgarch_bayes.files.grid import evenly_spaced, matches, quote, quote_option
from intgarch_bayes.files.names import fold

_MONTHS = {
    name[:length]: month
    for month, names in enumerate(spellings.MONTH_NAMES, start=1)
    for name in fold(names).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # Both juin and juillet.
}
_IGNORED = re.compile(fold(spellings.DATE_FILLER))
_ORDERS = ("ymd", "dmy", "mdy")
_NO_DAY = np.datetime64("NaT", "D")
# In the years of the Republic of China, Taiwanese exchanges write 2024 as 113.
_YEAR_0 = 1911
# The Taiwan Stock Exchange opened in the year 51, so a smaller number is a Gregorian year or a day.
_YEAR = r"0?[5-9]\d|1[0-4]\d"
_SPELLED = r"\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)"
_ROC_DAY = (
    rf"(?:{spellings.ROC_PREFIX})?\s*({_YEAR})(?:{_SPELLED}|([01]\d)([0-3]\d))日?\*?([ T].*)?"
)
_CERTAIN = rf"(?:{spellings.ROC_PREFIX}).*|\d{{3}}(?:\d{{4}})?(?:\D.*)?"


def is_day(text: str) -> bool:
    """Whether a cell spells a day, with or without a time after it."""
    text = re.sub(r"[T\s]\d{1,2}:\d\d.*|(?<=.{5}\d)(?:T|,? +)\d\d?[.h]\d\d.*", "", text)
    parts = _parts(text)
    return any(_day(parts, order) for order in _ORDERS) or is_roc_day(text)


def parse_days(texts: Sequence[str], joined: bool = False) -> np.ndarray:
    """Distinct spellings as days, all read in the one order that fits most. NaT for the rest.

    If `joined`, the file writes them without the hyphens, and so does an error's advice.
    """
    parts = [_parts(text) for text in texts]
    readings = {
        order: np.array([_day(p, order) or _NO_DAY for p in parts], dtype="datetime64[D]")
        for order in _ORDERS
    }
    failures = {order: np.isnat(days).sum() for order, days in readings.items()}
    best = [order for order in _ORDERS if failures[order] == min(failures.values())]
    # Taking two-digit years for days puts the rows a year apart, which prices never are.
    if "ymd" in best:
        best = [order for order in best if not _yearly(readings[order])] or best
    for one, other in combinations(best, 2):
        a = readings[one]
        b = readings[other]
        differ = np.flatnonzero((a != b) & ~np.isnat(a) & ~np.isnat(b))
        if differ.size:
            text = texts[differ[0]]
            first = _format(text, one)
            second = _format(text, other)
            if joined:
                text, first, second = (x.replace("-", "") for x in (text, first, second))
            raise DataError(
                f"the order of day and month is ambiguous: {quote(text)} may be {a[differ[0]]} or "
                f"{b[differ[0]]}; pass {quote_option('date_format', first)} or "
                f"{quote_option('date_format', second)}"
            )
    return readings[best[0]]


def _parts(text: str) -> list[str]:
    """The three numbers or month names in a day, or nothing."""
    if len(text) > 60 or not re.fullmatch(r"[\w\s,./()'-]+", text):
        return []
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    if compact:
        return list(compact.groups())
    words = re.findall(r"\d+|[^\W\d_]+", fold(text))
    parts = [word for word in words if not _IGNORED.fullmatch(word)]
    return parts if len(parts) == 3 else []


def _day(parts: list[str], order: str) -> dt.date | None:
    if not parts:
        return None
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or (len(month) > 2 and month not in _MONTHS):
        return None
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if 2000 + number <= dt.date.today().year + 1 else 1900
        if 2400 <= number < 2700:
            number -= 543  # Thai exports count from the Buddhist era.
        if not 1000 <= number < 2200:
            return None
        return dt.date(number, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None


def _yearly(days: np.ndarray) -> bool:
    """Whether consecutive rows mostly lie a year or more apart."""
    steps = np.abs(np.diff(days[~np.isnat(days)]).astype(int))
    return bool(steps.size and np.median(steps) >= 365)


def _format(text: str, order: str) -> str:
    """The `strptime` format that reads `text` in this order."""
    letters = iter(order)

    def code(part: re.Match[str]) -> str:
        if not part[0].isdigit() and fold(part[0]) not in _MONTHS:
            return part[0]
        letter = next(letters, "")
        if part[0].isalpha():
            return "%b"
        return "%Y" if len(part[0]) == 4 else f"%{letter}"

    return re.sub(r"\d+|[^\W\d_]+", code, text)


def is_roc_day(text: str) -> bool:
    """Whether a cell spells a day in Taiwan's era and in no other."""
    found = re.fullmatch(_ROC_DAY, text)
    return bool(found and found[2] and re.fullmatch(_CERTAIN, text) and _gregorian(text) != text)


def has_roc_years(cells: pa.Array, taiwanese: bool) -> bool:
    """Whether a column is in Taiwan's era. Under `taiwanese` headers, two-digit years may be."""
    sample = cells.take(evenly_spaced(len(cells)))
    fitting = sample.filter(matches(sample, _ROC_DAY))
    if 2 * len(fitting) <= len(sample):
        return False
    if (matches(cells, _CERTAIN) & matches(cells, _ROC_DAY)).any():
        return True
    # A Gregorian column that runs past 1999 has years that this era's cannot be.
    if taiwanese and not matches(cells, r"[0-4]\d(?:\d{4}|\D\d\d?\D\d\d?)").any():
        text = fitting[0].as_py()
        codes = iter(("%y", "%m", "%d"))
        layout = re.sub(r"\d\d?", lambda _: next(codes), text.split()[0], count=3)
        raise DataError(
            f"two-digit years under Taiwanese headers may be Republic of China years: "
            f"{quote(text)} is in {int(text[:2]) + _YEAR_0} with "
            f"{quote_option('date_format', 'roc')} and in 19{text[:2]} with "
            f"{quote_option('date_format', layout)}"
        )
    return False


def from_roc_years(cells: pa.Array) -> pa.Array:
    """The cells with ISO days in place of this era's."""
    coded = cells.dictionary_encode()
    texts = [_gregorian(text) for text in coded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(coded.indices)


def _gregorian(text: str) -> str:
    found = re.fullmatch(_ROC_DAY, text)
    if not found:
        return text
    year, month, day = (int(part) for part in found.groups()[:5] if part)
    try:
        date = dt.date(year + _YEAR_0, month, day)
    except ValueError:
        return text
    return f"{date}{found[6] or ''}" if date.year <= dt.date.today().year + 1 else text
