"""Which positions are short: by their numbers, a column of sides, or a section's title."""

import re
from collections.abc import Sequence
from functools import lru_cache

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.grid import listing, quote, shell_word
from intgarch_bayes.files.numbers import truth_of
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns, remedy
from intgarch_bayes.files.positions.tables import Row, side_of


def read_signs(rows: Sequence[Row], columns: Columns) -> tuple[dict[Row, int], str]:
    """The sign of each row, and a phrase that says where the signs came from."""
    size = columns.chosen[columns.size]
    signs = {row: -1 if columns.number_at(row, size) < 0 else 1 for row in rows}
    source = "the numbers themselves"
    # Some brokers write the value of a short position without its sign.
    exposures = [i for i in columns.numeric("amount") if words.EXPOSURE.occur_in(columns.header[i])]
    for column in [*columns.numeric("shares", "position"), *exposures]:
        negative = [row for row in rows if columns.number_at(row, column) < 0 < signs[row]]
        if negative:
            signs |= dict.fromkeys(negative, -1)
            source = f"the column {quote(columns.name(column))}"
    said = {"the sections' titles": _sides_of_titles(rows, columns, signs)}
    for column in range(len(columns.header)):
        said[f"the column {quote(columns.name(column))}"] = _sides(rows, columns, column, signs)
    longs: dict[Row, str] = {}
    for place, sides in said.items():
        longs |= {row: place for row, side in sides.items() if side > 0}
        signs |= {row: -1 for row, side in sides.items() if side < 0}
        if sides:
            source = place
    for row, place in longs.items():
        if signs[row] < 0:
            raise DataError(
                f"line {row.line} is long by {place}, and short by another cell; the side must be "
                "long or short, and a long position positive"
            )
    return signs, source


def _sides_of_titles(
    rows: Sequence[Row], columns: Columns, signs: dict[Row, int]
) -> dict[Row, int]:
    """The side of each row in a section such as "Short positions", or under such a heading."""
    headings = (columns.heading("asset"), columns.heading(columns.size))
    sides: dict[Row, int] = {}
    unsigned_shorts = False
    unsigned_file = all(sign > 0 for sign in signs.values())
    for row in rows:
        titles = [title for title in (*headings, *row.titles) if _certain_side(title)]
        if titles:
            sides[row] = side_of(titles[-1])
            unsigned_shorts = sides[row] < 0 < signs[row]
        elif unsigned_shorts or (unsigned_file and any(map(_hints_short, row.titles))):
            raise DataError(
                f"cannot tell whether line {row.line}, under {listing(row.titles)}, is long or "
                "short; give short positions a minus sign, or title each section Long or Short"
            )
    return sides


@lru_cache(maxsize=4096)
def _hints_short(text: str) -> bool:
    """Whether a text speaks of short positions among other things, and not of a short term."""
    other_sense = words.TENOR.occur_in(text) or words.LONG.occur_in(text)
    return words.SHORT.occur_in(text) and not other_sense


def _sides(
    rows: Sequence[Row], columns: Columns, column: int, signs: dict[Row, int]
) -> dict[Row, int]:
    """The sides that a column gives. One that only may be a side is an error, if that matters."""
    role = columns.roles[column]
    heading = columns.header[column]
    name = columns.name(column)
    is_taken = column in (columns.chosen["asset"], columns.chosen[columns.size])
    if is_taken or role in ("ignore", "remark", "purchase"):
        return {}
    cells = {row.cells[column] for row in rows}
    flagged = _certain_side(heading)
    if flagged and all(not cell or truth_of(cell) is not None for cell in cells):
        return {row: flagged if truth_of(row.cells[column]) else -flagged for row in rows}
    if role == "side":
        return {row: _stated_side(row, column, name) for row in rows}

    letters = {cell.lower() for cell in cells} - {""}
    lettered = letters <= {"l", "b", "s"} or letters == {"+", "-"}
    sides = {
        cell: words.SIGNS.get(cell.lower(), 0) if lettered else side_of(cell) for cell in cells
    }
    is_plain = role == "instrument" or not heading or words.SIDE_LIKE.make_up(heading, words.FILLER)
    # Beside dates of purchase, long and short may be the term for tax. And S alone may be a stock.
    is_sure = is_plain and not columns.having("purchase") and not (lettered and len(letters) == 1)
    doubtful = {cell for cell in cells if not sides[cell] and _may_be_short(cell, heading, role)}
    if not is_sure:
        doubtful |= {cell for cell in cells if sides[cell] < 0}
    for row in rows:
        if row.cells[column] in doubtful and signs[row] > 0:
            raise DataError(
                f"line {row.line}: {quote(row.cells[column])} in the column {quote(name)} may mean "
                f"a short position; pass {remedy('side', name)} if that column gives the sides, "
                f"and else {shell_word(f'ignore={name}')}"
            )
    return {row: sides[row.cells[column]] for row in rows if is_sure and sides[row.cells[column]]}


def _certain_side(title: str) -> int:
    """The side that a title or a heading names. What is only called sold may be closed instead."""
    return side_of(words.SOLD.removed_from(title))


def _may_be_short(cell: str, heading: str, role: str | None) -> bool:
    """Whether a cell that is no side still hints at a short position."""
    if side_of(heading) < 0:
        return bool(truth_of(cell) or re.search("[1-9]", cell))
    if role == "weight":
        return bool(re.match(r"(?i)weight|% of", heading) and re.match(r"[-(][\d.,]*[1-9]", cell))
    return role not in ("name", "asset") and _hints_short(cell)


def _stated_side(row: Row, column: int, name: str) -> int:
    cell = row.cells[column]
    side = side_of(cell) or words.SIGNS.get(cell.lower(), 0)
    if not side:
        raise DataError(
            f"line {row.line}: the side must be long or short, but the column {quote(name)} has "
            f"{quote(cell)}; if it gives no sides, pass {remedy('ignore', name)}"
        )
    return side
