"""A table that prints with a heading and notes."""

import html
import textwrap
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar

import pandas as pd

from intgarch_bayes.data.rows import show_date

WIDTH = 88
_ROWS_SHOWN = 60
_TABLE_WIDTH = 110


def wrap(text: str, indent: str = "", first: str | None = None) -> str:
    """Break a paragraph into lines for a terminal."""
    first = indent if first is None else first
    return textwrap.fill(
        text, WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


class CaptionedTable(pd.DataFrame):
    """A DataFrame with lines above and below it. Anything computed from it is a plain one.

    It shows every column: in text a wide table goes on below, and in a notebook it scrolls.
    """

    _metadata: ClassVar[list[str]] = ["heading", "notes"]  # type: ignore[misc]
    heading: Sequence[str] = ()
    notes: Sequence[str] = ()

    @classmethod
    def of(
        cls, table: pd.DataFrame, heading: Sequence[str] = (), notes: Sequence[str] = ()
    ) -> "CaptionedTable":
        """Return ``table`` with a heading and notes."""
        captioned = cls(table)
        captioned.heading = tuple(heading)
        captioned.notes = tuple(notes)
        return captioned

    def _cells(self) -> pd.DataFrame:
        cells = {name: [_show(name, value) for value in self[name]] for name in self.columns}
        return pd.DataFrame(cells, self.index)

    def _footer(self) -> list[str]:
        if len(self) <= _ROWS_SHOWN:
            return list(self.notes)
        return [f"Not all {len(self):,} rows are shown; to_string() gives them.", *self.notes]

    def __repr__(self) -> str:
        above = "\n".join(map(wrap, self.heading))
        table = self._cells().to_string(max_rows=_ROWS_SHOWN, line_width=_TABLE_WIDTH)
        below = "\n".join(map(wrap, self._footer()))
        return "\n\n".join(filter(None, [above, table, below]))

    def _repr_html_(self) -> str:
        table = self._cells().to_html(max_rows=_ROWS_SHOWN, border=0)
        scrolling = f'<div style="overflow-x:auto">{table}</div>'
        return _paragraph(self.heading) + scrolling + _paragraph(self._footer())


def _paragraph(lines: Sequence[str]) -> str:
    return f"<p>{'<br>'.join(map(html.escape, lines))}</p>" if lines else ""


def _show(column: Hashable, value: Any) -> str:
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return show_date(value)
    if column == "ess_bulk" or 1000 <= abs(value) < 1e9:
        return f"{value:.0f}"
    if column == "r_hat":
        return f"{value:.3f}"
    return f"{value:#.4g}" if value else "0"
