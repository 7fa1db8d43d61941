"""The settings of a backtest, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from intgarch_bayes.mle.estimate import FEWEST_DAYS
from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.results.forecasts.risk import POSITIONS, tail_probabilities, tail_probability
from intgarch_bayes.results.forecasts.simulation import INNOVATIONS

METHODS = ("mle", "bayes")
_LONGEST_HORIZON = 1000
_THINNEST_TAIL = 0.001


@dataclass
class Settings:
    """The arguments of ``backtest`` that decide its results."""

    start: Any
    horizons: Sequence[int]
    refit_every: int | None
    window: int | None
    method: str
    innovations: str | None
    var_level: float
    random_seed: int
    sampler_options: dict[str, Any]
    risk: Any = ()
    position: str = "long"

    def __post_init__(self) -> None:
        given = self.horizons if np.iterable(self.horizons) else [self.horizons]
        horizons = {whole_number("A horizon", x, 1, _LONGEST_HORIZON) for x in given}
        if not horizons:
            raise ValueError("horizons must hold at least one number of days.")
        self.horizons = tuple(sorted(horizons))
        if self.refit_every is not None:
            self.refit_every = whole_number("refit_every", self.refit_every, 1)
        if self.window is not None:
            self.window = whole_number("window", self.window, FEWEST_DAYS + 1)
        if self.window is not None and self.start is None:
            raise ValueError("An in-sample backtest fits all days, so it takes no window.")
        check_choice("method", self.method, METHODS)
        if self.innovations is not None:
            check_choice("innovations", self.innovations, INNOVATIONS)
        check_choice("position", self.position, POSITIONS)
        self.risk = tuple(tail_probabilities(() if self.risk is None else self.risk))
        if self.risk and min(self.risk) < _THINNEST_TAIL:
            raise ValueError(f"risk takes levels of {_THINNEST_TAIL} or more: days are resampled.")
        self.var_level = tail_probability(self.var_level)
        self.random_seed = whole_number("random_seed", self.random_seed, 0)
        if self.sampler_options and self.method != "bayes":
            raise ValueError('sampler_options need method="bayes".')
