"""``read_series``: a file of one number for each date, such as an index of implied volatility."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.events.table import DatedTable, dated_lines, dated_table
from intgarch_bayes.files.events.times import read_days
from intgarch_bayes.files.formats.sources import errors_naming, read_sole_table
from intgarch_bayes.files.grid import listing, quote
from intgarch_bayes.files.names import read_name
from intgarch_bayes.files.numbers import is_missing, is_number, likely_mark, parse_numbers
from intgarch_bayes.files.prices.reader import read_prices


def read_series(path: str | os.PathLike[str]) -> pd.Series:
    """Read the close of a price file, or a file's only numbers, on ascending dates."""
    file = Path(path).expanduser()
    with errors_naming(file):
        table, _ = read_sole_table(file, dated_table, dated_lines, "hold dates")
        dated = table.dated_columns()
        numeric = [i for i, x in enumerate(table.columns) if any(map(is_number, x[:500]))]
        numeric = [i for i in numeric if i not in dated]
        roles = [read_name(name).role for name in table.names]
        closes = [i for i in numeric if roles[i] == "close"]
        is_bars = "high" in roles or (len(numeric) > 3 and not any(table.names[1:]))
        if not is_bars:
            if len(dated) != 1 or len(closes or numeric) != 1:
                raise DataError(
                    "it must have one column of dates, and one of numbers or one named 'close', "
                    f"but its columns are {listing(table.names)}"
                )
            return _series(table.without_footer(dated[0]), dated[0], (closes or numeric)[0])
    prices = read_prices(file)
    if "close" not in prices:
        raise DataError(f"{file.name}: it has no closes")
    return prices["close"]


def _series(table: DatedTable, date: int, value: int) -> pd.Series:
    days = read_days(table.columns[date])
    cells = pa.array(table.columns[value], pa.string())
    values = parse_numbers(cells, likely_mark([cells]) or ".")
    for k, line in enumerate(table.lines):
        if np.isnat(days[k]):
            raise DataError(f"line {line}: cannot read {quote(table.columns[date][k])} as a date")
        if np.isnan(values[k]) and not is_missing(table.columns[value][k]):
            raise DataError(f"line {line}: cannot read {quote(cells[k])} as a number")
    return pd.Series(values, pd.DatetimeIndex(days, name="date")).sort_index(kind="stable")
