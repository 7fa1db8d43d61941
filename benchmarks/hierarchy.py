"""The hierarchy of the candlestick preset: its chains, its cost, its ranks and its forecasts.

All times are CPU seconds of one process.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor
from nutpie.sample import CompiledModel
from scipy import stats

import intgarch_bayes as ig
from benchmarks.common import read_panel, show
from intgarch_bayes.bayes.compat import InferenceData
from intgarch_bayes.sampling.diagnostics import mixing

Tables = dict[str, pd.DataFrame]

PRESET = ig.IntGARCHModel.candlestick
DAYS = 1000
SHORT_DAYS = 60
SHORT_ASSETS = 15
AHEAD = 250
KEPT = 49
BINS = 10


@contextmanager
def timed(seconds: dict[str, float], name: str) -> Iterator[None]:
    began = time.process_time()
    yield
    seconds[name] = time.process_time() - began


def sample(compiled: CompiledModel, chains: int, draws: int, seed: int = 1) -> InferenceData:
    """Run nutpie with its defaults, as ``pm.sample`` does, and as long to tune as to draw."""
    options = {"chains": chains, "draws": draws, "tune": draws, "cores": 1}
    return nutpie.sample(compiled, **options, seed=seed, progress_bar=False, save_warmup=False)


def last_days(panel: Tables, assets: int) -> Tables:
    return {name: panel[name].iloc[-DAYS - 1 :] for name in list(panel)[:assets]}


def chains(panel: Tables, draws: int, by_pymc: bool) -> None:
    """Sample ten stocks together, and each alone."""
    tables = last_days(panel, 10)
    row: dict[str, float] = {}
    with timed(row, "build, s"):
        model = PRESET().build(tables)
    if by_pymc:
        options = {"tune": draws, "chains": 4, "cores": 1, "random_seed": 1, "progressbar": False}
        with timed(row, "compile and sample, s"):
            idata = pm.sample(draws, model=model, nuts_sampler="pymc", **options)
    else:
        with timed(row, "compile, s"):
            compiled = nutpie.compile_pymc_model(model)
        with timed(row, "sample, s"):
            idata = sample(compiled, 4, draws)
        with timed(row, "ten from_pymc, s"):
            for name in tables:
                ig.from_pymc(idata, model, name)
        PRESET().fit(
            next(iter(tables.values())), draws=100, tune=100, quiet=True
        )  # loads its kernel
        with timed(row, "ten single fits, s"):
            for table in tables.values():
                PRESET().fit(table, draws=draws, tune=draws, cores=1, random_seed=1, quiet=True)
    variables = [*model.free_RVs, *model.deterministics]
    entries = np.dstack(
        [idata.posterior[x.name].to_numpy().reshape(4, draws, -1) for x in variables]
    )
    mixed = mixing(entries, list(map(str, range(entries.shape[-1]))))
    row["divergent, %"] = 100 * float(idata.sample_stats["diverging"].mean())
    row["highest R-hat"] = mixed["r_hat"].max()
    row["lowest bulk ESS"] = mixed["ess_bulk"].min()
    row["steps a draw"] = float(idata.sample_stats["n_steps"].mean())
    title = f"Ten stocks of {DAYS:,} days, 4 chains of {draws:,} draws"
    show(title, pd.DataFrame({f"PyMC {pm.__version__}": row}))


def growth(panel: Tables) -> None:
    """Time the building, the compiling and one gradient."""
    rows = {}
    for assets in (10, 50):
        row: dict[str, float] = {}
        with timed(row, "build, s"):
            model = PRESET().build(last_days(panel, assets))
        with timed(row, "compile, s"):
            density = model.logp()
            outputs = [density, *pytensor.grad(density, model.value_vars)]
            function = model.compile_fn(outputs, inputs=model.value_vars, mode="NUMBA")
            point = model.initial_point()
            function(point)
        with timed(row, "gradient, ms"):
            for _ in range(1000):
                function(point)
        rows[f"{assets} stocks"] = row
    show(f"Growth, with {DAYS:,} days each", pd.DataFrame(rows).T, 2)


def ranks(panel: Tables, fits: int) -> None:
    """Rank true values among their posterior's draws, for days drawn from the prior.

    The model stays the same, with its start values and candles, and only its days change.
    """
    lengths = dict(zip(panel, (150, 100, 60), strict=False))
    model = PRESET().build({name: panel[name].iloc[-days - 1 :] for name, days in lengths.items()})
    prior = pm.sample_prior_predictive(
        fits, model=model, random_seed=0, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    days = {name: prior.prior_predictive[name].to_numpy()[0] for name in lengths}
    holders = {name: pytensor.shared(x[0], name=f"{name}_days") for name, x in days.items()}
    compiled = nutpie.compile_pymc_model(pm.observe(model, holders))
    found = []
    divergent = []
    for fit in range(fits):
        given = compiled.with_data(**{f"{name}_days": x[fit] for name, x in days.items()})
        idata = sample(given, 1, 8 * KEPT, seed=fit)
        divergent.append(float(idata.sample_stats["diverging"].mean()))
        kept = idata.posterior.isel(chain=0, draw=slice(None, None, 8))
        row = {}
        for name in ("usual", "spread", "coordinates"):
            truth = prior.prior[name].to_numpy()[0, fit]
            below = (kept[name] < truth).sum("draw").to_series()
            row |= {f"{name} {label}": rank for label, rank in below.items()}
        found.append(row)
    binned = pd.DataFrame(found) * BINS // (KEPT + 1)
    counts = binned.apply(lambda column: np.bincount(column, minlength=BINS))
    p_values = pd.Series(stats.chisquare(counts).pvalue, counts.columns)
    summary = {
        "quantities": len(p_values),
        "with p below 0.05": int((p_values < 0.05).sum()),
        f"lowest p, of {p_values.idxmin()}": p_values.min(),
        "divergent, %": 100 * np.mean(divergent),
    }
    show(
        f"Ranks in {fits} fits of three assets", pd.Series(summary, dtype=object).to_frame("value")
    )
    shares = (counts.sum(axis=1) / counts.to_numpy().sum()).rename_axis("tenth")
    show("All ranks together", shares.to_frame("share").T)


def short_histories(panel: Tables, draws: int, origins: list[str]) -> None:
    """Fit 60 days, hold the parameters, and score each day of the next year.

    To save sampling, the short assets of one origin share a hierarchy with the nine long ones.
    """
    names = list(panel)
    options = {"chains": 1, "cores": 1, "draws": draws, "tune": draws, "quiet": True}
    options["compute_convergence_checks"] = False
    rows = []
    for number, origin in enumerate(origins):
        young = np.roll(names[9:], -number * SHORT_ASSETS)[:SHORT_ASSETS].tolist()
        tables = {name: panel[name][:origin].iloc[-DAYS - 1 :] for name in names[:9]}
        tables |= {name: panel[name][:origin].iloc[-SHORT_DAYS - 1 :] for name in young}
        model = PRESET().build(tables)
        idata = sample(nutpie.compile_pymc_model(model), 1, draws)
        for name in young:
            fits = {
                "hierarchy": ig.from_pymc(idata, model, name),
                "equities": PRESET(priors="equities").fit(tables[name], random_seed=1, **options),
                "default": PRESET().fit(tables[name], random_seed=1, **options),
            }
            later = panel[name][tables[name].index[-1] :].iloc[: AHEAD + 1]
            for label, fit in fits.items():
                rows.append({"origin": origin, "asset": name, "fit": label, **losses(fit, later)})
    table = pd.DataFrame(rows).set_index(["origin", "asset", "fit"]).unstack("fit")
    gaps = {}
    for loss in table.columns.unique(0):
        for rival in ("equities", "default"):
            gap = table[loss, "hierarchy"] - table[loss, rival]
            gaps[f"{loss}, less that of {rival}"] = {
                "mean": gap.mean(),
                "standard error": gap.sem(),
                "stocks won": f"{(gap < 0).sum()} of {len(gap)}",
            }
    show("Mean losses; lower is better", table.mean().unstack("fit"), 4)
    show("The hierarchy against its rivals", pd.DataFrame(gaps).T, 4)


def losses(fit: ig.Fit, later: pd.DataFrame) -> dict[str, float]:
    """Return the one-day losses of the variance, against squared returns and squared ranges."""
    variance = fit.update(later).volatility()["variance"].loc[later.index[1:]]
    squared = np.log(later["close"]).diff().iloc[1:] ** 2
    ranges = np.log(later["high"] / later["low"]).iloc[1:] ** 2
    return {
        "QLIKE of returns": float(np.mean(np.log(variance) + squared / variance)),
        "QLIKE of ranges, level-free": float(ig.losses.qlike_level_free(ranges, variance).mean()),
    }


def main() -> None:
    parts = ["chains", "growth", "ranks", "short"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("panel", type=Path, help="a Parquet file of 50 or more stocks from 2011")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--draws", type=int, default=1000)
    parser.add_argument("--fits", type=int, default=100, help="for the ranks")
    parser.add_argument("--pymc", action="store_true", help="run the chains with PyMC's own NUTS")
    parser.add_argument("--origins", nargs="+", default=["2015-12-31", "2021-12-31"])
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    panel = read_panel(given.panel)
    if "chains" in given.only:
        chains(panel, given.draws, given.pymc)
    if "growth" in given.only:
        growth(panel)
    if "ranks" in given.only:
        ranks(panel, given.fits)
    if "short" in given.only:
        short_histories(panel, given.draws, given.origins)


if __name__ == "__main__":
    main()
