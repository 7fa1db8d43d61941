"""Which rows are prices. No row that may be data is left out, or read askew, without a word."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, option, warn
from intgarch_bayes.files.grid import (
    SAMPLE_ROWS,
    TOPIC,
    Grid,
    NoTableError,
    any_filled,
    as_text,
    is_numeric,
    matches,
    quote,
    quote_option,
)
from intgarch_bayes.files.names import PRICES, fold
from intgarch_bayes.files.numbers import (
    are_numbers,
    likely_mark,
    parse_numbers,
)
from intgarch_bayes.files.prices.header import Header
from intgarch_bayes.files.prices.punctuation import decimal_mark, without_marks
from intgarch_bayes.files.spellings import FALSE, MISSING, SUMMARY, TRUE

_BAR = ("open", "high", "low", "close")
# So many rows of one width are a layout, not an accident.
_LAYOUT_ROWS = 10


def check_undated(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    dates: list[int],
    prices: Mapping[str, int],
    date_format: str | None,
) -> None:
    """Let titles, comments and footers pass, and object to any other row without a date."""
    undated = np.isnat(stamps)
    if not undated.any():
        return
    dated = np.flatnonzero(~undated)
    rest = body.take(undated).as_text()
    positions = np.flatnonzero(undated)
    priced = np.any([are_numbers(rest.columns[i]) for i in prices.values()], axis=0)
    empty = np.all([matches(column, MISSING) for column in rest.columns], axis=0)
    doubtful = []
    for k in np.flatnonzero(~empty):
        row = rest.row(int(k))
        text = " ".join(row[i] for i in dates).strip()
        first = next(filter(None, row))
        # "#N/A" and "#####" are a spreadsheet's failed dates, not comments.
        comment = first.startswith("#") and not re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first)
        if comment or row in header.rows:
            continue
        within = not dated.size or dated[0] < positions[k] < dated[-1]
        if not within and re.search(SUMMARY, fold(text or first)):
            continue
        if within or (priced[k] and re.search(r"\d", text)):
            remedy = f"correct the line, or give the column's spelling with {option('date_format')}"
            if date_format is not None:
                remedy = f"it does not match {quote_option('date_format', date_format)}"
            raise DataError(f"line {rest.lines[k]}: cannot read {quote(text)} as a date; {remedy}")
        if priced[k] or re.match(r"\d+[-/.]\d|\d{5}", text):
            doubtful.append(rest.lines[k])
    if doubtful:
        warn(
            f"Left out {len(doubtful)} row(s) without a date, the first on line {doubtful[0]}.",
            topic=TOPIC,
        )


def price_table(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    prices: Mapping[str, int],
    extra: Mapping[str, int],
    dates: list[int],
    decimal: str | None,
    volume: np.ndarray | None,
) -> pd.DataFrame:
    """The prices and further numbers of dated rows, in the file's order."""
    bar = [role for role in PRICES if role in prices and role != "rv"]
    positions = {role: prices[role] for role in PRICES if role in prices} | dict(extra)
    cells = {name: body.columns[i] for name, i in positions.items()}
    mark = decimal or decimal_mark(header, body, [prices[role] for role in bar], dates)
    marks = dict.fromkeys(bar, mark)
    for name in cells.keys() - marks.keys():
        cells[name] = _with_truth_values(cells[name])
        # Such a column is often pasted in from another source, with its own mark.
        marks[name] = (
            likely_mark([cells[name]])
            or decimal
            or likely_mark(cells[role] for role in bar)
            or (mark if name == "rv" else decimal_mark(header, body, [positions[name]], dates))
        )
    values = {name: parse_numbers(column, marks[name]) for name, column in cells.items()}
    # Words in place of all prices, as "Holiday" or "0.24 Dividend", make a row without prices.
    priced = ~np.all([np.isnan(values[role]) for role in bar], axis=0)
    values |= without_marks(header, body, prices, values)
    meant = priced.copy()
    for role in ("high", "low"):
        meant[~priced] |= matches(cells[role].filter(~priced), r".*\d.*")
    for name, column in cells.items():
        _check_read(name, column, values[name], meant, marks[name], body.lines)
    if not priced.any():
        raise NoTableError("none of its dated rows holds prices")
    _check_widths(header, body, positions, values, priced)
    if volume is not None:
        values.setdefault("volume", volume)
    table = pd.DataFrame(values, index=pd.DatetimeIndex(stamps, name="date", copy=False))
    if priced.all():
        return table
    days = table.index[~priced].sort_values().astype(str)
    shown = ", ".join(days[:3]) + (", ..." if len(days) > 3 else "")
    warn(
        f"Dropped {len(days)} dated row(s) without prices: {shown}",
        topic="Rows without prices",
        moves_today=not priced[stamps.argmax()],
    )
    return table[priced]


