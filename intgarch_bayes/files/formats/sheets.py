"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import IO
from xml.etree import ElementTree

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.grid import (
    Grid,
    NoTableError,
    cell_text,
    check_cells,
    grid_from_rows,
)

_FILLED_CELL = re.compile(rb' r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>\s*<(?!/)')
# A record of an .xlsb sheet begins with its kind and its size, in seven bits a byte.
_RECORD = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")
_ROW_RECORD = 0
_VALUE_RECORDS = range(2, 12)


def workbook_grids(data: bytes) -> dict[str, Callable[[], Grid]]:
    """The sheets of an Excel or OpenDocument workbook, each parsed on demand."""
    from python_calamine import CalamineError, CalamineWorkbook

    _check_extent(data, None)  # an OpenDocument file is parsed whole, as soon as it is opened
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
            raise NoTableError("it is empty")
        check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
        # Rows come without the empty columns on their left, but positions count from column A.
        margin = [""] * sheet.start[1]
        rows = (margin + [cell_text(cell) for cell in row] for row in sheet.iter_rows())
        return grid_from_rows(enumerate(rows, start=1))

    return {name: partial(load, name) for name in book.sheet_names}


def _check_extent(data: bytes, name: str | None) -> None:
    """Calamine allocates the rectangle of filled cells, so a far-off one could exhaust memory."""
    if not data.startswith(b"PK"):
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if name is None and "content.xml" in archive.namelist():
                _check_open_document(archive.open("content.xml"))
            members = [] if name is None else _sheet_members(archive, name)
            texts = {member: archive.read(member) for member in members}
    except (zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        raise DataError(f"the sheet is damaged ({error})") from error
    for member, text in texts.items():
        # The size that a sheet declares includes cells that are only formatted.
        rows = 0
        columns = 0
        cells = ((int(x[2]), _column_number(x[1])) for x in _FILLED_CELL.finditer(text))
        for row, column in _binary_cells(text) if member.endswith(".bin") else cells:
            rows = max(rows, row)
            columns = max(columns, column)
        check_cells(rows, columns)


def _check_open_document(content: IO[bytes]) -> None:
    """Rows and cells there say how often they repeat."""
    row = 0
    column = 0
    width = 0
    filled = False
    for _, element in ElementTree.iterparse(content):
        tag = element.tag.rpartition("}")[2]
        counts = [x for name, x in element.items() if name.endswith("-repeated") and x.isdecimal()]
        count = int(counts[0][:18]) if counts else 1
        if tag.endswith("table-cell"):
            column += count
            has_value = any(name.endswith(("value-type", "formula")) for name in element.attrib)
            if has_value or len(element):
                width = max(width, column)
                filled = True
        elif tag == "table-row":
            row += count
            if filled:
                check_cells(row, width)
            column = 0
            filled = False
            element.clear()
        elif tag == "table":
            row = 0
            width = 0


def _binary_cells(sheet: bytes) -> Iterator[tuple[int, int]]:
    """The row and column of each filled cell among the records of an .xlsb sheet."""
    row = 0
    position = 0
    while head := _RECORD.match(sheet, position):
        kind, size = map(_seven_bit_number, head.groups())
        number = int.from_bytes(sheet[head.end() : head.end() + 4], "little") + 1
        position = head.end() + size
        if kind == _ROW_RECORD:
            row = number
        elif kind in _VALUE_RECORDS:
            yield row, number


def _seven_bit_number(data: bytes) -> int:
    return sum((byte & 127) << (7 * i) for i, byte in enumerate(data))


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
