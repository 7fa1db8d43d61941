"""Files that list positions: an asset on each row, with an amount of money or a count of shares."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.formats.lists import read_sole_table
from intgarch_bayes.files.formats.sources import errors_naming
from intgarch_bayes.files.formats.splitting import split_fields
from intgarch_bayes.files.grid import Grid, NoPricesError, listing, quote
from intgarch_bayes.files.names import has_word, read_name, words_of
from intgarch_bayes.files.numbers import is_number, likely_mark, parse_numbers
from intgarch_bayes.files.spellings import CURRENCY

# Words above sizes, the surest first. The last ones count shares.
_SIZES = (
    "market mkt mv marketvalue marktwert kurswert",
    "amount amounts value val exposure notional betrag wert montant valeur importe valor 市值 金额",
    "quantity qty shares units anzahl stück menge quantité cantidad 数量",
)
_NO_SIZE = "cost book gain loss pnl price change date cap per weight percent pct limit previous"
_SIGNS = dict.fromkeys(["long", "l", "buy", "b"], 1) | dict.fromkeys(["short", "s", "sell"], -1)
# A row that sums others up has one of these words, and else only those or an asset's name.
_TOTAL = "total totals subtotal sum summe gesamt gesamtsumme net gross 合计 合計"
_BESIDE_TOTAL = "grand sub account portfolio book long short exposure market value positions"
_CASH = rf"(?i:(.* )?cash( .*)?)|{CURRENCY}"
_UNCLEAR = r"\D*[1-9]\d{0,2}([.,])\d{3}\D*"
_LAYOUT = "Name its columns, as in a first line 'asset,amount' or 'asset,shares'"


class Positions(NamedTuple):
    """Each asset's amount of money or, if ``in_shares``, its count of shares."""

    sizes: dict[str, float]
    in_shares: bool


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_positions(path: str | os.PathLike[str], assets: Sequence[str]) -> Positions:
    """Read a file of positions in some of these assets. Totals and cash are left out."""
    file, read = Path(path).expanduser(), partial(_positions, names=_Names(assets))
    with errors_naming(file):
        return read_sole_table(file, read, _sized_lines, "be positions")


class _Names:
    """Finds the asset that a cell means, in any letter case and without a vendor's suffix."""

    def __init__(self, assets: Sequence[str]) -> None:
        self.assets = list(assets)
        self._by_key: dict[str, list[str]] = {}
        for asset in assets:
            self._by_key.setdefault(self._key(asset), []).append(asset)

    @staticmethod
    def _key(name: str) -> str:
        return re.sub(r"( us)?( equity| d| csv)?$", "", " ".join(words_of(name)), count=1)

    def find(self, cell: str) -> str | None:
        hits = self._by_key.get(self._key(cell), []) if cell else []
        if len(hits) > 1 and cell not in hits:
            raise DataError(f"{quote(cell)} could be any of {listing(hits)}")
        return cell if cell in hits else next(iter(hits), None)


def _bare(cell: str) -> str:
    """Move the signs of accountants, as in 300- and $(300), to where a number has them."""
    return re.sub(r"^(.*\d)\s*-$|^[^(\d]*\((.*)\)\D*$", lambda x: f"-{x[1] or x[2]}", cell)


def _is_size(cell: str) -> bool:
    return is_number(_bare(cell.strip(" '\"=\xa0")))


def _sized_lines(lines: list[str], separator: str) -> float:
    """Count the lines of the commonest width that hold a number. Spaces split titles too."""
    rows = [row for line in lines if len(row := split_fields(line, separator)) > 1]
    sized = sum(any(map(_is_size, row)) for row in rows)
    even = max(Counter(map(len, rows)).values(), default=0)
    return (sized + even) / (3 if separator == " " else 1)


