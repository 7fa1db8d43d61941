"""What each column of a table of positions holds, by its heading and by its values."""

import math
import re
from collections.abc import Sequence

import pyarrow as pa

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.grid import Grid, NoTableError, listing, quote, shell_word
from intgarch_bayes.files.names import Words, fold
from intgarch_bayes.files.numbers import likely_mark, parse_numbers
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.currencies import currency_in, is_currency
from intgarch_bayes.files.positions.tables import (
    LAYOUT,
    TOPIC,
    Assets,
    Row,
    Table,
    heading_role,
    is_size,
    signed_text,
)

# What the user may say of a column.
ROLES = ("asset", "amount", "shares", "side", "price", "multiplier", "currency", "date", "ignore")
# 12,345 may be about twelve, or twelve thousand.
_UNCLEAR = re.compile(r"\D*[1-9]\d{0,2}([.,])\d{3}\D*")
_CURRENCY_WORDS = words.BASE | words.HEADINGS["currency"] | Words("in en")


class Columns:
    """The columns of a table, and the cells and numbers in them.

    Attributes
    ----------
    chosen : dict
        The position of the one column that is read for each of ``ROLES``, where there is one.
    roles : list
        What each column's heading, or the user, says that it holds.
    size : str
        The role of the column that gives the positions: "amount" or "shares".
    """

    def __init__(
        self, table: Table, grid: Grid, assets: Assets, given: Sequence[tuple[str, str]]
    ) -> None:
        self.header = table.header
        self.roles = list(map(heading_role, table.header))
        self.chosen: dict[str, int] = {}
        self._rows = table.rows
        self._grid = grid
        self._numbers: dict[int, dict[str, float]] = {}
        for role, name in given:
            column = self._named(name)
            self.roles[column] = role
            self.chosen[role] = column
        self.given = set(self.chosen)
        self.chosen.pop("ignore", None)
        if "asset" not in self.chosen:
            self.chosen["asset"] = self._asset_column(assets)
        self.roles[self.chosen["asset"]] = "asset"
        self._held = [row for row in table.rows if assets.find(self.cell(row, "asset"))]
        self.size = self._choose_size()
        self._choose_further()
        # Beside a price alone, "amount" is often the number of shares or coins.
        is_bare = self.heading("amount").lower() == "amount" and "amount" not in self.given
        if is_bare and "price" in self.chosen and "shares" not in self.chosen:
            _warn_of_money(self.heading("amount"))

    def cell(self, row: Row, role: str) -> str:
        """A row's cell in the column of this role, or "" if there is none."""
        return row.cells[self.chosen[role]] if role in self.chosen else ""

    def heading(self, role: str) -> str:
        """The heading of the column of this role, or "" if there is none."""
        return self.header[self.chosen[role]] if role in self.chosen else ""

    def name(self, column: int) -> str:
        """A column as ``--position-columns`` takes it: by its heading, or else its position."""
        heading = self.header[column]
        return heading if heading and self.header.count(heading) == 1 else str(column)

    def having(self, *roles: str | None) -> list[int]:
        """The columns that have one of these roles."""
        return [i for i, role in enumerate(self.roles) if role in roles]

    def number(self, row: Row, role: str) -> float:
        """A row's number in the column of this role, or NaN."""
        return self.number_at(row, self.chosen[role]) if role in self.chosen else math.nan

    def number_at(self, row: Row, column: int) -> float:
        """A row's number in this column, or NaN."""
        if column not in self._numbers:
            cells = list({row.cells[column] for row in self._rows})
            texts = pa.array(map(signed_text, cells), pa.string())
            numbers = parse_numbers(texts, self._decimal_mark(column))
            self._numbers[column] = dict(zip(cells, numbers.tolist(), strict=True))
        return self._numbers[column][row.cells[column]]

    def _named(self, name: str) -> int:
        hits = [i for i, heading in enumerate(self.header) if fold(heading) == fold(name)]
        if not hits and name.isdecimal() and int(name) < len(self.header):
            return int(name)
        if len(hits) != 1:
            raise DataError(
                f"--position-columns needs one column {quote(name)}, or a position from 0, and "
                f"the columns are {listing(self.header, 15)}"
            )
        return hits[0]

    def _asset_column(self, assets: Assets) -> int:
        """The column that names the most assets. An option's underlying is not what is held."""
        barred = [*self.having("ignore"), *self.chosen.values()]
        if self.having("asset"):
            barred += self.having("underlying")
        counts = {
            i: sum(bool(assets.find(row.cells[i])) for row in self._rows)
            for i in range(len(self.header))
            if i not in barred
        }
        if not any(counts.values()):
            raise NoTableError(f"it names none of the assets, which are {listing(assets.names)}")
        return max(counts, key=lambda i: (counts[i], self.roles[i] == "asset"))

    def numeric(self, *roles: str | None) -> list[int]:
        """The columns of these roles that hold a number for some asset."""
        return [i for i in self.having(*roles) if any(is_size(x.cells[i]) for x in self._held)]

    def _choose_size(self) -> str:
        """Find the column of sizes, and return its role. Money comes before shares."""
        for role in ("amount", "shares"):
            if role in self.chosen:
                return role
        for role in ("amount", "shares"):
            found = self.numeric(role)
            if role == "amount":
                found = self._best_amounts(found)
            if len(found) > 1:
                raise DataError(
                    f"the columns {listing([self.header[i] for i in found])} could all be the "
                    f"positions; choose one with {remedy(role, self.name(found[0]))}"
                )
            if found:
                self.chosen[role] = found[0]
                return role
        self.chosen["amount"] = self._sole_numbers()
        return "amount"

    def _best_amounts(self, columns: list[int]) -> list[int]:
        """A market value comes before any other, and one in the book's currency before a local."""
        columns = [i for i in columns if words.MARKET_VALUE.occur_in(self.header[i])] or columns
        columns = [i for i in columns if not words.LOCAL.occur_in(self.header[i])] or columns
        converted = [
            i for i in columns if currency_in(self.header[i]) or words.BASE.occur_in(self.header[i])
        ]
        if converted and len({_stem(self.header[i]) for i in columns}) == 1:
            return converted
        return columns

    def _sole_numbers(self) -> int:
        """The only column of numbers, which is taken as money."""
        possible = self.numeric(None, "position", "currency", "asset", "account", "side")
        possible = [i for i in possible if i not in self.chosen.values()]
        if self.having("weight") and not possible:
            raise DataError("it holds weights, not amounts of money; give those with --weights")
        others = self.numeric("price", "remark", "weight", "multiplier", "purchase")
        if len(possible) != 1 or others:
            raise DataError(
                f"cannot tell which column holds the positions. {LAYOUT}, or pass "
                "--position-columns amount=NAME or shares=NAME"
            )
        heading = self.header[possible[0]]
        if heading and not is_currency(heading.upper()):
            _warn_of_money(heading)
        return possible[0]

    def _choose_further(self) -> None:
        """Find the columns that complete or check the sizes. Of several, the plainest is taken."""
        found = {role: self.numeric(role) for role in ("shares", "price")}
        found["price"] = [
            i for i in found["price"] if words.CURRENT.occur_in(self.header[i])
        ] or found["price"]
        found["multiplier"] = self.having("multiplier")
        if any(words.CONTRACTS.occur_in(self.header[i]) for i in self.having("shares")):
            found["multiplier"] = found["multiplier"] or self.having("lot_size")
        found["currency"] = [i for i in range(len(self.header)) if self._holds_currencies(i)]
        for role, columns in found.items():
            if role not in self.chosen and columns:
                self.chosen[role] = min(columns, key=lambda i: len(self.header[i].split()))

    def _holds_currencies(self, column: int) -> bool:
        cells = {row.cells[column] for row in self._held} - {""}
        if not cells or self.roles[column] == "ignore" or column in self.chosen.values():
            return False
        if words.BASE.occur_in(self.header[column]):
            return False
        if words.HEADINGS["currency"].occur_in(self.header[column]):
            return not any(map(is_size, cells))
        return all(map(is_currency, cells))

    def _decimal_mark(self, column: int) -> str:
        """The mark that a column's own numbers show, or else the other columns', or the format."""
        for columns in ([column], self.numeric("amount", "shares", "price", "remark", "weight")):
            texts = [[signed_text(row.cells[i]) for row in self._held] for i in columns]
            mark = likely_mark(pa.array(cells, pa.string()) for cells in texts)
            if mark:
                return mark
        for row in self._held:
            unclear = _UNCLEAR.fullmatch(row.cells[column])
            if unclear:
                return self._likelier_mark(row, column, unclear[1])
        return "."

    def _likelier_mark(self, row: Row, column: int, seen: str) -> str:
        """Money has no third decimal, so its mark separates thousands. Shares may have one."""
        separator = self._grid.separator
        mark = self._grid.decimal or ("." if seen == "," else ",")
        if column != self.chosen[self.size] or (seen == "," and separator == ","):
            return mark
        text = row.cells[column]
        # Semicolons go with decimal commas, and other separators mostly with points.
        usual_mark = "," if separator == ";" else "."
        if self.size == "shares" and mark != usual_mark:
            raise DataError(
                f"line {row.line}: the mark in {quote(text)} shares may be a decimal or a "
                f"thousands mark; write {text.replace(seen, '')} or {text}0"
            )
        if self.size == "shares" or seen == "." or separator == ";":
            value = parse_numbers(pa.array([signed_text(text)]), mark)[0]
            warn(f"The position {quote(text)} was read as {value:.10g}.", topic=TOPIC)
        return mark


def _warn_of_money(heading: str) -> None:
    warn(
        f"The column {quote(heading)} is taken as money. If it counts shares, name it so, or pass "
        f"{remedy('shares', heading)}.",
        topic=TOPIC,
    )


def _stem(heading: str) -> str:
    """A heading without the words for its currency."""
    rest = _CURRENCY_WORDS.removed_from(heading).split()
    return " ".join(word for word in rest if not is_currency(word.upper()))


def remedy(role: str, name: str) -> str:
    """The flag that gives a column a role, for a message."""
    return f"--position-columns {shell_word(f'{role}={name}')}"
