"""Signs that mark a fall or a quote, told from those of negative prices."""

from collections.abc import Mapping

import numpy as np

from intgarch_bayes.data.files.grid import Grid, is_numeric, matches
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import has_word
from intgarch_bayes.data.files.spellings import SIGNED
from intgarch_bayes.errors import warn


def without_marks(
    header: Header, body: Grid, prices: Mapping[str, int], values: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The prices, positive where only that makes them a bar. Truly negative bars are kept."""
    bars = {role: values[role] for role in prices if role != "rv"}
    rows = np.flatnonzero(np.any([column < 0 for column in bars.values()], axis=0))
    if not rows.size:
        return {}
    signed = {role: column[rows] for role, column in bars.items()}
    sizes = {role: np.abs(column) for role, column in signed.items()}
    marked = _is_bar(sizes)
    impossible = marked & ~_is_bar(signed)
    # In most files a negative high or low is a real price or a bad tick, which is not ours to mend.
    habit = (
        max(3, len(body) / 10) <= impossible.sum() < len(body)  # not every day is a fall
        or any(has_word(header.names[prices[role]], SIGNED) for role in bars)
        or any(
            matches(cells, r"\+.*").any()
            for cells in (body.columns[prices[role]] for role in bars)
            if not is_numeric(cells)
        )
    )
    if not (habit and impossible.any() and marked.mean() >= 0.9):
        marked = impossible & (signed["low"] > 0) & (signed["high"] > 0)
    rows = rows[marked]
    if not rows.size:
        return {}
    warn(
        f"Dropped the minus signs in {len(rows)} row(s), the first on line {body.lines[rows[0]]}: "
        "the prices form a bar only without them, so they mark a fall or a quote."
    )
    changed = np.zeros(len(body), dtype=bool)
    changed[rows] = True
    return {role: np.where(changed, np.abs(column), column) for role, column in bars.items()}


def _is_bar(prices: Mapping[str, np.ndarray]) -> np.ndarray:
    high, low = prices["high"], prices["low"]
    return ~np.any([(column > high) | (column < low) for column in prices.values()], axis=0)
