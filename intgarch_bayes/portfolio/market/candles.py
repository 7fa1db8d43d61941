"""Correlation from whole candles.

In logs, a day has a gap (the open less the close before), a body (the close less the open) and a
tilt (high + low - open - close). With each divided by the asset's volatility, a day shows

    X = gap gap' + 0.5 * body body' + 2.2 * tilt tilt'

which has the mean of close close', and about half of its noise (Rogers and Zhou, 2008). Three
exponential means of X make up Q. Its correlation is split into one common factor and a rest. The
rest is shrunk by as much as it is noise, and both parts follow their sizes of the last days. The
factor also grows after the market has fallen.

That X needs opens, and the same hours for all. Other assets join by their closes alone.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from intgarch_bayes.arrays import Cube, Mask, Matrix, Vector
from intgarch_bayes.portfolio.market.calendar import FEWEST_DAYS
from intgarch_bayes.portfolio.market.hours import Lags
from intgarch_bayes.portfolio.market.panel import Panel

_CLIP = 4.0
_BODY_WEIGHT = 0.5
_TILT_WEIGHT = 2.2
_HALF_LIVES = np.array([10.0, 60.0, 500.0])
_SHARES = np.array([0.1, 0.45, 0.45])
# A part's level goes this share of the way from 1 to its recent size over its usual one.
_LEVEL_HALF_LIFE = 5
_LEVEL_DAYS = 40
_LEVEL_SHARE = 0.5
# Falls raise correlation: the log of the factor's level rises by this times its recent mean fall.
_FALL_WEIGHT = 0.7
# This keeps two copies of one asset, and a close that never moves, from a singular matrix.
_RIDGE = 1e-7
# Candles are out of step if they miss the closes' correlation by so much on Fisher's scale, where
# a close hedge counts for more. The noise of trading alone leaves them about 0.1 short.
_OUT_OF_STEP = 0.35
_BELOW_ONE = 0.999
# Gaps with less than this share of the variance show that an asset has no night, or no true opens.
_LEAST_GAP_SHARE = 0.05
# Which assets are read by their candles is decided anew after so many days.
_REVIEW = 250


class _Estimator:
    """The correlation of some assets, from vectors of shape (days, parts, assets).

    It is quickest when it is asked for ascending days.
    """

    def __init__(self, vectors: Cube) -> None:
        self._vectors = vectors
        # A close is its only part, or the gap and the body.
        self._to_close = np.array([1.0, _BODY_WEIGHT**-0.5, 0.0])[: vectors.shape[1]]
        self._restart()

    def _restart(self) -> None:
        assets = self._vectors.shape[-1]
        self._day = 0
        self._sums = np.zeros((len(_HALF_LIVES), assets, assets))

    def on(self, day: int) -> Matrix:
        q = self._moments(day)
        scales = np.sqrt(q.diagonal() + _RIDGE)
        correlation = q / np.outer(scales, scales)
        np.fill_diagonal(correlation, 1.0)
        weights = _factor_weights(correlation)
        loadings = correlation @ weights
        common = np.outer(loadings, loadings)
        rest = correlation - common

        recent = self._vectors[max(day - _LEVEL_DAYS, 0) : day] / scales
        factor = recent @ weights
        common_level = _level((factor**2).sum(axis=1), 1.0)
        # The factor's fall is a fall of the market as far as the assets follow it the same way.
        closes = factor @ self._to_close * weights.sum() / np.abs(weights).sum()
        common_level *= np.exp(-_FALL_WEIGHT * _recent_mean(closes))
        unexplained = recent - factor[..., None] * loadings
        rest_level = _level((unexplained**2).sum(axis=(1, 2)), rest.trace())
        rest = _shrunk(rest, _noise(day, self._vectors.shape[1]))
        return _with_unit_diagonal(common_level * common + rest_level * rest)

    def _moments(self, day: int) -> Matrix:
        if day < self._day:
            self._restart()
        decays = 0.5 ** (1 / _HALF_LIVES)
        ages = np.arange(day - self._day)[::-1, None, None]
        for total, decay in zip(self._sums, decays, strict=True):
            weighted = self._vectors[self._day : day] * np.sqrt(decay**ages)
            rows = weighted.reshape(-1, len(total))
            total *= decay ** len(ages)
            total += rows.T @ rows
        self._day = day
        return np.tensordot(_SHARES * (1 - decays) / (1 - decays**day), self._sums, 1)


def _factor_weights(correlation: Matrix) -> Vector:
    """Return the mix of assets that is their common factor, with a variance of 1.

    Steps of the power method find it, whichever way round a currency or a short fund is quoted.
    """
    weights = correlation[np.einsum("ij,ij->i", correlation, correlation).argmax()]
    for _ in range(3):
        weights = correlation @ weights
    return weights / np.sqrt(weights @ correlation @ weights)


def _recent_mean(values: Vector) -> float:
    weights = 0.5 ** (np.arange(len(values))[::-1] / _LEVEL_HALF_LIFE)
    return float(weights @ values / weights.sum())


def _level(sizes: Vector, usual: float) -> float:
    return 1 - _LEVEL_SHARE + _LEVEL_SHARE * _recent_mean(sizes) / max(usual, _RIDGE)


def _noise(days: int, parts: int) -> float:
    """Return the variance with which so many days show a correlation of 0."""
    decays = 0.5 ** (1 / _HALF_LIVES)
    firsts = _SHARES * (1 - decays) / (1 - decays**days)
    both = np.outer(decays, decays)
    squared_weights = firsts @ ((1 - both**days) / (1 - both)) @ firsts
    return float(squared_weights) / min(parts, 2)


def _shrunk(rest: Matrix, noise: float) -> Matrix:
    """Shrink by the share of the entries that is noise. Near twins keep their correlation.

    The factors form a positive semidefinite matrix, and so their product with the rest is one too.
    """
    count = len(rest)
    variances = rest.diagonal().clip(_RIDGE)
    squares = rest**2 / np.outer(variances, variances)
    np.fill_diagonal(squares, 1.0)
    seen = (squares.sum() - count) / max(count * (count - 1), 1)
    share = noise / max(seen, noise)
    return rest * (1 - share + share * squares)


def _with_unit_diagonal(matrix: Matrix) -> Matrix:
    scales = np.sqrt(matrix.diagonal() + _RIDGE)
    correlation = matrix / np.outer(scales, scales)
    np.fill_diagonal(correlation, 1.0)
    return correlation


def _grafted(inner: Matrix, outer: Matrix, within: Mask) -> Matrix:
    """Give some assets the ``inner`` correlation. The others keep their regression on those."""
    block = outer[np.ix_(within, within)]
    slopes = linalg.cho_solve(linalg.cho_factor(block), outer[np.ix_(within, ~within)]).T
    change = inner - block
    across = slopes @ change
    joined = outer.copy()
    joined[np.ix_(within, within)] = inner
    joined[np.ix_(~within, within)] += across
    joined[np.ix_(within, ~within)] += across.T
    joined[np.ix_(~within, ~within)] += across @ slopes.T
    scales = np.sqrt(joined.diagonal())
    joined = (joined + joined.T) / (2 * np.outer(scales, scales))
    np.fill_diagonal(joined, 1.0)
    return joined


class CandleCorrelation:
    """The correlation of any day, from the days before it. The first 60 days share one.

    It has up to three rings. The innermost assets are read by their candles. Those without opens
    or with other hours are added by their closes, and last those that are mostly filled in. No
    ring changes those within it.
    """

    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._lags = Lags(panel)
        closes = panel.standardized
        gaps = panel.opens
        parts = np.stack([gaps, closes - gaps, 2 * panel.centers - gaps - closes], axis=1)
        self._candles = parts.clip(-_CLIP, _CLIP, out=parts)
        self._candles *= np.sqrt([[1.0], [_BODY_WEIGHT], [_TILT_WEIGHT]])
        self._closes = closes.clip(-_CLIP, _CLIP)[:, None]
        self._reviewed = 0
        self._rings: list[tuple[Mask, _Estimator]] = []

    def on(self, day: int) -> Matrix:
        """Return the correlation of one day."""
        day = max(day, FEWEST_DAYS)
        self._review(max(day - day % _REVIEW, FEWEST_DAYS))
        (inner, estimator), *outer = self._rings
        correlation = estimator.on(day)
        for members, estimator in outer:
            correlation = _grafted(correlation, estimator.on(day), inner[members])
            inner = members
        return correlation

    def each(self, days: range) -> Iterator[Matrix]:
        """Yield the correlations of some days in a row."""
        return map(self.on, days)

    def _review(self, day: int) -> None:
        if day == self._reviewed:
            return
        self._reviewed = day
        pool = self._panel.pool(day)
        traded = self._panel.traded[pool].sum(axis=0)
        seasoned = traded > traded.max() / 2
        seasoned |= not seasoned.any()
        candidates = seasoned & self._panel.has_opens
        slopes = self._lags.on(day)
        if slopes is not None:  # those that follow others by a day have other hours
            candidates &= ~slopes.any(axis=1)
        in_step = self._in_step(pool, candidates)
        everyone = np.ones_like(seasoned)
        rings = ((in_step, self._candles), (seasoned, self._closes), (everyone, self._closes))
        self._rings = []
        within = np.zeros_like(seasoned)
        for members, vectors in rings:
            if (members & ~within).any():
                chosen = vectors if members.all() else vectors[..., members]
                self._rings.append((members, _Estimator(chosen)))
                within = members

    def _in_step(self, pool: slice, candidates: Mask) -> Mask:
        """Mark the candidates whose candles show the correlation that their closes have."""
        # An asset that trades all night has in its body what the others have in their gaps.
        gaps = (self._candles[pool, 0] ** 2).sum(axis=0)
        has_gaps = gaps > _LEAST_GAP_SHARE * (self._closes[pool, 0] ** 2).sum(axis=0)
        candidates = max(candidates & has_gaps, candidates & ~has_gaps, key=np.count_nonzero)
        count = np.count_nonzero(candidates)
        if count < 2:
            return candidates
        by_closes = _plain_correlation(self._closes[pool][..., candidates])
        by_candles = _plain_correlation(self._candles[pool][..., candidates])
        errors = np.arctanh(by_candles * _BELOW_ONE) - np.arctanh(by_closes * _BELOW_ONE)
        # An asset is judged beside all others, and beside the one that a hedge would use.
        closest = np.abs(by_closes - np.eye(count)).argmax(axis=1)
        usual_error = (errors * np.sign(by_closes)).sum(axis=1) / (count - 1)
        error = np.maximum(np.abs(usual_error), np.abs(errors[np.arange(count), closest]))
        chance = 3 / np.sqrt(pool.stop - pool.start)
        in_step = candidates.copy()
        in_step[candidates] = error < max(_OUT_OF_STEP, chance)
        return in_step


def _plain_correlation(vectors: Cube) -> Matrix:
    rows = vectors.reshape(-1, vectors.shape[-1])
    return _with_unit_diagonal(rows.T @ rows / len(vectors))
