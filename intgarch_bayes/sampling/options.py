"""The options of a Bayesian fit. Each takes effect, or is refused with the reason."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from intgarch_bayes.arrays import Vector
from intgarch_bayes.process.specification import check_choice, check_probability, whole_number
from intgarch_bayes.process.truncation import JointPrior

# The keywords of pm.sample, and "engine".
Options = dict[str, Any]
SAMPLERS = ("nutpie", "pymc", "numpyro", "blackjax")
DEFAULTS: Options = {
    "draws": 1000,
    "tune": 1000,
    "chains": 4,
    "cores": None,
    "random_seed": None,
    "progressbar": True,
    "quiet": False,
    "nuts_sampler": "nutpie",
    "target_accept": 0.9,
    "max_treedepth": None,
    "initvals": None,
    "discard_tuned_samples": True,
    "compute_convergence_checks": True,
    "engine": "kernel",
}
# The other options of pm.sample, and the defaults that not every sampler can change.
_TAKEN_BY = {
    **dict.fromkeys(("nuts", "idata_kwargs", "blas_cores"), SAMPLERS),
    **dict.fromkeys(("backend", "compile_kwargs", "progressbar_theme"), SAMPLERS[:2]),
    **dict.fromkeys(("cores", "max_treedepth", "discard_tuned_samples"), SAMPLERS[:2]),
    **dict.fromkeys(("init", "n_init", "jitter_max_retries"), ("pymc",)),
    **dict.fromkeys(("callback", "mp_ctx", "keep_warning_stat"), ("pymc",)),
}
_NEED_THE_MODEL = ("step", "model", "var_names", "return_inferencedata", "trace")
# What may stand in nuts={...} or beside it.
_EITHER_PLACE = {"target_accept": "target_accept"} | dict.fromkeys(
    ("max_treedepth", "maxdepth"), "max_treedepth"
)


def complete(given: Mapping[str, object]) -> Options:
    """Check the options, and return them with the defaults filled in."""
    options = _lift({name: x for name, x in given.items() if x is not None})
    for name in options:
        if name in _NEED_THE_MODEL:
            raise ValueError(f"fit does not take {name}: use pm.sample on model.build(data).")
        if name not in DEFAULTS and name not in _TAKEN_BY:
            raise ValueError(f"{name} is no option of pm.sample. Usual: {', '.join(DEFAULTS)}.")
    options = DEFAULTS | options
    sampler = options["nuts_sampler"]
    check_choice("nuts_sampler", sampler, SAMPLERS)
    check_choice("engine", options["engine"], ("kernel", "scan"))
    for name, value in options.items():
        if sampler not in _TAKEN_BY.get(name, SAMPLERS) and value is not DEFAULTS.get(name):
            raise ValueError(
                f'{name} has no effect with nuts_sampler="{sampler}". Use nuts_sampler="pymc".'
            )
    for name, least in {"draws": 1, "tune": 0, "chains": 1, "cores": 1, "max_treedepth": 1}.items():
        if options[name] is not None:
            options[name] = whole_number(name, options[name], least)
    check_probability("target_accept", options["target_accept"])
    return options


def _lift(options: Options) -> Options:
    """Give each setting one place and one name. The caller's dictionaries stay as they are."""
    nuts = {}
    for place in ("nuts", "nuts_sampler_kwargs"):
        settings = options.pop(place, {})
        if not isinstance(settings, Mapping):
            raise ValueError(f"{place} must be a dictionary of settings, not {settings!r}.")
        for name, value in settings.items():
            if name not in _EITHER_PLACE:
                nuts[name] = value
            elif options.setdefault(_EITHER_PLACE[name], value) != value:
                raise ValueError(f"{_EITHER_PLACE[name]} is given twice, with different values.")
    return options | {"nuts": nuts} if nuts else options


def starting_point(joint: JointPrior, guess: Vector, units: Vector, initvals: object) -> Vector:
    """Return ``guess`` with the values that ``initvals`` gives by name."""
    if not isinstance(initvals, Mapping):
        raise ValueError(
            'initvals must map parameters to values. A list by chain needs nuts_sampler="pymc".'
        )
    positions = joint.positions | {"theta": slice(None)}
    region = joint.region
    theta = guess.copy()
    movable = np.arange(len(guess)) >= region.first_coefficient
    for name, value in initvals.items():
        if name not in positions:
            raise ValueError(f"initvals names {name!r}. This model has: {', '.join(positions)}.")
        if region.fixed[positions[name]].all():
            raise ValueError(f"initvals names {name!r}, which the priors fix.")
        try:
            theta[positions[name]] = value
            movable[positions[name]] = False
        except (TypeError, ValueError):
            count = guess[positions[name]].size
            raise ValueError(f"initvals needs {count} number(s) for {name}: {value!r}.") from None
    corner = (units * region.lower)[movable]
    for _ in range(100):  # the coefficients that were not given make room
        if region.contains(theta / units):
            return theta
        theta[movable] = corner + 0.9 * (theta[movable] - corner)
    raise ValueError(
        f"initvals must lie strictly inside what the priors and stationarity allow, "
        f"which {dict(initvals)} does not."
    )
