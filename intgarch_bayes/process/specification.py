"""The options that choose a model, checked once."""

import math
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, Field, dataclass, field, fields
from functools import partial
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from intgarch_bayes import errors
from intgarch_bayes.data import ANCHORS, RESERVED, SEASONS
from intgarch_bayes.process.laws import law_names
from intgarch_bayes.process.terms import TERMS, switches

STATIONARITIES = ("weak", "mean", None)
LONGEST_LAG = 1000
_SEASON_WORDS = {"weekday": "weekdays", "time": "times of day", "year_end": "the year's end"}


def option_field(
    default: object,
    meaning: str = "",
    choices: Collection[object] = (),
    *,
    words: str | Callable[[Any], str] = "{}",
    metavar: str | None = None,
    always_saved: bool = False,
    takes: type | None = None,
) -> Any:
    """Return the field of an option. Its check, title, caption, flag and saving follow from it.

    Parameters
    ----------
    default
        The value that means "not used". ``()`` makes the option a tuple of names.
    meaning
        The help of the command's flag. An option without it has no flag.
    choices
        The values, or the names, that it takes. Those that switch terms on need no mention.
    words
        How a caption names a value: a template, or a function. A term has its own words.
    metavar
        What the flag's help calls its value.
    always_saved
        Whether it is written at its default too, as the first release wrote its options. The
        others are left out, so that a new option changes no earlier checkpoint's fingerprint.
    takes
        The type of its one value, if its default is None and so does not tell.
    """
    phrase = words.format if isinstance(words, str) else words
    facts = {
        "help": meaning,
        "choices": choices,
        "words": phrase,
        "metavar": metavar,
        "takes": takes,
        "omitted_if_unused": not always_saved,
    }
    return field(default=default, metadata=facts)


_first_option = partial(option_field, always_saved=True)


@dataclass(frozen=True)
class Specification:
    """The fields of ``intgarch_bayes.IntGARCHModel``."""

    # Whether ``priors`` and the defaults describe all of the model's priors.
    has_priors: ClassVar[bool] = True
    # How to give days factors of their own, if not by ``events`` and ``seasons``.
    factor_remedy: ClassVar[str | None] = None

    p: int = _first_option(1, "Lags of the absolute center.")
    q: int = _first_option(1, "Lags of the radius.")
    w: int = _first_option(1, "Lags of h.")
    _: KW_ONLY
    stationarity: str | None = _first_option(
        "weak", "What the prior is truncated to.", STATIONARITIES
    )
    priors: Mapping[str, Any] | None = None
    anchor: str = _first_option(
        "range", "What a return is measured from.", ANCHORS, words="returns from the {}"
    )
    center_dist: str = _first_option(
        "normal",
        "The law of the center.",
        law_names("center"),
        words=lambda law: f"{'Student-t' if law == 't' else law} centers",
    )
    radius_dist: str = _first_option(
        "unit_gamma", "The law of the radius.", law_names("radius"), words="{} radii"
    )
    leverage: bool | str = _first_option(False, "Let falls count for more.")
    window: int | tuple[int, ...] | None = _first_option(
        None, "Add the mean of so many last radii.", words="the mean radius of {} days"
    )
    coupled: bool = option_field(
        False, "Scale the center by the day's own radius.", (False, True), words="coupled errors"
    )
    wick: bool = option_field(False, "Add the range less the candle's body.")
    regressors: tuple[str, ...] = option_field(
        (), "Add a column of the data to h.", metavar="COLUMN"
    )
    events: tuple[str, ...] = option_field(())
    seasons: tuple[str, ...] = option_field(
        (),
        "Give each weekday, each time of day or the year's end factors of its own.",
        SEASONS,
        words=_SEASON_WORDS.__getitem__,
        metavar="KIND",
    )
    scaled_by: str | None = option_field(
        None,
        "Scale each day by a power of a positive column's last value, such as the VIX.",
        words="a level from {}",
        metavar="COLUMN",
        takes=str,
    )
    sharpe: float | None = option_field(
        None,
        "Give resampled days the drift of this annual Sharpe ratio, in place of their own mean.",
        words="a Sharpe ratio of {:g}",
        metavar="RATIO",
        takes=float,
    )

    def __post_init__(self) -> None:
        self._check_choices()
        self._check_columns()
        self._check_terms()
        object.__setattr__(self, "sharpe", _checked_sharpe(self.sharpe, self.anchor))

    def _check_choices(self) -> None:
        for option in fields(self):
            name = option.name
            value = getattr(self, name)
            choices = list(option.metadata.get("choices") or switches(name))
            if option.metadata and option.default == ():
                object.__setattr__(self, name, _checked_names(name, value, choices))
            elif choices:
                check_choice(name, value, choices)
                object.__setattr__(self, name, choices[choices.index(value)])

    def _check_columns(self) -> None:
        """Check the level's name, and refuse a column that has two roles."""
        regressors = {name.lower() for name in self.regressors}
        events = {name.lower() for name in self.events}
        if events & regressors:
            twice = min(events & regressors)
            raise ValueError(f"{twice!r} cannot be both an event and a regressor.")
        if self.scaled_by is None:
            return
        if not (isinstance(self.scaled_by, str) and self.scaled_by):
            raise ValueError("scaled_by takes the name of one column. Put its values in the table.")
        level = self.scaled_by.lower()
        if level in RESERVED:
            raise ValueError(f"{level!r} is the model's own, and cannot be its level.")
        if level in events:
            raise ValueError(f"{level!r} cannot be both an event and the level.")
        if level in regressors:
            raise ValueError(
                f"{level!r} cannot be both a regressor and the level. As the level alone, an "
                "implied volatility gains more."
            )

    def _check_terms(self) -> None:
        readers = [t for t in TERMS if t.reads and t.is_chosen(getattr(self, t.option))]
        if readers and self.anchor != "close":
            raise ValueError(
                f"{readers[0].named()} needs {errors.option('anchor', 'close')}: only an interval "
                "that is measured from the last close is a candle."
            )
        # The terms that read the close may stand in for those in the center.
        least = {"p": 0 if readers else 1, "q": 1}
        for term in TERMS:
            name = term.option
            value = getattr(self, name)
            if term.gives == "windows":
                value = _checked_window(name, value, self.q)
            elif term.gives == "order" and term.when is None:
                value = whole_number(name, value, least.get(name, 0), LONGEST_LAG)
            object.__setattr__(self, name, value)


