"""Which rows are positions. Every other row is left out for a stated reason, or is an error."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.grid import listing, quote, shell_word
from intgarch_bayes.files.names import Words, ticker_key
from intgarch_bayes.files.numbers import is_missing
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns
from intgarch_bayes.files.positions.currencies import is_currency
from intgarch_bayes.files.positions.tables import TOPIC, Assets, Row, is_size, side_of

# A sum of rounded numbers may be off by this share of their sizes.
_ROUNDING = 5e-4
_AGREES = "a total, which agrees with its rows"
_BESIDE_A_TOTAL = words.FILLER | words.LONG | words.SHORT | words.CASH | words.BESIDE_CASH


def label_of(row: Row, columns: Columns) -> str:
    """What a row calls itself: its cell of assets, or else its first words."""
    if columns.cell(row, "asset"):
        return columns.cell(row, "asset")
    texts = [cell for cell in row.cells if cell and not is_size(cell) and not is_day(cell)]
    totals = [text for text in texts if words.TOTAL.occur_in(text)]
    return next(iter(totals or texts), "")


def lines_in(leave_out: Sequence[str]) -> list[range]:
    """The lines that the user has left out, as with "line:12" or "line:12-40"."""
    found = [re.fullmatch(r"lines?[: ](\d+)(?:-(\d+))?", item) for item in leave_out]
    return [range(int(x[1]), int(x[2] or x[1]) + 1) for x in found if x]


def asked_out(
    rows: Sequence[Row], columns: Columns, assets: Assets, leave_out: Sequence[str]
) -> set[Row]:
    """The rows that the user has left out: by line, by asset, or else by any cell or title."""
    spans = lines_in(leave_out)
    found = {row for row in rows if any(row.line in span for span in spans)}
    for item in leave_out:
        key = ticker_key(item)
        hits = {row for row in rows if ticker_key(columns.cell(row, "asset")) == key}
        if not hits and not assets.find(item) and not lines_in([item]):
            hits = {row for row in rows if key in map(ticker_key, [*row.cells, *row.titles])}
            if not hits:
                warn(f"--leave-out {quote(item)} matches no row.", topic=TOPIC, moves_today=False)
        found |= hits
    return found


def is_cash(row: Row, columns: Columns) -> bool:
    """Whether a row without a price file is cash. Brokers call an account for shares so too."""
    label = label_of(row, columns)
    price = columns.number(row, "price")
    if words.TOTAL.occur_in(label) and not words.CASH.occur_in(label):
        return False
    if is_currency(label) and columns.cell(row, "asset"):
        return True
    shares = columns.number(row, "shares")
    if math.isnan(price) and shares:
        price = columns.number(row, "amount") / shares
    if abs(price - 1) > 0.01:
        return False
    names = [label, *(row.cells[i] for i in columns.having("name", "instrument"))]
    names += [title for title in row.titles[-1:] if words.CASH.make_up(title, words.BESIDE_CASH)]
    if price == 1 or ("shares" in columns.chosen and math.isnan(shares)):
        names += row.cells
    return any(map(words.CASH.occur_in, names)) or is_currency(label)


def is_close(total: float, parts: Sequence[float]) -> bool:
    """Whether some numbers add up to a total, but for rounding."""
    return abs(total - sum(parts)) <= _ROUNDING * sum(map(abs, parts))


def lots_among(rows: Sequence[Row], columns: Columns) -> dict[Row, str]:
    """Of one asset's rows on one day, those that only break another down, with that reason."""
    if len(rows) == 1:
        return {}
    sizes = {row: columns.number(row, columns.size) for row in rows}
    summaries = [row for row in rows if _says(row, columns, words.SUMMARY)]
    if not summaries:
        summaries = [row for row in rows if not _says(row, columns, words.LOT)]
    is_labelled = 0 < len(summaries) < len(rows)
    if not is_labelled:
        summaries = _unlabelled_summary(rows, sizes, columns)
    if not summaries:
        return {}
    lots = [row for row in rows if row not in summaries]
    if not is_close(sum(sizes[row] for row in summaries), [sizes[row] for row in lots]):
        raise DataError(
            f"line {summaries[0].line} is a summary of {quote(label_of(rows[0], columns))}, but "
            "its lots do not add up to it; drop either with --leave-out line:FIRST-LAST"
        )
    return dict.fromkeys(lots, f"a lot of the position on line {summaries[0].line}")


def _says(row: Row, columns: Columns, level: Words) -> bool:
    """Whether a cell other than the asset's names this level of detail."""
    free = [i for i in range(len(row.cells)) if columns.roles[i] not in ("asset", "ignore", "name")]
    return any(level.make_up(row.cells[i], words.FILLER) for i in free)


def _unlabelled_summary(
    rows: Sequence[Row], sizes: Mapping[Row, float], columns: Columns
) -> list[Row]:
    """A first or last row that equals the sum of the rest, and lacks their dates or accounts."""
    details = columns.having("purchase", "account", "date")
    for summary in (rows[0], rows[-1]):
        rest = [row for row in rows if row is not summary]
        if not sizes[summary] or not is_close(sizes[summary], [sizes[row] for row in rest]):
            continue
        lacking = [i for i in details if _is_no_detail(summary.cells[i])]
        if any(not any(_is_no_detail(row.cells[i]) for row in rest) for i in lacking):
            return [summary]
        told_apart = any(len({row.cells[i] for row in rows}) > 1 for i in details)
        if len(rest) > 1 and not told_apart:
            raise DataError(
                f"line {summary.line} equals the sum of the other rows of "
                f"{quote(label_of(summary, columns))}. If it is a summary of those lots, pass "
                f"--leave-out line:{summary.line}, and else write them all as one row"
            )
    return []


