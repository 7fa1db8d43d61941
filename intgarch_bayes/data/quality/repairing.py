"""Mending the faults that screening finds."""

import numpy as np
import pandas as pd

from intgarch_bayes.data import Needs
from intgarch_bayes.data.quality.faults import WHOLE, Fault, describe_faults
from intgarch_bayes.data.quality.screening import all_faults, read_bars
from intgarch_bayes.data.rows import Rows, show_date
from intgarch_bayes.data.tables import column_names
from intgarch_bayes.errors import warn

# One fault can hide another, as a bad tick on the day of a split does.
_PASSES = 4


def repair(prices: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of the prices with what ``screen`` finds mended, oldest day first.

    A bad tick is pulled in to the day's other prices. Prices before a split are adjusted, and those
    before a hole are scaled to join the later ones, so the last prices stay as they are. A row of
    which nothing can be saved is left out. Jumps, stale runs and short holes are left alone.

    The rule can take a real flash crash for a bad tick, so read the report.

    Parameters
    ----------
    prices : pandas.DataFrame
        As for ``screen``. Other columns than the four prices are kept as they are.

    Returns
    -------
    pandas.DataFrame
        Its ``.attrs["repairs"]`` lists each change as a ``date``, a ``kind`` and a ``change``.

    Warns
    -----
    DataWarning
        With the changes, and with what was left alone.
    """
    rows, changes = mended(read_bars(prices))
    table, names = prices.iloc[rows.columns["row"].astype(int)].copy(), column_names(prices)
    for name in set(WHOLE) & set(rows.columns) if changes else ():
        table.isetitem(names.index(name), rows.columns[name])
    table.attrs["repairs"] = changes
    if left := all_faults(rows):
        warn(f"Left alone, since it may be real: {describe_faults(rows.dates, left)}.")
    return table


def mended(
    rows: Rows, needs: Needs | None = None, first: int = 0
) -> tuple[Rows, list[dict[str, str]]]:
    """Return a copy with the faults from one row on mended, and report the changes."""
    changes, rows = [], rows.take(np.arange(len(rows.dates)))
    given = dict(zip(rows.dates[1:], rows.dates[:-1], strict=True))
    for _ in range(_PASSES):
        faults = [
            x
            for x in all_faults(rows, needs)
            if x.mendable
            and x.row >= first
            # The move over a row that was just left out is real.
            and (x.kind != "hole" or given[rows.dates[x.row]] == rows.dates[x.row - 1])
        ]
        if not faults:
            break
        keep = np.ones(len(rows.dates), dtype=bool)
        for fault in faults:
            change, date = _mend(rows, fault), show_date(rows.dates[fault.row])
            keep[fault.row] &= change is not None
            change = change or f"left the row out ({fault.reason})"
            changes.append({"date": date, "kind": fault.kind, "change": change})
        rows = rows.take(keep)
    changes.sort(key=lambda change: change["date"])
    if changes:
        lines = (f"{x['kind']} on {x['date']}: {x['change']}" for x in changes)
        warn(f"Made {len(changes):,} repair(s): {'; '.join(lines)}.")
    return rows, changes


def _mend(rows: Rows, fault: Fault) -> str | None:
    """Change the rows in place and say how, or return None for a row to leave out."""
    prices = {name: x for name, x in rows.columns.items() if name in WHOLE}
    if fault.factor != 1:
        for values in prices.values():
            values[: fault.row] *= fault.factor
        return f"multiplied all earlier prices by {fault.factor:.6g}"
    old = {name: float(values[fault.row]) for name, values in prices.items()}
    if (new := _mended_bar(old, fault)) is None:
        return None
    for name, values in prices.items():
        values[fault.row] = new[name]
    moved = [name for name in WHOLE if name in old and old[name] > 0 and new[name] != old[name]]
    return "set " + " and ".join(f"the {x} from {old[x]:.6g} to {new[x]:.6g}" for x in moved)


def _mended_bar(bar: dict[str, float], fault: Fault) -> dict[str, float] | None:
    ends = [bar[name] for name in ("open", "close") if bar.get(name, 0) > 0]
    if fault.kind == "impossible" and 0 < bar["high"] < bar["low"]:
        swapped = ends and bar["high"] <= min(ends) and max(ends) <= bar["low"]
        return bar | {"high": bar["low"], "low": bar["high"]} if swapped else None
    right = {name: x for name, x in bar.items() if name not in fault.wrong}
    if not (good := [x for x in right.values() if 0 < bar["low"] <= x <= bar["high"]]):
        return None
    high, low = max(good), min(good)
    if high == low:  # one price is left, so the day gets a usual range on the side that was wrong
        high *= np.exp(fault.usual * ("high" in fault.wrong))
        low /= np.exp(fault.usual * ("low" in fault.wrong))
    inside = {x: float(np.clip(bar[x], low, high)) for x in fault.wrong}
    return bar | inside | {"high": high, "low": low}
