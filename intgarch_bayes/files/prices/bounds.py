"""Price columns without known names, told apart by their values."""

from collections.abc import Mapping, Sequence
from itertools import combinations, permutations, product

import numpy as np

from intgarch_bayes.errors import DataError, option
from intgarch_bayes.files.grid import SAMPLE_ROWS, Grid, NoTableError, quote_option
from intgarch_bayes.files.names import read_name
from intgarch_bayes.files.numbers import likely_mark, parse_numbers
from intgarch_bayes.files.prices.header import Header

_MAX_COLUMNS = 30
# Real files hold a few bad bars.
_NEARLY_ALL = 0.9
_WIDEST_BAR = 0.3
# A bar's range is about twice the move of its ends from one row to the next.
_STILLEST_BAR = 8

Values = dict[int, np.ndarray]


def infer_prices(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    free: list[int],
    known: Mapping[str, int],
    decimal: str | None,
    ticker: str | None,
) -> dict[str, int]:
    """Complete `known`: the high and low are the tightest pair that bounds other columns."""
    values = _sample(header, body, stamps, free, decimal)
    values = _without_adjusted(values if known else _one_side(values, ticker), known)
    role_of = {i: role for role, i in known.items()}
    pairs = {}
    for high, low in permutations(values, 2):
        is_free = role_of.get(high, "high") == "high" and role_of.get(low, "low") == "low"
        keeps_known = known.get("high", high) == high and known.get("low", low) == low
        if is_free and keeps_known and _is_bar(values[high], values[low]):
            others = [i for i in values if i not in (high, low)]
            pairs[high, low] = [i for i in others if _inside(values, i, high, low)]
    # Two columns with nothing between them prove little: they may be a bid and an ask.
    if len(values) > 2 or (header.width and not {"high", "low"} & set(known)):
        pairs = {pair: inside for pair, inside in pairs.items() if inside}
    if not pairs:
        raise _no_bounds()
    # An open and a close are enough. More columns inside only mean that the bounds are wider.
    most_inside = min(max(map(len, pairs.values())), 2)
    fullest = [pair for pair, inside in pairs.items() if len(inside) >= most_inside]
    high, low = min(fullest, key=lambda pair: np.median(values[pair[0]] - values[pair[1]]))
    if not _moves_as_bars(values, high, low, pairs[high, low]):
        raise _no_bounds()
    pairs = {
        pair: inside for pair, inside in pairs.items() if _moves_as_bars(values, *pair, inside)
    }
    used = {high, low, *pairs[high, low]}
    if any(used.isdisjoint({*pair, *inside}) for pair, inside in pairs.items()):
        raise DataError(f"several sets of columns hold prices; choose one with {option('columns')}")
    ends = _open_and_close(values, pairs[high, low], high, low)
    ends = {role: i for role, i in ends.items() if i not in role_of}
    return {**ends, **known, "high": high, "low": low}


def _no_bounds() -> NoTableError:
    remedy = f"if it has them, name them with {option('columns')}"
    return NoTableError(f"found no high and low columns; {remedy}")


def infer_close(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    free: list[int],
    known: Mapping[str, int],
    decimal: str | None,
) -> dict[str, int]:
    """Complete `known` with a close of unknown name, if a column behaves as only a close does."""
    if not any(i not in known.values() and _may_be_price(header.names[i]) for i in free):
        return dict(known)
    high = known["high"]
    low = known["low"]
    values = _sample(header, body, stamps, free, decimal, list(known.values()))
    if not {high, low} <= set(values) or len(values[high]) < 10:
        return dict(known)
    inside = [i for i in values if i not in known.values() and _inside(values, i, high, low)]
    # An average of the day's prices stays near the middle, but a close reaches both ends.
    inside = [i for i in inside if _roams(values, i, high, low, 0.27)]
    if known.get("open") in values:
        gaps = {i: _gap(values, known["open"], i) for i in inside}
        inside = [i for i in inside if gaps[i] < 0.7 * _gap(values, i, known["open"])]
        ends = {"close": inside[0]} if len(inside) == 1 else {}
    else:
        ends = _open_and_close(values, inside, high, low)
    return {**known, **ends} if "close" in ends else dict(known)


def _may_be_price(text: str) -> bool:
    name = read_name(text)
    return not (name.foreign or name.adjusted or name.role == "rv")


