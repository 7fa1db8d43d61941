"""The terms of h. Each is one record, from which all else about it is derived.

A term's *source* is a number that it reads from a day's columns. A source is never negative, and
it doubles when all columns double, so divided by h it is a shock of that day alone. It is written
with operators and ``abs``, which serve arrays and tensors alike.

To serve with events, seasons or a level, it must also be the larger of two straight lines as the
whole bar moves up or down; see ``source_lines``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from intgarch_bayes import errors
from intgarch_bayes.process.laws.base import Operand

Day = Mapping[str, Operand]
Source = Callable[[Day], Operand]
# What labels a coefficient: a lag, the length of a window, or a column.
Lag = int | str


@dataclass(frozen=True)
class Column:
    """The source that is one column as it stands."""

    name: str

    def __call__(self, day: Day) -> Operand:
        return day[self.name]


class Coefficient(NamedTuple):
    """What one coefficient multiplies: the mean of a source from a first to a last lag."""

    label: Lag
    source: Source
    first: int
    last: int


class Term(NamedTuple):
    """A named vector of coefficients."""

    name: str
    formula: str
    source: Source
    option: str  # of the specification
    when: bool | str | None = None  # the value that adds one lag; None if the option gives lags
    gives: str = "order"  # or what else the option gives: "windows" or "columns"
    reads: tuple[str, ...] = ()  # which of a day's open and close the source needs
    prior_scale: float = 0.5
    guess: float = 0.05  # its usual share of the persistence
    words: str = ""  # how a caption names it, if a value switches it on; by default, its formula
    coefficients: tuple[Coefficient, ...] = ()

    @property
    def lags(self) -> list[Lag]:
        """The label of each coefficient."""
        return [coefficient.label for coefficient in self.coefficients]

    @property
    def dim(self) -> str:
        """The name of the axis that holds the coefficients."""
        return "regressor" if self.gives == "columns" else f"{self.name}_lag"

    def named(self) -> str:
        """Return the option that adds the term, for a message."""
        if isinstance(self.when, str):  # the command has a flag for each such value
            return errors.spelled(f'{self.option}="{self.when}"', f"--{self.option}-{self.when}")
        return errors.option(self.option, ... if self.when is None else self.when)

    def is_chosen(self, value: Any) -> bool:
        """Tell whether this value of its option adds the term."""
        return bool(np.any(value) if self.when is None else value == self.when)

    def chosen(self, value: Any) -> "Term":
        """Return the term with the coefficients that this value of its option asks for."""
        if self.gives == "columns":
            rows = [Coefficient(name, Column(name.lower()), 1, 1) for name in value]
        elif self.gives == "windows":
            rows = [Coefficient(n, self.source, 1, n) for n in map(int, np.atleast_1d(value or []))]
        else:
            order = value if self.when is None else int(value == self.when)
            rows = [Coefficient(lag, self.source, lag, lag) for lag in range(1, order + 1)]
        return self._replace(coefficients=tuple(rows))


def scale(day: Day) -> Operand:
    return day["h"]


def size(day: Day) -> Operand:
    return abs(day["center"])


def radius(day: Day) -> Operand:
    return day["radius"]


def fall(day: Day) -> Operand:
    return (abs(day["center"]) - day["center"]) / 2


def close_fall(day: Day) -> Operand:
    return (abs(day["close"]) - day["close"]) / 2


def wick(day: Day) -> Operand:
    return abs(2 * day["radius"] - abs(day["close"] - day["open"]))  # rounding may cross 0


# Regressors come first: they join mu, and the stationarity region is that of the rest.
TERMS = [
    Term("delta", "column i on day t-1", Column(""), "regressors", gives="columns", prior_scale=1),
    Term("alpha", "|center[t-i]|", size, "p", guess=0.03),
    Term("beta", "radius[t-i]", radius, "q", guess=0.5),
    Term("gamma", "h[t-i]", scale, "w", prior_scale=1.0, guess=0.4),
    Term("alpha_fall", "max(-center[t-i], 0)", fall, "leverage", when=True, words="leverage"),
    Term("beta_window", "mean of the last i radii", radius, "window", gives="windows", guess=0.15),
    Term(
        "alpha_close",
        "max(-close[t-i], 0)",
        close_fall,
        "leverage",
        "close",
        reads=("close",),
        words="the fall of the close",
    ),
    Term(
        "beta_wick",
        "(range - |body|)[t-i]",
        wick,
        "wick",
        when=True,
        reads=("open", "close"),
        words="the wick",
    ),
]


def switches(option: str) -> list[bool | str]:
    """Return the values that an option takes, if it switches terms on."""
    values = [term.when for term in TERMS if term.option == option and term.when is not None]
    return [False, *values] if values else []
