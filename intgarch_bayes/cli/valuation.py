"""Positions as amounts of money in one currency, checked against the assets' closes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import pandas as pd

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files.grid import listing, quote
from intgarch_bayes.files.names import words_of
from intgarch_bayes.files.positions import words
from intgarch_bayes.files.positions.columns import remedy
from intgarch_bayes.files.positions.currencies import BASE, settled
from intgarch_bayes.files.positions.reader import Positions
from intgarch_bayes.files.positions.sizes import UNLIKE, Position, within
from intgarch_bayes.files.positions.tables import TOPIC

# A file's price may be a few days old, and so this far from the close.
_FEW_DAYS = 1.1
# No price of purchase is taken to lie this far from the close.
_ANOTHER_ASSET = 3
_OLDEST_BOOK = pd.Timedelta(days=7)
_LONDON = re.compile(r".*[. _](l|ln|uk|lon)( equity|_d)?", re.IGNORECASE)


@dataclass(frozen=True)
class Currencies:
    """The book's currency, and for each other one its rate, as "EURUSD" or "1/USDJPY"."""

    book: str | None
    rates: dict[str, str]
    # The rate of each foreign asset.
    of_assets: dict[str, str]


def find_currencies(positions: Positions, book: str | None, files: Sequence[str]) -> Currencies:
    """Find the rates among the price files. Without a ``book``, nothing is converted."""
    rows = positions.rows
    if book is None:
        return Currencies(_sole_currency(rows), {}, {})
    rates: dict[str, str] = {}
    of_assets: dict[str, str] = {}
    currencies: dict[str, str] = {}
    for row in rows:
        own = settled(row.currency, book) or book
        if currencies.setdefault(row.asset, own) != own:
            raise DataError(f"{quote(row.asset)} is in two currencies")
        for currency in {own, settled(row.amount_currency, book) or book} - {book, BASE, *rates}:
            rates[currency] = _rate(currency, book, files)
        if own != book:
            of_assets[row.asset] = rates[own]
    for cash in sorted({str(settled(x, book)) for x in positions.cash_currencies} - {book}):
        warn(
            f"The cash in {cash} is left out, and so is the risk of its exchange rate. To count "
            f"it, give its value in {book} as a position in a price file {cash}{book}, which holds "
            f"the price of one {cash}.",
            topic=TOPIC,
        )
    return Currencies(book, rates, of_assets)


def _sole_currency(rows: Sequence[Position]) -> str | None:
    named = {row.amount_currency for row in rows} - {None}
    codes = sorted({str(settled(currency, *named)) for currency in named})
    if len(codes) > 1:
        raise DataError(
            f"the positions are in several currencies ({listing(codes)}); name the book's with "
            "--currency, and give a price file for each exchange rate, such as EURUSD.csv"
        )
    priced_in = {settled(row.currency, *codes) for row in rows} - {None}
    if len((priced_in | set(codes)) - {BASE}) > 1:
        warn(
            "The assets are in several currencies. Exchange rates are taken as fixed; for their "
            "risk, name the book's currency with --currency.",
            topic=TOPIC,
        )
    # A sign such as $ does not name one currency.
    return codes[0] if codes and codes[0] in named and codes[0] != BASE else None


def _rate(currency: str, book: str, files: Sequence[str]) -> str:
    """The file whose close is the price of a currency, or that behind "1/" if it is inverted."""
    for pair, prefix in ((currency + book, ""), (book + currency, "1/")):
        for name in files:
            if re.fullmatch(rf"{re.escape(pair.lower())}(x|d|curncy)?", "".join(words_of(name))):
                return prefix + name
    raise DataError(
        f"the positions in {currency} need an exchange rate; give a price file named "
        f"{currency}{book} or {book}{currency}"
    )


