"""``intgarch backtest``."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved
from intgarch_bayes.cli.output import check_free, table_writer, write_all
from intgarch_bayes.cli.simulated import is_simulated
from intgarch_bayes.cli.text import printable, to_json

_TABLES = ("forecasts", "scores", "comparison", "failures")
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
    innovations: flags.Innovations = "model",
    level: flags.Level = 0.01,
    workers: Annotated[int, Option(min=1, help="Local processes.")] = 1,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
    checkpoint: Annotated[
        Path | None, Option(metavar="DIR", help="Folder from which a stopped run resumes.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Seeds all simulation.")] = 0,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.Modelling,
    sampling: flags.Sampling,
    reading: flags.Reading,
) -> None:
    """Score rolling forecasts against baselines."""
    check_free(out, [f"{name}.csv" for name in _TABLES], overwrite=overwrite)
    models = _baselines(baseline or ["garch"]) | {"int-garch": modelling.model()}
    assets = _Files(files, reading)
    with _executor(workers, scheduler) as executor:
        result = ig.backtest(
            assets,
            models,
            start=_start(start, assets),
            horizons=horizon or (1,),
            refit_every=refit_every or None,
            window=fit_window,
            method="mle" if mle else "bayes",
            innovations=innovations,
            var_level=level,
            executor=executor,
            checkpoint=checkpoint,
            random_seed=seed,
            sampler_options=sampling.options(mle=mle),
        )
    tables = {"scores": result.scores(), "failures": result.failures}
    tables["comparison"] = result.compare() if len(models) > 1 else tables["scores"][[]]
    files_made = {"forecasts": result.details} | tables
    write_all(out, {f"{name}.csv": table_writer(x.copy) for name, x in files_made.items()})
    print(to_json(tables) if json else _text(tables))
    report_saved(out)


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

    def __init__(self, paths: list[Path], reading: flags.Reading) -> None:
        for path in paths:
            path.stat()
        stems = [path.stem for path in paths]
        names = stems if len(set(stems)) == len(stems) else map(str, paths)
        self._paths, self._reading = dict(zip(names, paths, strict=True)), reading

    def dated(self) -> bool:
        """Tell price files from simulated days, which only have numbers."""
        return not all(map(is_simulated, self._paths.values()))

    def __getitem__(self, name: str) -> Any:
        return self._reading.read(self._paths[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


@contextlib.contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[Any]:
    if scheduler is not None and workers > 1:
        raise ValueError("Give --workers or --scheduler, not both.")
    if scheduler is not None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError('--scheduler needs Dask: pip install "dask[distributed]".') from None
        with Client(scheduler) as client:
            yield client
    elif workers > 1:
        import multiprocessing
        import signal
        from concurrent.futures import ProcessPoolExecutor

        # Ctrl-C is for this process to handle, so that workers print no tracebacks.
        spawn, deaf = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
        with ProcessPoolExecutor(workers, spawn, signal.signal, deaf) as pool:
            try:
                yield pool
            except BaseException:
                for child in multiprocessing.active_children():
                    child.terminate()
                raise
    else:
        yield None


def _text(tables: dict[str, Any]) -> str:
    from intgarch_bayes.results.report import Report

    scores, comparison = tables["scores"], tables["comparison"]
    shown = scores[["days", "r_squared", "qlike", "qlike_level_free", "hmse"]]
    notes = [f"Scored against: {', '.join(scores['proxy'].unique())}."]
    if "dm_pvalue" in comparison:
        shown = shown.join(comparison[["dm_pvalue", "in_mcs"]])
        notes.append(
            "Lower losses are better. dm_pvalue tests QLIKE against the first model; in_mcs says "
            "whether a model is in the 90% model confidence set."
        )
    return repr(Report.of(shown.rename(index=printable, level="asset"), [], notes))
