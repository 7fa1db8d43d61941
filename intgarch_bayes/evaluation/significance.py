"""Tests of forecasts, most of them from ``arch``, which is imported on first use."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from scipy import fft, special

from intgarch_bayes.arrays import Array, Mask, Vector

BREACH_TESTS = ("kupiec_pvalue", "independence_pvalue", "coverage_pvalue")
_FEWEST_DAYS = 10
_FEWEST_BREACHES = 5
_ROTATIONS = 2000
_RESAMPLES = 2000


def diebold_mariano(differences: Vector, horizon: int) -> tuple[float, float]:
    """Return the statistic and its two-sided p-value.

    One day ahead, the variance is Newey and West's. That is too small for forecasts that overlap,
    so theirs comes from slow cosines, each of which gives the t law one degree of freedom.
    """
    from arch.covariance.kernel import Bartlett

    days = len(differences)
    if not (_testable(differences, horizon) and np.ptp(differences) > 0):
        return np.nan, np.nan
    if horizon == 1:
        lags = int(4 * (days / 100) ** (2 / 9))
        freedom = days - 1
        variance = np.asarray(Bartlett(differences, bandwidth=lags).cov.long_run).item()
    else:
        waves = _slow_waves(differences, horizon)[1:]
        variance = np.mean(waves**2)
        freedom = len(waves)
    statistic = differences.mean() / np.sqrt(variance / days)
    return statistic, 2 * special.stdtr(freedom, -abs(statistic))


def confidence_set(
    losses: pd.DataFrame, size: float, seed: int, horizon: int = 1
) -> dict[Hashable, float]:
    """Return each model's p-value in the model confidence set of Hansen, Lunde and Nason (2011)."""
    from arch.bootstrap import MCS

    if not _testable(losses.to_numpy(), horizon):
        return dict.fromkeys(losses, np.nan)
    # No test can tell equal forecasts apart, so each group of them enters once.
    distinct, group = np.unique(losses.to_numpy(), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return dict.fromkeys(losses, 1.0)
    if horizon == 1:
        test = MCS(distinct, size, seed=seed)
        test.compute()
        pvalues = test.pvalues["Pvalue"].sort_index().to_numpy()
    else:
        pvalues = _eliminate(_slow_waves(distinct, horizon), np.random.default_rng(seed))
    return dict(zip(losses, pvalues[group.ravel()], strict=True))


def _testable(losses: Array, horizon: int) -> bool:
    return len(losses) >= max(_FEWEST_DAYS, 2 * horizon) and bool(np.isfinite(losses).all())


def _slow_waves(losses: Array, horizon: int) -> Array:
    """Return the first rows of the cosine transform over days. Row 0 is the mean, times sqrt(days).

    The rows are nearly independent and Normal, each with the long-run covariance, as long as a wave
    is much longer than the overlap. This is the equal-weighted cosine estimator of Lazarus, Lewis,
    Stock and Watson (2018), with no wave shorter than four horizons.
    """
    days = len(losses)
    count = min(int(0.4 * days ** (2 / 3)), days // (2 * horizon))
    return fft.dct(losses, axis=0, norm="ortho")[: count + 1]


def _eliminate(waves: Array, rng: np.random.Generator) -> Array:
    """Drop the worst model in turn, by the largest t statistic of a pair, and return the p-values.

    Among equal models the mean is one more wave, so turning the waves at random leaves their law
    as it is. That stands in for the block bootstrap, which needs far more independent periods.
    """
    turns = rng.normal(size=(_ROTATIONS, len(waves)))
    turns[0] = np.arange(len(waves)) == 0  # what was observed
    means = (turns / np.linalg.norm(turns, axis=1, keepdims=True)) @ waves
    lengths = np.linalg.norm(waves[:, :, None] - waves[:, None], axis=0)
    gaps = (means[:, :, None] - means[:, None]) / np.where(lengths > 0, lengths, 1)
    pvalues = np.ones(len(lengths))
    left = list(range(len(lengths)))
    highest = 0.0
    while len(left) > 1:
        worse = gaps[:, left][:, :, left].max(axis=2)
        highest = max(highest, np.mean(worse.max(axis=1) >= worse[0].max()))
        pvalues[left.pop(worse[0].argmax())] = highest
    return pvalues


def breach_tests(breached: Mask, tail: float) -> dict[str, float]:
    """Return the p-values of the rate of breaches, of their independence, and of both."""
    from arch import univariate

    if len(breached) < 2:
        return dict.fromkeys(BREACH_TESTS, np.nan)
    # arch takes finite returns and bounds, of which it reads only whether they are breaches.
    returns = np.where(breached, -1.0, 0.0)
    bounds = np.full(len(breached), 0.5)
    tests = (
        univariate.kupiec_pof(returns, bounds, tail),
        univariate.christoffersen_independence(returns, bounds),
        univariate.christoffersen_conditional_coverage(returns, bounds, tail),
    )
    return {name: test.pval for name, test in zip(BREACH_TESTS, tests, strict=True)}


def shortfall_test(loss: Vector, expected_shortfall: Vector) -> float:
    """Test whether breaches go beyond their expected shortfall, by McNeil and Frey's bootstrap."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect hedge has a shortfall of 0
        excess = loss / expected_shortfall - 1
        if len(excess) < _FEWEST_BREACHES or not np.isfinite(excess + expected_shortfall).all():
            return np.nan
        rng = np.random.default_rng(0)
        resampled = rng.choice(excess - excess.mean(), (_RESAMPLES, len(excess)))
        samples = np.vstack([excess, resampled])
        statistics = samples.mean(axis=1) / samples.std(axis=1)
    return float(np.mean(statistics >= statistics[0]))
