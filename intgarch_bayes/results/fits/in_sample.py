"""Results by observed day. Draws are visited in blocks, so memory does not grow with both."""

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.process.specification import check_probability
from intgarch_bayes.process.state import State

# A mean over this many draws is far more exact than a PIT histogram can show.
_PIT_DRAWS = 200


def volatility(state: State, prob: float, *, bands: bool) -> pd.DataFrame:
    """Return h, the variance and its root, each from the days before."""
    check_probability("prob", prob)
    columns = ["h", "variance"]
    if bands:
        columns += ["h_lower", "h_upper", "variance_lower", "variance_upper"]
    values = np.empty((len(state.sample), len(columns)))
    within = np.empty(len(state.sample))
    for days, h in state.blocks():
        variance, range_variance = state.fitted_variances(days, h)
        within[days] = range_variance.mean(axis=1)
        parts = [h.mean(axis=1), variance.mean(axis=1)]
        if bands:
            parts += [*_quantiles(h, band_edges(prob)), *_quantiles(variance, band_edges(prob))]
        values[days] = np.column_stack(parts)
    table = pd.DataFrame(values, state.sample.dates, columns)
    table.insert(2, "volatility", np.sqrt(table["variance"]))
    if bands:
        table["volatility_lower"] = np.sqrt(table["variance_lower"])
        table["volatility_upper"] = np.sqrt(table["variance_upper"])
    return table.assign(range_variance=within)


def _quantiles(values: Matrix, levels: list[float]) -> list[Vector]:
    """Return quantiles along rows. A vectorized sort is faster than NumPy's partition."""
    ordered = np.sort(values, axis=1)
    last = values.shape[1] - 1
    results = []
    for level in levels:
        below, share = divmod(level * last, 1)
        low = ordered[:, int(below)]
        high = ordered[:, min(int(below) + 1, last)]
        results.append(low + share * (high - low))
    return results


def residuals(state: State) -> pd.DataFrame:
    """Return standardized centers and radii, and their one-step PIT values."""
    table = pd.DataFrame(state.standardized, state.sample.dates)[state.structure.parts]
    few = state.thinned(_PIT_DRAWS)
    pit = np.hstack([few.pit(days, h) for days, h in few.blocks()])
    return table.assign(center_pit=pit[0], radius_pit=pit[1])


def band_edges(prob: float) -> list[float]:
    """Return the quantiles that bound a central band."""
    return [(1 - prob) / 2, (1 + prob) / 2]
