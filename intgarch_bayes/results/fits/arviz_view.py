"""What a sampler's result holds about one series, in the form that ArviZ draws well."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.data import PARTS
from intgarch_bayes.data.sample import Sample

Groups = dict[str, xr.Dataset]

SAMPLE_DIMS = ("chain", "draw")
_REPLICATES = ("prior_predictive", "posterior_predictive")


class Pooled(NamedTuple):
    """An asset's place in a hierarchy. The posterior's attributes hold it, and so a saved file."""

    asset: str
    variable: str  # which observes the asset's days
    assets: int

    def as_attrs(self) -> dict[str, object]:
        """Return the attributes that ``of`` reads."""
        return {f"pooled_{name}": value for name, value in self._asdict().items()}

    @classmethod
    def of(cls, posterior: xr.Dataset) -> Self | None:
        """Return the place that a posterior's attributes tell, if they tell one."""
        attrs = posterior.attrs
        if "pooled_asset" not in attrs:
            return None
        asset, variable, assets = (attrs[f"pooled_{name}"] for name in cls._fields)
        return cls(str(asset), str(variable), int(assets))

    def alone(self, group: xr.Dataset) -> xr.Dataset:
        """Return a group without the parameters and the days of the other assets."""
        if self.variable in group:
            return group[[self.variable]]
        if self.asset in group.indexes.get("asset", ()):
            return group.sel(asset=[self.asset])
        return group


def as_group(entries: Mapping[str, Matrix], like: xr.Dataset) -> xr.Dataset:
    """Return draws by label as a group, with the chains and draws of another."""
    variables = {label: (SAMPLE_DIMS, values.copy()) for label, values in entries.items()}
    return xr.Dataset(variables, {dim: like[dim].to_numpy() for dim in SAMPLE_DIMS}, like.attrs)


def by_entry(variable: xr.DataArray) -> Iterator[tuple[str, Array]]:
    """Yield the label and the draws of each entry of a sampled variable."""
    values = variable.transpose(..., *SAMPLE_DIMS)
    for at in np.ndindex(values.shape[:-2]):
        label = ", ".join(str(values[x][i].item()) for x, i in zip(values.dims, at, strict=False))
        yield f"{values.name}[{label}]" if at else str(values.name), values[at].to_numpy()


def series_groups(groups: Mapping[str, xr.Dataset], series: str, fitted: Sample) -> Groups:
    """Return the log likelihood and the replicates, where there are any.

    ArviZ pools all entries of a variable, so center and radius become a variable each.
    """
    found = {}
    density = _pick(groups.get("log_likelihood"), series, fitted, own_axes=1)
    if density is not None:
        found["log_likelihood"] = density.to_dataset()
    for name in _REPLICATES:
        days = _pick(groups.get(name), series, fitted, own_axes=2)
        if days is not None:
            observed = {part: ("date", fitted.columns[part]) for part in PARTS}
            found[name] = xr.Dataset({part: _part(days, part) for part in PARTS})
            found["observed_data"] = xr.Dataset(observed, {"date": fitted.dates})
    return found


def _part(days: xr.DataArray, part: str) -> xr.DataArray:
    """Return the centers or the radii: by name where the last axis has names, or else by number."""
    dim = days.dims[-1]
    labels = days[dim].to_numpy().tolist()
    return days.sel({dim: part if part in labels else sorted(labels)[PARTS.index(part)]}, drop=True)


def _pick(
    group: xr.Dataset | None, series: str, fitted: Sample, own_axes: int
) -> xr.DataArray | None:
    """Return a series, named like "r" or "r[KO]", whose last ``own_axes`` begin with the days."""
    if group is None:
        return None
    name, _, label = series.removesuffix("]").partition("[")
    if series in group:
        name = series
        label = ""
    if name not in group:
        return None
    values = group[name].transpose(*SAMPLE_DIMS, ...)
    leading = values.dims[len(SAMPLE_DIMS) : -own_axes]
    day = values.dims[-own_axes]
    if values.sizes[day] != len(fitted):
        return None
    if values[day].dtype.kind in "iM":  # dates or numbers, which the model has oldest first
        values = values.isel({day: values[day].to_numpy().argsort()})
    for at in np.ndindex(*(values.sizes[dim] for dim in leading)):
        places = dict(zip(leading, at, strict=True))
        if ", ".join(str(values[dim][i].item()) for dim, i in places.items()) == label:
            chosen = values.isel(places, drop=True).rename({day: "date"} if day != "date" else {})
            return chosen.assign_coords(date=fitted.dates)
    return None
