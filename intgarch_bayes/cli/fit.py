"""``intgarch fit`` and ``intgarch forecast``."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Events
from intgarch_bayes.cli.outlook import Outlook, as_text
from intgarch_bayes.cli.output import Output, say_saved
from intgarch_bayes.cli.reading import Reading
from intgarch_bayes.cli.text import grouped_warnings, printable, to_json, warnings_as_json
from intgarch_bayes.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.review.fit import FitReview

_OF_A_FIT = ("fit.nc", "summary.csv", "checks.csv", "volatility.csv", "overview.png")


@flags.with_groups
def fit(
    file: Annotated[Path, Argument(help="Daily prices: delimited text, Excel or Parquet.")],
    *,
    out: flags.Out = None,
    report: flags.Report = None,
    mle: Annotated[bool, Option("--mle", help="Maximum likelihood, not a posterior.")] = False,
    method: Annotated[
        Literal["two_stage", "joint"] | None, Option(help="The method of --mle.")
    ] = None,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    outlook: Outlook,
    modelling: flags.Modelling,
    events: Events,
    sampling: flags.Sampling,
    reading: Reading,
) -> None:
    """Forecast from a price file, and check the fit."""
    from intgarch_bayes.results.fits.base import file_content
    from intgarch_bayes.review.common import named_seed

    output = Output(out, [*_OF_A_FIT, "forecast.csv"], report, overwrite=overwrite)
    seed = named_seed(seed)
    name = reading.ticker or file.stem
    with grouped_warnings() as notices:
        sampling.options(mle=mle)
        modelling.check_method(mle=mle)
        if method and not mle:
            raise ValueError("--method needs --mle.")
        dates = events.of(reading.ticker, file.stem)
        level = reading.level_name(lagged=bool(reading.lagged([name])))
        model = modelling.model(market=bool(reading.market), scaled_by=level, events=dates)
        prices = reading.read(file, model, events.marker(dates))
        fitted = model.fit_mle(prices, method) if mle else sampling.fit(model, prices, seed)
        review = outlook.review(fitted, printable(name), seed, dates, events.lines)
        tables = {
            "summary": fitted.summary().rename_axis("parameter"),
            "checks": _checks_table(fitted),
            **review.tables(),
        }
        text = as_text(review)

    output.add("fit.nc", lambda: file_content(fitted))
    for table in ("summary", "checks", "forecast"):
        output.add_table(f"{table}.csv", tables[table])
    output.add_table("volatility.csv", fitted.volatility())
    title = printable(reading.ticker or file.name)
    overview = partial(ig.plot_overview, fitted, review.forecast, title=title, random_seed=seed)
    output.add_picture("overview.png", overview)
    output.add_report(lambda: _page(review, notices))
    output.write()
    if json:
        print(to_json({"file": str(file), **_document(review, tables, events, notices)}))
    else:
        print(text, fitted.summary(), fitted.check(), *_better_model(model, prices), sep="\n\n")
    say_saved(out, report)


@flags.with_groups
def forecast(
    saved: Annotated[Path, Argument(help="A saved fit, or the folder that fit wrote.")],
    file: Annotated[Path | None, Argument(help="Later prices, to filter through first.")] = None,
    *,
    out: flags.Out = None,
    report: flags.Report = None,
    save: Annotated[
        bool, Option("--save", help="Replace the saved fit by the updated one.")
    ] = False,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    outlook: Outlook,
    events: Events,
    reading: Reading,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    from intgarch_bayes.results.fits.base import file_content
    from intgarch_bayes.results.fits.storage import fit_file
    from intgarch_bayes.review.common import named_seed

    output = Output(out, ["forecast.csv", "forecast.png"], report, overwrite=overwrite)
    if save and file is None:
        raise ValueError("--save keeps an update, so it needs a file of later prices.")
    saved = fit_file(saved)
    if save:  # the file is read twice, and this reading must not be the later one
        output.add_update(saved, saved.read_bytes(), lambda: file_content(review.fit))
    guesses = [saved.stem, saved.resolve().parent.name]
    if file is not None:
        guesses.insert(0, file.stem)
    name = reading.ticker or next((guess for guess in guesses if guess != "fit"), "")
    with grouped_warnings() as notices:
        fitted = ig.load(saved)
        _check_flags(reading, fitted, file)
        placing, dates = events.for_fit(fitted, events.of(reading.ticker, *guesses))
        if file is not None:
            lagged = bool(reading.lagged([name]))
            later = reading.read(
                file, fitted.model, placing.marker(dates), lagged=lagged, mend=False
            )
            fitted = fitted.update(later, repair=reading.repair)
        review = outlook.review(fitted, printable(name), named_seed(seed), dates, events.lines)
        tables = review.tables()
        text = as_text(review)

    output.add_table("forecast.csv", tables["forecast"])
    output.add_picture("forecast.png", lambda: ig.plot_forecast(review.forecast))
    output.add_report(lambda: _page(review, notices))
    output.write()
    print(to_json(_document(review, tables, events, notices)) if json else text)
    say_saved(saved if save else None, out, report)


def _check_flags(reading: Reading, fitted: "ig.Fit", file: Path | None) -> None:
    """Refuse flags that a saved fit would pass over."""
    if reading.market and not set(flags.MARKET_COLUMNS) & set(fitted.model.regressors):
        raise ValueError("This fit has no regressor from a market, so --market is of no use.")
    if reading.scaled_by is None:
        return
    column = fitted.model.scaled_by
    if column is None:
        raise ValueError("This fit has no level, so --scaled-by is of no use. Fit again with it.")
    if reading.level_file is None and reading.scaled_by.lower() != column.lower():
        raise ValueError(f"This fit is scaled by {column!r}, not by {reading.scaled_by!r}.")
    if reading.level_file is not None and file is None:
        raise ValueError("--scaled-by gives the level of later days, so it needs their prices too.")


def _document(
    review: "FitReview", tables: Mapping[str, "pd.DataFrame"], events: Events, notices: list[Notice]
) -> dict[str, object]:
    from intgarch_bayes.results.fits.base import heading

    return {
        "model": heading(review.fit),
        "seed": review.seed,
        **tables,
        "assumptions": review.assumptions,
        "event_files": events.record,
        **warnings_as_json(notices),
    }


def _page(review: "FitReview", notices: list[Notice]) -> bytes:
    from intgarch_bayes.report.fit import html

    return html(review, notices)


def _checks_table(fitted: "ig.Fit") -> "pd.DataFrame":
    import pandas as pd

    findings = fitted.check()
    return pd.DataFrame(list(findings)).assign(status=[finding.status for finding in findings])


def _better_model(model: "ig.IntGARCHModel", prices: "pd.DataFrame") -> list[str]:
    """Return a line that names the preset for these prices, if the model is the published one."""
    published = ig.IntGARCHModel(
        stationarity=model.stationarity,
        regressors=model.regressors,
        events=model.events,
        seasons=model.seasons,
        scaled_by=model.scaled_by,
    )
    if "close" not in prices or model != published:
        return []
    flag = "--candlestick" if "open" in prices else "--calibrated"
    return [f"This is the published model. For forecasts and risk, use {flag} instead."]
