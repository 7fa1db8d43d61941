"""The observed ACF, against two kinds of band."""

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed, Vector
from intgarch_bayes.intervals import acf
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.process import simulate_days
from intgarch_bayes.process.specification import check_probability, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.results.fits.in_sample import band_edges

REPLICATES = 400
_THEORY_DRAWS = 1000
_BLOCK_DAYS = 200_000


def acf_bands(
    state: State,
    resample: bool,
    max_lag: int,
    of: str,
    prob: float,
    replicates: int,
    seed: Seed,
) -> pd.DataFrame:
    """Return the table of ``Fit.acf``, with the share of stationary draws in its attrs."""
    check_probability("prob", prob)
    table = pd.DataFrame({"sample": acf(state.sample.returns, max_lag, of)})
    held = 2 * (whole_number("replicates", replicates, 1) + _THEORY_DRAWS) * (max_lag + 1)
    check_size("These bands", held, "Ask for fewer lags or replicates.")

    few = state.thinned(_THEORY_DRAWS)
    curves = {
        "predictive": replicated(state, resample, max_lag, of, replicates, seed),
        "theoretical": few.acfs(max_lag, of),
    }
    for kind, values in curves.items():
        columns = [kind, f"{kind}_lower", f"{kind}_upper"]
        if values:
            table[columns] = np.quantile(values, [0.5, *band_edges(prob)], axis=0).T
        else:
            table[columns] = np.nan
    table.attrs["stationary_share"] = len(curves["theoretical"]) / len(few.theta)
    return table


def replicated(
    state: State, resample: bool, max_lag: int, of: str, replicates: int, seed: Seed
) -> list[Vector]:
    """Return the sample ACFs of series as long as the data, but for those that explode.

    Each series has the observed events and regressors. A level is simulated with it, since a wild
    day and the next day's level go together.
    """
    rng = np.random.default_rng(seed)
    days = len(state.sample)
    rows = state.pick(replicates)
    curves: list[Vector] = []
    together = max(_BLOCK_DAYS // days, 1)
    for first in range(0, replicates, together):
        some = state.take(rows[first : first + together]).restarted()
        made = simulate_days(some, (len(some.theta), days), rng, state, resample=resample)
        series = np.stack([made["center"], made["radius"]], axis=-1)
        with np.errstate(over="ignore", invalid="ignore"):
            series /= made["radius"].max(axis=1)[:, None, None]
        series = series[np.isfinite(series).all(axis=(1, 2))]
        curves.extend(acf(series, max_lag, of) if len(series) else [])
    return curves
