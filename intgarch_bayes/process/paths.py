"""From standardized days to the paths that follow a state. Arrays are (..., paths, steps).

Paths are spread evenly over the state's draws.
"""

from dataclasses import replace

import numpy as np

from intgarch_bayes.arrays import Array
from intgarch_bayes.data import PARTS
from intgarch_bayes.process import recursion
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.shapes import Shapes
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.process.terms import Column


def day_sizes(days: Days) -> Array:
    """Return how large each day is: its radius, or the move of its close if that is larger."""
    return np.maximum(days["radius"], np.abs(days["close" if "close" in days else "center"]))


def ceilings(days: Days, limits: Array | float) -> Array:
    """Return the largest scale at which each standardized day stays within the limit."""
    with np.errstate(divide="ignore"):
        return limits / day_sizes(days)


def draw_from_laws(
    state: State, shape: tuple[int, int], rng: np.random.Generator, seen: Days | None = None
) -> Days:
    """Draw standardized days from the laws. They take their opens and closes from those seen."""
    structure = state.structure
    if seen is not None and len(seen) > len(PARTS):
        structure = replace(structure, shapes=Shapes.of(seen))
    return structure.draw_days(rng, shape, state.laws[state.pick(shape[0]), None])


def follow(state: State, days: Days, drive: Array, highest: Array) -> Array:
    """Return the h that standardized days lead to.

    ``drive`` is (draws, steps), or (origins, draws, steps) to follow the same days from several
    origins. ``highest`` holds the days' ``ceilings``. A day is scaled by the lower of its h and its
    ceiling, here as by the caller.
    """
    paths, steps = days["radius"].shape
    if len(state.theta) > 1 or drive.ndim == 2 or len(drive) <= steps:
        rows = state.pick(paths)
        return _run(state, state.theta[rows], days, drive.take(rows, axis=-2), highest)
    # Below the ceilings h is linear in the drive, so the response to each step serves all origins.
    responses = follow(state, days, np.eye(steps)[:, None], np.array(np.inf))
    h = np.tensordot(drive[:, 0], responses, 1)
    highest = np.broadcast_to(highest, h.shape)
    origins, limited = np.nonzero(~(h <= highest).all(axis=-1))
    if len(origins):
        again = {name: values[limited] for name, values in days.items()}
        h[origins, limited] = _run(
            state, state.theta, again, drive[origins, 0], highest[origins, limited]
        )
    return h


def _run(state: State, theta: Array, days: Days, drive: Array, highest: Array) -> Array:
    structure = state.structure
    shocks = np.array([source(days) for source in structure.sources[1:]])
    for name, values in state.future.items():  # the drive holds what is known
        shocks[structure.sources.index(Column(name)) - 1][:, ~np.isnan(values)] = 0.0
    steps = drive.shape[-1]
    h = recursion.propagate_below(
        structure.table,
        kernel_input(drive.reshape(-1, steps)),
        kernel_input(structure.split(theta)[2]),
        kernel_input(shocks),
        kernel_input(np.broadcast_to(highest, drive.shape).reshape(-1, steps)),
    )
    return h.reshape(drive.shape)


def real_days(days: Days, scale: Array, effects: Effects) -> Days:
    """Scale standardized days, and put the effects in."""
    return effects.apply({name: scale * values for name, values in days.items()})
