"""The types of arrays. A docstring says what the axes are; these say how many there are."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# Doubles of any rank, for functions that broadcast.
Array: TypeAlias = NDArray[np.float64]
# NumPy's own functions do not keep track of rank, so these three are for readers, not for mypy.
Vector: TypeAlias = Array
Matrix: TypeAlias = Array
Cube: TypeAlias = Array
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
# What a user may pass as ``random_seed``.
Seed: TypeAlias = int | np.random.Generator | None
