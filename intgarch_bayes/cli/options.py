"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.errors import warn
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.terms import TERMS

if TYPE_CHECKING:
    import pandas as pd

MARKET_COLUMNS = ("market_radius", "market_fall")

Out = Annotated[Path | None, Option(metavar="DIR", help="Folder for the results.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace existing results.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the run repeatable.")]
Report = Annotated[
    Path | None, Option(metavar="FILE", help="Write one HTML page on the risk, to send on.")
]
Horizon = Annotated[int, Option(min=1, help="Days to forecast.")]
Level = Annotated[float, Option(min=0.001, max=0.999, help="Breach probability of the VaR.")]
Scenario = Annotated[
    str | None,
    Option(metavar="VALUES", help="Where --scaled-by goes: 40 for all days, or 30,40,35 for each."),
]

# The name, the annotation and the default of a dataclass's field.
_Flag: TypeAlias = tuple[str, object, object]


def given(group: Any) -> dict[str, Any]:
    """Return the flags of a group that the user has set, and all its switches."""
    values = {field.name: getattr(group, field.name) for field in dataclasses.fields(group)}
    return {name: value for name, value in values.items() if value not in (None, [])}


def pairs(flag: str, items: list[str]) -> dict[str, str]:
    """Read repeated or comma-separated ``name=value`` pairs."""
    parts = [part.partition("=") for item in items for part in _split_pairs(item)]
    if not all(name and value for name, _, value in parts):
        raise ValueError(f"{flag} takes name=value, not {', '.join(items)!r}.")
    return {name.strip(): value.strip() for name, _, value in parts}


def _split_pairs(item: str) -> list[str]:
    pieces: list[str] = []
    for piece in item.split(","):
        if "=" in piece or not pieces:
            pieces.append(piece)
        else:  # the comma belongs to a value
            pieces[-1] += f",{piece}"
    return pieces


def numbers(flag: str, text: str) -> list[float]:
    """Read numbers between commas."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{flag} takes numbers such as 0.6, not {text!r}.") from None


def _flag_of(option: "dataclasses.Field[object]", default: str = "") -> _Flag:
    """Return the flag of one of a specification's options. ``default`` is for its help."""
    facts = option.metadata
    name = "--" + option.name.removesuffix("s").replace("_", "-")
    metavar = facts["metavar"]
    note = f"  [default: {default or option.default or 'off'}]"
    kind: Any = type(option.default)
    if facts["takes"] is not None:
        kind = facts["takes"]
        note = ""
    elif option.default is None:  # the lengths of windows
        kind = list[int]
        metavar = "DAYS"
        note = "  [may be repeated]"
    elif option.default == ():
        kind = list[str]
        note = "  [may be repeated]"
    elif kind is str:
        kind = Literal[tuple(str(choice).lower() for choice in facts["choices"])]
    names = [] if kind is bool else [name]  # an unnamed switch also gets its --no- form
    flag = Option(*names, help=facts["help"] + note, metavar=metavar)
    return option.name, Annotated[kind | None, flag], None


# The level may come from a file, so its flag is among those for reading.
_OPTIONS = [
    option
    for option in dataclasses.fields(Specification)
    if option.metadata.get("help") and option.name != "scaled_by"
]
# An option's further values are switches of their own, such as --leverage-close.
_TERM_SWITCHES = {f"{x.option}_{x.when}": x for x in TERMS if isinstance(x.when, str)}
_TERM_FLAGS: list[_Flag] = [
    (
        name,
        Annotated[bool, Option(f"--{x.option}-{x.when}", help=f"Add a term in {x.formula}.")],
        False,
    )
    for name, x in _TERM_SWITCHES.items()
]
_ModelFlags: Any = dataclasses.make_dataclass("Flags", [*map(_flag_of, _OPTIONS), *_TERM_FLAGS])


