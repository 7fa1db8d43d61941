"""``intgarch demo``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.output import Output, say_saved

if TYPE_CHECKING:
    import pandas as pd

_PICTURE = "demo.png"
_PAGE = "book.html"
_HORIZON = 10
_LEVEL = 0.01
_FIRST_DAY = "2014-01-03"  # of the bundled VIX
_FIRST_TESTED = "2016"
_LAST_DAY = "2018-12-07"  # no holiday falls on the ten days that follow
_AMOUNTS = {"NASDAQ": 1_000_000, "S&P 500": -500_000}
_TITLE = "The S&P 500, from its candles and the VIX"
_NEXT = (
    "The risk of your own book each morning: docs/morning.md\n"
    "Volatility and covariance for an optimiser: docs/allocation.md\n"
    "A Bayesian model of your own, in PyMC: docs/bayesian.md"
)


@flags.with_groups
def demo(
    *,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results.")] = Path("demo"),
    seed: flags.Seed = 1,
    overwrite: flags.Overwrite = False,
    sampling: flags.Sampling,
) -> None:
    """Show the risk of the S&P 500, and of a small book."""
    from intgarch_bayes.errors import held_warnings
    from intgarch_bayes.plots.side_by_side import side_by_side
    from intgarch_bayes.report.book import html
    from intgarch_bayes.results.display.table import wrap
    from intgarch_bayes.review.book import review_book

    output = Output(out, [_PICTURE, _PAGE], overwrite=overwrite)
    prices = _prices()
    index = prices["S&P 500"]
    model = ig.IntGARCHModel.candlestick(scaled_by="vix", sharpe=0.5)
    forecast = sampling.fit(model, index, seed).forecast(_HORIZON, random_seed=seed)
    record = ig.backtest(
        index,
        {"out of sample": model, "GARCH": ig.baselines.GARCH()},
        start=_FIRST_TESTED,
        refit_every=252,
        risk=_LEVEL,
        random_seed=seed or 0,
        progressbar=False,
    )
    with held_warnings() as notices:  # they go on the page
        fits = {name: model.fit_mle(x.loc[:"2017"]).update(x) for name, x in prices.items()}
        book = ig.Portfolio.from_positions(fits, _AMOUNTS, correlation="candles")
        review = review_book(book, _HORIZON, _LEVEL, currency="USD", random_seed=seed)
    sections = {
        _TITLE: _forecast_text(forecast, index["close"].iloc[-1]),
        "Did it hold?": wrap(f"{_record_text(record, 'out of sample')} {_rival_text(record)}"),
        "A book: long the NASDAQ, short the S&P 500": wrap(
            " ".join([review.holdings, *review.headlines])
        ),
        "Next": _NEXT,
    }
    print("\n\n".join(f"== {name} ==\n\n{text}" for name, text in sections.items()))
    output.add_picture(_PICTURE, lambda: side_by_side(_TITLE, forecast, record))
    output.add(_PAGE, lambda: html(review, notices))
    output.write()
    say_saved(out / _PICTURE, out / _PAGE)


def _prices() -> "dict[str, pd.DataFrame]":
    from arch.data import nasdaq, vix

    index = ig.load_sp500()
    tables = {"NASDAQ": nasdaq.load().rename(columns=str.lower)[list(index)], "S&P 500": index}
    return {name: x.loc[_FIRST_DAY:_LAST_DAY].join(vix.load()) for name, x in tables.items()}


def _forecast_text(forecast: "ig.Forecast", last: float) -> str:
    import pandas as pd

    from intgarch_bayes.results.display.table import wrap
    from intgarch_bayes.results.forecasts.forecast import band

    summary = forecast.summary()
    closes = forecast.paths()["close"]
    risk = forecast.risk(_LEVEL, at="close", cumulative=True, unit="fraction")
    columns = {}
    for step in (1, _HORIZON):
        low, high = band(forecast, closes.sel(step=step).to_numpy(), _LEVEL)
        columns[f"To {summary.loc[step, 'target']:%Y-%m-%d}"] = {
            "Annualized volatility": f"{summary.loc[step, 'period_volatility']:.1%}",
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


def _record_text(record: "ig.Backtest", model: str) -> str:
    risk = record.risk[(record.risk["model"] == model) & (record.risk["level"] == _LEVEL)]
    breached = risk["loss"] > risk["value_at_risk"]
    return (
        f"Each day from {_FIRST_TESTED} on was forecast from the days before it. The loss exceeded "
        f"the {_LEVEL:.0%} value at risk on {breached.sum()} of {len(breached):,} days, where "
        f"{_LEVEL * len(breached):.1f} are expected."
    )


def _rival_text(record: "ig.Backtest") -> str:
    ours, garch = record.scores()["qlike_level_free"]
    return (
        f"The error of the variance was {ours / garch:.2f} times that of GARCH, which reads only "
        "closes. Both were scored against each day's range, which favours this model; "
        "docs/accuracy.md scores them against five-minute data."
    )
