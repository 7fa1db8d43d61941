"""Reading back the centers and radii that ``intgarch simulate`` wrote."""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_HEADER = b"day,center,radius"


def is_simulated(path: Path) -> bool:
    """Tell such a file from one of prices."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_HEADER)) == _HEADER


def read_simulated(path: Path) -> "pd.DataFrame":
    """Return its days."""
    import pandas as pd

    return pd.read_csv(path, index_col="day")
