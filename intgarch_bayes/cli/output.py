"""The folder of results."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from intgarch_bayes.cli.text import to_csv
from intgarch_bayes.data.writing import write_files
from intgarch_bayes.errors import Notice, held_warnings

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


def check_report(path: Path | None, *, overwrite: bool) -> None:
    """Do as ``check_free`` for the page of ``--report``."""
    if path is not None:
        if path.is_dir():
            raise ValueError(f"--report needs a file such as risk.html, and {path} is a folder.")
        check_free(path.parent, [path.name], overwrite=overwrite)


def write_report(path: Path | None, page: Writer) -> None:
    """Write the page of ``--report``, if it was asked for."""
    if path is not None:
        write_all(path.parent, {path.name: page})


@contextmanager
def noting_warnings(silent: tuple[str, ...] = ()) -> Iterator[list[Notice]]:
    """Keep a block's warnings, and give them at its end, but for those that begin as ``silent``."""
    try:
        with held_warnings() as held:
            yield held
    finally:
        for warning in held:
            if not str(warning).startswith(silent):
                warning.give()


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
