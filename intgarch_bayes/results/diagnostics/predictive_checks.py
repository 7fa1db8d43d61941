"""Checks that set the data against simulated days, of the kind that the fit forecasts with."""

from dataclasses import replace

import numpy as np

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.errors import option
from intgarch_bayes.intervals import acf
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.acf import replicated
from intgarch_bayes.results.diagnostics.findings import Finding, Misfit, judge, weigh
from intgarch_bayes.results.fits.in_sample import band_edges
from intgarch_bayes.risk import measures

_TAIL = 0.01
_DRAWN_DAYS = 100_000
_FEWEST_RESAMPLED = 250
# So many days share the bound of their first, which changes little from one to the next.
_SHARING_A_BOUND = 21
_LAGS = 20
_REPLICATES = 200
_LONGEST = 10_000
_BAND = 0.9
# Neighbouring lags leave the band together, so the share outside is judged by the replicates' own.
_MOST_OUTSIDE = 0.5
_CHANCE = 0.05


def check_tails(state: State) -> Finding:
    """Count the days beyond the 1% bounds of the low and of the high."""
    drawn = state.structure.draw_days(np.random.default_rng(0), _DRAWN_DAYS, state.laws.mean(0))
    seen = []
    breaches = []
    for side in measures.POSITIONS:
        seen.append(measures.losses(state.standardized, side, "extreme"))
        bound = measures.value_at_risk(measures.losses(drawn, side, "extreme"), _TAIL)
        breaches.append(seen[-1] > bound)
    of_laws = _rates(breaches)
    message = f"The 1% bounds of the model's laws were breached on {of_laws}."
    remedy = f"For risk, forecast with {option('innovations', 'empirical')}."
    if state.structure.resamples and len(state.sample) >= 2 * _FEWEST_RESAMPLED:
        breaches = [_beyond_the_past(loss[-_LONGEST:]) for loss in seen]
        message = (
            f"The 1% bounds that forecasts take from earlier days were breached on "
            f"{_rates(breaches)}. With {option('innovations', 'model')}, it is {of_laws}."
        )
        remedy = f"The tails change over time: forecast with a smaller {option('recent')}."
    misfits = [_misfit(x) for x in breaches]
    if state.structure.resamples and len(state.sample) < 2 * _FEWEST_RESAMPLED:
        message += " But forecasts resample past days."
        misfits = [Misfit(0.0, x.matters, x.standard_error) for x in misfits]
    return weigh("tails", misfits, message, remedy)


def _misfit(breached: Mask) -> Misfit:
    """Measure a rate of breaches against its level, as the log of their ratio."""
    count = int(breached.sum())
    expected = _TAIL * len(breached)
    size = abs(np.log(count / expected)) if count else np.inf
    unlikely = measures.rejected(count, len(breached), _TAIL)
    return Misfit(size, np.log(measures.OFF_BY), 1 / np.sqrt(expected), unlikely)


def _rates(breaches: list[Mask]) -> str:
    return f"{breaches[0].mean():.1%} of days by the low and {breaches[1].mean():.1%} by the high"


def _beyond_the_past(loss: Vector) -> Mask:
    """Mark the losses that exceed the bound which the days before them give."""
    breaches = []
    for day in range(_FEWEST_RESAMPLED, len(loss), _SHARING_A_BOUND):
        earlier = loss[:day][-RECENT:]
        bound, _ = measures.tail_measures(earlier, _TAIL, pool=len(earlier))
        breaches.append(loss[day : day + _SHARING_A_BOUND] > bound)
    return np.concatenate(breaches)


def check_memory(state: State) -> Finding:
    """Set the observed ACF of the intervals against the band of replicated series."""
    if len(state.sample) > _LONGEST:
        state = replace(state, sample=state.sample[-_LONGEST:])
    lags = min(_LAGS, len(state.sample) // 4)
    resample = state.structure.resamples
    curves = np.array(replicated(state, resample, lags, "interval", _REPLICATES, 0))
    if len(curves) < _REPLICATES / 2:
        message = "Most series that are simulated from the fit explode, so they have no ACF."
        remedy = f"Fit a posterior with {option('stationarity', 'weak')}."
        return judge("memory", False, message, remedy)
    curves = np.vstack([acf(state.sample.returns, lags), curves])[:, 1:]
    lower, upper = np.quantile(curves[1:], band_edges(_BAND), axis=0)
    above = (curves > upper).mean(axis=1)
    below = (curves < lower).mean(axis=1)
    side = "above" if above[0] >= below[0] else "below"
    observed, *simulated = above if side == "above" else below
    unlikely = observed > _MOST_OUTSIDE and np.mean(simulated >= observed) <= _CHANCE
    misfit = Misfit(observed, _MOST_OUTSIDE, float(np.std(simulated)), bool(unlikely))
    where = "inside the 90% band of simulated series at all"
    if observed:
        where = f"{side} the 90% band of simulated series at {observed:.0%} of"
    message = f"The observed ACF lies {where} the first {lags} lags."
    if misfit.shown:
        speed = "faster" if side == "above" else "more slowly"
        message += f" Turmoil fades {speed} in the model than in the data."
    remedy = "Trust long horizons less than short ones. Windows of more days may help."
    return weigh("memory", [misfit], message, remedy)
