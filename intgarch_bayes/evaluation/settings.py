"""The settings of a backtest, checked once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

import numpy as np

from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.results.forecasts.simulation import INNOVATIONS
from intgarch_bayes.risk.measures import POSITIONS, tail_probabilities

# A date, or a row's number in a table without dates. None scores all days, in sample.
FirstDay: TypeAlias = str | date | np.datetime64 | int | None

METHODS = ("mle", "bayes")
_LONGEST_HORIZON = 1000
_THINNEST_TAIL = 0.001


@dataclass(frozen=True, kw_only=True)
class BacktestSettings:
    """The arguments of ``backtest`` that decide its results."""

    start: FirstDay
    horizons: tuple[int, ...]
    refit_every: int | None
    window: int | None
    method: str
    innovations: str | None
    var_level: float
    random_seed: int
    sampler_options: Mapping[str, object]
    risk: tuple[float, ...]
    position: str
    cumulative: bool

    def __post_init__(self) -> None:
        if self.window is not None and self.start is None:
            raise ValueError("An in-sample backtest fits all days, so it takes no window.")
        check_choice("method", self.method, METHODS)
        if self.innovations is not None:
            check_choice("innovations", self.innovations, INNOVATIONS)
        check_choice("position", self.position, POSITIONS)
        if not isinstance(self.cumulative, bool | np.bool_):
            raise ValueError(f"cumulative must be True or False, not {self.cumulative!r}.")

    @property
    def steps(self) -> int:
        """How many days each forecast reaches."""
        return self.horizons[-1]

    def rng(self, day: int) -> np.random.Generator:
        """Return a day's own random numbers, so that no figure depends on the order of work."""
        return np.random.default_rng([self.random_seed, day])


def read_horizons(given: int | Iterable[int]) -> tuple[int, ...]:
    """Return one horizon or several, in order."""
    listed = given if np.iterable(given) else [given]
    horizons = {whole_number("A horizon", x, 1, _LONGEST_HORIZON) for x in listed}
    if not horizons:
        raise ValueError("horizons must hold at least one number of days.")
    return tuple(sorted(horizons))


def read_levels(given: float | Sequence[float] | None) -> tuple[float, ...]:
    """Return the tails at which risk is wanted."""
    levels = tuple(tail_probabilities(() if given is None else given))
    if levels and min(levels) < _THINNEST_TAIL:
        raise ValueError(f"risk takes levels of {_THINNEST_TAIL} or more: days are resampled.")
    return levels


def read_days(name: str, given: int | None, least: int) -> int | None:
    """Return a number of days that may be left open."""
    return None if given is None else whole_number(name, given, least)
