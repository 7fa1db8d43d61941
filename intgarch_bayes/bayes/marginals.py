"""Priors as plain data and as PyMC distributions, each from the other."""

import inspect
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import _default_transform
from pymc.exceptions import NotConstantValueError
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pymc.logprob.utils import ParameterValueError
from pymc.pytensorf import constant_fold
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.arrays import Array
from intgarch_bayes.process.prior import Prior, plain_prior

# The least and the greatest value that a prior allows: numbers, or one for each lag.
Ends = tuple[float | Array, float | Array]
# The arguments that each distribution's Op holds, in order; "1/x" marks a reciprocal.
_ARGUMENTS = {
    "Beta": "alpha beta",
    "Cauchy": "alpha beta",
    "Exponential": "1/lam",
    "Gamma": "alpha 1/beta",
    "HalfCauchy": "beta",
    "HalfNormal": "_ sigma",
    "HalfStudentT": "nu sigma",
    "InverseGamma": "alpha beta",
    "Kumaraswamy": "a b",
    "Laplace": "mu b",
    "LogNormal": "mu sigma",
    "Logistic": "mu s",
    "Normal": "mu sigma",
    "Pareto": "alpha m",
    "StudentT": "nu mu sigma",
    "Triangular": "lower c upper",
    "TruncatedNormal": "mu sigma lower upper",
    "Uniform": "lower upper",
    "Weibull": "alpha beta",
}


def as_prior(name: str, value: Prior | TensorLike) -> Prior:
    """Return the ``Prior`` that a ``.dist()`` variable or a number stands for."""
    plain = plain_prior(name, value)
    if plain is not None:
        return plain
    node = getattr(value, "owner", None)
    op = getattr(node, "op", None)
    family = next((f for f in _ARGUMENTS if isinstance(op, getattr(pm, f).rv_type)), None)
    model = pm.Model.get_context(error_if_none=False)
    if node is None or family is None or (model is not None and value in model.basic_RVs):
        raise ValueError(
            f"The prior of {name} must be a number, a Prior, or the .dist() of one of "
            f"{', '.join(_ARGUMENTS)}; not {value!r}."
        )
    try:
        numbers = constant_fold(node.op.dist_params(node))
    except NotConstantValueError:
        raise ValueError(
            f"The prior of {name} must have numbers for arguments, since its truncated mass is "
            "not known. For a hierarchy, give IntGARCHModel.build a table for each asset, or see "
            "second_moment."
        ) from None
    arguments = {
        key.removeprefix("1/"): 1 / np.float64(number) if key.startswith("1/") else number
        for key, number in zip(_ARGUMENTS[family].split(), numbers, strict=True)
        if key != "_"
    }
    return Prior(family, **arguments)


def distribution_of(prior: Prior) -> type[pm.Continuous]:
    """Return the PyMC class that a prior names."""
    family = getattr(pm, prior.distribution, None)
    if not (isinstance(family, type) and issubclass(family, pm.Continuous)):
        raise ValueError(f"PyMC has no continuous distribution named {prior.distribution!r}.")
    return family


def arguments_of(prior: Prior) -> dict[str, Array]:
    """Return a prior's arguments as doubles."""
    return {name: np.array(value, dtype=float) for name, value in prior.arguments.items()}


def variable_of(prior: Prior) -> TensorVariable:
    """Return a prior as a ``.dist()`` variable."""
    family = distribution_of(prior)
    try:
        _check_names(prior)
        return family.dist(**arguments_of(prior))
    except (TypeError, ValueError) as error:
        raise ValueError(f"The prior {prior} has wrong arguments: {error}") from None


@lru_cache(maxsize=256)
def _check_names(prior: Prior) -> None:
    """Refuse an argument that PyMC would pass over without a word."""
    family = distribution_of(prior)
    name = prior.distribution
    parameters = inspect.signature(family.dist).parameters.values()
    known = [x.name for x in parameters if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)]
    if unknown := [x for x in prior.arguments if x not in known]:
        raise ValueError(f"{name} has no {unknown[0]}. It has: {', '.join(known) or 'none'}.")
    given = {x: pt.tensor(shape=np.shape(value)) for x, value in prior.arguments.items()}
    used = set(ancestors([family.dist(**given)]))
    if idle := [x for x, variable in given.items() if variable not in used]:
        raise ValueError(f"{idle[0]} has no effect beside the others.")


@lru_cache(maxsize=256)
def check_arguments(prior: Prior) -> None:
    """Refuse a prior whose arguments are out of range, such as a negative sigma."""
    try:
        with np.errstate(all="ignore"):
            log_density(prior, np.full(prior.length, 0.5)).eval(mode="FAST_COMPILE")
    except ParameterValueError as error:
        needs = str(error).splitlines()[0]
        raise ValueError(f"The prior {prior} has wrong arguments: it needs {needs}.") from None


@lru_cache(maxsize=256)
def support(prior: Prior) -> Ends:
    """Return the lower and upper ends of a prior, as PyMC's default transform knows them."""
    variable = variable_of(prior)
    transform = _default_transform(variable.owner.op, variable)
    if isinstance(transform, LogTransform):
        return 0.0, np.inf
    if isinstance(transform, LogOddsTransform):
        return 0.0, 1.0
    if not isinstance(transform, IntervalTransform):
        return -np.inf, np.inf
    ends = zip(transform.args_fn(*variable.owner.inputs), (-np.inf, np.inf), strict=True)
    lower, upper = constant_fold([pt.as_tensor(far if end is None else end) for end, far in ends])
    return lower, upper


def supports(priors: Mapping[str, Prior] | None) -> dict[str, Ends]:
    """Check a user's priors, and return the ends of each."""
    estimated = {name: prior for name, prior in (priors or {}).items() if prior.fixed is None}
    for prior in estimated.values():
        check_arguments(prior)
    return {name: support(prior) for name, prior in estimated.items()}


def log_density(prior: Prior, value: TensorLike) -> TensorVariable:
    """Return a prior's log density at each value."""
    return pm.logp(variable_of(prior), value)
