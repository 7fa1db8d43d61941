"""What kind of instrument a row holds. Only shares and futures move as their price file does."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.grid import listing, quote, shell_word
from intgarch_bayes.files.names import plain_words
from intgarch_bayes.files.numbers import is_missing
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns, remedy
from intgarch_bayes.files.positions.tables import TOPIC, Row, is_size, side_of

_KINDS = {
    "option": words.OPTION,
    "future": words.FUTURE,
    "bond": words.BOND,
    "not held": words.NOT_HELD,
}
_BESIDE_A_KIND = words.FILLER | words.LONG | words.SHORT | words.FUTURE
_PLAIN_KINDS = words.SHARES | words.FUTURE | words.CASH | words.LOT | words.SUMMARY
_OPEN = re.compile(r"(?i)open (?!orders).*")
# As in ACME190621P00055000, "ACME 21JUN19 55 P", "ACME 06/21/19 P55" and "Put ACME $55".
_OPTION_NAME = re.compile(
    r".*\d{6} ?[CP]\d.*|.*\d.* (\d[\d.,]* ?[CP]|[CP]\d[\d.]*)( Equity| Index)?"
    r"|(?=.*\d)(?i:(?!.*(earnings|conference|margin) call).*\b(put|call)s?\b.*)"
)


def kind_of(row: Row, columns: Columns) -> tuple[str, str]:
    """What a row holds, and the words that show it: "shares", or one of ``_KINDS``."""
    found = {}
    for title in row.titles:
        found[_kind_in(title, "title")] = f"the title {quote(title)}"
    for column, cell in enumerate(row.cells):
        kind = _kind_in(cell, columns.roles[column])
        if column == columns.chosen["asset"] and not _OPTION_NAME.fullmatch(cell):
            continue  # PUT and FUT may be tickers
        if plain_words(columns.header[column]) == "delta" and columns.roles[column] is None:
            kind = "option" if 0 < abs(columns.number_at(row, column)) < 1 else None
        if kind:
            found.setdefault(kind, f"{quote(cell)} in the column {quote(columns.name(column))}")
    # A fund of bonds has a price file of its own, and no maturity.
    is_bond = found.pop("bond", None) and "future" not in found
    if "expiry" in found:
        found.setdefault("bond" if is_bond else "future", found["expiry"])
    return next(((kind, found[kind]) for kind in _KINDS if kind in found), ("shares", ""))


@lru_cache(maxsize=2**16)
def _kind_in(text: str, role: str | None) -> str | None:
    if role == "ignore" or is_missing(text) or re.fullmatch(r"0+([.,]0+)?", text):
        return None
    if role == "option_terms":
        return "option"
    if role == "expiry":
        return role
    if role == "sale":
        return "not held"
    if is_size(text) or role in ("account", "remark") or words.FUND.occur_in(text):
        return None
    if _OPTION_NAME.fullmatch(text) or (role in ("type", "instrument") and text == "P"):
        return "option"
    if role == "name" and re.search(r"(?i)\b(puts?|calls?|options?|warrants?)$", text):
        return "option"
    is_kind = role in ("type", "instrument")
    for kind, known in _KINDS.items():
        # "Open trades" are held, and a market too may be closed.
        if kind == "not held" and (not (is_kind or role == "title") or _OPEN.fullmatch(text)):
            continue
        if is_kind and known.occur_in(text):
            return kind
        if known.make_up(text, _BESIDE_A_KIND):
            return kind
    return None


def check_kinds(groups: Sequence[Sequence[Row]], columns: Columns) -> None:
    """Object to kinds that are not known to be shares. Each group is the rows of one asset."""
    for column in columns.having("type", "instrument", None):
        name = columns.name(column)
        doubtful = []
        for rows in groups:
            cells = list(dict.fromkeys(row.cells[column] for row in rows))
            odd = [cell for cell in cells if not _is_plain_kind(cell)]
            if odd and any(words.SHARES.make_up(cell) for cell in cells):
                raise DataError(
                    f"{quote(columns.cell(rows[0], 'asset'))} is held as {listing(cells)} by the "
                    f"column {quote(name)}; pass --leave-out {shell_word(odd[0])}, or "
                    f"{remedy('ignore', name)} if they all move as its price does"
                )
            # A price of its own is checked against the close, which shows another instrument.
            if columns.roles[column] and math.isnan(columns.number(rows[0], "price")):
                doubtful += [
                    cell
                    for cell in odd
                    if columns.roles[column] == "instrument" or words.BOND.occur_in(cell)
                ]
        if doubtful:
            warn(
                f"What the column {quote(name)} calls {listing(list(dict.fromkeys(doubtful)))} is "
                "taken to be the asset of its price file. If it is not, pass --leave-out.",
                topic=TOPIC,
            )


def _is_plain_kind(cell: str) -> bool:
    if words.BOND.occur_in(cell):
        return words.FUND.occur_in(cell)
    return is_missing(cell) or bool(side_of(cell)) or _PLAIN_KINDS.occur_in(cell)
