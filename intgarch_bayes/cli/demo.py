"""``intgarch demo``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved, sample
from intgarch_bayes.cli.output import check_free, figure_writer, write_all

_PICTURE, _HORIZON, _LEVEL = "demo.png", 10, 0.01
# Before 2014, many of the bundled opens only repeat the close before them.
_FIRST_YEAR, _FIRST_TESTED, _NEXT_SESSION = "2014", "2016", "2019-01-02"
_TITLE = "The candlestick model on the S&P 500"


@flags.with_groups
def demo(
    *,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the picture.")] = Path("demo"),
    seed: flags.Seed = 1,
    overwrite: flags.Overwrite = False,
    sampling: flags.Sampling,
) -> None:
    """Forecast the S&P 500's prices, volatility and risk."""
    import pandas as pd

    from intgarch_bayes.plots.side_by_side import side_by_side
    from intgarch_bayes.results.views import caption

    check_free(out, [_PICTURE], overwrite=overwrite)
    prices, model = ig.load_sp500().loc[_FIRST_YEAR:], ig.IntGARCHModel.candlestick()
    fit = sample(model, prices, seed, sampling)
    dates = pd.bdate_range(_NEXT_SESSION, periods=_HORIZON)
    forecast = fit.forecast(_HORIZON, dates=dates, random_seed=seed)
    record = ig.backtest(
        prices,
        {"out of sample": model},
        start=_FIRST_TESTED,
        refit_every=252,
        risk=_LEVEL,
        random_seed=seed or 0,
        progressbar=False,
    )
    published = ig.IntGARCHModel().fit_mle(prices)
    sections = {
        "The S&P 500": caption(fit),
        "Forecast": _forecast_text(forecast, prices["close"].iloc[-1]),
        "Did the value at risk hold?": _record_text(record.risk),
        "Side by side": _comparison({"candlestick": fit, "published": published}),
    }
    print("\n\n".join(f"== {name} ==\n\n{text}" for name, text in sections.items()))
    write_all(out, {_PICTURE: figure_writer(lambda: side_by_side(_TITLE, forecast, record))})
    report_saved(out / _PICTURE)


def _forecast_text(forecast: Any, last: float) -> str:
    import pandas as pd

    from intgarch_bayes.results.display.table import wrap
    from intgarch_bayes.results.forecasts.forecast import band

    summary, closes = forecast.summary(), forecast.paths()["close"]
    risk, columns = forecast.risk(_LEVEL, at="close", cumulative=True, unit="fraction"), {}
    for step in (1, _HORIZON):
        low, high = band(forecast, closes.sel(step=step).to_numpy(), _LEVEL)
        columns[f"{summary.loc[step, 'target']:%Y-%m-%d}"] = {
            "Annualized volatility": f"{summary.loc[step, 'annualized_volatility']:.1%}",
            f"{_LEVEL:.0%} of closes lie above": f"{high:,.0f}",
            f"{_LEVEL:.0%} of closes lie below": f"{low:,.0f}",
            f"{_LEVEL:.0%} value at risk": f"{risk.loc[step, 'value_at_risk']:.1%}",
            "Expected shortfall": f"{risk.loc[step, 'expected_shortfall']:.1%}",
        }
    note = (
        f"The value at risk is the fall from the last close, {last:,.0f}, that is exceeded with a "
        f"chance of {_LEVEL:.0%}. The expected shortfall is the average fall when it is exceeded."
    )
    return f"{pd.DataFrame(columns).to_string()}\n\n{wrap(note)}"


def _record_text(risk: Any) -> str:
    from intgarch_bayes.results.display.table import wrap

    breached = risk["loss"] > risk["value_at_risk"]
    return wrap(
        f"Each day from {_FIRST_TESTED} on was forecast from the days before it. The loss exceeded "
        f"the {_LEVEL:.0%} value at risk on {breached.sum()} of {len(breached):,} days "
        f"({breached.mean():.1%}), where {_LEVEL * len(breached):.1f} are expected."
    )


def _comparison(fits: dict[str, Any]) -> str:
    import pandas as pd

    from intgarch_bayes.results.diagnostics.checks import coverage

    columns = {}
    for name, fit in fits.items():
        pit, findings = fit.residuals()["radius_pit"], fit.check()
        columns[name] = {
            "Days in the radius's 50% interval": f"{coverage(pit, 0.5):.0%}",
            "Days in the radius's 90% interval": f"{coverage(pit, 0.9):.0%}",
            "Checks failed": f"{len(findings.failed)} of {len(findings)}",
        }
    failed = ", ".join(fits["candlestick"].check().failed) or "none"
    return (
        f"{pd.DataFrame(columns).to_string()}\n\nChecks that the candlestick fit fails: {failed}."
    )
