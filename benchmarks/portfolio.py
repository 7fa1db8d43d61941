"""A portfolio's risk on a hold-out: under both correlations, with young assets, across hours."""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, read_panel, show
from benchmarks.covariance import held_fit, least_variance, standard_error
from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.files import read_schedule
from intgarch_bayes.portfolio.market import CORRELATIONS, Market
from intgarch_bayes.risk.measures import MEASURES, tail_measures

STOCKS = WITH_RV[:7]
START = "2012-01-01"
POOL = 1500
PATHS = 4500
WEIGHTS = {
    "equal weights": dict.fromkeys(STOCKS, 1 / 7),
    "long-short": dict.fromkeys(["AAPL", "JPM", "KO"], 1 / 3)
    | dict.fromkeys(["AXP", "BA", "MSFT", "WMT"], -1 / 4),
}
RULES = {
    "dcc": {},
    "dcc, asymmetric": {"asymmetric": True},
    "candles": {"correlation": "candles"},
}
RANDOM_BOOKS = 4


def fz0(table: pd.DataFrame, level: float) -> Vector:
    """Return each day's loss of Patton, Ziegel and Chen."""
    bound, shortfall, loss = table[[*MEASURES, "loss"]].to_numpy().T
    beyond = np.maximum(loss - bound, 0) / level
    return (beyond + bound) / shortfall + np.log(shortfall) - 1


def breached(table: pd.DataFrame) -> float:
    """Return the percentage of losses beyond their bound."""
    return 100 * (table["loss"] > table["value_at_risk"]).mean()


def gjr_backtest(gains: pd.Series, losses: pd.Series, level: float, horizon: int) -> pd.DataFrame:
    """Return a backtest by filtered historical simulation on a portfolio's own return."""
    from arch import arch_model

    returns = 100 * np.log1p(gains)
    model = arch_model(returns, o=1)  # as in baselines.GJR
    fitted = model.fit(last_obs=int((gains.index < START).sum()), disp="off")
    deviations = model.fix(fitted.params).conditional_volatility.to_numpy()
    mean, omega, alpha, gamma, beta = fitted.params
    shocks = returns.to_numpy() / deviations
    rng = np.random.default_rng(0)
    rows = []
    for day in gains.index.get_indexer(losses.index) - horizon + 1:
        pool = np.resize(shocks[day - POOL : day], PATHS)
        variance = deviations[day] ** 2
        total = 0
        for _ in range(horizon):
            move = np.sqrt(variance) * rng.permutation(pool)
            news = (alpha + gamma * (move < mean)) * (move - mean) ** 2
            variance = omega + news + beta * variance
            total += move / 100
        rows.append(tail_measures(-np.expm1(total), level, pool=POOL))
    return pd.DataFrame(rows, losses.index, MEASURES).assign(loss=losses)


def against_gjr(given: argparse.Namespace, horizon: int = 1) -> None:
    """Score seven stocks with their earnings beside GJR, at a level of 2.5%."""
    prices = read_assets(given.folder, STOCKS, slice(None))
    schedule = read_schedule(given.earnings)
    fits = {name: held_fit(x, schedule.of(name, required=False)) for name, x in prices.items()}
    closes = pd.DataFrame({name: table["close"] for name, table in prices.items()}).dropna()
    options = {"start": START, "horizon": horizon, "unit": "fraction"}
    rows = {}
    for title, weights in WEIGHTS.items():
        tables = {
            name: ig.Portfolio(fits, weights, **rule).backtest(0.025, **options)
            for name, rule in RULES.items()
        }
        gains = closes.pct_change().dropna() @ pd.Series(weights)
        base = gjr_backtest(gains, tables["dcc"]["loss"], 0.025, horizon)
        for name, table in ({"GJR": base} | tables).items():
            gap = fz0(table, 0.025) - fz0(base, 0.025)
            rows[title, name] = {
                "FZ0 less GJR's": gap.mean(),
                "standard error": standard_error(gap, max(21, 4 * horizon)),
                "2.5% breached (%)": breached(table),
            }
    table = pd.DataFrame(rows).T.rename_axis(["portfolio", "rule"])
    show(f"Seven stocks with earnings, {len(base):,} periods of {horizon} day(s)", table)


def ten_days_against_gjr(given: argparse.Namespace) -> None:
    """Do the same over ten days, which takes several minutes."""
    against_gjr(given, 10)


def daily_backtests(market: Market, books: Matrix, *, asymmetric: bool) -> list[pd.DataFrame]:
    """Return each book's one-day backtest at 1%. Under candles, all share their scenarios."""
    days = range(market.dates.searchsorted(START), len(market))
    tables = []
    for group in [books] if market.method == "candles" else books[:, None]:
        joint = market.joint(group[0], asymmetric=asymmetric)
        losses = (-np.expm1(joint.scenarios(day)) @ group.T for day in days)
        risks = np.array([tail_measures(loss, 0.01, pool=POOL) for loss in losses])
        for risk, book in zip(risks.transpose(2, 0, 1), group, strict=True):
            real = -np.expm1(market.returns[days]) @ book
            tables.append(pd.DataFrame(risk, columns=MEASURES).assign(loss=real))
    return tables