def _check_read(
    name: str, cells: pa.Array, values: np.ndarray, meant: np.ndarray, mark: str, lines: np.ndarray
) -> None:
    """Object to the first cell in the ``meant`` rows that is neither a number nor missing."""
    bad = np.flatnonzero(meant & ~np.isfinite(values))
    bad = bad[~matches(cells.take(bad), MISSING)]
    if not bad.size:
        return
    cell = as_text(cells.take(bad[:1]))
    cause = "as a number; correct or empty the cell"
    if are_numbers(cell)[0] and np.isnan(values[bad[0]]):
        cause = f"with {mark!r} as the decimal mark; correct the cell or pass {option('decimal')}"
    raise DataError(f"line {lines[bad[0]]}: cannot read the {name} {quote(cell[0])} {cause}")


def _with_truth_values(cells: pa.Array) -> pa.Array:
    """A column that marks events may hold TRUE and FALSE for 1 and 0."""
    if is_numeric(cells) or not matches(cells[:SAMPLE_ROWS], f"{TRUE}|{FALSE}").any():
        return cells
    return pc.if_else(
        matches(cells, TRUE), "1", pc.if_else(matches(cells, FALSE), "0", as_text(cells))
    )


def _check_widths(
    header: Header,
    body: Grid,
    positions: Mapping[str, int],
    values: Mapping[str, np.ndarray],
    priced: np.ndarray,
) -> None:
    """Programs add and omit last cells, so an odd row passes if its prices still form a bar."""
    if not priced.any() or body.widths.min() == body.widths.max() == (header.width or 0):
        return
    usual = int(np.bincount(body.widths[priced]).argmax())
    width = header.width or usual
    long = priced & any_filled(body.columns[width:], len(body))
    odd = long | (priced & (body.widths != usual))
    if not odd.any():
        return
    bars = [values[role] for role in _BAR if role in values and not np.isnan(values[role]).all()]
    high = values["high"]
    low = values["low"]
    sound = np.all([(low <= price) & (price <= high) for price in bars], axis=0) & (high < 2 * low)
    bad = odd & ~sound
    for count in np.unique(body.widths[odd]):
        rows = odd & (body.widths == count)
        if (
            rows.sum() >= _LAYOUT_ROWS
            and count >= (header.width or 0)
            and sound[rows].mean() >= 0.9
        ):
            bad &= ~rows  # Its few impossible bars are the vendor's, as in any other file.
        elif (rows & long).any():
            bad |= rows & long & _lost_decimals(body, positions, values)
    bad |= long & _lost_thousands(body, positions)
    if not bad.any():
        return
    first = bad.argmax()
    expected = usual
    cause = "it is cut short or its cells have shifted"
    if long[first]:
        expected = width
        cause = "a number that contains the separator must be in quotes"
    raise DataError(
        f"line {body.lines[first]} has {body.widths[first]} fields where {expected} are "
        f"expected; {cause}"
    )


def _lost_decimals(
    body: Grid, positions: Mapping[str, int], values: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Rows in which a decimal comma may have cut 11,8 into 11 and 8."""
    found = np.zeros(len(body), dtype=bool)
    for name, i in positions.items():
        if i + 1 < len(body.columns) and np.mean(np.nan_to_num(values[name]) % 1 != 0) > 0.5:
            found |= matches(body.columns[i], r"-?\d+") & matches(body.columns[i + 1], r"\d{1,4}")
    return found


def _lost_thousands(body: Grid, positions: Mapping[str, int]) -> np.ndarray:
    """Rows in which 1,234 may have been cut in or before a column that no bar vouches for."""
    bar = [i for name, i in positions.items() if name in _BAR]
    found = np.zeros(len(body), dtype=bool)
    for i in range(max(bar) + 1, min(max(positions.values()) + 1, len(body.columns) - 1)):
        start, rest = body.columns[i : i + 2]
        found |= matches(start, r"-?\d{1,3}") & matches(rest, r"\d{3}(?:\.\d*)?")
    return found
