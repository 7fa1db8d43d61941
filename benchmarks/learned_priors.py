"""Derive priors="equities" from 14 stocks and indices, with no day after 2011.

The folder's sibling ``events`` holds ``earnings.csv`` (ticker,date) and ``fomc.csv`` (date).
"""

import warnings
from pathlib import Path

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, data_folder, read_assets

PRESETS = ("candlestick", "calibrated")
YEARS = slice("2003", "2011")
CLOSED_BEFORE_THE_FOMC = ("FTSE", "FCHI")


def read_events(folder: Path) -> tuple[dict[str, pd.Series], pd.Series]:
    """Return the days of reports by ticker, and those of the FOMC's decisions."""
    earnings, fomc = (
        pd.read_csv(folder.parent / "events" / f"{name}.csv", parse_dates=["date"])
        for name in ("earnings", "fomc")
    )
    return {str(name): rows["date"] for name, rows in earnings.groupby("ticker")}, fomc["date"]


def event_priors(preset: str, name: str, cases: list[tuple[pd.DataFrame, pd.Series]]) -> dict:
    """Return the priors of one event's two factors, from pairs of prices and dates."""
    model = getattr(ig.IntGARCHModel, preset)(events=[name])
    fits = [model.fit_mle(ig.with_events(prices, {name: dates})) for prices, dates in cases]
    return {label: x for label, x in ig.learn_priors(fits).items() if label.endswith(f"[{name}]")}


def main() -> None:
    folder = data_folder(__doc__)
    assets, (earnings, fomc) = read_assets(folder, PAPER_ASSETS, YEARS), read_events(folder)
    warnings.simplefilter("ignore", ig.DataWarning)
    reports = [(assets[name], dates) for name, dates in earnings.items()]
    decisions = [(x, fomc) for name, x in assets.items() if name not in CLOSED_BEFORE_THE_FOMC]
    for preset in PRESETS:
        make = getattr(ig.IntGARCHModel, preset)
        priors = ig.learn_priors([make().fit_mle(prices) for prices in assets.values()])
        priors |= event_priors(preset, "earnings", reports)
        priors |= event_priors(preset, "other", reports + decisions)
        print(f"\n{preset}", *(f"  {name} ~ {x}" for name, x in priors.items()), sep="\n")
        shipped = make(events=["earnings", "other"], priors="equities").priors
        print("These are the priors that ship." if priors == shipped else "The package DIFFERS.")


if __name__ == "__main__":
    main()
