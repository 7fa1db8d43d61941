"""The kinds of known day. A new one is a subclass of ``Known``, listed here."""

from collections.abc import Mapping

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.process.known.base import Known, Notation, Saved
from intgarch_bayes.process.known.events import EventsAndSeasons
from intgarch_bayes.process.known.level import OutsideLevel
from intgarch_bayes.process.known.own import OwnFormulas
from intgarch_bayes.process.known.regressors import Regressors
from intgarch_bayes.process.structure import Structure

KINDS: list[type[Known]] = [OutsideLevel, EventsAndSeasons, Regressors, OwnFormulas]


def known_of(structure: Structure, fitted: Sample) -> tuple[Known, ...]:
    """Return the kinds that a structure calls for, measured on the fitted days."""
    found = (kind.of(structure, fitted) for kind in KINDS)
    return tuple(kind for kind in found if kind is not None)


def notations(structure: Structure) -> list[Notation]:
    """Return how the kinds of a structure enter its printed equations."""
    found = (kind.notation(structure) for kind in KINDS)
    return [notation for notation in found if notation is not None]


def structure_facts(structure: Structure) -> dict[str, str | float]:
    """Return what the fitted days settled in a structure, as attributes for a file."""
    return {name: x for kind in KINDS for name, x in kind.structure_facts(structure).items()}


def with_facts(structure: Structure, facts: Mapping[str, str | float]) -> Structure:
    """Undo ``structure_facts``, given the structure of the bare specification."""
    for kind in KINDS:
        structure = kind.with_facts(structure, facts)
    return structure


def restored(
    known: tuple[Known, ...], saved: Mapping[str, Saved], sample: Sample, fitted: int
) -> tuple[Known, ...]:
    """Return the kinds, with those that a file holds in place of any that were made anew."""
    kinds = {kind.key: kind for kind in KINDS}
    held = {key: kinds[key].restored(record, sample, fitted) for key, record in saved.items()}
    return tuple(({kind.key: kind for kind in known} | held).values())
