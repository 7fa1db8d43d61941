"""Mending the faults that screening finds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask
from intgarch_bayes.data import BAR, Needs
from intgarch_bayes.data.events import carry_events
from intgarch_bayes.data.quality.checks import (
    describe_faults,
    in_brief,
    moves_today,
    warn_of_lost_events,
)
from intgarch_bayes.data.quality.faults import Fault
from intgarch_bayes.data.quality.fillers import ends_together
from intgarch_bayes.data.quality.screening import all_faults, read_bars
from intgarch_bayes.data.rows import Label, Rows, show_date
from intgarch_bayes.data.tables import Table, as_frame, column_names
from intgarch_bayes.errors import warn

# One fault can hide another, as a bad tick on the day of a split does.
_PASSES = 7


class Repair(NamedTuple):
    """What was changed, from one date to another."""

    date: Label
    kind: str
    change: str
    last: Label


def repair(prices: Table) -> pd.DataFrame:
    """Return a copy of the prices with what ``screen`` finds mended, oldest day first.

    A bad tick is pulled in to the day's other prices. Prices before a split are adjusted, and those
    before a hole are scaled to join the later ones, so the last prices stay as they are. A stub is
    folded into the next day, and a close that copies its open becomes the next open. A copied bar,
    or a row of which nothing can be saved, is left out. Jumps, stale runs and short holes are left
    alone.

    The rule can take a real flash crash for a bad tick, so read the report.

    Parameters
    ----------
    prices : pandas.DataFrame
        As for ``screen``. Other columns than the four prices are kept as they are, but the event
        of a row that is left out passes to the next.

    Returns
    -------
    pandas.DataFrame
        Its ``.attrs["repairs"]`` lists each change as a ``date``, a ``kind`` and a ``change``.

    Warns
    -----
    DataWarning
        With the changes, and with what was left alone.

    Examples
    --------
    >>> import warnings
    >>> from intgarch_bayes import load_sp500
    >>> prices = load_sp500()
    >>> prices.loc[:"2017-02-28"] *= 2
    >>> with warnings.catch_warnings(action="ignore"):
    ...     repair(prices).attrs["repairs"]
    [{'date': '2017-03-01', 'kind': 'split', 'change': 'multiplied all earlier prices by 0.5'}]
    """
    prices = as_frame(prices)
    given, needs = read_bars(prices)
    rows, repairs = mended(given, needs)
    warn_of_repairs(repairs)
    warn_of_lost_events(given, rows, needs.events)
    table = prices.iloc[rows.columns["row"].astype(int)].copy()
    names = column_names(prices)
    for name in rows.columns.keys() - {"row", "volume"}:
        old = table.iloc[:, names.index(name)]
        if name in needs.events:
            table.isetitem(names.index(name), pd.array(rows.columns[name]).astype(old.dtype))
        elif repairs or old.isin([np.inf, -np.inf]).any():
            table.isetitem(names.index(name), rows.columns[name])
    table.attrs["repairs"] = [
        {"date": show_date(x.date), "kind": x.kind, "change": x.change} for x in repairs
    ]
    if left := all_faults(rows, needs):
        warn(
            f"Left alone, since it may be real: {describe_faults(rows.dates, left)}.",
            topic="Suspect prices",
            moves_today=moves_today(rows, left),
        )
    return table


def mended(given: Rows, needs: Needs, allowed: Mask | None = None) -> tuple[Rows, list[Repair]]:
    """Return a copy with the faults of the allowed rows mended, and what was changed."""
    repairs: list[Repair] = []
    rows = given.take(np.arange(len(given.dates)))
    allowed = np.ones(len(rows.dates), dtype=bool) if allowed is None else allowed
    joined = np.ones(len(rows.dates), dtype=bool)  # whether the row before is the one that was
    for _ in range(_PASSES):
        if not allowed.any():
            break
        faults = [
            x
            for x in all_faults(rows, needs)
            if x.mendable
            and allowed[x.row : x.last + 1].any()
            and (x.kind != "hole" or joined[x.row])  # the move over a row that was left out is real
        ]
        keep = np.ones(len(rows.dates), dtype=bool)
        made = _mend_first_turn(rows, faults, allowed, keep)
        if not made:
            break
        repairs += made
        joined[1:] &= keep[:-1]
        rows = carry_events(rows, rows.take(keep), needs.events)
        allowed = allowed[keep]
        joined = joined[keep]
    return rows, sorted(repairs, key=lambda x: x.date)


def _mend_first_turn(rows: Rows, faults: list[Fault], allowed: Mask, keep: Mask) -> list[Repair]:
    """Mend the first turn of faults that changes anything. ``rows`` and ``keep`` are changed."""
    for turn in _in_turn(faults):
        repairs = []
        for fault in turn:
            change, keep[fault.row] = _mend(rows, fault, allowed)
            if change:
                last = fault.last + 1 if fault.kind == "stub" else fault.last  # it is folded in
                until = rows.dates[min(last, len(keep) - 1)]
                repairs.append(Repair(rows.dates[fault.row], fault.kind, change, until))
        if repairs:
            return repairs
    return []


def _in_turn(faults: list[Fault]) -> list[list[Fault]]:
    """Sort faults into turns. Each is mended only once those before it have nothing left to do."""
    copied_prices = [x for x in faults if x.kind == "copy" and x.wrong != BAR]
    unusable = [x for x in faults if x.kind in ("missing", "impossible", "copy") and x.wrong == BAR]
    # A folded day no longer shows that its close was a copy. A split would spoil the next open.
    stubs = [x for x in faults if x.kind == "stub"]
    others = [x for x in faults if x.kind not in ("missing", "impossible", "copy", "stub")]
    return [unusable, copied_prices + stubs if stubs else [], others, copied_prices]


def warn_of_repairs(repairs: Sequence[Repair]) -> None:
    """Report some changes, if there are any."""
    if repairs:
        weekly, others = in_brief([(x.kind, x.date, x.change) for x in repairs])
        lines = [f"{kind} on {dates}: {change}" for kind, dates, change in weekly + others]
        warn(f"Made {len(repairs):,} repair(s): {'; '.join(lines)}.", topic="Repairs")


def _mend(rows: Rows, fault: Fault, allowed: Mask) -> tuple[str, bool]:
    """Change the rows in place. Return how, or "" for not at all, and whether the row stays."""
    prices = {name: x for name, x in rows.columns.items() if name in BAR}
    if fault.factor != 1:
        for values in prices.values():
            values[: fault.row] *= fault.factor
        return f"multiplied all earlier prices by {fault.factor:.6g}", True
    if fault.kind == "stub":
        return _fold(rows, fault.row), False
    if fault.kind == "copy" and fault.wrong != BAR:
        return _replace_copies(rows, fault, allowed), True
    old = {name: float(values[fault.row]) for name, values in prices.items()}
    new = _mended_bar(old, fault)
    if new is None:
        return f"left the row out ({fault.reason})", False
    for name, values in prices.items():
        values[fault.row] = new[name]
    moved = [name for name in BAR if name in old and old[name] > 0 and new[name] != old[name]]
    return "set " + " and ".join(f"the {x} from {old[x]:.6g} to {new[x]:.6g}" for x in moved), True


def _fold(rows: Rows, row: int) -> str:
    """Make a stub the beginning of the next day's bar."""
    high, low = rows.values("high", "low")
    if high[row] == low[row]:
        return "left the row out, as it has no range"
    if row + 1 == len(high):
        return "left the row out, as no day follows that it could be folded into"
    high[row + 1] = high[row : row + 2].max()
    low[row + 1] = low[row : row + 2].min()
    opens = rows.columns.get("open")
    if opens is not None and opens[row] > 0:
        opens[row + 1] = opens[row]
    return "folded the row into the next day"


