"""How often the 1% bounds from a short history are breached: by day, and over ten days."""

import warnings

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import PAPER_ASSETS, WITH_RV, data_folder, read_assets, show

OTHERS = ["BTCUSDT", "EURUSD", "SSMI"]
LENGTHS = (60, 120)
LATER = 42
EVERY = 84
SHARPES = (None, 0, 0.5)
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
        h = forecast.draws["h"].mean().item()
        losses = {}
        for side, sign in {"long": -1, "short": 1}.items():
            losses[side, "close"] = sign * later["close"]
            losses[side, "extreme"] = sign * later["center"] + later["radius"]
        bounds = {x: forecast.risk(position=x[0], at=x[1])["value_at_risk"][1] for x in losses}
        tables.append(pd.DataFrame({", ".join(x): losses[x] > bounds[x] / h for x in losses}))
    return pd.concat(tables)


def ten_day_breaches(prices: pd.DataFrame, days: int) -> pd.DataFrame:
    """Mark the breaches of periods that do not overlap, for each drift of the resampled days."""
    rows = []
    for end in range(max(LENGTHS) + 1, len(prices) - 10, 10):
        move = np.log(prices["close"].iloc[end + 9] / prices["close"].iloc[end - 1])
        row = {}
        for sharpe in SHARPES:
            model = ig.IntGARCHModel.candlestick(sharpe=sharpe)
            fit = model.fit_mle(prices.iloc[end - days - 1 : end])
            forecast = fit.forecast(10, paths=2000, random_seed=end)
            for side, sign in {"long": -1, "short": 1}.items():
                risk = forecast.risk(position=side, at="close", cumulative=True)
                row[f"{side}, sharpe={sharpe}"] = sign * move > risk.loc[10, "value_at_risk"]
        rows.append(row)
    return pd.DataFrame(rows)


def show_ten_days(assets: dict[str, pd.DataFrame]) -> None:
    rows = {}
    for days in LENGTHS:
        table = 100 * pd.concat([ten_day_breaches(prices, days) for prices in assets.values()])
        rows[days, "breached"] = table.mean()
        # The assets of one period fall together, so a period counts as one observation.
        change = table - table.filter(like="None").to_numpy()[:, [0, 1] * len(SHARPES)]
        rows[days, "error of the change"] = change.groupby(level=0).mean().sem()
    table = pd.DataFrame(rows).T.rename_axis(["days fitted", ""])
    show("Breaches in ten days, %", table, 2)


def main() -> None:
    folder = data_folder(__doc__)
    rows = {}
    warnings.simplefilter("ignore", UserWarning)
    for group, names in {"14 assets": PAPER_ASSETS, "3 others": OTHERS}.items():
        assets = read_assets(folder, names, slice("2012", None))
        for days in LENGTHS:
            table = pd.concat([breaches(prices, days) for prices in assets.values()])
            rows[group, days] = {"days scored": f"{len(table):,}", **(100 * table.mean())}
    show("Breaches, %", pd.DataFrame(rows).T.rename_axis(["assets", "days fitted"]), 2)
    show_ten_days(read_assets(folder, WITH_RV, slice("2012", "2023")))


if __name__ == "__main__":
    main()
