"""How a value at risk has held in the past, in words."""

from functools import cached_property

import pandas as pd

from intgarch_bayes.data.rows import counted
from intgarch_bayes.evaluation.bounds import Bounds
from intgarch_bayes.evaluation.traffic_light import IN_SAMPLE, TOO_FEW


class Record:
    """A table of past risk and losses, as ``Portfolio.backtest`` returns it, and its verdict.

    ``bar`` is the word for one of its rows, such as "day".
    """

    def __init__(self, table: pd.DataFrame, bar: str) -> None:
        self.table = table
        self.bar = bar
        self.bounds = Bounds.of_backtest(table)
        self.light = self.bounds.light()

    @cached_property
    def scores(self) -> pd.Series:
        return self.bounds.scores()

    @property
    def evidence(self) -> str:
        """What the traffic light rests on, as a phrase."""
        light = self.light
        breaches = "1 breach" if light.breaches == 1 else f"{light.breaches} breaches"
        periods = counted(
            light.periods, self.bar if self.bounds.horizon == 1 else "separate period"
        )
        return f"{breaches} in the last {periods}, where {light.expected:.1f} are expected"

    @property
    def conclusion(self) -> str:
        """The verdict with its evidence and its meaning, in sentences."""
        verdict = f"The Basel traffic light is {self.light.zone}"
        if self.light.zone in (IN_SAMPLE, TOO_FEW):
            verdict = f"There is no traffic light ({self.light.zone})"
        return f"{verdict}: {self.evidence}. {self.light.meaning}"

    @property
    def on_sample(self) -> str:
        """A sentence on the rows that the parameters have seen, if there are any."""
        seen = self.bounds.in_sample
        if not seen:
            return ""
        which = "All" if seen == len(self.table) else f"The first {seen:,}"
        return f"{which} of them are in sample, which flatters the result."
