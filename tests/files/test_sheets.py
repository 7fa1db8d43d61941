"""Far-off cells in workbooks."""

import io
import struct
import zipfile

import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import assert_same, bars, rows_of, workbook


@pytest.mark.parametrize("sheet", ["Data", "Sheet"])
def test_a_far_cell_that_is_only_formatted(load, sheet):
    def change(book):
        book[sheet]["XFD1048576"].number_format = "0.00"

    assert_same(load(workbook(change, Data=rows_of(bars()))), bars())


def test_a_far_filled_cell_on_another_sheet(load):
    data = workbook(Data=rows_of(bars()), Notes=[["x"], *[[]] * 4000, {"XFD": 1}])
    assert_same(load(data, sheet="Data"), bars())
    with pytest.warns(DataWarning, match="'Notes'.*size limit"):
        assert_same(load(data), bars())


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def open_document(rows, far):
    """Write rows as LibreOffice does, which pads a sheet to its full size with empty cells."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    lines = [row.format(1, "".join(map(cell.format, x)) + padding) for x in rows]
    lines += [row.format(10**6, padding), row.format(1, padding + cell.format("x") * far)]
    spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text"))
    table = f'<table:table table:name="S">{"".join(lines)}</table:table>'
    content = f"<office:body {spaces}>{table}</office:body>"
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def binary_workbook(rows, far):
    def record(kind, data=b""):
        return (
            bytes([kind % 128 + 128, kind // 128] if kind > 127 else [kind])
            + bytes([len(data)])
            + data
        )

    def text(value):
        return struct.pack("<I", len(str(value))) + str(value).encode("utf-16-le")

    sheet = record(0x81) + record(0x94, bytes(16)) + record(0x91)
    for i, row in [*enumerate(map(enumerate, rows)), *[(10**6, [(16000, "x")])] * far]:
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        sheet += b"".join(record(6, struct.pack("<II", j, 0) + text(x)) for j, x in row)
    link = '<Relationships><Relationship Id="r1" Target="worksheets/sheet1.bin"/></Relationships>'
    return zipped(
        {
            "[Content_Types].xml": "",
            "xl/workbook.bin": record(0x9C, bytes(8) + text("r1") + text("S"))
            + record(0x90)
            + record(0x84),
            "xl/_rels/workbook.bin.rels": link,
            "xl/worksheets/sheet1.bin": sheet + record(0x92),
        }
    )


@pytest.mark.parametrize("write", [open_document, binary_workbook])
def test_a_far_cell_in_other_formats_is_refused_before_it_is_read(load, write):
    assert_same(load(write(rows_of(bars()), far=False)), bars())
    with pytest.raises(DataError, match="rows by 16,001 columns exceed the size limit"):
        load(write(rows_of(bars()), far=True))
