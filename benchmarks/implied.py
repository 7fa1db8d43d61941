"""What the VIX adds as a level: to the variance of a day and of a period, and to risk."""

import argparse
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import intgarch_bayes as ig
from benchmarks.common import WITH_RV, read_assets, show
from benchmarks.events import with_all_known_days

Assets = Mapping[str, pd.DataFrame]

PRESET = ig.IntGARCHModel.candlestick
EUROPEAN = ("FTSE", "FCHI")
YEAR = 252
HORIZONS = (1, 10, 22)
CRASH = ("2020-01-15", "2020-03-31")
RIVAL = "log-HAR on five-minute data, with the VIX"
OF_RISK = {
    "GJR": ig.baselines.GJR(),
    "candlestick": PRESET(),
    "with the VIX": PRESET(scaled_by="vix"),
    "with the VIX and sharpe=0.5": PRESET(scaled_by="vix", sharpe=0.5),
}


def with_vix(folder: Path) -> Assets:
    """Return the assets with the last VIX that was known at each of their closes."""
    vix = pd.read_csv(folder / "vix.csv", index_col=0, parse_dates=True).iloc[:, 0]
    assets = {}
    for name, table in read_assets(folder / "daily", WITH_RV, slice("2003", None)).items():
        known = vix.shift(1, freq="D") if name in EUROPEAN else vix
        table = table[known.index[0] : vix.index[-1]]
        assets[name] = table.assign(vix=known.reindex(table.index, method="ffill"))
    return assets


def mean_and_error(daily: pd.Series) -> tuple[float, float]:
    """Average a series by asset and origin over days, then over assets.

    The standard error takes each calendar quarter, with all its assets, as one observation.
    """
    by_asset = daily.groupby("asset")
    shares = (daily - by_asset.transform("mean")) / by_asset.transform("size") / by_asset.ngroups
    quarters = shares.groupby(daily.index.get_level_values("origin").to_period("Q")).sum()
    return by_asset.mean().mean(), quarters.std() * np.sqrt(len(quarters))


def estimate(daily: pd.Series) -> str:
    return "{:+.3f} ({:.3f})".format(*mean_and_error(daily))


def variance_losses(assets: Assets, models: dict, days: int = 1) -> pd.DataFrame:
    """Fit up to 2011, and return each later origin's level-free QLIKE of so many days' sum."""
    assets = {name: table[: table["rv"].last_valid_index()] for name, table in assets.items()}
    options = {"start": "2012", "refit_every": None, "horizons": days, "cumulative": True}
    rows = ig.backtest(assets, models, **options).details.dropna(subset="realized")
    # The realized variance misses the night, and so does this column of a model with events.
    forecast = rows.get("range_variance", rows["variance"]).fillna(rows["variance"])
    ratio = rows["realized"] / forecast
    ratio /= ratio.groupby([rows["asset"], rows["model"]]).transform("mean")
    rows = rows.assign(loss=ratio - np.log(ratio) - 1)
    return rows.pivot_table("loss", ["asset", "origin"], "model")[list(models)]


def relative(losses: pd.DataFrame, to: str) -> pd.DataFrame:
    """Divide each asset's losses by one model's mean loss."""
    return losses / losses.groupby("asset")[to].transform("mean").to_numpy()[:, None]


def variance(folder: Path, _: Path | None) -> None:
    rng = np.random.default_rng(0)
    assets = {}
    for name, table in with_vix(folder).items():
        noise = rng.normal(size=len(table))
        wandering = signal.lfilter([0.05], [1, -0.987], noise)  # as slow and as wide as the VIX
        assets[name] = table.assign(noise=np.exp(0.3 * noise), wandering=np.exp(wandering))
    models = {
        "GARCH": ig.baselines.GARCH(),
        "log-HAR on five-minute data": ig.baselines.LogHAR(),
        RIVAL: ig.baselines.LogHAR("vix"),
        "candlestick": PRESET(),
        "with a column of noise": PRESET(scaled_by="noise"),
        "with noise that wanders": PRESET(scaled_by="wandering"),
        "with the VIX": PRESET(scaled_by="vix"),
    }
    losses = variance_losses(assets, models)
    each = [
        variance_losses({name: table}, {"all": model})
        for name, table, model in with_all_known_days(folder, assets, scaled_by="vix")
    ]
    losses["with the VIX and all known days"] = pd.concat(each)["all"]
    ratios = relative(losses.dropna(), "GARCH")
    rows = {
        name: [mean_and_error(daily)[0], estimate(daily - ratios["candlestick"])]
        for name, daily in ratios.items()
    }
    table = pd.DataFrame(rows, ["over GARCH's", "less the candlestick's"]).T
    show("One day: level-free QLIKE", table.rename_axis("model"))

    fitted = {}
    for column in ("vix", "noise", "wandering"):
        fits = {name: PRESET(scaled_by=column).fit_mle(x[:"2011"]) for name, x in assets.items()}
        fitted[column] = {name: x.params[f"elasticity[{column}]"] for name, x in fits.items()}
    show("The elasticity, fitted up to 2011", pd.DataFrame(fitted).T.rename_axis("column"), 2)


