"""Time zones by a name that a file can hold, whatever library made them."""

import datetime as dt
import re
import zoneinfo

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError

_FIXED = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?(\d\d))?")
_OFFSET = r":\d\d(?:\.\d+)? ?(?:Z|UTC|[+-]\d\d(?::?\d\d)?)$"


def zone_named(name: str) -> dt.tzinfo:
    """Return the zone of a name such as "Japan" or "UTC+09:00". An unknown one is a ValueError."""
    if fixed := _FIXED.fullmatch(name):
        offset = dt.timedelta(hours=int(fixed[2]), minutes=int(fixed[3] or 0))
        return dt.timezone(offset if fixed[1] == "+" else -offset)
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, OSError):
        raise ValueError(f"{name!r} is no time zone.") from None


def instants_of(stamps: pd.Index) -> pd.DatetimeIndex | None:
    """Return stamps that have a zone or an offset, as text may have, in UTC. Else return None."""
    if isinstance(stamps, pd.DatetimeIndex):
        return None if stamps.tz is None else stamps.tz_convert("UTC")
    text = stamps.astype(str).str.strip()
    if not len(text) or not text.str.contains(_OFFSET).all():
        return None
    return pd.to_datetime(text.str.replace(r" ?UTC$", "Z", regex=True), format="ISO8601", utc=True)


def zone_name(stamps: pd.Index, local: pd.DatetimeIndex) -> str | None:
    """Name the zone of some stamps, given what their own clock shows. None if they have none."""
    instants = instants_of(stamps)
    if instants is None or not len(instants):
        return None
    # These are the ways of zoneinfo and pytz, and of dateutil.
    zone = getattr(stamps, "tz", None)
    for name in (str(zone), *re.findall(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", repr(zone))):
        if _shows(name, instants, local):
            return name
    offsets = (local - instants.tz_localize(None)).to_numpy()
    changes = np.flatnonzero(offsets[1:] != offsets[:-1])
    if not len(changes):
        return str(dt.timezone(pd.Timedelta(offsets[0]).to_pytimedelta()))
    # Text holds only offsets. Any zone that changes its clocks on the same days will do.
    telling = np.r_[changes, changes + 1]
    for name in sorted(zoneinfo.available_timezones()):
        if _shows(name, instants[telling], local[telling]):
            return name
    raise DataError("The offsets of the table's dates fit no time zone. Use tz_convert on them.")


def _shows(name: str, instants: pd.DatetimeIndex, local: pd.DatetimeIndex) -> bool:
    """Tell whether the clock of a zone shows these local times at these instants."""
    try:
        zone = zone_named(name)
    except ValueError:
        return False
    return bool((instants.tz_convert(zone).tz_localize(None) == local).all())


def in_utc(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """Return times as instants. Those without a zone are on the clock of this one, or of UTC."""
    if times.tz is None:
        # In the hour that comes twice, the first time is meant.
        first = np.ones(len(times), dtype=bool)
        times = times.tz_localize(zone_named(zone or "UTC"), first, nonexistent="shift_forward")
    return times.tz_convert("UTC").as_unit("us")


def on_clock(instants: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """Return what the clock of a zone, or of UTC, shows at some instants."""
    return instants.tz_convert(zone_named(zone or "UTC")).tz_localize(None)
