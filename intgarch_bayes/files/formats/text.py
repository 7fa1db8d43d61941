"""Delimited text: its encoding, its separator, and its cells.

Lines are split by Arrow where the quoting is plain, and else by `csv`.
"""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.formats.documents import is_json, json_grids
from intgarch_bayes.files.grid import (
    SAMPLE_ROWS,
    Grid,
    NoTableError,
    check_cells,
    chunks_of,
    join_grids,
    matches,
    quote_option,
    trim,
)
from intgarch_bayes.files.names import read_name
from intgarch_bayes.files.numbers import count_numbers, is_number

_SAMPLE_BYTES = 2**16
_SEPARATORS = "\t;|, "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp950", "cp932", "cp949")
# How many of some lines look like data under a separator. The one with the most is taken.
CountRows = Callable[[list[str], str], float]
_BLOCK = 2**20
# Stands in for a separator within quotes while a line is split.
_HIDDEN = "\x1f"


def rows_of_numbers(lines: list[str], separator: str) -> int:
    """How many of the lines look like prices when split at this separator."""
    rows = (split_fields(line, separator) for line in lines)
    return sum(len(row) >= 3 and count_numbers(row) >= 2 for row in rows)


def text_tables(
    data: bytes, encoding: str | None, count_rows: CountRows = rows_of_numbers
) -> dict[str, Callable[[], Grid]]:
    """The one table of delimited text, or those of a JSON document."""
    encoding = encoding or _encoding(data)
    with _decoded(data, encoding) as stream:
        if is_json(stream.read(_SAMPLE_BYTES)):
            stream.seek(0)
            return json_grids(stream.read())
    return {"": partial(_delimited, data, encoding, count_rows)}


@contextmanager
def _decoded(data: bytes, encoding: str) -> Iterator[TextIO]:
    try:
        with io.TextIOWrapper(io.BytesIO(data), encoding) as stream:
            yield stream
    except LookupError as error:
        raise DataError(
            f"{quote_option('encoding', encoding)} is not a known text encoding"
        ) from error
    except UnicodeError as error:
        raise DataError(
            f"it is not {encoding} text; name its encoding with {option('encoding')}"
        ) from error


def _delimited(data: bytes, encoding: str, count_rows: CountRows) -> Grid:
    with _decoded(data, encoding) as stream:
        sample = stream.read(4 * _SAMPLE_BYTES)
        _check_kind(sample)
        lines = sample.split("\n")[:SAMPLE_ROWS]
        # A spreadsheet that opened the file as one column saves each line as a quoted cell.
        wrapped = 2 * sum(line != _unwrap(line) for line in lines) > len(lines)
        if wrapped:
            lines = list(map(_unwrap, lines))
            sample = "\n".join(lines)
        separator = max(_SEPARATORS, key=partial(count_rows, lines))
        stream.seek(0)
        _check_size(stream, lines, separator)
        stream.seek(0)
        if wrapped:
            chunks = chunks_of(parse_rows(map(_unwrap, stream), separator))
        else:
            chunks = split_text(stream, separator)
        grid = join_grids(chunks, _implied_decimal(sample, separator))
        return replace(grid, separator=separator)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:_SAMPLE_BYTES]
    # In UTF-16, every other byte of plain letters is 0.
    even = head[::2].count(0)
    odd = head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        _check_kind(head.decode("latin-1"))
    if data.isascii() or _decodes(data, "utf-8"):
        return "utf-8"

    # A header is too short for statistics, so first try which code page yields known words.
    foreign = b"\n".join(islice((x for x in io.BytesIO(data) if not x.isascii()), 50))
    foreign = foreign[:_SAMPLE_BYTES]
    scores = {page: _known_cells(foreign.decode(page, "replace")) for page in _CODE_PAGES}
    for page in sorted(scores, key=scores.__getitem__, reverse=True):
        if scores[page] and _decodes(data, page):
            return page

    from charset_normalizer import from_bytes

    for match in from_bytes(foreign):
        if b"0,\n".decode(match.encoding, "replace") == "0,\n" and _decodes(data, match.encoding):
            return match.encoding
    return "cp1252"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _known_cells(text: str) -> int:
    cells = (cell.strip() for cell in re.split(r'[,;|\t\r\n"]', text) if not cell.isascii())
    return sum(bool(read_name(cell).role) or is_number(cell) or is_day(cell) for cell in cells)


