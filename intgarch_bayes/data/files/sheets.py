"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Callable
from functools import partial

from intgarch_bayes.data.files.grid import (
    Grid,
    NoPricesError,
    cell_text,
    grid_from_rows,
)
from intgarch_bayes.data.files.limits import check_cells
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
        rows = (margin + [cell_text(cell) for cell in row] for row in sheet.iter_rows())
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
