"""Lines of text into cells: by Arrow where the quoting is plain, else by `csv`."""

import csv
import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.grid import Grid, check_cells, chunks_of, matches, trim
from intgarch_bayes.files.numbers import count_numbers

_BLOCK = 2**20
# Stands in for a separator within quotes while a line is split.
_HIDDEN = "\x1f"


def rows_of_numbers(lines: list[str], separator: str) -> int:
    """How many of the lines look like data when split at this separator."""
    rows = (split_fields(line, separator) for line in lines)
    return sum(len(row) >= 3 and count_numbers(row) >= 2 for row in rows)


def check_size(stream: TextIO, sample: list[str], separator: str) -> None:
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
        if hidden := bool(quoted.any()):
            lines = _lines(np.where(quoted, np.uint8(ord(_HIDDEN)), codes).tobytes())
    rows = pc.split_pattern(lines, separator)
    cells, offsets = rows.flatten(), rows.offsets.to_numpy()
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
