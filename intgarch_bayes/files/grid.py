"""A file's cells, before anything is known about their meaning, and how many there may be."""

import shlex
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, option, spelled

# The heading of warnings about how a file of prices was read.
TOPIC = "Price files"
SAMPLE_ROWS = 1000
_CHUNK_ROWS = 5000
MAX_BYTES = 512 * 2**20
MAX_CELLS = 50_000_000


class NoTableError(DataError):
    """A file or sheet that holds no table of the kind that is sought."""


@dataclass(frozen=True)
class Grid:
    """Columns of cells, and each row's line number and count of fields.

    A column is trimmed text without nulls, or keeps the type that its file gave it, since turning
    numbers into text and back costs far more than reading them. `text` is the same for both.
    """

    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray
    # The decimal mark that the format implies, for numbers that do not show theirs.
    decimal: str | None = None
    # The names of the columns, where the format keeps them apart from the rows.
    names: list[str] | None = None
    # The time zone that the file names as its own.
    zone: str | None = None
    # The mark between the cells of delimited text.
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray | slice) -> "Grid":
        """The rows that a slice, a mask or positions select."""
        if isinstance(rows, slice):
            columns = [column[rows] for column in self.columns]
        else:
            rows = np.flatnonzero(rows) if rows.dtype == bool else rows
            columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows], widths=self.widths[rows])

    def text(self, position: int) -> pa.Array:
        """One column as text."""
        return as_text(self.columns[position])

    def as_text(self) -> "Grid":
        """The same grid with every column as text."""
        return replace(self, columns=list(map(as_text, self.columns)))

    def rows(self) -> list[list[str]]:
        """The cells of all rows, as text."""
        columns = [column.to_pylist() for column in self.as_text().columns]
        return [list(row) for row in zip(*columns, strict=True)]

    def row(self, position: int) -> list[str]:
        """The cells of one row, as text."""
        return [as_text(column[position : position + 1])[0].as_py() for column in self.columns]


def grid_from_rows(rows: Iterable[tuple[int, Sequence[str]]], decimal: str | None = None) -> Grid:
    """Collect numbered rows, leaving out empty ones."""
    return join_grids(chunks_of(rows), decimal)


def chunks_of(rows: Iterable[tuple[int, Sequence[str]]]) -> Iterator[Grid]:
    """Move rows to Arrow in chunks, as Python strings would take several times the memory."""
    rows = iter(rows)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        numbers, cells = zip(*chunk, strict=True)
        widths = np.fromiter(map(len, cells), int)
        check_cells(len(cells), int(widths.max()))
        columns = [trim(pa.array(c, pa.string())) for c in zip_longest(*cells, fillvalue="")]
        yield Grid(columns, np.array(numbers), widths)


def join_grids(grids: Iterable[Grid], decimal: str | None) -> Grid:
    """Put chunks of text one below the other, leaving out empty rows."""
    chunks = []
    count = 0
    width = 0
    for chunk in grids:
        count += len(chunk)
        width = max(width, len(chunk.columns))
        check_cells(count, width)
        chunks.append(chunk)
    columns = [
        pa.concat_arrays(
            [c.columns[i] if i < len(c.columns) else pa.repeat("", len(c)) for c in chunks]
        )
        for i in range(width)
    ]
    used = any_filled(columns, count)
    if not used.any():
        raise NoTableError("it is empty")
    lines = np.concatenate([chunk.lines for chunk in chunks])
    grid = Grid(columns, lines, np.concatenate([chunk.widths for chunk in chunks]), decimal)
    return grid if used.all() else grid.take(used)


def evenly_spaced(count: int, size: int = SAMPLE_ROWS) -> np.ndarray:
    """At most `size` positions, evenly spread over `count` rows."""
    return np.linspace(0, count - 1, min(count, size)).round().astype(int)


def is_numeric(cells: pa.Array) -> bool:
    """Whether a column's type is a kind of number."""
    return pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)


def as_text(cells: pa.Array) -> pa.Array:
    """A column of any type as trimmed text without nulls.

    Fractions get an exponent, which no thousands mark can be confused with. So they keep their
    value even beside text cells that have decimal commas.
    """
    if pa.types.is_string(cells.type):
        return cells
    if pa.types.is_dictionary(cells.type) and len(cells.dictionary) <= len(cells):
        return trim(as_text(cells.dictionary)).take(cells.indices).fill_null("")
    if pa.types.is_dictionary(cells.type):
        return trim(as_text(cells.dictionary_decode())).fill_null("")
    texts = trim(cells.cast(pa.string()).fill_null(""))
    if pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type):
        plain = matches(texts, r"-?\d*\.\d+")
        return pc.if_else(plain, pc.binary_join_element_wise(texts, "e0", ""), texts)
    return texts


def cell_text(cell: object) -> str:
    """One typed cell as text, spelled as `as_text` would."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if cell.is_integer():
        return str(int(cell))
    text = repr(cell)
    return text + "e0" if "." in text and "e" not in text else text


def trim(cells: pa.Array) -> pa.Array:
    """Strip spaces, stray marks, and the quoting that keeps a cell as text in a spreadsheet."""
    return pc.utf8_trim(cells, " \t\r\n\xa0\u202f\u3000\u200b\u200e\u200f\ufeff\0\x1a'\"=")


def any_filled(columns: Sequence[pa.Array], rows: int) -> np.ndarray:
    """Whether each row has text in any of the columns."""
    found = np.zeros(rows, dtype=bool)
    for column in columns:
        found |= pc.binary_length(as_text(column)).to_numpy() > 0
    return found


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Whether each whole cell matches a regular expression, in any letter case."""
    found = pc.match_substring_regex(as_text(cells), f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def to_floats(cells: pa.Array, valid: np.ndarray) -> np.ndarray:
    """Plain numerals as floats, and NaN where `valid` is false."""
    values = np.full(len(cells), np.nan)
    values[valid] = (cells if valid.all() else cells.filter(valid)).cast(pa.float64()).to_numpy()
    return values


def quote(text: object) -> str:
    """A user's text, short and on one line, for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def shell_word(text: object) -> str:
    """A user's text as one word of a command line, for a message."""
    return shlex.quote(quote(text)[1:-1])


def quote_option(name: str, text: object) -> str:
    """An option with a user's text as its value, for a message."""
    return f"{option(name)}{spelled(quote(text), ' ' + shell_word(text))}"


def listing(texts: Sequence[object], limit: int = 8) -> str:
    """The first few of a user's texts, for a message."""
    return ", ".join(map(quote, texts[:limit])) + (", ..." if len(texts) > limit else "")


class TooLargeError(DataError):
    """A table with more cells than the limit."""


def check_bytes(size: int) -> None:
    """Refuse too many bytes, whether on disk or after decompression."""
    if size > MAX_BYTES:
        raise DataError(
            f"the data exceed the size limit of {MAX_BYTES / 2**20:g} MiB, decompressed size "
            "included; split the file"
        )


def check_cells(rows: int, columns: int) -> None:
    """Refuse a table too large to hold, which a small sparse file can describe."""
    if rows * columns > MAX_CELLS:
        raise TooLargeError(
            f"at least {rows:,} rows by {columns:,} columns exceed the size limit of "
            f"{MAX_CELLS:,} cells; split the file or delete stray cells"
        )
