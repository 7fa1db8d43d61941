"""What the reviews of a fit and of a portfolio share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed
from intgarch_bayes.results import views
from intgarch_bayes.results.fits.base import Fit


def named_seed(random_seed: Seed) -> int:
    """Return a seed that can be printed, so that the figures can be made again."""
    if isinstance(random_seed, int | np.integer):
        return int(random_seed)
    return int(np.random.default_rng(random_seed).integers(2**31))


def percent(share: float) -> str:
    """Write a level with the digits that it needs, as in 1% or 2.5%."""
    return f"{100 * share:g}%"


def assumptions(fit: Fit, future: Mapping[str, object] | pd.DataFrame | None) -> list[str]:
    """Say which columns were given a course, which makes a forecast a scenario."""
    if future is None or not len(future):
        return []
    columns = {name.lower() for name in views.outside_columns(fit)}
    sentences = []
    for name, values in future.items():
        if str(name).lower() in columns:
            # The values may be one number, one for each step, or by date.
            given = values if isinstance(values, Mapping) else np.asarray(values).ravel()
            course = pd.Series(given).dropna()
            if len(course):
                last = float(course.iloc[-1])
                sentences.append(f"This is a scenario, in which {name} goes to {last:g}.")
    return sentences
