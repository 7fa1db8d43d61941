"""How large a file may be."""

from intgarch_bayes.errors import DataError

MAX_BYTES = 512 * 2**20
MAX_CELLS = 50_000_000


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
