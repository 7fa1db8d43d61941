"""Days with one price, which have a move but show no range.

Such a day gets the range that a random walk between its two prices has on average. The move alone
would not do: it is half of a usual range, and too uneven for the radius's law.
"""

import numpy as np

from intgarch_bayes.arrays import Vector

_MOVES = 20


def overshoot(moves: Vector) -> Vector:
    """Return how far each day's walk passes either end of its move. Without a move, that is 0.

    A walk has the variance of the last moves, the day's own among them. No later day counts.
    """
    from scipy.special import erfcx

    result = np.zeros(len(moves))
    size = np.abs(moves[moves != 0])
    if len(size):
        counts = np.minimum(np.arange(len(size)) + 1, _MOVES)
        sigma = np.sqrt(np.convolve(size**2, np.ones(_MOVES))[: len(size)] / counts)
        result[moves != 0] = sigma * np.sqrt(np.pi / 8) * erfcx(size / sigma / np.sqrt(2))
    return result


def log_bars(high: Vector, low: Vector, close: Vector | None = None) -> tuple[Vector, Vector]:
    """Return each day's log high and low, with a flat day reaching from the last price before it.

    That price is the close or, without closes, the middle of the day's range.
    """
    high = np.log(high)
    low = np.log(low)
    flat = high[1:] == low[1:]
    if not flat.any():
        return high, low
    last = (high + low) / 2 if close is None else np.log(close)
    beyond = overshoot(np.diff(last))
    high[1:][flat] = (np.maximum(last[:-1], last[1:]) + beyond)[flat]
    low[1:][flat] = (np.minimum(last[:-1], last[1:]) - beyond)[flat]
    return high, low


def widened(center: Vector, radius: Vector) -> tuple[Vector, Vector]:
    """Do the same for intervals: one without width reaches from 0 to its center."""
    flat = radius == 0
    if not flat.any():
        return center, radius
    half_width = np.abs(center) / 2 + overshoot(center)
    return np.where(flat, center / 2, center), np.where(flat, half_width, radius)
