"""Priors from the fits of other assets, by a random-effects model for each parameter."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from intgarch_bayes.arrays import Array, Matrix, Vector
from intgarch_bayes.errors import FitError
from intgarch_bayes.mle.estimate import Estimate
from intgarch_bayes.mle.standard_errors import standard_errors
from intgarch_bayes.process.factor_likelihood import likelihood_of, unseen_labels
from intgarch_bayes.process.prior import UNITS, LearnedPrior, Prior
from intgarch_bayes.process.recursion import sample_start
from intgarch_bayes.process.specification import title
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.truncation import data_units
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit

_FEWEST_FITS = 3
# Student's t has these degrees of freedom. A log-normal is widened to the same variance.
_TAILS = 4.0
_WIDENING = float(np.sqrt(_TAILS / (_TAILS - 2)))
_WIDEST_SHAPE = 1.5  # the most that the log of a law's shape may spread
_DIGITS = 3


class Measured(NamedTuple):
    """One fit's estimate of one parameter, and its standard error."""

    value: float
    error: float


def learn_priors(fits: Iterable[Fit] | Mapping[str, Fit]) -> dict[str, Prior]:
    """Return priors for an asset that is like those of some fits.

    Each fit's maximum-likelihood estimate is taken as its asset's true value plus an error of the
    size of its robust standard error. The prior is centered on the assets' mean. Its scale holds
    the spread of the true values and the doubt about their mean, but not the fits' errors. It is
    Student's t with 4 degrees of freedom, so that the data of an unusual asset can overrule it.
    Factors, ``nu`` and ``radius_shape`` get a log-normal prior that is as wide.

    Parameters
    ----------
    fits : sequence or mapping of Fit
        At least three fits of one model, by either method. Their events and seasons may differ,
        but either all have a level or none.
        To judge the priors on later days, use fits that end before those days.

    Returns
    -------
    dict of Prior
        By parameter, for ``priors=``. Those of ``mu`` and ``delta`` are scaled to the data that
        they are later used on. A parameter that fewer than three fits estimate is left out, and
        so keeps its default prior.

    References
    ----------
    Gelman et al. (2013), Bayesian Data Analysis, third edition, section 5.4.

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> prices, model = ig.load_sp500(), ig.IntGARCHModel.calibrated()
    >>> fits = [model.fit_mle(prices.loc[f"{x}" : f"{x + 2}"]) for x in (2003, 2006, 2009)]
    >>> priors = learn_priors(fits)
    >>> priors["mu"].distribution, priors["mu"].unit
    ('StudentT', "the data's typical h")
    >>> informed = ig.IntGARCHModel.calibrated(priors=priors)
    """
    estimates = _estimates(fits)
    by_label: dict[str, list[Measured]] = defaultdict(list)
    floors: dict[str, float] = {}  # of the effects' parameters, which may differ between the fits
    for found in estimates:
        structure = found.state.structure
        effects = structure.effect_entries
        floors.update(zip(structure.labels[effects], structure.lower_bounds[effects], strict=True))
        for label, measured in _measure(found).items():
            by_label[label].append(measured)
    known = {label: np.array(x).T for label, x in by_label.items() if len(x) >= _FEWEST_FITS}

    priors: dict[str, Prior] = {}
    structure = estimates[0].state.structure
    shapes = [x.name for x in structure.law_parameters if np.isfinite(x.search_limit)]
    for name in structure.prior_positions:
        labels = [structure.labels[i] for i in structure.entries_of(name)]
        if name in floors or not all(label in known for label in labels):
            continue
        if name in shapes:
            priors[name] = _of_shape(*known[name])
        else:
            priors[name] = _student([known[label] for label in labels], UNITS.get(name, ""))
    for label, floor in floors.items():
        if label in known:
            priors[label] = _of_factor(*known[label]) if floor == 0 else _student([known[label]])
    return priors


