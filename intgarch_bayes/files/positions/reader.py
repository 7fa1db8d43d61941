"""``read_positions``: from a file to its positions, and a record of how they were read."""

import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.formats.sources import errors_naming, read_sole_table
from intgarch_bayes.files.grid import Grid, listing, quote
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns, remedy
from intgarch_bayes.files.positions.currencies import currency_code, is_currency
from intgarch_bayes.files.positions.history import all_dates, read_dates
from intgarch_bayes.files.positions.instruments import check_kinds, kind_of
from intgarch_bayes.files.positions.rows import (
    Totals,
    asked_out,
    is_cash,
    is_close,
    label_of,
    lines_in,
    lots_among,
    no_prices,
)
from intgarch_bayes.files.positions.signs import read_signs
from intgarch_bayes.files.positions.sizes import (
    Position,
    check_products,
    check_units,
    currencies_of,
    read_position,
)
from intgarch_bayes.files.positions.tables import (
    TOPIC,
    Assets,
    Row,
    Table,
    choose_table,
    sized_lines,
    split_tables,
)

_ASKED = "asked for by --leave-out"
_CASH = "cash"
_NOT_HELD = "not held, by"
_REFUSED = {
    "option": "an option or another derivative, whose risk is not that of shares",
    "bond": "a bond, whose risk is not that of shares",
    "not held": "a trade, an order or a closed position",
}


class LeftOut(NamedTuple):
    """A row, a table or a sheet that gave no position, and why."""

    place: str
    name: str
    reason: str


@dataclass(frozen=True)
class Positions:
    """The positions of a file, and how they were read."""

    file: str
    rows: list[Position]
    # Ascending. Several are a history, in which a date may have no rows.
    dates: list[pd.Timestamp]
    # The column that was read for each role, and a phrase for what gave the signs.
    columns: dict[str, str]
    signs: str
    left_out: list[LeftOut]
    # The currencies of the rows of cash, where the file names them.
    cash_currencies: set[str]
    # How many rows have a value that equals their quantity times their price.
    checked_values: int


def read_positions(
    path: str | os.PathLike[str],
    assets: Sequence[str],
    columns: Sequence[tuple[str, str]] = (),
    leave_out: Sequence[str] = (),
) -> Positions:
    """Read a file of positions in some of these assets.

    ``columns`` holds pairs of a role and a heading. ``leave_out`` holds assets, texts of cells,
    and lines such as "line:12-40".
    """
    file = Path(path).expanduser()
    read = partial(_read, assets=Assets(assets), given=columns, leave_out=leave_out)
    with errors_naming(file):
        found, sheets = read_sole_table(file, read, sized_lines, "be positions")
    unread = [LeftOut("sheet", name, "none of the assets is named there") for name in sheets]
    return replace(found, file=file.name, left_out=found.left_out + unread)


def _read(
    grid: Grid, assets: Assets, given: Sequence[tuple[str, str]], leave_out: Sequence[str]
) -> Positions:
    table, left_out = _find_table(grid, assets, leave_out)
    columns = Columns(table, grid, assets, given)
    reasons = dict.fromkeys(asked_out(table.rows, columns, assets, leave_out), _ASKED)
    held, futures = _held_rows(table, columns, assets, reasons)
    if not held:
        raise DataError(f"every row is left out: {'; '.join(dict.fromkeys(reasons.values()))}")
    dates = read_dates(held, columns)
    groups: dict[tuple[str, pd.Timestamp | None], list[Row]] = {}
    for row, asset in held.items():
        groups.setdefault((asset, dates.get(row)), []).append(row)
    for rows in groups.values():
        reasons |= lots_among(rows, columns)
    held = {row: asset for row, asset in held.items() if row not in reasons}
    check_kinds(list(groups.values()), columns)
    check_units(list(held), columns)
    signs, sign_source = read_signs(list(held), columns)
    _explain_other_rows(table, columns, assets, signs, reasons)

    positions = [
        read_position(row, columns, asset, signs[row], dates.get(row), futures.get(row, ""))
        for row, asset in held.items()
    ]
    checked = check_products(positions, columns, {row.line for row in futures})
    repeated = [key[0] for key, rows in groups.items() if sum(x in held for x in rows) > 1]
    if repeated:
        names = listing(list(dict.fromkeys(repeated)))
        warn(f"The positions name {names} on several rows, which were added up.", topic=TOPIC)
    others = [row for row in table.rows if row in reasons]
    for reason in dict.fromkeys(reasons[x] for x in others if reasons[x].startswith(_NOT_HELD)):
        warn(f"Some rows are left out as {reason}.", topic=TOPIC)
    left_out += [LeftOut(f"line {x.line}", label_of(x, columns), reasons[x]) for x in others]
    cash = {_cash_currency(row, columns) for row in others if reasons[row] == _CASH}
    chosen = {role: columns.name(column) for role, column in columns.chosen.items()}
    days = sorted({*dates.values(), *all_dates(table.rows, columns)})
    return Positions("", positions, days, chosen, sign_source, left_out, cash - {""}, checked)


def _find_table(
    grid: Grid, assets: Assets, leave_out: Sequence[str]
) -> tuple[Table, list[LeftOut]]:
    """The table of positions, and the other tables."""
    spans = lines_in(leave_out)
    tables = []
    reasons = {}
    for table in split_tables(grid, assets):
        if all(any(row.line in span for span in spans) for row in table.rows):
            reasons[table.lines] = _ASKED
        else:
            tables.append(table)
    table, others = choose_table(tables, assets)
    return table, [LeftOut(f"lines {lines}", "", why) for lines, why in (reasons | others).items()]


