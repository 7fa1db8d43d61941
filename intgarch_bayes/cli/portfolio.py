"""``intgarch portfolio``."""

import math
from collections.abc import Collection, Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import assets
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Events
from intgarch_bayes.cli.output import Output, say_saved
from intgarch_bayes.cli.positions import Holding
from intgarch_bayes.cli.reading import Reading, scenario_of
from intgarch_bayes.cli.text import grouped_warnings, to_json, warnings_as_json
from intgarch_bayes.cli.workers import executor_of, worker_count
from intgarch_bayes.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.review.book import BookReview

OVER_THE_LIMIT = 3
_TABLES = ("risk", "contributions", "correlation", "backtest", "risk_scores", "stress")
_FILES = [*(f"{name}.csv" for name in _TABLES), "backtest.png"]
_MORE_WARNINGS = "--json and --report give every warning in full."


@flags.with_groups
def portfolio(
    files: Annotated[
        list[Path], Argument(help="A price file or a saved fit for each asset, or their folder.")
    ],
    *,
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
    correlation: Annotated[
        Literal["dcc", "candles"],
        Option(help="From the closes alone, or from whole candles, which is recommended."),
    ] = "dcc",
    report: flags.Report = None,
    out: flags.Out = None,
    horizon: flags.Horizon = 10,
    level: flags.Level = 0.01,
    limit: Annotated[
        str | None,
        Option(
            metavar="AMOUNT",
            help=f"Exit with status {OVER_THE_LIMIT} if the value at risk over the horizon is "
            "above this. With weights, give a share such as 5%.",
        ),
    ] = None,
    since: Annotated[
        str | None,
        Option(metavar="DAY", help="Explain the change since then.  [default: the day before]"),
    ] = None,
    calendar: Annotated[
        list[str] | None,
        Option(
            metavar="[NAME=]CODE",
            help="Skip an exchange's holidays: XNYS, or fchi=XPAR.  [may be repeated]",
        ),
    ] = None,
    scenario: flags.Scenario = None,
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
    holding: Holding,
    modelling: flags.PresetModelling,
    events: Events,
    sampling: flags.Sampling,
    reading: Reading,
) -> None:
    """Give the risk of several assets held together.

    Price files are fitted with the candlestick preset, unless --calibrated is given.
    """
    from intgarch_bayes.cli import book
    from intgarch_bayes.portfolio.backtest import IN_SAMPLE
    from intgarch_bayes.review.book import review_book
    from intgarch_bayes.review.common import named_seed

    output = Output(out, _FILES, report, overwrite=overwrite)
    seed = named_seed(seed)
    if mle is None:
        mle = not modelling.priors
    if holding.positions and weights:
        raise ValueError("Give --positions or --weights, not both.")
    bound = _limit(limit, in_money=holding.positions is not None)
    in_the_text = () if json else (IN_SAMPLE,)
    with grouped_warnings(leave_out=in_the_text, more=_MORE_WARNINGS) as notices:
        sampling.options(mle=mle)
        modelling.check_method(mle=mle)
        others = [holding.positions, reading.level_file, *(file for _, file in events.files)]
        paths = assets.named(files, [path for path in others if path is not None])
        held = holding.read(list(paths))
        lagged = reading.lagged(paths)
        codes = _calendar_codes(calendar or [], list(paths))
        paths = holding.without(paths)
        moves = [_moves(item, list(paths)) for item in move or ()]
        shares = _shares(weights, list(paths))
        if held is not None:  # a file that is not needed must not hold the book back
            needed = {*held.assets, *(name for given in moves for name in given)}
            paths = {name: path for name, path in paths.items() if name in needed}
        rates = [] if held is None else held.rates
        saved = [name for name, path in paths.items() if assets.is_saved(path)]
        has_flags = (modelling, reading, mle) != (flags.PresetModelling(), Reading(), True)
        if len(saved) == len(paths) and has_flags:
            raise ValueError(
                "Saved fits are used as they are, so flags to read or fit are of no use."
            )

        fitting = assets.Fitting(modelling, reading, sampling, mle, seed)
        with executor_of(workers or worker_count(len(paths) - len(saved))) as executor:
            fits = fitting.fits(paths, rates, lagged, events, start, max_stale, executor)
        valued = None if held is None else held.valued(fits.closes())

        def hold(fitted: "dict[str, ig.Fit]") -> "ig.Portfolio":
            if valued is None:
                return ig.Portfolio(fitted, shares, asymmetric=asymmetric, correlation=correlation)
            return ig.Portfolio.from_positions(
                fitted,
                valued.amounts,
                currencies=valued.currencies or None,
                correlation=correlation,
            )

        review = review_book(
            hold(fits.today),
            horizon,
            level,
            currency=None if valued is None else valued.currency,
            limit=bound,
            since=since,
            stress=[
                *({"moves": x} for x in moves),
                *({"period": _period(x)} for x in replay or ()),
            ],
            tested=hold(fits.tested) if fits.tested else None,
            start=fits.start,
            backtest_horizon=backtest_horizon,
            sources=[*([] if valued is None else valued.lines), *events.lines],
            random_seed=seed,
            calendar=_calendars(codes, fits.today, rates),
            future=_future(fits, scenario, horizon),
        )
        review.repeat_warnings(saved)
        tables = book.tables(review, stressed=bool(moves or replay or held)) if json or out else {}
        text = "" if json else book.as_text(review)

    _write(output, review, tables, notices)
    if json:
        read = {
            "positions": None if valued is None else valued.record,
            "event_files": events.record,
        }
        text = to_json({**book.as_json(review), **warnings_as_json(notices), **tables, **read})
    print(text)
    say_saved(out, report)
    if review.is_ruinous:
        raise ValueError(
            "The value at risk is the whole value or more, so it bounds nothing. --weights are "
            "shares, such as 0.6 for 60%; amounts of money go in --positions."
        )
    if review.exceeds_limit:
        raise Exit(OVER_THE_LIMIT)


