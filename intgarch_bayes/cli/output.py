"""The files that a command writes."""

import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from intgarch_bayes.cli.text import printable, to_csv
from intgarch_bayes.data.writing import write_files

if TYPE_CHECKING:
    import pandas as pd


class Output:
    """Files that change together, or not at all.

    Make it before any work is done, as it refuses places that the results cannot go to.

    Parameters
    ----------
    folder
        That of ``--out``. Without one, whatever is added under a name is never made.
    names
        All that the command may write there. Those that it does not write this time are removed,
        so that an earlier run's file cannot pass for this one's.
    report
        The file of ``--report``.
    """

    def __init__(
        self,
        folder: Path | None,
        names: Iterable[str],
        report: Path | None = None,
        *,
        overwrite: bool,
    ) -> None:
        self._folder = folder
        self._report = report
        self._paths = [] if folder is None else [folder / name for name in names]
        if report is not None:
            if report.is_dir():
                raise ValueError(f"--report needs a file, and {report} is a folder.")
            if report.resolve() in map(Path.resolve, self._paths):
                raise ValueError(f"--out writes {report} too. Give --report another name.")
            self._paths.append(report)
        for path in self._paths:
            _require_free(path, overwrite=overwrite)
        self._expected: dict[Path, bytes | None] = {} if overwrite else dict.fromkeys(self._paths)
        self._makers: dict[Path, Callable[[], bytes]] = {}

    def add(self, name: str, make: Callable[[], bytes]) -> None:
        """Add a file of the folder."""
        if self._folder is not None:
            self._makers[self._folder / name] = make

    def add_table(self, name: str, table: "pd.DataFrame") -> None:
        self.add(name, lambda: to_csv(table).encode(errors="replace"))

    def add_picture(self, name: str, draw: Callable[[], object]) -> None:
        def make() -> bytes:
            from intgarch_bayes.plots.style import png_without_screen

            return png_without_screen(draw)

        self.add(name, make)

    def add_report(self, make: Callable[[], bytes]) -> None:
        if self._report is not None:
            self._makers[self._report] = make

    def add_update(self, path: Path, as_read: bytes, make: Callable[[], bytes]) -> None:
        """Add new content for a file that was read, and that no other run may change meanwhile."""
        self._makers[path] = make
        self._expected[path] = as_read

    def write(self) -> None:
        for path in self._paths:
            path.parent.mkdir(parents=True, exist_ok=True)
        contents = {path: make() for path, make in self._makers.items()}
        unwritten = [path for path in self._paths if path not in contents]
        write_files(contents, expected=self._expected, removing=unwritten)


def say_saved(*places: Path | None) -> None:
    """Say where the results went."""
    for place in filter(None, places):
        print(f"Saved in {printable(place)}", file=sys.stderr)


def _require_free(path: Path, *, overwrite: bool) -> None:
    nearest = next(x for x in (path.parent, *path.absolute().parents) if x.exists())
    if not nearest.is_dir():
        raise ValueError(f"{nearest} is a file, not a folder.")
    if not os.access(nearest, os.W_OK):
        raise ValueError(f"The folder {nearest} cannot be written to.")
    if not overwrite and path.exists():
        raise ValueError(f"{path} exists. Pass --overwrite to replace it.")
