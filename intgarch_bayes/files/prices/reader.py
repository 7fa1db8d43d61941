"""`read_prices`: from a file's tables to one table of prices."""

import os
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError, option, spelled, warn
from intgarch_bayes.files.formats.sources import Tables, errors_naming, open_tables
from intgarch_bayes.files.grid import (
    SAMPLE_ROWS,
    TOPIC,
    NoTableError,
    TooLargeError,
    listing,
    quote,
    quote_option,
)
from intgarch_bayes.files.names import PRICES, read_name
from intgarch_bayes.files.prices.columns import extra_columns, extra_option, lies_apart, volume_of
from intgarch_bayes.files.prices.layout import Layout, PriceOptions, find_layout
from intgarch_bayes.files.prices.rows import check_undated, price_table
from intgarch_bayes.files.prices.tickers import ticker_hits, ticker_rows
from intgarch_bayes.files.prices.timing import zone_of_bars

# In UTC, a day in Sydney begins at this hour of the day before.
_LATE_HOUR = 13


def read_prices(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | int] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    ticker: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    extra: Iterable[str] = (),
) -> pd.DataFrame:
    """Read a price file as its vendor exported it.

    Delimited text, JSON, Excel and Parquet (plain, gzip, bzip2, xz or zip) are recognized by
    content, up to 512 MiB after decompression and 50 million cells. The options are needed only
    where the file is ambiguous, and the error then names the one to pass. Prices are read, not
    judged: negative prices, empty ranges and repeated dates are returned as they are.

    Parameters
    ----------
    path : str or path-like
        The file.
    columns : mapping, optional
        Maps any of ``date``, ``open``, ``high``, ``low``, ``close`` and ``rv`` to the header's
        text or to a position counted from 0. The others are found as usual.
    date_format : str, optional
        A `strptime` format such as ``"%d/%m/%Y"``; ``"s"``, ``"ms"``, ``"us"`` or ``"ns"`` for
        Unix times; ``"excel"``, ``"stata"``, ``"sas"``, ``"r"`` or ``"matlab"`` for that
        program's day numbers; or ``"roc"`` for Taiwanese years.
    decimal : {".", ","}, optional
        The decimal mark.
    ticker : str, optional
        The asset to read from a file that holds several.
    sheet : str or int, optional
        The sheet of a workbook, the member of a zip archive or the table in a JSON document, by
        name or position from 0.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1251"``.
    extra : iterable of str, optional
        The headers of further numeric columns to return, such as regressors, in any letter case.

    Returns
    -------
    pandas.DataFrame
        Floats ``open``, ``high``, ``low``, ``close`` and ``rv``, those that the file has, on an
        ascending index ``date`` in the file's own wall-clock time, without a time zone. The
        `extra` columns follow under their names in lower case, with NaN for blank cells.

    Raises
    ------
    DataError
        If the file cannot be opened, is too large or ambiguous, has a cell that cannot be read, or
        lacks a column of `extra`.

    Warns
    -----
    DataWarning
        If dated rows without prices, undated rows at either end, or a column are left out; and if
        the columns, the meaning of a sign or the identity of the asset had to be guessed.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "dax.csv")
    ...     _ = file.write_text("Datum;Hoch;Tief\\n14.03.2024;102,5;99,25\\n")
    ...     read_prices(file).loc["2024-03-14"].to_dict()
    {'high': 102.5, 'low': 99.25}
    """
    options = PriceOptions(columns, date_format, decimal, ticker, sheet, encoding, extra)
    return read_price_file(path, options)


def read_price_file(path: str | os.PathLike[str], options: PriceOptions) -> pd.DataFrame:
    """Do as ``read_prices``, with options that may also ask for the volume."""
    file = Path(path).expanduser()
    with errors_naming(file):
        tables = open_tables(file, options.encoding)
        return _prices(_choose_table(tables, options), options)


def _sheets_named(names: list[str], sheet: str | int) -> list[str]:
    """The sheets of this name, else of this name in another letter case, else at this position."""
    if isinstance(sheet, str):
        if sheet in names:
            return [sheet]
        alike = [name for name in names if name.lower() == sheet.lower()]
        if alike:
            return alike
    return [name for i, name in enumerate(names) if str(i) == str(sheet)]


