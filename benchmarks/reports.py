"""Two checks on the reports of the stocks in large.parquet, whose dates are in earnings.csv.

The first counts the stocks whose marks are called mistimed. The second asks whether one factor
serves the reports of calm spells and of wild ones.
"""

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


def report_days(prices: pd.DataFrame, reports: pd.Series) -> pd.DataFrame:
    """Return each report's squared standardized return, and the quarter that its h falls in."""
    table = ig.with_events(prices, {"report": reports})
    fit = ig.IntGARCHModel.candlestick(events=["report"]).fit_mle(table)
    days = fit.volatility()[table["report"].iloc[1:] == 1]
    squares = np.log(prices["close"]).diff()[days.index] ** 2 / days["variance"]
    quarters = pd.qcut(days["h"], 4, labels=["calmest", "second", "third", "wildest"])
    return pd.DataFrame({"square": squares / squares.mean(), "quarter": quarters})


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

    days = pd.concat([report_days(stocks[name], dates) for name, dates in reports.items()])
    squares = days.groupby("quarter", observed=True)["square"]
    size = np.sqrt(squares.mean())
    table = pd.DataFrame({"root mean square": size, "its error": squares.sem() / (2 * size)})
    show(f"Standardized returns of {len(days):,} reports, against their average", table, 2)


if __name__ == "__main__":
    main()
