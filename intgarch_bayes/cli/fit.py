"""``intgarch fit`` and ``intgarch forecast``."""

import secrets
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Events
from intgarch_bayes.cli.outlook import Outlook
from intgarch_bayes.cli.output import (
    check_free,
    check_report,
    figure_writer,
    noting_warnings,
    table_writer,
    write_all,
    write_report,
)
from intgarch_bayes.cli.text import printable, to_json
from intgarch_bayes.data.writing import write_file

if TYPE_CHECKING:
    import pandas as pd

_FIT_TABLES = ("summary.csv", "checks.csv", "volatility.csv")
_FORECAST_TABLE = "forecast.csv"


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
    reading: flags.Reading,
) -> None:
    """Forecast from a price file, and check the fit."""
    from intgarch_bayes.results.fits.base import file_content

    check_free(out, ["fit.nc", *_FIT_TABLES, _FORECAST_TABLE, "overview.png"], overwrite=overwrite)
    check_report(report, overwrite=overwrite)
    seed = named_seed(seed)
    sampling.options(mle=mle)
    modelling.check_method(mle=mle)
    if method and not mle:
        raise ValueError("--method needs --mle.")
    with noting_warnings() as warnings:
        dates = events.of(reading.ticker, file.stem)
        model = modelling.model(reading, events=dates)
        prices = reading.read(file, model.regressors, events.marker(dates))
    fitted = model.fit_mle(prices, method) if mle else sample(model, prices, seed, sampling)
    future, tables, text = outlook.report(fitted, seed, dates)
    summary, checks = fitted.summary(), fitted.check()
    tables = {"summary": summary.rename_axis("parameter"), "checks": _table(checks)} | tables

    def overview() -> Any:
        title = printable(reading.ticker or file.name)
        return ig.plot_overview(fitted, future, title=title, random_seed=seed)[0, 0].figure

    makers = (lambda: tables["summary"], lambda: tables["checks"], fitted.volatility)
    write_all(
        out,
        {"fit.nc": lambda: file_content(fitted), "overview.png": figure_writer(overview)}
        | {name: table_writer(make) for name, make in zip(_FIT_TABLES, makers, strict=True)}
        | {_FORECAST_TABLE: table_writer(lambda: tables["forecast"])},
    )
    name = printable(reading.ticker or file.stem)
    write_report(report, lambda: outlook.page(fitted, seed, dates, name, warnings))
    if json:
        print(to_json({"file": str(file), "model": _heading(fitted)} | tables))
    else:
        print(text, summary, checks, *_better_model(model, prices), sep="\n\n")
    report_saved(out, report)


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
    reading: flags.Reading,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    from intgarch_bayes.results.fits.base import file_content
    from intgarch_bayes.results.fits.storage import fit_file

    check_free(out, [_FORECAST_TABLE, "forecast.png"], overwrite=overwrite)
    check_report(report, overwrite=overwrite)
    seed = named_seed(seed)
    saved = fit_file(saved)
    as_read = saved.read_bytes() if save else None
    fitted = ig.load(saved)
    if save and file is None:
        raise ValueError("--save keeps an update, so it needs a file of later prices.")
    if reading.market and not set(flags.MARKET_COLUMNS) & set(fitted.model.regressors):
        raise ValueError("This fit has no regressor from a market, so --market is of no use.")
    names = [*([file.stem] if file else []), saved.stem, saved.resolve().parent.name]
    with noting_warnings() as warnings:
        events, dates = events.for_fit(fitted, events.of(reading.ticker, *names))
        if file is not None:
            later = reading.read(file, fitted.model.regressors, events.marker(dates), mend=False)
            fitted = fitted.update(later, repair=reading.repair)
    future, tables, text = outlook.report(fitted, seed, dates)
    picture = figure_writer(lambda: ig.plot_forecast(future).figure)
    write_all(
        out, {_FORECAST_TABLE: table_writer(lambda: tables["forecast"]), "forecast.png": picture}
    )
    name = printable(reading.ticker or next((x for x in names if x != "fit"), ""))
    write_report(report, lambda: outlook.page(fitted, seed, dates, name, warnings))
    if json:
        print(to_json({"model": _heading(fitted)} | tables))
    else:
        print(text)
    if save:  # last, so that a run that fails leaves the fit as it was
        write_file(saved, file_content(fitted), replacing=as_read)
        report_saved(saved)
    report_saved(out, report)


def sample(model: Any, prices: Any, seed: int | None, sampling: flags.Sampling) -> Any:
    """Fit a posterior, with progress on standard error."""
    shown = sys.stderr.isatty()
    return model.fit(prices, random_seed=seed, progressbar=shown, **sampling.options())


def named_seed(seed: int | None) -> int:
    """Return the user's seed, or else a fresh one, which a report can then name."""
    return secrets.randbelow(2**31) if seed is None else seed


def report_saved(*places: Path | None) -> None:
    """Say where the results went."""
    for place in filter(None, places):
        print(f"Saved in {printable(place)}", file=sys.stderr)


def _better_model(model: "ig.IntGARCHModel", prices: "pd.DataFrame") -> list[str]:
    """Return a line that names the preset for these prices, if the model is the published one."""
    from intgarch_bayes.results.display.captions import model_name

    if "close" not in prices or not model_name(model).startswith("Published"):
        return []
    flag = "--candlestick" if "open" in prices else "--calibrated"
    return [f"This is the published model. For forecasts and risk, use {flag} instead."]


def _heading(fitted: Any) -> str:
    from intgarch_bayes.results.fits.base import heading

    return heading(fitted)


def _table(checks: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(list(checks)).assign(status=[finding.status for finding in checks])
