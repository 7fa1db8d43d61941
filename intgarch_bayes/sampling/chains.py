"""Drawing from the posterior: nutpie on the posterior kernel, or else ``pm.sample``."""

import time
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Array, Cube, Vector
from intgarch_bayes.bayes import OBSERVED, compat
from intgarch_bayes.errors import note, spelled
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.truncation import JointPrior, prior_of
from intgarch_bayes.sampling.families import FAMILIES, supports
from intgarch_bayes.sampling.options import DEFAULTS, Options, complete, starting_point
from intgarch_bayes.sampling.running import Groups, obstacle, run_nutpie
from intgarch_bayes.sampling.target import Target

if TYPE_CHECKING:
    import pymc as pm

_JITTER = 0.5
# A short run, whose draws only choose the sampler's coordinates.
_PILOT = {"chains": 2, "tune": 80, "draws": 40, "quiet": True, "max_treedepth": 6}
_AXES = ("chain", "draw")


def sample_posterior(
    spec: Specification, estimate: State, options: Options, *, log_likelihood: bool = False
) -> tuple[State, Groups]:
    """Return the state of the posterior's draws, and the groups of the sampler's result."""
    options = complete(options)
    sample = estimate.sample
    conversion = dict(options.pop("idata_kwargs", {}))
    if conversion.pop("log_likelihood", False):  # PyMC's spelling
        log_likelihood = True
    if conversion:
        options["idata_kwargs"] = conversion
    draws = options["chains"] * options["draws"]
    # Samplers set aside room for the tuning steps too, even if they are discarded.
    steps = draws + options["chains"] * options["tune"]
    remedy = f"Ask for fewer {spelled('draws, tune or chains', '--draws, --tune or --chains')}."
    check_size("This posterior", steps * (3 * estimate.theta.size + 20), remedy)
    if log_likelihood:
        check_size("The log likelihood", draws * len(sample), "Use fewer draws or days.")
    joint, guess, units = prior_of(spec, estimate, supports(spec.priors))
    starts = options["initvals"]
    if options["nuts_sampler"] == "pymc" and isinstance(starts, list | tuple):
        options["initvals"] = [
            {"theta": starting_point(joint, guess, units, start or {})} for start in starts
        ]
    elif starts is not None:
        guess = starting_point(joint, guess, units, starts)
        options["initvals"] = {"theta": guess}
    reason = _needs_a_graph(joint, options)
    if reason is None and obstacle():
        reason = obstacle()
        options["nuts_sampler"] = "pymc"
    if reason is None:
        groups = _sample_kernel(Target(joint, units, estimate), guess, estimate, options)
    else:
        if not options["quiet"]:
            note(f"This fit goes through pm.sample, which first compiles the model: {reason}.")
        groups = _sample_with_pymc(spec, estimate, options)
    posterior = groups["posterior"]
    theta = estimate.structure.normalized(posterior["theta"].to_numpy())
    state = replace(estimate, theta=theta.reshape(draws, -1))
    if log_likelihood:
        values = np.empty((draws, len(sample)))
        for days, h in state.blocks():
            values[:, days] = state.log_density(days, h).T
        groups["log_likelihood"] = xr.Dataset(
            {OBSERVED: ((*_AXES, "date"), values.reshape(options["chains"], -1, len(sample)))},
            {"chain": posterior.chain, "draw": posterior.draw, "date": sample.dates},
        )
    return state, groups


def _needs_a_graph(joint: JointPrior, options: Options) -> str | None:
    """Return what the posterior kernel cannot do for this fit, if there is anything."""
    for name in ("engine", "nuts_sampler"):
        if options[name] != DEFAULTS[name]:
            return f'{name}="{options[name]}" was asked for'
    for name in options:
        if name not in DEFAULTS:
            return f"the cached kernel does not take {name}"
    for name, prior in joint.priors.items():
        if prior.distribution not in FAMILIES:
            return f"the cached kernel has no {prior.distribution} prior, which {name} has"
    return None


def _sample_with_pymc(spec: Specification, estimate: State, options: Options) -> Groups:
    from intgarch_bayes.bayes.building import build

    return _run_pymc(build(spec, estimate, options.pop("engine")), options)


def sample_model(model: "pm.Model", given: Options) -> Groups:
    """Return the groups of a user's model, sampled with the options of a fit."""
    by_pymc = {"nuts_sampler": "pymc"} if model.discrete_value_vars else {}  # no other can
    options = complete(by_pymc | given)
    del options["engine"]  # which the model has chosen
    return _run_pymc(model, options)


def _run_pymc(model: "pm.Model", options: Options) -> Groups:
    nuts = options.pop("nuts", {}) | {"target_accept": options.pop("target_accept")}
    depth = options.pop("max_treedepth")
    if depth and options["nuts_sampler"] == "nutpie":
        nuts["maxdepth"] = depth
    elif depth:  # PyMC has a limit of its own, 8, for the first steps of tuning
        nuts = {"max_treedepth": depth, "early_max_treedepth": min(depth, 8)} | nuts
    if options["initvals"] is None:
        del options["initvals"]
    groups = compat.to_groups(compat.sample(model, nuts, **options))
    drawn = groups["posterior"][model.free_RVs[0].name]
    if drawn.shape[:2] != (options["chains"], options["draws"]) or drawn.isnull().any():
        raise KeyboardInterrupt  # which PyMC caught, to return the draws so far
    return groups


def _sample_kernel(target: Target, guess: Vector, state: State, options: Options) -> Groups:
    options = options | {"random_seed": np.random.default_rng(options["random_seed"])}
    began = time.perf_counter()
    jitter = _JITTER if options["initvals"] is None else 0.0
    if options["tune"] > _PILOT["tune"]:
        pilot = run_nutpie(target.arguments, target.start(guess, _JITTER), options | _PILOT)
        target.adapt(pilot["posterior"]["theta"].to_numpy().reshape(-1, len(guess)))
    groups = run_nutpie(target.arguments, target.start(guess, jitter), options)
    timing = {"sampling_time": time.perf_counter() - began, "tuning_steps": options["tune"]}
    for name in groups.keys() & {"posterior", "warmup_posterior"}:
        attrs = groups[name].attrs | timing
        groups[name] = _label(state, kernel_input(groups[name]["theta"])).assign_attrs(attrs)
    sample = state.sample
    parts = state.structure.parts
    days = {OBSERVED: (("date", "part"), np.column_stack([sample.columns[x] for x in parts]))}
    return groups | {"observed_data": xr.Dataset(days, {"date": sample.dates, "part": parts})}


def _label(state: State, theta: Cube) -> xr.Dataset:
    """Return the posterior group that ``pm.sample`` gives for the built model."""
    theta = state.structure.normalized(theta)
    structure = state.structure
    state = replace(state, theta=theta.reshape(-1, theta.shape[-1]))
    coords: dict[str, ArrayLike] = {
        "chain": np.arange(len(theta)),
        "draw": np.arange(theta.shape[1]),
    }
    coords |= {"parameter": structure.labels} | dict(structure.axes.values())
    variables: dict[str, tuple[tuple[str, ...], Array]] = {"theta": ((*_AXES, "parameter"), theta)}
    for name, position in structure.positions.items():
        lag = structure.axes.get(name, ())[:1]
        variables[name] = ((*_AXES, *lag), theta[..., position].copy())
    for name in ("persistence", "second_moment"):
        variables[name] = (_AXES, getattr(state, name).reshape(theta.shape[:2]))
    return xr.Dataset(variables, coords)
