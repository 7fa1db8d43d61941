"""What could change the meaning of a row: its side, its kind of instrument and its date."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.dates.stamps import parse_dates
from intgarch_bayes.files.grid import listing, quote, shell_word
from intgarch_bayes.files.names import plain_words
from intgarch_bayes.files.numbers import is_missing, truth_of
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
# As in ACME190621P00055000, "ACME 21JUN19 55 P", "ACME 06/21/19 P55" and "Put ACME $55".
_OPTION_NAME = re.compile(
    r".*\d{6} ?[CP]\d.*|.*\d.* (\d[\d.,]* ?[CP]|[CP]\d[\d.]*)( Equity| Index)?"
    r"|(?=.*\d)(?i:.*\b(put|call)s?\b.*)"
)
_DAY_IN_A_TITLE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+|[A-Z][a-z]+\.? \d\d?, \d{4}")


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
        titles = [title for title in (*headings, *row.titles) if side_of(title)]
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
    name = columns.name(column)
    if role in ("ignore", "remark", "purchase") or column == columns.chosen["asset"]:
        return {}
    if column == columns.chosen[columns.size]:
        return {}
    cells = {row.cells[column] for row in rows}
    flagged = side_of(columns.header[column])
    if flagged and all(not cell or truth_of(cell) is not None for cell in cells):
        return {row: flagged if truth_of(row.cells[column]) else -flagged for row in rows}
    if role == "side":
        return {row: _stated_side(row, column, name) for row in rows}
    meanings = {cell: side_of(cell) for cell in cells}
    letters = {cell.lower() for cell in cells} - {""}
    lettered = letters <= {"l", "b", "s"} or letters == {"+", "-"}
    if lettered:
        meanings = {cell: words.SIGNS.get(cell.lower(), 0) for cell in cells}
    # Beside dates of purchase, long and short may be the term for tax.
    plain = role in ("type", "instrument", "position", "amount") or not columns.header[column]
    if plain and not columns.having("purchase") and not (lettered and len(letters) == 1):
        understood = {row: meanings[row.cells[column]] for row in rows}
    else:
        understood = {}
    for row in rows:
        cell = row.cells[column]
        doubtful = meanings[cell] < 0 or (role not in ("name", "asset") and _hints_short(cell))
        doubtful |= flagged < 0 and bool(re.search("[1-9]", cell))
        if doubtful and signs[row] > 0 and not understood.get(row):
            raise DataError(
                f"line {row.line}: {quote(cell)} in the column {quote(name)} may mean a short "
                f"position; pass {remedy('side', name)} if that column gives the sides, and else "
                f"{shell_word(f'ignore={name}')}"
            )
    return {row: side for row, side in understood.items() if side}


def _stated_side(row: Row, column: int, name: str) -> int:
    cell = row.cells[column]
    side = side_of(cell) or words.SIGNS.get(cell.lower(), 0)
    if not side:
        raise DataError(
            f"line {row.line}: the side must be long or short, but the column {quote(name)} has "
            f"{quote(cell)}; if it gives no sides, pass {remedy('ignore', name)}"
        )
    return side


def kind_of(row: Row, columns: Columns) -> tuple[str, str]:
    """What a row holds, and the words that show it: "shares", or one of ``_KINDS``."""
    found = {}
    for title in row.titles:
        found[_kind_in(title, None)] = f"the title {quote(title)}"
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
    if is_size(text) or role in ("account", "remark") or words.FUND.occur_in(text):
        return None
    if _OPTION_NAME.fullmatch(text) or (role in ("type", "instrument") and text == "P"):
        return "option"
    for kind, known in _KINDS.items():
        if role in ("type", "instrument") and known.occur_in(text):
            return kind
        if known.make_up(text, _BESIDE_A_KIND):
            return kind
    return None


def check_kinds(groups: Sequence[Sequence[Row]], columns: Columns) -> None:
    """Object to kinds that are not known to be shares. Each group is the rows of one asset."""
    for column in columns.having("type", "instrument"):
        name = columns.name(column)
        doubtful = []
        for rows in groups:
            cells = list(dict.fromkeys(row.cells[column] for row in rows))
            odd = [cell for cell in cells if not _is_plain_kind(cell)]
            if odd and any(map(words.SHARES.occur_in, set(cells) - set(odd))):
                raise DataError(
                    f"{quote(columns.cell(rows[0], 'asset'))} is held as {listing(cells)} by the "
                    f"column {quote(name)}; pass --leave-out {shell_word(odd[0])}, or "
                    f"{remedy('ignore', name)} if they all move as its price does"
                )
            # A price of its own is checked against the close, which shows another instrument.
            if math.isnan(columns.number(rows[0], "price")):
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


def read_dates(held: dict[Row, str], columns: Columns) -> dict[Row, pd.Timestamp]:
    """The day on which each row was held, if the file says. ``held`` gives each row's asset.

    Several dates are a history if an asset comes on more than one. Dates of purchase are none.
    """
    rows = list(held)
    sources = {i: [row.cells[i] for row in rows] for i in _date_columns(rows, columns)}
    titles = [_day_in(row.titles) for row in rows]
    if all(titles) and "date" not in columns.given:
        sources[-1] = titles
    dated_assets = {i: set(zip(x, held.values(), strict=True)) for i, x in sources.items()}
    histories = [i for i in sources if len(dated_assets[i]) > len(set(held.values()))]
    if "date" in columns.given:
        histories = list(sources)
    if not histories:
        return _one_date(rows, sources, columns)
    column = histories[0]
    place = "the titles" if column < 0 else f"the column {quote(columns.name(column))}"
    dates = dict(zip(rows, _parsed(sources[column], rows, place), strict=True))
    if column >= 0 and "date" not in columns.given:
        _check_history(dates, held, columns, histories)
        columns.chosen["date"] = column
    return dates


def _date_columns(rows: Sequence[Row], columns: Columns) -> list[int]:
    if "date" in columns.given:
        return [columns.chosen["date"]]
    found = []
    for i in columns.having("date", None, "price", "position", "account"):
        cells = [row.cells[i] for row in rows[:50]]
        spelled = any(is_day(cell) and not is_size(cell) for cell in cells)
        if spelled or (words.AS_OF.occur_in(columns.header[i]) and columns.roles[i] != "price"):
            found.append(i)
    return found


@lru_cache(maxsize=4096)
def _day_in(titles: tuple[str, ...]) -> str:
    days = [day for title in titles for day in _DAY_IN_A_TITLE.findall(title) if is_day(day)]
    return days[-1] if days else ""


def _parsed(texts: list[str], rows: Sequence[Row], place: str) -> pd.DatetimeIndex:
    try:
        stamps = parse_dates(pa.array(texts, pa.string()), None, False)
    except DataError:
        raise DataError(
            f"the dates in {place} can be read in several ways; write them as 2024-01-25"
        ) from None
    for k in np.flatnonzero(np.isnat(stamps))[:1]:
        raise DataError(f"line {rows[k].line}: cannot read {quote(texts[k])} in {place} as a date")
    return pd.DatetimeIndex(stamps)


def _one_date(
    rows: Sequence[Row], sources: dict[int, list[str]], columns: Columns
) -> dict[Row, pd.Timestamp]:
    """The date of a file that holds one book, where it names one beyond doubt."""
    for column, texts in sources.items():
        if column >= 0 and not words.AS_OF.make_up(columns.header[column], words.FILLER):
            continue
        if len(set(texts)) > 1:
            warn(
                "The rows have different dates, but no asset comes twice, so all are taken as held "
                "today. If each date's rows are the whole book, name their column with "
                "--position-columns date=NAME.",
                topic=TOPIC,
            )
            return {}
        try:
            return dict.fromkeys(rows, _parsed(texts[:1], rows, "")[0])
        except DataError:
            continue  # It would only have served the checks.
    return {}


def _check_history(
    dates: dict[Row, pd.Timestamp], held: dict[Row, str], columns: Columns, rivals: list[int]
) -> None:
    """Refuse dated rows that may be lots or trades, which would have to be added up instead."""
    books: dict[pd.Timestamp, set[str]] = {}
    for row, date in dates.items():
        books.setdefault(date, set()).add(held[row])
    name = columns.name(rivals[0])
    disjoint = any(books[a].isdisjoint(books[b]) for a, b in pairwise(sorted(books)))
    traded = any(cell.lower() in ("buy", "sell") for row in dates for cell in row.cells)
    if disjoint or traded or len([i for i in rivals if i >= 0]) > 1:
        raise DataError(
            f"an asset comes on several dates of the column {quote(name)}. If each date's rows "
            f"are the whole book, pass {remedy('date', name)}; if they are lots or trades to be "
            f"added up, {shell_word(f'ignore={name}')}"
        )