def _sample(
    header: Header,
    body: Grid,
    stamps: np.ndarray,
    free: list[int],
    decimal: str | None,
    wanted: Sequence[int] = (),
) -> Values:
    """Complete rows of the numeric columns that may be prices, oldest first."""
    free = [*wanted, *[i for i in free if _may_be_price(header.names[i])][:_MAX_COLUMNS]]
    rows = np.flatnonzero(~np.isnat(stamps))
    rows = rows[np.argsort(stamps[rows], kind="stable")][-5 * SAMPLE_ROWS :]
    cells = {i: body.columns[i].take(rows) for i in free}
    mark = decimal or likely_mark(cells.values()) or "."
    values = {i: parse_numbers(column, mark) for i, column in cells.items()}
    counts = {i: np.isfinite(column).sum() for i, column in values.items()}
    values = {i: v for i, v in values.items() if 2 * counts[i] > max(counts.values())}
    complete = np.isfinite(list(values.values())).all(axis=0)
    return {i: column[complete] for i, column in values.items() if complete.any()}


def _one_side(values: Values, ticker: str | None) -> Values:
    """Drop the bid's or the ask's bar: columns that each lie just beside one of the other's."""
    for offset, sign in product(range(1, len(values)), (1, -1)):
        pairs = _bids_and_asks(values, sign * offset)
        if len(pairs) > 2:
            side = str(ticker).lower()
            if side not in ("bid", "ask"):
                raise DataError(
                    "it seems to hold bid and ask bars; choose with "
                    f"{quote_option('ticker', 'bid')} or {option('columns')}"
                )
            chosen = pairs.values() if side == "ask" else pairs.keys()
            return {i: values[i] for i in sorted(chosen)}
    return values


def _bids_and_asks(values: Values, offset: int) -> dict[int, int]:
    """For each column that may be a bid, the one that stands this far off and lies just above."""
    pairs: dict[int, int] = {}
    for bid in values:
        ask = bid + offset
        if ask not in values or len(values[bid]) < 2 or {bid, ask} & {*pairs, *pairs.values()}:
            continue
        spreads = values[ask] - values[bid]
        move = np.abs(np.diff(values[bid])).mean()
        if np.mean(spreads > 0) >= _NEARLY_ALL and np.median(spreads) < move / 2:
            pairs[bid] = ask
    return pairs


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


def _moves_as_bars(values: Values, high: int, low: int, inside: list[int]) -> bool:
    """Yields and different assets also lie between each other, but they keep their distances."""
    if len(values[high]) < 3:
        return True
    move = np.abs(np.diff([values[high], values[low]])).mean()
    if np.abs(values[high] - values[low]).mean() > _STILLEST_BAR * move:
        return False
    # An open or a close shifts by about 0.4 of the range, give or take chance in a short file.
    least = min(0.2, 0.3 - 0.35 / np.sqrt(len(values[high]) - 1))
    return not inside or any(_roams(values, i, high, low, least) for i in inside)


def _roams(values: Values, i: int, high: int, low: int, least: float) -> bool:
    """Whether a column's place within the range shifts by this share of it from row to row."""
    wide = values[high] > values[low]
    place = (values[i] - values[low])[wide] / (values[high] - values[low])[wide]
    return len(place) < 2 or bool(np.abs(np.diff(place.clip(0, 1))).mean() >= least)


def _gap(values: Values, start: int, end: int) -> float:
    """The mean distance of one column from the other in the row before."""
    return float(np.abs(values[start][1:] - values[end][:-1]).mean())


def _inside(values: Values, i: int, high: int, low: int) -> bool:
    return bool(np.mean((values[low] <= values[i]) & (values[i] <= values[high])) >= _NEARLY_ALL)


def _open_and_close(values: Values, inside: list[int], high: int, low: int) -> dict[str, int]:
    """The open lies near the close before it. Columns that do not show this are left out."""
    if len(values[high]) > 5 and len(inside) > 1:
        gaps = {(a, b): _gap(values, a, b) for a, b in permutations(inside, 2)}
        a, b = min(gaps, key=gaps.__getitem__)
        if gaps[a, b] < 0.7 * gaps[b, a]:
            return {"open": a, "close": b}
    if len(values[high]) > 5 and len(inside) == 1:
        # A close is nearer to the next bar than to the one before, and an open the reverse.
        middle = (values[high] + values[low]) / 2
        price = values[inside[0]][1:-1]
        lead = np.abs(price - middle[:-2]) - np.abs(price - middle[2:])
        if abs(lead.mean()) > 3 * lead.std() / np.sqrt(len(lead)):
            return {"close" if lead.mean() > 0 else "open": inside[0]}
    if low == high + 1 and {high - 1, low + 1} <= set(inside):
        return {"open": high - 1, "close": low + 1}
    return {}
