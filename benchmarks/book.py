"""Books as they are held: breaches out of sample, drawdowns, and the time of daily trading.

The folder holds daily/NAME.csv for the 11 assets and EURUSD, and panel/large.parquet.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, read_panel, show

MODEL = ig.IntGARCHModel.candlestick()
STOCKS = WITH_RV[:7]
CORRELATIONS = ("dcc", "candles")
LAST_FITTED = "2011"
TAIL = 0.01
DRAWDOWN_DAYS = 10
DRAWDOWN_TAILS = (0.05, 0.01)
TIMED_ASSETS = 100
TIMED_DAYS = 2500


def early_fits(prices: dict[str, pd.DataFrame]) -> dict[str, ig.Fit]:
    return {name: MODEL.fit_mle(table.loc[:LAST_FITTED]) for name, table in prices.items()}


def updated(
    fits: dict[str, ig.Fit], prices: dict[str, pd.DataFrame], day: pd.Timestamp
) -> dict[str, ig.Fit]:
    return {name: fit.update(prices[name].loc[:day]) for name, fit in fits.items()}


def common_closes(prices: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame({name: table["close"] for name, table in prices.items()}).dropna()


def breach_row(book: ig.Portfolio, plain_losses: pd.Series) -> dict[str, object]:
    """Score a book, and set its losses beside those of plain arithmetic."""
    table = book.backtest(TAIL, start="2012")
    scores = ig.risk_scores(table, TAIL)
    return {
        "days": len(table),
        "breaches, %": 100 * scores["breach_rate"],
        "standard error": 100 * np.sqrt(TAIL * (1 - TAIL) / len(table)),
        "FZ0": scores["fz0"],
        "largest error of a loss": f"{(table['loss'] - plain_losses).abs().max():.0e}",
    }


def breaches(folder: Path) -> None:
    """Backtest books that are rebalanced monthly, and books with a holding in euros."""
    rows = {}
    prices = read_assets(folder / "daily", STOCKS, slice("2023"))
    closes = common_closes(prices)
    fits = updated(early_fits(prices), prices, closes.index[-1])
    month_ends = closes.loc["2011-12":].groupby(pd.Grouper(freq="ME")).tail(1).index
    random = np.random.default_rng(0).normal(size=(len(month_ends), len(STOCKS)))
    for label, sizes in [("equal amounts", 1.0), ("random long and short", random)]:
        amounts = 1e6 / len(STOCKS) * pd.DataFrame(sizes, month_ends, STOCKS)
        shares = (amounts / closes.loc[month_ends]).reindex(closes.index, method="ffill")
        plain = -(shares.shift() * closes.diff()).sum(axis=1)
        for correlation in CORRELATIONS:
            book = ig.Portfolio.from_positions(fits, amounts, correlation=correlation)
            rows[f"7 stocks monthly, {label}", correlation] = breach_row(book, plain)

    prices = read_assets(folder / "daily", ["SPX", "FCHI", "EURUSD"], slice("2006", "2022-12-28"))
    fits = updated(early_fits(prices), prices, common_closes(prices).index[-1])
    for label, amounts in [("FCHI", {"FCHI": 1e6}), ("FCHI and SPX", {"FCHI": 5e5, "SPX": 5e5})]:
        held = {name: fits[name] for name in [*amounts, "EURUSD"]}
        for correlation in CORRELATIONS:
            book = ig.Portfolio.from_positions(
                held, amounts, currencies={"FCHI": "EURUSD"}, correlation=correlation
            )
            closes = common_closes({name: prices[name] for name in held})
            closes["FCHI"] *= closes.pop("EURUSD")
            plain = -closes.pct_change() @ pd.Series(amounts)
            rows[f"{label} in dollars", correlation] = breach_row(book, plain)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["book", "correlation"])
    show("The one-day 1% bound from 2012, with parameters from 2011", table, 2)


def drawdown_row(exceeded: list[np.ndarray]) -> dict[str, object]:
    """Sum up whether each period's drawdown exceeded the bound of each tail."""
    rates = 100 * np.mean(exceeded, axis=0)
    row: dict[str, object] = {"periods": len(exceeded)}
    for tail, rate in zip(DRAWDOWN_TAILS, rates, strict=True):
        row[f"above the {tail:.0%} bound, %"] = rate
        row[f"its standard error at {tail:.0%}"] = 100 * np.sqrt(tail * (1 - tail) / len(exceeded))
    return row


def drawdowns(folder: Path) -> None:
    """Set the drawdown's bounds beside real periods that do not overlap."""
    prices = read_assets(folder / "daily", ["SPX", "AXP", "KO", "MSFT"], slice("2023"))
    closes = common_closes(prices).loc["2012":]
    early = early_fits(prices)
    amounts = pd.Series({"AXP": 5e5, "KO": 5e5, "MSFT": 5e5, "SPX": -5e5})
    exceeded: dict[str, list[np.ndarray]] = {name: [] for name in [*prices, "their book"]}
    for first in range(0, len(closes) - DRAWDOWN_DAYS, DRAWDOWN_DAYS):
        growth = closes.iloc[first : first + DRAWDOWN_DAYS + 1] / closes.iloc[first]
        fits = updated(early, prices, closes.index[first])
        real = dict((1 - growth / growth.cummax()).max())
        worth = growth @ amounts
        real["their book"] = (worth.cummax() - worth).max()
        book = ig.Portfolio.from_positions(fits, amounts, correlation="candles")
        for name, source in (fits | {"their book": book}).items():
            forecast = source.forecast(DRAWDOWN_DAYS, paths=3000, random_seed=first)
            bounds = forecast.drawdown(DRAWDOWN_TAILS).xs(DRAWDOWN_DAYS, level="step")
            exceeded[name].append(real[name] > bounds["drawdown_at_risk"].to_numpy())
    table = pd.DataFrame.from_dict(
        {x: drawdown_row(y) for x, y in exceeded.items()}, orient="index"
    )
    show("Drawdowns of ten days from 2012", table.rename_axis("held"), 1)


def seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def speed(folder: Path) -> None:
    """Time making a book and its backtest, with fixed amounts and with new ones every day."""
    stocks = list(read_panel(folder / "panel" / "large.parquet").values())
    dates = stocks[0].index[-TIMED_DAYS:]
    fits = {}
    for number in range(TIMED_ASSETS):  # when the stocks run out, their earlier years serve
        earlier, stock = divmod(number, len(stocks))
        end = len(stocks[stock]) - 2000 * earlier
        table = stocks[stock].iloc[end - TIMED_DAYS : end].set_axis(dates)
        fits[f"A{number}"] = MODEL.fit_mle(table.iloc[:1500]).update(table)
    random = np.random.default_rng(0).normal(1e4, 2e4, (len(dates), len(fits)))
    daily = pd.DataFrame(random, dates, list(fits))

    def backtest(amounts: pd.Series | pd.DataFrame, correlation: str) -> None:
        ig.Portfolio.from_positions(fits, amounts, correlation=correlation).backtest(TAIL)

    rows = {}
    for correlation in CORRELATIONS:
        fixed = seconds(backtest, daily.iloc[-1], correlation)
        changing = seconds(backtest, daily, correlation)
        rows[correlation] = {"fixed, s": fixed, "daily, s": changing, "ratio": changing / fixed}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("correlation")
    show("CPU time of a backtest of 100 assets over 1,000 days", table, 1)


def main() -> None:
    parts = {part.__name__: part for part in (breaches, drawdowns, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.folder)


if __name__ == "__main__":
    main()
