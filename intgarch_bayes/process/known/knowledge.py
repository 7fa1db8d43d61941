"""All that a model knows of its days, put together. Callers never ask which kinds it holds."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Mask, Matrix, Vector
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.effects import ORDINARY, Effects
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.known.base import Along, Known, Origins
from intgarch_bayes.process.known.future import by_name
from intgarch_bayes.process.known.own import OwnFormulas
from intgarch_bayes.process.known.register import known_of
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.terms import Column


@dataclass(frozen=True, eq=False)
class Knowledge:
    """The part of a ``State`` that needs no h.

    Days are numbered from the sample's first, and the coming ones follow its last. ``ends`` holds
    how many days each of some past origins knows. Without it, the one origin is the last day.
    """

    structure: Structure
    theta: Matrix
    sample: Sample
    start: Start
    # By default, the kinds that the structure calls for, measured on this sample.
    known: tuple[Known, ...] = ()

    def __post_init__(self) -> None:
        if not self.known:
            object.__setattr__(self, "known", known_of(self.structure, self.sample))

    def _each(self, change: Callable[[Known], Known]) -> Self:
        return replace(self, known=tuple(change(kind) for kind in self.known))

    def origins(self, steps: int, ends: Sequence[int] = ()) -> Origins:
        """Return some past origins, or else the last day."""
        if len(ends):
            return Origins(np.array(ends), steps, is_today=False)
        return Origins(np.array([len(self.sample)]), steps, is_today=True)

    # Draws

    def pick(self, count: int) -> Indices:
        """Return ``count`` row numbers, spread evenly; rows repeat if there are too few."""
        return np.arange(count) * len(self.theta) // count

    def take(self, rows: Indices | slice) -> Self:
        """Return the state with some of its draws."""
        known = tuple(kind.take(rows) for kind in self.known)
        return replace(self, theta=self.theta[rows], known=known)

    def thinned(self, most: int) -> Self:
        """Return the state with no more than so many draws."""
        return self if len(self.theta) <= most else self.take(self.pick(most))

    # Values

    @property
    def has_effects(self) -> bool:
        """Whether real days differ from ordinary ones."""
        return any(kind.has_effects for kind in self.known)

    def effects(self, days: Indices) -> Effects:
        """Return the effects on some days as they were, each (draws, *days.shape).

        A forecast from a past origin must use ``ahead``, which foresees nothing unknown.
        """
        return _combined(kind.effects(self, days) for kind in self.known)

    def ahead(self, steps: int, ends: Sequence[int] = ()) -> Effects:
        """Return the effects that origins expect, each (origins, draws, steps)."""
        origins = self.origins(steps, ends)
        effects = _combined(kind.effects_ahead(self, origins) for kind in self.known)
        return effects.map(lambda x: x.swapaxes(0, 1))

    def coming_effects(self, steps: int) -> Effects:
        """Return the effects that are expected after the last day, each (draws, steps)."""
        return self.ahead(steps).map(lambda x: x[0])

    def lasting(self, days: Indices) -> Effects:
        """Do as ``effects``, without what passes, such as events. The next day needs no future."""
        return _combined(kind.lasting(self, days) for kind in self.known)

    def marked(self, days: Indices) -> dict[str, Mask]:
        """Return by name whether each event falls on some known or coming days."""
        return {name: x for kind in self.known for name, x in kind.marked(self, days).items()}

    @property
    def closes_at(self) -> str:
        """When the market closes, by which the time of an event is given its bar."""
        return self.structure.kinds.closes_at

    # In words

    @property
    def descriptions(self) -> list[str]:
        """What the model allows for beside the asset's own past, as phrases."""
        return [phrase for kind in self.known for phrase in kind.descriptions(self)]

    @property
    def mu_varies(self) -> bool:
        """Whether mu varies by day, so that ``theta`` holds only its mean."""
        return any(kind.varies_mu for kind in self.known)

    @property
    def difference(self) -> str | None:
        """Why ``theta`` alone does not describe the model, as a clause. None if it does."""
        return next((kind.difference for kind in self.known if kind.difference), None)

    @property
    def future_names(self) -> list[str]:
        """The names that ``future`` takes."""
        return [name for kind in self.known for name in kind.future_names(self)]

    @property
    def needed_names(self) -> list[str]:
        """The names that ``future`` must hold."""
        names = (kind.future_names(self) for kind in self.known)
        return [name for some in names for name, is_needed in some.items() if is_needed]

    @property
    def scenario(self) -> dict[str, Vector]:
        """A user's values of outside columns on the coming days, with NaN where none is given."""
        return {name: x for kind in self.known for name, x in kind.given_columns.items()}

    # Other days

    def with_future(self, future: object, targets: pd.Index, *, guessed: bool = False) -> Self:
        """Read a user's ``future`` of the target days. ``guessed`` ones ignore holidays."""
        hints = [hint for kind in self.known for hint in kind.future_hints()]
        entries = by_name(future, self.future_names, hints)

        def told(kind: Known) -> Known:
            its_own = {x: entries[x] for x in kind.future_names(self) if x in entries}
            return kind.with_future(self, its_own, targets, guessed)

        return self._each(told)

    def updated(self, longer: Sample, table: object) -> Self:
        """Go on to the last day of a longer sample, which came from a user's table."""
        known = tuple(kind.updated(self, longer, table) for kind in self.known)
        return replace(self, sample=longer, known=known)

    def foreseeing(self, later: Sample, steps: int) -> Self:
        """Take from the days that really followed only what was known of them in advance."""
        return self._each(lambda kind: kind.foreseeing(self, later, steps))

    def quiet(self, steps: int) -> Self:
        """Stand in for a ``future``: no event comes, and what lasts stays."""
        return self._each(lambda kind: kind.quiet(self, steps))

    def stepping(self, lasts: Indices) -> Self:
        """Keep only these of the coming days, as the ends of steps that skip the others."""
        return self._each(lambda kind: kind.stepping(self, lasts))

    def back_to(self, end: int, steps: int = 1) -> Self:
        """Return the state after so many days, with what it then knew of some steps beyond."""
        sample = replace(self.sample[:end], closes_at=self.sample.closes_at)
        if self.sample.prices is not None:
            sample = replace(sample, prices=self.sample.prices.take(slice(end + 1)))
        known = tuple(kind.back_to(self, end, steps) for kind in self.known)
        return replace(self, sample=sample, known=known)

    def restarted(self) -> Self:
        """Return the state before its first day, for a series like the sample to follow."""
        known = tuple(kind.restarted(self) for kind in self.known)
        return replace(self, sample=self.sample[:0], known=known)

    def with_formulas(self, formulas: Formulas | None, foreseen: Collection[str] = ()) -> Self:
        """Return the state with a user's formulas in place of any earlier ones.

        ``foreseen`` names the ``pm.Data`` that are known long before their day.
        """
        known = [kind for kind in self.known if kind.key != OwnFormulas.key]
        if formulas is not None:
            known.append(OwnFormulas.around(formulas, len(formulas.dates), foreseen))
        return replace(self, known=tuple(known))

    # Along paths

    @property
    def moves(self) -> bool:
        """Whether anything that is known of a day differs from one simulated path to another."""
        return any(kind.moves for kind in self.known)

    def settled(self, steps: int) -> Mask:
        """Tell where a source is in the drive, and so has no shock: (sources without h, steps)."""
        sources = self.structure.sources[1:]
        settled = np.zeros((len(sources), steps), dtype=bool)
        for kind in self.known:
            for name, known in kind.settled(steps).items():
                settled[sources.index(Column(name)), : len(known)] = known
        return settled

    def surprises(self, past_days: Indices) -> dict[str, Matrix]:
        """Return what was unexpected in each moving column on the days that paths relive."""
        moving = [kind.surprises(self, past_days) for kind in self.known if kind.moves]
        return {name: values for surprises in moving for name, values in surprises.items()}

    def along(
        self,
        past_days: Indices,
        ends: Sequence[int] = (),
        surprises: Mapping[str, Matrix] | None = None,
    ) -> Along:
        """Follow paths that relive these days of the sample, which are (paths, steps).

        ``surprises`` replaces those of some columns, as when another asset's history gives them.
        """
        if not self.moves:
            return Along()
        paths, steps = past_days.shape
        origins = self.origins(steps, ends)
        surprises = {**self.surprises(past_days), **(surprises or {})}
        rows = self.pick(paths)
        moving = [kind.along(self, origins, surprises, rows) for kind in self.known if kind.moves]
        return reduce(Along.joined, moving)


def _combined(effects: Iterable[Effects]) -> Effects:
    return reduce(Effects.joined, effects, ORDINARY)
