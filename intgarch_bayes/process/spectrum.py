"""The region's gauge as an integral over frequencies, where every term reads from lag 1 on.

With Phi the transform of phi, and V the spectrum of the driving noise, the gauge of ``region`` is
the N above ``sum(phi)`` at which the mean of ``V / |N - Phi|^2`` over all frequencies is 1. Both
are sums over the few lengths of window, whose transforms are tabulated once. A step of the search
then costs one division a frequency, where the Yule-Walker equations cost the memory squared.

Such a phi never rises with the lag, so the integrand's only sharp peak is at frequency 0. The
frequencies crowd there, and the trapezoid rule gives the gauge to about ten digits.
"""

import math
from functools import lru_cache

import numpy as np

from intgarch_bayes.arrays import Cube, Matrix, Vector
from intgarch_bayes.process.compiling import compiled, inner
from intgarch_bayes.process.shocks import pull_back, shock_moments
from intgarch_bayes.process.special import dot
from intgarch_bayes.process.windows import WINDOW, Windows, lag_weights

# Frequencies grow by the factor exp(_GROWTH) from about _LOWEST, until they lie _SPACING / memory
# apart. With a short memory they keep the spacing of the _SHORTEST.
_GROWTH = 0.3
_LOWEST = 1e-11
_SPACING = 0.7
_SHORTEST = 12
# Newton's method doubles the digits of its last step.
_LAST_STEP = 1e-6
# A gauge, and its gradients by the coefficients and by the errors' moments.
Gauged = tuple[float, Vector, Vector]


@lru_cache(maxsize=32)
def tabulate(lengths: tuple[int, ...]) -> Vector:
    """Return what ``window_gauge`` reads, as one flat array.

    It holds the number of distinct window lengths, those lengths, and then rows with one value a
    frequency. With W the transform of a window's mean, they are the real parts of 1 - W, then the
    imaginary parts, and then for each pair of windows Re(W conj(W')) times the frequency's weight.
    """
    lengths = tuple(sorted(set(lengths)))
    if lengths == (1,):  # a closed form
        return np.ones(2)
    scale = _SPACING / max(*lengths, _SHORTEST) / _GROWTH
    # The map is scale * asinh(small * sinh(u)), in logarithms so that nothing overflows.
    log_small = math.log(_LOWEST / scale)
    end = math.pi / scale - log_small
    count = 8 * math.ceil(end / _GROWTH / 8)
    u = (np.arange(count) + 0.5) * end / count
    log_inner = log_small + u + np.log(-np.expm1(-2 * u) / 2)
    log_root = np.logaddexp(0, 2 * log_inner) / 2
    near = np.arcsinh(np.exp(np.minimum(log_inner, 0)))
    frequencies = scale * np.where(log_inner < 0, near, np.logaddexp(log_inner, log_root))
    weights = scale * np.exp(log_inner - log_root) / np.tanh(u) * end / count / math.pi
    angles = np.outer(np.arange(1, lengths[-1] + 1), frequencies)
    gaps = lag_weights(np.array([(0, 1, n) for n in lengths], WINDOW)) @ -np.expm1(1j * angles)
    pairs = [((1 - a) * (1 - b).conj()).real for i, a in enumerate(gaps) for b in gaps[: i + 1]]
    return np.concatenate([[len(lengths)], lengths, *gaps.real, *gaps.imag, *(pairs * weights)])


