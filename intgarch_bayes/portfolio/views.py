"""What a review may ask of a portfolio, beyond its public methods."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from intgarch_bayes.errors import held_warnings
from intgarch_bayes.portfolio.book import Exchanges, Future
from intgarch_bayes.portfolio.explain import explain
from intgarch_bayes.portfolio.periods import Day
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.portfolio.stress import stress, worst_period
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.risk.paths import Unit


def is_in_money(portfolio: Portfolio) -> bool:
    """Tell a book of amounts from a portfolio of weights."""
    return portfolio._book.money


def is_dated(portfolio: Portfolio) -> bool:
    """Tell whether the amounts were given by date."""
    return portfolio._book.row_dates is not None


def correlation_of(portfolio: Portfolio) -> str:
    """Return the portfolio's option ``correlation``."""
    return portfolio._book.market.method


def common_days(portfolio: Portfolio) -> pd.Index:
    """Return the days of the portfolio's history."""
    return portfolio._book.market.dates


def fits_of(portfolio: Portfolio) -> dict[Hashable, Fit]:
    """Return each asset's fit."""
    return {asset.name: asset.fit for asset in portfolio._book.market.assets}


def asset_table(portfolio: Portfolio) -> pd.DataFrame:
    """Describe each row of the contributions.

    The columns are today's ``size``, which adds up to the net; the ``kind``, "asset", "currency" or
    "payoff"; and of the asset that moves it, the ``volatility`` of an ordinary next day, the
    ``filled_days`` and the ``last_day`` with a close.
    """
    book = portfolio._book
    market = book.market
    by_asset = {
        "volatility": market.volatility[-1],
        "filled_days": market.filled.to_numpy(),
        "last_day": np.array([days[-1] for days in market.calendar.own]),
    }
    by_part = {name: values[book.underlyings] for name, values in by_asset.items()}
    return book.parts.rename(columns={"value": "size"}).assign(**by_part)


def look_ahead(
    portfolio: Portfolio, horizon: int, future: Future | None, calendar: Exchanges | None
) -> pd.DataFrame:
    """Return the events within the horizon, with their ``target``, ``asset`` and ``event``."""
    with held_warnings():  # the portfolio's forecast gives these
        return portfolio._book.outlook(horizon, future, calendar).events


def change(
    portfolio: Portfolio,
    since: Day,
    tail: float,
    unit: Unit,
    horizon: int,
    future: Future | None,
    calendar: Exchanges | None,
) -> pd.Series:
    """Return what ``explain`` does, given the ``future`` of a forecast with a longer horizon."""
    book = portfolio._book
    return explain(book, book.outlook(horizon, future, calendar), since, tail, unit)


def worst_replay(portfolio: Portfolio, length: int) -> CaptionedTable:
    """Return the stress of the run of so many past days that would cost most today."""
    return stress(portfolio._book, None, worst_period(portfolio._book, length))


def repeat_warnings(portfolio: Portfolio) -> None:
    """Warn again of what making the portfolio warned of."""
    for notice in portfolio._notices:
        notice.give()
