"""The errors and warnings that the package raises."""

import sys
import warnings
from pathlib import Path
from types import FrameType

_PACKAGE_FOLDER = str(Path(__file__).parent)


class DataError(ValueError):
    """A table or file that cannot be used as it is."""


class MomentError(ValueError):
    """A moment that does not exist at the given parameters."""


class DataWarning(UserWarning):
    """Rows that were dropped, or prices that look wrong."""


class ConvergenceWarning(UserWarning):
    """An optimizer or a sampler whose result may be unreliable."""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the caller's own line, however deep in the package the cause lies."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
