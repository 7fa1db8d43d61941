"""Results by observed day. Draws are visited in blocks, so memory does not grow with both."""

import numpy as np
import pandas as pd

from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.filtering import daily_log_density
from intgarch_bayes.process.specification import check_probability
from intgarch_bayes.results.state import State, band_edges

# A mean over this many draws is far more exact than a PIT histogram can show.
_PIT_DRAWS = 200


def volatility(state: State, prob: float, *, bands: bool) -> pd.DataFrame:
    """Return h, the variance and its root, each from the days before."""
    check_probability("prob", prob)
    factor = state.structure.variance_factor(state.laws)
    columns = ["h", "variance"]
    if bands:
        columns += ["h_lower", "h_upper", "variance_lower", "variance_upper"]
    values = np.empty((len(state.sample), len(columns)))
    for days, h in state.blocks():
        variance = factor * h * h
        parts = [h.mean(axis=1), variance.mean(axis=1)]
        if bands:
            parts += [*_quantiles(h, band_edges(prob)), *_quantiles(variance, band_edges(prob))]
        values[days] = np.column_stack(parts)
    table = pd.DataFrame(values, state.sample.dates, columns)
    table.insert(2, "volatility", np.sqrt(table["variance"]))
    for edge in ("lower", "upper") if bands else ():
        table[f"volatility_{edge}"] = np.sqrt(table[f"variance_{edge}"])
    return table


def _quantiles(values: Array, levels: list[float]) -> list[Array]:
    """Return quantiles along rows. A vectorized sort is faster than NumPy's partition."""
    ordered, last = np.sort(values, axis=1), values.shape[1] - 1
    results = []
    for level in levels:
        below, share = divmod(level * last, 1)
        low, high = ordered[:, int(below)], ordered[:, min(int(below) + 1, last)]
        results.append(low + share * (high - low))
    return results


def residuals(state: State) -> pd.DataFrame:
    """Return standardized centers and radii, and their one-step PIT values."""
    few, structure, returns = state.thinned(_PIT_DRAWS), state.structure, state.sample.returns
    laws = (structure.center_law, structure.radius_law)
    pit = np.empty(returns.shape)
    for days, h in few.blocks():
        for part, values in enumerate(structure.law_values(few.laws)):
            pit[days, part] = laws[part].cdf(returns[days, part, None] / h, values).mean(axis=1)
    columns = ["center", "radius", "center_pit", "radius_pit"]
    return pd.DataFrame(np.hstack([state.errors, pit]), state.sample.dates, columns)


def log_likelihood(state: State) -> Array:
    """Return the log density of each day, as an array of draws by days."""
    values = np.empty((len(state.theta), len(state.sample)))
    for days, h in state.blocks():
        returns = state.sample.returns[days]
        values[:, days] = daily_log_density(state.structure, state.theta, returns, h).T
    return values
