"""Observed intervals as tensors."""

from typing import Any

import numpy as np
import pandas as pd
from pytensor.graph.basic import Variable

from intgarch_bayes.data import Needs
from intgarch_bayes.data.sample import as_sample, require_days
from intgarch_bayes.data.tables import column_names, holds_intervals
from intgarch_bayes.errors import DataError


def read_observed(observed: Any, parts: list[str]) -> Any:
    """Check a table or an array of intervals, and return an array; a tensor passes as it is."""
    if isinstance(observed, Variable):
        return observed
    if isinstance(observed, pd.DataFrame):
        if not holds_intervals(observed):
            raise DataError("IntGARCH observes center and radius: pass interval_returns(prices).")
        if (candle := tuple(parts[2:])) and not set(candle) <= set(column_names(observed)):
            raise DataError("These terms read a candle: pass interval_returns with candle=True.")
        sample = as_sample(observed, Needs(observed.attrs.get("anchor", "range"), candle))
        require_days(sample, 1)
        if not (len(sample) == len(observed) and observed.index.is_monotonic_increasing):
            # Anything else that the model holds by day would no longer line up.
            raise DataError(
                "The observed intervals must be oldest first, with no row to drop. "
                "interval_returns gives such a table."
            )
        return np.column_stack([sample.columns[part] for part in parts])
    values = np.asarray(observed, dtype=float)
    if values.ndim < 2 or values.shape[-1] != len(parts) or not values.size:
        raise DataError(f"Observed days need the shape (days, {len(parts)}), not {values.shape}.")
    faulty = ~(np.isfinite(values).all(axis=-1) & ((values[..., 1] > 0) | ~values.any(axis=-1)))
    if faulty.any():
        raise DataError(
            "Observed intervals need finite centers and positive radii, in that order. "
            f"Day {np.argwhere(faulty)[0, -1]} (counting from 0) has {values[faulty][0].tolist()}."
        )
    return values
