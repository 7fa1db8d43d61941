"""The table of positions among a file's titles, sections and other tables."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.formats.text import split_fields
from intgarch_bayes.files.grid import Grid, NoTableError, listing, quote
from intgarch_bayes.files.names import plain_words, ticker_key
from intgarch_bayes.files.numbers import is_number
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.spellings import CURRENCY

TOPIC = "Positions"
LAYOUT = "Name its columns, as in a first line 'asset,amount' or 'asset,shares'"
_ACCOUNTANTS = re.compile(rf"(.*\d)\s*-|{CURRENCY}?\s*\((.*)\)\s*{CURRENCY}?")
# A cell of more words is a sentence.
_LONGEST_HEADING = 8
_TITLES = words.FILLER | words.LONG | words.SHORT | words.CASH | words.BOND | words.TOTAL
_BESIDE_A_SIDE = words.FILLER | words.FUTURE


@dataclass(frozen=True, eq=False)
class Row:
    """A row with a number or a ticker, and the titles above it, from the outermost on."""

    line: int
    cells: list[str]
    titles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """A header, which is blank if the file has none, and the rows below it."""

    line: int
    header: list[str]
    rows: list[Row] = field(default_factory=list)

    @property
    def lines(self) -> str:
        """The lines that it spans, as ``--leave-out`` takes them."""
        return f"{self.line}-{self.rows[-1].line}"


class Assets:
    """The assets that have prices."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self._by_key: dict[str, list[str]] = {}
        for name in names:
            self._by_key.setdefault(ticker_key(name), []).append(name)

    def find(self, cell: str) -> str | None:
        """The asset that a cell means, in any letter case and without a vendor's suffix."""
        hits = self._by_key.get(ticker_key(cell), []) if cell else []
        if cell in hits:
            return cell
        if len(hits) > 1:
            raise DataError(f"{quote(cell)} could be any of {listing(hits)}")
        return hits[0] if hits else None

    def are_in(self, row: Row) -> bool:
        """Whether any cell of a row names an asset."""
        return any(cell and ticker_key(cell) in self._by_key for cell in row.cells)


@lru_cache(maxsize=2**16)
def signed_text(cell: str) -> str:
    """A number with its sign in front, where accountants write 300- or $(300), and GBX for p."""
    cell = re.sub(r"(?<=\d) ?p$", " GBX", cell)
    found = _ACCOUNTANTS.fullmatch(cell)
    return f"-{found[1] or found[2]}" if found else cell


@lru_cache(maxsize=2**16)
def is_size(cell: str) -> bool:
    """Whether a cell is a number, perhaps with a currency or an accountant's sign."""
    return is_number(signed_text(cell.strip(" '\"=\xa0")))


def sized_lines(lines: list[str], separator: str) -> float:
    """Score a separator by the lines that hold a number, and those of the commonest width."""
    rows = [split_fields(line, separator) for line in lines]
    rows = [row for row in rows if len(row) > 1]
    sized = sum(any(map(is_size, row)) for row in rows)
    even = max(Counter(map(len, rows)).values(), default=0)
    return (sized + even) / (3 if separator == " " else 1)  # spaces split titles too


@lru_cache(maxsize=4096)
def heading_role(heading: str) -> str | None:
    """The key of ``words.HEADINGS`` that a heading names."""
    if len(plain_words(heading).split()) > _LONGEST_HEADING:
        return None
    role = next((x for x, known in words.HEADINGS.items() if known.occur_in(heading)), None)
    if "%" in heading and role != "remark":
        return "weight"
    return "shares" if role == "counted" else role


@lru_cache(maxsize=4096)
def side_of(text: str) -> int:
    """1 for a text such as "Long stock", -1 for "Sold short", and 0 for any that says more."""
    if words.SHORT.make_up(text, _BESIDE_A_SIDE):
        return -1
    return 1 if words.LONG.make_up(text, _BESIDE_A_SIDE) else 0


