"""A file's cells as trimmed text, before anything is known about their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.data.files.limits import check_cells
from intgarch_bayes.errors import DataError

SAMPLE_ROWS = 1000
_CHUNK_ROWS = 5000


class NoPricesError(DataError):
    """A file or sheet that holds no table of prices at all."""


@dataclass(frozen=True)
class Grid:
    """Columns of text without nulls, and each row's line number and count of fields."""

    columns: list[pa.Array]
    lines: np.ndarray
    widths: np.ndarray
    # The decimal mark that the format implies, for numbers that do not show theirs.
    decimal: str | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: np.ndarray | slice) -> "Grid":
        """The rows that a slice or a mask selects."""
        columns = [c[rows] if isinstance(rows, slice) else c.filter(rows) for c in self.columns]
        return Grid(columns, self.lines[rows], self.widths[rows], self.decimal)

    def row(self, position: int) -> list[str]:
        """The cells of one row."""
        return [column[position].as_py() for column in self.columns]


def grid_from_rows(rows: Iterable[tuple[int, Sequence[str]]], decimal: str | None = None) -> Grid:
    """Collect numbered rows, leaving out empty ones.

    Rows move to Arrow in chunks, as Python strings would take several times the memory.
    """
    chunks: list[list[pa.Array]] = []
    lines, widths = [], []
    count = width = 0
    rows = iter(rows)
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        numbers, cells = zip(*chunk, strict=True)
        lines.append(np.array(numbers))
        widths.append(np.array([len(row) for row in cells]))
        count, width = count + len(chunk), max(width, int(widths[-1].max()))
        check_cells(count, width)
        chunks.append([trim(pa.array(c, pa.string())) for c in zip_longest(*cells, fillvalue="")])
    if not width:
        raise NoPricesError("it is empty")
    columns = [
        pa.concat_arrays(
            [
                chunk[i] if i < len(chunk) else pa.repeat("", len(numbers))
                for chunk, numbers in zip(chunks, lines, strict=True)
            ]
        )
        for i in range(width)
    ]
    grid = Grid(columns, np.concatenate(lines), np.concatenate(widths), decimal)
    used = any_filled(columns, count)
    if not used.any():
        raise NoPricesError("it is empty")
    return grid if used.all() else grid.take(used)


def trim(cells: pa.Array) -> pa.Array:
    """Strip spaces, stray marks, and the quoting that keeps a cell as text in a spreadsheet."""
    return pc.utf8_trim(cells, " \t\r\n\xa0\u202f\u3000\u200b\u200e\u200f\ufeff\x1a'\"=")


def any_filled(columns: Sequence[pa.Array], rows: int) -> np.ndarray:
    """Whether each row has text in any of the columns."""
    found = np.zeros(rows, dtype=bool)
    for column in columns:
        found |= pc.binary_length(column).to_numpy() > 0
    return found


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Whether each whole cell matches a regular expression, in any letter case."""
    found = pc.match_substring_regex(cells, f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)


def to_floats(cells: pa.Array, valid: np.ndarray) -> np.ndarray:
    """Plain numerals as floats, and NaN where `valid` is false."""
    values = np.full(len(cells), np.nan)
    values[valid] = cells.filter(valid).cast(pa.float64()).to_numpy()
    return values


def quote(text: object) -> str:
    """A user's text, short and on one line, for a message."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listing(texts: Sequence[object], limit: int = 8) -> str:
    """The first few of a user's texts, for a message."""
    return ", ".join(map(quote, texts[:limit])) + (", ..." if len(texts) > limit else "")
