"""The dates of positions: one for the whole book, or a history of books."""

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
from intgarch_bayes.files.grid import quote, shell_word
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns, remedy
from intgarch_bayes.files.positions.tables import TOPIC, Row, is_size

_DAY_IN_A_TITLE = re.compile(r"\d+[-/. ]\w+[-/. ]\d+|[A-Z][a-z]+\.? \d\d?, \d{4}")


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


def all_dates(rows: Sequence[Row], columns: Columns) -> set[pd.Timestamp]:
    """The dates of a history, with those on which only cash was held."""
    by_text = {columns.cell(row, "date"): row for row in rows}
    by_text = {text: row for text, row in by_text.items() if is_day(text)}
    if not by_text:
        return set()
    return set(_parsed(list(by_text), list(by_text.values()), "its column"))


def _date_columns(rows: Sequence[Row], columns: Columns) -> list[int]:
    if "date" in columns.given:
        return [columns.chosen["date"]]
    found = []
    for i in columns.having("date", None, "price", "position", "account"):
        cells = [row.cells[i] for row in rows[:50]]
        spelled = any(map(is_day, cells)) and (columns.roles[i] is None or not is_size(cells[0]))
        heading = columns.header[i]
        numbered = words.AS_OF.occur_in(heading) and re.search(r"\d", "".join(cells))
        is_named = numbered or words.AS_OF.make_up(heading, words.FILLER)
        if spelled or (is_named and columns.roles[i] != "price"):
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
    if all(len(assets) == 1 for assets in books.values()):
        warn(
            f"Each date of the column {quote(name)} is taken to give the whole position. If the "
            f"rows are lots to be added up, pass {remedy('ignore', name)}.",
            topic=TOPIC,
        )
