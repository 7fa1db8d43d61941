"""From a path to its tables: the file itself, a workbook's sheets or an archive's members."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.formats.parquet import parquet_grid
from intgarch_bayes.files.formats.sheets import workbook_grids
from intgarch_bayes.files.formats.text import CountRows, rows_of_numbers, text_tables
from intgarch_bayes.files.grid import Grid, NoTableError, check_bytes, listing

Tables = dict[str, Callable[[], Grid]]
ReadText = Callable[[bytes], Tables]
_Found = TypeVar("_Found")

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_COMPRESSED: dict[bytes, Callable[..., io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d(1AY|\x17rE)": lambda fileobj: bz2.BZ2File(fileobj),
    rb"\xfd7zXZ": lambda fileobj: lzma.LZMAFile(fileobj),  # noqa: SIM115
}


def open_tables(
    path: Path, encoding: str | None = None, count_rows: CountRows = rows_of_numbers
) -> Tables:
    """The file's tables by name, each parsed on demand. Content decides, not the extension."""
    read_text = partial(text_tables, encoding=encoding, count_rows=count_rows)
    try:
        check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            data = stream.read() if path.is_file() else _read(stream)
    except OSError as error:
        raise DataError(f"cannot open it: {error.strerror}") from error
    with _unpacking():
        for magic, opener in _COMPRESSED.items():
            if re.match(magic, data):
                with opener(fileobj=io.BytesIO(data)) as unpacked:
                    return _tables(_read(unpacked), read_text)
        if data.startswith(_ZIP) and not _is_workbook(data):
            return _members(data, read_text)
        return _tables(data, read_text)


def read_sole_table(
    file: Path, read: Callable[[Grid], _Found], count_rows: CountRows, must: str
) -> tuple[_Found, list[str]]:
    """What ``read`` makes of the one table that suits it, and the names of the other tables.

    ``read`` raises ``NoTableError`` for those. ``must`` ends "exactly one of the sheets must".
    """
    tables = open_tables(file, count_rows=count_rows)
    found = {}
    for name, load in tables.items():
        try:
            found[name] = read(load().as_text())
        except NoTableError:
            if len(tables) == 1:
                raise
    if len(found) != 1:
        raise DataError(f"exactly one of the sheets {listing(list(tables))} must {must}")
    [sole] = found.values()
    return sole, [name for name in tables if name not in found]


@contextmanager
def errors_naming(file: Path) -> Iterator[None]:
    """Begin the message of any ``DataError`` with the file's name, on one line."""
    try:
        yield
    except DataError as error:
        raise DataError(" ".join(f"{file.name}: {error}".splitlines())) from error.__cause__


def _read(stream: io.BufferedIOBase) -> bytes:
    """Read in blocks, since pipes and compressed streams do not state their size reliably."""
    buffer = io.BytesIO()
    while block := stream.read(2**20):
        buffer.write(block)
        check_bytes(buffer.tell())
    return buffer.getvalue()


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    # zipfile raises RuntimeError for a password or an unknown method, ValueError for bad offsets.
    except (
        ValueError,
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise DataError(f"it is damaged, cut short or encrypted ({error})") from error


def _archive(data: bytes) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_bytes(sum(member.file_size for member in archive.infolist()))
    return archive


def _is_workbook(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return data.startswith(_OLD_EXCEL)
    return bool({"[Content_Types].xml", "content.xml"} & set(_archive(data).namelist()))


def _tables(data: bytes, read_text: ReadText) -> Tables:
    if _is_workbook(data):
        return workbook_grids(data)
    if data.startswith(b"PAR1"):
        return {"": partial(parquet_grid, data)}
    return read_text(data)


def _members(data: bytes, read_text: ReadText) -> Tables:
    archive = _archive(data)
    names = [
        member.filename
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    ]
    if len(names) == 1:
        inner = _tables(archive.read(names[0]), read_text)
        return {name or names[0]: load for name, load in inner.items()}

    def load(name: str) -> Grid:
        with _unpacking():
            first, *others = _tables(archive.read(name), read_text).values()
        if others:
            raise DataError("a file of several tables lies among other files; unpack it")
        return first()

    if not names:
        raise NoTableError("the archive is empty")
    return {name: partial(load, name) for name in names}
