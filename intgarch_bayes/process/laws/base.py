"""What an error law provides."""

from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from intgarch_bayes.process.prior import Prior

# Formulas take their functions from a namespace ``xp``: this one, or ``pytensor.tensor``.
_SHARED = ("log", "log1p", "exp", "sqrt", "arange", "concatenate", "cumsum", "maximum", "zeros")
NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in _SHARED},
    where=np.where,
    as_tensor=np.asarray,
    gammaln=special.gammaln,
)

LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))

# By log h and then by each parameter: first derivatives, and the upper triangle of the second.
Derivatives = tuple[list[Any], list[list[Any]]]


class LawParameter(NamedTuple):
    """A parameter of an error law."""

    name: str
    prior: Prior
    guess: float
    lower: float = 0.0
    search_floor: float = 0.0  # estimates stay above this, unless the user's own prior says else
    search_limit: float = np.inf  # the likelihood may rise without end; the MLE stops here


MEAN_RADIUS = LawParameter("k", Prior("LogNormal", mu=0.5, sigma=1.0), guess=1.0)


class Law(ABC):
    """The law of a standardized error z = x / h. Its file holds an instance named ``LAW``.

    Kernels call two compiled functions. ``logp_and_grad(z, values, slope, gradient)`` returns the
    summed log density of z, adds each day's derivative of the log density of x by log h to
    ``slope``, and writes the sum's gradient by the values. ``moment_and_grad(values, gradient)``
    returns ``moment``, and writes its gradient.
    """

    label: str
    parameters: tuple[LawParameter, ...] = ()
    logp_and_grad: Any
    moment_and_grad: Any

    @abstractmethod
    def logpdf(self, xp: Any, z: Any, values: Any) -> Any:
        """Return the log density of z, given a sequence of parameter values."""

    @abstractmethod
    def moment(self, xp: Any, values: Any) -> Any:
        """Return E|z| of a center's law, or E(z^2) of a radius's."""

    @abstractmethod
    def draw(self, xp: Any, rng: Any, size: Any, values: Any) -> Any:
        """Draw z, through ``rng.standard_normal`` and ``rng.standard_gamma`` alone."""

    @abstractmethod
    def cdf(self, z: Any, values: Any) -> Any:
        """Return the distribution function at z."""

    @abstractmethod
    def derivatives(self, z: Any, values: Any) -> Derivatives:
        """Return each day's derivatives of the log density of x."""


def trigamma(x: float) -> float:
    """Return the second derivative of the log gamma function."""
    return special.zeta(2.0, x)
