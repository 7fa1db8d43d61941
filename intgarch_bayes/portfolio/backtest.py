"""A portfolio's risk from each past origin, beside the loss that followed."""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Vector
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, spelled, warn
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.book import Book
from intgarch_bayes.portfolio.forecast import simulated_gains
from intgarch_bayes.portfolio.market import FEWEST_DAYS, Joint, listed, path_count
from intgarch_bayes.portfolio.periods import Day, days_before
from intgarch_bayes.portfolio.stress import period_moves
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.risk.measures import MEASURES
from intgarch_bayes.risk.paths import Unit
from intgarch_bayes.risk.pool import FULL_POOL

IN_SAMPLE = "A backtest in sample"
# About so many paths leave each origin.
_PATHS = 3000


def backtest(book: Book, tail: float, start: Day | None, horizon: int, unit: Unit) -> pd.DataFrame:
    """Return the table of ``Portfolio.backtest``."""
    market = book.market
    left_out = _payoffs_left_out(book)
    first = _first_day(book, start, tail, horizon)
    days = range(first, len(market) - horizon + 1)

    # One day needs no paths, unless its pool is so short that it is smoothed.
    simulated = len(days) if horizon > 1 else max(FULL_POOL - first, 0)
    possible_gains = chain(
        _simulated_gains(book, days[:simulated], horizon), _resampled_gains(book, days[simulated:])
    )
    risk = [
        losses.paths_of(gains, unit, min(day, RECENT)).risk(tail)
        for day, gains in zip(days, possible_gains, strict=True)
    ]
    table = pd.DataFrame(risk, market.dates[first + horizon - 1 :], MEASURES)
    table["loss"] = losses.paths_of(_real_gains(book, days, horizon), unit, len(days)).losses

    in_sample = int(np.clip(market.fitted_days - first, 0, len(table)))
    table.attrs = {"level": tail, "days_in_sample": in_sample}
    if horizon > 1:
        table.attrs["horizon"] = horizon
    if unit != "log":
        table.attrs["unit"] = unit
    if left_out:
        table.attrs["left_out"] = left_out

    losses.warn_of_thin_tail(min(first, RECENT), tail, moves_today=False)
    if in_sample:
        _warn_of_being_in_sample(market.dates[market.fitted_days - 1])
    ruined = losses.is_ruin(table, unit).any(axis=1).sum()
    if ruined:
        losses.warn_of_ruin(f"in the scenarios or the outcome of {ruined:,} days", unit)
    return table


def _real_gains(book: Book, days: range, horizon: int) -> Vector:
    """Return what each day's positions gained over the period that began with it."""
    moves = period_moves(book.market.returns[days.start :], horizon)
    if book.row_dates is None:
        return book.past_positions(days.start).gains_of_period(moves, horizon).sum(axis=0)
    gains = [
        book.past_positions(day).gains_of_period(move[None], horizon).sum()
        for day, move in zip(days, moves, strict=True)
    ]
    return np.array(gains)


def _joints(book: Book, days: range) -> Iterator[Joint]:
    """Yield the market's joint days for the positions that each of some days began with."""
    if book.row_dates is None and not book.payoffs:
        yield from [book.joint] * len(days)
    else:
        exposures = np.array([book.past_positions(day).exposures() for day in days])
        yield from book.market.joints(days, exposures, asymmetric=book.asymmetric)


def _resampled_gains(book: Book, days: range) -> Iterator[Vector]:
    """Yield what each day's positions would have gained on each of the days before it."""
    for day, joint in zip(days, _joints(book, days), strict=True):
        moves = np.expm1(joint.scenarios(day))
        yield book.past_positions(day).gains_of_period(moves, step=1).sum(axis=0)


def _simulated_gains(book: Book, days: range, horizon: int) -> Iterator[Vector]:
    """Yield the gains by path over the period that begins with each day."""
    market = book.market
    origins = zip(days, market.outlooks(days, horizon), _joints(book, days), strict=True)
    for day, outlook, joint in origins:
        paths = path_count(len(market.assets), horizon, _PATHS - _PATHS % min(day, RECENT))
        # A day's own seed keeps its figures as they are when the start or the end moves.
        rng = np.random.default_rng(day)
        gains = simulated_gains(book.past_positions(day), joint.simulator(outlook), paths, rng)
        yield gains[..., -1].sum(axis=0)


def _payoffs_left_out(book: Book) -> list[object]:
    """Name the payoffs, and warn that the backtest lacks them."""
    names: list[object] = [payoff.name for payoff in book.payoffs]
    if not names:
        return names
    reason = f"a payoff's function tells its value from today on, not in the past ({listed(names)})"
    if not book.held.given.any():
        raise DataError(f"The book holds nothing but payoffs, and {reason}.")
    warn(
        f"The backtest leaves out the payoffs, since {reason}. Its bounds and losses are those of "
        "the other positions.",
        UserWarning,
        topic="Left out of the backtest",
        moves_today=False,
    )
    return names


def _warn_of_being_in_sample(last_fitted: Day) -> None:
    remedy = spelled("fit only the days before its start", "give price files and --start")
    warn(
        f"This backtest is in sample up to {show_date(last_fitted)}: parameters were estimated "
        f"from those days, which flatters it. For a fair test, {remedy}.",
        UserWarning,
        topic=IN_SAMPLE,
        moves_today=False,
    )


def _first_day(book: Book, start: Day | None, tail: float, horizon: int) -> int:
    """Return the number of the day with which the first period begins."""
    if tail * RECENT < 1:
        raise ValueError(f"The {RECENT:,} days that are resampled cannot show a tail of {tail:g}.")
    dates = book.market.dates
    stop = len(dates) - horizon + 1
    least = max(math.ceil(1 / tail), FEWEST_DAYS)
    if stop <= least:
        raise DataError(
            f"Too few common days: a backtest at a level of {tail:g} needs more than "
            f"{least + horizon - 1:,}, and the assets share {len(dates):,}."
        )
    needs = f"A backtest at a level of {tail:g} needs {least:,} common days before it"
    if book.held.first > least:
        least = book.held.first
        needs = f"The positions begin at the close of {show_date(dates[least - 1])}"
        if stop <= least:
            raise DataError(f"{needs}, and no whole period has passed since then.")
        needs = f"{needs}, and a backtest needs them"

    if start is None:
        ample = max(min(math.ceil(2 / tail), RECENT), least)
        first = ample if ample < stop else least
        unfitted = book.market.fitted_days
        return max(first, unfitted) if unfitted < stop else first
    first = days_before(start, dates, "start")
    if not least <= first < stop:
        raise DataError(
            f"{needs}, so it can start from {show_date(dates[least])} to "
            f"{show_date(dates[stop - 1])}, not on {show_date(start)}."
        )
    return first
