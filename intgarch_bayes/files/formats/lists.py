"""Opening a file that lists something other than prices, such as events or positions."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.formats.sources import open_tables
from intgarch_bayes.files.formats.text import CountRows, text_tables
from intgarch_bayes.files.grid import Grid, NoPricesError, listing

Found = TypeVar("Found")


def read_sole_table(
    file: Path, read: Callable[[Grid], Found], count_rows: CountRows, must: str
) -> Found:
    """Return what ``read`` makes of the one table for which it raises no ``NoPricesError``.

    ``must`` ends the sentence "exactly one of the sheets must".
    """
    tables = open_tables(file, partial(text_tables, encoding=None, count_rows=count_rows))
    found = []
    for load in tables.values():
        try:
            found.append(read(load().as_text()))
        except NoPricesError:
            if len(tables) == 1:
                raise
    if len(found) != 1:
        raise DataError(f"exactly one of the sheets {listing(list(tables))} must {must}")
    return found[0]
