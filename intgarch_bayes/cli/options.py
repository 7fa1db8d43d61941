"""Groups of flags that several commands share."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.errors import about
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.terms import TERMS

if TYPE_CHECKING:
    import pandas as pd

MARKET_COLUMNS = ("market_radius", "market_fall")
_SIMULATED_HEADER = b"day,center,radius"

Out = Annotated[Path | None, Option(metavar="DIR", help="Folder for the results.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace existing results.")]
Json = Annotated[bool, Option("--json", help="Print the results as JSON.")]
Seed = Annotated[int | None, Option(min=0, help="Makes the run repeatable.")]
Innovations = Annotated[
    Literal["model", "empirical"] | None,
    Option(help="Draw days from the laws, or resample past ones.  [default: resample for risk]"),
]
Report = Annotated[
    Path | None, Option(metavar="FILE", help="Write one HTML page on the risk, to send on.")
]
Calendar = Annotated[
    str | None, Option(metavar="CODE", help="Skip this exchange's holidays, such as XNYS.")
]
Horizon = Annotated[int, Option(min=1, help="Days to forecast.")]
Level = Annotated[float, Option(min=0.001, max=0.999, help="Breach probability of the VaR.")]


def _given(options: Any) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name) for field in dataclasses.fields(options)}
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


def is_simulated(path: Path) -> bool:
    """Tell the centers and radii that ``simulate`` wrote from a file of prices."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SIMULATED_HEADER)) == _SIMULATED_HEADER


@dataclass
class Reading:
    """How to read a price file."""

    columns: Annotated[
        list[str] | None,
        Option(metavar="ROLE=NAME", help="Such as high=Max,low=Min; numbers count from 0."),
    ] = None
    date_format: Annotated[str | None, Option(help="Such as %d/%m/%Y.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None
    ticker: Annotated[str | None, Option(help="Which one, if the file holds several.")] = None
    sheet: Annotated[str | None, Option(help="Which sheet of a workbook.")] = None
    encoding: Annotated[str | None, Option(help="The encoding of a text file.")] = None
    market: Annotated[
        Path | None, Option(metavar="FILE", help="An index, whose radius and fall are regressors.")
    ] = None
    repair: Annotated[
        bool, Option("--repair", help="Mend bad ticks and splits, and say what changed.")
    ] = False

    def read(
        self,
        path: Path,
        regressors: Sequence[str] = (),
        mark: "Callable[[pd.DataFrame], pd.DataFrame]" = lambda prices: prices,
        *,
        mend: bool = True,
    ) -> "pd.DataFrame":
        """Read prices with these further columns, or the days that ``simulate`` wrote.

        ``mark`` adds events before any repair, which might else take a report's gap for a split.
        Without ``mend``, the repair is left to an update, which knows the earlier days.
        """
        if is_simulated(path):
            import pandas as pd

            return mark(pd.read_csv(path, index_col="day"))
        options = {n: x for n, x in _given(self).items() if n not in ("market", "repair")}
        if self.columns:
            named = pairs("--columns", self.columns).items()
            options["columns"] = {role: int(x) if x.isdecimal() else x for role, x in named}
        if extra := [x for x in regressors if not (self.market and x.lower() in MARKET_COLUMNS)]:
            options["extra"] = extra
        prices = mark(ig.read_prices(path, **options))
        prices = self._mended(prices) if mend else prices
        return prices if self.market is None else ig.with_market(prices, self._market_prices)

    def _mended(self, prices: "pd.DataFrame") -> "pd.DataFrame":
        return ig.repair(prices) if self.repair else prices

    @functools.cached_property
    def _market_prices(self) -> "pd.DataFrame":
        assert self.market is not None
        with about("The market"):
            return self._mended(ig.read_prices(self.market))


def _flag(option: dataclasses.Field[Any], default: str = "") -> tuple[str, Any, Any]:
    """Return the flag of one of a specification's options."""
    lists: dict[Any, Any] = {None: list[int], (): list[str]}
    kind = lists.get(option.default, type(option.default))
    text, names = (
        option.metadata["help"],
        [f"--{option.name.removesuffix('s')}"] * (kind is not bool),
    )
    if kind is str:
        kind = Literal[tuple(str(choice).lower() for choice in option.metadata["choices"])]
    text += (
        "  [may be repeated]"
        if option.default in (None, ())
        else f"  [default: {default or option.default or 'off'}]"
    )
    metavar = "DAYS" if option.default is None else option.metadata["metavar"]
    names = [name.replace("_", "-") for name in names]
    return option.name, Annotated[kind | None, Option(*names, help=text, metavar=metavar)], None


_FIELDS = [x for x in dataclasses.fields(Specification) if x.metadata.get("help")]
_OPTIONS = [_flag(x) for x in _FIELDS]
# An option's further values are flags of their own, such as --leverage-close.
_NAMED = {f"{term.option}_{term.when}": term for term in TERMS if isinstance(term.when, str)}
_OPTIONS += [
    (
        name,
        Annotated[bool, Option(f"--{x.option}-{x.when}", help=f"Add a term in {x.formula}.")],
        False,
    )
    for name, x in _NAMED.items()
]


@dataclass
class Modelling(dataclasses.make_dataclass("Options", _OPTIONS)):  # type: ignore[misc]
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
        """Refuse priors that the method would pass over."""
        if mle and self.priors:
            raise ValueError("Maximum likelihood uses no priors, so --priors needs a Bayesian fit.")

    def model(
        self, reading: Reading | None = None, default: str = "", events: Iterable[str] = ()
    ) -> "ig.IntGARCHModel":
        """Return the specification. Without a preset's flag, it starts from ``default``."""
        options = {name: None if x == "none" else x for name, x in _given(self).items()}
        options |= {term.option: term.when for name, term in _NAMED.items() if options.pop(name)}
        presets = [name for name in ("candlestick", "calibrated") if options.pop(name)]
        if len(presets) > 1:
            raise ValueError("Give --candlestick or --calibrated, not both.")
        named = options.get("regressors") or []
        if reading and reading.market and not set(MARKET_COLUMNS) & set(map(str.lower, named)):
            options["regressors"] = [*named, *MARKET_COLUMNS]
        make: Any = getattr(ig.IntGARCHModel, (*presets, default)[0], ig.IntGARCHModel)
        return make(**options, events=tuple(events))


_OF_PRESET = [_flag(x, "the preset's") for x in _FIELDS]


@dataclass
class PresetModelling(dataclasses.make_dataclass("Options", _OF_PRESET, bases=(Modelling,))):  # type: ignore[misc]
    """The same flags, for a command that never starts from the published model."""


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
        given = _given(self)
        if mle and given:
            flag = next(iter(given)).replace("_", "-")
            raise ValueError(f"Maximum likelihood draws no samples, so --{flag} is of no use.")
        return given


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show each dataclass argument of a command as one flag a field."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if dataclasses.is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def run(**flags: Any) -> None:
        built = {n: group(**{x: flags.pop(x) for x in fields[n]}) for n, group in groups.items()}
        command(**flags, **built)

    parameters = [p for name, p in own.items() if name not in groups]
    parameters += [p for group in fields.values() for p in group.values()]
    keywords = [p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for p in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in keywords}
    return run
