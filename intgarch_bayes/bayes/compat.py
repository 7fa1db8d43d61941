"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1.

The rest of the package is written for the newer pair.
"""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

with warnings.catch_warnings():
    # ArviZ 0.23 announces version 1 once a day, and that version is supported.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
    import arviz as az
    import pymc as pm

import nutpie
import pytensor
import pytensor.tensor as pt
from pytensor.graph.op import Op as _Op

from intgarch_bayes.process.compiling import Array

_OLD_PYMC = pm.__version__.startswith("5.")
_OLD_ARVIZ = az.__version__.startswith("0.")

# The releases whose undocumented interface callbacks.py has been tried with. Any other is used
# through pm.sample, which is slower to start.
NUTPIE_TAKES_CALLBACKS = nutpie.__version__.startswith("0.16.")

# How nutpie is asked for a mass matrix that follows correlations.
LOW_RANK: dict[str, Any] = (
    {"adaptation": "low_rank"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)


class Op(_Op):
    """An Op that defines ``pullback``, and ``infer_shape`` without the graph argument."""

    if _OLD_PYMC:

        def L_op(self, *arguments: Any) -> Any:  # type: ignore[override]
            return self.pullback(*arguments)

        def __init_subclass__(cls) -> None:
            if method := cls.__dict__.get("infer_shape"):
                cls.infer_shape = lambda self, _, *rest: method(self, *rest)  # type: ignore[attr-defined]


def new_rng() -> Any:
    """Return a shared random generator for a graph."""
    if _OLD_PYMC:
        return pytensor.shared(np.random.default_rng())
    return pt.random.shared_rng(seed=None)


def to_idata(groups: Mapping[str, xr.Dataset]) -> Any:
    """Return what the installed ``pm.sample`` would, from its groups."""
    copies = {name: group.copy() for name, group in groups.items()}
    return az.InferenceData(**copies) if _OLD_ARVIZ else xr.DataTree.from_dict(copies)


def to_groups(idata: Any) -> dict[str, xr.Dataset]:
    """Return the groups of what a sampler returned."""
    if isinstance(idata, xr.DataTree):
        return {name: group.to_dataset() for name, group in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def smooth_log_weights(log_weights: Array) -> tuple[Array, float]:
    """Return Pareto-smoothed, normalized log weights, and the Pareto shape k."""
    if _OLD_ARVIZ:
        smoothed, shape = az.psislw(log_weights)
    else:
        from arviz_stats.base import array_stats

        # This one takes log likelihoods to leave out, whose weights are their negatives.
        smoothed, shape = array_stats.psislw(-log_weights)
    return smoothed, float(shape)
