"""How well chains have mixed."""

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Cube
from intgarch_bayes.bayes.compat import az


def mixing(draws: Cube, labels: list[str]) -> pd.DataFrame:
    """Return the bulk ESS and R-hat of an array of chains by draws by parameters.

    R-hat needs two chains and either needs four draws; without them they are NaN.
    """
    table = pd.DataFrame(np.nan, index=labels, columns=["ess_bulk", "r_hat"])
    chains, length, _ = draws.shape
    data = xr.Dataset({"x": (("chain", "draw", "parameter"), draws)})
    with np.errstate(all="ignore"):  # a chain that never moved has no variance
        if length >= 4:
            table["ess_bulk"] = az.ess(data, method="bulk")["x"].to_numpy()
        if length >= 4 and chains >= 2:
            table["r_hat"] = az.rhat(data)["x"].to_numpy()
    return table
