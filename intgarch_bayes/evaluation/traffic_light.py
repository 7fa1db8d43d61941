"""The Basel traffic light, which shows green only on enough days that the fit has not seen."""

import math
from dataclasses import dataclass

from scipy import special

from intgarch_bayes.arrays import Mask

GREEN = "green"
YELLOW = "yellow"
RED = "red"
TOO_FEW = "too few days"
IN_SAMPLE = "in sample"
INVALID = "invalid"

# The Basel Committee's window, and the binomial probabilities at which its zones begin.
_WINDOW = 250
_YELLOW_FROM = 0.95
_RED_FROM = 0.9999
# Until so many breaches are expected, a bound that is far too low may well show none.
_EXPECTED_BREACHES = 2


@dataclass(frozen=True)
class TrafficLight:
    """The verdict on the last periods of a backtest.

    Attributes
    ----------
    zone : str
        "green", "yellow" or "red"; or else "too few days", "in sample" or "invalid".
    breaches, periods : int
        What was counted. The periods do not overlap.
    expected : float
        The breaches that a right bound would have in those periods.
    needed : int
        The fewest periods that can give a green light.
    in_sample : bool
        Whether the parameters were estimated from any of the periods.
    """

    zone: str
    breaches: int
    periods: int
    expected: float
    needed: int
    in_sample: bool

    @classmethod
    def of(cls, breached: Mask, tail: float, *, seen: int, bounded: bool) -> "TrafficLight":
        """Judge separate periods, of which the first ``seen`` are in sample.

        ``bounded`` is False if a value at risk is so high that nothing could breach it.
        """
        needed = math.ceil(_EXPECTED_BREACHES / tail)
        window = max(_WINDOW, needed)
        unseen = len(breached) - seen
        periods = min(unseen if unseen >= needed else len(breached), window)
        breaches = int(breached[-periods:].sum())
        in_sample = periods > unseen
        zone = _basel_zone(breaches, periods, tail)
        if not bounded:
            zone = INVALID
        elif periods < needed and _basel_zone(breaches - 1, periods, tail) == GREEN:
            zone = TOO_FEW  # among a few days, one breach alone would turn the light
        elif zone == GREEN and in_sample:
            zone = IN_SAMPLE
        return cls(zone, breaches, periods, tail * periods, needed, in_sample)

    @property
    def meaning(self) -> str:
        """What the zone says, in a sentence or two."""
        return {
            GREEN: "That is no more than chance explains.",
            YELLOW: "That many are unlikely, so the value at risk may be too low.",
            RED: "Chance cannot explain that many. The value at risk is too low.",
            TOO_FEW: f"So few periods prove nothing. A green light needs {self.needed:,}.",
            IN_SAMPLE: "That is no pass, since the parameters were estimated from these days.",
            INVALID: "A value at risk allows the loss of everything, so nothing can breach it.",
        }[self.zone]


def _basel_zone(breaches: int, periods: int, tail: float) -> str:
    """Return the zone of a count: for 250 days at 1%, green up to 4 breaches and red from 10."""
    if breaches <= 0:
        return GREEN
    at_most = special.bdtr(breaches, periods, tail)
    if at_most < _YELLOW_FROM:
        return GREEN
    return YELLOW if at_most < _RED_FROM else RED
