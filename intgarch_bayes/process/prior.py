"""A prior as plain data, so that it can be printed, compared and saved without PyMC."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from intgarch_bayes.arrays import Vector

Value = TypeVar("Value")
# The lower and the upper end of a prior: one number each, or one for each lag.
Support = tuple[float | Vector, float | Vector]
# The "distribution" of a parameter that a number fixes.
FIXED = "Fixed"
# What default and learned priors measure a parameter in, where that depends on the data.
UNITS = {"mu": "the data's typical h", "delta": "the data's typical h / the column's mean"}


class FrozenMapping(Mapping[str, Value]):
    """A mapping that cannot change, and so can be hashed."""

    def __init__(self, items: Mapping[str, Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: str) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A continuous PyMC distribution, by name, with numbers for its arguments.

    Parameters
    ----------
    distribution : str
        The name of the class in PyMC, such as ``"Gamma"``.
    **arguments : float or sequence of float
        Its arguments. A sequence gives one value for each lag.

    Examples
    --------
    >>> Prior("Beta", alpha=2, beta=5)
    Beta(alpha=2, beta=5)
    """

    distribution: str
    arguments: Mapping[str, float | tuple[float, ...]]

    def __init__(self, distribution: str, /, **arguments: object) -> None:
        numbers = {name: _as_numbers(name, value) for name, value in arguments.items()}
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "arguments", FrozenMapping(numbers))

    @property
    def length(self) -> int:
        """The number of lags that the arguments describe."""
        return max(map(np.size, self.arguments.values()), default=1)

    @property
    def fixed(self) -> float | tuple[float, ...] | None:
        """The value at which the parameter is held, or None if it is estimated."""
        return self.arguments["value"] if self.distribution == FIXED else None

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{name}={list(value)}" if isinstance(value, tuple) else f"{name}={value:.4g}"
            for name, value in self.arguments.items()
        )
        return f"{self.distribution}({arguments})"


@dataclass(frozen=True, init=False, repr=False)
class LearnedPrior(Prior):
    """A prior from ``learn_priors``. With a ``unit``, it is that of the parameter divided by it."""

    unit: str

    def __init__(self, distribution: str, /, *, unit: str = "", **arguments: object) -> None:
        super().__init__(distribution, **arguments)
        object.__setattr__(self, "unit", unit)

    def __repr__(self) -> str:
        return f"{super().__repr__()} * {self.unit}" if self.unit else super().__repr__()


def has_learned(priors: Mapping[str, Prior] | None) -> bool:
    """Tell whether some priors bring what other assets have shown."""
    return any(isinstance(prior, LearnedPrior) for prior in (priors or {}).values())


def plain_prior(name: str, value: object) -> Prior | None:
    """Return a ``Prior`` as it is, numbers as the one that fixes them, and None for all else."""
    if isinstance(value, LearnedPrior) and value.unit != UNITS.get(name, ""):
        raise ValueError(f"{value} was learned for another parameter than {name}.")
    if isinstance(value, Prior):
        return value
    if not isinstance(value, Real | list | tuple | np.ndarray):
        return None
    given = np.array(value, dtype=object)
    finite = [isinstance(x, Real) and type(x) is not bool and math.isfinite(x) for x in given.flat]
    if not (finite and all(finite) and given.ndim <= 1):
        raise ValueError(f"{name} can be fixed at a finite number, or one a lag; not at {value!r}.")
    return Prior(FIXED, value=value)


def of_lag(prior: Prior, position: int) -> Prior:
    """Return the distribution of one of the lags that a prior describes, counted from 0."""
    arguments = {n: x[position] if isinstance(x, tuple) else x for n, x in prior.arguments.items()}
    return Prior(prior.distribution, **arguments)


def to_record(prior: Prior) -> dict[str, object]:
    """Return a prior as JSON can hold it."""
    unit = {"unit": prior.unit} if isinstance(prior, LearnedPrior) else {}
    return {"distribution": prior.distribution, "arguments": dict(prior.arguments), **unit}


def from_record(record: Mapping[str, Any]) -> Prior:
    """Undo ``to_record``."""
    if "unit" in record:
        return LearnedPrior(record["distribution"], unit=record["unit"], **record["arguments"])
    return Prior(record["distribution"], **record["arguments"])


def _as_numbers(name: str, value: object) -> float | tuple[float, ...]:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or np.isnan(array).any():
        raise ValueError(f"A prior's {name} must be a number or a list of numbers, not {value!r}.")
    return array.item() if array.size == 1 else tuple(array.tolist())