def _replace_copies(rows: Rows, fault: Fault, allowed: Mask) -> str:
    """Take each copied close from the next open, or each copied open from the close before."""
    (copy,) = fault.wrong
    columns = rows.columns
    source, step, words = ("open", 1, "next") if copy == "close" else ("close", -1, "previous")
    days = np.flatnonzero(ends_together(rows) & allowed)
    days = days[(days >= max(fault.row, -step)) & (days <= fault.last)]
    days = days[days + step < len(allowed)]
    new = columns[source][days + step].clip(columns["low"][days], columns["high"][days])
    changed = (columns[source][days + step] > 0) & (new != columns[copy][days])
    columns[copy][days[changed]] = new[changed]
    if not changed.any():
        return ""
    last = show_date(rows.dates[days[changed][-1]])
    return f"set the {copy} to the {words} {source} on {changed.sum():,} row(s), up to {last}"


def _mended_bar(bar: dict[str, float], fault: Fault) -> dict[str, float] | None:
    ends = [bar[name] for name in ("open", "close") if bar.get(name, 0) > 0]
    if fault.kind == "impossible" and 0 < bar["high"] < bar["low"]:
        swapped = ends and bar["high"] <= min(ends) and max(ends) <= bar["low"]
        return bar | {"high": bar["low"], "low": bar["high"]} if swapped else None
    right = {name: x for name, x in bar.items() if name not in fault.wrong}
    good = [x for x in right.values() if 0 < bar["low"] <= x <= bar["high"]]
    if not good:
        return None
    high = max(good)
    low = min(good)
    if high == low:  # one price is left, so the day gets a usual range on the side that was wrong
        if "high" in fault.wrong:
            high *= np.exp(fault.usual)
        if "low" in fault.wrong:
            low /= np.exp(fault.usual)
    inside = {x: float(np.clip(bar[x], low, high)) for x in fault.wrong}
    return bar | inside | {"high": high, "low": low}
