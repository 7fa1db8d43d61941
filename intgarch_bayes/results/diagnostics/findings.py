"""What a check found, and how that is shown."""

import html
from collections.abc import Sequence
from typing import NamedTuple

from intgarch_bayes.results.display.table import wrap

_COLORS = {"FAIL": "#C23B00", "unsure": "#8A6D00", "note": "#3D6A99", "ok": "#00785A"}
_STANDARD_ERRORS = 3.0


class Finding(NamedTuple):
    """The outcome of one check.

    Attributes
    ----------
    name : str
    passed : bool
        False only for a misfit that is beyond chance and harms the forecast; see ``status``.
    message : str
        What was measured, in plain words.
    remedy : str
        What to do about it; empty if the check passed.
    """

    name: str
    passed: bool
    message: str
    remedy: str

    @property
    def status(self) -> str:
        """``"ok"``, ``"FAIL"``, ``"note"`` for a harmless misfit, ``"unsure"`` for too few days."""
        return "ok" if self.passed else "FAIL"

    def __str__(self) -> str:
        indent = " " * 8
        text = wrap(f"{self.name}: {self.message}", indent, f"{self.status:8}")
        return text if self.passed else f"{text}\n{wrap(f'Remedy: {self.remedy}', indent)}"


# Kinds of their own, since a fifth field would break programs that unpack a finding.
class _Note(Finding):
    status = "note"


class _Unsure(Finding):
    status = "unsure"


def judge(name: str, passed: object, message: str, remedy: str) -> Finding:
    """Return a finding that keeps its remedy only if it needs one."""
    return Finding(name, bool(passed), message, "" if passed else remedy)


class Misfit(NamedTuple):
    """How far a figure is off, how far matters, and how far chance alone takes it."""

    size: float
    matters: float
    standard_error: float
    beyond_chance: bool | None = None  # by default, three standard errors

    @property
    def shown(self) -> bool:
        """Whether the days show a misfit that matters."""
        beyond_chance = self.beyond_chance
        if beyond_chance is None:
            beyond_chance = self.size > _STANDARD_ERRORS * self.standard_error
        return self.size >= self.matters and beyond_chance


def weigh(
    name: str, misfits: Sequence[Misfit], message: str, remedy: str, harmless: str = ""
) -> Finding:
    """Judge some misfits together. ``harmless`` says why they do not reach the forecast, if so."""
    if any(x.shown for x in misfits):
        if harmless:
            return _Note(name, True, f"{message} {harmless}", "")
        return judge(name, False, message, remedy)
    if any(x.size >= x.matters for x in misfits):
        return _Unsure(name, True, f"{message} The days are too few to tell that from chance.", "")
    if any(x.standard_error > x.matters for x in misfits):
        return _Unsure(name, True, f"{message} The days are too few to show a misfit.", "")
    return judge(name, True, message, "")


class Findings(tuple[Finding, ...]):
    """A tuple of findings that prints as a short report."""

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed: their misfit harms the forecast."""
        return [finding.name for finding in self if not finding.passed]

    def __repr__(self) -> str:
        return "\n".join([wrap(self._verdict()), *map(str, self)])

    def _verdict(self) -> str:
        if all(finding.status == "ok" for finding in self):
            return f"All {len(self)} checks passed."
        failed = self.failed
        sentences = [] if failed else ["No check failed."]
        for status, words in {
            "FAIL": f"{len(failed)} of {len(self)} checks failed",
            "note": "Misfit that does not harm the forecast",
            "unsure": "Too few days to say",
        }.items():
            names = [finding.name for finding in self if finding.status == status]
            if names:
                sentences.append(f"{words}: {', '.join(names)}.")
        return " ".join(sentences)

    def _glance(self, more: str = "") -> str:
        worst = next(x for x in _COLORS if x in {"ok", *(finding.status for finding in self)})
        return f"<p>{_mark(worst)} <b>{html.escape(self._verdict())}</b> {more}</p>"

    def _repr_html_(self) -> str:
        rows = []
        for finding in sorted(self, key=lambda finding: list(_COLORS).index(finding.status)):
            text = html.escape(finding.message)
            if finding.remedy:
                text += f"<br><i>Remedy:</i> {html.escape(finding.remedy)}"
            cells = (_mark(finding.status), html.escape(finding.name), text)
            rows.append("".join(f'<td style="text-align:left">{cell}</td>' for cell in cells))
        return f"{self._glance()}<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _mark(status: str) -> str:
    """Return a word on its own color, which reads in a light theme and in a dark one."""
    color = _COLORS[status]
    look = f"background:{color};color:white;padding:1px 6px;border-radius:3px;white-space:nowrap"
    return f'<b style="{look}">{status}</b>'