@inner
def _search(rows: Matrix, windows: int, amounts: Vector, slopes: Vector, excess: float) -> float:
    """Return the gauge less ``sum(phi)``, from a guess, given the amount of each row.

    ``slopes`` gets the integral's derivatives by the amounts, divided by that by the gauge.
    """
    size = rows.shape[1]
    sums = np.zeros((3, size))  # of the rows of each of the table's three parts
    real = sums[0]
    imaginary = sums[1]
    noise = sums[2]
    for i in range(len(rows)):
        total = sums[min(i // windows, 2)]
        row = rows[i]
        amount = amounts[i]
        for k in range(size):
            total[k] += amount * row[k]
    low = 0.0
    high = np.inf
    for _ in range(100):  # Newton's method on the integral's reciprocal, within a bracket
        share = fall = 0.0
        for k in range(size):
            gap = excess + real[k]
            inverse = 1.0 / (gap * gap + imaginary[k] * imaginary[k])
            share += noise[k] * inverse
            fall += noise[k] * inverse * inverse * gap
        move = share * (share - 1.0) / (2.0 * fall)
        if share > 1.0:
            low = excess
        else:
            high = excess
        excess += move
        if not abs(move) > _LAST_STEP * excess:
            break
        if not low < excess < high:
            excess = (low + high) / 2.0
    fall = 0.0
    for k in range(size):
        gap = excess + real[k]
        inverse = 1.0 / (gap * gap + imaginary[k] * imaginary[k])
        pull = -2.0 * noise[k] * inverse * inverse
        real[k] = pull * gap
        imaginary[k] = pull * imaginary[k]
        noise[k] = inverse
        fall -= pull * gap
    for i in range(len(rows)):
        slopes[i] = dot(sums[min(i // windows, 2)], rows[i]) / fall
    return excess


@compiled
def window_gauge(
    table: Windows, weights: Cube, tabulated: Vector, coefficients: Vector, moments: Vector
) -> Gauged:
    """Return what ``region.gauge`` does, given ``tabulate`` of the table's last lags."""
    means, shock_cov = shock_moments(weights, moments)
    windows = int(tabulated[0])
    terms = len(table)
    count = 2 * windows + windows * (windows + 1) // 2
    amounts = np.zeros(count)
    slopes = np.zeros(count)
    at = np.empty(terms, np.int64)
    for j in range(terms):
        at[j] = 0
        while tabulated[1 + at[j]] != table[j]["last"]:
            at[j] += 1
    persistence = noise = 0.0
    for j in range(terms):
        part = means[table[j]["source"]] * coefficients[j]
        persistence += part
        amounts[at[j]] += part
        amounts[windows + at[j]] += part
        for i in range(terms):
            covariance = shock_cov[table[j]["source"], table[i]["source"]]
            part = covariance * coefficients[j] * coefficients[i]
            amounts[_pair(windows, at[i], at[j])] += part
            noise += part / max(table[i]["last"], table[j]["last"])

    value = math.sqrt(persistence * persistence + noise)
    if windows > 1 and noise > _LOWEST * persistence * persistence:
        rows = tabulated[1 + windows :].reshape(count, -1)
        value = persistence + _search(rows, windows, amounts, slopes, noise / (value + persistence))
    elif value > 0.0:  # exact at order (1,1,1), and near enough where there is hardly any noise
        for i in range(windows):
            slopes[i] = persistence / value - 1.0
        slopes[2 * windows] = 0.5 / value

    grad_coefficients = np.zeros(terms)
    grad_means = np.zeros(means.size)
    grad_covariances = np.zeros((means.size, means.size))
    for j in range(terms):
        source = table[j]["source"]
        slope = 1.0 + slopes[at[j]] + slopes[windows + at[j]]
        grad_coefficients[j] = means[source] * slope
        grad_means[source] += coefficients[j] * slope
        for i in range(terms):
            slope = slopes[_pair(windows, at[i], at[j])] * coefficients[i]
            grad_coefficients[j] += 2.0 * shock_cov[source, table[i]["source"]] * slope
            grad_covariances[source, table[i]["source"]] += coefficients[j] * slope
    grad_moments = pull_back(weights, moments, means, grad_means, grad_covariances)
    return value, grad_coefficients, grad_moments


@inner
def _pair(windows: int, first: int, second: int) -> int:
    """Return the row of a pair of windows."""
    later = max(first, second)
    return 2 * windows + later * (later + 1) // 2 + first + second - later