def _is_no_detail(cell: str) -> bool:
    return is_missing(cell) or words.SEVERAL.occur_in(cell)


class Totals:
    """Tells the rows that sum others up from positions without prices, by words and by sums."""

    def __init__(
        self, rows: Sequence[Row], columns: Columns, held: Mapping[Row, float], cash: set[Row]
    ) -> None:
        """``held`` has the signed sizes, and ``cash`` the other rows that a total may include."""
        self._rows = rows
        self._columns = columns
        self._place = {row: k for k, row in enumerate(rows)}
        self._has_shorts = any(size < 0 for size in held.values())
        written = np.nan_to_num([columns.number(row, columns.size) for row in rows])
        signed = np.array([held.get(row, 0.0) for row in rows])
        is_held = np.array([row in held for row in rows])
        is_cash = np.array([row in cash for row in rows])
        ways = [signed, written * is_held, np.abs(signed), signed.clip(0), signed.clip(None, 0)]
        ways += [way + written * is_cash for way in ways]
        self._sums = np.pad(np.cumsum(ways, axis=1), ((0, 0), (1, 0)))
        self._gross = np.pad(np.cumsum(np.abs(written) * (is_held | is_cash)), (1, 0))
        # A total spans whole blocks, which end at titles and at rows that are no positions.
        titled = [k for k in range(1, len(rows)) if rows[k].titles != rows[k - 1].titles]
        self._ends = np.array([0, len(rows), *titled, *np.flatnonzero(~is_held)])

    def adds_up(self, row: Row) -> bool:
        """Whether a row is the net, gross, long or short sum of the rows above it or below it."""
        total = abs(self._columns.number(row, self._columns.size))
        starts = np.append(np.full(len(self._ends), self._place[row]), 0)
        ends = np.append(self._ends, len(self._rows))
        sums = np.abs(self._sums[:, ends] - self._sums[:, starts])
        gross = np.abs(self._gross[ends] - self._gross[starts])
        return bool((np.abs(sums - total) < _ROUNDING * gross).any())

    def reason(self, row: Row, assets: Assets) -> str | None:
        """Why a row that names no asset is left out, or None if it may be a position."""
        label = label_of(row, self._columns)
        self._check_shorts(row, label)
        if label.lower() in words.TOTAL_TICKERS:
            return self._total_or_ticker(row, label, assets)
        if words.STATISTIC.make_up(label, words.FILLER | words.TOTAL) and not label.isupper():
            return "a statistic"
        says_total = words.TOTAL.occur_in(label)
        rest = _BESIDE_A_TOTAL.removed_from(words.TOTAL.removed_from(label))
        # "Equities" may head its rows with their sum. A short word may be a ticker.
        is_group = side_of(label) or label in row.titles or (not rest and len(label) > 5)
        is_unnamed = not self._columns.cell(row, "asset")
        if (says_total or is_group or is_unnamed) and self.adds_up(row):
            return _AGREES
        size = self._columns.cell(row, self._columns.size)
        if says_total and (is_currency(rest.upper()) or not (rest or is_size(size))):
            return "a total"  # without a number, or in another currency than its rows
        is_last_sum = not label and row is self._rows[-1]
        if is_last_sum or (says_total and (not rest or assets.find(rest))):
            warn(
                f"The total of {size} on line {row.line} is not the sum of the rows that were "
                "read. A row may be missing, or have the wrong sign.",
                topic=TOPIC,
            )
            return "a total, which differs from its rows"
        return None

    def _check_shorts(self, row: Row, label: str) -> None:
        if not self._has_shorts and words.SHORT.make_up(label, _BESIDE_A_TOTAL | words.TOTAL):
            raise DataError(
                f"line {row.line} sums up short positions, but no row is marked as one; give "
                "them a minus sign, or a column of sides"
            )

    def _total_or_ticker(self, row: Row, label: str, assets: Assets) -> str | None:
        """A row such as NET is a total only if its number shows it."""
        if self.adds_up(row):
            if label.isupper():
                warn(f"{quote(label)} on line {row.line} is taken as a total.", topic=TOPIC)
            return _AGREES
        if assets.find(label):
            raise DataError(
                f"line {row.line}: {quote(label)} is not the sum of the other rows; if it is the "
                f"asset, write {label.upper()}"
            )
        return None


def no_prices(rows: Sequence[Row], columns: Columns, assets: Assets) -> DataError:
    """The error for positions that have no price file."""
    names = [columns.cell(row, "asset") or f"line {row.line}" for row in rows]
    first = columns.cell(rows[0], "asset") or f"line:{rows[0].line}"
    return DataError(
        f"there are no prices for {listing(list(dict.fromkeys(names)))}. Name each price file "
        f"after its asset, or pass --leave-out {shell_word(first)}; the files are of "
        f"{listing(assets.names)}"
    )
