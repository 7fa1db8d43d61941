"""Which columns hold the dates and the prices, by the user's word and by the header's."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from intgarch_bayes.data.files.dates import CLOCK, parse_clocks, parse_dates
from intgarch_bayes.data.files.days import is_day
from intgarch_bayes.data.files.grid import (
    SAMPLE_ROWS,
    Grid,
    NoPricesError,
    listing,
    matches,
    quote,
)
from intgarch_bayes.data.files.header import Header
from intgarch_bayes.data.files.names import PRICES, fold, read_name
from intgarch_bayes.errors import DataError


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
            raise NoPricesError(f"columns= asks for {quote(column)}, but the columns are {have}")
        if len(hits) > 1:
            raise DataError(f"several columns are named {quote(column)}; give columns= a position")
        found[role] = hits[0]
    if len(set(found.values())) < len(found):
        raise DataError("columns= gives the same column twice")
    return found


def named_prices(header: Header, allowed: list[int], given: Mapping[str, int]) -> dict[str, int]:
    """The price columns that their names give away: all raw if possible, else all adjusted."""
    names = {i: read_name(header.names[i]) for i in allowed if i not in given.values()}
    found = {role: i for role, i in given.items() if role in PRICES}
    highs = [name for name in names.values() if name.role == "high"]
    adjusted = bool(highs) and all(name.adjusted for name in highs)
    qualifier = ""
    for role in ("high", "low", "open", "close", "rv"):
        ranked = sorted(
            ((name.qualifier != qualifier, bool(name.qualifier), name.rank), i)
            for i, name in names.items()
            if name.role == role and (role == "rv" or name.adjusted == adjusted)
        )
        if role not in found and ranked:
            ties = [i for key, i in ranked if key == ranked[0][0]]
            if len(ties) > 1:
                texts = listing([header.names[i] for i in ties])
                raise DataError(f"the {role} may be any of {texts}; choose with columns=")
            found[role] = ties[0]
        if role == "high" and role in found:
            high = read_name(header.names[found[role]])
            adjusted, qualifier = high.adjusted, high.qualifier
    return found


def date_columns(
    header: Header, body: Grid, prices: Mapping[str, int], given: int | None, formatted: bool
) -> list[int]:
    """The date column, with the time column if any; or the columns of year, month and day."""
    sample = body.take(slice(SAMPLE_ROWS)).as_text().columns
    names = [read_name(name) for name in header.names]
    date = given
    if date is None:
        free = [i for i in range(len(names)) if i not in prices.values()]
        spelled = [i for i in free if _mostly([is_day(x) for x in sample[i][:50].to_pylist()])]
        folded = [fold(name) for name in header.names]
        if not spelled and {"year", "month", "day"} <= set(folded):
            return [folded.index(part) for part in ("year", "month", "day")]
        # Beside spelled days, a numeral such as 93000 is a time of day.
        no_date = rf"{CLOCK}|\D*|\d{{1,{6 if spelled else 4}}}"
        named = [
            i
            for i in free
            if names[i].role in ("date", "time") and not _mostly(matches(sample[i], no_date))
        ]
        counted = [i for i in free if not names[i].foreign and _is_unix_time(sample[i])]
        first = free[:1] if formatted else []
        choices = [i for i in named if i in spelled] or named or spelled or counted or first
        if not choices:
            raise NoPricesError("no column holds dates; name it with columns= and date_format=")
        # Tables that stand side by side each have their own dates, on their left.
        same = [i for i in choices if header.names[i] == header.names[choices[0]]]
        left = [i for i in same if i < prices.get("high", 0)]
        if len(left) > 1 and left[-1] - left[-2] > 2:
            choices = left[-1:]
        date = min(choices, key=lambda i: (names[i].role != "date", bool(names[i].qualifier)))
    if not matches(sample[date], r".*\d:\d\d.*|\d{9,}").any():
        for i, name in enumerate(names):
            is_time = name.role == "time" and not name.qualifier
            pattern = rf"{CLOCK}.*|\d{{1,6}}" if is_time else CLOCK
            beside = i == date + 1 and name.role != "date" and not name.qualifier
            if i != date and (is_time or beside) and _mostly(matches(sample[i], pattern)):
                return [date, i]
    return [date]


def read_dates(body: Grid, positions: list[int], date_format: str | None) -> np.ndarray:
    """The times in the columns that `date_columns` found."""
    parts = [body.columns[i] for i in positions]
    if len(parts) == 1:
        return parse_dates(parts[0], date_format)
    if len(parts) == 3 or "%H" in (date_format or "") or "%I" in (date_format or ""):
        text = pc.binary_join_element_wise(*map(body.text, positions), " ")
        return parse_dates(pc.utf8_trim(text, " "), date_format)
    return parse_dates(parts[0], date_format) + parse_clocks(parts[1])


def _mostly(flags: np.ndarray | list[bool]) -> bool:
    return bool(np.mean(flags) >= 0.5)


def _is_unix_time(cells: pa.Array) -> bool:
    """Long numerals that run one way, as volumes do not."""
    long = matches(cells, r"\d{9,19}(?:\.0*)?")
    steps = np.diff(cells.filter(long).cast(pa.float64()).to_numpy())
    return _mostly(long) and max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
