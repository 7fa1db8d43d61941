"""What earnings, weekdays and the time of day add to forecasts, and how their factors sample."""

import argparse
import time
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, show

PRESET = ig.IntGARCHModel.candlestick
EARNINGS = PRESET(events=["earnings"])
SEASONS = PRESET(seasons=["weekday", "year_end"])
GARCH = ig.baselines.GARCH()
GJR = ig.baselines.GJR()
YEAR = 252
DAYS = 10
FITS = 300
KEPT = 99
BINS = 10
Assets = dict[str, pd.DataFrame]


def with_earnings(folder: Path) -> Assets:
    """Return the stocks whose report days are known, up to the last of those."""
    reports = pd.read_csv(folder / "events" / "earnings.csv").groupby("ticker")["date"].agg(list)
    assets = read_assets(folder / "daily", reports.index, slice("2003", None))
    return {
        name: ig.with_events(table[: reports[name][-1]], {"earnings": reports[name]})
        for name, table in assets.items()
    }


def variance_ratios(assets: Assets, models: dict) -> pd.Series:
    """Return the variance hold-out: level-free QLIKE over GARCH's, as the mean of assets."""
    assets = {name: table.loc[: table["rv"].last_valid_index()] for name, table in assets.items()}
    result = ig.backtest(assets, {"GARCH": GARCH} | models, start="2012", refit_every=None)
    loss = result.scores()["qlike_level_free"].unstack()
    return loss.div(loss["GARCH"], axis=0).mean()[list(models)]


def earnings(folder: Path) -> None:
    assets = {name: table for name, table in with_earnings(folder).items() if name in WITH_RV}
    models = {"candlestick": PRESET(), "with earnings": EARNINGS}
    options = {"start": "2012", "refit_every": YEAR, "horizons": (1, DAYS), "risk": (0.01, 0.025)}
    result = ig.backtest(assets, {"GJR": GJR} | models, **options)
    fz0 = result.risk_scores()["fz0"].xs(0.025, level="level").unstack()
    gains = fz0.sub(fz0["GJR"], axis=0).groupby("horizon").mean()
    risk = result.risk.query("level == 0.01")
    so_far = pd.concat({name: table["earnings"].cumsum() for name, table in assets.items()})
    first, last = (
        so_far[list(zip(risk["asset"], risk[x], strict=True))] for x in ("origin", "target")
    )
    breached = risk["loss"] > risk["value_at_risk"]
    report = last.to_numpy() > first.to_numpy()
    rates = 100 * breached.groupby([risk["horizon"], report, risk["model"]]).mean()
    table = {"variance hold-out": variance_ratios(assets, models)}
    for days in (1, DAYS):
        table[f"{days} day(s): FZ0 less GJR's"] = gains.loc[days]
        table[f"{days} day(s): 1% breached with a report, %"] = rates[days][True]
        table[f"{days} day(s): and without, %"] = rates[days][False]
    show(f"Earnings of {', '.join(assets)}", pd.DataFrame(table).T[["GJR", *models]])


def with_all_known_days(
    folder: Path, assets: Mapping[str, pd.DataFrame], scaled_by: str | None = None
) -> Iterator[tuple[str, pd.DataFrame, ig.IntGARCHModel]]:
    """Yield each asset with all the dates and the market's columns, and the model to read them."""
    fomc = pd.read_csv(folder / "events" / "fomc.csv")["date"]
    reports = with_earnings(folder)
    market = assets["SPX"]
    for name, table in assets.items():
        closed = pd.bdate_range(table.index[0], table.index[-1]).difference(table.index)
        eves = table.index[table.index.searchsorted(closed) - 1]
        events = {"fomc": fomc, "before_holiday": eves, "after_holiday": closed}
        if name in reports:
            events["earnings"] = reports[name].query("earnings == 1").index
        table = ig.with_events(table, events)
        regressors = []
        if name != "SPX":  # which is the market
            table = ig.with_market(table[market.index[0] : market.index[-1]], market)
            regressors = ["market_radius", "market_fall"]
        options = {"seasons": SEASONS.seasons, "regressors": regressors, "scaled_by": scaled_by}
        yield name, table, PRESET(events=list(events), **options)


def calendar(folder: Path) -> None:
    assets = read_assets(folder / "daily", WITH_RV, slice("2003", None))
    ratios = variance_ratios(assets, {"candlestick": PRESET(), "weekday and year end": SEASONS})
    each = [
        variance_ratios({name: table}, {"all": model}).item()
        for name, table, model in with_all_known_days(folder, assets)
    ]
    ratios["those, holidays, FOMC days, earnings and the market"] = np.mean(each)
    show("Eleven assets", ratios.to_frame("variance hold-out"), 4)


