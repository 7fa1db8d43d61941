"""A row's size in full: with its multiplier, its unit and its currency, checked against itself."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.grid import listing, quote, shell_word
from intgarch_bayes.files.numbers import is_missing
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import Columns, remedy
from intgarch_bayes.files.positions.currencies import (
    BASE,
    HUNDREDTHS,
    currency_code,
    currency_in,
    is_currency,
    settled,
)
from intgarch_bayes.files.positions.tables import TOPIC, Row, signed_text

# Two numbers that should be equal differ by rounding up to the first ratio, and by what they
# measure from the second on.
_ROUNDED = 1.02
UNLIKE = 1.5
_ROUND = re.compile(r"(5|[125]0+|(25|125|625)0*)(\.0+)?")


@dataclass(frozen=True)
class Position:
    """One row, understood. A number that the file does not give is NaN."""

    line: int
    asset: str
    date: pd.Timestamp | None
    # With their signs. The shares are valued at the close only if there is no amount.
    amount: float
    shares: float
    # How many shares one contract stands for. The shares include it.
    multiplier: float
    # The file's own price of a share, in pounds and never in pence.
    price: float
    # The currency of the asset's prices, and that of the amount, which may be ``BASE``.
    currency: str | None
    amount_currency: str | None
    # Whether the file says that the asset is quoted in hundredths of its currency.
    in_pence: bool

    @property
    def in_shares(self) -> bool:
        """Whether the position must be valued at the close."""
        return math.isnan(self.amount)

    @property
    def size(self) -> float:
        """The amount, or else the shares."""
        return self.shares if self.in_shares else self.amount


def within(ratio: float, factor: float) -> bool:
    """Whether a ratio lies within this factor of 1."""
    return 1 / factor <= ratio <= factor


def read_position(
    row: Row, columns: Columns, asset: str, sign: int, date: pd.Timestamp | None, future: str
) -> Position:
    """Read a row's numbers. If it is a future, ``future`` holds the words that show it."""
    currency, amount_currency, in_pence = currencies_of(row, columns)
    price = columns.number(row, "price") / (100 if in_pence else 1)
    multiplier = _multiplier(row, columns)
    count = abs(columns.number(row, "shares")) * _scale(columns.heading("shares"))
    shares = count * (1 if math.isnan(multiplier) else multiplier)
    amount = math.nan
    if columns.size == "amount":
        scale = _scale(columns.heading("amount"), row.titles)
        amount = abs(columns.number(row, "amount")) * scale
    if amount_currency in HUNDREDTHS:
        # Beside prices in pence, most files give values in pounds.
        if not (shares * price and within(amount / (shares * price), UNLIKE)):
            amount /= 100
        amount_currency = HUNDREDTHS[amount_currency]
    if amount == 0 and count > 0 and price != 0:
        future = future or "a value of 0 beside a quantity"
    if future:
        amount = _exposure(row, columns, amount, shares * price)
    if math.isnan(amount) and (math.isnan(multiplier) or math.isnan(count)):
        _refuse_bare_contracts(row, columns, future)
    if math.isnan(count) and _is_not_one(multiplier):
        _refuse_idle_multiplier(row, columns)
    if math.isnan(amount):
        amount_currency = currency
    return Position(
        row.line,
        asset,
        date,
        sign * amount,
        sign * shares,
        multiplier,
        price,
        currency,
        amount_currency,
        in_pence,
    )


def _is_not_one(multiplier: float) -> bool:
    return not math.isnan(multiplier) and multiplier != 1


def currencies_of(row: Row, columns: Columns) -> tuple[str | None, str | None, bool]:
    """The currency of a row's prices, that of its amount, and whether the prices are in pence."""
    titles = [title for title in row.titles if is_currency(title)]
    stated = currency_code(columns.cell(row, "currency") or "".join(titles[-1:]))
    of_price = _currency_of(columns.cell(row, "price"), columns.heading("price"))
    of_amount = _currency_of(columns.cell(row, "amount"), columns.heading("amount"))
    in_pence = (of_price or stated) in HUNDREDTHS
    of_amount = settled(of_amount, stated) if stated else of_amount
    currency = stated or of_price or (None if of_amount == BASE else of_amount)
    return HUNDREDTHS.get(currency or "", currency), of_amount or currency, in_pence


def _currency_of(cell: str, heading: str) -> str | None:
    return currency_in(signed_text(cell)) or _currency_of_heading(heading)


@lru_cache(maxsize=64)
def _currency_of_heading(heading: str) -> str | None:
    if words.PENCE.occur_in(heading) or re.search(r"\(p\)| p$", heading):
        return "USX" if "cent" in heading.lower() else "GBX"
    return currency_in(heading) or (BASE if words.BASE.occur_in(heading) else None)


@lru_cache(maxsize=4096)
def _scale(heading: str, titles: tuple[str, ...] = ()) -> float:
    """1000 for a heading such as "Value ($000)", or under a title such as "In thousands"."""
    # Neither "M-T-M" nor "401(k)" is a unit, and in a title only whole words are.
    texts = [re.sub(r"(?i)\bm\W*t\W*m\b|\bm\W+v\b|401\W*k", "", heading)]
    for title in titles:
        phrases = re.findall(r"(?i)\b(?:in|en) .{2,20}|\(.*\)|(?:単位|单位).*", title)
        texts += [re.sub(r"\b[A-Za-z]{1,2}\b", "", phrase) for phrase in phrases]
    for text in texts:
        for scale, known in words.SCALES.items():
            if known.occur_in(text):
                return scale
    return 1.0