def _choose_table(tables: Tables, options: PriceOptions) -> Layout:
    sheet = options.sheet
    names = list(tables)
    if sheet is not None:
        if names == [""]:
            raise DataError(f"{option('sheet')} was given, but the file holds only one table")
        names = _sheets_named(names, sheet)
        if not names:
            raise DataError(f"{quote_option('sheet', sheet)} is not one of {listing(list(tables))}")
    if len(names) == 1:
        return find_layout(tables[names[0]](), options)

    found: dict[str, Layout | DataError] = {}
    for name in names:
        try:
            found[name] = find_layout(tables[name](), options)
        except NoTableError:
            continue
        except DataError as error:
            found[name] = error
    if not found:
        remedy = f"choose with {option('sheet')} and {option('columns')}"
        raise DataError(f"found no prices in {listing(names)}; {remedy}")
    hits = [] if options.ticker is None else ticker_hits(list(found), options.ticker)
    if len(hits) == 1:
        found = {hits[0]: found[hits[0]]}
    unread = [name for name in found if isinstance(found[name], TooLargeError)]
    if unread and len(found) == len(unread) + 1:
        warn(
            f"Did not search {listing(unread)} for prices: it exceeds the size limit.", topic=TOPIC
        )
        found = {name: found[name] for name in found if name not in unread}
    if len(found) > 1:
        raise DataError(
            f"several sheets hold prices ({listing(list(found))}); choose with {option('sheet')}"
        )
    [only] = found.values()
    if isinstance(only, DataError):
        raise only
    return only


def _prices(layout: Layout, options: PriceOptions) -> pd.DataFrame:
    header = layout.header
    body = layout.body
    stamps = layout.stamps
    prices = layout.prices
    # Under the name of a price, the user gets that price, whatever the file calls it.
    wanted = [name for name in options.extra if name not in prices]
    extra = extra_columns(header, wanted, layout.side)
    clash = [name for name, i in extra.items() if i in layout.dates or name in PRICES]
    if clash:
        raise DataError(
            f"{extra_option()} takes further numbers, not dates or prices as {quote(clash[0])}"
        )
    used = [*prices.values(), *layout.dates]
    keep = ticker_rows(header, body, stamps, used, prices["high"], options.ticker)
    check_undated(header, body, stamps, layout.dates, prices, options.date_format)
    keep = keep & ~np.isnat(stamps)
    if not keep.any():
        raise NoTableError("no rows hold a date, a high and a low")
    if not keep.all():
        body = body.take(keep)
        stamps = stamps[keep]
    volume = volume_of(header, body, layout.side, used) if options.volume else None
    table = price_table(header, body, stamps, prices, extra, layout.dates, options.decimal, volume)
    _drop_unusable(table, layout, options)
    _report_doubts(layout, table)
    zone = zone_of_bars(header, body, layout.dates[0], stamps)
    if zone:
        table.attrs["zone"] = zone
    if table.index[0] > table.index[-1]:
        table = table.iloc[::-1]
    return table if table.index.is_monotonic_increasing else table.sort_index(kind="stable")


def _drop_unusable(table: pd.DataFrame, layout: Layout, options: PriceOptions) -> None:
    """Delete the columns that are empty, or on another scale than the high and low."""
    for role in ("open", "close", "rv"):
        if role not in table or role in options.extra:
            continue
        price, high, low = (table[x].to_numpy() for x in (role, "high", "low"))
        if role != "rv" and role not in options.columns and lies_apart(price, high, low):
            name = layout.header.names[layout.prices[role]]
            warn(
                f"Left out the column {quote(name)}: it lies outside the "
                "high and low on most days, as an adjusted price does. Name it in "
                f"{option('columns')} to keep it.",
                topic=TOPIC,
            )
            del table[role]
        elif np.isnan(price).all():
            del table[role]


def _report_doubts(layout: Layout, table: pd.DataFrame) -> None:
    names = layout.header.names
    taken = {role: layout.prices[role] for role in layout.guessed if role in table}
    if taken:
        # A position is the surer advice where a name is missing or stands twice.
        shown = {
            r: names[i] if names[i] and names.count(names[i]) == 1 else i for r, i in taken.items()
        }
        pairs = shlex.quote(",".join(f"{role}={column}" for role, column in shown.items()))
        remedy = spelled(f"columns={shown}", f"--columns {pairs}")
        warn(f"Guessed which columns hold prices. If they are right, pass {remedy}.", topic=TOPIC)
    days = pd.DatetimeIndex(table.index)
    if (
        (days[:SAMPLE_ROWS].hour >= _LATE_HOUR).all()
        and set(days.day_of_week) == {6, 0, 1, 2, 3}
        and days.normalize().is_unique
    ):
        warn(
            "The bars run from Sunday to Thursday, late in the day. If they are stamped in UTC "
            "or with their start, each belongs to the next day: convert their time zone.",
            topic=TOPIC,
        )
    unread = [
        n for i, n in enumerate(names) if i not in layout.dates and read_name(n).role == "time"
    ]
    if unread and 2 * table.index.nunique() <= len(table):
        warn(
            f"The dates repeat, but the column {quote(unread[0])} was not read as their times of "
            "day. Write them as 09:30 if they are.",
            topic=TOPIC,
        )
