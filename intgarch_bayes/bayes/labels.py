"""Reading what a sampler stored by its labels, however the user has sorted or cut it since."""

import datetime
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Array, Indices, Mask, Matrix
from intgarch_bayes.bayes import ASSET, SAMPLE_DIMS
from intgarch_bayes.process.structure import Structure


class Axis(NamedTuple):
    """An axis of a model's variable. Without coords, its entries are numbered from 0."""

    dim: str
    length: int
    coords: Sequence[Hashable] | None

    @property
    def labels(self) -> pd.Index:
        if self.coords is None:
            return pd.RangeIndex(self.length)
        return pd.Index(list(self.coords), tupleize_cols=False)


class Aligned(NamedTuple):
    """Stored values in the model's order, after any axes of chains and draws."""

    values: Array  # with 0 for what was not stored
    lacking: Mask  # of the variable's own shape
    gaps: dict[Axis, Hashable]  # the first label that is lacking on each axis


def aligned(stored: xr.DataArray, axes: Sequence[Axis]) -> Aligned:
    """Put a stored variable in the order of the model's axes, or raise a ValueError."""
    leading = [dim for dim in SAMPLE_DIMS if dim in stored.dims]
    dims = [axis.dim for axis in axes]
    shape = tuple(axis.length for axis in axes)
    if len(set(dims)) < len(dims):  # xarray can neither sort nor cut along a repeated dim
        return Aligned(stored.to_numpy(), np.zeros(shape, dtype=bool), {})
    # Picking one label leaves it behind as a scalar.
    stored = stored.expand_dims([x for x in dims if x in stored.coords and x not in stored.dims])
    others = [dim for dim in stored.dims if dim not in (*leading, *dims)]
    absent = [dim for dim in dims if dim not in stored.dims]
    if len(others) != len(absent):
        own = [dim for dim in stored.dims if dim not in leading]
        raise ValueError(f"The sampled {stored.name!r} has the dims {own}, and the model's {dims}.")
    stored_as = dict(zip(absent, others, strict=True))
    stored = stored.transpose(*leading, *(stored_as.get(dim, dim) for dim in dims))

    places = [_places(stored, stored_as.get(axis.dim, axis.dim), axis) for axis in axes]
    given = stored.to_numpy()
    values = np.zeros(given.shape[: len(leading)] + shape, given.dtype)
    values[..., *np.ix_(*places)] = given  # type: ignore[index]
    lacking = np.ones(shape, dtype=bool)
    lacking[np.ix_(*places)] = False
    gaps = {
        axis: axis.labels.delete(found)[0]
        for axis, found in zip(axes, places, strict=True)
        if len(found) < axis.length
    }
    return Aligned(values, lacking, gaps)


def _places(stored: xr.DataArray, dim: Hashable, axis: Axis) -> Indices:
    """Return where each stored entry along a dim lies on the model's axis."""
    length = stored.sizes[dim]
    given = stored.indexes.get(dim)
    in_order = np.arange(length)
    if given is not None and not given.equals(axis.labels):
        places = _spelled(axis.labels).get_indexer_for(_spelled(given))
        if (places >= 0).all() and len(set(places)) == len(places) == length:
            return places
        # Where either side has no labels of its own, only the order is left to go by.
        if axis.coords is not None and not given.equals(pd.RangeIndex(length)):
            unknown = given[~_spelled(given).isin(_spelled(axis.labels))]
            fault = f"the label {unknown[0]!r}" if len(unknown) else "a repeated label"
            raise ValueError(
                f"Along {dim!r}, the sampled {stored.name!r} has {fault}, which matches no one "
                f"entry of the model's {axis.dim!r}. Keep the labels that pm.sample gave."
            )
    if length != axis.length:
        raise ValueError(
            f"Along {dim!r}, the sampled {stored.name!r} has {length} values and the model's has "
            f"{axis.length}, and no labels tell which they are."
        )
    return in_order


def _spelled(labels: pd.Index) -> pd.Index:
    """Return labels as text, since a sampler may store them under another type."""

    def text(label: Hashable) -> str:
        if isinstance(label, datetime.date | np.datetime64):
            return str(pd.Timestamp(label).to_datetime64().astype("datetime64[us]"))
        return str(label)

    return pd.Index([text(label) for label in labels], dtype=object)


def stored_parameters(group: xr.Dataset, structure: Structure, asset: str | None) -> Matrix | None:
    """Return the parameter vectors in the draws of a built model, or None if one is not there."""
    columns = []
    for name in structure.positions:
        labels: dict[str, object] = {} if asset is None else {ASSET: asset}
        if name in structure.axes:
            dim, entries = structure.axes[name]
            labels[dim] = entries
        try:
            values = group[name].sel(labels).transpose(*SAMPLE_DIMS, ...)
        except (KeyError, ValueError, pd.errors.InvalidIndexError):
            return None
        columns.append(values.to_numpy().reshape(values.shape[0] * values.shape[1], -1))
    return np.hstack(columns)
