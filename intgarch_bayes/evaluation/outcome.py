"""What a model forecasts from some origins, and what a whole task hands back."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from intgarch_bayes.arrays import Array, Matrix, Vector
from intgarch_bayes.errors import Notice

# An asset's name and a model's.
Key: TypeAlias = tuple[Hashable, str]


class Predictions(NamedTuple):
    """Forecasts by name, with a row for each origin."""

    variances: Mapping[str, Matrix]  # of each step's own day
    next_day: Mapping[str, Vector] = {}  # the scores of the next day's distribution
    risk: Mapping[str, Matrix] = {}  # by horizon, under the names of ``risk_column``

    @classmethod
    def joined(cls, pieces: Iterable[Self]) -> Self:
        """Join the forecasts of successive origins."""
        return cls(*(joined(parts) for parts in zip(*pieces, strict=True)))


class Predictor(Protocol):
    """One model on one asset. Days are row numbers of the asset's table."""

    @property
    def refits(self) -> int:
        """How often the parameters were estimated anew."""

    def predict(self, first: int, last: int, origins: range) -> Predictions:
        """Fit the days from ``first`` to ``last``, and forecast from each origin."""


class Failure(NamedTuple):
    """Why a window failed. An origin of None stands for the whole asset."""

    origin: int | None
    reason: str

    @classmethod
    def of(cls, error: BaseException, origin: int | None = None) -> Self:
        """Describe an error in one line."""
        return cls(origin, " ".join(f"{type(error).__name__}: {error}".split()))


class Outcome(NamedTuple):
    """The result of one model on one asset. Origins count from the first.

    ``columns`` and ``risk`` have a row for each origin and horizon. ``notices`` are the task's
    warnings, which from a worker process would not reach the user.
    """

    columns: Mapping[str, Array]
    risk: Mapping[str, Vector]
    failures: Sequence[Failure]
    refits: int
    notices: Sequence[Notice] = ()

    @classmethod
    def failed(cls, error: BaseException) -> Self:
        """Return the outcome of a task that could not begin."""
        return cls({}, {}, [Failure.of(error)], 0)


def risk_column(level: float, measure: str) -> str:
    """Return the name under which a task keeps a measure of risk."""
    return f"{level!r} {measure}"


def joined(pieces: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    """Join columns of the same names."""
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
