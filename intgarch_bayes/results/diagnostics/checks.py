"""Checks of a fit against its data.

A check fails only if the misfit is beyond chance, large enough to matter, and reaches the forecast.
"""

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.arrays import Vector
from intgarch_bayes.errors import option, spelled
from intgarch_bayes.process.prior import has_learned
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.results.diagnostics.findings import Finding, Misfit, judge, weigh
from intgarch_bayes.results.diagnostics.patterns import check_patterns
from intgarch_bayes.results.diagnostics.predictive_checks import check_memory, check_tails
from intgarch_bayes.results.fits.in_sample import residuals

_CHANCE = 0.003
_DISPERSION_FACTOR = 1.4
_COVERAGE_GAP = 0.05
_LAGS = 10
_AUTOCORRELATION = 0.07
_CORRELATION = 0.1
_HARMLESS_REVERSAL = 0.15  # it explains 2% of the next days' variation
_DRAWS = 1000

_RESAMPLED = "Forecasts resample whole past days by default, and so do not rest on these laws."
# Learned priors reach the boundary themselves, and so does a posterior that is still this wide.
_VAGUE_MOMENT = 0.01


def check_model(spec: Specification, state: State) -> list[Finding]:
    """Return the findings that do not depend on how the fit was made."""
    table = residuals(state).dropna()  # a day without a move has no errors
    center = table["center"].to_numpy()
    radius = table["radius"].to_numpy()
    eps = center / state.structure.center_scale(radius, 1.0, state.laws.mean(axis=0))
    # Ranks, so that one outlier cannot drown a correlation.
    ranks = pd.DataFrame({"center": abs(center), "radius": radius, "eps": abs(eps)}).rank()
    # Why a misfit of the laws does no harm, if it does none.
    harmless = _RESAMPLED if state.structure.resamples else ""
    return [
        _stationarity(spec, state.thinned(_DRAWS)),
        _dispersion(spec, state, radius),
        _coverage(spec, table, harmless),
        _autocorrelation(spec, ranks),
        _independence(spec, ranks, harmless),
        check_tails(state),
        check_memory(state),
        *check_patterns(spec, state),
    ]


def _advice(options: dict[str, bool], otherwise: str) -> str:
    """Join the options that are still open into a sentence."""
    sentence = "; ".join(text for text, is_open in options.items() if is_open)
    if not sentence:
        return otherwise
    preset = spelled("IntGARCHModel.candlestick()", "--candlestick")
    return f"{sentence[0].upper()}{sentence[1:]}. The preset {preset} has this."


def _free_radius(spec: Specification) -> dict[str, bool]:
    advice = f"free the radius's spread with {option('radius_dist', 'lognormal')}"
    return {advice: spec.radius_dist == "unit_gamma"}


def _empirical() -> str:
    return option("innovations", "empirical")


def _stationarity(spec: Specification, state: State) -> Finding:
    squared = state.second_moment
    cure = _advice(_free_radius(spec), "")
    if len(squared) > 1 and spec.stationarity is not None:
        weak = spec.stationarity == "weak"
        bounded = squared if weak else state.persistence
        # A posterior that the boundary leaves whole lies several deviations away from it.
        if 1 - bounded.mean() < 2 * bounded.std():
            where = (
                f"median of {'E(x^2)' if weak else 'E(x)'} is {np.median(bounded):.3f}, and the "
                "prior ends at 1."
            )
            message = (
                f"The posterior is pressed against the stationarity boundary: the {where} "
                "The truncation shapes the estimates."
            )
            if has_learned(spec.priors) and bounded.std() > _VAGUE_MOMENT:
                vague = Misfit(0.0, _VAGUE_MOMENT, bounded.std())
                return weigh("stationarity", [vague], f"The {where}", "")
            looser = option("stationarity", "mean" if weak else None)
            remedy = f"{cure} To let the data cross it, use {looser}."
            return judge("stationarity", False, message, remedy.strip())
    outside = np.mean(squared >= 1)
    median = np.median(squared)
    if outside <= 0.05:
        return judge("stationarity", True, f"E(x^2) is {median:.3f}, clear of its bound of 1.", "")
    share = f", and at least 1 in {outside:.0%} of draws" if len(squared) > 1 else ", not below 1"
    message = f"E(x^2) is {median:.3f}{share}: h has no finite variance there, and no ACF."
    remedy = f"{cure} A Bayesian fit with {option('stationarity', 'weak')} stays inside the region."
    return judge("stationarity", False, message, remedy.strip())


