"""Look for absurd figures on the tickers of mixed.parquet, most of which were taken blindly.

Today's shortfalls are forecast with three seeds. The backtest holds each ticker's parameters from
the first half of its days, and scores the second half.
"""

import warnings

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import data_folder, read_panel, show, workers
from intgarch_bayes.errors import held_warnings

MODEL = ig.IntGARCHModel.candlestick()
STEPS = [1, 10, 22]
LEVEL = 0.01
FEWEST_DAYS = 500
ORIGINS_APART = 21
UNSTEADY = "Shortfalls that rest on a few paths"
DISAGREES = "Laws that misstate the volatility"


def shortfalls(prices: pd.DataFrame) -> pd.DataFrame:
    """Return each seed's shortfall by position and step, and whether it came with a warning."""
    rows = []
    with held_warnings():
        fit = MODEL.fit_mle(prices)
        for seed in range(3):
            with held_warnings() as on_forecast:
                forecast = fit.forecast(STEPS[-1], random_seed=seed)
            first = forecast.summary().iloc[0]
            for position in ("long", "short"):
                with held_warnings() as on_risk:
                    risk = forecast.risk(
                        LEVEL, position=position, at="close", cumulative=True, unit="fraction"
                    )
                rows += [
                    {
                        "position": position,
                        "step": step,
                        "shortfall": risk.loc[step, "expected_shortfall"],
                        "warned": any(x.topic == UNSTEADY for x in on_risk),
                        "laws over paths": first["annualized_volatility"]
                        / first["period_volatility"],
                        "told": any(x.topic == DISAGREES for x in on_forecast),
                    }
                    for step in STEPS
                ]
    return pd.DataFrame(rows)


def past_days(prices: pd.DataFrame) -> dict[str, float]:
    """Return the breach rates and the forecasts over the realized volatility, out of sample."""
    half = len(prices) // 2
    with warnings.catch_warnings(action="ignore"):
        fit = MODEL.fit_mle(prices.iloc[:half])
        whole = fit.update(prices)
        found = {}
        for position, weight in {"long": 1, "short": -1}.items():
            days = ig.Portfolio.from_positions({"x": whole}, {"x": weight}).backtest(LEVEL)
            found[f"{position} breached"] = (days["loss"] > days["value_at_risk"]).mean()
        returns = np.log(prices["close"]).diff()
        laws = whole.volatility()["volatility"]
        # Between two forecasts, the paths' volatility keeps its ratio to that of the laws.
        paths = pd.Series(np.nan, laws.index)
        for end in range(half, len(prices), ORIGINS_APART * 12):
            forecast = fit.update(prices.iloc[:end]).forecast(random_seed=0).summary().iloc[0]
            ratio = forecast["period_volatility"] / forecast["annualized_volatility"]
            paths[prices.index[end] :] = laws[prices.index[end] :] * ratio
    for name, volatility in {"laws": laws, "paths": paths}.items():
        standardized = (returns / volatility).iloc[half:]
        found[f"{name} over realized"] = 1 / np.sqrt((standardized**2).mean())
    return found


def liquidity(prices: pd.DataFrame) -> str:
    if (prices["high"] == prices["low"]).mean() > 0.25:
        return "4: over a quarter of days flat"
    traded = (prices["close"] * prices["volume"]).median()
    if traded > 1e7:
        return "1: over 10 million a day"
    return "2: 1 to 10 million" if traded > 1e6 else "3: under 1 million"


def measured(prices: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, float]] | str:
    try:
        return shortfalls(prices), past_days(prices) if len(prices) >= FEWEST_DAYS else {}
    except ValueError as error:
        return str(error)


def main() -> None:
    tables = read_panel(data_folder(__doc__) / "mixed.parquet")
    with workers() as pool:
        results = dict(zip(tables, pool.map(measured, tables.values()), strict=True))
    for name in [name for name, result in results.items() if isinstance(result, str)]:
        print(f"{name} is refused: {results.pop(name)}")

    today = pd.concat({name: x[0] for name, x in results.items()}, names=["ticker"])
    by_figure = today.groupby(["position", "step", "ticker"])
    figures = by_figure["shortfall"].agg(["min", "max"]).assign(warned=by_figure["warned"].all())
    figures["moved"] = figures["max"] > 1.5 * figures["min"]
    figures["silent"] = figures["moved"] & ~figures["warned"]
    summary = figures.groupby(["position", "step"]).agg(
        largest=("max", "max"), moved=("moved", "sum"), silent=("silent", "sum")
    )
    show(f"Shortfalls of {len(results)} tickers, as multiples of the position", summary, 2)
    print(figures[figures["silent"] | (figures["max"] > 100)])
    by_ticker = today.groupby("ticker").agg(
        {"warned": "any", "laws over paths": "max", "told": "all"}
    )
    overstated = by_ticker["laws over paths"] > 1.5
    print(f"Warned of a few paths: {by_ticker['warned'].sum()} tickers.")
    print(f"Warned that laws and paths disagree: {by_ticker['told'].sum()} tickers.")
    print(f"Laws over 1.5 times the paths: {overstated.sum()}, of which warned", end=" ")
    print(by_ticker["told"][overstated].sum())

    past = pd.DataFrame({name: x[1] for name, x in results.items() if x[1]}).T
    groups = past.groupby({name: liquidity(tables[name]) for name in past.index})
    table = groups.size().to_frame("tickers")
    for column in ("long breached", "short breached"):
        table[f"{column}, %"] = 100 * groups[column].mean()
        table[f"{column}, error"] = 100 * groups[column].sem()
    table = table.join(groups[["laws over realized", "paths over realized"]].median())
    show("Out of sample, by the value traded", table.rename_axis("liquidity"), 2)


if __name__ == "__main__":
    main()
