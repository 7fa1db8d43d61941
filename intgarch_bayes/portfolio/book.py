"""A market, and what is held in it on each day."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Matrix
from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.errors import DataError
from intgarch_bayes.portfolio import arguments, dated
from intgarch_bayes.portfolio.losses import show_loss
from intgarch_bayes.portfolio.market import Joint, Market, Outlook
from intgarch_bayes.portfolio.positions import Currency, Payoff, Positions, PricedPayoff
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit

Fits: TypeAlias = Mapping[Any, Fit]
Future: TypeAlias = Mapping[Any, Any]
Exchanges: TypeAlias = str | Mapping[Any, str]


@dataclass(frozen=True, eq=False)
class Book:
    """Positions by day. As in the market, day ``len(market)`` is tomorrow.

    Attributes
    ----------
    money : bool
        Whether the sizes are amounts, rather than shares of the value.
    row_dates : pandas.Index or None
        The dates of a table of amounts. Without one, the sizes are restored at every close.
    """

    market: Market
    held: dated.Held
    currencies: Mapping[int, Currency]
    payoffs: Sequence[Payoff]
    money: bool
    asymmetric: bool
    row_dates: pd.Index | None = None

    @classmethod
    def of_weights(
        cls, fits: Fits, weights: arguments.Sizes, correlation: str, *, asymmetric: bool
    ) -> "Book":
        names = _names(fits)
        sizes = arguments.checked_sizes(weights, names, "weight").to_numpy()
        market = _market(fits, correlation, _needed(sizes[None], {}, []))
        held = dated.Held.fixed(sizes, len(market))
        return cls(market, held, {}, [], money=False, asymmetric=asymmetric)

    @classmethod
    def of_amounts(
        cls,
        fits: Fits,
        amounts: arguments.Sizes | pd.DataFrame,
        currencies: arguments.Currencies | None,
        payoffs: arguments.Payoffs | None,
        correlation: str,
    ) -> "Book":
        names = _names(fits)
        foreign = arguments.checked_currencies(currencies, names)
        further = arguments.checked_payoffs(payoffs, names)
        row_dates = None
        if isinstance(amounts, pd.DataFrame):
            table = dated.checked_table(amounts, names)
            market = _market(fits, correlation, _needed(table.to_numpy(), foreign, further))
            table = dated.rows_in_reach(table, market)
            held = dated.drifting(table, market, foreign)
            row_dates = table.index
        else:
            if further and isinstance(amounts, Mapping) and not amounts:
                amounts = dict.fromkeys(names, 0.0)
            sizes = arguments.checked_sizes(amounts, names, "amount").to_numpy()
            market = _market(fits, correlation, _needed(sizes[None], foreign, further))
            held = dated.Held.fixed(sizes, len(market))
        # The correlation from candles responds to falls by itself.
        asymmetric = correlation == "dcc"
        return cls(market, held, foreign, further, True, asymmetric, row_dates)

    def positions(self, day: int, *, prices_of: int | None = None) -> Positions:
        """Return what a day begins with, valued at its own eve's prices or at another day's."""
        priced_on = day if prices_of is None else prices_of
        payoffs = [self._priced(payoff, priced_on) for payoff in self.payoffs]
        return Positions(self.held.amounts(day, priced_on), self.currencies, payoffs)

    def past_positions(self, day: int) -> Positions:
        """Return what a day began with, but for the payoffs, whose past is not known."""
        return Positions(self.held.amounts(day, day), self.currencies)

    @cached_property
    def today(self) -> Positions:
        """What is held at the last close."""
        return self.positions(len(self.market))

    @cached_property
    def joint(self) -> Joint:
        """The market's joint days, for today's positions."""
        return self.market.joint(self.today.exposures(), asymmetric=self.asymmetric)

    @cached_property
    def parts(self) -> pd.DataFrame:
        """Today's ``value`` and the ``kind`` of each part: "asset", "currency" or "payoff"."""
        names = [*self.market.names, *(payoff.name for payoff in self.payoffs)]
        kinds = ["asset"] * len(self.market.names) + ["payoff"] * len(self.payoffs)
        for currency in self.currencies.values():
            kinds[currency.rate] = "currency"
        columns = {"value": self.today.values(), "kind": kinds}
        return pd.DataFrame(columns, arguments.asset_index(names))

    @property
    def net(self) -> float:
        return float(self.parts["value"].sum())

    @property
    def gross(self) -> float:
        return float(self.parts["value"].abs().sum())

    @property
    def needed_today(self) -> Mask:
        """The assets whose moves change the worth of today's positions."""
        return _needed(self.today.amounts[None], self.currencies, self.payoffs)

    @property
    def underlyings(self) -> list[int]:
        """The number of the asset that moves each part."""
        return [*range(len(self.market.names)), *(payoff.asset for payoff in self.payoffs)]

    def outlook(self, horizon: int, future: Future | None, exchanges: Exchanges | None) -> Outlook:
        """Settle the days to come for what is held today."""
        return self.market.outlook(horizon, future, exchanges, self.needed_today)

    def display(self) -> CaptionedTable:
        """Return the positions as a table for people."""
        market = self.market
        heading = (
            f"{'Book' if self.money else 'Portfolio'} of {counted(len(market.names), 'asset')}; "
            f"{len(market):,} common days "
            f"from {show_date(market.dates[0])} to {show_date(market.dates[-1])}"
        )
        values = self.parts["value"]
        table = pd.DataFrame(index=self.parts.index)
        if self.money:
            table["amount"] = [show_loss(value, "money") for value in values]
            net = show_loss(self.net, "money")
            gross = show_loss(self.gross, "money")
            note = f"Net {net} and gross {gross}, all taken to be in one currency."
            if self.currencies:
                note = f"Net {net} and gross {gross}, in the book's currency."
        else:
            table["weight"] = values
            note = f"Cash has weight {round(1 - self.net, 12):z.4g}."
        table["volatility"] = market.volatility[-1, self.underlyings]
        if self.currencies or self.payoffs:
            table["kind"] = self.parts["kind"]
        day = "an ordinary next day" if market.has_effects else "the next day's return"
        notes = [f"{note} The volatility is that of {day}."]
        if self.row_dates is not None:
            last_row = show_date(self.row_dates[-1])
            notes.append(f"The amounts are those of {last_row}, at the last prices.")
        return CaptionedTable.of(table, [heading], [*notes, *market.notes()])

    def _priced(self, payoff: Payoff, day: int) -> PricedPayoff:
        price = self._close(payoff, payoff.asset, day)
        currency = self.currencies.get(payoff.asset)
        if currency is None:
            return PricedPayoff(payoff, price, 1.0)
        rate = self._close(payoff, currency.rate, day)
        return PricedPayoff(payoff, price, rate**currency.power)

    def _close(self, payoff: Payoff, number: int, day: int) -> float:
        close = float(self._closes[day - 1, number])
        if np.isnan(close):
            raise DataError(
                f"The payoff {payoff.name!r} needs the price of {self.market.names[number]}, but "
                "that fit was made from intervals, or begins later. Fit it to prices."
            )
        return close

    @cached_property
    def _closes(self) -> Matrix:
        return self.market.closes()


def _names(fits: Fits) -> list[Hashable]:
    if not isinstance(fits, Mapping) or not fits:
        raise ValueError('fits must map at least one name to a fit, as in {"AXP": fit}.')
    return list(fits)


def _needed(sizes: Matrix, currencies: Mapping[int, Currency], payoffs: Sequence[Payoff]) -> Mask:
    """Mark the assets whose moves change the worth of some rows of sizes, or of the payoffs."""
    needed = (sizes != 0).any(axis=0)
    needed[[payoff.asset for payoff in payoffs]] = True
    needed[[currency.rate for asset, currency in currencies.items() if needed[asset]]] = True
    return needed


def _market(fits: Fits, correlation: str, needed: Mask) -> Market:
    return Market(fits, correlation, list(compress(fits, needed)))
