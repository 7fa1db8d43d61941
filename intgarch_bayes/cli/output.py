"""The folder of results."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from intgarch_bayes.cli.text import to_csv
from intgarch_bayes.data.writing import write_files

Writer = Callable[[], bytes]  # makes the content of a file


def check_free(folder: Path | None, names: Sequence[str], *, overwrite: bool) -> None:
    """Refuse, before any work is done, a folder that the results cannot go into."""
    if folder is None:
        return
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"The folder {nearest} cannot be written to.")
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise ValueError(f"{folder / taken[0]} exists. Pass --overwrite to replace it.")


def write_all(folder: Path | None, writers: Mapping[str, Writer]) -> None:
    """Write every file in full before any of them takes its place."""
    if folder is None:
        return
    folder.mkdir(parents=True, exist_ok=True)
    write_files({folder / name: make() for name, make in writers.items()})


def table_writer(make: Callable[[], Any]) -> Writer:
    """Return a writer of the CSV table that ``make`` returns."""
    return lambda: to_csv(make()).encode(errors="replace")


def figure_writer(draw: Callable[[], Any]) -> Writer:
    """Return a writer of the figure that ``draw`` returns, which needs no screen."""

    def write() -> bytes:
        from intgarch_bayes.plots.style import png_without_screen

        return png_without_screen(draw)

    return write
