"""Price columns without known names, told apart by their values."""

from collections.abc import Mapping
from itertools import combinations, permutations

import numpy as np

from intgarch_bayes.data.files.grid import SAMPLE_ROWS, Grid, NoPricesError
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import read_name
from intgarch_bayes.data.files.numbers import likely_mark, parse_numbers
from intgarch_bayes.errors import DataError

_MAX_COLUMNS = 30
# Real files hold a few bad bars.
_NEARLY_ALL = 0.9
_WIDEST_BAR = 0.3

Values = dict[int, np.ndarray]


def infer_prices(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    free: list[int],
    known: Mapping[str, int],
    decimal: str | None,
) -> dict[str, int]:
    """Complete `known`: the high and low are the tightest pair that bounds other columns."""
    names = [read_name(name) for name in header.names]
    free = [i for i in free if not (names[i].foreign or names[i].adjusted or names[i].role == "rv")]
    values = _without_adjusted(_sample(body, stamps, free[:_MAX_COLUMNS], decimal), known)
    role_of = {i: role for role, i in known.items()}
    pairs = {
        (high, low): [i for i in values if i not in (high, low) and _inside(values, i, high, low)]
        for high, low in permutations(values, 2)
        if role_of.get(high, "high") == "high"
        and role_of.get(low, "low") == "low"
        and (known.get("high", high), known.get("low", low)) == (high, low)
        and _is_bar(values[high], values[low])
    }
    # Two columns with nothing between them prove little: they may be a bid and an ask.
    if len(values) > 2 or (header.width and not {"high", "low"} & set(known)):
        pairs = {pair: inside for pair, inside in pairs.items() if inside}
    if not pairs:
        raise NoPricesError("cannot tell which columns are the high and low; name them by columns=")
    high, low = min(
        pairs, key=lambda p: (-min(len(pairs[p]), 2), np.median(values[p[0]] - values[p[1]]))
    )
    used = {high, low, *pairs[high, low]}
    if any(used.isdisjoint({*pair, *inside}) for pair, inside in pairs.items()):
        raise DataError("several sets of columns hold prices; choose one with columns=")
    ends = _open_and_close(values, pairs[high, low], high, low)
    ends = {role: i for role, i in ends.items() if i not in role_of}
    return {**ends, **known, "high": high, "low": low}


def _sample(body: Grid, stamps: np.ndarray, free: list[int], decimal: str | None) -> Values:
    """Complete rows of the numeric columns, oldest first."""
    rows = np.flatnonzero(~np.isnat(stamps))
    rows = rows[np.argsort(stamps[rows], kind="stable")][-5 * SAMPLE_ROWS :]
    cells = {i: body.columns[i].take(rows) for i in free}
    mark = decimal or likely_mark(cells.values()) or "."
    values = {i: parse_numbers(column, mark) for i, column in cells.items()}
    counts = {i: np.isfinite(column).sum() for i, column in values.items()}
    values = {i: v for i, v in values.items() if 2 * counts[i] > max(counts.values())}
    complete = np.isfinite(list(values.values())).all(axis=0)
    return {i: column[complete] for i, column in values.items() if complete.any()}


def _without_adjusted(values: Values, known: Mapping[str, int]) -> Values:
    """Drop an adjusted close: a later column that moves in proportion with just one other."""
    logs = {i: np.diff(np.log(v)) for i, v in values.items() if len(v) > 5 and (v > 0).all()}
    twins = [
        (a, b)
        for a, b in combinations(logs, 2)
        if np.quantile(np.abs(logs[a] - logs[b]), 0.8) < 0.05 * np.median(np.abs(logs[a]))
    ]
    if len(twins) != 1 or len(values) < 4:
        return values
    first, second = twins[0]
    # A high and a low can be in proportion too, but then they enclose the rest.
    others = [i for i in values if i not in twins[0]]
    if sum(_inside(values, i, *pair) for i in others for pair in permutations(twins[0])) > 1:
        return values
    # Dividends and splits adjust old prices downwards.
    lower = np.mean(values[first] < values[second]) > np.mean(values[first] > values[second])
    extra = first if second in known.values() or (lower and first not in known.values()) else second
    return {i: column for i, column in values.items() if i != extra}


def _is_bar(high: np.ndarray, low: np.ndarray) -> bool:
    narrow = np.median(high - low) < _WIDEST_BAR * np.median(np.abs(high))
    return bool(narrow and (high > low).any() and np.mean(high >= low) >= _NEARLY_ALL)


def _inside(values: Values, i: int, high: int, low: int) -> bool:
    return bool(np.mean((values[low] <= values[i]) & (values[i] <= values[high])) >= _NEARLY_ALL)


def _open_and_close(values: Values, inside: list[int], high: int, low: int) -> dict[str, int]:
    """The open lies near the close before it. Columns that do not show this are left out."""
    if len(values[high]) > 5 and len(inside) > 1:
        gaps = {
            (a, b): np.abs(values[a][1:] - values[b][:-1]).mean()
            for a, b in permutations(inside, 2)
        }
        a, b = min(gaps, key=gaps.__getitem__)
        if gaps[a, b] < 0.7 * gaps[b, a]:
            return {"open": a, "close": b}
    if len(values[high]) > 5 and len(inside) == 1:
        middle, price = (values[high] + values[low]) / 2, values[inside[0]][1:-1]
        lead = np.abs(price - middle[:-2]) - np.abs(price - middle[2:])
        if abs(lead.mean()) > 3 * lead.std() / np.sqrt(len(lead)):
            return {"close" if lead.mean() > 0 else "open": inside[0]}
    if low == high + 1 and {high - 1, low + 1} <= set(inside):
        return {"open": high - 1, "close": low + 1}
    return {}
