"""Checks that set the data against simulated days, of the kind that the fit forecasts with."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.errors import option
from intgarch_bayes.intervals import acf
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.acf import replicated
from intgarch_bayes.results.diagnostics.findings import Finding, Misfit, judge, weigh
from intgarch_bayes.results.fits.in_sample import band_edges
from intgarch_bayes.results.forecasts import risk
from intgarch_bayes.results.forecasts.simulation import Innovations

_TAIL, _DRAWN_DAYS, _FEWEST_RESAMPLED = 0.01, 100_000, 250
_LAGS, _REPLICATES, _LONGEST, _BAND = 20, 200, 10_000, 0.9
# Neighbouring lags leave the band together, so the share outside is judged by the replicates' own.
_MOST_OUTSIDE, _CHANCE = 0.5, 0.05


def check_tails(state: State) -> Finding:
    """Count the days beyond the 1% bounds of the low and of the high."""
    drawn = state.structure.draw_days(np.random.default_rng(0), _DRAWN_DAYS, state.laws.mean(0))
    seen = [risk.losses(state.standardized, side, "extreme") for side in risk.POSITIONS]
    bounds = [risk.value_at_risk(risk.losses(drawn, x, "extreme"), _TAIL) for x in risk.POSITIONS]
    breaches = [loss > bound for loss, bound in zip(seen, bounds, strict=True)]
    of_laws, empirical = _rates(breaches), option("innovations", "empirical")
    message = f"The 1% bounds of the model's laws were breached on {of_laws}."
    remedy = f"For risk, forecast with {empirical}."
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


def _misfit(breached: NDArray[np.bool_]) -> Misfit:
    """Measure a rate of breaches against its level, as the log of their ratio."""
    count, expected = int(breached.sum()), _TAIL * len(breached)
    size = abs(np.log(count / expected)) if count else np.inf
    unlikely = risk.rejected(count, len(breached), _TAIL)
    return Misfit(size, np.log(risk.OFF_BY), 1 / np.sqrt(expected), unlikely)


def _rates(breaches: list[NDArray[np.bool_]]) -> str:
    return f"{breaches[0].mean():.1%} of days by the low and {breaches[1].mean():.1%} by the high"


def _beyond_the_past(loss: Array) -> NDArray[np.bool_]:
    """Mark the losses that exceed the bound which the days before them give."""
    return loss[_FEWEST_RESAMPLED:] > risk.rolling_measures(loss, _TAIL, _FEWEST_RESAMPLED)[0]


def check_memory(state: State) -> Finding:
    """Set the observed ACF of the intervals against the band of replicated series."""
    if len(state.sample) > _LONGEST:
        state = replace(state, sample=state.sample[-_LONGEST:])
    lags, source = min(_LAGS, len(state.sample) // 4), Innovations.of(state, None, _LONGEST)
    curves = np.array(replicated(state, source, lags, "interval", _REPLICATES, 0))
    if len(curves) < _REPLICATES / 2:
        message = "Most series that are simulated from the fit explode, so they have no ACF."
        remedy = f"Fit a posterior with {option('stationarity', 'weak')}."
        return judge("memory", False, message, remedy)
    curves = np.vstack([acf(state.sample.returns, lags), curves])[:, 1:]
    lower, upper = np.quantile(curves[1:], band_edges(_BAND), axis=0)
    above, below = (curves > upper).mean(axis=1), (curves < lower).mean(axis=1)
    shares, side = (above, "above") if above[0] >= below[0] else (below, "below")
    unlikely = bool(shares[0] > _MOST_OUTSIDE and np.mean(shares[1:] >= shares[0]) <= _CHANCE)
    misfit = Misfit(shares[0], _MOST_OUTSIDE, shares[1:].std(), unlikely)
    where = f"{side} the 90% band of simulated series at {shares[0]:.0%} of"
    where = where if shares[0] else "inside the 90% band of simulated series at all"
    message = f"The observed ACF lies {where} the first {lags} lags."
    if misfit.shown:
        speed = "faster" if side == "above" else "more slowly"
        message += f" Turmoil fades {speed} in the model than in the data."
    remedy = "Trust long horizons less than short ones. Windows of more days may help."
    return weigh("memory", [misfit], message, remedy)