def split_tables(grid: Grid, assets: Assets) -> list[Table]:
    """The tables of a sheet that have rows. A header that is only repeated begins no new one."""
    rows = [Row(int(line), cells) for line, cells in zip(grid.lines, grid.rows(), strict=True)]
    rows = [row for row in rows if not row.cells[0].startswith("# ")]
    if grid.names is not None:
        rows.insert(0, Row(0, grid.names))
    if not any(map(_has_number, rows)):
        raise NoTableError(f"it holds no amounts such as 500000 or -1250.50. {LAYOUT}")
    rows = _stacked(rows, assets)
    first_header = _first_header(rows, assets)
    tables = [Table(rows[0].line, [""] * len(rows[0].cells))]
    titles: list[str] = []
    new_titles: list[str] = []
    for row in rows:
        if row.cells == tables[-1].header:
            continue
        if row is first_header or _is_header(row, assets):
            tables.append(Table(row.line, row.cells))
            titles = []
        elif _is_title(row, assets):
            new_titles.append(" ".join(filter(None, row.cells)))
        else:
            titles = _titles_in_force(titles, new_titles)
            new_titles = []
            tables[-1].rows.append(replace(row, titles=tuple(titles)))
    return [table for table in tables if table.rows]


def _has_number(row: Row) -> bool:
    return any(map(is_size, row.cells))


def _first_header(rows: list[Row], assets: Assets) -> Row | None:
    """The last row of words above the first position, if no row there has known headings."""
    header = None
    for row in rows:
        if _has_number(row) and assets.are_in(row):
            break
        if _is_header(row, assets):
            return row
        if not _has_number(row) and not assets.are_in(row) and sum(map(bool, row.cells)) > 1:
            header = row
    return header


def _is_header(row: Row, assets: Assets) -> bool:
    if _has_number(row) or not any(row.cells[1:]):
        return False
    roles = set(map(heading_role, row.cells)) - {None}
    # A heading such as "Open" may be a ticker too.
    if len(roles) < 4 and any(assets.find(x) and not heading_role(x) for x in row.cells):
        return False
    return bool(roles & {"amount", "shares"}) or len(roles) > 2


def _is_title(row: Row, assets: Assets) -> bool:
    """Whether a row is words alone, and none of them a position that lacks its amount."""
    if _has_number(row) or assets.are_in(row):
        return False
    filled = list(filter(None, row.cells))
    if len(filled) == 1:
        is_ticker = re.fullmatch(r"[A-Z]{1,5}([.^=/-][A-Z]{1,2})?", filled[0])
        return not is_ticker or _TITLES.make_up(filled[0]) or is_number(f"{filled[0]} 1")
    return not any(re.fullmatch(r"[A-Z][A-Z0-9.^=/-]*|\W*\d[\d.,]* ?\S{1,3}", x) for x in filled)


def _titles_in_force(titles: list[str], new: list[str]) -> list[str]:
    """So many new titles replace as many inner ones, and a new side replaces the old."""
    if not new:
        return titles
    outer = titles[: -len(new)]
    if any(map(side_of, new)):
        outer = [title for title in outer if not side_of(title)]
    return outer + new


