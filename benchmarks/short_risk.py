"""How often the 1% bounds from a short history are breached on the two months that follow."""

import warnings

import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, data_folder, read_assets, show

OTHERS = ["BTCUSDT", "EURUSD", "SSMI"]
LENGTHS, LATER, EVERY = (60, 120), 42, 84
PRESET = ig.IntGARCHModel.candlestick()


def breaches(prices: pd.DataFrame, days: int) -> pd.DataFrame:
    """Mark the breaches of each later day, whose bound is the first day's rescaled to its h."""
    tables = []
    for end in range(max(LENGTHS) + 1, len(prices) - LATER, EVERY):
        try:
            fit = PRESET.fit_mle(prices.iloc[end - days - 1 : end])
        except ValueError:  # too few days with a move, or too many faults
            continue
        forecast = fit.forecast(paths=5000, random_seed=end)
        later = fit.update(prices.iloc[end - 1 : end + LATER]).residuals().iloc[days:]
        h, losses = forecast.draws["h"].mean().item(), {}
        for side, sign in {"long": -1, "short": 1}.items():
            losses[side, "close"] = sign * later["close"]
            losses[side, "extreme"] = sign * later["center"] + later["radius"]
        bounds = {x: forecast.risk(position=x[0], at=x[1])["value_at_risk"][1] for x in losses}
        tables.append(pd.DataFrame({", ".join(x): losses[x] > bounds[x] / h for x in losses}))
    return pd.concat(tables)


def main() -> None:
    folder, rows = data_folder(__doc__), {}
    warnings.simplefilter("ignore", UserWarning)
    for group, names in {"14 assets": PAPER_ASSETS, "3 others": OTHERS}.items():
        assets = read_assets(folder, names, slice("2012", None))
        for days in LENGTHS:
            table = pd.concat([breaches(prices, days) for prices in assets.values()])
            rows[group, days] = {"days scored": f"{len(table):,}", **(100 * table.mean())}
    show("Breaches, %", pd.DataFrame(rows).T.rename_axis(["assets", "days fitted"]), 2)


if __name__ == "__main__":
    main()
