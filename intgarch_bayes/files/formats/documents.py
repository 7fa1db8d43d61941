"""The tables in a JSON document, found by their shape rather than by a vendor's keys."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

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
Table = tuple[Sequence[Any], Iterable[Sequence[Any]]]
Keys = tuple[str, ...]

# A date, a high and a low.
_FEWEST_COLUMNS = 3
# Lines that come along when JSON is copied from a page. No line of JSON itself begins like them.
_REMARK = re.compile(r"^[ \t]*(?://|```).*", re.MULTILINE)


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


def _parse(text: str) -> Any:
    decoder, space = json.JSONDecoder(), re.compile(r"\s*")
    documents, text, end = [], text.rstrip(), 0
    while end < len(text):
        document, end = decoder.raw_decode(text, space.match(text, end).end())  # type: ignore[union-attr]
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents


def _zone(node: Any, path: Keys) -> str | None:
    """The time zone that is named nearest to a table, on the way to it or beside that."""
    inner = (
        _zone(node[path[0] if isinstance(node, dict) else int(path[0])], path[1:]) if path else None
    )
    cells = _leaves(node, ()) if isinstance(node, dict) else ()
    return inner or zone_among(x for keys, x in cells if len(keys) < 3 and isinstance(x, str))


def _grid(table: Table, zone: str | None) -> Grid:
    names, rows = table
    texts = ([cell_text(cell) for cell in row] for row in chain([names], rows))
    try:
        return replace(grid_from_rows(enumerate(texts), "."), zone=zone)
    except UnicodeError as error:
        raise DataError("the JSON holds an escape that is no character") from error


def _tables(node: Any, path: Keys) -> Iterator[tuple[Keys, Table]]:
    if table := _as_table(node):
        yield path, table
    elif isinstance(node, dict | list):
        for key, child in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _tables(child, (*path, str(key)))


def _as_table(node: Any) -> Table | None:
    if isinstance(node, dict):
        return _named_rows(node) or _keyed(node) or _column_lists(node)
    if _is_rows(node):
        return [], node
    # A record that holds a table is a wrapper, whatever else it says.
    if _all(node, dict) and not any(_tables(node[0], ())):
        return _records(node)
    return None


def _all(node: Any, kind: type) -> bool:
    return isinstance(node, list) and bool(node) and all(isinstance(item, kind) for item in node)


def _is_cells(node: Any) -> bool:
    return isinstance(node, list) and bool(node) and not isinstance(node[0], dict | list)


def _is_rows(node: Any) -> bool:
    return _all(node, list) and _is_cells(node[0]) and len(node[0]) >= _FEWEST_COLUMNS


def _is_key(key: str) -> bool:
    return key.isdecimal() or is_day(key)


def _records(records: list[dict[str, Any]]) -> Table | None:
    flat = [dict(_leaves(record, ())) for record in records]
    paths = list(dict.fromkeys(chain.from_iterable(flat)))
    check_cells(len(flat), len(paths))
    if len(paths) < _FEWEST_COLUMNS:
        return None
    return _names(paths), ([record.get(path) for path in paths] for record in flat)


def _leaves(node: dict[str, Any], path: Keys) -> Iterator[tuple[Keys, Any]]:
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
    return (len(key) == 1 and read_name(key).role) or key


def _named_rows(node: dict[str, Any]) -> Table | None:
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


def _keyed(node: dict[str, Any]) -> Table | None:
    """Records under their dates, or columns that map dates or row numbers to cells."""
    if not _all(list(node.values()), dict) or not all(node.values()):
        return None
    key, first = next(iter(node.items()))
    if _is_key(key) and not any(_tables(first, ())):
        return _records([{"": key, **record} for key, record in node.items()])
    inner, cell = next(iter(first.items()))
    if _is_key(inner) and not isinstance(cell, dict | list):
        keys = dict.fromkeys(chain.from_iterable(node.values()))
        return ["", *node], ([key, *(column.get(key) for column in node.values())] for key in keys)
    return None


def _column_lists(node: dict[str, Any]) -> Table | None:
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