def _multiplier(row: Row, columns: Columns) -> float:
    cell = columns.cell(row, "multiplier")
    multiplier = columns.number(row, "multiplier")
    if not (multiplier > 0 or is_missing(cell)):
        raise DataError(f"line {row.line}: cannot read {quote(cell)} as a multiplier, such as 50")
    return multiplier


def _exposure(row: Row, columns: Columns, amount: float, product: float) -> float:
    """The money that a future moves with, or NaN. Its market value is often just its gain."""
    for column in columns.numeric("amount"):
        heading = columns.header[column]
        if words.EXPOSURE.occur_in(heading) and columns.size == "amount":
            return abs(columns.number_at(row, column)) * _scale(heading, row.titles)
    if "multiplier" in columns.chosen and "shares" in columns.chosen:
        return amount if product and within(amount / product, _ROUNDED) else math.nan
    if "amount" in columns.given or amount >= product / _ROUNDED:
        return amount
    is_value = "shares" in columns.chosen or "value" in columns.heading("amount").lower()
    return math.nan if is_value else amount


def _refuse_bare_contracts(row: Row, columns: Columns, future: str) -> None:
    heading = columns.heading("shares")
    if future or words.CONTRACTS.occur_in(heading):
        raise DataError(
            f"line {row.line} holds futures or other contracts, by "
            f"{future or f'the heading {quote(heading)}'}, and their size is unknown; add columns "
            f"'quantity' and 'multiplier', or one of 'exposure', or pass "
            f"--leave-out line:{row.line}"
        )


def _refuse_idle_multiplier(row: Row, columns: Columns) -> None:
    heading = columns.heading("amount")
    is_money = words.MARKET_VALUE.occur_in(heading) or words.EXPOSURE.occur_in(heading)
    if not is_money and "amount" not in columns.given:
        name = columns.name(columns.chosen["amount"])
        raise DataError(
            f"line {row.line} has a multiplier, so {quote(name)} may count contracts; pass "
            f"{remedy('shares', name)} if it does, and the same with amount= if it is money"
        )


def check_units(rows: Sequence[Row], columns: Columns) -> None:
    """Name any unit that was applied, and refuse a column that might be one."""
    heading = columns.heading(columns.size)
    titles = {row.titles if columns.size == "amount" else () for row in rows}
    for scale in sorted({_scale(heading, above) for above in titles} - {1}):
        warn(f"The column {quote(heading)} is taken to be in units of {scale:,.0f}.", topic=TOPIC)
    for column in columns.having("unit", "factor", "lot_size", None):
        if column in columns.chosen.values():
            continue
        doubtful = [row for row in rows if not _is_one(row.cells[column], columns)]
        if doubtful and _may_scale(column, doubtful, columns):
            name = columns.name(column)
            raise DataError(
                f"line {doubtful[0].line}: {quote(doubtful[0].cells[column])} in the column "
                f"{quote(name)} may change the size of the position; pass "
                f"{remedy('multiplier', name)} if it multiplies the quantity, and else write the "
                f"sizes in full and pass {shell_word(f'ignore={name}')}"
            )


def _is_one(cell: str, columns: Columns) -> bool:
    counts_shares = "shares" in columns.chosen and words.SHARES.make_up(cell)
    return is_missing(cell) or counts_shares or bool(re.fullmatch(r"(?i)x?1([.,]0+)?x?", cell))


def _may_scale(column: int, rows: Sequence[Row], columns: Columns) -> bool:
    role = columns.roles[column]
    if role == "unit":
        return True
    if role == "factor":  # beside both a quantity and a value, it is in the value
        return not {"shares", "amount"} <= set(columns.chosen)
    if columns.size == "amount" or "multiplier" in columns.chosen:
        return False
    # Under a heading that is not known, round numbers may be the sizes of contracts.
    return role == "lot_size" or all(_ROUND.fullmatch(row.cells[column]) for row in rows)


def check_products(positions: Sequence[Position], columns: Columns, futures: set[int]) -> int:
    """Compare each amount with its shares times its price, and count those that could be."""
    rounded = []
    count = 0
    several_currencies = len({position.currency for position in positions}) > 1
    # An amount in a currency that its heading names may have been converted to it.
    may_be_converted = "currency" not in columns.chosen and currency_in(columns.heading("amount"))
    for position in positions:
        product = abs(position.shares * position.price)
        converted = position.amount_currency != position.currency
        if not product > 0 or position.in_shares or converted or position.line in futures:
            continue
        count += 1
        ratio = abs(position.amount) / product
        if within(ratio, _ROUNDED) or abs(abs(position.amount) - product) <= 1:
            continue
        if within(100 * ratio, _ROUNDED):
            continue  # The price is in pence, which the comparison with the close will show.
        if not may_be_converted and (several_currencies or not within(ratio, UNLIKE)):
            raise DataError(
                f"line {position.line}: the quantity times the price of {quote(position.asset)} is "
                f"{product:,.2f}, but its value is {abs(position.amount):,.2f}. An option, a "
                "multiplier, a unit or another currency may be the cause. If the value is right, "
                f"pass {remedy('ignore', columns.name(columns.chosen['price']))}"
            )
        rounded.append(position.asset)
    if rounded:
        warn(
            f"The quantity times the price differs from the value of {listing(rounded)}. "
            "The values were taken.",
            topic=TOPIC,
        )
    return count - len(rounded)