def by_season(prices: pd.DataFrame, season: str, start: str, every: int, label: str) -> None:
    models = {"candlestick": PRESET(), f"by {season}": PRESET(seasons=[season])}
    result = ig.backtest(prices, models, start=start, refit_every=every, risk=0.025)
    risk = result.risk
    breached = 100 * (risk["loss"] > risk["value_at_risk"])
    table = (
        breached.groupby([risk["target"].dt.strftime(label), risk["model"]], sort=False)
        .mean()
        .unstack()
    )
    table.loc["level-free QLIKE"] = result.scores()["qlike_level_free"].droplevel([0, 1])
    table.loc["FZ0"] = result.risk_scores()["fz0"].droplevel([0, 1, 2])
    show(f"Breaches of the 2.5% bound from {start}, in %, and the losses", table[list(models)])


def seasons(folder: Path) -> None:
    bars = pd.read_csv(folder / "intraday" / "SPY_5min.csv", index_col=0, parse_dates=True)
    how = {"open": "first", "high": "max", "low": "min", "close": "last"}
    bars = bars.rename(columns=str.lower).between_time("09:30", "15:55").resample("30min").agg(how)
    by_season(bars.dropna(), "time", "2025-10-01", 13 * 21, "%H:%M")
    by_season(ig.read_prices(folder / "daily" / "BTCUSDT.csv"), "weekday", "2020", 365, "%a")


def sampling(folder: Path) -> None:
    models = [PRESET(), PRESET(events=["earnings"], seasons=["weekday"])]
    rows = {}
    for seed, (name, table) in enumerate(with_earnings(folder).items()):
        seconds = []
        for model in models * (1 if rows else 2):  # the first two load the kernels
            began = time.perf_counter()
            fit = model.fit(table, random_seed=seed, progressbar=False)
            seconds.append(time.perf_counter() - began)
        summary = fit.summary()
        rows[name] = summary.loc[
            ["range_factor[earnings]", "gap_factor[earnings]"], "mean"
        ].to_dict() | {
            "divergences": int(fit.idata.sample_stats["diverging"].sum()),
            "R-hat": summary["r_hat"].max(),
            "bulk ESS": round(summary["ess_bulk"].min()),
            "time over that without factors": seconds[-1] / seconds[-2],
        }
    show("Posteriors with earnings and weekdays", pd.DataFrame(rows).T)


def chance(folder: Path) -> None:
    rng = np.random.default_rng(0)
    factors = []
    for table in with_earnings(folder).values():
        for _ in range(5):
            days = rng.choice(table.index, table["earnings"].sum(), replace=False)
            fit = EARNINGS.fit_mle(ig.with_events(table, {"earnings": days}))
            factors.append(fit.summary().filter(like="factor", axis=0))
    found = pd.concat(factors)
    found["beyond 2 errors of 1"] = (found["estimate"] - 1).abs() > 2 * found["robust_se"]
    table = found.groupby(level=0)["estimate"].agg(["mean", "min", "max"])
    table = table.join(found.groupby(level=0)["beyond 2 errors of 1"].mean())
    show("Dates drawn at random, five times a stock", table)


def calibration(_: Path) -> None:
    """Draw the factors from their prior, simulate three years, and rank them in the posterior."""
    model = PRESET(events=["earnings"], seasons=["weekday"])
    rng = np.random.default_rng(0)
    values = {"k": 1.0, "mu": 4e-4, "beta": 0.15, "gamma": 0.55, "beta_window": [0.08, 0.05]}
    values |= {"alpha_close": 0.1, "beta_wick": 0.05, "radius_sigma": 0.4, "nu": 12}
    dates = pd.bdate_range("2020", periods=3 * YEAR)
    ranks = []
    for seed in range(FITS):
        logs = rng.normal(size=(2, 6)) * [0.75, *[0.25] * 5]
        logs[:, 1:] -= logs[:, 1:].mean(axis=1, keepdims=True)
        process = model.process(**values, range_factor=np.exp(logs[0]), gap_factor=np.exp(logs[1]))
        days = process.simulate(
            len(dates), dates=dates, future={"earnings": dates[20::63]}, random_seed=seed
        )
        options = {"chains": 1, "tune": 400, "draws": 4 * KEPT, "compute_convergence_checks": False}
        fit = model.fit(days.drop(columns="h"), random_seed=seed, progressbar=False, **options)
        draws = fit.idata.posterior["theta"][0, ::4].to_pandas().filter(like="factor")
        ranks.append((draws < process.params[draws.columns]).sum())
    counts = pd.DataFrame(ranks).apply(
        lambda x: np.bincount(x * BINS // (KEPT + 1), minlength=BINS)
    )
    uniform = counts.apply(lambda x: stats.chisquare(x).pvalue)
    show(f"Uniform ranks in {FITS} fits", uniform.to_frame("p-value"))


def main() -> None:
    parts = {x.__name__: x for x in (earnings, calendar, seasons, sampling, chance, calibration)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the folders daily, events and intraday")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ig.DataWarning)
    for name in arguments.only:
        parts[name](arguments.folder)


if __name__ == "__main__":
    main()
