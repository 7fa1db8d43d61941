"""The tables in a JSON document, found by their shape rather than by a vendor's keys."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TypeGuard, TypeVar

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.dates.clocks import zone_among
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.grid import (
    Grid,
    NoTableError,
    cell_text,
    check_cells,
    grid_from_rows,
    quote,
)
from intgarch_bayes.files.names import read_name

# The names of the columns, which may be none, and the rows.
Table = tuple[Sequence[object], Iterable[Sequence[object]]]
Keys = tuple[str, ...]
# A JSON object.
Record = dict[str, object]
_Item = TypeVar("_Item")

# A date, a high and a low.
_FEWEST_COLUMNS = 3
# Lines that come along when JSON is copied from a page. No line of JSON itself begins like them.
_REMARK = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)
_NO_SPACE = re.compile(r"\S")


def is_json(sample: str) -> bool:
    """Whether a text begins as JSON does."""
    return re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', _REMARK.sub("", sample)) is not None


def json_grids(text: str) -> dict[str, Callable[[], Grid]]:
    """The tables of a document, or of one document a line, under the keys that lead to them."""
    check_cells(text.count(","), 1)
    try:
        document = _parse(_REMARK.sub("", text))
        tables = dict(_tables(document, ()))
    except json.JSONDecodeError as error:
        raise DataError(
            f"the JSON is damaged or cut short on line {error.lineno} ({error.msg})"
        ) from error
    except (RecursionError, ValueError) as error:
        raise DataError("the JSON is nested too deeply or holds an overlong number") from error
    if not tables:
        # A vendor's refusal comes as JSON too, and says why.
        raise NoTableError(f"its JSON holds no table: {quote(' '.join(text[:200].split()))}")
    # The keys that all tables share say nothing, and without them a name is often a ticker.
    paths = list(tables)
    own = [i for i in range(max(map(len, paths))) if len({p[i : i + 1] for p in paths}) > 1]
    return {
        "/".join(path[i] for i in own if i < len(path)): partial(
            _grid, table, _zone(document, path)
        )
        for path, table in tables.items()
    }


def _parse(text: str) -> object:
    """One document, or a list of those that follow one another."""
    decoder = json.JSONDecoder()
    documents = []
    end = 0
    while start := _NO_SPACE.search(text, end):
        document, end = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _zone(node: object, path: Keys) -> str | None:
    """The time zone that is named nearest to a table, on the way to it or beside that."""
    if isinstance(node, list) and path:
        return _zone(node[int(path[0])], path[1:])
    if not isinstance(node, dict):
        return None
    inner = _zone(node[path[0]], path[1:]) if path else None
    beside = (cell for keys, cell in _leaves(node, ()) if len(keys) < 3 and isinstance(cell, str))
    return inner or zone_among(beside)


def _grid(table: Table, zone: str | None) -> Grid:
    names, rows = table
    texts = ([cell_text(cell) for cell in row] for row in chain([names], rows))
    try:
        return replace(grid_from_rows(enumerate(texts), "."), zone=zone)
    except UnicodeError as error:
        raise DataError("the JSON holds an escape that is no character") from error


def _tables(node: object, path: Keys) -> Iterator[tuple[Keys, Table]]:
    table = _as_table(node)
    if table:
        yield path, table
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _tables(child, (*path, str(key)))


def _as_table(node: object) -> Table | None:
    if isinstance(node, dict):
        return _named_rows(node) or _keyed(node) or _column_lists(node)
    if _is_rows(node):
        return [], node
    # A record that holds a table is a wrapper, whatever else it says.
    if _all(node, dict) and not any(_tables(node[0], ())):
        return _records(node)
    return None


def _all(node: object, kind: type[_Item]) -> TypeGuard[list[_Item]]:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)


def _is_cells(node: object) -> TypeGuard[list[object]]:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _is_rows(node: object) -> TypeGuard[list[list[object]]]:
    return _all(node, list) and _is_cells(node[0]) and len(node[0]) >= _FEWEST_COLUMNS


def _is_key(key: str) -> bool:
    return key.isdecimal() or is_day(key)


def _records(records: list[Record]) -> Table | None:
    flat = [dict(_leaves(record, ())) for record in records]
    paths = list(dict.fromkeys(chain.from_iterable(flat)))
    check_cells(len(flat), len(paths))
    if len(paths) < _FEWEST_COLUMNS:
        return None
    return _names(paths), ([record.get(path) for path in paths] for record in flat)


def _leaves(node: Record, path: Keys) -> Iterator[tuple[Keys, object]]:
    for key, value in node.items():
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            value = value[0]
        if isinstance(value, dict):
            yield from _leaves(value, (*path, key))
        else:
            yield (*path, key), value


def _names(paths: list[Keys]) -> list[str]:
    """The last key of each path. Where that is not enough, as for bid and ask bars, all of them."""
    counts = Counter(path[-1] for path in paths)
    return [
        path[-1] if counts[path[-1]] == 1 else " ".join([*path[:-1], _in_full(path[-1])])
        for path in paths
    ]


def _in_full(key: str) -> str:
    """Beside other words, "h" would no longer be read as the high."""
    role = read_name(key).role if len(key) == 1 else None
    return role or key


def _named_rows(node: Record) -> Table | None:
    """Rows as lists, with their names in a list beside them and perhaps their dates in another."""
    found = [value for value in node.values() if _is_rows(value)]
    if len(found) != 1:
        return None
    [rows] = found
    lists = [value for value in node.values() if isinstance(value, list) and value is not rows]
    for names in lists:
        if _all(names, dict):
            names = [item.get("name") for item in names]
        if _all(names, str) and len(names) == len(rows[0]) and not _is_key(names[0]):
            for index in lists:
                if _is_cells(index) and len(index) == len(rows) and _is_key(str(index[0])):
                    return ["", *names], ([key, *row] for key, row in zip(index, rows, strict=True))
            return names, rows
    return None


def _keyed(node: Record) -> Table | None:
    """Records under their dates, or columns that map dates or row numbers to cells."""
    children = {key: child for key, child in node.items() if isinstance(child, dict) and child}
    if not children or len(children) < len(node):
        return None
    key, first = next(iter(children.items()))
    if _is_key(key) and not any(_tables(first, ())):
        return _records([{"": key, **record} for key, record in children.items()])
    inner, cell = next(iter(first.items()))
    if _is_key(inner) and not isinstance(cell, dict | list):
        keys = dict.fromkeys(chain.from_iterable(children.values()))
        rows = ([key, *(column.get(key) for column in children.values())] for key in keys)
        return ["", *children], rows
    return None


def _column_lists(node: Record) -> Table | None:
    """Columns as lists of one length, at any depth."""
    lists = {path: value for path, value in _leaves(node, ()) if _is_cells(value)}
    if not lists:
        return None
    [(length, count)] = Counter(map(len, lists.values())).most_common(1)
    paths = [path for path in lists if len(lists[path]) == length]
    # A name that comes twice belongs to a second table.
    distinct = len({path[-1] for path in lists}) == len(lists)
    if count < _FEWEST_COLUMNS or not distinct:
        return None
    return _names(paths), zip(*(lists[path] for path in paths), strict=True)
