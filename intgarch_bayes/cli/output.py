"""The folder of results."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from intgarch_bayes.cli.text import to_csv
from intgarch_bayes.data.writing import atomic

Writer = Callable[[Path], object]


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
    with ExitStack() as stack:
        for name, write in writers.items():
            write(stack.enter_context(atomic(folder / name)))


def table_writer(make: Callable[[], Any]) -> Writer:
    """Return a writer of the CSV table that ``make`` returns."""
    return lambda path: path.write_text(to_csv(make()), encoding="utf-8")


def figure_writer(draw: Callable[[], Any]) -> Writer:
    """Return a writer of the figure that ``draw`` returns, which needs no screen."""

    def write(path: Path) -> None:
        from intgarch_bayes.plots.style import save_without_screen

        save_without_screen(draw, path)

    return write
