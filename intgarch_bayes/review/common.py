"""What the reviews of a fit and of a portfolio share."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed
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
    columns = {name.lower() for name in (*fit.model.regressors, fit.model.scaled_by) if name}
    sentences = []
    for name, values in () if future is None else future.items():
        if str(name).lower() in columns:
            course = np.atleast_1d(np.asarray(values, float))
            course = course[~np.isnan(course)]
            if len(course):
                sentences.append(f"This is a scenario, in which {name} goes to {course[-1]:g}.")
    return sentences
