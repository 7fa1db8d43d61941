"""Tests of forecasts, most of them from ``arch``, which is imported on first use."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.process.compiling import Array

_FEWEST_DAYS = 10


def diebold_mariano(differences: Array, horizon: int) -> tuple[float, float]:
    """Return the statistic and its two-sided p-value, with a Newey-West variance."""
    from arch.covariance.kernel import Bartlett

    days = len(differences)
    if days < max(_FEWEST_DAYS, 2 * horizon) or not np.ptp(differences) > 0:
        return np.nan, np.nan
    lags = horizon - 1 + int(4 * (days / 100) ** (2 / 9))
    variance = np.asarray(Bartlett(differences, bandwidth=lags).cov.long_run).item()
    statistic = differences.mean() / np.sqrt(variance / days)
    return statistic, 2 * special.stdtr(days - 1, -abs(statistic))


def confidence_set(losses: pd.DataFrame, size: float, seed: int) -> dict[Any, float]:
    """Return each model's p-value in the model confidence set."""
    from arch.bootstrap import MCS

    if len(losses) < _FEWEST_DAYS:
        return dict.fromkeys(losses, np.nan)
    # The bootstrap cannot tell equal forecasts apart, so each group of them enters once.
    distinct, group = np.unique(losses.to_numpy(), axis=1, return_inverse=True)
    if distinct.shape[1] == 1:
        return dict.fromkeys(losses, 1.0)
    test = MCS(distinct, size, seed=seed)
    test.compute()
    return dict(zip(losses, test.pvalues["Pvalue"].loc[group.ravel()], strict=True))


def var_tests(lower: pd.Series, value_at_risk: pd.Series, level: float) -> dict[str, float]:
    """Return the rate of breaches, and tests of that rate and of their independence."""
    from arch import univariate

    pair = (lower.to_numpy(), value_at_risk.to_numpy())
    return {
        "days": len(lower),
        "level": level,
        "breach_rate": float(univariate.var_exceptions(*pair).mean()),
        "kupiec_pvalue": univariate.kupiec_pof(*pair, level).pval,
        "independence_pvalue": univariate.christoffersen_independence(*pair).pval,
        "coverage_pvalue": univariate.christoffersen_conditional_coverage(*pair, level).pval,
    }
