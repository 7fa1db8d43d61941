"""Derive priors="equities" from 14 stocks and indices, with no day after 2011.

The folder's sibling ``events`` holds ``earnings.csv`` (ticker,date) and ``fomc.csv`` (date), and
``vix.csv`` (date,vix) lies beside that.
"""

import warnings
from pathlib import Path

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, data_folder, read_assets

PRESETS = ("candlestick", "calibrated")
YEARS = slice("2003", "2011")
# These close before the FOMC decides, and before the VIX does.
EUROPEAN = ("FTSE", "FCHI")


def read_events(folder: Path) -> tuple[dict[str, pd.Series], pd.Series]:
    """Return the days of reports by ticker, and those of the FOMC's decisions."""
    earnings, fomc = (
        pd.read_csv(folder.parent / "events" / f"{name}.csv", parse_dates=["date"])
        for name in ("earnings", "fomc")
    )
    return {str(name): rows["date"] for name, rows in earnings.groupby("ticker")}, fomc["date"]


def with_vix(assets: dict[str, pd.DataFrame], folder: Path) -> dict[str, pd.DataFrame]:
    """Add the last close of the VIX that is known at each asset's own close."""
    vix = pd.read_csv(folder.parent / "vix.csv", index_col="date", parse_dates=True)["vix"]
    tables = {}
    for name, prices in assets.items():
        delay = pd.Timedelta(days=1 if name in EUROPEAN else 0)
        tables[name] = prices.assign(vix=vix.asof(prices.index - delay).to_numpy())
    return tables


def event_priors(preset: str, name: str, cases: list[tuple[pd.DataFrame, pd.Series]]) -> dict:
    """Return the priors of one event's two factors, from pairs of prices and dates."""
    model = getattr(ig.IntGARCHModel, preset)(events=[name])
    fits = [model.fit_mle(ig.with_events(prices, {name: dates})) for prices, dates in cases]
    return {label: x for label, x in ig.learn_priors(fits).items() if label.endswith(f"[{name}]")}


def main() -> None:
    folder = data_folder(__doc__)
    assets = read_assets(folder, PAPER_ASSETS, YEARS)
    (earnings, fomc) = read_events(folder)
    warnings.simplefilter("ignore", ig.DataWarning)
    reports = [(assets[name], dates) for name, dates in earnings.items()]
    decisions = [(x, fomc) for name, x in assets.items() if name not in EUROPEAN]
    for preset in PRESETS:
        make = getattr(ig.IntGARCHModel, preset)
        events = event_priors(preset, "earnings", reports)
        events |= event_priors(preset, "other", reports + decisions)
        for level, tables in [(None, assets), ("vix", with_vix(assets, folder))]:
            model = make(scaled_by=level)
            priors = ig.learn_priors([model.fit_mle(prices) for prices in tables.values()]) | events
            lines = [f"  {name} ~ {prior}" for name, prior in priors.items()]
            print(f"\n{preset}, scaled_by={level!r}", *lines, sep="\n")
            shipped = make(scaled_by=level, events=["earnings", "other"], priors="equities").priors
            print("These are the priors that ship." if priors == shipped else "They DIFFER.")


if __name__ == "__main__":
    main()
