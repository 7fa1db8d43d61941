"""The error laws. Each file in ``center`` and ``radius`` is one, and its name is the option's."""

from pathlib import Path


def law_names(part: str) -> list[str]:
    """Return the laws of the center or the radius, without importing what they compile with."""
    return sorted(path.stem for path in (Path(__file__).parent / part).glob("[a-z]*.py"))
