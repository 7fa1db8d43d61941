"""Marks that a number alone does not explain: the comma in 70,220, and a minus for a fall."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files import spellings
from intgarch_bayes.files.grid import TOPIC, Grid, is_numeric, matches, quote, quote_option
from intgarch_bayes.files.names import has_word
from intgarch_bayes.files.numbers import bare_numbers, likely_mark, parse_numbers
from intgarch_bayes.files.prices.header import Header

_UNCLEAR = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


def decimal_mark(header: Header, body: Grid, columns: Sequence[int], dates: Sequence[int]) -> str:
    """The decimal mark of some columns, from them or else from the rest of the file."""
    cells = [body.columns[i] for i in columns if not is_numeric(body.columns[i])]
    mark = likely_mark(cells) or body.decimal
    if mark:
        return mark
    unclear = [np.flatnonzero(matches(bare_numbers(column), _UNCLEAR)) for column in cells]
    if not any(rows.size for rows in unclear):
        return "."
    others = [i for i in range(len(body.columns)) if i not in (*columns, *dates)]
    others = [i for i in others if not is_numeric(body.columns[i])]
    counts = [i for i in (*others, *columns) if has_word(header.names[i], spellings.COUNTS)]
    mark = likely_mark(pc.utf8_rtrim(body.text(i), "%KMB") for i in others) or _by_level(cells)
    if mark:
        return mark
    if re.search(spellings.POINT_SCRIPTS, "".join(header.names)):
        return "."
    column, row = next((c, int(r[0])) for c, r in zip(cells, unclear, strict=True) if r.size)
    mark = _by_counts([body.columns[i] for i in counts])
    if mark:
        warn(
            f"Read {quote(column[row])} on line {body.lines[row]} as a whole number, since the "
            f"volume is written the same way. To confirm it, pass {quote_option('decimal', mark)}.",
            topic=TOPIC,
        )
        return mark
    raise DataError(
        f"cannot tell whether the mark in {quote(column[row])} on line {body.lines[row]} is a "
        f"decimal or a thousands mark; pass {' or '.join(quote_option('decimal', x) for x in '.,')}"
    )


def _by_level(columns: list[pa.Array]) -> str | None:
    """Beside 995, the cell 1,005 is about a thousand. Beside 2, it is about one."""
    log_spans = {}
    for mark in ".,":
        sizes = np.abs(np.concatenate([parse_numbers(cells, mark) for cells in columns]))
        log_spans[mark] = np.ptp(np.log(sizes[sizes > 0]))
    best = min(log_spans, key=log_spans.__getitem__)
    return best if len(columns) > 1 and 2 * log_spans[best] < max(log_spans.values()) else None


def _by_counts(columns: list[pa.Array]) -> str | None:
    """Shares are counted whole, so a mark in a volume separates thousands."""
    for group, mark in (",.", ".,"):
        grouped = sum(matches(cells, rf"[1-9]\d{{0,2}}[{group}]\d{{3}}").sum() for cells in columns)
        if grouped >= 3:
            return mark
    return None


def without_marks(
    header: Header, body: Grid, prices: Mapping[str, int], values: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The prices, positive where only that makes them a bar. Truly negative bars are kept."""
    bars = {role: values[role] for role in prices if role != "rv"}
    rows = np.flatnonzero(np.any([column < 0 for column in bars.values()], axis=0))
    if not rows.size:
        return {}
    signed = {role: column[rows] for role, column in bars.items()}
    sizes = {role: np.abs(column) for role, column in signed.items()}
    marked = _is_bar(sizes)
    impossible = marked & ~_is_bar(signed)
    # In most files a negative high or low is a real price or a bad tick, which is not ours to mend.
    is_frequent = max(3, len(body) / 10) <= impossible.sum() < len(body)  # not every day is a fall
    is_named = any(has_word(header.names[prices[role]], spellings.SIGNED) for role in bars)
    texts = [body.columns[prices[role]] for role in bars]
    has_plus = any(matches(cells, r"\+.*").any() for cells in texts if not is_numeric(cells))
    habit = is_frequent or is_named or has_plus
    if not (habit and impossible.any() and marked.mean() >= 0.9):
        marked = impossible & (signed["low"] > 0) & (signed["high"] > 0)
    rows = rows[marked]
    if not rows.size:
        return {}
    warn(
        f"Dropped the minus signs in {len(rows)} row(s), the first on line {body.lines[rows[0]]}: "
        "the prices form a bar only without them, so they mark a fall or a quote.",
        topic=TOPIC,
    )
    changed = np.zeros(len(body), dtype=bool)
    changed[rows] = True
    return {role: np.where(changed, np.abs(column), column) for role, column in bars.items()}


def _is_bar(prices: Mapping[str, np.ndarray]) -> np.ndarray:
    high = prices["high"]
    low = prices["low"]
    return ~np.any([(column > high) | (column < low) for column in prices.values()], axis=0)
