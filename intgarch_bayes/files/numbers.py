"""Numbers as text: decimal and thousands marks, currency signs and missing values."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.files.grid import (
    as_text,
    evenly_spaced,
    is_numeric,
    matches,
    to_floats,
)
from intgarch_bayes.files.spellings import CURRENCY, DIRECTION, MISSING, NO, YES

_SPACE = "[ \xa0\u202f\u2009]"
_GAP = "[ \xa0\u202f\u2009'\u2019]"
# Applied in order, these leave a sign, digits and marks.
_REWRITES = (
    ("[\u2212\u2013]", "-"),
    (f"^{DIRECTION}{_SPACE}*|{_SPACE}*{DIRECTION}$", ""),
    (r"^\((.+)\)$", r"-\1"),
    (rf"^([+-]?){CURRENCY}{_SPACE}*", r"\1"),
    (rf"(\d){_SPACE}*{CURRENCY}$", r"\1"),
    (_GAP, " "),
)
_EXPONENT = r"[+-]?\d+(?:[.,]\d*)?[eE][+-]?\d{1,3}"
_OTHER = {".": ",", ",": "."}
# Groups of two are the Indian lakh and crore.
_SPELLING = {
    mark: rf"{_EXPONENT}|[+-]?(?:[{mark}]\d+|(?:\d+|[1-9]\d{{0,2}}(?:(?: \d{{3}})+"
    rf"|(?:[{other}]\d{{2,3}})*[{other}]\d{{3}}))(?:[{mark}]\d*)?)"
    for mark, other in _OTHER.items()
}
_NUMBER = f"{_SPELLING['.']}|{_SPELLING[',']}"
# East Asian keyboards type digits, marks and signs in full width.
_NARROW = {ord(sign) + 0xFEE0: sign for sign in "0123456789.,+-"}
_COMPILED = [(re.compile(pattern), replacement) for pattern, replacement in _REWRITES]


def is_number(cell: str) -> bool:
    """Whether one cell is a number under either decimal mark."""
    if re.fullmatch(_NUMBER, cell):
        return True
    cell = cell.translate(_NARROW)
    for pattern, replacement in _COMPILED:
        cell = pattern.sub(replacement, cell)
    return re.fullmatch(_NUMBER, cell) is not None


def is_missing(cell: str) -> bool:
    """Whether one cell is empty, or says that it has no value."""
    return re.fullmatch(MISSING, cell, re.IGNORECASE) is not None


def truth_of(cell: str) -> bool | None:
    """What a cell in a column of flags says, or None if it is no flag."""
    cell = cell.translate(_NARROW)
    if re.fullmatch(YES, cell, re.IGNORECASE):
        return True
    return False if re.fullmatch(NO, cell, re.IGNORECASE) else None


def count_numbers(row: Iterable[str]) -> int:
    """How many cells of a row are numbers."""
    return sum(is_number(cell.strip(" '\"=")) for cell in row if cell)


def are_numbers(cells: pa.Array) -> np.ndarray:
    """Whether each cell is a number under either decimal mark."""
    return matches(bare_numbers(cells), _NUMBER)


def parse_numbers(cells: pa.Array, mark: str) -> np.ndarray:
    """Floats, with NaN for every cell that is not a number under this decimal mark."""
    if cells.type == pa.float32():
        return _widen(cells)
    if is_numeric(cells):
        return cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    cells = as_text(cells)
    plain = matches(cells, rf"-?\d+(?:[{mark}]\d+)?")
    values = to_floats(cells if mark == "." else pc.replace_substring(cells, ",", "."), plain)
    if not plain.all():
        values[~plain] = _parse_dressed(cells.filter(~plain), mark)
    return values


def _parse_dressed(cells: pa.Array, mark: str) -> np.ndarray:
    cells = bare_numbers(cells)
    valid = matches(cells, _SPELLING[mark])
    ungrouped = pc.replace_substring(pc.replace_substring(cells, _OTHER[mark], ""), " ", "")
    cells = pc.if_else(matches(cells, _EXPONENT), cells, ungrouped)
    return to_floats(pc.replace_substring(cells, ",", "."), valid)


def _widen(cells: pa.Array) -> np.ndarray:
    """Single-precision floats as the decimals that they print as: 0.1, not 0.10000000149."""
    narrow = cells.to_numpy(zero_copy_only=False)
    largest = max(np.fmax.reduce(np.abs(narrow), initial=1), 1)
    # At this scale at most one decimal lies within a float's rounding, so it is the printed one.
    scale = 10.0 ** np.floor(-np.log10(np.spacing(np.float32(min(largest, 1e6)))))
    values = np.rint(narrow.astype(float) * scale) / scale
    rest = (values.astype(np.float32) != narrow) | (np.abs(narrow) > 1e6)
    values[rest] = cells.filter(rest).cast(pa.string()).cast(pa.float64()).to_numpy(False)
    return values


def likely_mark(columns: Iterable[pa.Array]) -> str | None:
    """The decimal mark under which more cells are numbers, if there is one."""
    texts = [cells for cells in columns if not is_numeric(cells)]
    # A sample settles nearly every file, and any cell that disagrees is refused when parsed.
    lead = sum(_lead(cells.take(evenly_spaced(len(cells)))) for cells in texts)
    if lead == 0:
        lead = sum(map(_lead, texts))
    if lead == 0:
        return None
    return "." if lead > 0 else ","


def _lead(cells: pa.Array) -> int:
    """How many more cells are numbers with a decimal point than with a decimal comma."""
    if matches(cells, r"\d*").all():
        return 0
    cells = bare_numbers(cells)
    return int(matches(cells, _SPELLING["."]).sum() - matches(cells, _SPELLING[","]).sum())


def bare_numbers(cells: pa.Array) -> pa.Array:
    """The cells without currencies and with plain signs and spaces."""
    cells = as_text(cells)
    dressed = ~matches(cells, r"[-+\d.,e]*")
    if not dressed.any():
        return cells
    bare = cells.filter(dressed)
    if matches(bare, r".*[\x{ff0b}-\x{ff19}].*").any():
        bare = pa.array([cell.translate(_NARROW) for cell in bare.to_pylist()])
    for pattern, replacement in _REWRITES:
        bare = pc.replace_substring_regex(bare, pattern, replacement)
    return pc.replace_with_mask(cells, pa.array(dressed), bare)
