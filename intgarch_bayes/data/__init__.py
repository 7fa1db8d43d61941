"""A user's table becomes a sample in one pass: ``tables``, ``checks``, then ``sample``."""

from typing import NamedTuple

ANCHORS = ("range", "close")
SEASONS = ("weekday", "time", "year_end")
PARTS = ["center", "radius"]
# With the close anchor, a day also has these: log returns against the close before.
CANDLE = ["open", "close"]
BAR = ("open", "high", "low", "close")
# No regressor, level or event may have one of these names.
RESERVED = {"h", "high", "low", *PARTS, *CANDLE}
# Log returns that differ by no more than single precision can explain are the same.
TOLERANCE = 1e-6


class Needs(NamedTuple):
    """What a model reads from a table: its anchor, which of ``CANDLE``, and further columns."""

    anchor: str
    candle: tuple[str, ...] = ()
    regressors: tuple[str, ...] = ()
    events: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()

    @property
    def measured(self) -> list[str]:
        """The further columns that are read at each close, and so may be late or revised."""
        return [name.lower() for name in self.regressors + self.levels]

    @property
    def further(self) -> list[str]:
        """The columns beside the prices, in small letters."""
        return self.measured + [name.lower() for name in self.events]

    @property
    def prices(self) -> list[str]:
        """The prices without which a row is of no use."""
        return ["high", "low", "close"] if self.anchor == "close" else ["high", "low"]
