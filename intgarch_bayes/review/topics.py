"""Warnings gathered by topic, so that those of many assets do not drown each other."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from intgarch_bayes.errors import Notice

# A topic that concerns more assets or files than this is summed up.
_TOLD_IN_FULL = 2
_NAMED = 8


@dataclass(frozen=True)
class Topic:
    """The warnings under one heading that all do, or all do not, bear on today's figures."""

    heading: str
    moves_today: bool
    notices: list[Notice]

    @property
    def subjects(self) -> list[str]:
        """The assets or files that the warnings are about."""
        return list(dict.fromkeys(notice.subjects[0] for notice in self.notices if notice.subjects))

    @property
    def is_summed_up(self) -> bool:
        """Whether ``in_short`` leaves any warning out."""
        return len(self.subjects) > _TOLD_IN_FULL

    def in_short(self) -> list[Notice]:
        """Return the warnings, with one that stands for all those on many assets."""
        if not self.is_summed_up:
            return self.notices
        subjects = self.subjects
        names = ", ".join(subjects[:_NAMED])
        if len(subjects) > _NAMED:
            names += f" and {len(subjects) - _NAMED:,} more"
        example = next(notice for notice in self.notices if notice.subjects)
        message = f"{self.heading}: {names}. For example, {example}"
        general = [notice for notice in self.notices if not notice.subjects]
        return [*general, replace(example, message=message, subjects=())]


def by_topic(notices: Iterable[Notice]) -> list[Topic]:
    """Group warnings, without repeats. The topics that bear on today's figures come first."""
    groups: dict[tuple[str, bool], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        groups.setdefault((notice.topic, notice.moves_today), []).append(notice)
    topics = [Topic(*key, members) for key, members in groups.items()]
    return sorted(topics, key=lambda topic: not topic.moves_today)
