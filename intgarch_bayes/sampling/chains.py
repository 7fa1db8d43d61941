"""Drawing from the posterior: nutpie on the posterior kernel, or else ``pm.sample``."""

import inspect
import time
from dataclasses import replace
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import xarray as xr

from intgarch_bayes.bayes import compat
from intgarch_bayes.bayes.building import OBSERVED, build
from intgarch_bayes.bayes.marginals import supports
from intgarch_bayes.process.compiling import Array, kernel_input
from intgarch_bayes.process.joint import prior_of
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.specification import Specification, check_probability, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.sampling.callbacks import nutpie_model, pack
from intgarch_bayes.sampling.target import Target, kernel_knows

Groups = dict[str, xr.Dataset]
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
_AXES = ("chain", "draw")


def _complete(options: dict[str, Any]) -> dict[str, Any]:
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
    spec: Specification, estimate: State, options: dict[str, Any], *, log_likelihood: bool = False
) -> tuple[State, Groups]:
    """Return the state of the posterior's draws, and the groups of the sampler's result."""
    options, sample = _complete(options), estimate.sample
    draws = options["chains"] * options["draws"]
    check_size("This posterior", draws * (3 * estimate.theta.size + 20), "Ask for fewer draws.")
    if log_likelihood:
        check_size("The log likelihood", draws * len(sample), "Use fewer draws or days.")
    joint, guess, units = prior_of(spec, estimate, supports(spec.priors))
    usual = options.keys() == DEFAULTS.keys() and options["engine"] == "kernel"
    usual &= options["nuts_sampler"] == "nutpie" and compat.NUTPIE_TAKES_CALLBACKS
    if usual and kernel_knows(joint):
        groups = _sample_kernel(Target(joint, units, estimate), guess, estimate, options)
    else:
        groups = _sample_with_pymc(spec, estimate, options)
    posterior = groups["posterior"]
    state = replace(estimate, theta=np.array(posterior["theta"], order="C").reshape(draws, -1))
    if log_likelihood:
        values = np.empty((draws, len(sample)))
        for days, h in state.blocks():
            values[:, days] = state.log_density(days, h).T
        groups["log_likelihood"] = xr.Dataset(
            {OBSERVED: ((*_AXES, "date"), values.reshape(options["chains"], -1, len(sample)))},
            {"chain": posterior.chain, "draw": posterior.draw, "date": sample.dates},
        )
    return state, groups


def _sample_with_pymc(spec: Specification, estimate: State, options: dict[str, Any]) -> Groups:
    if "target_accept" in options.get("nuts", {}):
        del options["target_accept"]
    model = build(spec, estimate, options.pop("engine"))
    groups = compat.to_groups(pm.sample(model=model, **options))
    theta = groups["posterior"]["theta"]
    if theta.shape[:2] != (options["chains"], options["draws"]) or theta.isnull().any():
        raise KeyboardInterrupt  # which PyMC caught, to return the draws so far
    return groups


def _sample_kernel(target: Target, guess: Array, state: State, options: dict[str, Any]) -> Groups:
    free = target.to_free(guess)

    def jitter(seed: int) -> Array:
        return free + np.random.default_rng(seed).uniform(-_JITTER, _JITTER, len(free))

    model = nutpie_model(pack(*target.arguments), len(free), jitter)
    began = time.perf_counter()
    groups = _run_nutpie(model, options)
    sampled, sample, parts = groups["posterior"], state.sample, state.structure.parts
    timing = {"sampling_time": time.perf_counter() - began, "tuning_steps": options["tune"]}
    posterior = _label(state, kernel_input(sampled["theta"])).assign_attrs(sampled.attrs | timing)
    days = {OBSERVED: (("date", "part"), np.column_stack([sample.columns[x] for x in parts]))}
    observed = xr.Dataset(days, {"date": sample.dates, "part": parts})
    return groups | {"posterior": posterior, "observed_data": observed}


def _run_nutpie(model: Any, options: dict[str, Any]) -> Groups:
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


def _label(state: State, theta: Array) -> xr.Dataset:
    """Return the posterior group that ``pm.sample`` gives for the built model."""
    structure, state = state.structure, replace(state, theta=theta.reshape(-1, theta.shape[-1]))
    coords: dict[str, Any] = {"chain": np.arange(len(theta)), "draw": np.arange(theta.shape[1])}
    coords |= {"parameter": structure.labels} | {t.dim: t.lags for t in structure.terms}
    variables: dict[str, Any] = {"theta": ((*_AXES, "parameter"), theta)}
    for name, position in structure.positions.items():
        lag = [term.dim for term in structure.terms if term.name == name]
        variables[name] = ((*_AXES, *lag), theta[..., position].copy())
    for name in ("persistence", "second_moment"):
        variables[name] = (_AXES, getattr(state, name).reshape(theta.shape[:2]))
    return xr.Dataset(variables, coords)
