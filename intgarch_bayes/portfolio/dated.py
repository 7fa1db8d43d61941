"""Amounts by date: a row gives the market values at a close, which drift until the next row."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Matrix, Vector
from intgarch_bayes.data.rows import refuse, show_date, show_dates
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.portfolio.arguments import asset_index, check_names
from intgarch_bayes.portfolio.market import Market
from intgarch_bayes.portfolio.positions import Currency

TOPIC = "Positions"


class Held(NamedTuple):
    """What is held at the start of each day, tomorrow included. The arrays are (days, assets).

    Attributes
    ----------
    given, given_at : numpy.ndarray
        The amounts of the latest row, and the prices at that row's close.
    prices : numpy.ndarray
        Those of each day's eve. All prices are in the book's currency, to an arbitrary base.
    first : int
        The first day whose positions are known.
    """

    given: Matrix
    given_at: Matrix
    prices: Matrix
    first: int

    @classmethod
    def fixed(cls, sizes: Vector, days: int) -> "Held":
        """Return sizes that are restored at every close."""
        shape = (days + 1, len(sizes))
        ones = np.broadcast_to(1.0, shape)
        return cls(np.broadcast_to(sizes, shape), ones, ones, 0)

    def amounts(self, day: int, priced_on: int) -> Vector:
        """Return what one day's holdings are worth at the start of another."""
        return self.given[day] * (self.prices[priced_on] / self.given_at[day])


def checked_table(amounts: pd.DataFrame, assets: Sequence[Hashable]) -> pd.DataFrame:
    """Return a user's table in the order of its dates, with a column of numbers for each asset."""
    if amounts.empty:
        raise ValueError("amounts is an empty table. It needs a row by date and a column by asset.")
    try:
        check_names("amounts", list(amounts.columns), assets)
    except ValueError as error:
        layout = "A table has dates as its index, and a column for each asset."
        raise ValueError(f"{error} {layout}") from None
    table = amounts.set_axis(_dates(amounts.index)).sort_index()
    refuse(table.index, table.index.duplicated(), "amounts has several rows", "Keep one of each.")
    values = np.zeros((len(table), len(assets)))
    for name, column in table.items():
        values[:, assets.index(name)] = _numbers(name, column)
    return pd.DataFrame(values, table.index, asset_index(assets))


def _dates(index: pd.Index) -> pd.Index:
    if pd.api.types.is_integer_dtype(index):  # the row numbers of fits without dates
        return index
    dates = None
    if not pd.api.types.is_numeric_dtype(index) and not isinstance(index, pd.PeriodIndex):
        with suppress(TypeError, ValueError):
            dates = pd.DatetimeIndex(pd.to_datetime(index, format="ISO8601"))
    if dates is None or dates.hasnans:
        raise DataError(
            "Each row of amounts needs a date, such as 2024-03-07, but its index holds "
            f"{show_dates(index)}."
        )
    return dates.tz_localize(None)


def _numbers(name: Hashable, column: pd.Series) -> Vector:
    """Read one asset's amounts. A blank is 0 only where it cannot mean "as before"."""
    dates = column.index
    blank = column.isna().to_numpy()
    if not pd.api.types.is_any_real_numeric_dtype(column):
        is_number = np.array([isinstance(x, Real | Decimal) for x in column])
        refuse(dates, ~is_number & ~blank, f"The amount of {name} is not a number")
    values = np.zeros(len(column))
    values[~blank] = column[~blank].to_numpy(dtype=float)
    refuse(dates, np.isinf(values), f"The amount of {name} is infinite")
    held_before = np.r_[False, values[:-1] != 0]
    refuse(
        dates,
        blank & held_before,
        f"{name} was held, and then has no amount",
        "Write its market value if it was kept, and 0 if it was sold, as amounts.fillna(0) does.",
    )
    return values