def _held_rows(
    table: Table, columns: Columns, assets: Assets, reasons: dict[Row, str]
) -> tuple[dict[Row, str], dict[Row, str]]:
    """The asset of each row that names one, and the words that show which rows are futures.

    Rows of cash and of trades are added to ``reasons``.
    """
    held: dict[Row, str] = {}
    futures = {}
    in_capitals = any(columns.cell(row, "asset").isupper() for row in table.rows)
    cash_labels: set[str] = set()
    for row in table.rows:
        if row in reasons:
            continue
        label = label_of(row, columns)
        asset = assets.find(columns.cell(row, "asset"))
        if in_capitals and label.lower() in words.TOTAL_TICKERS and not label.isupper():
            continue  # Among tickers in capitals, "Net" is a total though NET has prices.
        if not asset and is_cash(row, columns):
            if cash_labels and words.TOTAL.occur_in(label):
                continue
            message = f"{quote(label)} on line {row.line} is taken as cash, without risk."
            if label not in cash_labels:
                warn(message, topic=TOPIC, moves_today=False)
            cash_labels.add(label)
            reasons[row] = _CASH
            continue
        kind, evidence = kind_of(row, columns)
        if kind == "not held" and any(map(words.NOT_HELD.occur_in, row.titles)):
            reasons[row] = f"{_NOT_HELD} {evidence}"
        elif kind in _REFUSED and (asset or _is_named(row, columns)):
            raise DataError(
                f"line {row.line} ({label}) is {_REFUSED[kind]}, by {evidence}. To go on without "
                f"it, pass --leave-out line:{row.line}, or --leave-out with a word that such rows "
                "have in a cell. If that column means something else, pass --position-columns "
                "ignore=NAME"
            )
        elif asset:
            _check_size(row, columns)
            held[row] = asset
            if kind == "future":
                futures[row] = evidence
    return held, futures


def _is_named(row: Row, columns: Columns) -> bool:
    """Whether a row has the name of an instrument, as the total of a section has not."""
    name = columns.cell(row, "asset")
    return bool(name) and not words.TOTAL.occur_in(name)


def _check_size(row: Row, columns: Columns) -> None:
    column = columns.chosen[columns.size]
    header = columns.header
    after = "".join(row.cells[column + 1 : column + 2])
    overflows = any(header) and not header[-1] and row.cells[-1]
    if overflows and re.fullmatch(r"\d{2,3}(\.\d*)?\)?", after):
        raise DataError(
            f"line {row.line} has more cells than the header; put a number that holds commas in "
            "quotes"
        )
    if not math.isfinite(columns.number_at(row, column)):
        shares = columns.chosen.get("shares", column)
        other = "" if shares == column else f", or pass {remedy('shares', columns.name(shares))}"
        raise DataError(
            f"line {row.line}: cannot read {quote(row.cells[column])} as a position; write it in "
            f"full, as the other rows are, such as -300000{other}"
        )


def _explain_other_rows(
    table: Table, columns: Columns, assets: Assets, signs: dict[Row, int], reasons: dict[Row, str]
) -> None:
    """Add a reason for each row that is neither held nor left out yet, or refuse the file."""
    others = [row for row in table.rows if row not in signs and row not in reasons]
    if not others:
        return
    sizes = {row: sign * abs(columns.number(row, columns.size)) for row, sign in signs.items()}
    reasons |= _unnamed_lots(table.rows, columns, set(signs))
    included = {row for row, reason in reasons.items() if reason in (_CASH, _ASKED)}
    totals = Totals(table.rows, columns, sizes, included)
    unknown = []
    for row in others:
        reason = reasons.get(row) or _empty(row, columns) or totals.reason(row, assets)
        if reason:
            reasons[row] = reason
        else:
            unknown.append(row)
    if unknown:
        raise no_prices(unknown, columns, assets)


def _unnamed_lots(rows: Sequence[Row], columns: Columns, held: set[Row]) -> dict[Row, str]:
    """The rows without a name that follow a position and add up to it."""
    lots: dict[Row, str] = {}
    position = None
    below: list[Row] = []
    for row in rows:
        if columns.cell(row, "asset") or words.TOTAL.occur_in(label_of(row, columns)):
            position = row if row in held else None
            below = []
        elif position:
            below.append(row)
            parts = [columns.number(lot, columns.size) for lot in below]
            if is_close(columns.number(position, columns.size), parts):
                lots |= dict.fromkeys(below, f"a lot of the position on line {position.line}")
                position = None
    return lots


def _empty(row: Row, columns: Columns) -> str | None:
    """The reason to leave out a row that holds nothing, if it does."""
    sizes = [columns.cell(row, "amount"), columns.cell(row, "shares")]
    if any(re.search("[1-9]", size) for size in sizes):
        return None
    if "0" in "".join(sizes):
        return "a position of 0"
    is_ticker = re.fullmatch(r"[A-Z0-9.^=/-]+", columns.cell(row, "asset"))
    return None if is_ticker else "no amount"


def _cash_currency(row: Row, columns: Columns) -> str:
    label = label_of(row, columns)
    return (currency_code(label) if is_currency(label) else currencies_of(row, columns)[0]) or ""