@dataclass
class Modelling(_ModelFlags):
    """Which model to use."""

    candlestick: Annotated[
        bool, Option("--candlestick", help="Start from the recommended preset; it needs opens.")
    ] = False
    calibrated: Annotated[
        bool, Option("--calibrated", help="Start from the preset that needs no opens.")
    ] = False
    priors: Annotated[
        Literal["equities"] | None,
        Option(help="Priors learned from stocks and indices, for a preset on a short history."),
    ] = None

    def check_method(self, *, mle: bool) -> None:
        """Let no flag about priors pass in silence, if the method has none."""
        if mle and self.priors:
            raise ValueError("Maximum likelihood uses no priors, so --priors needs a Bayesian fit.")
        if mle and self.stationarity not in (None, "none"):
            warn(
                "--stationarity truncates a prior. Maximum likelihood has none, so its estimate "
                "may still be explosive.",
                UserWarning,
                topic="Priors that are not used",
            )

    def model(
        self, *, market: bool = False, scaled_by: str | None = None, events: Iterable[str] = ()
    ) -> "ig.IntGARCHModel":
        """Return the specification. With ``market``, it reads the columns of ``--market``."""
        options = {name: None if x == "none" else x for name, x in given(self).items()}
        del options["candlestick"], options["calibrated"]
        for name, term in _TERM_SWITCHES.items():
            if options.pop(name):
                options[term.option] = term.when
        regressors = options.get("regressors") or []
        if market and not set(MARKET_COLUMNS) & set(map(str.lower, regressors)):
            options["regressors"] = [*regressors, *MARKET_COLUMNS]
        return self._preset()(**options, scaled_by=scaled_by, events=tuple(events))

    def _preset(self) -> "Callable[..., ig.IntGARCHModel]":
        if self.candlestick and self.calibrated:
            raise ValueError("Give --candlestick or --calibrated, not both.")
        if self.calibrated:
            return ig.IntGARCHModel.calibrated
        return ig.IntGARCHModel.candlestick if self.candlestick else self._default_preset()

    def _default_preset(self) -> "Callable[..., ig.IntGARCHModel]":
        return ig.IntGARCHModel


_PresetFlags: Any = dataclasses.make_dataclass(
    "Flags", [_flag_of(option, "the preset's") for option in _OPTIONS], bases=(Modelling,)
)


@dataclass
class PresetModelling(_PresetFlags):
    """The same flags, for a command that never starts from the published model."""

    def _default_preset(self) -> "Callable[..., ig.IntGARCHModel]":
        return ig.IntGARCHModel.candlestick


@dataclass
class Sampling:
    """How to sample a posterior."""

    draws: Annotated[int | None, Option(min=1, help="For each chain.  [default: 1000]")] = None
    tune: Annotated[int | None, Option(min=0, help="For each chain.  [default: 1000]")] = None
    chains: Annotated[int | None, Option(min=1, help="[default: 4]")] = None
    cores: Annotated[int | None, Option(min=1, help="[default: all]")] = None
    target_accept: Annotated[float | None, Option(help="[default: 0.9]")] = None

    def options(self, *, mle: bool = False) -> dict[str, Any]:
        """Return the sampler options that were given."""
        options = given(self)
        if mle and options:
            flag = next(iter(options)).replace("_", "-")
            raise ValueError(f"Maximum likelihood draws no samples, so --{flag} is of no use.")
        return options

    def fit(self, model: "ig.IntGARCHModel", prices: "pd.DataFrame", seed: int | None) -> "ig.Fit":
        """Fit a posterior, with progress on standard error if that is a terminal."""
        return model.fit(prices, random_seed=seed, progressbar=sys.stderr.isatty(), **given(self))


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass argument of a command as one flag a field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def run(**flags: object) -> None:
        for name, group in groups.items():
            flags[name] = group(**{field: flags.pop(field) for field in fields[name]})
        command(**flags)

    parameters = [p for name, p in own.items() if name not in groups]
    parameters += [p for group in fields.values() for p in group.values()]
    keywords = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in keywords}
    return run
