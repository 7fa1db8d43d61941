"""The sources of ordinary days, in a form from which a kernel finds them for any effects.

A gap factor or a drift moves a whole bar up or down. As the bar moves, each source must be the
larger of two straight lines in its center. So with s the range factor, and c the center once the
drift and the gap factor are out, a source of the ordinary day is

    max(intercept + slope * c, other intercept + other slope * c) / s

The data fix the intercepts, and the slopes are the same on all days.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Indices, Matrix, Vector
from intgarch_bayes.data import CANDLE
from intgarch_bayes.process.laws.base import Operand
from intgarch_bayes.process.recursion import Start, sources_before
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Day, Source
from intgarch_bayes.process.windows import Windows

# A bar whose center lies so many radii from 0 is wholly below it, or wholly above.
_SIDES = (-2.0, 2.0)
_TRIAL_DAYS = 200


class SourceLines(NamedTuple):
    """What the factor kernel reads in place of a design. h is no source here."""

    windows: Windows
    intercepts: Matrix  # two rows for each source, by days
    slopes: Vector  # one for each row
    earlier: Vector  # each source before the first day
    outside: Indices  # by source: 1 if the effects leave it alone

    @classmethod
    def of(cls, structure: Structure, days: Day, start: Start) -> "SourceLines":
        """Prepare the columns of some real days."""
        return cls(
            windows=structure.table,
            intercepts=np.array(intercept_rows(structure, days)),
            slopes=line_slopes(structure),
            earlier=np.concatenate(sources_before(structure, start)[1:]),
            outside=outside_sources(structure),
        )


def intercept_rows(structure: Structure, days: Day) -> list[Operand]:
    """Return the two intercepts of each source by day, from arrays or tensors."""
    columns = tuple(structure.regressors)
    return [
        _intercept(source, days, side, slope)
        for source in structure.sources[1:]
        for side, slope in zip(_SIDES, _slopes(source, columns), strict=True)
    ]


def line_slopes(structure: Structure) -> Vector:
    """Return the two slopes of each source. Raise a ValueError if one has no such lines."""
    columns = tuple(structure.regressors)
    return np.ravel([_slopes(source, columns) for source in structure.sources[1:]])


def outside_sources(structure: Structure) -> Indices:
    """Return 1 for each source that is a regressor, and 0 for each that is read from the bar."""
    positions = np.arange(len(structure.sources) - 1)
    return (positions < len(structure.regressors)).astype(np.intp)


def _moved_to(days: Day, center: Operand) -> Day:
    candle = {name: days[name] - days["center"] + center for name in CANDLE if name in days}
    return {**days, **candle, "center": center}


def _intercept(source: Source, days: Day, side: float, slope: float) -> Operand:
    center = side * days["radius"]
    return source(_moved_to(days, center)) - slope * center


@lru_cache(maxsize=256)
def _slopes(source: Source, columns: tuple[str, ...]) -> tuple[float, ...]:
    """Find a source's two slopes on made-up days, and check that its lines give it back."""
    rng = np.random.default_rng(0)
    days = {name: rng.uniform(0.5, 1.5, _TRIAL_DAYS) for name in ("radius", *columns)}
    days["center"] = rng.normal(size=_TRIAL_DAYS)
    for name in CANDLE:
        days[name] = days["center"] + days["radius"] * rng.uniform(-1, 1, _TRIAL_DAYS)

    slopes = []
    lines = []
    for side in _SIDES:
        center = side * days["radius"]
        rise = source(_moved_to(days, 2 * center)) - source(_moved_to(days, center))
        slope = round(float(np.mean(rise / center)), 12)
        slopes.append(slope)
        lines.append(_intercept(source, days, side, slope) + slope * days["center"])
    if not np.allclose(np.maximum(*lines), source(days), atol=1e-9):
        name = getattr(source, "__name__", repr(source))
        raise ValueError(
            f"A term in {name} is not linear in the overnight gap on either side of one kink, as "
            "events, seasons and a level need."
        )
    return tuple(slopes)
