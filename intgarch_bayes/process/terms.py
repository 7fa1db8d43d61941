"""The terms of h. Each is one record, from which all else about it is derived.

A term's *source* is a number that it reads from a day's columns. A source is never negative, and
it doubles when all columns double, so divided by h it is a shock of that day alone. It is written
with operators and ``abs``, which serve arrays and tensors alike.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Day = Mapping[str, Any]
Source = Callable[[Day], Any]


class Term(NamedTuple):
    """A named vector of coefficients. Each multiplies the mean of a source over a span of lags."""

    name: str
    formula: str
    source: Source
    option: str  # of the specification
    when: Any = None  # the option's value that adds one lag; None if the option gives the lags
    windows: bool = False  # whether it gives the lengths of windows, and not an order
    prior_scale: float = 0.5
    guess: float = 0.05  # its usual share of the persistence
    spans: tuple[tuple[int, int], ...] = ()  # each coefficient's first and last lag

    @property
    def lags(self) -> list[int]:
        """The label of each coefficient: the oldest lag that it reaches."""
        return [last for _, last in self.spans]

    def chosen(self, value: Any) -> "Term":
        """Return the term with the spans that this value of its option asks for."""
        if self.windows:
            return self._replace(spans=tuple((1, int(n)) for n in np.atleast_1d(value or [])))
        order = value if self.when is None else int(value == self.when)
        return self._replace(spans=tuple((lag, lag) for lag in range(1, order + 1)))


def scale(day: Day) -> Any:
    return day["h"]


def size(day: Day) -> Any:
    return abs(day["center"])


def radius(day: Day) -> Any:
    return day["radius"]


def fall(day: Day) -> Any:
    return (abs(day["center"]) - day["center"]) / 2


TERMS = [
    Term("alpha", "|center[t-i]|", size, "p", guess=0.03),
    Term("beta", "radius[t-i]", radius, "q", guess=0.5),
    Term("gamma", "h[t-i]", scale, "w", prior_scale=1.0, guess=0.4),
    Term("alpha_fall", "max(-center[t-i], 0)", fall, "leverage", when=True),
    Term("beta_window", "mean of the last i radii", radius, "window", windows=True, guess=0.15),
]


def switches(option: str) -> list[Any]:
    """Return the values that an option takes, if it switches terms on."""
    values = [term.when for term in TERMS if term.option == option and term.when is not None]
    return [False, *values] if values else []