def periods(folder: Path, _: Path | None) -> None:
    models = {
        RIVAL: ig.baselines.LogHAR("vix"),
        "log-HAR on five-minute data": ig.baselines.LogHAR(),
        "GJR": ig.baselines.GJR(),
        "candlestick": PRESET(),
        "with the VIX": PRESET(scaled_by="vix"),
    }
    assets = with_vix(folder)
    columns = {}
    for days in HORIZONS[1:]:
        losses = variance_losses(assets, models, days)
        for label, rows in [("", losses), (", without early 2020", without_the_crash(losses))]:
            ratios = relative(rows, RIVAL)
            columns[f"{days} days{label}"] = ratios.sub(ratios[RIVAL], axis=0).apply(estimate)
        better = losses.groupby("asset").mean()
        columns[f"{days} days, assets won"] = better.lt(better[RIVAL], axis=0).sum()
    table = pd.DataFrame(columns).iloc[1:]
    show(f"Summed variance: level-free QLIKE over that of the {RIVAL}, less 1", table)


def without_the_crash(daily: pd.DataFrame) -> pd.DataFrame:
    origins = daily.index.get_level_values("origin")
    return daily[(origins < CRASH[0]) | (origins > CRASH[1])]


def past_risk(assets: Assets, name: str, position: str, kept: Path | None) -> pd.DataFrame:
    """Refit a model yearly from 2012 on, and return its FZ0 at 2.5% and its breaches at 1%."""
    rows = ig.backtest(
        assets,
        {name: OF_RISK[name]},
        start="2012",
        refit_every=YEAR,
        horizons=HORIZONS,
        risk=(0.01, 0.025),
        position=position,
        checkpoint=kept and kept / f"{name}, {position}",
    ).risk.set_index(["level", "horizon", "asset", "origin"])
    wide = rows.loc[0.025]
    narrow = rows.loc[0.01]
    fz0 = ig.losses.fz0(wide["loss"], wide["value_at_risk"], wide["expected_shortfall"], 0.025)
    return pd.DataFrame({"fz0": fz0, "breached": narrow["loss"] > narrow["value_at_risk"]})


def risk(folder: Path, kept: Path | None) -> None:
    assets = with_vix(folder)
    for position in ("long", "short"):
        runs = {name: past_risk(assets, name, position, kept) for name in OF_RISK}
        daily = pd.concat(runs, axis=1).swaplevel(axis=1).sort_index()
        for label, rows in [
            ("all origins", daily),
            ("without early 2020", without_the_crash(daily)),
        ]:
            gains = rows["fz0"].sub(rows["fz0"]["GJR"], axis=0)
            rates = rows["breached"].groupby(["horizon", "asset"]).mean().groupby("horizon").mean()
            table = {f"FZ0, {days}": gains.loc[days].apply(estimate) for days in HORIZONS}
            table |= {
                f"breached, {days}": rates.loc[days].map("{:.2%}".format) for days in HORIZONS
            }
            title = f"Risk by days ahead, {position}, {label}: FZ0 less GJR's, and the 1% bound"
            show(title, pd.DataFrame(table).rename_axis("model"))


def main() -> None:
    parts = {part.__name__: part for part in (variance, periods, risk)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds vix.csv, and the folders daily and events")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--checkpoint", type=Path, help="keeps the backtests of risk")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ig.DataWarning)
    for name in arguments.only:
        parts[name](arguments.folder, arguments.checkpoint)


if __name__ == "__main__":
    main()
