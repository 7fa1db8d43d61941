"""Warnings that an estimate or a forecast should not be taken at its word."""

import numpy as np

from intgarch_bayes.data.event_timing import warn_of_mistimings
from intgarch_bayes.data.quality.checks import faults_for
from intgarch_bayes.data.quality.faults import RANGES
from intgarch_bayes.data.rows import Rows, show_date
from intgarch_bayes.errors import ConvergenceWarning, option, spelled, warn
from intgarch_bayes.mle.estimate import NOT_CONVERGED, Estimate, search_bounds
from intgarch_bayes.process.factor_likelihood import unseen_kinds
from intgarch_bayes.process.state import State

_SHORT_SAMPLE = 100
_LAST_DAYS = 5
_DRAWS = 20
# A persistence above this is explosive at any horizon. Nearer to 1, the forecast's growth decides.
_EXPLOSIVE = 1.02
_GROWTH = 1.5
# A law inflates the variance if its squared radii are this many times the observed ones.
_INFLATED = 2.0
# A law is wide if E(eta^2) is this many times k^2. It may then overstate the closes' volatility.
_WIDE_LAW = 1.4
_OVERSTATED = 1.5
_FEW_EVENTS = 8
_MISFIT = "Laws that do not describe the days"


def warn_of_estimate(found: Estimate, *, informed: bool) -> None:
    """Warn of a failed search, too few days, or laws that do not describe them.

    An ``informed`` fit has learned priors, and so does not hang on a short sample's estimate.
    """
    days = int(np.count_nonzero(found.state.sample.columns["radius"]))
    if days >= _SHORT_SAMPLE or not informed:
        _warn_of_search(found, days)
    _warn_of_uneven_ranges(found)


def _warn_of_search(found: Estimate, days: int) -> None:
    structure = found.state.structure
    if not found.converged:
        warn(NOT_CONVERGED, ConvergenceWarning, topic="Searches that failed")
    if days < _SHORT_SAMPLE:
        warn(
            f"The sample is very short: {days} days with a move, for "
            f"{np.isnan(structure.fixed).sum()} parameters. Forecasts from it can be far off. "
            "Use a year of days or more, or a Bayesian fit of a preset with "
            f"{option('priors', 'equities')}, which brings what other assets have shown.",
            topic="Short histories",
        )
    # A coefficient of 0 is an ordinary answer, and so is a nu so large that the t is Normal.
    floors = search_bounds(structure)[0]
    for parameter, value, floor in zip(structure.law_parameters, found.theta, floors, strict=False):
        if value <= floor and parameter.name not in structure.fixing:
            warn(
                f"The estimate of {parameter.name} rests on its lower limit of {floor:g}, so the "
                "model's laws do not describe these days. Look for faults with "
                f"{spelled('screen(prices)', '--repair')}, and forecast with "
                f"{option('innovations', 'empirical')}.",
                ConvergenceWarning,
                topic=_MISFIT,
            )


def _warn_of_uneven_ranges(found: Estimate) -> None:
    structure = found.state.structure
    _, k, square = structure.error_moments(found.state.laws[0])
    if structure.anchor != "close" or square <= _WIDE_LAW * k * k:  # a narrow law inflates nothing
        return
    seen = np.mean(found.state.standardized["radius"] ** 2) / structure.moving
    if square > _INFLATED * max(seen, k * k):
        warn(
            f"The ranges are too uneven for {option('radius_dist', structure.radius_dist)}: "
            f"it makes their squares {square / seen:.1f} times too large, and so overstates "
            f"volatility. Use {option('radius_dist', 'gamma')}.",
            ConvergenceWarning,
            topic=_MISFIT,
        )
        return
    closes = found.state.pool().get("close", np.zeros(1))
    if not closes.any():
        return
    ratio = np.sqrt(found.state.variance_factor[0] / np.mean(closes**2))
    if ratio > _OVERSTATED:
        warn(
            f"The model's laws overstate the volatility of these days {ratio:.1f} times, as "
            "happens with thin or jumpy prices. Trust a forecast's period_volatility instead.",
            ConvergenceWarning,
            topic="Laws that misstate the volatility",
            moves_today=False,
        )


def warn_of_rare_kinds(found: Estimate, *, bayesian: bool) -> None:
    """Warn of an event whose marks seem a day off, or whose factors rest on too few days."""
    structure = found.state.structure
    sample = found.state.sample
    warn_of_mistimings(sample, structure.needs.events)
    for label in unseen_kinds(structure, sample):
        warn(
            f"No fitted day is one of {label!r}, so its factors keep their prior. Check its dates.",
            topic="Rare events",
        )
    if bayesian:
        return
    free = [label for label in structure.labels[structure.factors] if label not in structure.fixing]
    for name, marks in found.state.marked(np.arange(len(sample))).items():
        estimated = any(label.endswith(f"[{name}]") for label in free)
        if estimated and marks.sum() < _FEW_EVENTS:
            warn(
                f"The factors of {name!r} rest on {marks.sum()} day(s), so its risk can be far "
                "off. A Bayesian fit carries that uncertainty into the forecast.",
                topic="Rare events",
            )


def warn_of_forecast(state: State, horizon: int) -> None:
    """Warn of a forecast that explodes, or that hangs on a doubtful bar."""
    _warn_of_explosion(state, horizon)
    if state.sample.prices is not None:
        _warn_of_last_days(state.thinned(_DRAWS), state.sample.prices)


def _warn_of_last_days(state: State, prices: Rows) -> None:
    """Screen the last days twice as strictly, if they have raised the forecast much."""
    rise = state.drive(1).mean() / state.last_h(_LAST_DAYS).mean(axis=1).min()
    if rise < _GROWTH:
        return
    prices = prices.take(slice(-_SHORT_SAMPLE, None))
    needs = state.structure.needs
    named = {fault.row for fault in faults_for(prices, needs)}
    for fault in faults_for(prices, needs, RANGES / 2):
        if fault.row >= len(prices.dates) - _LAST_DAYS and fault.row not in named:
            warn(
                f"The last days raise the forecast {rise:.1f} times, and on "
                f"{show_date(prices.dates[fault.row])} {fault.reason}. Check that bar.",
                topic="Suspect last days",
            )


def _warn_of_explosion(state: State, horizon: int) -> None:
    explosive = state.persistence > 1
    if not explosive.any():
        return
    with np.errstate(over="ignore"):
        expected = state.expected(state.drive(horizon))[0]
        calm = np.where(explosive, expected[:, 0], expected[:, -1])
        growth = np.sqrt(np.mean(expected[:, -1] ** 2) / np.mean(calm**2))
    if growth > _GROWTH or np.median(state.persistence) > _EXPLOSIVE:
        share = f" in {explosive.mean():.0%} of the draws" if len(explosive) > 1 else ""
        warn(
            f"The forecast is explosive: the persistence is above 1{share}, at "
            f"{state.persistence[explosive].mean():.3f}, so volatility grows without bound. "
            f"A Bayesian fit with the default {option('stationarity', 'weak')} cannot explode.",
            UserWarning,
            topic="Explosive forecasts",
        )