def _dispersion(spec: Specification, state: State, radius: Vector) -> Finding:
    squares = (radius - radius.mean()) ** 2
    seen = squares.mean()
    said = np.mean(state.structure.radius_variance(state.laws))
    # Judged in logarithms, where the skew of a sample variance is small.
    error = squares.std() / seen / np.sqrt(len(radius))
    misfit = Misfit(abs(np.log(seen / said)), np.log(_DISPERSION_FACTOR), error)
    message = f"Standardized radii have variance {seen:.3g}, and the model says {said:.3g}."
    if misfit.shown and seen < said:
        message += " They are less dispersed than that, so forecast intervals are too wide."
    elif misfit.shown:
        message += " They are more dispersed than that, so forecast intervals are too narrow."
    remedy = _advice(
        _free_radius(spec),
        f"Look for bad ticks {spelled('in fit.residuals()', 'with --repair')}, and forecast with "
        f"{_empirical()}.",
    )
    return weigh("dispersion", [misfit], message, remedy)


def coverage(pit: Vector, level: float) -> float:
    """Return the share of PIT values inside the central interval of this level."""
    return float(np.mean(np.abs(pit[~np.isnan(pit)] - 0.5) <= level / 2))


def _coverage(spec: Specification, table: pd.DataFrame, harmless: str) -> Finding:
    misfits = []
    sentences = []
    for part in ("radius", "center"):
        pit = table[f"{part}_pit"].to_numpy()
        seen = {level: coverage(pit, level) for level in (0.5, 0.9)}
        misfits += [
            Misfit(abs(share - level), _COVERAGE_GAP, np.sqrt(level * (1 - level) / len(pit)))
            for level, share in seen.items()
        ]
        sentences.append(f"{seen[0.5]:.0%} and {seen[0.9]:.0%} of days for the {part}")
    remedy = _advice(
        {
            **_free_radius(spec),
            f"give centers heavy tails with {option('center_dist', 't')}": (
                spec.center_dist == "normal"
            ),
        },
        f"Forecast with {_empirical()}.",
    )
    message = f"The 50% and 90% intervals cover {', and '.join(sentences)}."
    return weigh("coverage", misfits, message, remedy, harmless)


def _autocorrelation(spec: Specification, ranks: pd.DataFrame) -> Finding:
    days = len(ranks)
    lags = np.arange(1, _LAGS + 1)
    misfits = []
    peaks = []
    largest = (0.0, "")
    for name, series in {"radii": ranks["radius"], "absolute centers": ranks["center"]}.items():
        x = series.to_numpy() - series.mean()
        acf = np.array([x[lag:] @ x[:-lag] for lag in lags]) / (x @ x)
        ljung_box = days * (days + 2) * np.sum(acf**2 / (days - lags))
        worst = np.abs(acf).argmax()
        unlikely = special.chdtrc(_LAGS, ljung_box) < _CHANCE
        misfits.append(Misfit(abs(acf[worst]), _AUTOCORRELATION, 1 / np.sqrt(days), unlikely))
        peaks.append(acf.max())
        where = f"{acf[worst]:.2f}, in the standardized {name} at lag {lags[worst]}"
        largest = max(largest, (abs(acf[worst]), where))
    anchoring = f"use {option('anchor', 'close')}, so that no two radii share a range"
    remedy = _advice(
        {
            anchoring: spec.anchor == "range",
            f"add long memory with {option('window', 22)}": spec.window is None,
            f"let falls count for more with {option('leverage', True)}": not spec.leverage,
        },
        "If it is positive, try higher orders p and q. No term can remove a negative one.",
    )
    message = f"The largest rank autocorrelation left over is {largest[1]}."
    harmless = ""
    if max(peaks) < _AUTOCORRELATION and largest[0] < _HARMLESS_REVERSAL:
        harmless = (
            "A negative one so small does little harm: wild days do not cluster beyond what h says."
        )
    return weigh("autocorrelation", misfits, message, remedy, harmless)


def _independence(spec: Specification, ranks: pd.DataFrame, harmless: str) -> Finding:
    value = np.corrcoef(ranks["eps"], ranks["radius"])[0, 1]
    misfit = Misfit(abs(value), _CORRELATION, 1 / np.sqrt(len(ranks)))
    centers = "|center| / radius" if spec.coupled else "|center| / h"
    message = f"{centers} and radius / h have rank correlation {value:.2f}; the model says 0."
    if misfit.shown and value > 0:
        message += " Large moves come with wide ranges, which the model's own tails ignore."
    coupling = f"scale centers by their radius with {option('coupled', True)}"
    remedy = _advice({coupling: not spec.coupled}, "")
    remedy += f" For risk, forecast with {_empirical()}, which keeps each day whole."
    return weigh("independence", [misfit], message, remedy.strip(), harmless)