class Valuation:
    """The amounts of some positions, given each asset's closes up to the day of the forecast.

    Attributes
    ----------
    amounts : dict or pandas.DataFrame
        Money in the book's currency, by asset. A history is a table of dates by assets.
    checked_prices : int
        How many rows have a price of their own that agrees with the close.
    """

    def __init__(
        self, positions: Positions, currencies: Currencies, closes: Mapping[str, pd.Series]
    ) -> None:
        self._positions = positions
        self._currencies = currencies
        self._closes = closes
        self._doubts: dict[str, dict[str, str]] = {}
        self.checked_prices = 0
        self._is_history = len(positions.dates) > 1
        self._dates = pd.DatetimeIndex(positions.dates)
        self._on_dates: dict[str, dict[pd.Timestamp, float]] = {}
        self.amounts = self._history() if self._is_history else self._one_book()
        for message, details in self._doubts.items():
            shown = ", ".join(list(details.values())[:8]) + (", ..." if len(details) > 8 else "")
            warn(message.format(shown), topic=TOPIC)

    def _one_book(self) -> dict[str, float]:
        amounts = self._added_up(self._positions.rows)
        days = self._days()
        if len(self._dates) and len(days) and days[-1] - self._dates[0] > _OLDEST_BOOK:
            warn(
                f"The positions are dated {self._dates[0]:%Y-%m-%d}, but are taken as those of "
                f"the last close, on {days[-1]:%Y-%m-%d}.",
                topic=TOPIC,
            )
        return {asset: amount for asset, amount in amounts.items() if amount}

    def _history(self) -> pd.DataFrame:
        days = self._days()
        if not len(days):
            raise DataError("Positions by date need prices with dates.")
        dates = self._dates.normalize() if days.is_normalized else self._dates
        usable = self._dates[(days[0] <= dates) & (dates <= days[-1])]
        if not len(usable):
            raise DataError(
                f"No date of the positions lies within the prices, which run from "
                f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}."
            )
        if len(usable) < len(dates):
            outside = self._dates.difference(usable).strftime("%Y-%m-%d").tolist()
            warn(
                f"The positions of {listing(outside, 3)} are left out, since the prices run from "
                f"{days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}.",
                topic=TOPIC,
                moves_today=usable[-1] < self._dates[-1],
            )
        rows: dict[pd.Timestamp | None, list[Position]] = {}
        for row in self._positions.rows:
            rows.setdefault(row.date, []).append(row)
        books = [self._added_up(rows.get(date, [])) for date in usable]
        _warn_of_vanished(books, usable)
        table = pd.DataFrame(books, days[days.searchsorted(usable, side="right") - 1]).fillna(0.0)
        table = table[~table.index.duplicated(keep="last")].rename_axis("date")
        return table.loc[:, table.any()]

    def _days(self) -> pd.DatetimeIndex:
        """The days on which any asset has a close."""
        days = pd.DatetimeIndex([])
        for close in self._closes.values():
            if isinstance(close.index, pd.DatetimeIndex):
                days = days.union(close.index)
        return days

    def _added_up(self, rows: Sequence[Position]) -> dict[str, float]:
        amounts: dict[str, float] = {}
        for row in rows:
            amounts[row.asset] = amounts.get(row.asset, 0.0) + self._amount(row)
        return amounts

    def _amount(self, row: Position) -> float:
        if not row.size:
            return 0.0
        unit = self._unit(row)
        date = row.date if self._is_history else None
        amount = row.amount
        if row.in_shares:
            amount = row.shares * unit * self._required_close(row.asset, date)
        book = self._currencies.book
        rate = self._currencies.rates.get(settled(row.amount_currency, book) or "")
        if rate is None:
            return amount
        close = self._required_close(rate.removeprefix("1/"), date)
        return amount / close if rate.startswith("1/") else amount * close

    def _close(self, name: str, date: pd.Timestamp | None) -> float:
        """The last close up to a date, or NaN."""
        closes = self._closes.get(name)
        if closes is None:
            return math.nan
        if date is None or not isinstance(closes.index, pd.DatetimeIndex):
            return float(closes.iloc[-1])
        if name not in self._on_dates:
            self._on_dates[name] = closes.asof(self._dates).to_dict()
        return self._on_dates[name][date]

    def _required_close(self, name: str, date: pd.Timestamp | None) -> float:
        if name not in self._closes:
            raise DataError(
                f"{name}: The fit knows no closing prices, so shares cannot be valued. Give money."
            )
        close = self._close(name, date)
        if math.isnan(close):
            raise DataError(f"{name} has no close by {date:%Y-%m-%d}, when the positions need one.")
        return close

    def _unit(self, row: Position) -> float:
        """Check the file's price against the close, and return 0.01 for closes in pence, or 1."""
        close = self._close(row.asset, row.date)
        price = abs(row.price)
        if not price > 0 and row.shares and row.amount_currency == row.currency:
            price = abs(row.amount / row.shares)
        is_sterling = row.currency == "GBP" or bool(_LONDON.fullmatch(row.asset))
        is_priced = price > 0 and close > 0
        # Few shares cost a hundred pounds, and many files call pence GBP.
        is_in_pounds = is_priced and bool(row.currency) and close < 100
        unit = 1.0
        if within(close / price / 100, UNLIKE) if is_priced else row.in_pence:
            unit = 0.01
            if row.in_shares or not (is_sterling or row.in_pence):
                self._doubt(row, "The closes of {} are taken as pence or cents, 100 to the unit.")
        elif is_sterling and (row.in_shares or is_priced) and not is_in_pounds:
            self._doubt(
                row,
                "The closes of {} are taken as pounds. If they are pence, the amounts are 100 "
                "times too large: give GBX in a column of currencies.",
            )
        if is_priced:
            self._compare(row, price, close * unit)
        return unit

    def _compare(self, row: Position, price: float, close: float) -> None:
        columns = self._positions.columns
        is_stated = row.price > 0
        if within(price / close, _FEW_DAYS):
            self.checked_prices += 1
            return
        # The amount may agree with the close although the price, which is in pence, does not.
        if not row.in_shares and row.shares and within(row.amount / row.shares / close, _FEW_DAYS):
            return
        is_current = row.in_shares and words.CURRENT.occur_in(columns.get("price", ""))
        limit = UNLIKE if is_current else _ANOTHER_ASSET
        if is_stated and not math.isnan(row.shares) and not within(price / close, limit):
            raise DataError(
                f"{self._positions.file}: line {row.line} has a price of {price:,.6g} for "
                f"{quote(row.asset)}, whose close is {close:,.6g}. It may be an option, a split, "
                "pence or another currency. If the position is right as it stands, pass "
                f"{remedy('ignore', columns['price'])}"
            )
        if not is_stated and row.multiplier > 1 and not within(price / close, UNLIKE):
            raise DataError(
                f"{self._positions.file}: the value on line {row.line} is not its quantity times "
                "its multiplier times the close, so it may be an option's, or a future's gain. For "
                f"futures, pass {remedy('shares', columns['shares'])}"
            )
        what = "price" if is_stated else "value for each share"
        self._doubt(
            row,
            f"The positions file's {what} is far from the close for {{}}. The file may be old, "
            "or be of another instrument.",
            f" ({price:,.6g} against {close:,.6g})",
        )

    def _doubt(self, row: Position, message: str, detail: str = "") -> None:
        """Note a warning, to be given once for all its assets."""
        self._doubts.setdefault(message, {})[row.asset] = quote(row.asset) + detail


def _warn_of_vanished(books: Sequence[Mapping[str, float]], dates: pd.DatetimeIndex) -> None:
    """A file may list only what changed, and then a missing row would not mean a sale."""
    vanished = {}
    for (before, after), date in zip(pairwise(books), dates[1:], strict=True):
        for asset in before:
            if before[asset] and asset not in after:
                vanished[asset] = f"{asset} on {date:%Y-%m-%d}"
    if vanished:
        warn(
            "Each date's rows are taken as the whole book, so an asset without a row has been "
            f"sold: {listing(list(vanished.values()), 5)}. A row with 0 confirms that.",
            topic=TOPIC,
            moves_today=any(asset not in books[-1] for asset in vanished),
        )
