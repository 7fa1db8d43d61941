"""Why the one-day value at risk has changed since an earlier close.

Each cause is one input of the risk, which can be that of then or that of now. A cause's part is its
Shapley value: what switching it adds, on average over all the orders in which the causes could be
switched. So no order is preferred, and the parts add up to the change.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.book import Book
from intgarch_bayes.portfolio.market import FEWEST_DAYS, Joint, Outlook
from intgarch_bayes.portfolio.periods import Day, days_before, days_through
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.risk.paths import Unit
from intgarch_bayes.risk.pool import FULL_POOL, smoothing_factors

# The days of a short history are smoothed at random, so each is taken so many times.
_REPEATS = 100


class Inputs(NamedTuple):
    """For each cause, the number of the day that supplies it. ``other`` is the resampled days."""

    trades: int
    prices: int
    volatility: int
    correlation: int
    events: int
    other: int


def explain(book: Book, outlook: Outlook, since: Day, tail: float, unit: Unit) -> pd.Series:
    """Return the series of ``Portfolio.explain``, for the first step of an outlook."""
    market = book.market
    then = _day_after(book, since)
    now = len(market)
    joints = {book.today.exposures().tobytes(): book.joint}

    def joint_for(exposures: Vector) -> Joint:
        key = exposures.tobytes()
        if key not in joints:
            joints[key] = market.joint(exposures, asymmetric=book.asymmetric)
        return joints[key]

    @cache
    def risk(inputs: Inputs) -> Vector:
        positions = book.positions(inputs.trades, prices_of=inputs.prices)
        returns = joint_for(positions.exposures()).scenarios(
            inputs.events,
            outlook,
            volatility=inputs.volatility,
            correlation=inputs.correlation,
            pool=inputs.other,
        )
        gains = positions.gains_of_period(np.expm1(_smoothed(returns)), step=1)
        return losses.paths_of(gains.sum(axis=0), unit, len(returns)).risk(tail)

    before = Inputs(*[then] * len(Inputs._fields))
    after = Inputs(*[now] * len(Inputs._fields))
    # What is the same on both days need not be switched, which saves most of the work.
    start = before
    if np.array_equal(book.held.amounts(then, now), book.today.amounts):
        start = start._replace(trades=now)
    if book.row_dates is None and not book.payoffs:
        start = start._replace(prices=now)
    if not market.has_effects:
        start = start._replace(events=now)

    with np.errstate(invalid="ignore"):  # the change of an infinite log loss has no parts
        parts = shapley_values(lambda inputs: risk(inputs)[0], start, after)
    figures = [risk(start)[0], *parts, risk(after)[0]]
    index = pd.Index(["before", *Inputs._fields, "after"], name="cause")
    causes = pd.Series(figures, index, name="value_at_risk")
    causes.attrs = {
        "since": market.dates[then - 1],
        "expected_shortfall": (float(risk(start)[1]), float(risk(after)[1])),
    }
    losses.warn_of_thin_tail(min(then, RECENT), tail)
    if np.isinf(causes).any():
        losses.warn_of_ruin("within its value at risk", unit)
    return causes


def shapley_values(figure: Callable[[Inputs], float], before: Inputs, after: Inputs) -> Vector:
    """Return each input's share of the change in a figure."""
    count = len(before)
    shares = np.zeros(count)
    for switched in product([False, True], repeat=count):
        inputs = Inputs(*np.where(switched, after, before).tolist())
        for cause, name in enumerate(Inputs._fields):
            if switched[cause]:
                continue
            # The share of all orders in which just these inputs come before this cause.
            weight = 1 / (count * math.comb(count - 1, sum(switched)))
            further = inputs._replace(**{name: after[cause]})
            shares[cause] += weight * (figure(further) - figure(inputs))
    return shares


def _smoothed(returns: Matrix) -> Matrix:
    """Give a short history the tails that it has in a forecast."""
    days = len(returns)
    if days >= FULL_POOL:
        return returns
    factors = smoothing_factors(days, (days * _REPEATS, 1), np.random.default_rng(0))
    return factors * np.tile(returns, (_REPEATS, 1))


def _day_after(book: Book, since: Day) -> int:
    """Return the number of the day whose risk was given at the last close up to ``since``."""
    dates = book.market.dates
    day = days_through(since, dates, "since")
    least = max(FEWEST_DAYS, book.held.first)
    if day < least:
        reason = "positions" if book.held.first > FEWEST_DAYS else "enough days"
        raise DataError(
            f"There was no risk on {show_date(since)} to compare with: the first close with "
            f"{reason} is that of {show_date(dates[least - 1])}."
        )
    if days_before(since, dates, "since") == len(dates):
        raise DataError(
            f"since must not lie after the last close, {show_date(dates[-1])}, but is "
            f"{show_date(since)}."
        )
    return day
