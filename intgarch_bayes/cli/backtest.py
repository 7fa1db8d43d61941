"""``intgarch backtest``."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates, Events
from intgarch_bayes.cli.fit import report_saved
from intgarch_bayes.cli.output import check_free, table_writer, write_all
from intgarch_bayes.cli.text import printable, to_json
from intgarch_bayes.cli.workers import executor_of

_TABLES = ("forecasts", "scores", "comparison", "failures")
_RISK_TABLES, _LEVELS = ("risk", "risk_scores"), (0.01, 0.025)
_TESTS = {
    "breach_rate": "breach_rate",
    "kupiec_pvalue": "kupiec",
    "independence_pvalue": "independence",
    "coverage_pvalue": "both",
    "shortfall_pvalue": "shortfall",
    "basel_zone": "basel",
}
_ABOUT_TESTS = (
    "Value at risk from close to close. The breach rate should be near the level. A p-value below "
    "0.05 says that the rate is off (kupiec), that breaches cluster (independence), or that they "
    "go deeper than the expected shortfall (shortfall)."
)
_ABOUT_KINDS = "Breaches by kind of day. Each rate should be near its level."
_ABOUT_LOSSES = "Losses of the risk forecasts; lower is better. Any test is of fz0."
_BASELINES: dict[str, tuple[str, dict[str, bool]]] = {
    "garch": ("GARCH", {}),
    "gjr": ("GJR", {}),
    "egarch": ("EGARCH", {}),
    "carr": ("CARR", {}),
    "carr-leverage": ("CARR", {"leverage": True}),
    "range-garch": ("RangeGARCH", {}),
    "har": ("HAR", {}),
}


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
    reading: flags.Reading,
) -> None:
    """Score rolling forecasts against baselines."""
    usual = _LEVELS if level is None else (level,)
    modelling.check_method(mle=mle)
    levels = [x for x in risk or usual * modelling.candlestick if x]
    by_kind = bool(levels and (events.events or modelling.seasons))
    names = _TABLES + _RISK_TABLES * bool(levels) + ("breach_rates",) * by_kind
    check_free(out, [f"{name}.csv" for name in names], overwrite=overwrite)
    assets = _Files(files, reading, modelling.model(reading).regressors, events)
    model = modelling.model(reading, events=assets.event_names)
    models = _baselines(baseline or ["garch"]) | {"int-garch": model}
    with executor_of(workers, scheduler) as executor:
        result = ig.backtest(
            assets,
            models,
            start=_start(start, assets),
            horizons=horizon or (1,),
            refit_every=refit_every or None,
            window=fit_window,
            method="mle" if mle else "bayes",
            innovations=innovations,
            var_level=usual[0],
            risk=levels,
            position=position,
            executor=executor,
            checkpoint=checkpoint,
            random_seed=seed,
            sampler_options=sampling.options(mle=mle),
        )
    tables = {"scores": result.scores(), "failures": result.failures}
    rivals, files_made = len(models) > 1, {"forecasts": result.details}
    tables["comparison"] = result.compare("qlike_level_free") if rivals else tables["scores"][[]]
    if levels:
        files_made["risk"], tables["risk_scores"] = result.risk, _risk_scores(result, rivals)
    if by_kind and (assets.event_names or 1 in (horizon or [1])):
        tables["breach_rates"] = result.breach_rates()
    files_made |= tables
    write_all(out, {f"{name}.csv": table_writer(x.copy) for name, x in files_made.items()})
    print(to_json(tables) if json else _text(tables))
    report_saved(out)


def _risk_scores(result: Any, rivals: bool) -> Any:
    import pandas as pd

    scores = result.risk_scores()
    if not rivals:
        return scores
    tests = {x: result.compare("fz0", level=x) for x in scores.index.unique("level")}
    return scores.join(pd.concat(tests, names=["level"])[["dm_pvalue", "in_mcs"]]).reorder_levels(
        scores.index.names
    )


def _start(text: str, assets: "_Files") -> str | int | None:
    if text.lower() == "none":
        return None
    return int(text) if text.isdecimal() and not assets.dated() else text


def _baselines(names: list[str]) -> dict[str, Any]:
    chosen = [part.strip().lower() for name in names for part in name.split(",")]
    if unknown := [name for name in chosen if name not in (*_BASELINES, "all", "none")]:
        raise ValueError(f"--baseline must be among {', '.join(_BASELINES)}, not {unknown[0]!r}.")
    known = _BASELINES if "all" in chosen else {n: _BASELINES[n] for n in chosen if n != "none"}
    return {name: getattr(ig.baselines, kind)(**options) for name, (kind, options) in known.items()}


class _Files(Mapping[str, Any]):
    """Tables by asset, each read when its turn comes."""

    def __init__(
        self, paths: list[Path], reading: flags.Reading, regressors: Sequence[str], events: Events
    ) -> None:
        for path in paths:
            path.stat()
        stems = [path.stem for path in paths]
        names = stems if len(set(stems)) == len(stems) else map(str, paths)
        self._paths, self._reading = dict(zip(names, paths, strict=True)), reading
        self._regressors, self._events = regressors, events
        # Of several assets, each must be named in a file of tickers: none may take another's dates.
        self._dates = {
            name: events.of(reading.ticker or (path.stem if len(paths) > 1 else None), path.stem)
            for name, path in self._paths.items()
        }
        self.event_names = list(dict.fromkeys(x for dates in self._dates.values() for x in dates))

    def dated(self) -> bool:
        """Tell price files from simulated days, which only have numbers."""
        return not all(map(flags.is_simulated, self._paths.values()))

    def __getitem__(self, name: str) -> Any:
        dates: Dates = {event: [] for event in self.event_names}
        mark = self._events.marker(dates | self._dates[name])
        return self._reading.read(self._paths[name], self._regressors, mark)

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def _text(tables: dict[str, Any]) -> str:
    from intgarch_bayes.results.display.table import CaptionedTable

    scores, comparison = tables["scores"], tables["comparison"]
    shown = scores[["days", "qlike_level_free", "r_squared", "qlike", "hmse"]]
    notes = [f"Variances are scored against: {', '.join(scores['proxy'].unique())}."]
    if (scores["days"] < scores["forecast_days"]).any():
        scored, made = (scores[name].sum() for name in ("days", "forecast_days"))
        notes.append(f"{scored:,} of {made:,} forecasts could be scored.")
    if "dm_pvalue" in comparison:
        shown = shown.join(comparison[["dm_pvalue", "in_mcs"]])
        notes.append(
            "Lower losses are better; go by qlike_level_free. dm_pvalue tests it against the first "
            "model, and in_mcs says whether a model is in the 90% model confidence set."
        )
    reports = [(shown, notes)]
    if "risk_scores" in tables:
        risk = tables["risk_scores"]
        tests = risk[list(_TESTS)].rename(columns=_TESTS)
        losses = risk.drop(columns=[*_TESTS, "days"])
        reports += [(tests, [_ABOUT_TESTS]), (losses, [_ABOUT_LOSSES])]
    if "breach_rates" in tables:
        reports += [(tables["breach_rates"], [_ABOUT_KINDS])]
    named = ((x.rename(index=printable, level="asset"), notes) for x, notes in reports)
    return "\n\n".join(repr(CaptionedTable.of(table, [], notes)) for table, notes in named)
