"""`read_prices`: from a file's tables to one table of prices."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from intgarch_bayes.data.files.bounds import infer_prices
from intgarch_bayes.data.files.columns import date_columns, given_columns, named_prices, read_dates
from intgarch_bayes.data.files.days import is_day
from intgarch_bayes.data.files.grid import Grid, NoPricesError, listing, quote
from intgarch_bayes.data.files.header import Header, split_header
from intgarch_bayes.data.files.names import PRICES
from intgarch_bayes.data.files.numbers import is_number
from intgarch_bayes.data.files.rows import check_undated, price_table
from intgarch_bayes.data.files.sources import Tables, open_tables
from intgarch_bayes.data.files.tickers import ticker_columns, ticker_rows
from intgarch_bayes.errors import DataError, warn


@dataclass(frozen=True)
class _Options:
    columns: Mapping[str, str | int]
    date_format: str | None
    decimal: str | None
    ticker: str | None


@dataclass(frozen=True)
class _Layout:
    """A table whose columns are known."""

    header: Header
    body: Grid
    prices: dict[str, int]
    dates: list[int]
    stamps: np.ndarray


def read_prices(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    ticker: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a price file as its vendor exported it.

    Delimited text (plain, gzip, bzip2, xz or zip), Excel and Parquet are recognized by content,
    up to 512 MiB after decompression and 50 million cells. The options are needed only where the
    file is ambiguous, and the error then names the one to pass. Prices are read, not judged:
    negative prices, empty ranges and repeated dates are returned as they are.

    Parameters
    ----------
    path : str or path-like
        The file.
    columns : mapping, optional
        Maps any of ``date``, ``open``, ``high``, ``low``, ``close`` and ``rv`` to the header's
        text or to a position counted from 0. The others are found as usual.
    date_format : str, optional
        A `strptime` format such as ``"%d/%m/%Y"``; ``"s"``, ``"ms"``, ``"us"`` or ``"ns"`` for
        Unix times; or ``"excel"`` for spreadsheet day numbers.
    decimal : {".", ","}, optional
        The decimal mark.
    ticker : str, optional
        The asset to read from a file that holds several.
    sheet : str or int, optional
        The sheet of a workbook or the member of a zip archive, by name or position from 0.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.

    Returns
    -------
    pandas.DataFrame
        Floats ``open``, ``high``, ``low``, ``close`` and ``rv``, those that the file has, on an
        ascending index ``date`` in the file's own wall-clock time, without a time zone.

    Raises
    ------
    DataError
        If the file cannot be opened, is too large or ambiguous, or has a cell that cannot be read.

    Warns
    -----
    DataWarning
        If dated rows without prices, undated rows at either end, or a column are left out.
    """
    if columns is not None and not isinstance(columns, Mapping):
        raise DataError("columns= must map names such as 'high' to the file's headers or positions")
    columns = {str(role).lower(): column for role, column in (columns or {}).items()}
    if unknown := [role for role in columns if role not in ("date", *PRICES)]:
        raise DataError(f"columns= takes date, {', '.join(PRICES)}, not {listing(unknown)}")
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal= takes '.' or ',', not {quote(decimal)}")
    options = _Options(columns, date_format, decimal, None if ticker is None else str(ticker))
    file = Path(path).expanduser()
    try:
        return _prices(_choose_table(open_tables(file, encoding), sheet, options), options)
    except DataError as error:
        raise DataError(" ".join(f"{file.name}: {error}".splitlines())) from error.__cause__


def _choose_table(tables: Tables, sheet: str | int | None, options: _Options) -> _Layout:
    names = list(tables)
    if sheet is not None:
        if names == [""]:
            raise DataError("sheet= was given, but it is neither a workbook nor a zip archive")
        names = (
            [name for name in names if name == sheet]
            or [name for name in names if isinstance(sheet, str) and name.lower() == sheet.lower()]
            or [name for i, name in enumerate(names) if str(i) == str(sheet)]
        )
        if not names:
            raise DataError(f"sheet={quote(sheet)} is not one of {listing(list(tables))}")
    if len(names) == 1:
        return _layout(tables[names[0]](), options)

    found: dict[str, _Layout | DataError] = {}
    for name in names:
        try:
            found[name] = _layout(tables[name](), options)
        except NoPricesError:
            continue
        except DataError as error:
            found[name] = error
    if not found:
        raise DataError(f"found no prices in {listing(names)}; choose with sheet= and columns=")
    if len(found) > 1:
        raise DataError(f"several sheets hold prices ({listing(list(found))}); choose with sheet=")
    [only] = found.values()
    if isinstance(only, DataError):
        raise only
    return only


def _layout(grid: Grid, options: _Options) -> _Layout:
    header, body = split_header(grid, [c for c in options.columns.values() if isinstance(c, str)])
    allowed = ticker_columns(header, options.ticker, {"high", "low"} <= set(options.columns))
    given = given_columns(options.columns, header, allowed)
    # yfinance writes "Price" above its dates.
    first = body.row(0)
    prices = named_prices(header, [i for i in allowed if not _is_spelled_day(first[i])], given)
    dates = date_columns(header, body, prices, given.get("date"), options.date_format is not None)
    stamps = read_dates(body, dates, options.date_format)
    if np.isnat(stamps).all():
        check_undated(header, body, stamps, dates, prices, options.date_format)
    if not {"high", "low"} <= set(prices):
        free = [i for i in allowed if i not in dates]
        prices = infer_prices(header, body, stamps, free, prices, options.decimal)
    return _Layout(header, body, prices, dates, stamps)


def _is_spelled_day(cell: str) -> bool:
    return is_day(cell) and not is_number(cell)


def _prices(layout: _Layout, options: _Options) -> pd.DataFrame:
    header, body, stamps, prices = layout.header, layout.body, layout.stamps, layout.prices
    keep = ticker_rows(header, body, stamps, [*prices.values(), *layout.dates], options.ticker)
    check_undated(header, body, stamps, layout.dates, prices, options.date_format)
    keep = keep & ~np.isnat(stamps)
    if not keep.any():
        raise NoPricesError("no rows hold a date, a high and a low")
    if not keep.all():
        body, stamps = body.take(keep), stamps[keep]
    table = price_table(header, body, stamps, prices, layout.dates, options.decimal)

    for role in ("open", "close"):
        if role in table and role not in options.columns and _is_apart(table, role):
            warn(
                f"Left out the column {quote(header.names[prices[role]])}: it lies outside the "
                "high and low on most days, as an adjusted price does. Name it in columns= to "
                "keep it."
            )
            table = table.drop(columns=role)
    for role in [r for r in table if r not in ("high", "low") and table[r].isna().all()]:
        del table[role]
    if table.index[0] > table.index[-1]:
        table = table.iloc[::-1]
    return table if table.index.is_monotonic_increasing else table.sort_index(kind="stable")


def _is_apart(table: pd.DataFrame, role: str) -> bool:
    high, low, price = (table[name].to_numpy() for name in ("high", "low", role))
    known = np.count_nonzero(~(np.isnan(high) | np.isnan(low) | np.isnan(price)))
    outside = ((price > high) & (price > low)) | ((price < high) & (price < low))
    return known >= 10 and 2 * np.count_nonzero(outside) > known
