"""What a check found, and how that is shown."""

import html
from typing import NamedTuple

from intgarch_bayes.results.display.table import wrap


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
        return "\n".join([wrap(self._verdict()), *map(str, self)])

    def _verdict(self) -> str:
        if not (failed := self.failed):
            return f"All {len(self)} checks passed."
        return f"{len(failed)} of {len(self)} checks failed: {', '.join(failed)}."

    def _glance(self, more: str = "") -> str:
        return f"<p>{_mark(not self.failed)} <b>{html.escape(self._verdict())}</b> {more}</p>"

    def _repr_html_(self) -> str:
        rows = []
        for name, passed, message, remedy in sorted(self, key=lambda finding: finding.passed):
            text = html.escape(message) + f"<br><i>Remedy:</i> {html.escape(remedy)}" * bool(remedy)
            cells = (_mark(passed), html.escape(name), text)
            rows.append("".join(f'<td style="text-align:left">{cell}</td>' for cell in cells))
        return f"{self._glance()}<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _mark(passed: bool) -> str:
    """Return a word on its own color, which reads in a light theme and in a dark one."""
    word, color = ("ok", "#00785A") if passed else ("FAIL", "#C23B00")
    look = f"background:{color};color:white;padding:1px 6px;border-radius:3px;white-space:nowrap"
    return f'<b style="{look}">{word}</b>'
