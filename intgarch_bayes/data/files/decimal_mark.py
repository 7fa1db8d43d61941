"""The decimal mark of numbers such as 70,220, which do not show it themselves."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.data.files import spellings
from intgarch_bayes.data.files.grid import Grid, is_numeric, matches, quote, quote_option
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import has_word
from intgarch_bayes.data.files.numbers import bare_numbers, likely_mark, parse_numbers
from intgarch_bayes.errors import DataError, warn

_UNCLEAR = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


def decimal_mark(header: Header, body: Grid, columns: Sequence[int], dates: Sequence[int]) -> str:
    """The decimal mark of some columns, from them or else from the rest of the file."""
    cells = [body.columns[i] for i in columns if not is_numeric(body.columns[i])]
    if mark := likely_mark(cells) or body.decimal:
        return mark
    unclear = [np.flatnonzero(matches(bare_numbers(column), _UNCLEAR)) for column in cells]
    if not any(rows.size for rows in unclear):
        return "."
    others = [i for i in range(len(body.columns)) if i not in (*columns, *dates)]
    others = [i for i in others if not is_numeric(body.columns[i])]
    counts = [i for i in (*others, *columns) if has_word(header.names[i], spellings.COUNTS)]
    if mark := (
        likely_mark(pc.utf8_rtrim(body.text(i), "%KMB") for i in others)
        or _by_level(cells)
        or ("." if re.search(spellings.POINT_SCRIPTS, "".join(header.names)) else None)
    ):
        return mark
    column, row = next((c, int(r[0])) for c, r in zip(cells, unclear, strict=True) if r.size)
    if mark := _by_counts([body.columns[i] for i in counts]):
        warn(
            f"Read {quote(column[row])} on line {body.lines[row]} as a whole number, since the "
            f"volume is written the same way. To confirm it, pass {quote_option('decimal', mark)}."
        )
        return mark
    raise DataError(
        f"cannot tell whether the mark in {quote(column[row])} on line {body.lines[row]} is a "
        f"decimal or a thousands mark; pass {' or '.join(quote_option('decimal', x) for x in '.,')}"
    )


def _by_level(columns: list[pa.Array]) -> str | None:
    """Beside 995, the cell 1,005 is about a thousand. Beside 2, it is about one."""
    spreads = {}
    for mark in ".,":
        sizes = np.abs(np.concatenate([parse_numbers(cells, mark) for cells in columns]))
        spreads[mark] = np.ptp(np.log(sizes[sizes > 0]))
    best = min(spreads, key=spreads.__getitem__)
    return best if len(columns) > 1 and 2 * spreads[best] < max(spreads.values()) else None


def _by_counts(columns: list[pa.Array]) -> str | None:
    """Shares are counted whole, so a mark in a volume separates thousands."""
    for group, mark in (",.", ".,"):
        grouped = sum(matches(cells, rf"[1-9]\d{{0,2}}[{group}]\d{{3}}").sum() for cells in columns)
        if grouped >= 3:
            return mark
    return None
