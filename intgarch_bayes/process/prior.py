"""A prior as plain data, so that it can be printed, compared and saved without PyMC."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

Value = TypeVar("Value")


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

    def __init__(self, distribution: str, /, **arguments: Any) -> None:
        numbers = {name: _as_numbers(name, value) for name, value in arguments.items()}
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "arguments", FrozenMapping(numbers))

    @property
    def length(self) -> int:
        """The number of lags that the arguments describe."""
        return max(map(np.size, self.arguments.values()), default=1)

    def __repr__(self) -> str:
        arguments = ", ".join(
            f"{name}={list(value)}" if isinstance(value, tuple) else f"{name}={value:.4g}"
            for name, value in self.arguments.items()
        )
        return f"{self.distribution}({arguments})"


def _as_numbers(name: str, value: Any) -> float | tuple[float, ...]:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or np.isnan(array).any():
        raise ValueError(f"A prior's {name} must be a number or a list of numbers, not {value!r}.")
    return array.item() if array.size == 1 else tuple(array.tolist())
