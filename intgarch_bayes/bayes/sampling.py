"""Drawing from the posterior: nutpie on the posterior kernel, or else ``pm.sample``."""

import inspect
import time
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from intgarch_bayes.bayes import compat
from intgarch_bayes.bayes.building import OBSERVED, Inputs, build, joint_prior
from intgarch_bayes.bayes.callbacks import nutpie_model, pack
from intgarch_bayes.bayes.target import Target, kernel_knows
from intgarch_bayes.data.returns import PARTS, Sample
from intgarch_bayes.process.compiling import Array, kernel_input
from intgarch_bayes.process.moments import persistence, second_moment
from intgarch_bayes.process.specification import Specification, check_probability, whole_number
from intgarch_bayes.process.structure import Structure

DEFAULTS = {
    "draws": 1000,
    "tune": 1000,
    "chains": 4,
    "cores": None,
    "random_seed": None,
    "progressbar": True,
    "nuts_sampler": "nutpie",
    "target_accept": 0.9,
    "engine": "kernel",
}
_NEED_THE_MODEL = ("step", "model", "var_names", "return_inferencedata", "trace")
_JITTER = 0.5


def complete_options(options: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults, and check the counts."""
    options = DEFAULTS | {name: x for name, x in options.items() if x is not None}
    known = {*DEFAULTS, *inspect.signature(pm.sample).parameters, "nuts", "max_treedepth"}
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"{unknown[0]} is no option of pm.sample. Usual: {', '.join(DEFAULTS)}.")
    if refused := [name for name in _NEED_THE_MODEL if name in options]:
        raise ValueError(f"fit does not take {refused[0]}: use pm.sample on model.build(data).")
    for name, least in [("draws", 1), ("tune", 0), ("chains", 1)]:
        options[name] = whole_number(name, options[name], least)
    check_probability("target_accept", options["target_accept"])
    if options["cores"] is not None:
        whole_number("cores", options["cores"], 1)
    return options


def sample_posterior(
    spec: Specification, sample: Sample, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    """Return the groups of the sampler's result, given :func:`complete_options`."""
    usual = options.keys() == DEFAULTS.keys() and options["engine"] == "kernel"
    usual &= options["nuts_sampler"] == "nutpie" and compat.NUTPIE_TAKES_CALLBACKS
    if not (usual and kernel_knows(joint_prior(spec))):
        return _sample_with_pymc(spec, sample, inputs, dict(options))
    groups = _sample_kernel(spec, inputs, options)
    observed = {OBSERVED: (("date", "part"), sample.returns.copy())}
    return groups | {"observed_data": xr.Dataset(observed, {"date": sample.dates, "part": PARTS})}


def _sample_with_pymc(
    spec: Specification, sample: Sample, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    if "target_accept" in options.get("nuts", {}):
        del options["target_accept"]
    model = build(spec, inputs, sample, options.pop("engine"))
    groups = compat.to_groups(pm.sample(model=model, **options))
    theta = groups["posterior"]["theta"]
    if theta.shape[:2] != (options["chains"], options["draws"]) or theta.isnull().any():
        raise KeyboardInterrupt  # which PyMC caught, to return the draws so far
    return groups


def _sample_kernel(
    spec: Specification, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    joint = joint_prior(spec)
    target = Target(joint, inputs)
    guess = target.to_free(inputs.guess)

    def jitter(seed: int) -> Array:
        return guess + np.random.default_rng(seed).uniform(-_JITTER, _JITTER, len(guess))

    model = nutpie_model(pack(*target.arguments), len(guess), jitter)
    began = time.perf_counter()
    groups = _run_nutpie(model, options)
    sampled = groups["posterior"]
    theta = kernel_input(sampled["theta"])
    timing = {"sampling_time": time.perf_counter() - began, "tuning_steps": options["tune"]}
    return groups | {
        "posterior": _label(joint.structure, theta).assign_attrs(sampled.attrs | timing)
    }


def _run_nutpie(model: Any, options: dict[str, Any]) -> dict[str, xr.Dataset]:
    sampler = nutpie.sample(
        model,
        draws=options["draws"],
        tune=max(options["tune"], 1),
        chains=options["chains"],
        cores=options["cores"],
        seed=int(np.random.default_rng(options["random_seed"]).integers(2**63)),
        target_accept=options["target_accept"],
        progress_bar=bool(options["progressbar"]),
        save_warmup=False,
        # Left to block, nutpie answers Ctrl-C with the draws so far, as if it had finished.
        blocking=False,
        **compat.LOW_RANK,
    )
    try:
        return compat.to_groups(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise


def _label(structure: Structure, theta: Array) -> xr.Dataset:
    """Return the posterior group that ``pm.sample`` gives for the built model."""
    axes = ("chain", "draw")
    coords: dict[str, Any] = {
        name: np.arange(n) for name, n in zip(axes, theta.shape, strict=False)
    }
    coords |= {"parameter": structure.labels} | {f"{t.name}_lag": t.lags for t in structure.terms}
    variables: dict[str, Any] = {"theta": ((*axes, "parameter"), theta)}
    for name, position in structure.positions.items():
        lag = (f"{name}_lag",) if isinstance(position, slice) else ()
        variables[name] = ((*axes, *lag), theta[..., position].copy())
    variables["persistence"] = (axes, persistence(structure, theta))
    variables["second_moment"] = (axes, second_moment(structure, theta))
    return xr.Dataset(variables, coords)
