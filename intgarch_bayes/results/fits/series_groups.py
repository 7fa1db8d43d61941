"""What a sampler's result holds about the days of one series, in the form that ArviZ draws well."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.sample import Sample

_AXES = ("chain", "draw")
_REPLICATES = ("prior_predictive", "posterior_predictive")


def series_groups(
    groups: Mapping[str, xr.Dataset], series: str, fitted: Sample
) -> dict[str, xr.Dataset]:
    """Return the log likelihood and the replicates, where there are any.

    ArviZ pools all entries of a variable, so center and radius become a variable each.
    """
    found = {}
    if (density := _pick(groups.get("log_likelihood"), series, fitted, 1)) is not None:
        found["log_likelihood"] = density.to_dataset()
    for name in _REPLICATES:
        if (days := _pick(groups.get(name), series, fitted, 2)) is not None:
            parts = {x: days.isel({days.dims[-1]: i}, drop=True) for i, x in enumerate(PARTS)}
            observed = {x: ("date", fitted.columns[x]) for x in PARTS}
            found[name] = xr.Dataset(parts)
            found["observed_data"] = xr.Dataset(observed, {"date": fitted.dates})
    return found


def _pick(group: xr.Dataset | None, series: str, fitted: Sample, axes: int) -> xr.DataArray | None:
    """Return a series, named like "r" or "r[KO]", whose last ``axes`` begin with the days."""
    if group is None:
        return None
    name, label = (series, "") if series in group else series.removesuffix("]").partition("[")[::2]
    if name not in group:
        return None
    values = group[name].transpose(*_AXES, ...)
    leading, day = values.dims[len(_AXES) : -axes], values.dims[-axes]
    for at in np.ndindex(*(values.sizes[dim] for dim in leading)):
        places = dict(zip(leading, at, strict=True))
        labels = ", ".join(str(values[dim][i].item()) for dim, i in places.items())
        if labels == label and values.sizes[day] == len(fitted):
            chosen = values.isel(places, drop=True).rename({day: "date"} if day != "date" else {})
            return chosen.assign_coords(date=fitted.dates)
    return None
