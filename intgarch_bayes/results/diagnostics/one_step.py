"""Each fitted day against its distribution given the days before it, as groups for ArviZ."""

from typing import Any

import numpy as np
import xarray as xr

from intgarch_bayes.data import PARTS
from intgarch_bayes.process.laws.base import NUMPY
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.state import State


def one_step_groups(state: State, posterior: xr.Dataset, random_seed: Any) -> dict[str, xr.Dataset]:
    """Return the observed days, a draw of each under each posterior draw, and their densities.

    The radius comes first and the center given the radius, so the two densities add up to the
    day's. Days without a move have none, and are left out.
    """
    structure, laws, sample = state.structure, state.laws, state.sample
    check_size("These draws", 8 * len(laws) * len(sample), "Use fewer draws or days.")
    rng, (first, second) = np.random.default_rng(random_seed), structure.law_values(laws)
    drawn, density = np.empty((2, len(PARTS), len(sample), len(laws)))
    for days, h in state.blocks():
        _, radius, effects = state.intervals(days)
        eps = structure.center_law.draw(NUMPY, rng, h.shape, first)
        eta = structure.radius_law.draw(NUMPY, rng, h.shape, second)
        real = effects.apply(
            {"center": eps * structure.center_scale(radius, h, laws), "radius": h * eta}
        )
        drawn[:, days] = real["center"], real["radius"]
        seen = structure.radius_law.logpdf(NUMPY, np.where(radius > 0, radius / h, 1.0), second)
        density[1, days] = seen - np.log(h * effects.range_factor)
        density[0, days] = state.log_density(days, h) - density[1, days]

    moved = sample.columns["radius"] > 0
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], "date": sample.dates[moved]}
    shape = [len(values) for values in coords.values()]

    def by_draw(values: Any) -> xr.Dataset:
        parts = zip(PARTS, values, strict=True)
        return xr.Dataset({n: (tuple(coords), x[moved].T.reshape(shape)) for n, x in parts}, coords)

    observed = {part: ("date", sample.columns[part][moved]) for part in PARTS}
    return {
        "observed_data": xr.Dataset(observed, {"date": coords["date"]}),
        "posterior_predictive": by_draw(drawn),
        "log_likelihood": by_draw(density),
    }
