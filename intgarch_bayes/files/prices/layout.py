"""What each column of a table holds."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.grid import Grid, listing, quote
from intgarch_bayes.files.names import PRICES
from intgarch_bayes.files.numbers import is_number
from intgarch_bayes.files.prices.bounds import infer_close, infer_prices
from intgarch_bayes.files.prices.columns import given_columns, named_prices
from intgarch_bayes.files.prices.header import Header, split_header
from intgarch_bayes.files.prices.rows import check_undated
from intgarch_bayes.files.prices.tickers import Side, ticker_columns
from intgarch_bayes.files.prices.timing import ordered_times


class PriceOptions:
    """What the user has said about a file, as for ``read_prices``.

    With ``volume``, the prices also get that column, if the file has one.
    """

    def __init__(
        self,
        columns: Mapping[str, str | int] | None = None,
        date_format: str | None = None,
        decimal: str | None = None,
        ticker: str | None = None,
        sheet: str | int | None = None,
        encoding: str | None = None,
        extra: Iterable[str] = (),
        volume: bool = False,
    ) -> None:
        self.columns = _checked_columns({} if columns is None else columns)
        if decimal not in (None, ".", ","):
            raise DataError(f"{option('decimal')} takes '.' or ',', not {quote(decimal)}")
        self.date_format = date_format
        self.decimal = decimal
        self.ticker = None if ticker is None else str(ticker)
        self.sheet = sheet
        self.encoding = encoding
        self.extra = _checked_names(extra)
        self.volume = volume


def _checked_columns(columns: Mapping[str, str | int]) -> dict[str, str | int]:
    if not isinstance(columns, Mapping):
        raise DataError("columns= must map names such as 'high' to the file's headers or positions")
    lowered = {str(role).lower(): column for role, column in columns.items()}
    unknown = [role for role in lowered if role not in ("date", *PRICES)]
    if unknown:
        raise DataError(
            f"{option('columns')} takes date, {', '.join(PRICES)}, not {listing(unknown)}"
        )
    return lowered


def _checked_names(extra: Iterable[str]) -> list[str]:
    names = list(extra) if isinstance(extra, Iterable) and not isinstance(extra, str) else [extra]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise DataError(f"extra= takes the names of columns, not {listing(names)}")
    return list(dict.fromkeys(name.lower() for name in names))


@dataclass(frozen=True)
class Layout:
    """A table whose columns are known."""

    header: Header
    body: Grid
    side: Side
    prices: dict[str, int]
    # The prices whose columns neither the user nor the header named beyond doubt.
    guessed: list[str]
    dates: list[int]
    stamps: np.ndarray


def find_layout(grid: Grid, options: PriceOptions) -> Layout:
    """Find the header, the dates and the price columns."""
    header, body = split_header(grid, [c for c in options.columns.values() if isinstance(c, str)])
    settled = {"high", "low"} <= set(options.columns)
    side = ticker_columns(header, options.ticker, settled)
    given = given_columns(options.columns, header, side.allowed)
    # yfinance writes "Price" above its dates.
    first = body.row(0)
    undated = [i for i in side.allowed if is_number(first[i]) or not is_day(first[i])]
    named = named_prices(header, body, undated, given)
    timing, stamps = ordered_times(header, body, named, given.get("date"), options.date_format)
    if np.isnat(stamps).all():
        check_undated(header, body, stamps, timing.columns, named, options.date_format)
    free = [i for i in side.allowed if i not in timing.columns]
    prices = named
    if not {"high", "low"} <= set(named):
        prices = infer_prices(header, body, stamps, free, named, options.decimal, options.ticker)
    elif "close" not in named and not settled:
        # A column that the user asks for by name, or another ticker's, is not the close.
        free = [i for i in free if header.names[i].lower() not in options.extra]
        free = [i for i in free if i not in side.foreign]
        prices = infer_close(header, body, stamps, free, named, options.decimal)
    sure = given if side.guessed else named
    guessed = [role for role in PRICES if role in prices and role not in sure]
    return Layout(header, body, side, prices, guessed, timing.columns, stamps)
