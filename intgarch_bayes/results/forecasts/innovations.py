"""Where simulated days come from: the model's laws, or the fit's own past."""

from typing import Any, NamedTuple

from intgarch_bayes.process.specification import check_choice, whole_number
from intgarch_bayes.process.state import Days, State

INNOVATIONS = ("model", "empirical")
_FEWEST_DAYS = 20


class Innovations(NamedTuple):
    """A kind of innovations, and how many last days are resampled or lend their shapes."""

    kind: str
    recent: int

    @classmethod
    def of(cls, state: State, kind: str | None, recent: int) -> "Innovations":
        """Check a user's choice, or take the model's own."""
        kind = INNOVATIONS[state.structure.resamples] if kind is None else kind
        check_choice("innovations", kind, INNOVATIONS)
        return cls(kind, whole_number("recent", recent, _FEWEST_DAYS))

    @property
    def resample(self) -> bool:
        return self.kind == "empirical"

    def simulate(self, state: State, paths: int, steps: int, rng: Any) -> Days:
        """Return the days that follow a state."""
        wanted = self.resample or "close" in state.sample.columns or state.structure.borrows
        pool = state.pool(self.recent) if wanted else None
        return state.simulate(paths, steps, rng, pool, self.resample)
