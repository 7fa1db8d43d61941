"""The options that choose a model, checked once."""

import operator
from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field, fields
from typing import Any

import numpy as np

from intgarch_bayes.data import ANCHORS, CANDLE, PARTS
from intgarch_bayes.process.laws import law_names
from intgarch_bayes.process.terms import TERMS, switches

STATIONARITIES = ("weak", "mean", None)
LONGEST_LAG = 1000


def _option(default: Any, meaning: str, choices: Collection[Any] = ()) -> Any:
    return field(default=default, metadata={"help": meaning, "choices": choices})


@dataclass(frozen=True)
class Specification:
    """The fields of ``intgarch_bayes.IntGARCHModel``. Titles and flags follow from them."""

    p: int = _option(1, "Lags of the absolute center.")
    q: int = _option(1, "Lags of the radius.")
    w: int = _option(1, "Lags of h.")
    _: KW_ONLY
    stationarity: str | None = _option("weak", "What the prior is truncated to.", STATIONARITIES)
    priors: Mapping[str, Any] | None = None
    anchor: str = _option("range", "What a return is measured from.", ANCHORS)
    center_dist: str = _option("normal", "The law of the center.", law_names("center"))
    radius_dist: str = _option("unit_gamma", "The law of the radius.", law_names("radius"))
    leverage: bool | str = _option(False, "Let falls count for more.")
    window: int | tuple[int, ...] | None = _option(None, "Add the mean of so many last radii.")
    coupled: bool = _option(False, "Scale the center by the day's own radius.", (False, True))
    wick: bool = _option(False, "Add the range less the candle's body.")
    regressors: tuple[str, ...] = _option((), "Add a column of the data to h.")

    def __post_init__(self) -> None:
        for option in fields(self):
            if choices := list(option.metadata.get("choices") or switches(option.name)):
                check_choice(option.name, value := getattr(self, option.name), choices)
                object.__setattr__(self, option.name, choices[choices.index(value)])
        readers = [t for t in TERMS if t.reads and getattr(self, t.option) == t.when]
        if readers and self.anchor != "close":
            raise ValueError(
                f'{readers[0].option}={readers[0].when!r} needs anchor="close": only an interval '
                "that is measured from the last close is a candle."
            )
        # The terms that read the close may stand in for those in the center.
        for name, least in [("p", int(not readers)), ("q", 1), ("w", 0)]:
            order = whole_number(name, getattr(self, name), least, LONGEST_LAG)
            object.__setattr__(self, name, order)
        object.__setattr__(self, "window", _checked_window(self.window, self.q))
        object.__setattr__(self, "regressors", _checked_regressors(self.regressors))


def title(spec: Specification) -> str:
    """Name a specification in one line."""
    changed = [
        f"{option.name}={value!r}"
        for option in fields(spec)
        if option.kw_only and option.name not in ("stationarity", "priors")
        if (value := getattr(spec, option.name)) != option.default
    ]
    return ", ".join([f"Int-GARCH({spec.p},{spec.q},{spec.w})", *changed])


def _checked_regressors(given: Any) -> tuple[str, ...]:
    names = tuple(given) if np.iterable(given) and not isinstance(given, str) else (given,)
    if given is None:
        return ()
    if hasattr(given, "columns") or not all(isinstance(name, str) and name for name in names):
        raise ValueError("regressors takes the names of columns. Put their values in the table.")
    spelled = [name.lower() for name in names]
    if taken := {"h", "high", "low", *PARTS, *CANDLE}.intersection(spelled):
        raise ValueError(f"{min(taken)!r} is the model's own, and cannot be a regressor.")
    if len(set(spelled)) < len(spelled):
        raise ValueError(f"regressors repeats a name: {names}.")
    return names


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
