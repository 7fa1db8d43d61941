"""What the benchmarks share: real prices, and Markdown tables."""

import argparse
import multiprocessing
import os
import warnings
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import intgarch_bayes as ig

WITH_RV = ["AAPL", "AXP", "BA", "JPM", "KO", "MSFT", "WMT", "DJI", "SPX", "FTSE", "FCHI"]
PAPER_ASSETS = [*WITH_RV, "BAC", "DD", "T"]


def data_folder(description: str | None) -> Path:
    """Read the one argument of a benchmark on real prices."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, help="holds the prices that the description names")
    return parser.parse_args().folder


def read_assets(folder: Path, names: Iterable[str], years: slice) -> dict[str, pd.DataFrame]:
    """Return a table for each asset. Warnings about the data are turned off."""
    warnings.simplefilter("ignore", ig.DataWarning)
    return {name: ig.read_prices(folder / f"{name}.csv").loc[years] for name in names}


def read_panel(path: Path) -> dict[str, pd.DataFrame]:
    """Return a table for each asset of a Parquet file with the columns ticker and date."""
    panel = pd.read_parquet(path)
    panel["date"] = pd.to_datetime(panel["date"])
    by_ticker = panel.set_index("date").groupby("ticker", observed=True)
    return {str(name): table.drop(columns="ticker") for name, table in by_ticker}


def workers() -> ProcessPoolExecutor:
    """Return a process for each core."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def show(title: str, table: pd.DataFrame, digits: int = 3) -> None:
    """Print a table with its index, as Markdown."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if value != value else f"{value:,.{digits}f}"
        return str(value)

    flat = table.astype(object).reset_index()
    rows = [
        map(str, flat.columns),
        ["---"] * flat.shape[1],
        *(map(cell, row) for row in flat.to_numpy()),
    ]
    print(f"\n{title}\n", *(f"| {' | '.join(row)} |" for row in rows), sep="\n", flush=True)