def _write(
    output: Output,
    review: "BookReview",
    tables: "Mapping[str, pd.DataFrame]",
    notices: list[Notice],
) -> None:
    def page() -> bytes:
        from intgarch_bayes.report.book import html

        return html(review, notices)

    for name, table in tables.items():
        output.add_table(f"{name}.csv", table)
    if review.record is not None:
        past = review.record.table
        output.add_table("backtest.csv", past)
        output.add_picture("backtest.png", lambda: ig.plot_risk(past))
    output.add_report(page)
    output.write()


def _share(text: str) -> float:
    """Read 0.1 or 10%. Anything else is NaN, and so is 10, which may mean either."""
    try:
        if text.endswith("%"):
            return float(text[:-1]) / 100
        return float(text) if abs(float(text)) <= 1 else math.nan
    except ValueError:
        return math.nan


def _limit(text: str | None, *, in_money: bool) -> float | None:
    if text is None:
        return None
    try:
        limit = float(text) if in_money else _share(text)
    except ValueError:
        limit = math.nan
    if not 0 < limit < math.inf:
        wanted = "an amount such as 250000" if in_money else "a share such as 5% with weights"
        raise ValueError(f"--limit takes {wanted}, not {text!r}.")
    return limit


def _shares(weights: list[str] | None, names: list[str]) -> dict[str, float]:
    """Read ``--weights``, before any time is spent on fits."""
    from intgarch_bayes.portfolio.arguments import checked_sizes

    if not weights:
        return dict.fromkeys(names, 1 / len(names))
    texts = ",".join(weights).split(",")
    if any("=" in text for text in texts):
        by_name = flags.pairs("--weights", texts)
        if len(by_name) < len(texts):
            raise ValueError("--weights names an asset more than once.")
    elif len(texts) == len(names):
        by_name = dict(zip(names, texts, strict=True))
    else:
        raise ValueError(f"--weights gives {len(texts)} share(s) for {len(names)} file(s).")
    shares = {_asset(x, names): flags.numbers("--weights", y)[0] for x, y in by_name.items()}
    if len(shares) < len(by_name):
        raise ValueError("--weights names an asset more than once.")
    return checked_sizes(shares, list(names), "weight").to_dict()


def _asset(name: str, names: list[str]) -> str:
    """Return the asset that a flag means, whatever its case, or else the name as it is."""
    from intgarch_bayes.files import ticker_hits

    return name if name in names else next(iter(ticker_hits(names, name)), name)


def _moves(item: str, names: list[str]) -> dict[str, float]:
    moves = {}
    for name, text in flags.pairs("--move", [item]).items():
        if math.isnan(_share(text)):
            raise ValueError(f"--move takes returns such as -0.1 or -10%, not {text!r}.")
        moves[_asset(name, names)] = _share(text)
    return moves


def _period(item: str) -> tuple[str, ...]:
    return tuple(item.split(":")) if ":" in item else (item, item)


def _calendar_codes(items: list[str], names: list[str]) -> dict[str | None, str]:
    """Read ``--calendar``. The code for all assets that are not named stands under None."""
    codes: dict[str | None, str] = {}
    for part in (part.strip() for item in items for part in item.split(",")):
        name, _, code = part.rpartition("=")
        asset = _asset(name, names) if name else None
        if asset is not None and asset not in names:
            raise ValueError(f"--calendar names {name!r}, which is none of the assets.")
        if codes.setdefault(asset, code) != code:
            raise ValueError(f"--calendar gives {asset or 'the assets'} two codes.")
    return codes


def _calendars(
    codes: Mapping[str | None, str], fits: "Mapping[str, ig.Fit]", rates: Collection[str]
) -> str | dict[Hashable, str] | None:
    """Return the ``calendar`` of a forecast. Rates, and markets that never close, get no code."""
    from intgarch_bayes.data.dates.calendar import open_days

    usual = codes.get(None)
    if set(codes) <= {None} and not (usual and rates):
        return usual
    by_asset: dict[Hashable, str] = {}
    for name, fit in fits.items():
        if name in codes:
            by_asset[name] = codes[name]
        elif usual and name not in rates and not all(open_days(fit.data.index)):
            by_asset[name] = usual
    return by_asset


def _future(
    fits: assets.Fits, scenario: str | None, horizon: int
) -> dict[Hashable, dict[str, object]]:
    if scenario is not None and not any(fit.model.scaled_by for fit in fits.today.values()):
        raise ValueError("--scenario moves a level, so it needs fits with --scaled-by.")
    return {
        name: {**fits.events[name], **scenario_of(scenario, fit, horizon)}
        for name, fit in fits.today.items()
    }
