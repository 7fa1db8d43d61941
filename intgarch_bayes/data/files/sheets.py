"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable
from functools import cache, partial
from xml.etree import ElementTree

from intgarch_bayes.data.files.grid import (
    Grid,
    NoPricesError,
    cell_text,
    grid_from_rows,
)
from intgarch_bayes.data.files.limits import check_cells
from intgarch_bayes.errors import DataError

_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>\s*<(?!/)')


def workbook_grids(data: bytes) -> dict[str, Callable[[], Grid]]:
    """The sheets of an Excel or OpenDocument workbook, each parsed on demand."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError as error:
        raise DataError(f"the workbook is damaged or encrypted ({error})") from error

    def load(name: str) -> Grid:
        _check_extent(data, name)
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


def _check_extent(data: bytes, name: str) -> None:
    """Calamine allocates the rectangle of filled cells, so a far-off one could exhaust memory."""
    if not data.startswith(b"PK"):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            texts = [archive.read(member) for member in _sheet_members(archive, name)]
    except (zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise DataError(f"the sheet is damaged ({error})") from error
    for text in texts:
        # The size that a sheet declares includes cells that are only formatted.
        rows = columns = 0
        for cell in _FILLED_CELL.finditer(text):
            rows, columns = max(rows, int(cell[2])), max(columns, _column_number(cell[1]))
        check_cells(rows, columns)


def _sheet_members(archive: zipfile.ZipFile, name: str) -> list[str]:
    """The member that holds this sheet, or all that may."""
    members = [member for member in archive.namelist() if member.startswith("xl/worksheets/")]
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except KeyError:
        return members
    ids = [v for s in sheets if s.get("name") == name for k, v in s.items() if k.endswith("}id")]
    targets = tuple(link.get("Target", "").lstrip("/") for link in links if link.get("Id") in ids)
    return [member for member in members if member.endswith(targets)] or members


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
