"""Files with several tickers, side by side in columns or stacked in rows."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from intgarch_bayes.data.files.grid import Grid, listing, quote
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import PRICES, read_name, words_of
from intgarch_bayes.errors import DataError


def ticker_columns(header: Header, ticker: str | None, settled: bool) -> list[int]:
    """The columns that are not another ticker's. If `settled`, the user has named the high."""
    names = [read_name(name) for name in header.names]
    every = list(range(len(names)))
    highs = [i for i in every if names[i].role == "high"]
    highs = [i for i in highs if not names[i].adjusted] or highs
    labels = next((row for row in header.levels[::-1] if len({row[i] for i in highs}) > 1), None)
    if labels is None and len(highs) > 1 and all(names[i].qualifier for i in highs):
        labels = [name.qualifier.upper() for name in names]
    if labels is None or len({labels[i] for i in highs}) < 2:
        for row in header.levels:
            if ticker is not None and highs and read_name(row[0]).role == "ticker":
                _choose([row[highs[0]]], ticker)
        return every
    if settled and ticker is None:
        return []
    chosen = _choose(list(dict.fromkeys(labels[i] for i in highs)), ticker)
    return [i for i in every if labels[i] == chosen or names[i].role not in PRICES]


def ticker_rows(
    header: Header, body: Grid, stamps: np.ndarray, used: Collection[int], ticker: str | None
) -> np.ndarray:
    """Which rows are not another ticker's."""
    dated = ~np.isnat(stamps)
    names = [read_name(name) for name in header.names]
    free = [i for i in range(len(names)) if i not in used]
    repeats = int(pd.Index(stamps[dated]).duplicated().sum())
    stacked = repeats > 0.1 * dated.sum()
    held: list[str] = []
    for i in sorted(free, key=lambda i: (names[i].role != "ticker", names[i].rank)):
        named = names[i].role == "ticker"
        if not named and not stacked:
            break
        # A merged cell, or an export that names each ticker once, leaves blanks below it.
        cells = body.text(i).to_pandas()
        cells = cells.where((cells != "") & dated).ffill().bfill()
        labels = list(cells.dropna().unique())
        certain = named and names[i].rank == 0
        if len(labels) > 1 and not certain:
            # Names change over time, so other columns count only if they explain repeated dates.
            left = pd.DataFrame({"date": stamps, "label": cells})[dated].duplicated().sum()
            certain = left < 0.1 * repeats and (named or 2 * len(labels) <= dated.sum())
        if len(labels) > 1 and certain:
            return (cells == _choose(labels, ticker)).to_numpy(dtype=bool) | ~dated
        if named and (certain or held):
            held += labels
    if held and ticker is not None:
        _choose(held, ticker)
    return np.ones(len(body), dtype=bool)


def _choose(labels: Sequence[str], ticker: str | None) -> str:
    if ticker is None:
        raise DataError(
            f"it holds {len(labels)} tickers ({listing(labels)}); choose one with ticker="
        )
    hits = [label for label in labels if label == ticker] or [
        label for label in labels if words_of(label) == words_of(ticker)
    ]
    if len(hits) != 1:
        raise DataError(f"ticker={quote(ticker)} is not one of its tickers: {listing(labels)}")
    return hits[0]