def rows_in_reach(table: pd.DataFrame, market: Market) -> pd.DataFrame:
    """Stamp a checked table as the market's days are, and leave out rows beyond its prices."""
    table = table.set_axis(_as_market_days(table.index, market.dates))
    dates = table.index
    refuse(dates, dates.duplicated(), "amounts has several rows", "Keep each day's last one.")
    origin = market.dates[-1]
    late = dates > origin
    if late.all():
        raise DataError(
            f"amounts begins on {show_date(dates[0])}, after the fits' last close on "
            f"{show_date(origin)}. Update the fits, or date the positions by that close."
        )
    if late.any():
        warn(
            f"The positions of {show_dates(dates[late])} are left out, since the fits end on "
            f"{show_date(origin)}. Update the fits to include them.",
            topic=TOPIC,
        )
    table = table[~late]
    needed = np.flatnonzero(market.needed).tolist()
    early = table.index < min(_closes(market, i).index[0] for i in needed)
    if early.any() and not early.all():
        warn(
            f"The positions of {show_dates(table.index[early])} are left out, since the prices "
            "begin later.",
            topic=TOPIC,
            moves_today=False,
        )
        table = table[~early]
    return table


def _as_market_days(dates: pd.Index, days: pd.Index) -> pd.Index:
    if isinstance(dates, pd.DatetimeIndex) and isinstance(days, pd.DatetimeIndex):
        if days.is_normalized:
            return dates.normalize()
        if dates.is_normalized:  # a date stands for the last of its bars
            ends = dates + pd.Timedelta(days=1) - pd.Timedelta(seconds=1)
            return ends.where(dates != days[-1].normalize(), days[-1])
    elif isinstance(days, pd.DatetimeIndex):
        raise DataError("amounts needs dates as its index, but has numbers. Use set_index.")
    elif isinstance(dates, pd.DatetimeIndex):
        raise DataError("The fits have no dates, so the index of amounts must be row numbers.")
    return dates


def drifting(table: pd.DataFrame, market: Market, currencies: Mapping[int, Currency]) -> Held:
    """Return what is held on each day, from the rows that are in reach."""
    amounts = table.to_numpy()
    eves = market.dates.insert(0, market.dates[0])  # the close before each day; day 0 has none
    given_at = np.ones(amounts.shape)
    prices = np.ones((len(eves), amounts.shape[1]))
    for asset in np.flatnonzero(amounts.any(axis=0)).tolist():
        powers = {asset: 1}
        if asset in currencies:
            powers[currencies[asset].rate] = currencies[asset].power
        for number, power in powers.items():
            closes = _closes(market, number)
            refuse(
                table.index,
                (amounts[:, asset] != 0) & (table.index < closes.index[0]),
                f"{market.names[asset]} is held before the first close of {market.names[number]},",
                f"That is on {show_date(closes.index[0])}: fit earlier prices, or begin later.",
            )
            given_at[:, asset] *= _latest(closes, table.index) ** power
            prices[:, asset] *= _latest(closes, eves) ** power

    first_days = _first_days(table.index, market)
    rows = np.searchsorted(first_days, np.arange(len(eves)), side="right") - 1
    given = np.where(rows[:, None] >= 0, amounts[rows], 0.0)
    return Held(given, given_at[rows], prices, int(first_days[0]))


def _closes(market: Market, number: int) -> pd.Series:
    """Return an asset's closes on its own days, to an arbitrary base."""
    asset = market.assets[number]
    days = market.calendar.own[number]
    closes = np.exp(asset.returns.cumsum())
    if len(asset.rows.dates) == len(days):  # a fit to intervals: the first close has no date
        return pd.Series(closes, days)
    first = asset.rows.dates[0]
    if isinstance(days, pd.DatetimeIndex) and days.is_normalized:
        first = first.normalize()
    return pd.Series(np.r_[1.0, closes], days.insert(0, first))


def _latest(closes: pd.Series, dates: pd.Index) -> Vector:
    """Return the last close up to each date, or the first one for dates before it."""
    return closes.to_numpy()[(closes.index.searchsorted(dates, side="right") - 1).clip(0)]


def _first_days(dates: pd.Index, market: Market) -> Indices:
    """Return the first day that begins with each row's positions.

    A row of a day on which all markets were shut is that of the close before. If only some were,
    the row falls inside one of the market's days, and must wait for the end of it.
    """
    first_days = market.dates.searchsorted(dates, side="right")
    last_common = market.dates[(first_days - 1).clip(0)]
    inside = np.zeros(len(dates), dtype=bool)
    for number in np.flatnonzero(market.needed):
        own = market.calendar.own[number]
        inside |= own.searchsorted(dates, side="right") > own.searchsorted(last_common, "right")
    if inside.any():
        warn(
            f"Only some assets traded on {show_dates(dates[inside])}. The past losses take those "
            "positions from the next common close on.",
            topic=TOPIC,
            moves_today=False,
        )
    return np.maximum(first_days + inside, 1)
