"""Files with several tickers stacked in rows, told from one asset under several labels."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import option, warn
from intgarch_bayes.files.grid import Grid, as_text, listing, trim
from intgarch_bayes.files.names import read_name
from intgarch_bayes.files.numbers import is_number, likely_mark, parse_numbers
from intgarch_bayes.files.prices.header import Header
from intgarch_bayes.files.prices.tickers import choose_ticker, ticker_hits
from intgarch_bayes.files.prices.timing import is_clock

# A new name or the next contract does not move the price by this factor.
_LARGEST_JOIN = 1.5


def ticker_rows(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    used: Collection[int],
    high: int,
    ticker: str | None,
) -> np.ndarray:
    """Which rows are not another ticker's."""
    dated = ~np.isnat(stamps)
    names = [read_name(name) for name in header.names]
    repeats = _repeats(stamps if dated.all() else stamps[dated])
    stacked = repeats > 0.1 * dated.sum()
    free = [i for i in range(len(names)) if i not in used]
    free = [i for i in free if names[i].role == "ticker" or stacked]
    held: list[str] = []
    several: list[tuple[np.ndarray, list[str]]] = []
    first = body.row(int(dated.argmax()))
    ranks = [
        (n.role != "ticker", n.rank, not n.role and is_number(c))
        for n, c in zip(names, first, strict=True)
    ]
    for i in sorted(free, key=ranks.__getitem__):
        named = names[i].role == "ticker"
        if not named and (several or is_clock(header.names[i], body.columns[i])):
            continue
        codes, labels = _labels(body.columns[i], dated)
        certain = named and names[i].rank == 0
        if len(labels) > 1 and not certain:
            # Names change over time, so other columns count only if they explain repeated dates.
            certain = repeats > 0 and (named or 2 * len(labels) <= dated.sum())
            certain = certain and _repeats(stamps[dated], codes[dated]) < 0.1 * repeats
            certain = certain and (named or not _numbers_bars(body, high, codes, labels, stamps))
        if len(labels) > 1 and certain:
            several.append((codes, labels))
        elif named and (certain or held):
            held += labels

    for codes, labels in several:
        if ticker is not None and ticker_hits(labels, ticker):
            return (codes == labels.index(choose_ticker(labels, ticker))) | ~dated
    if several and not (ticker is None or ticker_hits(held, ticker)):
        choose_ticker(several[0][1], ticker)
    for codes, labels in several:
        if stacked or not _is_succession(body, high, codes, stamps):
            choose_ticker(labels, None)
    if several and not held:
        warn(
            f"Read {listing(several[0][1])} as one asset, renamed or rolled over, since each "
            f"begins where another ends. To read only one of them, pass {option('ticker')}."
        )
    if held and ticker is not None:
        choose_ticker(held, ticker)
    return np.ones(len(body), dtype=bool)


def _labels(cells: pa.Array, dated: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """A code for each row, and the label of each code."""
    coded = cells if pa.types.is_dictionary(cells.type) else cells.dictionary_encode()
    texts = np.array([*trim(as_text(coded.dictionary)).to_pylist(), ""], dtype=object)
    if len(texts) == 2 and texts[0] and not coded.null_count:
        return np.zeros(len(cells), dtype=np.int8), [texts[0]]
    merged, labels = pd.factorize(np.where(texts == "", None, texts))  # type: ignore[call-overload]
    codes = merged[coded.indices.fill_null(len(texts) - 1).to_numpy()]
    # A merged cell, or an export that names each ticker once, leaves blanks below it.
    filled = pd.Series(codes).where((codes >= 0) & dated).ffill().bfill()
    codes, present = pd.factorize(filled)
    return codes, [labels[int(code)] for code in present]


def _repeats(stamps: np.ndarray, codes: np.ndarray | None = None) -> int:
    if (stamps[1:] > stamps[:-1]).all() or (stamps[1:] < stamps[:-1]).all():
        return 0
    if codes is None:
        return len(stamps) - len(pd.unique(stamps))
    return int(pd.DataFrame({"date": stamps, "label": codes}).duplicated().sum())


def _moves(body: Grid, high: int, rows: np.ndarray) -> np.ndarray:
    """The size of the log change in the high from each of these rows to the next."""
    cells = body.columns[high].take(rows)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(np.diff(np.log(np.abs(parse_numbers(cells, likely_mark([cells]) or ".")))))


def _is_succession(body: Grid, high: int, codes: np.ndarray, stamps: np.ndarray) -> bool:
    """Whether each label takes over from another, at about the same price and for some rows."""
    rows = np.flatnonzero(~np.isnat(stamps))
    rows = rows[np.argsort(stamps[rows], kind="stable")]
    joins = np.flatnonzero(np.diff(codes[rows]))
    if _repeats(stamps[rows]) > _repeats(stamps[rows], codes[rows]) + len(np.unique(codes)) - 1:
        return False  # They share more than the days of the changes.
    moves = _moves(body, high, rows[np.c_[joins, joins + 1].ravel()])[::2]
    return 2 * len(joins) < len(rows) and not (moves > np.log(_LARGEST_JOIN)).any()


def _numbers_bars(
    body: Grid, high: int, codes: np.ndarray, labels: list[str], stamps: np.ndarray
) -> bool:
    """Whether a column numbers a day's bars: then the last of a day leads to the next day's first.

    Between tickers, it is each label's own rows that follow one another most closely.
    """
    if len(labels) < 3 or not all(label[0].isdecimal() for label in labels):
        return False
    rows = np.flatnonzero(~np.isnat(stamps))
    if stamps[rows[0]] > stamps[rows[-1]]:
        rows = rows[::-1]
    in_time = rows[np.argsort(stamps[rows], kind="stable")]
    by_label = in_time[np.argsort(codes[in_time], kind="stable")]
    along, within = _moves(body, high, in_time), _moves(body, high, by_label)
    within = within[np.diff(codes[by_label]) == 0]
    along, within = along[np.isfinite(along)], within[np.isfinite(within)]
    return bool(along.size and within.size and along.mean() < 0.8 * within.mean())
