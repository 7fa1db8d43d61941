"""A table with a date on each row, found among titles and footers."""

import re
from dataclasses import dataclass

from intgarch_bayes.files.events.times import is_date
from intgarch_bayes.files.formats.text import split_fields
from intgarch_bayes.files.grid import Grid, NoTableError
from intgarch_bayes.files.names import read_name

_LIKE_A_DATE = re.compile(
    r"\d{5,}.*|\d\d*[-/. ]+\w+[-/. ]+\d.*|\d+[-/.]\d.*|\w+\.? \d\d?\w{0,2},? \d\d.*"
)
# "#N/A" and "#####" are a spreadsheet's failed cells.
_COMMENT = re.compile(r"#[^#]*[^#A-Z/0!?].*|#")
_DAY_NUMBER = re.compile(r"4\d{4}(\.\d+)?")
_NO_DATES = "it holds no dates such as 2024-01-25"


@dataclass(frozen=True)
class DatedTable:
    """Columns of text under their names, which are blank if the file has none."""

    names: list[str]
    columns: list[list[str]]
    lines: list[int]
    titles: str
    zone: str | None

    def name(self, column: int) -> str:
        """A column's name, or else its position."""
        return self.names[column] or str(column)

    def dated_columns(self) -> list[int]:
        """The columns that mostly hold dates, or else the first that is named as if it did."""
        every = range(len(self.names))
        dated = [i for i in every if _mostly_dates(self.columns[i])]
        return dated or [i for i in every if self.is_named_for_time(i)][:1]

    def is_named_for_time(self, column: int) -> bool:
        """Whether a column's name is a word for a date or a time."""
        return read_name(self.names[column]).role in ("date", "time")

    def without_footer(self, column: int) -> "DatedTable":
        """The rows up to the last whose cell in this column is a date, or begins as one."""
        cells = self.columns[column]
        dated = [k for k, cell in enumerate(cells) if is_date(cell) or _LIKE_A_DATE.fullmatch(cell)]
        end = max(dated, default=0) + 1
        columns = [cells[:end] for cells in self.columns]
        return DatedTable(self.names, columns, self.lines[:end], self.titles, self.zone)


def _mostly_dates(cells: list[str]) -> bool:
    filled = list(filter(None, cells))[:500]
    return bool(filled) and 2 * sum(map(is_date, filled)) >= len(filled)


def dated_lines(lines: list[str], separator: str) -> float:
    """Score a separator by the lines with a date among their fields, and by splitting them."""
    rows = [[cell.strip() for cell in split_fields(line, separator)] for line in lines]
    dated = [row for row in rows if any(is_date(x) or _DAY_NUMBER.fullmatch(x) for x in row)]
    splits = separator != " " and 2 * sum(len(row) > 1 for row in dated) > len(dated)
    return len(dated) + (0.5 if splits else 0)


def dated_table(grid: Grid) -> DatedTable:
    """Find the row of names, and the rows below it."""
    rows = list(zip(grid.lines.tolist(), grid.rows(), strict=True))
    titles = [cells for _, cells in rows if _COMMENT.fullmatch(cells[0])]
    rows = [row for row in rows if not _COMMENT.fullmatch(row[1][0])]
    names = grid.names
    if names is None:
        start = _first_row([cells for _, cells in rows])
        names = rows[start - 1][1] if start else [""] * len(grid.columns)
        titles += [cells for _, cells in rows[:start]]
        rows = [row for row in rows[start:] if row[1] != names]
    if not rows:
        raise NoTableError(_NO_DATES)
    columns = [[cells[i] for _, cells in rows] for i in range(len(names))]
    text = " ".join(cell for cells in titles if cells != names for cell in cells)
    return DatedTable(names, columns, [line for line, _ in rows], text, grid.zone)


def _first_row(rows: list[list[str]]) -> int:
    """The position of the first row of data."""
    dated: list[int] = []
    named = {}
    for k, row in enumerate(rows):
        roles = {read_name(cell).role for cell in row if len(cell) > 1}
        if any(map(is_date, row)):
            dated.append(k)
        elif roles & {"date", "time"}:
            named[k] = len(roles)
        if len(dated) == 3:  # a title may hold a date too
            break
    # A footer may speak of dates as well.
    named = {k: count for k, count in named.items() if not dated or k < dated[-1]}
    if named:
        return max(named, key=lambda k: (named[k], k)) + 1
    if not dated:
        raise NoTableError(_NO_DATES)
    # Without known names, a row that begins as a date does is one that is mistyped.
    start = dated[0]
    while start and any(map(_LIKE_A_DATE.fullmatch, rows[start - 1])):
        start -= 1
    return start
