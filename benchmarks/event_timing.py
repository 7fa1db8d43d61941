"""Count the stocks whose reports are called mistimed: as given, a day early and a day late."""

import warnings

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import data_folder, read_panel, show
from intgarch_bayes.data import Needs
from intgarch_bayes.data.event_timing import mistimings
from intgarch_bayes.data.sample import as_sample

SHIFTS = {"as given": 0, "a day early": -1, "a day late": 1, "unrelated days": 20}


def is_named(prices: pd.DataFrame, reports: pd.Series, shift: int) -> bool:
    marks = ig.with_events(prices, {"report": reports})["report"]
    table = prices.assign(report=np.roll(marks, shift))
    return bool(mistimings(as_sample(table, Needs("close", events=("report",))), ["report"]))


def main() -> None:
    folder = data_folder(__doc__)
    warnings.simplefilter("ignore", ig.DataWarning)
    stocks = read_panel(folder / "large.parquet")
    reports = dict(list(pd.read_csv(folder / "earnings.csv").groupby("ticker")["date"]))
    rows = {}
    for years in (3, 5, 10):
        rows[years] = {
            label: sum(
                is_named(stocks[name].tail(252 * years), dates, shift)
                for name, dates in reports.items()
            )
            for label, shift in SHIFTS.items()
        }
    show(f"Named, of {len(reports)} stocks", pd.DataFrame(rows).T.rename_axis("years"))


if __name__ == "__main__":
    main()
