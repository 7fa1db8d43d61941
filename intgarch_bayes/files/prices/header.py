"""Where the table starts, and which rows above it name its columns."""

from collections.abc import Collection
from dataclasses import dataclass

from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.grid import SAMPLE_ROWS, Grid, NoTableError
from intgarch_bayes.files.names import PRICES, fold, read_name
from intgarch_bayes.files.numbers import count_numbers


@dataclass(frozen=True)
class Header:
    """The rows above the data."""

    # One for each column, and all empty in a file without a header.
    names: list[str]
    # Rows next to the names, which may hold tickers or units.
    levels: list[list[str]]
    # Every row above the data, titles included.
    rows: list[list[str]]
    # The number of fields in the row of names, if there is one.
    width: int | None


def split_header(grid: Grid, wanted: Collection[str]) -> tuple[Header, Grid]:
    """The header and the rows below it. `wanted` holds the header texts that the user named."""
    head = grid.take(slice(SAMPLE_ROWS))
    above = [] if grid.names is None else [grid.names]
    rows = above + head.rows()
    widths = [*map(len, above), *head.widths]
    named = _row_of_known_names(rows, {fold(text.strip()) for text in wanted})
    start = _first_data(rows, len(above) if named is None else named + 1, named is not None)
    if named is None:
        full = [i for i in range(start) if 2 * _filled(rows[i]) > max(_filled(rows[start]), 3)]
        named = max(full, key=lambda i: (len(set(rows[i])), i), default=None)

    body = grid.take(slice(start - len(above), None))
    if named is None:
        return Header([""] * len(grid.columns), [], rows[:start], None), body
    names = list(rows[named])
    width = int(widths[named])
    if body.widths[0] == width + 1 and rows[start][width] and _has_row_names(names, rows[start]):
        names = ["", *names[:-1]]  # R writes no name above its row names.
        width += 1
    below = rows[named + 1 : start]
    for i in range(1, len(names)):
        # A merged cell leaves its name in the first of its columns only.
        if not names[i] and below and below[0][i]:
            names[i] = names[i - 1]
    levels = [_filled_rightwards(row) for row in rows[max(named - 3, 0) : named] + below]
    return Header(names, levels, rows[:start], width), body


def _row_of_known_names(rows: list[list[str]], wanted: Collection[str]) -> int | None:
    """The row that names the most of a price file's columns, if any names two."""
    scores = []
    run = 0
    for row in rows:
        # Names below a run of data belong to a footer or a second table.
        run = run + 1 if _is_data(row) and any(map(is_day, row)) else 0
        if run == 3:
            break
        scores.append(_score(row, wanted))
    return scores.index(max(scores)) if scores and max(scores) >= 2 else None


def _first_data(rows: list[list[str]], first: int, below_names: bool) -> int:
    """The row at which the data begin, from ``first`` on. Dated rows without prices count too."""
    start = next((i for i in range(first, len(rows)) if _is_data(rows[i])), len(rows))
    if below_names:
        start = next((i for i in range(first, start) if any(map(is_day, rows[i]))), start)
    else:
        while first < start < len(rows) and is_day(rows[start - 1][0]):
            start -= 1
    if start == len(rows):
        raise NoTableError("no rows hold a date, a high and a low")
    return start


def _score(row: list[str], wanted: Collection[str]) -> int:
    numeric = count_numbers(row) >= 2 and not wanted
    if numeric and any(map(is_day, row)):
        return 0
    roles = {read_name(cell).role for cell in row} - {None, "ticker"}
    # Indicators may have numbers for names, but then the bar's own names must be there too.
    if numeric and not ({"high", "low"} <= roles and roles & {"date", "time"}):
        return 0
    score = len(roles) + 2 * len({fold(cell) for cell in row}.intersection(wanted))
    return score + 2 if {"high", "low"} <= roles else score


def _is_data(row: list[str]) -> bool:
    cells = [cell for cell in row if cell]
    numbered = cells == [str(i) for i in range(len(cells))]
    if len(cells) < 3 or numbered or count_numbers(cells) < 2:
        return False
    return read_name(cells[0]).role != "ticker" or any(map(is_day, cells))


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _has_row_names(names: list[str], row: list[str]) -> bool:
    """Whether the row starts with a date or a row number that the names leave out."""
    role = read_name(names[0]).role
    return (role in PRICES and is_day(row[0])) or (role == "date" and is_day(row[1]))


def _filled_rightwards(row: list[str]) -> list[str]:
    row = list(row)
    for i in range(1, len(row)):
        row[i] = row[i] or row[i - 1]
    return row
