"""From the files of ``intgarch portfolio`` to a fit of each asset."""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates, Events
from intgarch_bayes.cli.reading import Reading
from intgarch_bayes.cli.text import printable
from intgarch_bayes.errors import DataError, Notice, blaming, held_warnings, in_the_command, warn

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.data.rows import Label

_Result = TypeVar("_Result")
_NO_PRICES = {".html", ".htm", ".md", ".pdf", ".png", ".log", ".py", ".sh", ".ini", ".bak"}
_CHUNK = 8
_EARLIER_FITS = "The fits for the backtest"
# An asset with fewer days before a backtest's start is too young to be fitted to those alone.
_FEWEST_BEFORE_START = 60


def is_saved(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".nc"


def named(given: list[Path], others: Collection[Path]) -> dict[str, Path]:
    """Name each asset after its file, or after the folder that ``fit`` wrote.

    Any other folder stands for its files, but for the ``others``, which hold no prices.
    """
    skipped = {path.expanduser().resolve() for path in others}
    files = []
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


class Fits(NamedTuple):
    """By asset: fits to all days, fits to the days before a backtest, and the dates of events."""

    today: dict[str, "ig.Fit"]
    tested: dict[str, "ig.Fit"] | None
    events: dict[str, Dates]
    start: "Label | str | None"

    def closes(self) -> "dict[str, pd.Series]":
        """Return the closing prices of the fits that know them."""
        from intgarch_bayes.results.report_views import closes_of

        found = {name: closes_of(fit) for name, fit in self.today.items()}
        return {name: closes for name, closes in found.items() if closes is not None}


@dataclass
class Fitting:
    """How to read and fit each price file."""

    modelling: flags.PresetModelling
    reading: Reading
    sampling: flags.Sampling
    mle: bool
    seed: int

    def fits(
        self,
        paths: Mapping[str, Path],
        rates: Collection[str],
        lagged: Collection[str],
        events: Events,
        start: str | None,
        max_stale: int | None,
        executor: Executor | None,
    ) -> Fits:
        """Load or fit every asset. ``rates`` names those that are exchange rates."""
        failures: dict[str, str] = {}
        loading = {name: partial(ig.load, path) for name, path in paths.items() if is_saved(path)}
        saved = _each(loading, None, failures)
        dates = _events_by_asset(events, [x for x in paths if x not in failures], rates, saved)
        models = {
            name: self._model(dates[name], is_rate=name in rates, lagged=name in lagged)
            for name, path in paths.items()
            if not is_saved(path)
        }
        placing = Events(events.events, events.closes_at)  # workers need no copy of the schedules
        reading = {x: partial(self._read, paths[x], models[x], placing, dates[x]) for x in models}
        read = _each(reading, executor, failures)
        days = {name: fit.data.index for name, fit in saved.items()}
        days |= {name: usable for name, (_, usable) in read.items()}
        if not days:
            _raise(failures)
        ends = _last_days(days, None if failures else max_stale)
        first = _start(start, days)
        fitting = {
            name: partial(self._fit, models[name], prices.loc[: ends[name]], first)
            for name, (prices, _) in read.items()
        }
        fitted = _each(fitting, executor if self.mle else None, failures)  # chains fill the cores
        if failures:
            _raise(failures)
        fitted |= {name: (fit, fit) for name, fit in saved.items()}
        today = {name: fitted[name][0] for name in paths}
        tested = {name: fitted[name][1] for name in paths}
        return Fits(today, tested if read and first is not None else None, dates, first)

    def _model(self, events: Dates, *, is_rate: bool, lagged: bool) -> "ig.IntGARCHModel":
        modelling = copy(self.modelling)
        if is_rate:  # neither the priors of stocks nor their premium hold for a currency
            modelling.priors = None
            if modelling.sharpe is not None:
                modelling.sharpe = 0.0
        level = self.reading.level_name(lagged=lagged)
        return modelling.model(market=bool(self.reading.market), scaled_by=level, events=events)

    def _read(
        self, path: Path, model: "ig.IntGARCHModel", events: Events, dates: Dates
    ) -> "tuple[pd.DataFrame, pd.Index]":
        """Return a file's prices, and the days that a fit can use."""
        from intgarch_bayes.data import Needs
        from intgarch_bayes.data.sample import as_sample, require_days

        prices = self.reading.read(path, model, events.marker(dates))
        with held_warnings():  # the fit gives them
            sample = as_sample(prices, Needs("close"))
            require_days(sample, 1)
        return prices, sample.dates

    def _fit(
        self, model: "ig.IntGARCHModel", prices: "pd.DataFrame", start: "Label | str | None"
    ) -> "tuple[ig.Fit, ig.Fit]":
        """Return a fit to all days, and one whose parameters are from those before ``start``."""
        from intgarch_bayes.portfolio.periods import days_before

        today = self._estimate(model, prices)
        if start is None:
            return today, today
        count = days_before(start, prices.index, "start")
        if count < _FEWEST_BEFORE_START:
            warn(
                "It has too few days before --start, so the backtest uses a fit to all its days.",
                topic="Assets too young for a fair backtest",
                moves_today=False,
            )
            return today, today
        with held_warnings() as notices:
            earlier = self._estimate(model, prices.iloc[:count])
        for notice in notices:
            message = f"In the backtest's fit: {notice.message}"
            replace(notice, message=message, topic=_EARLIER_FITS, moves_today=False).give()
        with held_warnings():  # the fit to all days has given them
            return today, earlier.update(prices)

    def _estimate(self, model: "ig.IntGARCHModel", prices: "pd.DataFrame") -> "ig.Fit":
        return model.fit_mle(prices) if self.mle else self.sampling.fit(model, prices, self.seed)


class _Outcome(NamedTuple, Generic[_Result]):
    """What came of one asset's task: a result, or else why there is none."""

    result: _Result | None
    failure: str
    notices: list[Notice]


def _each(
    tasks: Mapping[str, Callable[[], _Result]], executor: Executor | None, failures: dict[str, str]
) -> dict[str, _Result]:
    """Do each asset's task, and give the warnings in order. ``failures`` gains those that fail."""
    mapped = map if executor is None else partial(executor.map, chunksize=_CHUNK)
    results = {}
    for name, outcome in zip(tasks, mapped(_attempt, tasks.values()), strict=True):
        for notice in outcome.notices:
            notice.about(name).give()
        if outcome.result is None:
            failures[name] = outcome.failure
        else:
            results[name] = outcome.result
    return results


def _attempt(task: Callable[[], _Result]) -> _Outcome[_Result]:
    with in_the_command(), held_warnings() as notices:
        try:
            return _Outcome(task(), "", notices)
        except (ValueError, OSError) as error:
            return _Outcome(None, str(error), notices)


def _raise(failures: Mapping[str, str]) -> None:
    """Name every unusable file at once, so that they need not be found one run at a time."""
    by_cause: dict[str, list[str]] = {}
    for name, cause in failures.items():
        by_cause.setdefault(cause, []).append(name)
    text = " ".join(f"{', '.join(names)}: {cause}" for cause, names in by_cause.items())
    if len(failures) > 1:
        text = f"{len(failures)} files cannot be used. {text}"
    raise DataError(text)


def _events_by_asset(
    events: Events, names: list[str], rates: Collection[str], saved: Mapping[str, "ig.Fit"]
) -> dict[str, Dates]:
    from intgarch_bayes.portfolio.market.calendar import listed

    by_asset = {name: events.of(name, required=False) for name in names}
    for kind in dict.fromkeys(kind for dates in by_asset.values() for kind in dates):
        lacking = [name for name in names if kind not in by_asset[name] and name not in rates]
        if lacking:
            warn(
                f"--events has no dates of {kind!r} for {listed(lacking)}, so none is foreseen.",
                topic="Event files",
            )
    if events.events and names and not any(by_asset.values()):
        raise ValueError(f"--events names none of the assets, which are {listed(names)}.")
    for name, fit in saved.items():
        with blaming(name):
            if by_asset[name] and not fit.model.events:
                warn(
                    "This fit has no factors for events, so their days count as ordinary.",
                    topic="Event files",
                )
            by_asset[name] = events.for_fit(fit, by_asset[name])[1] if fit.model.events else {}
    return by_asset


def _start(text: str | None, days: Mapping[str, "pd.Index"]) -> "Label | str | None":
    """Read ``--start``, which is a number if the days have no dates."""
    from intgarch_bayes.portfolio.periods import days_before

    if text is None:
        return None
    is_dated = next(iter(days.values())).dtype.kind == "M"
    start = int(text) if text.isdecimal() and not is_dated else text
    if not any(days_before(start, own, "start") for own in days.values()):
        raise DataError(f"{next(iter(days))}: No day before --start {text} is left to fit.")
    return start


def _last_days(days: Mapping[str, "pd.Index"], max_stale: int | None) -> "dict[str, Label]":
    """Return each asset's last day up to the one at which the book stands."""
    from intgarch_bayes.data.rows import show_date
    from intgarch_bayes.portfolio.market.calendar import comparable, last_day, listed

    dates = comparable(days)
    origin = last_day(dates)
    last = {name: own[-1] for name, own in dates.items()}
    newest = max(last.values())
    behind = sorted((name for name in last if last[name] < newest), key=last.__getitem__)
    if behind:
        lag = newest - last[behind[0]]
        ends = listed(f"{name} ends on {show_date(last[name])}" for name in behind)
        text = f"Stale prices: {ends}, while the newest end on {show_date(newest)}."
        if max_stale is not None and (max_stale == 0 or getattr(lag, "days", lag) > max_stale):
            raise DataError(f"{text} That is more than --max-stale {max_stale} allows.")
        if origin < newest:
            ahead = listed(name for name in last if last[name] > origin)
            warn(
                f"{text} So the later days of {ahead} are left out, and the risk is that of "
                f"{show_date(origin)}. --max-stale 0 makes this an error.",
                topic="Stale prices",
            )
    # The fit of an asset with no day up to the origin will say that it has too few.
    kept = {name: max(int((own <= origin).sum()), 1) for name, own in dates.items()}
    return {name: days[name][count - 1] for name, count in kept.items()}
