"""What a check found, and how that is shown."""

import html
from typing import NamedTuple

from intgarch_bayes.results.report import wrap


class Finding(NamedTuple):
    """The outcome of one check.

    Attributes
    ----------
    name : str
    passed : bool
    message : str
        What was measured, in plain words.
    remedy : str
        What to do about it; empty if the check passed.
    """

    name: str
    passed: bool
    message: str
    remedy: str

    def __str__(self) -> str:
        mark, indent = "ok    " if self.passed else "FAIL  ", " " * 6
        text = wrap(f"{self.name}: {self.message}", indent, mark)
        return text if self.passed else f"{text}\n{wrap(f'Remedy: {self.remedy}', indent)}"


def judge(name: str, passed: object, message: str, remedy: str) -> Finding:
    """Return a finding that keeps its remedy only if it needs one."""
    return Finding(name, bool(passed), message, "" if passed else remedy)


class Findings(tuple[Finding, ...]):
    """A tuple of findings that prints as a short report."""

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return [finding.name for finding in self if not finding.passed]

    def __repr__(self) -> str:
        return "\n".join(map(str, self))

    def _repr_html_(self) -> str:
        items = (
            f"<li><b>{'ok' if passed else 'FAIL'}, {name}.</b> {html.escape(message)}"
            + (f" <i>Remedy:</i> {html.escape(remedy)}" if remedy else "")
            for name, passed, message, remedy in self
        )
        return f"<ul>{'</li>'.join(items)}</li></ul>"
