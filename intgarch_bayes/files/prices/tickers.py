"""Files with several tickers side by side, and the choice of one."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files.grid import listing, quote_option
from intgarch_bayes.files.names import PRICES, Name, read_name, words_of
from intgarch_bayes.files.prices.header import Header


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
