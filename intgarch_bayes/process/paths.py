"""From standardized days to the paths that follow a state. Arrays are (paths, steps).

Paths are spread evenly over the state's draws.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Array, Indices, Matrix
from intgarch_bayes.data import PARTS
from intgarch_bayes.process import recursion
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.shapes import Shapes
from intgarch_bayes.process.state import Days, State

_PLACE = "place in the pool"


def day_sizes(days: Days) -> Array:
    """Return how large each day is: its radius, or the move of its close if that is larger."""
    return np.maximum(days["radius"], np.abs(days["close" if "close" in days else "center"]))


def ceilings(days: Days, limits: Array | float) -> Array:
    """Return the largest scale at which each standardized day stays within the limit."""
    with np.errstate(divide="ignore"):
        return limits / day_sizes(days)


class Drawn(NamedTuple):
    """Standardized days, and the past day that each relives or took its shape from.

    Whatever moves along a path, such as the VIX, moves as it did on that day. ``relived`` holds
    numbers of the sample's days, and means nothing if nothing moves.
    """

    days: Days
    relived: Indices


class Simulated(NamedTuple):
    """Paths of h, the real days on them, their effects, and the columns that moved along."""

    h: Matrix
    days: Days
    effects: Effects
    columns: Days


def draw_from_laws(
    state: State,
    shape: tuple[int, int],
    rng: np.random.Generator,
    seen: Days | None = None,
    first: int = 0,
) -> Drawn:
    """Draw standardized days from the laws.

    They take their opens and closes from the days ``seen``, which begin with number ``first``.
    """
    structure = state.structure
    if seen is not None and state.moves:  # counted from 1, since a day without a move gets 0
        seen = seen | {_PLACE: np.arange(1, len(seen["radius"]) + 1, dtype=np.float64)}
    if seen is not None and len(seen) > len(PARTS):
        structure = replace(structure, shapes=Shapes.of(seen))
    days = structure.draw_days(rng, shape, state.laws[state.pick(shape[0]), None])
    if seen is None or not state.moves:
        return Drawn(days, np.zeros(shape, dtype=np.intp))
    places = days.pop(_PLACE).astype(np.intp) - 1
    any_day = rng.integers(len(seen["radius"]), size=shape)
    return Drawn(days, first + np.where(places < 0, any_day, places))


def follow(state: State, days: Days, drive: Matrix, highest: Array) -> Matrix:
    """Return the h that standardized days lead to, given each path's drive.

    ``highest`` holds the days' ``ceilings``. A day is scaled by the lower of its h and its ceiling,
    here as by the caller.
    """
    paths, steps = days["radius"].shape
    shocks = np.array([source(days) for source in state.structure.sources[1:]])
    np.copyto(shocks, 0.0, where=state.settled(steps)[:, None])
    coefficients = state.coefficients[state.pick(paths)]
    arrays = map(kernel_input, (drive, coefficients, shocks, highest))
    return recursion.propagate_below(state.structure.table, *arrays)


def run_paths(state: State, drawn: Drawn, drive: Matrix, limits: Array | float) -> Simulated:
    """Follow drawn days from the state's last one. ``drive`` is that of each draw."""
    paths, steps = drawn.relived.shape
    rows = state.pick(paths)
    along = state.along(drawn.relived)
    drive = drive[rows] if along.drive is None else drive[rows] + along.drive[0]
    effects = state.coming_effects(steps).of_draws(rows).stretched(along.stretch)
    highest = ceilings(drawn.days, limits)
    h = follow(state, drawn.days, drive, highest)
    real = real_days(drawn.days, np.minimum(h, highest), effects)
    columns = {name: values.reshape(paths, steps) for name, values in along.columns.items()}
    return Simulated(h, real, effects, columns)


def real_days(days: Days, scale: Array, effects: Effects) -> Days:
    """Scale standardized days, and put the effects in."""
    return effects.apply({name: scale * values for name, values in days.items()})