def _positions(grid: Grid, names: _Names) -> Positions:
    cells = zip(*(column.to_pylist() for column in grid.columns), strict=True)
    rows = [_Row(int(line), list(row)) for line, row in zip(grid.lines, cells, strict=True)]
    rows = [row for row in rows if not re.match(r"#( |$)", row.cells[0]) or not row.cells[0][1:]]
    header, rows = (grid.names, rows) if grid.names is not None else _split_header(rows, names)
    counts = [sum(bool(names.find(row.cells[i])) for row in rows) for i in range(len(header))]
    if not max(counts):
        raise NoPricesError(f"it names none of the assets, which are {listing(names.assets)}")
    label = max(range(len(header)), key=lambda i: (counts[i], _names_assets(header[i])))
    size, in_shares = _size_column(header, [x for x in rows if names.find(x.cells[label])], label)
    rows = _held(rows, label, size, names)
    if any(header) and (wide := [x for x in rows if _overflows(x.cells, header, size)]):
        raise DataError(
            f"line {wide[0].line} has more cells than the header; put a number that holds "
            "commas in quotes"
        )
    _check_currency(header, rows, size)
    values = _signed(_numbers(rows, size, grid.decimal), header, rows, label)
    sizes: dict[str, float] = {}
    held = [str(names.find(row.cells[label])) for row in rows]
    for asset, value in zip(held, values.tolist(), strict=True):
        sizes[asset] = sizes.get(asset, 0.0) + value
    if repeated := [asset for asset, count in Counter(held).items() if count > 1]:
        warn(f"The positions name {listing(repeated)} on several rows, which were added up.")
    return Positions(sizes, in_shares)


def _names_assets(heading: str) -> bool:
    return read_name(heading).role == "ticker" or has_word(heading, "asset")


def _split_header(rows: list[_Row], names: _Names) -> tuple[list[str], list[_Row]]:
    """Return the columns' names, which may be empty, and the rows below them."""
    sized = [i for i, row in enumerate(rows) if any(map(_is_size, row.cells))]
    first = next((i for i in sized if any(map(names.find, rows[i].cells))), len(rows))
    if not sized:
        raise NoPricesError(f"it holds no amounts such as 500000 or -1250.50. {_LAYOUT}")
    above = [
        i
        for i, (_, cells) in enumerate(rows[:first])
        if i not in sized and sum(map(bool, cells)) > 1 and not any(map(names.find, cells))
    ]
    named = [i for i in above if any(has_word(x, " ".join(_SIZES)) for x in rows[i].cells)]
    if not above:
        return [""] * len(rows[0].cells), rows
    header = rows[at := (named or above)[-1]].cells
    return header, [row for row in rows[at + 1 :] if row.cells != header]


def _size_column(header: list[str], rows: list[_Row], label: int) -> tuple[int, bool]:
    """Return the column of sizes, and whether it counts shares."""
    others = [i for i in range(len(header)) if i != label]
    numeric = [i for i in others if any(_is_size(row.cells[i]) for row in rows)]
    possible = [i for i in numeric if "%" not in header[i] and not has_word(header[i], _NO_SIZE)]
    for words in _SIZES:
        if len(found := [i for i in possible if has_word(header[i], words)]) == 1:
            return found[0], words is _SIZES[-1]
        if found:
            shown = listing([header[i] for i in found])
            raise DataError(f"the columns {shown} could all be the positions; keep one of them")
    if any(has_word(x, "weight weights percent") or "%" in x for x in header) and not possible:
        raise DataError("it holds weights, not amounts of money; give those with --weights")
    if len(numeric) != 1 or not possible:
        raise DataError(f"cannot tell which column holds the positions. {_LAYOUT}")
    if (heading := header[numeric[0]]) and not re.fullmatch(CURRENCY, heading.upper()):
        warn(f"The column {quote(heading)} is taken as money. If it counts shares, name it so.")
    return numeric[0], False


