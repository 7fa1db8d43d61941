"""The options that choose a model, checked once."""

import operator
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from intgarch_bayes.data.returns import ANCHORS
from intgarch_bayes.process.laws import CENTER_LAWS, RADIUS_LAWS

STATIONARITIES = ("weak", "mean", None)
LONGEST_LAG = 1000


@dataclass(frozen=True)
class Specification:
    """The fields of :class:`~intgarch_bayes.IntGARCHModel`, which documents them."""

    p: int = 1
    q: int = 1
    w: int = 1
    _: KW_ONLY
    stationarity: str | None = "weak"
    priors: Mapping[str, Any] | None = None
    anchor: str = "range"
    center_dist: str = "normal"
    radius_dist: str = "unit_gamma"
    leverage: bool = False
    window: int | tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        for name, least in [("p", 1), ("q", 1), ("w", 0)]:
            order = whole_number(name, getattr(self, name), least, LONGEST_LAG)
            object.__setattr__(self, name, order)
        check_choice("stationarity", self.stationarity, STATIONARITIES)
        check_choice("anchor", self.anchor, ANCHORS)
        check_choice("center_dist", self.center_dist, CENTER_LAWS)
        check_choice("radius_dist", self.radius_dist, RADIUS_LAWS)
        check_choice("leverage", self.leverage, (False, True))
        object.__setattr__(self, "leverage", bool(self.leverage))
        object.__setattr__(self, "window", _checked_window(self.window, self.q))


def _checked_window(window: Any, q: int) -> int | tuple[int, ...] | None:
    if window is None:
        return None
    # A window within the q lags would only repeat the betas.
    given = window if np.ndim(window) else [window]
    lengths = tuple(whole_number("window", length, q + 1, LONGEST_LAG) for length in given)
    if len(set(lengths)) < len(lengths):
        raise ValueError(f"window repeats a length: {lengths}.")
    return lengths[0] if len(lengths) == 1 else lengths or None


def whole_number(name: str, value: Any, least: int, most: float = np.inf) -> int:
    """Return ``value`` as an int, or raise a ValueError that names the argument."""
    if hasattr(value, "__index__") and not isinstance(value, bool) and least <= value <= most:
        return operator.index(value)
    bounds = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}.")


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    """Raise a ValueError that lists the choices, unless ``value`` is one of them."""
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_probability(name: str, value: float) -> None:
    """Raise a ValueError unless ``value`` lies strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}.")
