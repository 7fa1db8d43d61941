"""``intgarch backtest``."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates, Events
from intgarch_bayes.cli.output import Output, say_saved
from intgarch_bayes.cli.reading import Reading, is_simulated
from intgarch_bayes.cli.text import grouped_warnings, printable, to_json, warnings_as_json
from intgarch_bayes.cli.workers import executor_of

if TYPE_CHECKING:
    import pandas as pd

_TABLES = ("forecasts", "scores", "comparison", "failures", "risk", "risk_scores", "breach_rates")
_LEVELS = (0.01, 0.025)
_TESTS = {
    "breach_rate": "breach_rate",
    "kupiec_pvalue": "kupiec",
    "independence_pvalue": "independence",
    "coverage_pvalue": "both",
    "shortfall_pvalue": "shortfall",
    "basel_zone": "basel",
}
_ABOUT_COMPARISON = (
    "Lower losses are better; go by qlike_level_free. dm_pvalue tests it against the first model, "
    "and in_mcs says whether a model is in the 90% model confidence set."
)
_ABOUT_TESTS = (
    "Value at risk from close to close. The breach rate should be near the level. A p-value below "
    "0.05 says that the rate is off (kupiec), that breaches cluster (independence), or that they "
    "go deeper than the expected shortfall (shortfall)."
)
_ABOUT_KINDS = "Breaches by kind of day. Each rate should be near its level."
_ABOUT_LOSSES = "Losses of the risk forecasts; lower is better. Any test is of fz0."
_BASELINES = ("garch", "gjr", "egarch", "carr", "carr-leverage", "range-garch", "har", "log-har")


@flags.with_groups
def backtest(
    files: Annotated[list[Path], Argument(help="A price file for each asset.")],
    *,
    start: Annotated[str, Option(help="The first day to forecast, or none for in sample.")],
    out: flags.Out = None,
    baseline: Annotated[
        list[str] | None,
        Option(help=f"{', '.join(_BASELINES)}, all or none; may be repeated.  [default: garch]"),
    ] = None,
    horizon: Annotated[
        list[int] | None, Option(help="Days ahead; may be repeated.  [default: 1]")
    ] = None,
    cumulative: Annotated[
        bool,
        Option("--cumulative", help="Score the variance of the whole period."),
    ] = False,
    refit_every: Annotated[int, Option(min=0, help="Days between refits; 0 for never.")] = 1,
    fit_window: Annotated[int | None, Option(min=31, help="Fit only so many last days.")] = None,
    mle: Annotated[
        bool, Option("--mle/--bayes", help="Maximum likelihood, or a carried posterior.")
    ] = True,
    innovations: Annotated[
        Literal["model", "empirical"] | None,
        Option(help="Draw days from the laws, or resample past ones.  [default: the model's own]"),
    ] = None,
    risk: Annotated[
        list[float] | None,
        Option(
            metavar="LEVEL",
            help="Score close-to-close risk at this level; may be repeated; 0 for none.  "
            "[default: 0.01 and 0.025 with --candlestick]",
        ),
    ] = None,
    position: Annotated[Literal["long", "short"], Option(help="Whose risk that is.")] = "long",
    level: Annotated[
        float | None,
        Option(
            min=0.001,
            max=0.999,
            help="Breach probability of the next low's VaR, and the default of --risk.  "
            "[default: 0.01]",
        ),
    ] = None,
    workers: Annotated[int, Option(min=1, help="Local processes.")] = 1,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="DIR", help="Folder from which a stopped run resumes.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Seeds all simulation.")] = 0,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.Modelling,
    events: Events,
    sampling: flags.Sampling,
    reading: Reading,
) -> None:
    """Score rolling forecasts against baselines."""
    output = Output(out, [f"{name}.csv" for name in _TABLES], overwrite=overwrite)
    usual_levels = _LEVELS if level is None else (level,)
    if not risk and modelling.candlestick:
        risk = list(usual_levels)
    levels = [x for x in risk or () if x]
    horizons = horizon or [1]
    with grouped_warnings(more="--json gives every warning in full.") as notices:
        modelling.check_method(mle=mle)
        assets = _Files(files, modelling, reading, events)
        rivals = _baselines(baseline or ["garch"], assets.model.scaled_by)
        with executor_of(workers, scheduler) as executor:
            result = ig.backtest(
                assets,
                {**rivals, "int-garch": assets.model},
                start=assets.start(start),
                horizons=horizons,
                cumulative=cumulative,
                refit_every=refit_every or None,
                window=fit_window,
                method="mle" if mle else "bayes",
                innovations=innovations,
                var_level=usual_levels[0],
                risk=levels,
                position=position,
                executor=executor,
                checkpoint=checkpoint,
                random_seed=seed,
                sampler_options=sampling.options(mle=mle),
            )
        has_rivals = bool(rivals)
        scores = result.scores()
        tables = {"scores": scores, "failures": result.failures}
        tables["comparison"] = result.compare("qlike_level_free") if has_rivals else scores[[]]
        if levels:
            tables["risk_scores"] = _risk_scores(result, has_rivals=has_rivals)
            output.add_table("risk.csv", result.risk)
            if assets.model.events or (assets.model.seasons and 1 in horizons):
                tables["breach_rates"] = result.breach_rates()

    output.add_table("forecasts.csv", result.details)
    for name, table in tables.items():
        output.add_table(f"{name}.csv", table)
    output.write()
    if json:
        print(to_json({**tables, "event_files": events.record, **warnings_as_json(notices)}))
    else:
        print(
            _text(tables, has_rivals=has_rivals, cumulative=cumulative), *events.lines, sep="\n\n"
        )
    say_saved(out)


def _risk_scores(result: "ig.Backtest", *, has_rivals: bool) -> "pd.DataFrame":
    import pandas as pd

    scores = result.risk_scores()
    if not has_rivals:
        return scores
    by_level = {x: result.compare("fz0", level=x) for x in scores.index.unique("level")}
    tests = pd.concat(by_level, names=["level"])[["dm_pvalue", "in_mcs"]]
    return scores.join(tests).reorder_levels(scores.index.names)


def _baselines(items: list[str], outside: str | None) -> "dict[str, ig.baselines.Forecaster]":
    """Return the baselines by name. The log-HAR is told of the ``outside`` column too."""
    chosen = [part.strip().lower() for item in items for part in item.split(",")]
    for name in chosen:
        if name not in (*_BASELINES, "all", "none"):
            raise ValueError(f"--baseline must be among {', '.join(_BASELINES)}, not {name!r}.")
    known: dict[str, ig.baselines.Forecaster] = {
        "garch": ig.baselines.GARCH(),
        "gjr": ig.baselines.GJR(),
        "egarch": ig.baselines.EGARCH(),
        "carr": ig.baselines.CARR(),
        "carr-leverage": ig.baselines.CARR(leverage=True),
        "range-garch": ig.baselines.RangeGARCH(),
        "har": ig.baselines.HAR(),
        "log-har": ig.baselines.LogHAR(outside=outside),
    }
    return known if "all" in chosen else {name: known[name] for name in chosen if name != "none"}


class _Files(Mapping[str, "pd.DataFrame"]):
    """Tables by asset, each read when its turn comes, and the ``model`` that they are for."""

    def __init__(
        self, paths: list[Path], modelling: flags.Modelling, reading: Reading, events: Events
    ) -> None:
        for path in paths:
            path.stat()
        stems = [path.stem for path in paths]
        names = stems if len(set(stems)) == len(stems) else map(str, paths)
        self._paths = dict(zip(names, paths, strict=True))
        self._reading = reading
        self._events = events
        self._lagged = reading.lagged(self._paths)
        # Of several assets, each must be named in a file of tickers: none may take another's dates.
        self._dates = {
            name: events.of(reading.ticker or (path.stem if len(paths) > 1 else None), path.stem)
            for name, path in self._paths.items()
        }
        self.model = modelling.model(
            market=bool(reading.market),
            scaled_by=reading.level_name(),
            events=dict.fromkeys(event for dates in self._dates.values() for event in dates),
        )

    def start(self, text: str) -> str | int | None:
        """Read ``--start``. Simulated days have numbers in place of dates."""
        if text.lower() == "none":
            return None
        is_numbered = all(map(is_simulated, self._paths.values()))
        return int(text) if text.isdecimal() and is_numbered else text

    def __getitem__(self, name: str) -> "pd.DataFrame":
        dates: Dates = {event: [] for event in self.model.events}
        mark = self._events.marker(dates | self._dates[name])
        return self._reading.read(self._paths[name], self.model, mark, lagged=name in self._lagged)

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def _text(tables: "Mapping[str, pd.DataFrame]", *, has_rivals: bool, cumulative: bool) -> str:
    scores = tables["scores"]
    shown = scores[["days", "qlike_level_free", "r_squared", "qlike", "hmse"]]
    what = "The variances of whole periods" if cumulative else "Variances"
    notes = [f"{what} are scored against: {', '.join(scores['proxy'].unique())}."]
    scored = scores["days"].sum()
    made = scores["forecast_days"].sum()
    if scored < made:
        notes.append(f"{scored:,} of {made:,} forecasts could be scored.")
    if has_rivals:
        shown = shown.join(tables["comparison"][["dm_pvalue", "in_mcs"]])
        notes.append(_ABOUT_COMPARISON)
    blocks = [_captioned(shown, *notes)]
    risk = tables.get("risk_scores")
    if risk is not None:
        blocks.append(_captioned(risk[list(_TESTS)].rename(columns=_TESTS), _ABOUT_TESTS))
        blocks.append(_captioned(risk.drop(columns=[*_TESTS, "days"]), _ABOUT_LOSSES))
    by_kind = tables.get("breach_rates")
    if by_kind is not None:
        blocks.append(_captioned(by_kind, _ABOUT_KINDS))
    return "\n\n".join(blocks)


def _captioned(table: "pd.DataFrame", *notes: str) -> str:
    from intgarch_bayes.results.display.table import CaptionedTable

    return repr(CaptionedTable.of(table.rename(index=printable, level="asset"), [], notes))