def _stacked(rows: list[Row], assets: Assets) -> list[Row]:
    """Rewrite a table of dates by assets with a row for each cell. Others stay as they are."""
    start = next((i for i, row in enumerate(rows) if assets.are_in(row)), len(rows))
    if start + 1 >= len(rows):
        return rows
    header, *body = rows[start:]
    corner, *names = header.cells
    if is_day(corner) or is_size(corner) or assets.find(corner):
        return rows
    if not all(is_day(row.cells[0]) or row.cells[0].isdecimal() for row in body):
        return rows
    if not (is_day(body[0].cells[0]) or heading_role(corner) == "date"):
        return rows
    if {heading_role(name) for name in names if not assets.find(name)} & {"amount", "shares"}:
        return rows
    said = " ".join([corner, *(cell for row in rows[:start] for cell in row.cells)])
    unit = "shares" if words.HEADINGS["shares"].occur_in(said) else "amount"
    if unit == "amount" and not words.HEADINGS["amount"].occur_in(said):
        warn(
            "The table of dates by assets is taken as money. If it counts shares, write 'shares' "
            "in its first cell, and else 'amounts'.",
            topic=TOPIC,
        )
    stacked = [*rows[:start], Row(header.line, ["date", "asset", unit])]
    for row in body:
        for name, cell in zip(names, row.cells[1:], strict=True):
            if cell:
                stacked.append(Row(row.line, [row.cells[0], name, cell]))
    return stacked


def choose_table(tables: list[Table], assets: Assets) -> tuple[Table, dict[str, str]]:
    """The one table of positions, and why each other one is none, by its lines."""
    if not any(assets.are_in(row) for table in tables for row in table.rows):
        raise NoTableError(f"it names none of the assets, which are {listing(assets.names)}")
    possible = [table for table in tables if _may_hold_positions(table, assets)]
    held = [table for table in possible if not _lists_others(table, possible[0])] or possible
    if len(held) > 1:
        raise DataError(
            f"a second table begins on line {held[1].line}, with the columns "
            f"{listing(list(filter(None, held[1].header)), 5)}. Put all positions under one "
            f"header, or pass --leave-out line:{held[1].lines} or line:{held[0].lines}"
        )
    others = {}
    for table in tables:
        if table in possible and table is not held[0]:
            others[table.lines] = "another table, of trades or results"
            warn(
                f"Another table, on lines {table.lines}, is taken to hold no positions.",
                topic=TOPIC,
                moves_today=False,
            )
        elif table is not held[0] and any(table.header):
            others[table.lines] = "another table, without positions"
    return _netted(held[0]), others


def _may_hold_positions(table: Table, assets: Assets) -> bool:
    roles = set(map(heading_role, table.header))
    if "asset" in roles and roles & {"amount", "shares"}:
        return True
    return any(assets.are_in(row) and _has_number(row) for row in table.rows)


def _lists_others(table: Table, first: Table) -> bool:
    """Whether a table is of trades or results. Positions too may have a column of trade dates."""
    if any(map(words.NO_POSITIONS.occur_in, [table.header[0], *table.rows[0].titles[-1:]])):
        return True
    return table is not first and any(map(words.TRADE_HEADINGS.occur_in, table.header))


def _netted(table: Table) -> Table:
    """Join each pair of columns such as "Long value" and "Short value" into one with signs."""
    header = list(table.header)
    longs = {words.LONG.removed_from(x): i for i, x in enumerate(header) if side_of(x) > 0}
    shorts = {words.SHORT.removed_from(x): i for i, x in enumerate(header) if side_of(x) < 0}
    rows = [replace(row, cells=list(row.cells)) for row in table.rows] if shorts else table.rows
    for name in longs.keys() & shorts.keys():
        long = longs[name]
        short = shorts[name]
        if not any(is_size(row.cells[short]) or is_size(row.cells[long]) for row in rows):
            raise DataError("its long and short positions stand side by side; put them in one list")
        header[long] = f"{header[long]} less {header[short]}"
        header[short] = ""
        for row in rows:
            _net(row, long, short)
    return Table(table.line, header, rows)


def _net(row: Row, long: int, short: int) -> None:
    cells = row.cells
    if re.search("[1-9]", cells[short]):
        if not re.search("[1-9]", cells[long]):
            cells[long] = "-" + re.sub("[-\u2212]", "", signed_text(cells[short]))
        elif any(map(words.TOTAL.occur_in, cells)):
            cells[long] = ""
        else:
            raise DataError(f"line {row.line} is both long and short; give each a row of its own")
    cells[short] = ""
