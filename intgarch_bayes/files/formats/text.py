"""Text: its kind, its encoding and its separator."""

import codecs
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TextIO

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.formats.documents import is_json, json_grids
from intgarch_bayes.files.formats.splitting import (
    check_size,
    parse_rows,
    rows_of_numbers,
    split_text,
)
from intgarch_bayes.files.grid import (
    SAMPLE_ROWS,
    Grid,
    NoTableError,
    chunks_of,
    join_grids,
    quote_option,
)
from intgarch_bayes.files.names import read_name
from intgarch_bayes.files.numbers import is_number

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
        if wrapped := 2 * sum(line != _unwrap(line) for line in lines) > len(lines):
            lines = list(map(_unwrap, lines))
            sample = "\n".join(lines)
        separator = max(_SEPARATORS, key=partial(count_rows, lines))
        stream.seek(0)
        check_size(stream, lines, separator)
        stream.seek(0)
        chunks = (
            chunks_of(parse_rows(map(_unwrap, stream), separator))
            if wrapped
            else split_text(stream, separator)
        )
        grid = join_grids(chunks, _implied_decimal(sample, separator))
        return replace(grid, separator=separator)


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    head = data[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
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
