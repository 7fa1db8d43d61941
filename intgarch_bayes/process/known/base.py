"""What every kind of known day answers. Each default is the answer of a kind that has no say."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Cube, Indices, Mask, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.structure import Structure


class Holder(Protocol):
    """What a kind reads of the state that holds it. Days are numbered from the sample's first."""

    @property
    def structure(self) -> Structure: ...

    @property
    def theta(self) -> Matrix: ...

    @property
    def sample(self) -> Sample: ...


class Origins(NamedTuple):
    """Where forecasts start, and how far they reach."""

    ends: Indices  # how many days each origin knows
    steps: int
    is_today: bool  # a user's ``future`` holds for the last day, and for no past one

    @property
    def days(self) -> Indices:
        """The number of each forecast day, as (origins, steps)."""
        return self.ends[:, None] + np.arange(self.steps)


class Along(NamedTuple):
    """How simulated paths depart from what was expected at their origin. None is no departure."""

    drive: Cube | None = None  # to add to the drive, (origins, paths, steps)
    stretch: Matrix | None = None  # to multiply the range factor by, (paths, steps)
    columns: Mapping[str, Matrix] = {}  # the values of moving columns, (paths, steps)

    def joined(self, other: "Along") -> "Along":
        """Return the departures of two kinds together."""
        drives = [x.drive for x in (self, other) if x.drive is not None]
        stretches = [x.stretch for x in (self, other) if x.stretch is not None]
        return Along(
            np.sum(drives, axis=0) if drives else None,
            np.prod(stretches, axis=0) if stretches else None,
            {**self.columns, **other.columns},
        )


class Notation(NamedTuple):
    """How a kind enters a model's printed equations."""

    range_factor: str  # its symbol
    gap_factor: str  # or nothing
    definition: str
    priors: Mapping[str, Prior] = {}  # of parameters whose labels come only with the data


class Saved(NamedTuple):
    """What a file keeps of a kind: facts that JSON can hold, and arrays by name."""

    facts: dict[str, Any]
    arrays: Mapping[str, Array] = {}


@dataclass(frozen=True, eq=False)
class Known:
    """One kind of thing that is known of a day.

    It says five things: its values on given days, how it extends to later days, how it moves along
    a simulated path, how draws are taken from it, and how it is saved.
    """

    key: ClassVar[str]  # its name in a saved file

    @classmethod
    def of(cls, structure: Structure, fitted: Sample) -> Self | None:
        """Return what a model with this structure knows, or None if it has no such kind."""
        return None

    # Values on given days

    @property
    def has_effects(self) -> bool:
        """Whether it sets real days apart from ordinary ones."""
        return False

    @property
    def varies_mu(self) -> bool:
        """Whether it gives each day a mu of its own."""
        return False

    def effects(self, state: Holder, days: Indices) -> Effects:
        """Return the effects on some days, each (draws, *days.shape)."""
        return ORDINARY

    def effects_ahead(self, state: Holder, origins: Origins) -> Effects:
        """Return the effects that each origin expects, as (draws, origins, steps)."""
        return self.effects(state, origins.days)

    def lasting(self, state: Holder, days: Indices) -> Effects:
        """Return the part of ``effects`` that outlasts its day. The next day may be among them."""
        return ORDINARY

    def drive(self, state: Holder, days: Indices) -> Array | None:
        """Return what it adds to the h of some known days, beyond mu and the terms."""
        return None

    def drive_ahead(self, state: Holder, origins: Origins) -> Cube | None:
        """Return what each origin expects it to add to later h, as (draws, origins, steps)."""
        return None

    def marked(self, state: Holder, days: Indices) -> dict[str, Mask]:
        """Return by name whether each of its events falls on some days."""
        return {}

    def descriptions(self, state: Holder) -> list[str]:
        """Return phrases that say what the model allows for."""
        return []

    @classmethod
    def notation(cls, structure: Structure) -> Notation | None:
        """Return its part in the printed equations of a structure, if it has one."""
        return None

    @property
    def difference(self) -> str | None:
        """Why the parameter vector alone does not describe the model, as a clause."""
        return None

    # Later days

    def future_names(self, state: Holder) -> dict[str, bool]:
        """Return the names that it takes in ``future``, each with whether it must be given."""
        return {}

    @property
    def given_columns(self) -> Mapping[str, Vector]:
        """A user's values of its columns on the coming days, with NaN where none is given."""
        return {}

    def future_hints(self) -> list[str]:
        """Return sentences for a user whose ``future`` holds a name that nothing takes."""
        return []

    def with_future(
        self, state: Holder, future: Mapping[str, object], targets: pd.Index, guessed: bool
    ) -> Self:
        """Read a user's values of its ``future_names``. ``guessed`` targets ignore holidays."""
        return self

    def updated(self, state: Holder, longer: Sample, table: object) -> Self:
        """Go on to the last day of a longer sample, which came from a user's table."""
        return self

    def foreseeing(self, state: Holder, later: Sample, steps: int) -> Self:
        """Take from the days that really followed only what was known of them in advance."""
        return self

    def quiet(self, state: Holder, steps: int) -> Self:
        """Go on for some days on which no event comes, and what lasts stays."""
        return self

    def stepping(self, state: Holder, lasts: Indices) -> Self:
        """Keep only these of the coming days."""
        return self

    def back_to(self, state: Holder, end: int, steps: int) -> Self:
        """Return what was known after so many days, of them and of some steps beyond."""
        return self

    def restarted(self, state: Holder) -> Self:
        """Return what is known before the first day, for a series like the sample to follow."""
        return self

    # Along a path

    @property
    def moves(self) -> bool:
        """Whether it differs from one simulated path to another."""
        return False

    def settled(self, steps: int) -> dict[str, Mask]:
        """Return by column the steps whose value is in the drive, and so is not drawn."""
        return {}

    def surprises(self, state: Holder, past_days: Indices) -> dict[str, Matrix]:
        """Return by column what was unexpected in it on the days that paths relive."""
        return {}

    def along(
        self, state: Holder, origins: Origins, surprises: Mapping[str, Matrix], rows: Indices
    ) -> Along:
        """Follow paths that meet these surprises. ``rows`` holds each path's draw."""
        return Along()

    # Draws

    def take(self, rows: Indices | slice) -> Self:
        """Keep some of the draws."""
        return self

    # Saving

    @classmethod
    def structure_facts(cls, structure: Structure) -> dict[str, str | float]:
        """Return what the fitted days settled of it in a structure, as attributes for a file."""
        return {}

    @classmethod
    def with_facts(cls, structure: Structure, facts: Mapping[str, str | float]) -> Structure:
        """Undo ``structure_facts``, given the structure of the bare specification."""
        return structure

    def saved(self) -> Saved | None:
        """Return what a file must keep, or None if ``of`` can make it again."""
        return None

    @classmethod
    def restored(cls, saved: Saved, sample: Sample, fitted: int) -> Self:
        """Undo ``saved``. So many of the sample's first days are the fitted ones."""
        raise ValueError(f"nothing is saved of {cls.key}")
