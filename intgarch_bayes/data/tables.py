"""Bringing a user's table into one shape: lower-case numeric columns on ascending dates."""

from collections.abc import Sequence
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data import BAR, PARTS
from intgarch_bayes.data.dates.detection import DATE_COLUMNS, date_level, find_dates
from intgarch_bayes.data.rows import Rows, refuse, show_dates
from intgarch_bayes.errors import DataError

_TICKER_COLUMNS = ("ticker", "symbol")
_KNOWN_COLUMNS = {"high", "low", "center", "radius"}


@runtime_checkable
class ArrowFrame(Protocol):
    """A table of polars, pyarrow, DuckDB or any other library with Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...


Table: TypeAlias = pd.DataFrame | ArrowFrame
Other = TypeVar("Other")


def from_arrow(value: Other) -> Other | pd.DataFrame:
    """Return an Arrow frame as a pandas one, and anything else as it is."""
    if isinstance(value, pd.DataFrame | pd.Series) or not isinstance(value, ArrowFrame):
        return value
    import pyarrow as pa

    try:
        table = pa.table(value)
    except pa.ArrowInvalid:  # a single column
        return value
    decimals = [x.name for x in table.schema if pa.types.is_decimal(x.type)]
    frame = table.to_pandas(date_as_object=False).astype(dict.fromkeys(decimals, float))
    # Arrow has no index, so the column of dates becomes it.
    named = [name for name in frame if str(name).lower() in DATE_COLUMNS]
    return (
        frame.set_index(named) if len(named) == 1 and frame[named[0]].dtype.kind == "M" else frame
    )


def as_frame(table: object) -> pd.DataFrame:
    """Return a user's table as a pandas one."""
    frame = from_arrow(table)
    if isinstance(frame, pd.DataFrame):
        return frame
    lazy = hasattr(table, "collect")
    raise DataError(
        "Expected a DataFrame with high and low, or with center and radius, "
        f"not {type(table).__name__}. "
        + ("Call its collect() first." if lazy else "To read a file, use read_prices.")
    )


def column_names(table: Table) -> list[str]:
    """Return the lower-case column names of a table that holds one ticker."""
    table = as_frame(table)
    levels = [table.columns.get_level_values(i) for i in range(table.columns.nlevels)]
    spelled = [[str(name).strip().lower() for name in level.tolist()] for level in levels]
    fields = max(range(len(levels)), key=lambda i: len(_KNOWN_COLUMNS & set(spelled[i])))
    names = spelled[fields]
    tickers = [level[level != ""] for i, level in enumerate(levels) if i != fields]
    tickers += [table.iloc[:, names.index(name)] for name in _TICKER_COLUMNS if name in names]
    if isinstance(table.index, pd.MultiIndex):
        dates = date_level(table.index)
        tickers += [
            table.index.get_level_values(i) for i in range(table.index.nlevels) if i != dates
        ]
    for values in tickers:
        distinct = pd.Index(values).dropna().unique()
        if len(distinct) > 1:
            raise DataError(
                f"The table holds several tickers ({show_dates(distinct)}), "
                "and so several assets. Select one."
            )
    return names


def holds_intervals(table: Table) -> bool:
    """Tell a table of centers and radii from one of prices."""
    names = set(column_names(table))
    return bool(names & set(PARTS)) and not {"high", "low"} <= names


def read_rows(
    table: Table,
    needed: Sequence[str],
    optional: Sequence[str] = (),
    helpful: Sequence[str] = (),
    *,
    to_mend: bool = False,
) -> Rows:
    """Copy the named columns as numbers, sorted by date.

    An optional column may be absent. A helpful one is also passed over if it is not numeric.
    In a table that is to be mended, an infinite price is a missing one.
    """
    table = as_frame(table)
    names = column_names(table)
    kinds = [dtype.kind for dtype in table.dtypes.tolist()]
    if missing := [name for name in needed if name not in names]:
        raise DataError(
            f"The table has no column {' or '.join(map(repr, missing))}. "
            f"Its columns are: {', '.join(names) or 'none'}."
        )
    helpful = [x for x in helpful if names.count(x) == 1 and kinds[names.index(x)] in "fiu"]
    wanted = [x for x in [*needed, *optional, *helpful] if x in names]
    dates = find_dates(table, names)
    # The usual case, made quick: all columns are finite or missing numbers.
    plain = set(kinds) <= {"f", "i"} and len(set(names)) == len(names)
    block = table.to_numpy() if plain else None
    if block is not None and block.dtype == float and not np.isinf(block).any():
        rows = Rows(dates, {x: block[:, names.index(x)].copy() for x in wanted})
    else:
        table = table.set_axis(names, axis=1).set_axis(dates)
        lenient = [*BAR, "volume"] if to_mend else ["volume"]
        rows = Rows(dates, {x: numbers(table, x, x in lenient) for x in wanted})
    return rows if dates.is_monotonic_increasing else rows.take(dates.argsort(kind="stable"))


def numbers(table: pd.DataFrame, name: str, infinite_is_missing: bool = False) -> Vector:
    """Return a copy of a column, as finite numbers or NaN."""
    column = table[name]
    if column.ndim > 1:
        raise DataError(f"The table has several columns named {name!r}.")
    if column.dtype.kind not in "fiu":
        given = column.notna()
        column = pd.to_numeric(column.astype(str), errors="coerce")
        text = (column.isna() & given).to_numpy()
        remedy = "read_prices parses such files."
        refuse(table.index, text, f"Column {name!r} is not a number", remedy)
    values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if infinite_is_missing:
        values[np.isinf(values)] = np.nan
    refuse(table.index, np.isinf(values), f"Column {name!r} is infinite", "That is not a price.")
    return values


def dates_of(table: Table) -> pd.Index:
    """Return the date of each row, in the table's own order."""
    table = as_frame(table)
    return find_dates(table, column_names(table))