def _check_kind(sample: str) -> None:
    # Text may hold a stray null, or be padded with them at its end.
    text = sample.rstrip("\0") or sample
    if "\0" in text and 100 * len(re.findall("[\0-\x08]", text)) > len(text):
        kind = "binary data"
    elif re.match(r"\s*<(!doctype|html|\?xml|table|head|meta)\b", sample, re.IGNORECASE):
        kind = "a web page or XML"
    else:
        return
    raise NoTableError(f"it holds {kind}, not CSV, JSON, Excel or Parquet; save it as CSV")


def _unwrap(line: str) -> str:
    cell = re.fullmatch(r'"((?:[^"]|"")*)"\n?', line)
    return cell[1].replace('""', '"') if cell else line


def _implied_decimal(sample: str, separator: str) -> str | None:
    """Bare numbers between commas, and MetaTrader's format, always have decimal points."""
    bare = separator == "," and not re.search(r'"[^"\d,]*\d{1,3}[.,]\d{3}[^"\d,]*"', sample)
    return "." if bare or "<HIGH>" in sample else None


def _check_size(stream: TextIO, sample: list[str], separator: str) -> None:
    """Refuse too many cells by counting lines, which is far quicker than splitting them."""
    width = max(len(split_fields(line, separator)) for line in sample)
    lines = 0
    while block := stream.read(_BLOCK):
        lines += block.count("\n")
        check_cells(lines, width)


def split_text(stream: TextIO, separator: str) -> Iterator[Grid]:
    """The rows of a text, in chunks."""
    line = 1
    while block := stream.read(_BLOCK) + stream.readline():
        lines = _lines(block)
        if '"' in block and (_HIDDEN in block or not _has_plain_quotes(lines, separator)):
            # A quoted cell may run past the block, so `csv` reads on to the end.
            yield from chunks_of(parse_rows(chain(io.StringIO(block), stream), separator, line))
            return
        if separator == " " or pc.max(pc.binary_length(lines)).as_py() > csv.field_size_limit():
            yield from chunks_of(parse_rows(io.StringIO(block), separator, line))
        else:
            yield _split_plain(block, lines, separator, line)
        line += len(lines)


def parse_rows(
    lines: Iterable[str], separator: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Rows with their line numbers, under the full rules of quoting."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for row in reader:
            # A quoted cell may span lines, but an unclosed quote swallows whole rows.
            if reader.line_num > done + 1 and any(
                "\n" in cell and rows_of_numbers(cell.split("\n"), separator) for cell in row
            ):
                raise csv.Error
            yield first + done, row
            done = reader.line_num
    except csv.Error as error:
        raise DataError(f"line {first + done} has an unclosed quote or an overlong cell") from error


def split_fields(line: str, separator: str) -> list[str]:
    """The fields of one line."""
    return next(csv.reader([line[:4096]], delimiter=separator, skipinitialspace=True), [])


def _has_plain_quotes(lines: pa.Array, separator: str) -> bool:
    """Whether quotes only surround whole cells within a line, so that trimming undoes them."""
    mark = f"\\x{ord(separator):02x}"
    cell = f'(?:"[^"]*"|[^"{mark}]*)'
    return bool(matches(lines, f"{cell}(?:{mark}{cell})*").all())


def _lines(block: str | bytes) -> pa.Array:
    lines = pc.split_pattern(pa.array([block], pa.string()), "\n").flatten()
    return lines if lines[-1].as_py() else lines[:-1]


def _split_plain(block: str, lines: pa.Array, separator: str, first: int) -> Grid:
    hidden = False
    if '"' in block:
        codes = np.frombuffer(block.encode(), np.uint8)
        quoted = np.logical_xor.accumulate(codes == ord('"')) & (codes == ord(separator))
        hidden = bool(quoted.any())
        if hidden:
            lines = _lines(np.where(quoted, np.uint8(ord(_HIDDEN)), codes).tobytes())
    rows = pc.split_pattern(lines, separator)
    cells = rows.flatten()
    offsets = rows.offsets.to_numpy()
    cells = trim(pc.replace_substring(cells, _HIDDEN, separator) if hidden else cells)
    widths = np.diff(offsets)
    check_cells(len(rows), int(widths.max()))
    # Short rows take their missing cells from an empty one at the end.
    cells = pa.concat_arrays([cells, pa.array([""])])
    columns = [
        cells.take(np.where(i < widths, offsets[:-1] + i, len(cells) - 1))
        for i in range(widths.max())
    ]
    return Grid(columns, np.arange(first, first + len(rows)), widths)
