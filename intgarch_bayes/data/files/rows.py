"""Which rows are prices. No row that may be data is left out without a word."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from intgarch_bayes.data.files.grid import Grid, NoPricesError, any_filled, as_text, matches, quote
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import PRICES, fold
from intgarch_bayes.data.files.numbers import (
    are_numbers,
    decimal_mark,
    likely_mark,
    parse_numbers,
)
from intgarch_bayes.data.files.spellings import MISSING, SUMMARY
from intgarch_bayes.errors import DataError, warn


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
    rest, positions = body.take(undated).as_text(), np.flatnonzero(undated)
    priced = np.any([are_numbers(rest.columns[i]) for i in prices.values()], axis=0)
    empty = np.all([matches(column, MISSING) for column in rest.columns], axis=0)
    doubtful = []
    for k in np.flatnonzero(~empty):
        position, row = int(positions[k]), rest.row(int(k))
        text, first = " ".join(row[i] for i in dates).strip(), next(filter(None, row))
        # "#N/A" and "#####" are a spreadsheet's failed dates, not comments.
        comment = first.startswith("#") and not re.fullmatch(r"#+|#[A-Z/0]+[!?]?", first)
        if comment or row in header.rows:
            continue
        within = not dated.size or dated[0] < position < dated[-1]
        if not within and re.search(SUMMARY, fold(text or first)):
            continue
        if within or (priced[k] and re.search(r"\d", text)):
            remedy = "correct the line, or give the column's spelling with date_format="
            if date_format is not None:
                remedy = f"it does not match date_format={quote(date_format)}"
            raise DataError(f"line {rest.lines[k]}: cannot read {quote(text)} as a date; {remedy}")
        if priced[k] or re.match(r"\d+[-/.]\d|\d{5}", text):
            doubtful.append(rest.lines[k])
    if doubtful:
        warn(f"Left out {len(doubtful)} row(s) without a date, the first on line {doubtful[0]}.")


def price_table(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    prices: Mapping[str, int],
    dates: list[int],
    decimal: str | None,
) -> pd.DataFrame:
    """The prices of dated rows, in the file's order."""
    _check_long_rows(header, body)
    mark = decimal or decimal_mark(body, [i for role, i in prices.items() if role != "rv"], dates)
    cells = {role: body.columns[prices[role]] for role in PRICES if role in prices}
    marks = dict.fromkeys(cells, mark)
    if "rv" in cells:
        # Realized variance is often pasted in from another source, with its own mark.
        marks["rv"] = likely_mark([cells["rv"]]) or mark
    values = {role: parse_numbers(column, marks[role]) for role, column in cells.items()}
    table = pd.DataFrame(values, index=pd.DatetimeIndex(stamps, name="date"))
    # Words in place of all prices, as "Holiday" or "0.24 Dividend", make a row without prices.
    priced = ~np.all([np.isnan(values[role]) for role in values if role != "rv"], axis=0)
    meant = priced.copy()
    for role in ("high", "low"):
        meant[~priced] |= matches(cells[role].filter(~priced), r".*\d.*")
    for role, column in cells.items():
        bad = np.flatnonzero(meant & ~np.isfinite(values[role]))
        bad = bad[~matches(column.take(bad), MISSING)]
        if bad.size:
            cell = as_text(column.take(bad[:1]))
            cause = "as a number; correct or empty the cell"
            if are_numbers(cell)[0] and np.isnan(values[role][bad[0]]):
                cause = (
                    f"with {marks[role]!r} as the decimal mark; correct the cell or pass decimal="
                )
            raise DataError(
                f"line {body.lines[bad[0]]}: cannot read the {role} {quote(cell[0])} {cause}"
            )
    if not priced.any():
        raise NoPricesError("none of its dated rows holds prices")
    _check_short_rows(body, table, priced)
    if not priced.all():
        days = table.index[~priced].sort_values().astype(str)
        shown = ", ".join(days[:3]) + (", ..." if len(days) > 3 else "")
        warn(f"Dropped {len(days)} dated row(s) without prices: {shown}")
    return table if priced.all() else table[priced]


def _check_long_rows(header: Header, body: Grid) -> None:
    """A separator inside a cell shifts every later cell to the wrong column."""
    width = header.width or int(np.bincount(body.widths).argmax())
    extra = np.flatnonzero(any_filled(body.columns[width:], len(body)))
    if extra.size:
        raise DataError(
            f"line {body.lines[extra[0]]} has {body.widths[extra[0]]} fields where {width} are "
            "expected; a number that contains the separator must be in quotes"
        )


def _check_short_rows(body: Grid, table: pd.DataFrame, priced: np.ndarray) -> None:
    """Some programs omit empty last cells, so an odd row passes if its prices form a bar."""
    width = np.bincount(body.widths[priced]).argmax()
    odd = priced & (body.widths != width)
    bars = table[odd].drop(columns="rv", errors="ignore")
    sound = (bars.ge(bars["low"], axis=0) & bars.le(bars["high"], axis=0)).all(axis=1)
    sound &= bars["high"] < 2 * bars["low"]
    if not sound.all():
        first = np.flatnonzero(odd)[np.argmin(sound)]
        raise DataError(
            f"line {body.lines[first]} has {body.widths[first]} fields where {width} are "
            "expected; it is cut short or its cells have shifted"
        )
