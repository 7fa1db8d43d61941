"""Parquet, whose columns keep their types."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.grid import Grid, as_text, check_bytes, check_cells, is_numeric, trim

_PERIOD = "pandas.period"
_RENAMED = {"A": "Y", "H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def parquet_grid(data: bytes) -> Grid:
    """A Parquet table, without its columns of lists and records."""
    import pyarrow.parquet as pq

    try:
        meta = pq.read_metadata(pa.BufferReader(data))
        check_cells(meta.num_rows, meta.num_columns)
        check_bytes(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
        flat = [f.name for f in meta.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        # Repeated text stays encoded until its full size is known.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat)
        check_bytes(sum(_size(chunk) for column in table.columns for chunk in column.chunks))
        columns = list(map(_column, table.schema, table.columns))
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the Parquet data are damaged ({error})") from error
    rows = table.num_rows
    widths = np.broadcast_to(len(columns), rows)
    zone = next((x.tz for x in table.schema.types if pa.types.is_timestamp(x) and x.tz), None)
    return Grid(columns, np.arange(1, rows + 1), widths, names=table.column_names, zone=zone)


def _size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


def _column(field: pa.Field, chunks: pa.ChunkedArray) -> pa.Array:
    cells = chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()
    frequency = _frequency(field)
    if frequency:
        return _period_starts(getattr(cells, "storage", cells), frequency)
    kind = cells.type
    if pa.types.is_timestamp(kind):
        if kind.tz in (None, "UTC"):
            return cells.cast(pa.timestamp(kind.unit))
        return pa.array(pd.DatetimeIndex(cells.to_pandas()).tz_localize(None))
    if pa.types.is_duration(kind):  # A time of day, as pandas often holds it.
        clocks = pc.add(pa.scalar(0, pa.timestamp(kind.unit)), cells)
        return as_text(clocks.cast(pa.time64("ns")))
    coded = pa.types.is_dictionary(kind) and pa.types.is_string(kind.value_type)
    if coded or is_numeric(cells) or pa.types.is_date(kind):
        return cells
    return trim(as_text(cells).fill_null(""))


def _frequency(field: pa.Field) -> str | None:
    """That of a column of periods, which has a type of its own only once pandas registers it."""
    if getattr(field.type, "extension_name", None) == _PERIOD:
        return field.type.freq
    notes = field.metadata or {}
    if notes.get(b"ARROW:extension:name") == _PERIOD.encode():
        return json.loads(notes[b"ARROW:extension:metadata"])["freq"]
    return None


def _period_starts(ordinals: pa.Array, frequency: str) -> pa.Array:
    counts = ordinals.fill_null(pd.NaT.value).to_numpy()
    # Older versions of pandas wrote names of frequencies that newer ones refuse.
    frequency = re.sub(r"^(\d*)([AHTSLUN])\b", lambda m: m[1] + _RENAMED[m[2]], frequency)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # Business days are deprecated as periods.
        return pa.array(pd.PeriodIndex.from_ordinals(counts, freq=frequency).to_timestamp())
