"""Drawing from the posterior, through a model that is compiled once for each specification."""

import dataclasses
import threading
import time
from functools import lru_cache
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import xarray as xr

from intgarch_bayes.bayes import compat
from intgarch_bayes.bayes.building import OBSERVED, Inputs, build, joint_prior
from intgarch_bayes.bayes.starting import jitter
from intgarch_bayes.bayes.transform import RegionTransform
from intgarch_bayes.data.returns import PARTS, Sample
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification, whole_number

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
_COMPILING = threading.Lock()


def complete_options(options: dict[str, Any]) -> dict[str, Any]:
    """Fill in the defaults, and check the counts."""
    options = DEFAULTS | {name: x for name, x in options.items() if x is not None}
    for name, least in [("draws", 1), ("tune", 0), ("chains", 1)]:
        options[name] = whole_number(name, options[name], least)
    return options


def sample_posterior(
    spec: Specification, sample: Sample, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    """Return the groups of the sampler's result."""
    options = complete_options(options)
    usual = options.keys() == DEFAULTS.keys() and options["engine"] == "kernel"
    if not (usual and options["nuts_sampler"] == "nutpie"):
        return _sample_with_pymc(spec, sample, inputs, options)
    groups = _sample_compiled(spec, inputs, options)
    observed = {OBSERVED: (("date", "part"), sample.returns.copy())}
    return groups | {"observed_data": xr.Dataset(observed, {"date": sample.dates, "part": PARTS})}


def _sample_with_pymc(
    spec: Specification, sample: Sample, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    if {"step", "nuts"} & options.keys():  # which set the acceptance rate themselves
        del options["target_accept"]
    if "step" in options:
        raise ValueError("A step method belongs to one model: use pm.sample on model.build(data).")
    model = build(spec, inputs, sample, options.pop("engine"))
    return compat.to_groups(pm.sample(model=model, **options))


@lru_cache(maxsize=32)
def _compile(spec: Specification) -> tuple[Any, Any]:
    """Return the model with shared inputs, and the map from theta to free coordinates."""
    joint = joint_prior(spec)
    count = len(joint.entries)
    guess = np.array(joint.region.lower) + 1e-3
    inputs = Inputs(
        returns=pytensor.shared(np.ones((2, 2)), "observed", shape=(None, 2)),
        start=pytensor.shared(np.ones(2), "start", shape=(2,)),
        guess=guess,
        units=pytensor.shared(np.ones(count), "units", shape=(count,)),
    )
    # What runs only once or twice is interpreted; nutpie compiles the rest with Numba regardless.
    with pytensor.config.change_flags(mode=compat.INTERPRETED):
        compiled = nutpie.compile_pymc_model(build(spec, inputs))
        theta = pytensor.tensor.dvector()
        free = RegionTransform(joint.region).forward(theta, None, None, np.ones(count))
        return compiled, pytensor.function([theta], free)


def _sample_compiled(
    spec: Specification, inputs: Inputs, options: dict[str, Any]
) -> dict[str, xr.Dataset]:
    region, guess = joint_prior(spec).region, inputs.guess / inputs.units
    with _COMPILING:
        compiled, to_free = _compile(spec)

    def initial_point(seed: int) -> Array:
        theta = jitter(region, guess, np.random.default_rng(seed))
        with _COMPILING:
            return np.array(to_free(theta))

    compiled = compiled.with_data(observed=inputs.returns, start=inputs.start, units=inputs.units)
    began = time.perf_counter()
    sampler = nutpie.sample(
        dataclasses.replace(compiled, initial_point_func=initial_point),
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
    )
    try:
        groups = compat.to_groups(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise
    groups["posterior"].attrs.update(
        sampling_time=time.perf_counter() - began, tuning_steps=options["tune"]
    )
    return groups
