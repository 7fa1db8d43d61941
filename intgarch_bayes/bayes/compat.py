"""Every difference between PyMC 5 with ArviZ 0 and PyMC 6 with ArviZ 1.

The rest of the package is written for the newer pair. Importing this file does not import PyMC.
"""

import inspect
import warnings
from collections.abc import Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xarray as xr

with warnings.catch_warnings():
    # ArviZ 0.23 announces version 1 once a day, and that version is supported.
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
    import arviz as az

import nutpie

from intgarch_bayes.arrays import Array

if TYPE_CHECKING:
    import pymc as pm
    from pytensor.compile import SharedVariable
    from pytensor.graph.op import Op

# What ``pm.sample`` returns: an ``xarray.DataTree``, or with ArviZ 0 an ``InferenceData``.
InferenceData: TypeAlias = Any


def _release(package: str) -> tuple[int, ...]:
    return tuple(int(part) for part in version(package).split(".")[:2])


_OLD_PYMC = _release("pymc") < (6, 0)
_OLD_ARVIZ = _release("arviz") < (1, 0)
_PYTENSOR = _release("pytensor")

# How nutpie is asked for a mass matrix that follows correlations.
LOW_RANK: dict[str, object] = (
    {"adaptation": "low_rank"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)


def adapt_op(op: "type[Op]") -> None:
    """Let a class of Ops define ``pullback``, and ``infer_shape`` without the graph argument."""
    if _PYTENSOR < (3, 0):
        op.L_op = lambda self, *arguments: self.pullback(*arguments)
    if _PYTENSOR < (3, 1) and (method := op.__dict__.get("infer_shape")):
        op.infer_shape = lambda self, _, *rest: method(self, *rest)


def new_rng() -> "SharedVariable":
    """Return a shared random generator for a graph."""
    import pytensor.tensor as pt

    if _PYTENSOR < (3, 0):
        from pytensor import shared

        return shared(np.random.default_rng())
    return pt.random.shared_rng(seed=None)


def sample(model: "pm.Model", nuts: Mapping[str, object], **options: Any) -> InferenceData:
    """Do as PyMC 6's ``pm.sample``. PyMC 5 drops most options of samplers other than its own."""
    import pymc as pm

    if "backend" in options and _OLD_PYMC:
        raise ValueError("backend is an option of PyMC 6. With PyMC 5, put it in nuts={...}.")
    by_nutpie = options["nuts_sampler"] == "nutpie"
    nuts = dict(nuts)
    heeded = [] if _OLD_PYMC else ["include_transformed"]
    idle = [name for name in options.get("idata_kwargs", ()) if name not in heeded]
    if by_nutpie and idle:
        raise ValueError(f'{idle[0]} in idata_kwargs has no effect. Use nuts_sampler="pymc".')
    if not _OLD_PYMC or options["nuts_sampler"] == "pymc":
        return pm.sample(model=model, nuts=nuts, **options)
    for name in ("compile_kwargs", "progressbar_theme"):
        if name in options:
            raise ValueError(f'With PyMC 5, {name} takes effect only with nuts_sampler="pymc".')
    options["target_accept"] = nuts.pop("target_accept")
    if by_nutpie:
        nuts["cores"] = options["cores"]
        nuts["save_warmup"] = not options["discard_tuned_samples"]
        options["tune"] = max(options["tune"], 1)
        for name, value in options.pop("initvals", {}).items():
            model.set_initval(model[name], value)
    return pm.sample(model=model, nuts_sampler_kwargs=nuts, **options)


def to_idata(groups: Mapping[str, xr.Dataset]) -> InferenceData:
    """Return what the installed ``pm.sample`` would, from its groups."""
    copies = {name: group.copy() for name, group in groups.items()}
    return az.InferenceData(**copies) if _OLD_ARVIZ else xr.DataTree.from_dict(copies)


def to_groups(idata: InferenceData) -> dict[str, xr.Dataset]:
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
