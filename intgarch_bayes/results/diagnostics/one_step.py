"""Each fitted day against its distribution given the days before it, as groups for ArviZ."""

import numpy as np
import xarray as xr

from intgarch_bayes.arrays import Cube, Seed
from intgarch_bayes.data import PARTS
from intgarch_bayes.process.laws.base import NUMPY
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.state import State


def one_step_groups(
    state: State, posterior: xr.Dataset, random_seed: Seed
) -> dict[str, xr.Dataset]:
    """Return the observed days, a draw of each under each posterior draw, and their densities.

    The radius comes first and the center given the radius, so the two densities add up to the
    day's. Days without a move have none, and are left out.
    """
    structure = state.structure
    laws = state.laws
    sample = state.sample
    check_size("These draws", 8 * len(laws) * len(sample), "Use fewer draws or days.")
    rng = np.random.default_rng(random_seed)
    center_values, radius_values = structure.law_values(laws)
    drawn = np.empty((len(PARTS), len(sample), len(laws)))
    density = np.empty_like(drawn)
    for days, h in state.blocks():
        _, radius, effects = state.intervals(days)
        eps = structure.center_law.draw(NUMPY, rng, h.shape, center_values)
        eta = structure.radius_law.draw(NUMPY, rng, h.shape, radius_values)
        real = effects.apply(
            {"center": eps * structure.center_scale(radius, h, laws), "radius": h * eta}
        )
        drawn[:, days] = [real[part] for part in PARTS]
        standardized = np.where(radius > 0, radius / h, 1.0)
        seen = structure.radius_law.logpdf(NUMPY, standardized, radius_values)
        density[1, days] = seen - np.log(h * effects.range_factor)
        density[0, days] = state.log_density(days, h) - density[1, days]

    moved = sample.columns["radius"] > 0
    coords = {"chain": posterior["chain"], "draw": posterior["draw"], "date": sample.dates[moved]}
    shape = [len(values) for values in coords.values()]

    def by_draw(values: Cube) -> xr.Dataset:
        parts = zip(PARTS, values, strict=True)
        return xr.Dataset({n: (tuple(coords), x[moved].T.reshape(shape)) for n, x in parts}, coords)

    observed = {part: ("date", sample.columns[part][moved]) for part in PARTS}
    return {
        "observed_data": xr.Dataset(observed, {"date": coords["date"]}),
        "posterior_predictive": by_draw(drawn),
        "log_likelihood": by_draw(density),
    }
