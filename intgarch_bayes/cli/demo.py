"""``intgarch demo``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved, sample
from intgarch_bayes.cli.output import check_free, figure_writer, write_all

if TYPE_CHECKING:
    import pandas as pd

_PICTURE, _HORIZON, _LEVEL = "demo.png", 10, 0.01
# Before 2014, many of the bundled opens only repeat the close before them.
_FIRST_YEAR, _FIRST_TESTED = "2014", "2016"
_LAST_DAY = "2018-12-07"  # no holiday falls on the ten days that follow
_SHORT_HISTORY = 60
_OWN_MODEL = (
    "ig.IntGARCH is a PyMC distribution, so its parameters can be pooled over assets, or follow a "
    "Gaussian process. Such a model forecasts and is backtested like this one, but takes longer "
    "to sample. The folder models has five to copy."
)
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
    from intgarch_bayes.plots.side_by_side import side_by_side
    from intgarch_bayes.results.display.table import wrap
    from intgarch_bayes.results.views import caption

    check_free(out, [_PICTURE], overwrite=overwrite)
    prices, model = ig.load_sp500().loc[_FIRST_YEAR:_LAST_DAY], ig.IntGARCHModel.candlestick()
    fit = sample(model, prices, seed, sampling)
    forecast = fit.forecast(_HORIZON, random_seed=seed)
    record = ig.backtest(
        prices,
        {"out of sample": model, "GARCH": ig.baselines.GARCH()},
        start=_FIRST_TESTED,
        refit_every=252,
        risk=_LEVEL,
        random_seed=seed or 0,
        progressbar=False,
    )
    sections = {
        "The S&P 500": caption(fit),
        "Forecast": _forecast_text(forecast, prices["close"].iloc[-1]),
        "Did the value at risk hold?": _record_text(record.risk.query("model != 'GARCH'")),
        "The whole candle": wrap(_candle_text(record)),
        "Days known in advance": wrap(_season_text()),
        "Learned priors": wrap(_priors_text(prices.loc[_FIRST_TESTED:], seed, sampling)),
        "Any PyMC model": wrap(_OWN_MODEL),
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


def _candle_text(record: "ig.Backtest") -> str:
    ours, garch = record.scores()["qlike_level_free"]
    return (
        f"On those days, the error of the variance was {ours / garch:.2f} times that of GARCH, "
        "which reads only closes. Both were scored against each day's range, which favours this "
        "model; docs/accuracy.md scores them against five-minute data. The lead fades within days."
    )


def _season_text() -> str:
    fit = ig.IntGARCHModel.calibrated(seasons=["year_end"]).fit_mle(ig.load_sp500())
    factor, error = fit.summary().loc["range_factor[year_end]", ["estimate", "robust_se"]]
    return (
        f"Over twenty years, the ranges of 22 to 31 December were {factor:.2f} times those of an "
        f"ordinary day (standard error {error:.2f}). Forecasts allow for such seasons, and for "
        "events such as a firm's reports. You must supply the events' dates."
    )


def _priors_text(prices: "pd.DataFrame", seed: int | None, sampling: flags.Sampling) -> str:
    model = ig.IntGARCHModel.candlestick(priors="equities")
    fit = sample(model, prices.iloc[: _SHORT_HISTORY + 1], seed, sampling)
    later = prices.iloc[_SHORT_HISTORY + 1 :]
    squared_range = ig.interval_returns(prices, "close")["radius"][later.index] ** 2
    learned, alone = (
        ig.losses.qlike_level_free(
            squared_range, x.update(prices).volatility()["variance"][later.index]
        ).mean()
        for x in (fit, fit.mle)
    )
    return (
        f"Suppose that only the first {_SHORT_HISTORY} days of {_FIRST_TESTED} had been known. "
        f"With priors learned from earlier years, the error on the next {len(later):,} days was "
        f"{learned / alone:.2f} times that of maximum likelihood. That is one period; "
        "docs/accuracy.md has many. These priors suit only liquid stocks and indices."
    )
