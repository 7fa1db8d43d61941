"""What a report may ask of a fit, beyond its public methods."""

import numpy as np
import pandas as pd

from intgarch_bayes.data.quality.checks import warn_of_prices
from intgarch_bayes.errors import ConvergenceWarning, warn
from intgarch_bayes.process.prior import has_learned
from intgarch_bayes.results.diagnostics.cautions import warn_of_estimate, warn_of_rare_kinds
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import NO_ESTIMATE, BayesianFit


def repeat_warnings(fit: Fit) -> None:
    """Warn again of the prices and the estimate, since a fit does not keep its warnings."""
    state = fit._state
    if state.sample.prices is not None:
        warn_of_prices(state.sample.prices, state.structure.needs)
    bayesian = isinstance(fit, BayesianFit)
    if fit.model.has_priors:
        if fit._estimate.method != NO_ESTIMATE:
            informed = bayesian and has_learned(fit.model.priors)
            warn_of_estimate(fit._estimate, informed=informed)
        warn_of_rare_kinds(fit._estimate, bayesian=bayesian)
    finding = fit._convergence() if bayesian else None
    if finding is not None and not finding.passed:
        message = f"{finding.message} {finding.remedy}"
        warn(message, ConvergenceWarning, topic="Unreliable chains")


def closes_of(fit: Fit) -> pd.Series | None:
    """Return the closing prices, with that before the first return, if the fit knows them."""
    prices = fit._state.sample.prices
    if prices is None or "close" not in prices.columns:
        return None
    return pd.Series(prices.columns["close"], prices.dates)


def close_returns(fit: Fit) -> pd.Series | None:
    """Return the log returns from close to close, if the fit knows them."""
    sample = fit._state.sample
    if sample.prices is not None and "close" in sample.prices.columns:
        closes = sample.prices.columns["close"]
        if (closes > 0).all():
            return pd.Series(np.diff(np.log(closes)), sample.dates)
    return pd.Series(sample.columns["close"], sample.dates) if "close" in sample.columns else None


def updated_days(fit: Fit) -> int:
    """Count the days beyond those that the parameters were estimated from."""
    return len(fit._state.sample) - len(fit._estimate.state.sample)
