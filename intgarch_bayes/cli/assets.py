"""From the files of ``intgarch portfolio`` to a fit of each asset, all ending on one day."""

import os
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates, Events
from intgarch_bayes.cli.fit import sample
from intgarch_bayes.cli.text import printable
from intgarch_bayes.errors import DataError, Notice, blaming, held_warnings, in_the_command, warn

if TYPE_CHECKING:
    import pandas as pd

_Result = TypeVar("_Result")
_NO_PRICES = {".html", ".htm", ".md", ".pdf", ".png", ".log", ".py", ".sh", ".ini", ".bak"}
# A worker takes about as long to start as so many files take to read and fit.
_FILES_PER_WORKER, _CHUNK = 125, 8


def is_saved(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".nc"


def named(given: list[Path], others: Collection[Path]) -> dict[str, Path]:
    """Name each asset after its file, or after the folder that ``fit`` wrote.

    Any other folder stands for its files, but for the ``others``, which hold no prices.
    """
    files, skipped = [], {path.expanduser().resolve() for path in others}
    for path in given:
        path.stat()
        is_folder = path.is_dir() and not (path / "fit.nc").exists()
        files += _files_in(path, skipped) if is_folder else [path]
    places = [path.absolute().parent if path.name == "fit.nc" else path for path in files]
    names = [path.resolve().name if path.is_dir() else path.stem for path in places]
    if len(set(names)) < len(names):
        names = list(map(str, files))
    if len(set(names)) < len(names):
        raise ValueError(f"{max(names, key=names.count)} is given twice. Add up its weights.")
    return dict(zip(map(printable, names), files, strict=True))


def _files_in(folder: Path, skipped: Collection[Path]) -> list[Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        wanted = (path / "fit.nc").exists() if path.is_dir() else path.suffix not in _NO_PRICES
        if wanted and not path.name.startswith((".", "~$")) and path.resolve() not in skipped:
            name = path.name if path.is_dir() else path.stem
            if files.setdefault(name, path) != path:
                raise ValueError(f"{files[name]} and {path} are of one asset. Keep one of them.")
    if not files:
        raise ValueError(f"The folder {folder} holds no price files and no saved fits.")
    return list(files.values())


def worker_count(files: int) -> int:
    """Return how many processes pay for themselves."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(min(cores or 1, files // _FILES_PER_WORKER), 1)


class Fits(NamedTuple):
    """By asset: fits to all days, fits to the days before a backtest, and the dates of events."""

    today: dict[str, "ig.Fit"]
    tested: dict[str, "ig.Fit"] | None
    future: dict[str, Dates]
    start: Any


@dataclass
class Fitting:
    """How to read and fit each price file."""

    modelling: flags.PresetModelling
    reading: flags.Reading
    sampling: flags.Sampling
    mle: bool
    seed: int

    def fits(
        self,
        paths: Mapping[str, Path],
        events: Events,
        start: str | None,
        max_stale: int | None,
        executor: Executor | None,
    ) -> Fits:
        """Load or fit every asset."""
        saved = {name: ig.load(path) for name, path in paths.items() if is_saved(path)}
        future = _events_by_asset(events, list(paths), saved)
        close = Events(events.events, events.closes_at)  # workers need no copy of the schedules
        files = {x: (paths[x], close, future[x]) for x in paths if x not in saved}
        read = _each(self._read, files, executor)
        usable = {x: saved[x].data.index if x in saved else read[x][1] for x in paths}
        ends = _common_end(usable, max_stale)
        numbered = next(iter(usable.values())).dtype.kind != "M"
        first = int(start) if numbered and start is not None and start.isdecimal() else start
        tasks = {x: (read[x][0].loc[: ends[x]], tuple(future[x]), first) for x in read}
        fitted = {name: (fit, fit) for name, fit in saved.items()}
        fitted |= _each(self._fit, tasks, executor if self.mle else None)  # chains fill the cores
        today, tested = ({name: fitted[name][i] for name in paths} for i in (0, 1))
        return Fits(today, tested if tasks and first is not None else None, future, first)

    def _model(self, events: tuple[str, ...] = ()) -> "ig.IntGARCHModel":
        return self.modelling.model(self.reading, default="candlestick", events=events)

    def _read(self, path: Path, events: Events, dates: Dates) -> "tuple[pd.DataFrame, pd.Index]":
        """Return a file's prices, and the days that a fit can use."""
        from intgarch_bayes.data import Needs
        from intgarch_bayes.data.sample import as_sample, require_days

        table = self.reading.read(path, self._model().regressors, events.marker(dates))
        with held_warnings():  # the fit gives them
            require_days(days := as_sample(table, Needs("close")), 1)
        return table, days.dates

    def _fit(
        self, prices: "pd.DataFrame", events: tuple[str, ...], start: Any
    ) -> "tuple[ig.Fit, ig.Fit]":
        """Return a fit to all days, and one whose parameters are from those before ``start``."""
        from intgarch_bayes.portfolio.backtest import position_of

        model = self._model(events)
        fit = partial(sample, model, seed=self.seed, sampling=self.sampling)
        estimate: Callable[..., ig.Fit] = model.fit_mle if self.mle else fit
        if start is None:
            return (today := estimate(prices)), today
        if not (count := position_of(start, prices.index)):
            raise DataError(f"No day before --start {start} is left to fit.")
        return estimate(prices), estimate(prices.iloc[:count]).update(prices)


def _each(
    work: Callable[..., _Result], tasks: Mapping[str, tuple[Any, ...]], executor: Executor | None
) -> dict[str, _Result]:
    """Call a function with each asset's arguments, and give its warnings in the assets' order."""
    mapped = map if executor is None else partial(executor.map, chunksize=_CHUNK)
    results = {}
    for name, result, warnings in mapped(partial(_attributed, work), tasks, tasks.values()):
        results[name] = result
        for warning in warnings:
            warning.give()
    return results


def _attributed(
    work: Callable[..., _Result], name: str, arguments: tuple[Any, ...]
) -> tuple[str, _Result, list[Notice]]:
    with in_the_command(), held_warnings() as warnings, blaming(name):
        result = work(*arguments)
    return name, result, warnings


def _events_by_asset(
    events: Events, names: list[str], saved: Mapping[str, "ig.Fit"]
) -> dict[str, Dates]:
    from intgarch_bayes.portfolio.calendars import listed

    future = {name: events.of(name, required=False) for name in names}
    for kind in dict.fromkeys(kind for dates in future.values() for kind in dates):
        if lacking := [name for name in names if kind not in future[name]]:
            warn(f"--events has no dates of {kind!r} for {listed(lacking)}, so none is foreseen.")
    if events.events and not any(future.values()):
        raise ValueError(f"--events names none of the assets, which are {listed(names)}.")
    for name, fit in saved.items():
        with blaming(name):
            if future[name] and not fit.model.events:
                warn("This fit has no factors for events, so their days count as ordinary.")
            future[name] = events.for_fit(fit, future[name])[1] if fit.model.events else {}
    return future


def _common_end(usable: "Mapping[str, pd.Index]", max_stale: int | None) -> dict[str, Any]:
    """Return each asset's own stamp of the last day that all have, and name those that lag."""
    from intgarch_bayes.data.rows import show_date
    from intgarch_bayes.portfolio.calendars import comparable, listed, shared

    dates = comparable(usable)
    if not len(common := shared(dates.values())):
        raise DataError("The files have no day in common.")
    last = {name: days[-1] for name, days in dates.items()}
    if (origin := common[-1]) < (newest := max(last.values())):
        behind = sorted((name for name in last if last[name] < newest), key=last.__getitem__)
        lag = getattr(newest - origin, "days", newest - origin)
        text = (
            f"Stale prices: {listed(f'{x} ends on {show_date(last[x])}' for x in behind)}, while "
            f"the newest end on {show_date(newest)}."
        )
        if max_stale is not None and (lag > max_stale or not max_stale):
            raise DataError(f"{text} That puts the risk back by more than --max-stale {max_stale}.")
        warn(
            f"{text} The last day that all assets have is {show_date(origin)}, so the later days "
            f"of {listed(x for x in last if last[x] > origin)} are left out, and the risk is that "
            "day's. --max-stale 0 makes this an error."
        )
    return {name: usable[name][days.get_loc(origin)] for name, days in dates.items()}
