"""Years of the Republic of China, in which Taiwanese exchanges write 2024 as 113."""

import datetime as dt
import re

import pyarrow as pa

from intgarch_bayes.data.files.grid import matches, quote, quote_option, spread
from intgarch_bayes.data.files.spellings import ROC_PREFIX
from intgarch_bayes.errors import DataError

_YEAR_0 = 1911
# The Taiwan Stock Exchange opened in the year 51, so a smaller number is a Gregorian year or a day.
_YEAR = r"0?[5-9]\d|1[0-4]\d"
_SPELLED = r"\s*[-/.年]\s*(\d\d?)\s*[-/.月]\s*(\d\d?)"
_DAY = rf"(?:{ROC_PREFIX})?\s*({_YEAR})(?:{_SPELLED}|([01]\d)([0-3]\d))日?\*?([ T].*)?"
_CERTAIN = rf"(?:{ROC_PREFIX}).*|\d{{3}}(?:\d{{4}})?(?:\D.*)?"


def is_roc_day(text: str) -> bool:
    """Whether a cell spells a day in this era and in no other."""
    found = re.fullmatch(_DAY, text)
    return bool(found and found[2] and re.fullmatch(_CERTAIN, text) and _gregorian(text) != text)


def has_roc_years(cells: pa.Array, taiwanese: bool) -> bool:
    """Whether a column is in this era. Under `taiwanese` headers, two-digit years may be."""
    sample = cells.take(spread(len(cells)))
    fitting = sample.filter(matches(sample, _DAY))
    if 2 * len(fitting) <= len(sample):
        return False
    if (matches(cells, _CERTAIN) & matches(cells, _DAY)).any():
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
    found = re.fullmatch(_DAY, text)
    if not found:
        return text
    year, month, day = (int(part) for part in found.groups()[:5] if part)
    try:
        date = dt.date(year + _YEAR_0, month, day)
    except ValueError:
        return text
    return f"{date}{found[6] or ''}" if date.year <= dt.date.today().year + 1 else text
