"""Which bar is the first to trade on an instant. Marks, forecasts and updates all ask here."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask
from intgarch_bayes.data.dates.calendar import bar_ends, intraday_length
from intgarch_bayes.data.dates.zones import in_utc, on_clock, zone_named

_TEXT = re.compile(
    r"(?P<hour>[01]?\d|2[0-3]|24(?=:00)):(?P<minute>[0-5]\d)(?::00)?(?: (?P<zone>[^\s,(]+))?"
    r"(?:, bars in (?P<bars>\S+))?(?P<assumed> \(assumed\))?"
)


@dataclass(frozen=True)
class Clock:
    """When a market closes, and how its bars are stamped. A fit keeps it as text, its ``str``.

    Attributes
    ----------
    close : pandas.Timedelta
        From midnight; a whole day for a market that never closes.
    zone : str or None
        That of the close, and of times that have none.
    bars_zone : str or None
        That of the bars' stamps.
    assumed : bool
        Whether events were marked by a close that is no longer known.
    """

    close: pd.Timedelta
    zone: str | None = None
    bars_zone: str | None = None
    assumed: bool = False

    @classmethod
    def read(cls, closes_at: str) -> "Clock":
        """Read a user's ``closes_at``, or a clock's own text."""
        refusal = ValueError(
            f'closes_at must be such as "16:00" or "16:00 America/New_York", not {closes_at!r}.'
        )
        found = _TEXT.fullmatch(str(closes_at))
        if not found:
            raise refusal
        try:
            zone_named(found["zone"] or "UTC")
        except ValueError:
            raise refusal from None
        close = pd.Timedelta(hours=int(found["hour"]), minutes=int(found["minute"]))
        bars_zone = found["bars"] or found["zone"]
        return cls(close or pd.Timedelta(days=1), found["zone"], bars_zone, bool(found["assumed"]))

    def __str__(self) -> str:
        hour, minute = divmod(self.close // pd.Timedelta(minutes=1), 60)
        text = f"{hour:02d}:{minute:02d}"
        if self.zone:
            text += f" {self.zone}"
        if self.bars_zone != self.zone:
            text += f", bars in {self.bars_zone}"
        return f"{text} (assumed)" if self.assumed else text

    def mark(self, bars: pd.DatetimeIndex, times: pd.DatetimeIndex) -> Mask:
        """Tell which of some ascending bars are the first to end after one of the ascending times.

        Either may have a zone, and is otherwise on the clock of the bars.
        """
        if not (len(bars) and len(times)):
            return np.zeros(len(bars), dtype=bool)
        starts = in_utc(bars, self.bars_zone)
        length = intraday_length(starts)
        ends = self._ends_of_days(starts) if length is None else self._ends_within(starts, length)
        return np.diff(in_utc(times, self.bars_zone).searchsorted(ends)) > 0

    def _ends_of_days(self, stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Return when the bar before the first ended, and when each bar of a day or more does."""
        labels = on_clock(stamps, self.bars_zone)
        # A stamp at midnight is a date. Any other is an instant, as Tokyo's midnight is in UTC.
        days = labels.where(labels == labels.normalize(), on_clock(stamps, self.zone))
        return in_utc(bar_ends(days, self.close), self.zone)

    def _ends_within(self, starts: pd.DatetimeIndex, length: pd.Timedelta) -> pd.DatetimeIndex:
        """Do the same for intraday bars. A session's last bar stops at the close."""
        local = on_clock(starts, self.zone)
        midnights = local.normalize()
        ends = starts + length
        closes = in_utc(midnights + self.close, self.zone)
        holds_close = (starts < closes) & (closes < ends)
        # Where another bar follows at once, trading goes on after the close.
        goes_on = starts[1:] <= ends[:-1]
        goes_on = np.r_[goes_on, (goes_on & holds_close[:-1]).any()]
        ends = ends.where(goes_on | ~holds_close, closes)
        ends = ends[:-1].where(ends[:-1] <= starts[1:], starts[1:]).append(ends[-1:])
        opens_its_day = local[0] - midnights[0] == (local - midnights).min()
        before = in_utc(midnights[:1], self.zone) if opens_its_day else starts[:1]
        return before.append(ends)
