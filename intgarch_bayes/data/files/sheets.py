"""Workbooks and Parquet, whose cells have types.

Their floats are written with an exponent, which no thousands mark can be confused with. So they
keep their value even beside text cells that have decimal commas.
"""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.data.files.grid import Grid, NoPricesError, grid_from_rows, matches, trim
from intgarch_bayes.data.files.limits import check_bytes, check_cells
from intgarch_bayes.errors import DataError


def workbook_grids(data: bytes) -> dict[str, Callable[[], Grid]]:
    """The sheets of an Excel or OpenDocument workbook, each parsed on demand."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_dimensions(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise DataError(f"the workbook is damaged or encrypted ({error})") from error

    def load(name: str) -> Grid:
        try:
            sheet = book.get_sheet_by_name(name)
        except CalamineError as error:
            raise DataError(f"the sheet is damaged ({error})") from error
        if sheet.start is None or sheet.end is None:
            raise NoPricesError("it is empty")
        check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
        # Rows come without the empty columns on their left, but positions count from column A.
        margin = [""] * sheet.start[1]
        rows = (margin + [_text(cell) for cell in row] for row in sheet.iter_rows())
        return grid_from_rows(enumerate(rows, start=1))

    return {name: partial(load, name) for name in book.sheet_names}


def _check_dimensions(data: bytes) -> None:
    """Calamine allocates the whole rectangle, so one far-off cell could exhaust memory."""
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/"):
                with archive.open(name) as sheet:
                    found = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
                if found:
                    width = sum((c - 64) * 26**i for i, c in enumerate(reversed(found[1])))
                    check_cells(int(found[2]), width)


def _text(cell: object) -> str:
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer():
        return str(int(cell))
    text = repr(cell)
    return text if "e" in text else text + "e0"


def parquet_grid(data: bytes) -> Grid:
    """A Parquet table, with its column names as the first row."""
    import pyarrow.parquet as pq

    try:
        meta = pq.read_metadata(pa.BufferReader(data))
        check_cells(meta.num_rows, meta.num_columns)
        check_bytes(sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups)))
        flat = [f.name for f in meta.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        # Repeated text stays encoded until its full size is known.
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=flat).read(flat)
        check_bytes(sum(_size(chunk) for column in table.columns for chunk in column.chunks))
        columns = [
            pa.concat_arrays([pa.array([name]), *map(_texts, column.chunks)])
            for name, column in zip(table.column_names, table.columns, strict=True)
        ]
    except (pa.ArrowException, OSError) as error:
        raise DataError(f"the Parquet data are damaged ({error})") from error
    rows = table.num_rows + 1
    return Grid(columns, np.arange(rows), np.full(rows, len(columns)))


def _size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return cells.nbytes
    return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0


def _texts(cells: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        cells = pa.array(cells.to_pandas().dt.tz_localize(None))
    texts = trim(cells.cast(pa.string()).fill_null(""))
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        plain = matches(texts, r"-?\d*\.\d+")
        return pc.if_else(plain, pc.binary_join_element_wise(texts, "e0", ""), texts)
    return texts
