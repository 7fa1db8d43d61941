"""What an error law provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from types import ModuleType, SimpleNamespace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from scipy import special

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.process.prior import Prior

# A number, an array or a tensor. Formulas are written once for all three, and PyTensor, which
# this layer must not import, has no protocol for them.
Operand: TypeAlias = Any
# The values of a law's parameters, in their order.
Values: TypeAlias = Sequence[Operand]
# Formulas take their functions from a namespace ``xp``: NUMPY, or ``pytensor.tensor``.
Namespace: TypeAlias = SimpleNamespace | ModuleType
_SHARED = ("log", "log1p", "exp", "sqrt", "arange", "concatenate", "cumsum", "maximum", "zeros")
NUMPY = SimpleNamespace(
    **{name: getattr(np, name) for name in _SHARED},
    where=np.where,
    as_tensor=np.asarray,
    gammaln=special.gammaln,
)

LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))

# By log h and then by each parameter: first derivatives, and the upper triangle of the second.
Derivatives = tuple[list[Operand], list[list[Operand]]]


class RandomSource(Protocol):
    """What laws draw from: a NumPy generator, or its like for tensors."""

    @property
    def standard_normal(self) -> Callable[..., Operand]: ...

    @property
    def standard_gamma(self) -> Callable[..., Operand]: ...

    @property
    def random(self) -> Callable[..., Operand]: ...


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
    logp_and_grad: Callable[[Vector, Vector, Vector, Vector], float]
    moment_and_grad: Callable[[Vector, Vector], float]

    @abstractmethod
    def logpdf(self, xp: Namespace, z: Operand, values: Values) -> Operand:
        """Return the log density of z, given a sequence of parameter values."""

    @abstractmethod
    def moment(self, xp: Namespace, values: Values) -> Operand:
        """Return E|z| of a center's law, or E(z^2) of a radius's."""

    @abstractmethod
    def draw(self, xp: Namespace, rng: RandomSource, size: Operand, values: Values) -> Operand:
        """Draw z."""

    @abstractmethod
    def cdf(self, z: Array, values: Values) -> Array:
        """Return the distribution function at z."""

    @abstractmethod
    def derivatives(self, z: Array, values: Values) -> Derivatives:
        """Return each day's derivatives of the log density of x."""


def trigamma(x: float) -> float:
    """Return the second derivative of the log gamma function."""
    return special.zeta(2.0, x)