def sizes(given: argparse.Namespace) -> None:
    """Compare the rules on books of 7, 20 and 60 stocks, and on the portfolio of least variance."""
    fits = {name: held_fit(table, {}) for name, table in read_panel(given.panel).items()}
    rng = np.random.default_rng(0)
    rows = {}
    for count in (7, 20, 60):
        chosen = {name: fits[name] for name in rng.permutation(list(fits))[:count]}
        books = np.vstack([np.ones(count), rng.normal(size=(RANDOM_BOOKS, count))]) / count
        dcc = Market(chosen)
        tables = {
            "candles": daily_backtests(Market(chosen, "candles"), books, asymmetric=False),
            "dcc": daily_backtests(dcc, books, asymmetric=False),
            "asymmetric": daily_backtests(dcc, books, asymmetric=True),
        }
        for kind, some in {"equal": slice(1), "long-short": slice(1, None)}.items():
            losses = {x: np.mean([fz0(t, 0.01) for t in tables[x][some]], axis=0) for x in tables}
            rates = [breached(table) for table in tables["candles"][some]]
            row = {"breached (%)": np.mean(rates), "least": min(rates), "most": max(rates)}
            for rival in ("dcc", "asymmetric"):
                gap = losses["candles"] - losses[rival]
                row[f"FZ0 less {rival}"] = gap.mean()
                row[f"error ({rival})"] = standard_error(gap)
            rows[count, kind] = row
    table = pd.DataFrame(rows).T.rename_axis(["stocks", "books"])
    show("The one-day 1% bound with candles", table)

    market = Market(fits, "candles")
    days = range(market.dates.searchsorted(START), len(market))
    blocks = ig.covariance(fits, dates=market.dates[days.start - 1 : -1]).to_numpy()
    weights = least_variance(blocks.reshape(len(days), len(fits), -1))
    joint = market.joint(weights[0])
    ratios = []
    for day, book in zip(days, weights, strict=True):
        bound = tail_measures(-np.expm1(joint.scenarios(day)) @ book, 0.01, pool=POOL)[0]
        ratios.append(-np.expm1(market.returns[day]) @ book / bound)
    row = {
        "1% breached (%)": 100 * np.mean(np.array(ratios) > 1),
        "factor that the bound lacks": np.quantile(ratios, 0.99),
    }
    show("Least variance", pd.DataFrame([row], pd.Index([len(fits)], name="stocks")))


def young(given: argparse.Namespace) -> None:
    """Cut each of seven stocks in turn to 120 days, and add a new listing with a position of 0."""
    prices = read_assets(given.folder, [*STOCKS, "BAC"], slice(None))
    model = ig.IntGARCHModel.candlestick()
    fits = {name: model.fit_mle(prices[name]) for name in STOCKS}
    new = {"new": model.fit_mle(prices["BAC"].tail(45))}
    rows = {}
    for correlation in CORRELATIONS:
        for title, weights in WEIGHTS.items():
            cut = [fits | {name: model.fit_mle(prices[name].tail(120))} for name in STOCKS]
            risks = [
                ig.Portfolio.from_positions(some, weights, correlation=correlation)
                .forecast(10, random_seed=1)
                .risk(0.01)["value_at_risk"]
                .iloc[[0, -1]]
                for some in (fits, fits | new, *cut)
            ]
            changes = 100 * (np.array(risks[1:]) / risks[0].to_numpy() - 1)
            for days, (zero, *others) in zip((1, 10), changes.T, strict=True):
                rows[correlation, title, days] = {
                    "position of 0": zero,
                    "cut: lowest": min(others),
                    "cut: highest": max(others),
                }
    table = pd.DataFrame(rows).T.rename_axis(["correlation", "book", "days"])
    show("Change in the 1% value at risk (%)", table, 1)


def hours(given: argparse.Namespace) -> None:
    """Hold the S&P 500 against European indices, which close four and a half hours sooner."""
    prices = read_assets(given.folder, ["SPX", "FTSE", "FCHI"], slice(None))
    end = min(table.index[-1] for table in prices.values())
    fits = {name: held_fit(table.loc[:end], {}) for name, table in prices.items()}
    rows = {}
    for other in ("FTSE", "FCHI"):
        pair = {name: fits[name] for name in ("SPX", other)}
        for correlation in CORRELATIONS:
            book = ig.Portfolio.from_positions(pair, {"SPX": 1, other: -1}, correlation=correlation)
            table = book.backtest(0.025, start=START, horizon=10)
            is_breach = (table["loss"] > table["value_at_risk"]).to_numpy()
            rows[other, correlation] = {
                "breached (%)": breached(table),
                "standard error": 100 * standard_error(is_breach, 40),
            }
    table = pd.DataFrame(rows).T.rename_axis(["short", "correlation"])
    show("The ten-day 2.5% bound, long the S&P 500", table, 2)


def steadiness(given: argparse.Namespace) -> None:
    """Compare the ten-day contributions of ten seeds, without further paths and with them."""
    prices = read_assets(given.folder, STOCKS, slice(None))
    model = ig.IntGARCHModel.candlestick()
    held = ig.Portfolio({x: model.fit_mle(prices[x]) for x in STOCKS}, WEIGHTS["long-short"])
    rows = {}
    for name, paths in {"paths=20_000": 20_000, "default": None}.items():
        forecasts = (held.forecast(10, random_seed=seed, paths=paths) for seed in range(10))
        parts = pd.concat([x.contributions(errors=True) for x in forecasts]).groupby("asset")
        rows[name] = {
            "mean part": parts["value_at_risk"].mean().mean(),
            "standard deviation over seeds": parts["value_at_risk"].std().mean(),
            "stated error": parts["value_at_risk_error"].mean().mean(),
        }
    show("Parts of the long-short value at risk", pd.DataFrame(rows).T.rename_axis("forecast"), 5)


if __name__ == "__main__":
    everything = (sizes, young, hours, against_gjr, steadiness, ten_days_against_gjr)
    parts = {part.__name__: part for part in everything}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds TICKER.csv of the stocks and indices")
    parser.add_argument("earnings", type=Path, help="holds ticker,date")
    parser.add_argument("panel", type=Path, help="a Parquet file of 60 stocks' candles")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ig.DataWarning)
    for part in arguments.only:
        parts[part](arguments)
