"""Standardized days for an asset that did not trade: before its listing, in a halt, after its end.

A missing day is the asset's regression on other assets, plus one of its own residuals. Only the
days that its parameters were estimated from go into the regression. So an update changes no
earlier day, and a backtest is out of sample wherever the fits are.
"""

import zlib
from collections.abc import Hashable, Sequence

import numpy as np

from intgarch_bayes.arrays import Cube, Indices, Mask, Matrix, Vector
from intgarch_bayes.risk.pool import smoothing_factors

# The regressors are the mean of the other assets, and so many that the asset most resembles.
_PEERS = 3
# The prior standard deviation of a peer's slope, which counts while the days are few.
_SLOPE_SD = 0.2
_FEWEST_DAYS = 10
# One wild day should set no slope. A filled day follows a crash, but no other firm's takeover.
_CLIP = 4.0
_LARGEST_FOLLOWED = 8.0


def by_age(traded: Mask, names: Sequence[Hashable]) -> Indices:
    """Order the assets from the oldest on. Names break ties, so that no given order matters."""
    return np.lexsort((np.array([str(name) for name in names]), traded.argmax(axis=0)))


def fill(candles: Cube, traded: Mask, fitted: Mask, names: Sequence[Hashable]) -> Indices:
    """Fill the missing days in place, and return for each day a traded one that is like it.

    ``candles`` is (parts, days, assets), with the closes as its first part and 0 where an asset did
    not trade. ``fitted`` marks the days that each asset's parameters were estimated from. The masks
    and the result are (days, assets).
    """
    days = np.arange(len(traded))
    alike = np.repeat(days[:, None], len(names), axis=1)
    firsts = traded.argmax(axis=0)
    for asset in by_age(traded, names):
        known = np.flatnonzero(traded[:, asset] & fitted[:, asset])
        if len(known) < _FEWEST_DAYS:  # it was fitted before the market's first day
            known = np.flatnonzero(traded[:, asset])[:_FEWEST_DAYS]
        missing = ~traded[:, asset]
        if not missing.any() or not len(known):
            continue
        # Before its listing an asset follows older ones, and later all that traded beside it.
        beside = traded[known].mean(axis=0) > 0.5
        beside[asset] = False
        is_early = days < firsts[asset]
        older = beside & (firsts < firsts[asset])
        for gap, others in ((is_early, older), (missing & ~is_early, beside)):
            if gap.any():
                seed = zlib.crc32(str(names[asset]).encode())
                candles[:, gap, asset] = _drawn(candles, asset, others, known, gap, seed)
        alike[missing, asset] = _nearest(candles[0, :, asset], known, missing)
    return alike


def _drawn(candles: Cube, asset: int, others: Mask, known: Indices, gap: Mask, seed: int) -> Matrix:
    """Return an asset's days in a gap, as (parts, days)."""
    own = candles[:, known, asset]
    expected = np.zeros(candles.shape[:2])
    if others.any() and len(known) >= _FEWEST_DAYS:
        regressors = _regressors(candles, asset, others, known)
        expected = regressors @ _slopes(regressors[0, known], own[0].clip(-_CLIP, _CLIP))
    residuals = own - expected[:, known]
    # The mean of a few days is noise, and years of filled days would turn it into a trend.
    residuals -= residuals.mean(axis=1, keepdims=True)
    # Taking the residuals in turn uses all equally often, whatever days are added later.
    rng = np.random.default_rng(seed)
    count = int(gap.sum())
    drawn = np.resize(rng.permutation(len(known)), count)
    return expected[:, gap] + residuals[:, drawn] * smoothing_factors(len(known), (count,), rng)


def _regressors(candles: Cube, asset: int, others: Mask, known: Indices) -> Cube:
    """Return the mean of the other assets and then the peers, as (parts, days, regressors)."""
    theirs = candles[..., others].clip(-_LARGEST_FOLLOWED, _LARGEST_FOLLOWED)
    if others.sum() == 1:
        return theirs
    closes = theirs[0, known].clip(-_CLIP, _CLIP)
    sizes = np.linalg.norm(closes, axis=0)
    likeness = np.abs(candles[0, known, asset].clip(-_CLIP, _CLIP) @ closes)
    peers = np.argsort(-likeness / np.where(sizes > 0, sizes, 1))[:_PEERS]
    return np.concatenate([theirs.mean(axis=-1, keepdims=True), theirs[..., peers]], axis=-1)


def _slopes(regressors: Matrix, closes: Vector) -> Vector:
    """Regress with a prior on the peers' slopes. It hardly shrinks a fit that is close."""
    plain = np.linalg.lstsq(regressors, closes, rcond=None)[0]
    noise = np.mean((closes - regressors @ plain) ** 2)
    penalties = np.full(len(plain), noise / _SLOPE_SD**2)
    penalties[0] = 0.0
    moments = regressors.T @ regressors + np.diag(penalties)
    return np.linalg.lstsq(moments, regressors.T @ closes, rcond=None)[0]


def _nearest(closes: Vector, known: Indices, missing: Mask) -> Indices:
    """Return for each missing day the known one whose close is nearest to its own."""
    ordered = known[np.argsort(closes[known], kind="stable")]
    borders = (closes[ordered[1:]] + closes[ordered[:-1]]) / 2
    return ordered[borders.searchsorted(closes[missing])]
