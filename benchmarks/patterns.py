"""How often check() finds a pattern by weekday, time or quarter: on real and on simulated days."""

import warnings

import numpy as np
import pandas as pd

import intgarch_bayes as ig
from benchmarks.common import data_folder, read_assets, show
from intgarch_bayes.results.diagnostics.patterns import check_patterns

STOCKS = ["AAPL", "AXP", "BA", "BAC", "DD", "JPM", "KO", "MSFT", "T", "WMT"]
INDICES = ["DJI", "FCHI", "FTSE", "SPX", "SSMI"]
GROUPS = {"stocks": STOCKS, "indices": INDICES, "BTCUSDT": ["BTCUSDT"]}
MODEL, DAYS, SERIES = ig.IntGARCHModel.calibrated(), 1260, 100
BARS = pd.bdate_range("2015-01-05", periods=DAYS)
HALF_HOURS = (
    BARS[:97].repeat(13) + np.tile(pd.timedelta_range("9:30:00", freq="30min", periods=13), 97)
)[:DAYS]


def found(fits: list[ig.Fit]) -> dict[str, object]:
    """Count the fits whose checks name each option."""
    names = [x.name for fit in fits for x in check_patterns(fit.model, fit._state)]
    return {"series": len(fits), **{name: names.count(name) for name in ("events", "seasons")}}


def simulated(process: ig.Process, dates: pd.Index, wide: np.ndarray, gap: float) -> list[ig.Fit]:
    """Fit series whose radii are multiplied by ``wide``, and there their centers by ``gap`` too."""
    factors = np.column_stack([wide * np.where(wide == 1, 1, gap), wide])
    series = (
        process.simulate(DAYS, random_seed=seed)[["center", "radius"]] for seed in range(SERIES)
    )
    tables = ((days * factors).set_axis(dates) for days in series)
    return [MODEL.fit_mle(table) for table in tables]


def main() -> None:
    folder, rows = data_folder(__doc__), {}
    warnings.simplefilter("ignore")
    for group, names in GROUPS.items():
        tables = read_assets(folder, names, slice(None)).values()
        rows[f"{group}, all years"] = found([MODEL.fit_mle(x) for x in tables])
        periods = [x.iloc[end - DAYS : end] for x in tables for end in range(len(x), DAYS, -DAYS)]
        rows[f"{group}, {DAYS:,} days at a time"] = found([MODEL.fit_mle(x) for x in periods])
    process, day = MODEL.fit_mle(ig.load_sp500().loc["2014":]).process(), np.arange(DAYS)
    reports = np.isin(day, np.arange(15, DAYS, 65) + np.random.default_rng(0).integers(5, size=20))
    for name, case in {
        "no pattern": (BARS, np.ones(DAYS), 1),
        "no pattern, half hours": (HALF_HOURS, np.ones(DAYS), 1),
        "reports with factors 1.6 and 2": (BARS, np.where(reports, 1.6, 1), 2),
        "Mondays at 0.7": (BARS, np.where(day % 5, 1, 0.7), 1),
        "first half hours at 1.5": (HALF_HOURS, np.where(day % 13, 1, 1.5), 1),
    }.items():
        rows[f"simulated: {name}"] = found(simulated(process, *case))
    show("Series in which check() asks for the option", pd.DataFrame(rows).T.rename_axis("days"))


if __name__ == "__main__":
    main()
