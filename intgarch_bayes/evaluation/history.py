"""An asset's days as Int-GARCH reads them, and a fit that moves through them.

A *day* is a row's number in the asset's table. The first row of prices gives no return, so a
position in a sample may be one less.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import Needs
from intgarch_bayes.data.quality.checks import check_closes, require_opens
from intgarch_bayes.data.sample import Sample, as_sample, read_needed, sample_from_prices
from intgarch_bayes.evaluation.assets import close_returns
from intgarch_bayes.process.state import State


@dataclass(frozen=True, eq=False)
class History:
    """All of an asset's returns, later ones too."""

    sample: Sample
    closes: Vector  # the returns from close to close, or NaN, even if the model reads none
    skipped: int  # how many first rows give no return

    @classmethod
    def of(cls, table: pd.DataFrame, needs: Needs) -> Self:
        """Read a table that is already clean, without repeating its warnings."""
        if "high" in table:
            rows = read_needed(table, needs.prices, needs)
            if needs.anchor == "close":
                check_closes(rows)
            if "open" in needs.candle:
                require_opens(rows)
            sample = sample_from_prices(rows, needs)
        else:
            sample = as_sample(table, needs)
        skipped = len(table) - len(sample)
        return cls(sample, close_returns(table)[skipped:], skipped)

    def known_on(self, day: int) -> int:
        """Count the returns that are known at a day's close."""
        return day + 1 - self.skipped

    def between(self, first: int, day: int) -> Sample:
        """Return the days from a position in the sample up to a day."""
        return self.sample[first : self.known_on(day)]


@dataclass(frozen=True, eq=False)
class Window:
    """A state whose sample is a stretch of a history."""

    state: State
    history: History
    first: int  # the position at which its sample begins
    last_fitted: int  # the last day that its parameters were estimated from

    def known_on(self, day: int) -> int:
        """Count its returns that are known at a day's close."""
        return self.history.known_on(day) - self.first

    def through(self, day: int) -> Self:
        """Return the window that ends on another day, with the same parameters."""
        return self.with_state(replace(self.state, sample=self.history.between(self.first, day)))

    def with_state(self, state: State) -> Self:
        """Return the window with other draws, or with more that is known of its days."""
        return replace(self, state=state)

    def foreseeing(self, steps: int) -> State:
        """Return the state with what was known in advance of the days after its last."""
        if not self.state.known:
            return self.state
        end = self.first + len(self.state.sample)
        return self.state.foreseeing(self.history.sample[end : end + steps], steps)


class Filtered(NamedTuple):
    """Equally weighted draws, filtered through the day after the last of some origins."""

    window: Window
    origins: range
    h: Matrix  # (last days, draws), as far back as the first origin remembers
    mean_h: Vector  # of each of the window's days

    @classmethod
    def of(cls, fitted: Window, origins: range) -> Self:
        """Filter all draws through all days."""
        window = fitted.through(max(origins[-1] + 1, fitted.last_fitted))
        h = window.state.last_h(len(window.state.sample))
        return cls(window, origins, h, h.mean(axis=1))
