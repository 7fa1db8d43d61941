"""Which columns hold the prices and the further numbers, by the user's word and the header's."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from intgarch_bayes.errors import DataError, option, spelled, warn
from intgarch_bayes.files.grid import (
    TOPIC,
    Grid,
    NoTableError,
    as_text,
    evenly_spaced,
    is_numeric,
    listing,
    matches,
    quote,
)
from intgarch_bayes.files.names import PRICES, fold, has_word, read_name, words_of
from intgarch_bayes.files.numbers import likely_mark, parse_numbers
from intgarch_bayes.files.prices.header import Header
from intgarch_bayes.files.prices.tickers import Side
from intgarch_bayes.files.spellings import MISSING, NO_VOLUME, VOLUME

_ENDS = ("open", "close")


def given_columns(
    columns: Mapping[str, str | int], header: Header, allowed: list[int]
) -> dict[str, int]:
    """The positions that the user's `columns` refer to."""
    found = {}
    for role, column in columns.items():
        texts = [fold(name) for name in header.names]
        hits = [i for i, text in enumerate(texts) if text == fold(str(column).strip())]
        if isinstance(column, int | np.integer) or (not hits and str(column).isdecimal()):
            hits = [i for i in range(len(texts)) if i == int(column)]
        hits = [i for i in hits if i in allowed] or hits
        if not hits:
            have = listing(header.names, 12) if header.width else f"0 to {len(texts) - 1}"
            raise NoTableError(
                f"{option('columns')} asks for {quote(column)}, but the columns are {have}"
            )
        if len(hits) > 1:
            raise DataError(
                f"several columns are named {quote(column)}; give {option('columns')} a position"
            )
        found[role] = hits[0]
    if len(set(found.values())) < len(found):
        raise DataError(f"{option('columns')} gives the same column twice")
    return found


def named_prices(
    header: Header, body: Grid, allowed: list[int], given: Mapping[str, int]
) -> dict[str, int]:
    """The price columns that their names give away: all raw if possible, else all adjusted."""
    names = {i: read_name(header.names[i]) for i in allowed if i not in given.values()}
    found = {role: i for role, i in given.items() if role in PRICES}
    highs = [name for name in names.values() if name.role == "high"]
    adjusted = bool(highs) and all(name.adjusted for name in highs)
    qualifier = ""
    for role in ("high", "low", "open", "close", "rv"):
        keys = {
            i: (name.qualifier != qualifier, bool(name.qualifier), name.rank, name.length)
            for i, name in names.items()
            if name.role == role and (role == "rv" or name.adjusted == adjusted)
        }
        if role == "close" and qualifier and not keys:
            # Beside "ACME - PRICE HIGH", the column "ACME" is the price itself.
            bare = [i for i, n in names.items() if n.role is None and not n.foreign]
            keys = {i: (False, True, 0, 0) for i in bare if names[i].qualifier == qualifier}
        if role not in found and keys:
            rivals = _best_filled(body, list(keys), found) if role in _ENDS else list(keys)
            ties = [i for i in rivals if keys[i] == min(keys[j] for j in rivals)]
            if len(ties) > 1:
                texts = listing([header.names[i] for i in ties])
                raise DataError(
                    f"the {role} may be any of {texts}; choose with {option('columns')}"
                )
            found[role] = ties[0]
        if role == "high" and role in found:
            high = read_name(header.names[found[role]])
            adjusted = high.adjusted
            qualifier = high.qualifier
    return found


def _best_filled(body: Grid, rivals: list[int], found: Mapping[str, int]) -> list[int]:
    """The rivals that hold a price about as often as any does. A zero stands for none."""
    if len(rivals) == 1 or not {"high", "low"} <= set(found):
        return rivals
    sample = body.take(evenly_spaced(len(body)))
    cells = [sample.columns[i] for i in (found["high"], found["low"], *rivals)]
    mark = likely_mark(cells[:2]) or "."
    high, low, *prices = (np.abs(parse_numbers(column, mark)) for column in cells)
    # An unreadable cell counts as filled, so that it is reported rather than passed over.
    counts = [
        np.sum(~matches(column, MISSING) & (price != 0))
        for column, price in zip(cells[2:], prices, strict=True)
    ]
    fullest = max(
        (n for n, price in zip(counts, prices, strict=True) if not lies_apart(price, high, low)),
        default=0,
    )
    return [i for i, count in zip(rivals, counts, strict=True) if count >= 0.9 * fullest]


def lies_apart(price: np.ndarray, high: np.ndarray, low: np.ndarray) -> bool:
    """Whether a price lies outside the range on most days, as an adjusted one does."""
    known = np.count_nonzero(~(np.isnan(high) | np.isnan(low) | np.isnan(price)))
    outside = ((price > high) & (price > low)) | ((price < high) & (price < low))
    return bool(known >= 10 and 2 * np.count_nonzero(outside) > known)


def volume_of(header: Header, body: Grid, side: Side, used: Sequence[int]) -> np.ndarray | None:
    """The traded volume, if a column holds it. A cell that cannot be read is NaN, and no error."""
    free = [i for i in range(len(header.names)) if i not in used and i not in side.foreign]
    named = [i for i in free if has_word(header.names[i], VOLUME)]
    named = [i for i in named if not has_word(header.names[i], NO_VOLUME)]
    if not named:
        return None
    cells = body.columns[min(named, key=lambda i: len(header.names[i]))]
    scale = np.ones(len(body))
    if not is_numeric(cells):
        for letter, size in {"K": 1e3, "M": 1e6, "B": 1e9}.items():
            scale[matches(cells, f".*{letter}")] = size
        cells = pc.utf8_rtrim(as_text(cells), " KMBkmb")
    # Shares are counted whole, so where nothing else tells, a mark separates thousands.
    mark = likely_mark([cells]) or ("," if matches(cells, r"\d{1,3}\.\d{3}").any() else ".")
    volume = scale * parse_numbers(cells, mark)
    return np.where(np.isfinite(volume), volume, np.nan)


def extra_option() -> str:
    """Name the option that asks for further columns."""
    return spelled("extra=", "--regressor")


def extra_columns(header: Header, wanted: Sequence[str], side: Side) -> dict[str, int]:
    """The position of each further column, under its name in lower case."""
    found = {}
    for name in wanted:
        words = words_of(name)
        # The name as it is, else without its punctuation, else with the ticker in it.
        hits = [i for i, text in enumerate(header.names) if text.lower() == name.strip()]
        if not hits and words:
            hits = [i for i, text in enumerate(header.names) if words_of(text) == words]
        if not hits and side.ticker:
            words = sorted(words + words_of(side.ticker))
            hits = [i for i, text in enumerate(header.names) if sorted(words_of(text)) == words]
        hits = [i for i in hits if i not in side.foreign] or hits
        if not hits:
            have = "it has no header"
            if header.width:
                have = f"its columns are {listing([n for n in header.names if n], 12)}"
            raise DataError(f"{extra_option()} asks for {quote(name)}, but {have}")
        if len(hits) > 1:
            raise DataError(
                f"{extra_option()} asks for {quote(name)}, but several columns have that name"
            )
        if hits[0] in side.foreign:
            warn(
                f"The only column named {quote(name)} stands among those of another ticker.",
                topic=TOPIC,
            )
        found[name] = hits[0]
    return found
