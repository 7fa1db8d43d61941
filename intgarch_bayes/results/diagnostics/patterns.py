"""Looking for days that could be known in advance, which the model has not been told of."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from intgarch_bayes.arrays import Indices
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.event_timing import mistimings
from intgarch_bayes.data.rows import show_dates
from intgarch_bayes.data.seasons import season_labels
from intgarch_bayes.errors import spelled
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.findings import Finding, judge

_CHANCE = 0.001
# A season matters if its wildest member is so many times its calmest, in range or in move.
_RATIOS = {"ranges": 1.25, "moves": 1.5}
_FEWEST_BARS = 5
# A firm reports within about a week of the same day of each quarter, for some years at a time.
_QUARTER = 91
_WEEK = 8
_MOST_QUARTERS = 40
_FEWEST_DAYS = 40
# Other schedules keep to a count of bars: a quarter of 252 trading days, or 13 full weeks.
_BARS_A_QUARTER = (63, 65)
_BARS_A_WEEK = 6
# A week matters if its largest day is so many times that of the others.
_GAP_RATIO = 1.2
_SHIFTS = 2000


def check_patterns(spec: Specification, state: State) -> list[Finding]:
    """Return a failed finding for each kind of pattern that the days show, and else none."""
    mistimed = _mistimed_events(state)
    dates = state.sample.dates
    if not isinstance(dates, pd.DatetimeIndex):
        return mistimed
    moved = state.sample.columns["radius"] > 0
    days = pd.DataFrame(state.standardized, dates)
    bar = bar_name(dates)
    findings = list(_seasons(spec, days[moved], bar))
    # The wild days beside misplaced marks also come back each quarter, but need another remedy.
    if bar == "day" and not mistimed:
        marked = state.marked(np.arange(len(dates))).values()
        ordinary = moved & ~np.any(list(marked), axis=0)
        findings += _quarterly_gaps(days[ordinary], np.flatnonzero(ordinary))
    if spec.factor_remedy:
        findings = [finding._replace(remedy=spec.factor_remedy) for finding in findings]
    return findings + mistimed


def _mistimed_events(state: State) -> list[Finding]:
    sample = state.sample
    marked = state.marked(np.arange(len(sample)))
    columns = sample.columns | {name.lower(): marks.astype(float) for name, marks in marked.items()}
    found = mistimings(replace(sample, columns=columns), list(marked))
    if not found:
        return []
    message = " ".join(mistiming.message for mistiming in found)
    remedy = " ".join(dict.fromkeys(mistiming.remedy for mistiming in found))
    return [judge("events", False, message, remedy)]


def _seasons(spec: Specification, days: pd.DataFrame, bar: str) -> Iterator[Finding]:
    if bar.endswith("minute bar"):
        possible = ["time", "weekday"]
    else:
        possible = ["weekday"] if bar == "day" else []
    patterns = {season: _pattern(season, days) for season in possible if season not in spec.seasons}
    found = {season: words for season, words in patterns.items() if words}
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
    days = days[common]
    groups = positions[common]
    for name, sizes in {"ranges": days["radius"], "moves": days["center"].abs()}.items():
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


def _kruskal_wallis(values: pd.Series, groups: Indices) -> float:
    """Return the p-value of equal groups. scipy.stats has it, but is slow to import."""
    ranks = values.rank()
    between = ranks.groupby(groups).transform("mean").var() / ranks.var()
    return float(special.chdtrc(len(np.unique(groups)) - 1, (len(ranks) - 1) * between))


def _quarterly_gaps(days: pd.DataFrame, rows: Indices) -> Iterator[Finding]:
    """Look for large days that come back each quarter. ``rows`` numbers the days in the sample."""
    # Without closes, a gap shows in the center.
    sizes = days.get("open", days["center"]).abs() + days["radius"]
    periods = pd.DatetimeIndex(days.index).to_period("Q")
    places = np.minimum((days.index - periods.start_time).days.to_numpy(), _QUARTER - 1)
    layouts = [(pd.factorize(periods)[0], places, _QUARTER, _WEEK)]
    layouts += [(rows // bars, rows % bars, bars, _BARS_A_WEEK) for bars in _BARS_A_QUARTER]
    found = next(filter(None, (_wild_week(sizes, *layout) for layout in layouts)), None)
    if found:
        ratio, examples = found
        message = (
            "Large gaps come back each quarter, as with a firm's reports: one week's largest day "
            f"is {ratio:.1f} times that of other weeks, as on {show_dates(examples)}. The risk of "
            "such days is too low."
        )
        option = spelled('with_events, and name it as in events=["earnings"]', "--events FILE")
        yield judge("events", False, message, f"Give the event's dates with {option}.")


def _wild_week(
    sizes: pd.Series, quarters: Indices, places: Indices, length: int, week: int
) -> tuple[float, pd.Index] | None:
    """Find the week of the quarter that holds a far larger day than the others, time after time.

    Each day has a quarter, and a place in it below ``length``. Chance is measured by shifting each
    quarter at random, which keeps a crisis together. The result is a ratio and some recent days.
    """
    table = np.full((quarters.max(initial=0) + 1, length), sizes.median())
    np.maximum.at(table, (quarters, places), sizes.to_numpy())
    full = np.bincount(quarters, minlength=1) >= _FEWEST_DAYS
    logs = np.log(table[full][-_MOST_QUARTERS:])
    if not len(logs):
        return None
    # By quarter, the largest day of the week that begins at each place.
    weekly = np.stack([np.roll(logs, -day, axis=1) for day in range(week)]).max(axis=0)
    weekly -= weekly.mean(axis=1, keepdims=True)
    excess = weekly.mean(axis=0)
    if excess.max() < np.log(_GAP_RATIO):
        return None
    shifted = np.zeros((_SHIFTS, length))
    rng = np.random.default_rng(0)
    for quarter in weekly / len(weekly):
        rotations = sliding_window_view(np.tile(quarter, 2), length)
        shifted += rotations[rng.integers(length, size=_SHIFTS)]
    if np.mean(shifted.max(axis=1) >= excess.max() - 1e-12) >= _CHANCE:
        return None
    within = (places - excess.argmax()) % length < week
    largest = sizes[within].groupby(quarters[within]).idxmax().tail(8)
    return float(np.exp(excess.max())), sizes[largest].nlargest(3).index.sort_values()
