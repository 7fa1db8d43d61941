"""Mending the faults that screening finds."""

import numpy as np
import pandas as pd

from intgarch_bayes.data.faults import WHOLE, Fault
from intgarch_bayes.data.rows import Rows, show_date
from intgarch_bayes.data.screening import all_faults, read_bars
from intgarch_bayes.data.tables import column_names
from intgarch_bayes.errors import warn

# One fault can hide another, as a bad tick on the day of a split does.
_PASSES = 4
_LEFT = {"jump": "; it may be news", "stale": "; trading may have stopped"}
_SHOWN = 20


def repair(prices: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of the prices with what :func:`screen` finds mended, oldest day first.

    A bad tick is pulled in to the day's other prices. Prices before a split are adjusted, and those
    before a hole are scaled to join the later ones, so the last prices stay as they are. A row of
    which nothing can be saved is left out. Jumps and stale runs may be real, and are left alone.

    The rule can take a real flash crash for a bad tick, so read the report.

    Parameters
    ----------
    prices : pandas.DataFrame
        As for :func:`screen`. Other columns than the four prices are kept as they are.

    Returns
    -------
    pandas.DataFrame
        Its ``.attrs["repairs"]`` lists each change as a ``date``, a ``kind`` and a ``change``.

    Warns
    -----
    DataWarning
        With the changes, and with what was left alone.
    """
    rows, changes = read_bars(prices), []
    for _ in range(_PASSES):
        faults = [fault for fault in all_faults(rows) if fault.kind not in _LEFT]
        if not faults:
            break
        for fault in faults:
            date = show_date(rows.dates[fault.row])
            changes.append({"date": date, "kind": fault.kind, "change": _mend(rows, fault)})
        rows = rows.take(~np.isnan(rows.columns["row"]))
    changes.sort(key=lambda change: change["date"])
    _report(changes, rows)

    table, names = prices.iloc[rows.columns["row"].astype(int)].copy(), column_names(prices)
    for name in set(WHOLE) & set(rows.columns) if changes else ():
        table.isetitem(names.index(name), rows.columns[name])
    table.attrs["repairs"] = changes
    return table


def _mend(rows: Rows, fault: Fault) -> str:
    """Change the rows in place, and say how. A row to leave out loses its position."""
    prices = {name: x for name, x in rows.columns.items() if name in WHOLE}
    if fault.factor != 1:
        for values in prices.values():
            values[: fault.row] *= fault.factor
        return f"multiplied all earlier prices by {fault.factor:.6g}"
    old = {name: float(values[fault.row]) for name, values in prices.items()}
    if (new := _mended_bar(old, fault)) is None:
        rows.columns["row"][fault.row] = np.nan
        return f"left the row out ({fault.reason})"
    for name, values in prices.items():
        values[fault.row] = new[name]
    moved = [name for name in WHOLE if name in old and old[name] > 0 and new[name] != old[name]]
    return "set " + " and ".join(f"the {x} from {old[x]:.6g} to {new[x]:.6g}" for x in moved)


def _mended_bar(bar: dict[str, float], fault: Fault) -> dict[str, float] | None:
    ends = [bar[name] for name in ("open", "close") if bar.get(name, 0) > 0]
    if fault.kind == "impossible" and 0 < bar["high"] < bar["low"]:
        swapped = ends and bar["high"] <= min(ends) and max(ends) <= bar["low"]
        return bar | {"high": bar["low"], "low": bar["high"]} if swapped else None
    if not (good := [x for name, x in bar.items() if name not in fault.wrong and x > 0]):
        return None
    high, low = max(good), min(good)
    if high == low:  # one price is left, so the day gets a usual range on the side that was wrong
        high *= np.exp(fault.usual * ("high" in fault.wrong))
        low /= np.exp(fault.usual * ("low" in fault.wrong))
    inside = {x: float(np.clip(bar[x], low, high)) for x in fault.wrong}
    return bar | inside | {"high": high, "low": low}


def _report(changes: list[dict[str, str]], rows: Rows) -> None:
    lines = [f"{x['kind']} on {x['date']}: {x['change']}" for x in changes[-_SHOWN:]]
    sentences = [f"Made {len(changes):,} repair(s): {'; '.join(lines)}."] if changes else []
    if len(changes) > _SHOWN:
        sentences.append('These are the latest; .attrs["repairs"] has all.')
    left = [
        f"{x.kind} on {show_date(rows.dates[x.row])} ({x.reason}{_LEFT.get(x.kind, '')})"
        for x in all_faults(rows)[-_SHOWN:]
    ]
    if sentences := sentences + [f"Left alone: {'; '.join(left)}."] * bool(left):
        warn(" ".join(sentences))
