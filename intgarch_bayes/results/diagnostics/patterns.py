"""Looking for days that could be known in advance, which the model has not been told of."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import show_dates
from intgarch_bayes.data.seasons import season_labels
from intgarch_bayes.errors import spelled
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.findings import Finding, judge

_CHANCE = 0.001
# A season matters if its wildest member is so many times its calmest, in range or in move.
_RATIOS = {"ranges": 1.25, "moves": 1.5}
_FEWEST_BARS = 5
# A firm reports within about a week of the same day of each quarter, for some years at a time.
_QUARTER, _WEEK, _MOST_QUARTERS, _FEWEST_DAYS = 91, 8, 40, 40
_SHIFTS, _GAP_RATIO = 2000, 1.2


def check_patterns(spec: Specification, state: State) -> list[Finding]:
    """Return a failed finding for each kind of pattern that the days show, and else none."""
    dates = state.sample.dates
    if not isinstance(dates, pd.DatetimeIndex):
        return []
    moved = state.sample.columns["radius"] > 0
    days = pd.DataFrame(state.standardized, dates)[moved]
    bar = bar_name(dates)
    seasons = ["time", "weekday"] if bar.endswith("minute bar") else ["weekday"] * (bar == "day")
    findings = [*_seasons(spec, days, [x for x in seasons if x not in spec.seasons])]
    if bar == "day":
        told = sum((state.sample.columns[x.lower()] for x in spec.events), np.zeros(len(dates)))
        findings += _quarterly_gaps(days[told[moved] == 0])
    return findings


def _seasons(spec: Specification, days: pd.DataFrame, seasons: list[str]) -> Iterator[Finding]:
    found = {season: words for season in seasons if (words := _pattern(season, days))}
    if found:
        wanted = [*spec.seasons, *found]
        listed = ", ".join(f'"{season}"' for season in wanted)
        option = spelled(f"seasons=[{listed}]", " ".join(f"--season {x}" for x in wanted))
        remedy = f"Give each its own factors with {option}."
        yield judge("seasons", False, " ".join(found.values()), remedy)


def _pattern(season: str, days: pd.DataFrame) -> str | None:
    """Describe how a season's members differ, if that is beyond chance and large enough."""
    positions, labels = season_labels(season, pd.DatetimeIndex(days.index))
    common = np.bincount(positions)[positions] >= _FEWEST_BARS
    for name, sizes in {"ranges": days["radius"], "moves": days["center"].abs()}.items():
        sizes, groups = sizes[common], positions[common]
        # One crash must not make its weekday look wild.
        means = sizes.clip(upper=sizes.quantile(0.99)).groupby(groups).mean()
        large = len(means) > 1 and means.max() > _RATIOS[name] * means.min() > 0
        if large and _kruskal_wallis(sizes, groups) < _CHANCE:
            unit = "weekday" if season == "weekday" else "time of day"
            return (
                f"The {name} follow the {unit}: beyond what the model expects, those of "
                f"{labels[means.idxmax()]} are {means.max() / means.min():.2f} times those of "
                f"{labels[means.idxmin()]}."
            )
    return None


def _kruskal_wallis(values: pd.Series, groups: Array) -> float:
    """Return the p-value of equal groups. scipy.stats has it, but is slow to import."""
    ranks = values.rank()
    between = ranks.groupby(groups).transform("mean").var() / ranks.var()
    return float(special.chdtrc(len(np.unique(groups)) - 1, (len(ranks) - 1) * between))


def _quarterly_gaps(days: pd.DataFrame) -> Iterator[Finding]:
    """Ask whether one week of the quarter holds a far larger day than the others, time after time.

    Chance is measured by shifting each quarter at random, which keeps a crisis together.
    """
    # Without closes, a gap shows in the center.
    sizes = days.get("open", days["center"]).abs() + days["radius"]
    quarters = pd.DatetimeIndex(days.index).to_period("Q")
    places = np.minimum((days.index - quarters.start_time).days, _QUARTER - 1)
    table = sizes.groupby([quarters, places]).max().unstack().reindex(columns=range(_QUARTER))
    table = table[table.count(axis=1) >= _FEWEST_DAYS].tail(_MOST_QUARTERS)
    if table.empty:
        return
    logs = np.log(np.fmax(table.to_numpy(), sizes.median()))
    # By quarter, the largest day of the week that begins at each place.
    weekly = np.max([np.roll(logs, -day, axis=1) for day in range(_WEEK)], axis=0)
    weekly -= weekly.mean(axis=1, keepdims=True)
    if (excess := weekly.mean(axis=0)).max() < np.log(_GAP_RATIO):
        return
    shifted, rng = np.zeros((_SHIFTS, _QUARTER)), np.random.default_rng(0)
    for quarter in weekly / len(weekly):
        shifted += sliding_window_view(np.tile(quarter, 2), _QUARTER)[
            rng.integers(_QUARTER, size=_SHIFTS)
        ]
    if np.mean(shifted.max(axis=1) >= excess.max()) < _CHANCE:
        within = (places - excess.argmax()) % _QUARTER < _WEEK
        largest = sizes[within].groupby(quarters[within]).idxmax()
        examples = sizes[largest.tail(8)].nlargest(3).index.sort_values()
        message = (
            "Large gaps come back each quarter, as with a firm's reports: one week's largest day "
            f"is {np.exp(excess.max()):.1f} times that of other weeks, as on "
            f"{show_dates(examples)}. The risk of such days is too low."
        )
        option = spelled('with_events, and name it as in events=["earnings"]', "--events FILE")
        yield judge("events", False, message, f"Give the event's dates with {option}.")
