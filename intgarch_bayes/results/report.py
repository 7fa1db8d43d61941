"""A table that prints with a heading and notes."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any, ClassVar

import pandas as pd

from intgarch_bayes.data.rows import show_date

WIDTH = 88
_ROWS_SHOWN = 60


def wrap(text: str, indent: str = "", first: str | None = None) -> str:
    """Break a paragraph into lines for a terminal."""
    first = indent if first is None else first
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


class Report(pd.DataFrame):
    """A DataFrame with lines above and below it. Anything computed from it is a plain one."""

    _metadata: ClassVar[list[str]] = ["heading", "notes"]  # type: ignore[misc]
    heading: Sequence[str] = ()
    notes: Sequence[str] = ()

    @classmethod
    def of(cls, table: pd.DataFrame, heading: Sequence[str], notes: Sequence[str] = ()) -> "Report":
        """Return ``table`` with a heading and notes."""
        report = cls(table)
        report.heading, report.notes = tuple(heading), tuple(notes)
        return report

    def _cells(self) -> pd.DataFrame:
        cells = {name: [_show(name, value) for value in self[name]] for name in self.columns}
        return pd.DataFrame(cells, self.index)

    def __repr__(self) -> str:
        table = self._cells().to_string(max_rows=_ROWS_SHOWN)
        blocks = ["\n".join(map(wrap, self.heading)), table, "\n".join(map(wrap, self.notes))]
        return "\n\n".join(filter(None, blocks))

    def _repr_html_(self) -> str:
        above, below = (
            f"<p>{'<br>'.join(map(html.escape, lines))}</p>" if lines else ""
            for lines in (self.heading, self.notes)
        )
        return above + self._cells().to_html(max_rows=_ROWS_SHOWN, border=0) + below


def _show(column: Any, value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return show_date(value)
    if column == "ess_bulk" or 1000 <= abs(value) < 1e9:
        return f"{value:.0f}"
    if column == "r_hat":
        return f"{value:.3f}"
    return f"{value:#.4g}" if value else "0"
