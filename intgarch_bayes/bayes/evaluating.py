"""The values that a model's tensors take in each draw of a posterior."""

from collections.abc import Iterable, Sequence

import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.basic import Variable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from intgarch_bayes.arrays import Array
from intgarch_bayes.bayes.axes import shape_of
from intgarch_bayes.bayes.labels import Aligned, Axis, aligned
from intgarch_bayes.bayes.ops import Tensors


class Draws:
    """A model and its posterior, with the chains laid end to end. Data need no posterior."""

    def __init__(self, model: pm.Model, posterior: xr.Dataset | None) -> None:
        self.model = model
        self.posterior = xr.Dataset() if posterior is None else posterior
        self.count = self.posterior.sizes.get("chain", 1) * self.posterior.sizes.get("draw", 1)
        self._aligned: dict[TensorVariable, Aligned] = {}

    def behind(self, tensors: Sequence[Variable]) -> list[Variable]:
        """Return all that tensors are computed from, back to the model's random variables."""
        return list(ancestors(tensors, blockers=self.model.basic_RVs))

    def unknowns(self, tensors: Sequence[Variable]) -> list[TensorVariable]:
        """Return the sampled variables that tensors depend on."""
        found = set(self.behind(tensors))
        return [variable for variable in self.model.free_RVs if variable in found]

    def first(self, tensor: TensorVariable) -> Array:
        """Return a tensor's value in the first draw, which for data is its only one."""
        return self.of([tensor], [0])[0][0]

    def of(
        self, tensors: Tensors, rows: Iterable[int] | None = None, fill: float = np.nan
    ) -> list[Array]:
        """Return each tensor by draw, for all draws or some. ``fill`` stands for what is cut."""
        if not tensors:
            return []
        unknowns = self.unknowns(tensors)
        inputs = [variable.type() for variable in unknowns]
        sampled = [self._sampled(variable, fill) for variable in unknowns]
        known = {x: self.model.rvs_to_values[x] for x in self.model.observed_RVs}
        outputs = clone_replace(
            list(tensors), known | dict(zip(unknowns, inputs, strict=True)), rebuild_strict=False
        )
        if rvs_in_graph(outputs):
            raise ValueError("A parameter depends on a .dist() variable, which was not sampled.")
        # Compiling would take longer than these small graphs take to run.
        compute = pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")
        rows = range(self.count) if rows is None else rows
        with np.errstate(all="ignore"):
            results = [compute(*(values[row, ...] for values in sampled)) for row in rows]
        return [np.array(column) for column in zip(*results, strict=True)]

    def require_labels(self, tensors: Tensors) -> None:
        """Refuse tensors that read an entry which has been cut from the posterior."""
        cut = [variable for variable in self.unknowns(tensors) if self._stored(variable).gaps]
        if not cut:
            return
        # NaN alone would not show an entry that is only compared with something.
        first, *others = (self.of(tensors, [0], fill) for fill in (np.nan, np.inf, -np.inf))
        if not all(all(map(np.array_equal, first, other)) for other in others):
            raise self._cut_error(cut)

    def axes_of(self, name: str, shape: Sequence[int]) -> list[Axis]:
        """Return the axes of a variable of the model, named as a sampler names them."""
        dims = self.model.named_vars_to_dims.get(name) or ()
        dims = (*dims, *[None] * (len(shape) - len(dims)))
        axes = []
        for i, (dim, length) in enumerate(zip(dims, shape, strict=False)):
            coords = self.model.coords.get(dim)
            fitting = coords if coords is not None and len(coords) == length else None
            axes.append(Axis(dim or f"{name}_dim_{i}", length, fitting))
        return axes

    def _stored(self, variable: TensorVariable) -> Aligned:
        if variable.name not in self.posterior:
            raise ValueError(
                f"The posterior has no variable {variable.name!r}. Pass what pm.sample returned "
                "for this model, with all of its variables."
            )
        if variable not in self._aligned:
            stored = self.posterior[variable.name]
            shape = [
                stored.shape[i - variable.ndim] if length is None else length
                for i, length in enumerate(shape_of(variable))
            ]
            self._aligned[variable] = aligned(stored, self.axes_of(variable.name, shape))
        return self._aligned[variable]

    def _sampled(self, variable: TensorVariable, fill: float) -> Array:
        values, lacking, gaps = self._stored(variable)
        if gaps:
            if not variable.dtype.startswith("float"):  # no whole number can stand for a gap
                raise self._cut_error([variable])
            values = np.where(lacking, fill, values)
        return values.reshape(self.count, *lacking.shape).astype(variable.dtype, copy=False)

    def _cut_error(self, variables: Tensors) -> ValueError:
        gaps = [
            f"{variable.name!r} at {axis.dim}={label!r}"
            for variable in variables
            for axis, label in self._stored(variable).gaps.items()
        ]
        return ValueError(
            f"This series reads entries that have been cut from the posterior, which lacks "
            f"{', '.join(gaps)}. Pass all that pm.sample returned."
        )
