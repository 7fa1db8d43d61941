"""Count the splits that ``screen`` sees in adjusted prices, and those that it finds when put in."""

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import data_folder, read_panel, show

RATIOS = [3 / 2, 2, 3, 4, 5, 10, 20, 1 / 2, 1 / 5, 1 / 10]
TRIALS = 10
LIQUID = 5e6  # the median traded value of a day


def split_days(prices: pd.DataFrame) -> pd.Index:
    faults = ig.screen(prices)
    return faults.index[faults["kind"] == "split"]


def finds_a_split(prices: pd.DataFrame, rng: np.random.Generator) -> bool:
    """Undo the adjustment for a random split, in the half year around a random day."""
    row = rng.integers(60, len(prices) - 60)
    ratio = rng.choice(RATIOS)
    raw = prices.iloc[row - 60 : row + 60].astype(float)
    raw.iloc[:60] *= [1 / ratio if name == "volume" else ratio for name in raw]
    return prices.index[row] in split_days(raw)


def main() -> None:
    folder = data_folder(__doc__)
    tables = read_panel(folder / "large.parquet") | read_panel(folder / "mixed.parquet")
    tables = {name: table.loc["2015":] for name, table in tables.items()}
    liquid = [x for x in tables.values() if (x["close"] * x["volume"]).median() > LIQUID]
    liquid = [x for x in liquid if len(x) > 250]
    rows = {}
    for name, dropped in {"With volume": [], "Without": ["volume"]}.items():
        rng = np.random.default_rng(0)
        stocks = [table.drop(columns=dropped) for table in liquid]
        found = [finds_a_split(prices, rng) for prices in stocks for _ in range(TRIALS)]
        rows[name] = {
            "false splits": sum(len(split_days(prices)) for prices in stocks),
            "put in": len(found),
            "found": np.mean(found),
            "its error": np.std(found) / np.sqrt(len(found)),
        }
    show(f"{len(liquid)} liquid stocks since 2015", pd.DataFrame(rows).T.rename_axis("prices"))


if __name__ == "__main__":
    main()