@dataclass(frozen=True, repr=False)
class OwnModel(Specification):
    """The terms and laws of a series in a user's model. Its priors are known only to that model."""

    has_priors = False
    factor_remedy = "Give IntGARCH a range_factor and a gap_factor that differ on those days."

    series: str = ""
    # The sampled variables that a varying mu, the factors and the drift are made of.
    behind_mu: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "behind_mu", tuple(self.behind_mu))
        object.__setattr__(self, "priors", None)

    def __repr__(self) -> str:
        return f"{title(self)}, as {self.series!r} of a PyMC model"


def changed_options(spec: Specification) -> list[Field[object]]:
    """Return the options that set a model's equations apart from the published ones."""
    return [
        option
        for option in fields(spec)
        if option.kw_only and option.name not in ("stationarity", "priors")
        if getattr(spec, option.name) != option.default
    ]


def title(spec: Specification) -> str:
    """Name a specification in one line."""
    changed = [f"{option.name}={getattr(spec, option.name)!r}" for option in changed_options(spec)]
    return ", ".join([f"Int-GARCH({spec.p},{spec.q},{spec.w})", *changed])


def _checked_names(option: str, given: object, choices: Collection[object]) -> tuple[str, ...]:
    """Return one or several of the choices. An option without choices names columns."""
    if given is None:
        return ()
    names = tuple(given) if np.iterable(given) and not isinstance(given, str) else (given,)
    if choices:
        for name in names:
            check_choice(option, name, choices)
    if hasattr(given, "columns") or not all(isinstance(name, str) and name for name in names):
        raise ValueError(f"{option} takes the names of columns. Put their values in the table.")
    spelled = [name.lower() for name in names]
    taken = RESERVED.intersection(spelled)
    if taken:
        raise ValueError(f"{min(taken)!r} is the model's own, and cannot be among the {option}.")
    if len(set(spelled)) < len(spelled):
        raise ValueError(f"{option} repeats a name: {names}.")
    return names


def _checked_sharpe(sharpe: object, anchor: str) -> float | None:
    if sharpe is None:
        return None
    if isinstance(sharpe, bool) or not isinstance(sharpe, Real) or not math.isfinite(sharpe):
        raise ValueError(f"sharpe must be a finite number, such as 0.5, or None; not {sharpe!r}.")
    if anchor != "close":
        raise ValueError(
            f"{errors.option('sharpe')} needs {errors.option('anchor', 'close')}: it sets the mean "
            "return from close to close."
        )
    return float(sharpe)


def _checked_window(option: str, window: Any, q: int) -> int | tuple[int, ...] | None:
    if window is None:
        return None
    # A window within the q lags would only repeat the betas.
    given = window if np.ndim(window) else [window]
    lengths = tuple(whole_number(option, length, q + 1, LONGEST_LAG) for length in given)
    if len(set(lengths)) < len(lengths):
        raise ValueError(f"{option} repeats a length: {lengths}.")
    if len(lengths) == 1:
        return lengths[0]
    return lengths or None


def whole_number(name: str, value: Any, least: int, most: float = np.inf) -> int:
    """Return ``value`` as an int, or raise a ValueError that names the argument."""
    if hasattr(value, "__index__") and not isinstance(value, bool) and least <= value <= most:
        return operator.index(value)
    bounds = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
    raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}.")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Raise a ValueError that lists the choices, unless ``value`` is one of them."""
    if value not in list(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_probability(name: str, value: float) -> None:
    """Raise a ValueError unless ``value`` lies strictly between 0 and 1."""
    if not 0 < value < 1:
        raise ValueError(f"{name} must lie between 0 and 1, not {value!r}.")
