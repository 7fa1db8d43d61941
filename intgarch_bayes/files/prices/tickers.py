"""Files with several tickers, side by side or stacked in rows, and the choice of one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import DataError, option, warn
from intgarch_bayes.files.grid import TOPIC, Grid, as_text, listing, quote_option, trim
from intgarch_bayes.files.names import PRICES, Name, read_name, words_of
from intgarch_bayes.files.numbers import is_number, likely_mark, parse_numbers
from intgarch_bayes.files.prices.header import Header
from intgarch_bayes.files.prices.timing import is_clock

# A new name or the next contract does not move the price by this factor.
_LARGEST_JOIN = 1.5


@dataclass(frozen=True)
class Side:
    """One ticker's share of the columns."""

    # The columns that are not another ticker's prices.
    allowed: list[int]
    ticker: str | None = None
    # The columns that stand under another ticker's name.
    foreign: Collection[int] = ()
    # Whether the ticker was taken unasked, as the only one with whole bars.
    guessed: bool = False


def ticker_columns(header: Header, ticker: str | None, settled: bool) -> Side:
    """The chosen ticker's columns. If `settled`, the user has named the high and low."""
    names = [read_name(name) for name in header.names]
    every = list(range(len(names)))
    highs = [i for i in every if names[i].role == "high"]
    highs = [i for i in highs if not names[i].adjusted] or highs
    rows = [row for row in header.levels[::-1] if len({row[i] for i in highs}) > 1]
    if len(highs) > 1 and all(names[i].qualifier for i in highs):
        rows.append([name.qualifier.upper() for name in names])
    rows = [row for row in rows if len({row[i] for i in highs}) > 1]
    if not rows:
        for row in header.levels:
            if ticker is not None and highs and read_name(row[0]).role == "ticker":
                own = ticker_hits([names[highs[0]].qualifier], ticker)
                choose_ticker(own or [row[highs[0]]], ticker)
        return Side(every)
    if settled and ticker is None:
        return Side([])
    # A row of codes that differ for every column names no tickers.
    labels = next((row for row in rows if _having(("low",), row, names, highs)), rows[0])
    tickers = list(dict.fromkeys(labels[i] for i in highs))
    # A high and a low without an open or a close beside whole bars are an indicator's.
    whole = _having(("open", "close"), labels, names, highs)
    guessed = ticker is None and len(whole) == 1
    chosen = whole[0] if guessed else choose_ticker(tickers, ticker)
    foreign = [i for i in every if labels[i] != chosen and labels[i] in tickers]
    allowed = [i for i in every if labels[i] == chosen or names[i].role not in PRICES]
    return Side(allowed, chosen, foreign, guessed)


def _having(
    roles: Collection[str], labels: list[str], names: list[Name], highs: list[int]
) -> list[str]:
    """The labels of highs that also label a column in one of these roles."""
    others = {label for label, name in zip(labels, names, strict=True) if name.role in roles}
    return sorted(others.intersection(labels[i] for i in highs))


def ticker_hits(labels: Sequence[str], ticker: str) -> list[str]:
    """The labels that the user may mean by `ticker`."""
    return [label for label in labels if label == ticker] or [
        label for label in labels if words_of(label) == words_of(ticker)
    ]


def choose_ticker(labels: Sequence[str], ticker: str | None) -> str:
    """The one label that the user means, or an error that lists them."""
    if ticker is None:
        remedy = f"choose one with {option('ticker')}"
        raise DataError(f"it holds {len(labels)} tickers ({listing(labels)}); {remedy}")
    labels = [label for label in dict.fromkeys(labels) if label]
    hits = ticker_hits(labels, ticker)
    if len(hits) != 1:
        raise DataError(
            f"{quote_option('ticker', ticker)} is not one of its tickers: {listing(labels)}"
        )
    return hits[0]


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
    repeats = _repeats(stamps if dated.all() else stamps[dated])
    stacked = repeats > 0.1 * dated.sum()
    names = [read_name(name) for name in header.names]
    free = [i for i in range(len(names)) if i not in used]
    free = [i for i in free if names[i].role == "ticker" or stacked]
    # The names of the one asset, and the codes and labels of columns that tell several apart.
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
        choose_ticker(several[0][1], ticker)  # raises, and lists the tickers
    for codes, labels in several:
        if stacked or not _is_succession(body, high, codes, stamps):
            choose_ticker(labels, None)
    if several and not held:
        warn(
            f"Read {listing(several[0][1])} as one asset, renamed or rolled over, since each "
            f"begins where another ends. To read only one of them, pass {option('ticker')}.",
            topic=TOPIC,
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
    along = _moves(body, high, in_time)
    within = _moves(body, high, by_label)[np.diff(codes[by_label]) == 0]
    along = along[np.isfinite(along)]
    within = within[np.isfinite(within)]
    return bool(along.size and within.size and along.mean() < 0.8 * within.mean())