def pooled(values: Vector, errors: Vector) -> tuple[float, float]:
    """Return the mean and the standard deviation of a new asset's true value.

    The spread between assets is its posterior median under a flat prior. Unlike its most likely
    value, that is never 0, however few or vague the estimates are.
    """
    usual = np.hypot(values.std(), np.median(errors))
    spreads = usual * np.geomspace(1e-4, 1e2, 2000)
    weights = 1 / (spreads[:, None] ** 2 + errors**2)
    totals = weights.sum(axis=1)
    means = weights @ values / totals
    misses = weights * (values - means[:, None]) ** 2
    log_density = ((np.log(weights) - misses).sum(axis=1) - np.log(totals)) / 2
    mass = np.cumsum(spreads * np.exp(log_density - log_density.max()))
    median = np.searchsorted(mass, mass[-1] / 2)
    return float(means[median]), float(np.sqrt(spreads[median] ** 2 + 1 / totals[median]))


def _student(measured: list[Matrix], unit: str = "") -> LearnedPrior:
    """Return the prior of a parameter, given the values and the errors of each of its lags."""
    mu, sigma = _rounded([pooled(values, errors) for values, errors in measured]).T
    return LearnedPrior("StudentT", unit=unit, nu=_TAILS, mu=mu, sigma=sigma)


def _of_factor(values: Vector, errors: Vector) -> LearnedPrior:
    mean, spread = pooled(np.log(values), errors / values)
    return _log_normal(mean, _WIDENING * spread)


def _of_shape(values: Vector, errors: Vector) -> LearnedPrior:
    """Pool reciprocals: an estimate of nu may be all but infinite, and still be precise."""
    mean, spread = pooled(1 / values, errors / values**2)
    return _log_normal(-np.log(mean), min(_WIDENING * spread / mean, _WIDEST_SHAPE))


def _log_normal(mu: float, sigma: float) -> LearnedPrior:
    return LearnedPrior("LogNormal", mu=_rounded(mu), sigma=_rounded(sigma))


def _rounded(numbers: object) -> Array:
    """Keep no more digits than a prior prints, so that what is shown is what is used."""
    return np.vectorize(lambda x: float(f"{x:.{_DIGITS}g}"))(numbers)


def _measure(found: Estimate) -> dict[str, Measured]:
    """Return what a fit has estimated, by label, in the units of learned priors."""
    state = found.state
    errors = standard_errors(found).robust
    structure = state.structure
    if np.isnan(errors).any():  # on a bound, the scores still tell how well a value is known
        scores = likelihood_of(structure, state.sample, state.start).daily_scores(found.theta)
        sizes = np.linalg.norm(scores, axis=1)
        scaled = scores / np.where(sizes > 0, sizes, 1.0)[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            rough = np.sqrt(np.linalg.pinv(scaled @ scaled.T).diagonal()) / sizes
        errors = np.where(np.isnan(errors), rough, errors)
    units = data_units(structure, sample_start(structure, state.sample))
    unseen = unseen_labels(structure, state.sample)
    rows = zip(structure.labels, found.theta / units, errors / units, structure.fixed, strict=True)
    return {
        label: Measured(value, error)
        for label, value, error, fixed in rows
        if np.isnan(fixed) and 0 < error < np.inf and label not in unseen
    }


def _estimates(fits: Iterable[Fit] | Mapping[str, Fit]) -> list[Estimate]:
    """Check the fits, and return the maximum-likelihood estimate of each."""
    if not isinstance(fits, Iterable):
        fits = [fits]
    named = dict(fits.items() if isinstance(fits, Mapping) else enumerate(fits))
    for name, fit in named.items():
        if not isinstance(fit, Fit):
            raise ValueError(
                f"learn_priors takes fits, but fits[{name!r}] is {type(fit).__name__}."
            )
    if len(named) < _FEWEST_FITS:
        raise ValueError(
            f"The spread between assets needs at least {_FEWEST_FITS} fits, not {len(named)}."
        )
    first = next(iter(named.values()))
    estimates = []
    for name, fit in named.items():
        if _form(fit._state.structure) != _form(first._state.structure):
            raise ValueError(
                f"The fits must be of one model, but fits[{name!r}] is {title(fit.model)}, and "
                f"the first is {title(first.model)}."
            )
        estimates.append((fit.mle if isinstance(fit, BayesianFit) else fit)._estimate)
        if not estimates[-1].converged:
            raise FitError(f"The search of fits[{name!r}] did not converge. Leave that fit out.")
    return estimates


def _form(structure: Structure) -> tuple[object, ...]:
    """Return all that gives the parameters of ordinary days their meaning."""
    laws = structure.center_dist, structure.radius_dist
    return structure.terms, laws, structure.anchor, structure.coupled, structure.has_lasting_effects
