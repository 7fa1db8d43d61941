"""A portfolio's risk from each past origin, beside the loss that followed."""

import math
from collections.abc import Iterator
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import DataError, option, spelled, warn
from intgarch_bayes.evaluation.losses import OF_RISK
from intgarch_bayes.evaluation.risk_scores import risk_scores
from intgarch_bayes.portfolio import losses
from intgarch_bayes.portfolio.calendars import FEWEST_DAYS
from intgarch_bayes.portfolio.panel import Panel
from intgarch_bayes.portfolio.simulation import Leg, Simulator, path_count
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.results.forecasts.simulation import FULL_POOL

# About so many paths leave each origin, and so many origins are prepared together.
_PATHS, _TOGETHER = 3000, 50


def backtest(panel: Panel, tail: float, start: Any, horizon: int, unit: str) -> pd.DataFrame:
    """Return the table of ``Portfolio.backtest``."""
    dates, weights = panel.calendar.dates, panel.history.weights
    fitted = max(
        int(positions.searchsorted(asset.fitted_days))
        for asset, positions in zip(panel.assets, panel.calendar.positions, strict=True)
    )
    first = _first_day(dates, start, tail, fitted, horizon)
    days = range(first, len(dates) - horizon + 1)
    # One day needs no paths, unless its pool is so short that it is smoothed.
    simulated = len(days) if horizon > 1 else max(FULL_POOL - first, 0)
    scenarios = chain(
        _simulated_gains(panel, days[:simulated], horizon),
        (np.expm1(panel.scenarios(day)) @ weights for day in days[simulated:]),
    )
    risk = [
        losses.measures(losses.in_unit(gain, unit), tail, min(day, RECENT))
        for day, gain in zip(days, scenarios, strict=True)
    ]
    table = pd.DataFrame(risk, dates[first + horizon - 1 :], losses.MEASURES)
    table["loss"] = losses.in_unit(period_gains(panel.returns[first:], weights, horizon), unit)
    in_sample = int(np.clip(fitted - first, 0, len(table)))
    table.attrs = {"level": tail, "days_in_sample": in_sample}
    table.attrs |= {"horizon": horizon} if horizon > 1 else {}
    table.attrs |= {"unit": unit} if unit != "log" else {}

    losses.warn_of_thin_tail(min(first, RECENT), tail)
    if in_sample:
        remedy = spelled("fit only the days before its start", "give price files and --start")
        warn(
            f"This backtest is in sample up to {show_date(dates[fitted - 1])}: parameters were "
            f"estimated from those days, which flatters it. For a fair test, {remedy}.",
            UserWarning,
        )
    if ruined := int(losses.is_ruin(table, unit).any(axis=1).sum()):
        losses.warn_of_ruin(f"in the scenarios or the outcome of {ruined:,} days", unit)
    return table


def period_gains(returns: Array, weights: Array, length: int) -> Array:
    """Return what positions gain in each run of so many days, from log returns (days, assets)."""
    periods = np.lib.stride_tricks.sliding_window_view(returns, length, axis=0)
    return np.expm1(periods.sum(axis=-1)) @ weights


def _simulated_gains(panel: Panel, days: range, horizon: int) -> Iterator[Array]:
    """Yield the gains by path over the periods that begin with each of some common days."""
    calendar, held = panel.calendar, np.flatnonzero(panel.sizes).tolist()
    for run in (days[at : at + _TOGETHER] for at in range(0, len(days), _TOGETHER)):
        drives = {i: panel.assets[i].drives(horizon, calendar.firsts[i][run]) for i in held}
        for origin, day in enumerate(run):
            steps, legs = slice(day, day + horizon), {}
            for i in held:
                known = None
                if panel.known is not None and panel.assets[i].has_effects:
                    known = panel.known.take((None, steps, i))
                counts = calendar.positions[i][steps] - calendar.firsts[i][steps] + 1
                legs[i] = Leg(panel.assets[i], drives[i][origin], counts, known)
            # A day's own seed keeps its figures as they are when the start or the end moves.
            paths = path_count(len(panel.assets), horizon, _PATHS - _PATHS % min(day, RECENT))
            rng = np.random.default_rng(day)
            yield Simulator(panel, day, horizon, legs).gains(paths, rng)[..., -1].sum(axis=0)


def scores(table: pd.DataFrame) -> pd.Series:
    """Score the table of ``Portfolio.backtest``."""
    level, horizon = table.attrs["level"], table.attrs.get("horizon", 1)
    # A bound that allows the loss of everything is none, in whatever unit it is written.
    ruin = losses.is_ruin(table["value_at_risk"], table.attrs.get("unit", "log"))
    bounds = table["value_at_risk"].mask(ruin, np.inf)
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect hedge has a shortfall of 0
        finite = table.clip(upper=losses.HUGE).assign(value_at_risk=bounds)
        found = risk_scores(finite, level, horizon)
    if np.isinf(table).any(axis=None):  # breaches can still be counted, but not weighed
        found |= dict.fromkeys(["shortfall_pvalue", *OF_RISK], np.nan)
    return pd.Series(found, name="score")


def _first_day(dates: pd.Index, start: Any, tail: float, fitted: int, horizon: int) -> int:
    """Return the position at which the first period begins."""
    if tail * RECENT < 1:
        raise ValueError(f"The {RECENT:,} days that are resampled cannot show a tail of {tail:g}.")
    least, stop = max(math.ceil(1 / tail), FEWEST_DAYS), len(dates) - horizon + 1
    if stop <= least:
        raise DataError(
            f"Too few common days: a backtest at a level of {tail:g} needs more than "
            f"{least + horizon - 1:,}, and the assets share {len(dates):,}."
        )
    if start is None:
        ample = max(min(math.ceil(2 / tail), RECENT), least)
        return max(fitted if fitted < stop else 0, ample if ample < stop else least)
    first = position_of(start, dates)
    if not least <= first < stop:
        raise DataError(
            f"A backtest at a level of {tail:g} needs {least:,} common days before it, so it can "
            f"start from {show_date(dates[least])} to {show_date(dates[stop - 1])}, not on "
            f"{show_date(start)}."
        )
    return first


def position_of(start: Any, dates: pd.Index) -> int:
    """Return how many days come before a user's start."""
    if not isinstance(dates, pd.DatetimeIndex):
        return int(dates.searchsorted(whole_number("Without dates, start", start, 0)))
    try:
        day = pd.NaT if isinstance(start, Real) else pd.Timestamp(start)
    except (TypeError, ValueError):
        day = pd.NaT
    if pd.isna(day):
        raise ValueError(f"{option('start')} must be a date, such as '2012-01-03', not {start!r}.")
    return int((dates < day.tz_localize(None)).sum())
