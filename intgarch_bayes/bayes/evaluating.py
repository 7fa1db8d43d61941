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

from intgarch_bayes.process.compiling import Array


class Draws:
    """A model and its posterior, with the chains laid end to end. Data need no posterior."""

    def __init__(self, model: pm.Model, posterior: xr.Dataset | None) -> None:
        self.model, self.posterior = model, xr.Dataset() if posterior is None else posterior
        self.count = self.posterior.sizes.get("chain", 1) * self.posterior.sizes.get("draw", 1)

    def behind(self, tensors: Sequence[Variable]) -> list[Variable]:
        """Return all that tensors are computed from, back to the model's random variables."""
        return list(ancestors(tensors, blockers=self.model.basic_RVs))

    def unknowns(self, tensors: Sequence[Variable]) -> list[TensorVariable]:
        """Return the sampled variables that tensors depend on."""
        found = set(self.behind(tensors))
        return [variable for variable in self.model.free_RVs if variable in found]

    def of(
        self, tensors: Sequence[TensorVariable], rows: Iterable[int] | None = None
    ) -> list[Array]:
        """Return each tensor by draw, for all draws or some."""
        if not tensors:
            return []
        rows, unknowns = range(self.count) if rows is None else rows, self.unknowns(tensors)
        inputs, values = [x.type() for x in unknowns], [self._sampled(x) for x in unknowns]
        known = {x: self.model.rvs_to_values[x] for x in self.model.observed_RVs}
        outputs = clone_replace(
            list(tensors), known | dict(zip(unknowns, inputs, strict=True)), rebuild_strict=False
        )
        if rvs_in_graph(outputs):
            raise ValueError("A parameter depends on a .dist() variable, which was not sampled.")
        # Compiling would take longer than these small graphs take to run.
        compute = pytensor.function(inputs, outputs, mode="FAST_COMPILE", on_unused_input="ignore")
        with np.errstate(all="ignore"):
            results = [compute(*(x[row, ...] for x in values)) for row in rows]
        return [np.array(column) for column in zip(*results, strict=True)]

    def _sampled(self, variable: TensorVariable) -> Array:
        if variable.name not in self.posterior:
            raise ValueError(
                f"The posterior has no variable {variable.name!r}. Pass what pm.sample returned "
                "for this model, with all of its variables."
            )
        values = self.posterior[variable.name].transpose("chain", "draw", ...).to_numpy()
        return values.reshape(self.count, *values.shape[2:]).astype(variable.dtype)
