"""What positions lose if some assets move by given amounts, or if a past period comes again."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, spelled, warn
from intgarch_bayes.portfolio.arguments import Sizes, check_names
from intgarch_bayes.portfolio.book import Book
from intgarch_bayes.portfolio.losses import show_loss
from intgarch_bayes.portfolio.market import Market, listed
from intgarch_bayes.portfolio.periods import Day, period_ends
from intgarch_bayes.results.display.table import CaptionedTable

FOLLOWS = "follows the others"


def stress(book: Book, moves: Sizes | None, period: tuple[Day, Day] | None) -> CaptionedTable:
    """Return the table of ``Portfolio.stress``."""
    market = book.market
    if moves is not None and period is None:
        known = _given(moves, market.names)
        source = "given"
        title = "Stress: " + listed(f"{x} {100 * float(move):+.4g}%" for x, move in moves.items())
    elif period is not None and moves is None:
        known, title = _replayed(market, period)
        source = "replayed"
    else:
        raise ValueError(
            'Give either moves={"AXP": -0.1} or period=("2020-02-20", "2020-03-23"), but not both.'
        )
    follows = np.isnan(known)
    all_moves = market.follow(known)
    for currency in book.currencies.values():
        if currency.inverted and all_moves[currency.rate] <= -1:
            raise ValueError(
                f"{market.names[currency.rate]} is an inverted quote, so it cannot fall by 100%."
            )
    # The moves come at once: no time passes for a payoff.
    gains = book.today.gains_of_period(all_moves[None], step=0)[:, 0]
    columns = {
        "move": all_moves[book.underlyings],
        "loss": 0.0 - gains,
        "source": np.where(follows, FOLLOWS, source)[book.underlyings],
    }

    total = show_loss(abs(gains.sum()), "money" if book.money else "fraction")
    notes = [f"The positions {'gain' if gains.sum() > 0 else 'lose'} {total}."]
    if period is not None and follows.any():
        notes.append(
            f"{listed(market.names[follows])} did not trade throughout that period, and "
            f"{'follows' if follows.sum() == 1 else 'follow'} the others by today's covariance."
        )
    return CaptionedTable.of(pd.DataFrame(columns, book.parts.index), [title], notes)


def _given(moves: Sizes, assets: pd.Index) -> Vector:
    """Return the user's moves by asset, with NaN for the others."""
    argument = spelled("moves", "--move")
    if not isinstance(moves, Mapping | pd.Series) or not len(moves):
        raise ValueError(f'{argument} must map assets to simple returns, as in {{"AXP": -0.1}}.')
    check_names(argument, list(moves.keys()), list(assets))
    given = dict(moves.items())
    for name, move in given.items():
        if not (isinstance(move, Real) and -1 <= float(move) < math.inf):
            raise ValueError(
                f"The move of {name} must be a simple return, such as -0.1 for a fall of 10%, "
                f"not {move!r}."
            )
    return np.array([given.get(name, np.nan) for name in assets], dtype=float)


def _replayed(market: Market, period: tuple[Day, Day]) -> tuple[Vector, str]:
    """Return each asset's move over a period, or NaN if it has none, and a title."""
    first, last = period_ends(period, market.dates)
    origin = market.dates[-1]
    common = market.dates[(market.dates >= first) & (market.dates <= last)]
    moves = np.full(len(market.assets), np.nan)
    traded = []
    for number, (asset, days) in enumerate(zip(market.assets, market.calendar.own, strict=True)):
        inside = np.flatnonzero((days >= first) & (days <= last))
        # The period's first return needs a close from before it.
        was_listed = days[0] <= first or asset.rows.dates[0] < first
        ended_early = len(common) and days[-1] < common[-1]
        if len(inside) and was_listed and not ended_early:
            moves[number] = np.expm1(asset.returns[inside].sum())
            traded += [days[inside[0]], days[inside[-1]]]
    if not traded:
        earliest = min(days[0] for days in market.calendar.own)
        raise DataError(
            f"No asset traded throughout the period from {show_date(period[0])} to "
            f"{show_date(period[1])}. The returns run from {show_date(earliest)} to "
            f"{show_date(origin)}."
        )
    last_day_begins = period_ends((period[1], period[1]), market.dates)[0]
    if last_day_begins > origin:
        warn(
            f"The period is replayed only up to the last day of the fits, {show_date(origin)}.",
            topic="Stress tests",
            moves_today=False,
        )
    ends = dict.fromkeys([min(traded), max(traded)])
    return moves, f"Replay of {' to '.join(map(show_date, ends))}"


def period_moves(returns: Matrix, length: int) -> Matrix:
    """Return the simple return of each run of so many days, from log returns (days, assets)."""
    periods = np.lib.stride_tricks.sliding_window_view(returns, length, axis=0)
    return np.expm1(periods.sum(axis=-1))


def worst_period(book: Book, length: int) -> tuple[Day, Day]:
    """Return the first and the last of the run of common days that would cost most today."""
    market = book.market
    gains = book.today.gains_of_period(period_moves(market.returns, length), step=0)
    worst = int(gains.sum(axis=0).argmin())
    first = market.dates[worst]
    if worst:  # a common day begins with the earliest own day that counts towards it
        eve = market.dates[worst - 1]
        later = (days[days > eve] for days in market.calendar.own)
        first = min(days[0] for days in later if len(days))
    return first, market.dates[worst + length - 1]