def _held(rows: list[_Row], label: int, size: int, names: _Names) -> list[_Row]:
    """Return the rows of positions. No row is passed over that could be one."""
    held, unknown = [], []
    for row in rows:
        name, amount, filled = row.cells[label], row.cells[size], list(filter(None, row.cells))
        if names.find(name):
            held.append(row)
        elif _is_size(amount) and re.fullmatch(_CASH, name or filled[0]):
            warn(f"{quote(name or filled[0])} on line {row.line} is taken as cash, without risk.")
        elif _is_total(name or filled[0], names) or (
            row is rows[-1] and not name and all(map(_is_size, filled))
        ):
            continue
        elif _is_size(amount.rstrip("%bkmnBKMN ")) or re.fullmatch(r"[A-Z0-9.^=/-]+", name):
            unknown.append(name or f"line {row.line}")
    if unknown:
        raise DataError(
            f"there are no prices for {listing(unknown)}. Name each price file after its asset; "
            f"the files are of {listing(names.assets)}"
        )
    return held


def _is_total(label: str, names: _Names) -> bool:
    rest = " ".join(x for x in words_of(label) if x not in f"{_TOTAL} {_BESIDE_TOTAL}".split())
    return has_word(label, _TOTAL) and (not rest or bool(names.find(rest)))


def _overflows(cells: list[str], header: list[str], size: int) -> bool:
    """Whether a row looks as if the commas of its number had split it."""
    after = cells[size + 1] if size + 1 < len(cells) else ""
    return not header[-1] and bool(cells[-1]) and bool(re.fullmatch(r"\d{2,3}(\.\d*)?\)?", after))


def _numbers(rows: list[_Row], column: int, implied: str | None) -> np.ndarray:
    texts = [_bare(row.cells[column]) for row in rows]
    mark = likely_mark([pa.array(texts)])
    if mark is None and (
        unclear := next(filter(None, map(re.compile(_UNCLEAR).fullmatch, texts)), None)
    ):
        # Money has no third decimal, so its mark separates thousands, unless the format says no.
        mark = implied or ",."[unclear[1] == ","]
        if unclear[1] == ".":
            value = parse_numbers(pa.array([unclear[0]]), mark)[0]
            warn(f"The position {quote(unclear[0])} was read as {value:.10g}.")
    values = parse_numbers(pa.array(texts), mark or ".")
    for row, value in zip(rows, values, strict=True):
        if not np.isfinite(value):
            raise DataError(
                f"line {row.line}: cannot read {quote(row.cells[column])} as a position; write it "
                "in full, as the other rows are, such as -300000"
            )
    return values


def _signed(values: np.ndarray, header: list[str], rows: list[_Row], label: int) -> np.ndarray:
    """Make short positions negative, where a column of sides or of quantities says so."""
    for i, heading in enumerate(header):
        cells = [row.cells[i].lower() for row in rows]
        sided = has_word(heading, "side direction") or {"long", "short"} & set(cells)
        if i != label and (sided or (set(cells) <= set(_SIGNS) and has_word(heading, "s ls"))):
            signs = np.array([_SIGNS.get(cell, 0) for cell in cells])
            for row, sign, value in zip(rows, signs, values, strict=True):
                if not sign or value < 0 < sign:
                    raise DataError(
                        f"line {row.line}: the side must be long or short, and a long position "
                        f"positive, but they are {quote(row.cells[i])} and {value:.10g}"
                    )
            return signs * np.abs(values)
    for i, heading in enumerate(header):
        if has_word(heading, _SIZES[-1]):
            short = [bool(re.match("[-\u2212]", _bare(row.cells[i]))) for row in rows]
            return np.where(short, -np.abs(values), values)
    return values


def _check_currency(header: list[str], rows: list[_Row], size: int) -> None:
    """Refuse amounts in several currencies, unless their heading says that they were converted."""
    found = {x for row in rows for x in re.findall(CURRENCY, row.cells[size])}
    converted = re.search(CURRENCY, header[size]) or has_word(header[size], "base")
    for i, heading in enumerate(header):
        if i != size and has_word(heading, "currency ccy curr währung devise moneda"):
            named = {row.cells[i].upper() for row in rows} - {""}
            if converted and len(named) > 1:
                warn("The assets are in several currencies. Exchange rates are taken as fixed.")
            elif len(named) > 1:
                found = named
    if len(found) > 1:
        raise DataError(
            f"the positions are in several currencies ({listing(sorted(found))}); give all "
            "amounts, and all prices, in one"
        )
