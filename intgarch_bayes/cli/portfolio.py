"""``intgarch portfolio``."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import assets
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Events
from intgarch_bayes.cli.fit import named_seed, report_saved
from intgarch_bayes.cli.output import (
    check_free,
    check_report,
    figure_writer,
    noting_warnings,
    table_writer,
    write_all,
    write_report,
)
from intgarch_bayes.cli.text import to_json
from intgarch_bayes.cli.workers import executor_of
from intgarch_bayes.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.review.book import Review

_TABLES = ("risk", "contributions", "correlation", "backtest", "risk_scores", "stress")
_FILES = [*(f"{name}.csv" for name in _TABLES), "backtest.png"]
_MOST_CORRELATIONS_SHOWN = 8
_NO_FLAGS = (flags.PresetModelling(), flags.Reading(), True)
_IN_THE_TEXT = ("The calendars differ", "This backtest is in sample")


@flags.with_groups
def portfolio(
    files: Annotated[
        list[Path], Argument(help="A price file or a saved fit for each asset, or their folder.")
    ],
    *,
    positions: Annotated[
        Path | None,
        Option(metavar="FILE", help="Each asset's amount of money or shares, in one currency."),
    ] = None,
    weights: Annotated[
        list[str] | None,
        Option(
            metavar="SHARES",
            help="Shares of the value in the files' order, as 0.6,-0.4, or by the files' names, "
            "as axp=0.6,ko=-0.4. The rest is cash.  [default: equal]",
        ),
    ] = None,
    asymmetric: Annotated[
        bool, Option("--asymmetric", help="Let falls raise correlation, as --positions does.")
    ] = False,
    report: flags.Report = None,
    out: flags.Out = None,
    horizon: flags.Horizon = 10,
    level: flags.Level = 0.01,
    calendar: flags.Calendar = None,
    move: Annotated[
        list[str] | None,
        Option(metavar="NAME=MOVE", help="A stress, such as axp=-10%,ko=-5%.  [may be repeated]"),
    ] = None,
    replay: Annotated[
        list[str] | None,
        Option(metavar="FIRST:LAST", help="A stress from these past days.  [may be repeated]"),
    ] = None,
    start: Annotated[
        str | None,
        Option(help="Backtest from this day on, with price files fitted only to the days before."),
    ] = None,
    backtest_horizon: Annotated[int, Option(min=1, help="Days in the backtest's periods.")] = 1,
    max_stale: Annotated[
        int | None,
        Option(min=0, metavar="DAYS", help="Stop if a file lags more calendar days than this."),
    ] = None,
    mle: Annotated[
        bool | None,
        Option(
            "--mle/--bayes",
            help="Maximum likelihood, or a posterior.  [default: --mle; with --priors, --bayes]",
            show_default=False,
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(min=1, help="Processes that fit.  [default: all cores, for many files]")
    ] = None,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.PresetModelling,
    events: Events,
    sampling: flags.Sampling,
    reading: flags.Reading,
) -> None:
    """Give the risk of several assets held together.

    Price files are fitted with the candlestick preset, unless --calibrated is given.
    """
    from intgarch_bayes.review.book import review

    check_free(out, _FILES, overwrite=overwrite)
    check_report(report, overwrite=overwrite)
    mle = not modelling.priors if mle is None else mle
    sampling.options(mle=mle)
    modelling.check_method(mle=mle)
    if positions and weights:
        raise ValueError("Give --positions or --weights, not both.")
    seed = named_seed(seed)
    with noting_warnings(silent=() if json else _IN_THE_TEXT) as warnings:
        paths = assets.named(files, [*(x for _, x in events.files), *filter(None, [positions])])
        stress = _stress(move or [], replay or [], list(paths))
        sizes, in_shares = _sizes(positions, weights, list(paths))
        if positions:  # a file that is not needed must not hold the book back
            moved = {name for arguments in stress for name in arguments.get("moves", ())}
            paths = {name: x for name, x in paths.items() if name in sizes or name in moved}
        unfitted = sum(not assets.is_saved(path) for path in paths.values())
        if not unfitted and (modelling, reading, mle) != _NO_FLAGS:
            raise ValueError(
                "Saved fits are used as they are, so flags to read or fit are of no use."
            )
        fitting = assets.Fitting(modelling, reading, sampling, mle, seed)
        with executor_of(workers or assets.worker_count(unfitted)) as executor:
            fits = fitting.fits(paths, events, start, max_stale, executor)
        amounts = _in_money(sizes, fits.today) if in_shares else sizes

        def held(fitted: "dict[str, ig.Fit]") -> "ig.Portfolio":
            if positions:
                return ig.Portfolio.from_positions(fitted, amounts)
            return ig.Portfolio(fitted, sizes, asymmetric=asymmetric)

        options: dict[str, Any] = {"calendar": calendar, "future": fits.future, "stress": stress}
        options |= {"start": fits.start, "backtest_horizon": backtest_horizon}
        tested = held(fits.tested) if fits.tested else None
        found = review(held(fits.today), horizon, level, seed, tested=tested, **options)
        found.repeat_warnings([name for name in paths if assets.is_saved(paths[name])])
        tables = _tables(found, stressed=bool(stress or positions)) if json or out else {}
        text = "" if json else _text(found)
    _write(out, tables, found.backtest)
    if report is not None:
        from intgarch_bayes.report.book import html

        write_report(report, lambda: html(found, warnings))
    print(_json(found, tables, warnings) if json else text)
    report_saved(out, report)
    if found.is_ruinous:
        raise ValueError(
            "The value at risk is the whole value or more, so it bounds nothing. --weights are "
            "shares, such as 0.6 for 60%; amounts of money go in --positions."
        )


def _sizes(
    positions: Path | None, weights: list[str] | None, names: list[str]
) -> tuple[dict[str, float], bool]:
    """Read what is held, before any time is spent on fits, and whether it is counted in shares."""
    from intgarch_bayes.data.files.positions import read_positions
    from intgarch_bayes.portfolio.portfolio import checked_sizes

    if positions is not None:
        sizes, in_shares = read_positions(positions, names)
        if not (sizes := {name: size for name, size in sizes.items() if size}):
            raise ValueError(f"Every position in {positions} is 0.")
        return sizes, in_shares
    if not weights:
        return dict.fromkeys(names, 1 / len(names)), False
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
    return checked_sizes(shares, list(names), "weight").to_dict(), False


def _in_money(shares: Mapping[str, float], fits: "Mapping[str, ig.Fit]") -> dict[str, float]:
    from intgarch_bayes.errors import blaming
    from intgarch_bayes.results.report_views import last_close

    amounts = {}
    for name, count in shares.items():
        with blaming(name):
            amounts[name] = count * last_close(fits[name])
    return amounts


def _stress(moves: list[str], replays: list[str], names: list[str]) -> list[dict[str, Any]]:
    """Return the arguments of ``Portfolio.stress`` for each ``--move`` and each ``--replay``."""
    from intgarch_bayes.data.files.tickers import ticker_hits

    found: list[dict[str, Any]] = []
    for item in moves:
        given = {}
        for name, text in flags.pairs("--move", [item]).items():
            try:
                size = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
            except ValueError:
                size = math.nan
            if not abs(size) <= (math.inf if text.endswith("%") else 1):  # 10 may mean 10%
                raise ValueError(f"--move takes returns such as -0.1 or -10%, not {text!r}.")
            given[next(iter(ticker_hits(names, name)), name)] = size
        found.append({"moves": given})
    for item in replays:
        ends = item.split(":") if ":" in item else [item, item]
        found.append({"period": tuple(ends)})
    return found


def _tables(found: "Review", *, stressed: bool) -> "dict[str, pd.DataFrame]":
    """Return the tables for programs, whose losses are in money or else are log losses."""
    import pandas as pd

    sizes, forecast = found.portfolio.weights, found.forecast
    tables = {"risk": forecast.risk(found.tail, errors=True), "contributions": found.contributions}
    if found.unit != "money":
        tables["contributions"] = forecast.contributions(found.tail, errors=True)
    tables["contributions"] = sizes.to_frame().join(tables["contributions"])
    tables["correlation"] = found.portfolio.correlation().rename_axis(None)
    tables["correlation"].insert(0, "asset", list(sizes.index), allow_duplicates=True)
    if found.backtest is not None:
        tables["risk_scores"] = found.scores.to_frame().T.infer_objects()
        tables["risk_scores"].insert(1, "days_in_sample", found.backtest.attrs["days_in_sample"])
    if stressed:
        stresses = {table.heading[0]: table for table in found.stresses}
        tables["stress"] = pd.concat(stresses, names=["scenario"]).assign(unit=found.unit)
    return tables


def _write(
    out: Path | None, tables: "Mapping[str, pd.DataFrame]", past: "pd.DataFrame | None"
) -> None:
    writers = {f"{name}.csv": table_writer(table.copy) for name, table in tables.items()}
    if past is not None:
        writers["backtest.csv"] = table_writer(past.copy)
        writers["backtest.png"] = figure_writer(lambda: ig.plot_risk(past).figure)
    write_all(out, writers)
    if out is not None:  # an earlier run's must not pass for this one's
        for name in set(_FILES) - set(writers):
            (out / name).unlink(missing_ok=True)


def _json(found: "Review", tables: "Mapping[str, pd.DataFrame]", warnings: list[Notice]) -> str:
    head = {"origin": found.forecast.origin, "level": found.tail, "seed": found.seed}
    head["unit"] = "money" if found.unit == "money" else "log"
    head["warnings"] = list(dict.fromkeys(map(str, warnings)))
    finite = {name: x.mask(x.isin([math.inf])) for name, x in tables.items()}  # JSON has no inf
    return to_json(head | finite | {"events": found.events})


def _text(found: "Review") -> str:
    from intgarch_bayes.data.rows import counted, show_date
    from intgarch_bayes.portfolio.forecast import with_errors
    from intgarch_bayes.results.display.table import CaptionedTable, wrap

    held, unit, bar, tail = found.portfolio, found.unit, found.bar, f"{100 * found.tail:g}%"
    days = counted(len(found.risk), bar)
    heading = (
        f"Risk at a level of {tail} from {show_date(found.forecast.origin)}, "
        f"{'in money' if unit == 'money' else 'as a share of the value'} (simulation error)"
    )
    parts = found.contributions.sort_values("expected_shortfall", ascending=False)
    blocks = [
        held,
        CaptionedTable.of(with_errors(found.risk, unit), [heading]),
        CaptionedTable.of(with_errors(parts, unit), [f"Each asset's part, over {days}"]),
    ]
    if 1 < len(held.weights) <= _MOST_CORRELATIONS_SHOWN:
        matrix = held.correlation().to_string(float_format="{:.2f}".format, index_names=False)
        blocks.append(f"The next {bar}'s correlation\n\n{matrix}")
    if len(found.events):
        blocks.append(CaptionedTable.of(found.events.set_index("asset"), ["Coming events"]))
    blocks.append("\n".join(wrap(f"{x.heading[0]}. {' '.join(x.notes)}") for x in found.stresses))
    if (past := found.backtest) is not None:
        length = past.attrs.get("horizon", 1)
        periods = f"{bar}s" if length == 1 else f"periods of {length} {bar}s"
        text = (
            f"Backtest from {show_date(past.index[0])}: the {tail} value at risk was breached on "
            f"{found.scores['breach_rate']:.2%} of {len(past):,} {periods}."
        )
        if seen := past.attrs["days_in_sample"]:
            text += (
                f" {'All' if seen == len(past) else f'{seen:,}'} of them are in sample: parameters "
                "were estimated from them. For a fair test, give price files and --start."
            )
        blocks.append(wrap(f"{text} The traffic light is {found.scores['basel_zone']}."))
    return "\n\n".join(map(str, blocks))
