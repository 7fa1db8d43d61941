"""``intgarch fit`` and ``intgarch forecast``."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.output import check_free, figure_writer, table_writer, write_all
from intgarch_bayes.cli.text import printable, to_json

_FIT_TABLES = ("summary.csv", "checks.csv", "volatility.csv")
_FORECAST_TABLE = "forecast.csv"


@flags.with_groups
def fit(
    file: Annotated[Path, Argument(help="Daily prices: delimited text, Excel or Parquet.")],
    *,
    out: flags.Out = None,
    mle: Annotated[bool, Option("--mle", help="Maximum likelihood, not a posterior.")] = False,
    method: Annotated[
        Literal["two_stage", "joint"] | None, Option(help="The method of --mle.")
    ] = None,
    horizon: flags.Horizon = 10,
    innovations: flags.Innovations = "model",
    level: flags.Level = 0.01,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.Modelling,
    sampling: flags.Sampling,
    reading: flags.Reading,
) -> None:
    """Fit a price file, check the fit, and forecast."""
    check_free(out, ["fit.nc", *_FIT_TABLES, _FORECAST_TABLE, "overview.png"], overwrite=overwrite)
    sampling.options(mle=mle)
    if method and not mle:
        raise ValueError("--method needs --mle.")
    model, prices = modelling.model(), reading.read(file)
    fitted = model.fit_mle(prices, method) if mle else sample(model, prices, seed, sampling)
    future = fitted.forecast(horizon, innovations=innovations, random_seed=seed)
    tables = {"summary": fitted.summary().rename_axis("parameter"), "checks": _checks_table(fitted)}
    tables |= _forecast_tables(future, level)

    def overview() -> Any:
        title = printable(reading.ticker or file.name)
        return ig.plot_overview(fitted, future, title=title, random_seed=seed)[0, 0].figure

    makers = (lambda: tables["summary"], lambda: tables["checks"], fitted.volatility)
    write_all(
        out,
        {"fit.nc": fitted.save, "overview.png": figure_writer(overview)}
        | {name: table_writer(make) for name, make in zip(_FIT_TABLES, makers, strict=True)}
        | {_FORECAST_TABLE: table_writer(lambda: tables["forecast"])},
    )
    if json:
        print(to_json({"file": str(file), "model": _heading(fitted)} | tables))
    else:
        print(fitted.summary(), fitted.check(), _forecast_text(future, tables, level), sep="\n\n")
    report_saved(out)


@flags.with_groups
def forecast(
    saved: Annotated[Path, Argument(help="A saved fit, or the folder that fit wrote.")],
    file: Annotated[Path | None, Argument(help="Later prices, to filter through first.")] = None,
    *,
    out: flags.Out = None,
    horizon: flags.Horizon = 10,
    innovations: flags.Innovations = "model",
    level: flags.Level = 0.01,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    reading: flags.Reading,
) -> None:
    """Forecast from a saved fit, without fitting again."""
    check_free(out, [_FORECAST_TABLE, "forecast.png"], overwrite=overwrite)
    fitted = flags.load_fit(saved)
    if file is not None:
        fitted = fitted.update(reading.read(file))
    future = fitted.forecast(horizon, innovations=innovations, random_seed=seed)
    tables = _forecast_tables(future, level)
    picture = figure_writer(lambda: ig.plot_forecast(future).figure)
    write_all(
        out, {_FORECAST_TABLE: table_writer(lambda: tables["forecast"]), "forecast.png": picture}
    )
    if json:
        print(to_json({"model": _heading(fitted)} | tables))
    else:
        print(_forecast_text(future, tables, level))
    report_saved(out)


def sample(model: Any, prices: Any, seed: int | None, sampling: flags.Sampling) -> Any:
    """Fit a posterior, with progress on standard error."""
    if shown := sys.stderr.isatty():
        print("Fitting. A first run also compiles, once, for about a minute.", file=sys.stderr)
    return model.fit(prices, random_seed=seed, progressbar=shown, **sampling.options())


def report_saved(out: Path | None) -> None:
    """Say where the results went."""
    if out is not None:
        print(f"Saved in {printable(out)}", file=sys.stderr)


def _heading(fitted: Any) -> str:
    from intgarch_bayes.results.fit import heading

    return heading(fitted)


def _checks_table(fitted: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(list(fitted.check()))


def _forecast_tables(future: Any, level: float) -> dict[str, Any]:
    from intgarch_bayes.results.views import knows_prices

    tables = {"forecast": future.summary().join(future.risk(level).drop(columns="target"))}
    if knows_prices(future):
        tables["prices"] = future.prices()
    return tables


def _forecast_text(future: Any, tables: dict[str, Any], level: float) -> str:
    from intgarch_bayes.results.risk import tail_probability

    first = tables["forecast"].iloc[0]
    text = (
        f"{future}\n\nThe next day's lower end: {100 * tail_probability(level):g}% value at risk "
        f"{first['value_at_risk']:.2%}, expected shortfall {first['expected_shortfall']:.2%}."
    )
    for name, (low, middle, high) in tables["prices"].items() if "prices" in tables else ():
        text += f"\nThe next day's {name}: {middle:.6g} (90% from {low:.6g} to {high:.6g})."
    return text
