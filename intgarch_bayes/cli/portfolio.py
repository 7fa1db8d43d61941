"""``intgarch portfolio``."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved, sample
from intgarch_bayes.cli.output import check_free, figure_writer, table_writer, write_all
from intgarch_bayes.cli.text import printable, to_json
from intgarch_bayes.errors import DataError, about, warn

_TABLES = ("risk", "contributions", "correlation", "backtest", "risk_scores")
_PICTURE = "backtest.png"
_MOST_CORRELATIONS_SHOWN = 8
_NO_FLAGS = (flags.Modelling(), flags.Reading(), True)


@flags.with_groups
def portfolio(
    files: Annotated[list[Path], Argument(help="A price file, or a saved fit, for each asset.")],
    *,
    weights: Annotated[
        list[str] | None,
        Option(
            metavar="SHARES",
            help="Shares of the value in the files' order, as 0.6,-0.4, or by the files' names, "
            "as axp=0.6,ko=-0.4. The rest is cash.  [default: equal]",
        ),
    ] = None,
    out: flags.Out = None,
    horizon: flags.Horizon = 10,
    level: flags.Level = 0.01,
    start: Annotated[
        str | None,
        Option(help="Backtest from this day on, with price files fitted only to the days before."),
    ] = None,
    mle: Annotated[
        bool, Option("--mle/--bayes", help="Maximum likelihood, or a posterior.")
    ] = True,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.Modelling,
    sampling: flags.Sampling,
    reading: flags.Reading,
) -> None:
    """Give the risk of several assets held together.

    Price files are fitted with the candlestick preset, unless --calibrated is given.
    """
    from intgarch_bayes.data.dates.calendar import bar_name
    from intgarch_bayes.portfolio.backtest import scores

    check_free(out, [*(f"{name}.csv" for name in _TABLES), _PICTURE], overwrite=overwrite)
    sampling.options(mle=mle)
    paths = _named(files)
    shares = _shares(weights, list(paths))
    saved = {name: ig.load(path) for name, path in paths.items() if _is_saved(path)}
    if len(saved) == len(paths) and (modelling, reading, mle) != _NO_FLAGS:
        raise ValueError("Saved fits are used as they are, so flags to read or fit are of no use.")
    model, prices = modelling.model(reading, default="candlestick"), {}
    for name in [name for name in paths if name not in saved]:
        with _asset(name):
            prices[name] = reading.read(paths[name], model.regressors)
    prices, first = _ending_together(prices, saved), _first_day(start, prices, saved)

    def held(until: Any = None) -> Any:
        """Return the portfolio, with parameters from all days or from those before one."""
        fits = dict(saved)
        for name, table in prices.items():
            with _asset(name):
                known = table if until is None else _before(until, table)
                fit = model.fit_mle(known) if mle else sample(model, known, seed, sampling)
                fits[name] = fit if until is None else fit.update(table)
        return ig.Portfolio({name: fits[name] for name in paths}, shares)

    with warnings.catch_warnings():
        if not json:  # the text says both in their place
            warnings.filterwarnings("ignore", "The calendars differ|This backtest is in sample")
        today = held()
        past = _backtest(today if first is None or not prices else held(first), level, first)
    future = today.forecast(horizon, random_seed=seed)
    tables = {"risk": future.risk(level), "contributions": future.contributions(level)}
    tables["contributions"].insert(0, "weight", today.weights)
    tables["correlation"], writers = today.correlation().rename_axis(None), {}
    tables["correlation"].insert(0, "asset", list(paths), allow_duplicates=True)
    if past is not None:
        tables["risk_scores"] = scores(past).to_frame().T.infer_objects()
        tables["risk_scores"].insert(1, "days_in_sample", past.attrs["days_in_sample"])
        writers["backtest.csv"] = table_writer(past.copy)
        writers[_PICTURE] = figure_writer(lambda: ig.plot_risk(past).figure)
    write_all(out, writers | {f"{name}.csv": table_writer(x.copy) for name, x in tables.items()})
    if past is None and out is not None:  # an earlier run's must not pass for this one's
        for name in ("backtest.csv", "risk_scores.csv", _PICTURE):
            (out / name).unlink(missing_ok=True)
    if json:  # which has no infinity
        print(to_json({name: x.mask(x.isin([math.inf])) for name, x in tables.items()}))
    else:
        dates = next(iter(prices.values() or (fit.data for fit in saved.values()))).index
        print(_text(today, tables, past, level, bar_name(dates)))
    report_saved(out)


@contextlib.contextmanager
def _asset(name: str) -> Iterator[None]:
    """Say which asset a warning or an error is about."""
    try:
        with about(name):
            yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from error


def _is_saved(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() == ".nc"


def _named(files: list[Path]) -> dict[str, Path]:
    """Name each asset after its file, or after the folder that ``fit`` wrote."""
    for path in files:
        path.stat()
    places = [path.absolute().parent if path.name == "fit.nc" else path for path in files]
    names = [path.resolve().name if path.is_dir() else path.stem for path in places]
    if len(set(names)) < len(names):
        names = list(map(str, files))
    if len(set(names)) < len(names):
        raise ValueError(f"{max(names, key=names.count)} is given twice. Add up its weights.")
    return dict(zip(map(printable, names), files, strict=True))


def _shares(weights: list[str] | None, names: list[str]) -> dict[str, float]:
    """Read ``--weights``, before any time is spent on fits."""
    from intgarch_bayes.portfolio.portfolio import checked_sizes

    if not weights:
        return dict.fromkeys(names, 1 / len(names))
    texts = ",".join(weights).split(",")
    if any("=" in text for text in texts):
        if len(given := flags.pairs("--weights", texts)) < len(texts):
            raise ValueError("--weights names an asset more than once.")
    elif len(texts) == len(names):
        given = dict(zip(names, texts, strict=True))
    else:
        raise ValueError(f"--weights gives {len(texts)} share(s) for {len(names)} file(s).")
    try:
        shares = {name: float(text) for name, text in given.items()}
    except ValueError:
        raise ValueError(f"--weights takes numbers such as 0.6, not {','.join(texts)!r}.") from None
    return checked_sizes(shares, list(names), "weight").to_dict()


def _ending_together(prices: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    """Cut price tables at the last day on which all assets have usable prices."""
    from intgarch_bayes.data import Needs
    from intgarch_bayes.data.rows import show_date
    from intgarch_bayes.data.sample import as_sample, require_days
    from intgarch_bayes.portfolio.calendars import comparable, listed, shared

    usable = {name: fit.data.index for name, fit in saved.items()}
    for name, table in prices.items():
        with _asset(name), warnings.catch_warnings(action="ignore"):  # the fit gives them
            days = as_sample(table, Needs("close"))
            require_days(days, 1)
        usable[name] = days.dates
    dates = comparable(usable)
    if not len(common := shared(dates.values())):
        raise DataError("The files have no day in common.")
    if longer := [name for name in prices if dates[name][-1] > common[-1]]:
        warn(
            f"The last day that all assets have is {show_date(common[-1])}, so the later days of "
            f"{listed(longer)} are left out."
        )
    return {
        name: x.loc[: usable[name][dates[name].get_loc(common[-1])]] for name, x in prices.items()
    }


def _first_day(start: str | None, prices: dict[str, Any], saved: dict[str, Any]) -> Any:
    """Read ``--start`` as a number if the days have no dates."""
    table = next(iter(prices.values())) if prices else next(iter(saved.values())).data
    numbered = table.index.dtype.kind != "M"
    return int(start) if numbered and start is not None and start.isdecimal() else start


def _before(start: Any, table: Any) -> Any:
    from intgarch_bayes.portfolio.backtest import position_of

    if not (count := position_of(start, table.index)):
        raise DataError(f"No day before --start {start} is left to fit.")
    return table.iloc[:count]


def _backtest(held: Any, level: float, start: Any) -> Any:
    """Return the backtest, or None if it was not asked for and the history is too short."""
    try:
        return held.backtest(level, start=start)
    except DataError as error:
        if start is not None:
            raise
        warn(f"{error} So there is no backtest, and no picture.")
        return None


def _text(held: Any, tables: dict[str, Any], past: Any, level: float, bar: str) -> str:
    from intgarch_bayes.results.display.table import CaptionedTable, wrap
    from intgarch_bayes.results.forecasts.risk import tail_probability

    risk, tail = tables["risk"], f"{100 * tail_probability(level):g}%"
    days = f"{len(risk)} {bar}{'s' * (len(risk) > 1)}"
    blocks = [
        held,
        CaptionedTable.of(risk, [f"Risk at a level of {tail}, as log losses since the last close"]),
        CaptionedTable.of(tables["contributions"].iloc[:, 1:], [f"Each asset's part, over {days}"]),
    ]
    if 1 < len(held.weights) <= _MOST_CORRELATIONS_SHOWN:
        matrix = held.correlation().to_string(float_format="{:.2f}".format, index_names=False)
        blocks.append(f"The next {bar}'s correlation\n\n{matrix}")
    if past is not None:
        blocks.append(wrap(_verdict(past, tables["risk_scores"].iloc[0], tail)))
    return "\n\n".join(map(str, blocks))


def _verdict(past: Any, scores: Any, tail: str) -> str:
    from intgarch_bayes.data.rows import show_date

    text = (
        f"Backtest from {show_date(past.index[0])}: the {tail} value at risk was breached "
        f"on {scores['breach_rate']:.2%} of {len(past):,} days."
    )
    if seen := past.attrs["days_in_sample"]:
        text += (
            f" {'All' if seen == len(past) else f'{seen:,}'} of them are in sample: parameters "
            "were estimated from them. For a fair test, give price files and --start."
        )
    return text
