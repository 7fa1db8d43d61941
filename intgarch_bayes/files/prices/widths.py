"""Rows with more or fewer fields than the rest: harmless, or shifted to the wrong columns?"""

from collections.abc import Mapping

import numpy as np

from intgarch_bayes.errors import DataError
from intgarch_bayes.files.grid import Grid, any_filled, matches
from intgarch_bayes.files.prices.header import Header

_BAR = ("open", "high", "low", "close")
# So many rows of one width are a layout, not an accident.
_LAYOUT_ROWS = 10


def check_widths(
    header: Header,
    body: Grid,
    positions: Mapping[str, int],
    values: Mapping[str, np.ndarray],
    priced: np.ndarray,
) -> None:
    """Programs add and omit last cells, so an odd row passes if its prices still form a bar."""
    if not priced.any() or body.widths.min() == body.widths.max() == (header.width or 0):
        return
    usual = int(np.bincount(body.widths[priced]).argmax())
    width = header.width or usual
    long = priced & any_filled(body.columns[width:], len(body))
    odd = long | (priced & (body.widths != usual))
    if not odd.any():
        return
    bars = [values[role] for role in _BAR if role in values and not np.isnan(values[role]).all()]
    high, low = values["high"], values["low"]
    sound = np.all([(low <= price) & (price <= high) for price in bars], axis=0) & (high < 2 * low)
    bad = odd & ~sound
    for count in np.unique(body.widths[odd]):
        rows = odd & (body.widths == count)
        if (
            rows.sum() >= _LAYOUT_ROWS
            and count >= (header.width or 0)
            and sound[rows].mean() >= 0.9
        ):
            bad &= ~rows  # Its few impossible bars are the vendor's, as in any other file.
        elif (rows & long).any():
            bad |= rows & long & _lost_decimals(body, positions, values)
    bad |= long & _lost_thousands(body, positions)
    if not bad.any():
        return
    first = bad.argmax()
    expected, cause = usual, "it is cut short or its cells have shifted"
    if long[first]:
        expected, cause = width, "a number that contains the separator must be in quotes"
    raise DataError(
        f"line {body.lines[first]} has {body.widths[first]} fields where {expected} are "
        f"expected; {cause}"
    )


def _lost_decimals(
    body: Grid, positions: Mapping[str, int], values: Mapping[str, np.ndarray]
) -> np.ndarray:
    """Rows in which a decimal comma may have cut 11,8 into 11 and 8."""
    found = np.zeros(len(body), dtype=bool)
    for name, i in positions.items():
        if i + 1 < len(body.columns) and np.mean(np.nan_to_num(values[name]) % 1 != 0) > 0.5:
            found |= matches(body.columns[i], r"-?\d+") & matches(body.columns[i + 1], r"\d{1,4}")
    return found


def _lost_thousands(body: Grid, positions: Mapping[str, int]) -> np.ndarray:
    """Rows in which 1,234 may have been cut in or before a column that no bar vouches for."""
    bar = [i for name, i in positions.items() if name in _BAR]
    found = np.zeros(len(body), dtype=bool)
    for i in range(max(bar) + 1, min(max(positions.values()) + 1, len(body.columns) - 1)):
        start, rest = body.columns[i : i + 2]
        found |= matches(start, r"-?\d{1,3}") & matches(rest, r"\d{3}(?:\.\d*)?")
    return found
