"""What pictures and the command may ask of a fit or a forecast, beyond its public methods."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from intgarch_bayes.arrays import Seed, Vector
from intgarch_bayes.data import PARTS
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.specification import check_probability
from intgarch_bayes.results.display.captions import describe_days
from intgarch_bayes.results.fits import in_sample
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.fits.bayesian import BayesianFit, prior_parameters
from intgarch_bayes.results.fits.mle import MLEFit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.risk import measures, past

# So many draws give a mean that is as exact as a picture can show.
_DRAWS = 200


def caption(fit: Fit) -> str:
    """Name a fit's model in words, and its days."""
    return describe_days(fit.model, fit._estimate.state.sample.dates, fit._state.sample.dates[-1])


def parameter_draws(fit: Fit, most: int) -> pd.DataFrame:
    """Return at most so many draws, by name."""
    return pd.DataFrame(fit._state.thinned(most).theta, columns=fit._state.structure.labels)


def stationarity_draws(fit: Fit, most: int) -> pd.DataFrame:
    """Return the two measures of stationarity, for the rows of ``parameter_draws``."""
    state = fit._state.thinned(most)
    return pd.DataFrame({"persistence": state.persistence, "second_moment": state.second_moment})


def prior_draws(fit: BayesianFit, count: int, random_seed: Seed) -> pd.DataFrame:
    """Return draws from the prior, by name."""
    return prior_parameters(fit, count, random_seed)


def factor_intervals(fit: Fit, prob: float) -> pd.DataFrame:
    """Return the ``lower`` end, ``estimate`` and ``upper`` end of each factor, by kind of day."""
    check_probability("prob", prob)
    structure = fit._state.structure
    edges = in_sample.band_edges(prob)
    names = [name for name in Effects._fields if name in structure.axes]
    if not names:
        raise ValueError(
            "This fit has no factors by kind of day. Fit a model with events= or seasons=. Those "
            "of your own PyMC model are in its posterior, fit.idata."
        )
    draws = fit._state.theta[:, structure.factors]
    if isinstance(fit, MLEFit):  # symmetric in logarithms, so that no end is negative
        errors = fit.std_errors["robust_se"][structure.labels[structure.factors]].to_numpy()
        lower, upper = draws * np.exp(np.outer(special.ndtri(edges), errors / draws[0]))
    else:
        lower, upper = np.quantile(draws, edges, axis=0)
    labels = structure.axes[names[0]][1]
    index = pd.MultiIndex.from_product([names, labels], names=["factor", "kind"])
    return pd.DataFrame({"lower": lower, "estimate": draws.mean(axis=0), "upper": upper}, index)


def events_of(fit: Fit) -> pd.DataFrame:
    """Return a column for each of a fit's events, true on its days."""
    dates = fit._state.sample.dates
    return pd.DataFrame(fit._state.marked(np.arange(len(dates))), dates)


def descriptions(fit: Fit) -> list[str]:
    """Return what a fit allows for beside the asset's own past, such as "the event 'earnings'"."""
    return fit._state.descriptions


def level_of(fit: Fit) -> pd.Series | None:
    """Return each day's lasting range factor, such as a level from the VIX, if there is one."""
    state = fit._state.thinned(_DRAWS)
    factors = state.lasting(np.arange(len(state.sample))).range_factor
    return pd.Series(factors.mean(axis=0), state.sample.dates) if np.ndim(factors) else None


def outside_columns(fit: Fit) -> pd.DataFrame:
    """Return the columns that a fit reads at each close beside the prices, by date."""
    return fit.data[fit._state.structure.needs.measured]


def events_around(forecast: Forecast, count: int) -> pd.DataFrame:
    """Do as ``events_of``, for so many last observed days and then the forecast's own."""
    origin = forecast._origin
    first = max(len(origin.sample) - count, 0)
    dates = origin.sample.dates.append(pd.Index(forecast.draws["target"].to_numpy()))[first:]
    return pd.DataFrame({name: x[first:] == 1 for name, x in origin.events.items()}, dates)


def second_moment_at(fit: Fit, draws: pd.DataFrame) -> Vector:
    """Return E(x^2) for each row of parameters."""
    return replace(fit._state, theta=np.array(draws)).second_moment


def days_before(forecast: Forecast, count: int) -> pd.DataFrame:
    """Return the last observed days, with their fitted variance."""
    origin = forecast._origin
    return origin.sample.rows.frame()[PARTS].assign(variance=origin.variance).iloc[-count:]


def log_ranges(fit: Fit) -> pd.Series:
    """Return each day's log of high over low. Published intervals alone give two days' mean."""
    sample = fit._state.sample
    if sample.prices is not None:
        prices = sample.prices.frame()
        return np.log(prices["high"] / prices["low"]).reindex(sample.dates)
    ranges = sample.columns["radius"] * (2 if fit.model.anchor == "close" else 1)
    return pd.Series(ranges, sample.dates)


def needed_of_the_future(fit: Fit) -> list[str]:
    """Return the names that a forecast needs in ``future=``."""
    return fit._state.needed_names


def has_effects(fit: Fit) -> bool:
    """Tell whether a fit's real days differ from ordinary ones."""
    return fit._state.has_effects


def next_day(fit: Fit) -> tuple[float, float]:
    """Return the volatility and the mean radius that are expected of an ordinary next day."""
    state = fit._state.thinned(_DRAWS).quiet(1)
    h = state.drive(1)[0, :, 0]
    k = state.laws[:, 0]
    return float(np.sqrt(np.mean(state.variance_factor * h * h))), float(np.mean(k * h))


def volatility_after(fit: Fit, day: dict[str, Vector]) -> Vector:
    """Return the volatility that would follow each of some next days. Regressors stay put."""
    state = fit._state.thinned(_DRAWS).quiet(2)
    structure = state.structure
    drive = state.drive(2)[0]
    day = day | {name: state.sample.columns[name][-1:] for name in structure.regressors}
    day["h"] = drive[:, :1]
    in_the_drive = np.append(False, state.settled(1))
    h = drive[:, 1:]
    for j, (source, newest, oldest) in enumerate(structure.table):
        if newest == 1 and not in_the_drive[source]:
            h = h + state.coefficients[:, j, None] * structure.sources[source](day) / oldest
    return np.sqrt(np.mean(state.variance_factor[:, None] * h * h, axis=0))


def knows_prices(forecast: Forecast) -> bool:
    """Tell whether a forecast can be given as prices."""
    return forecast._origin.last_close is not None


def prices_before(forecast: Forecast, count: int) -> pd.DataFrame:
    """Return the last observed candles of a forecast that ``knows_prices``."""
    sample = forecast._origin.sample
    assert sample.prices is not None
    table = sample.prices.frame()
    opens = table["close"].shift() * np.exp(np.r_[np.nan, sample.columns["open"]])
    return table.assign(open=opens).iloc[1:].iloc[-count:]


def past_risk(fit: Fit, tail: float) -> pd.DataFrame:
    """Return each observed day's loss, and its risk from resampling the days before it.

    The loss is a long position's: at the close if there is one, or else at the lower end.
    """
    state = fit._state.thinned(_DRAWS)
    sample = state.sample
    least = int(np.ceil(2 / tail))
    if len(sample) <= least:
        raise ValueError(
            f"A tail of {tail:g} needs over {least:,} days to resample from, and the fit has "
            f"{len(sample):,}. Use a longer history or a higher level."
        )
    at = "close" if "close" in sample.columns else "extreme"
    bounds = past.past_risk(state, tail, least, at)
    table = pd.DataFrame(bounds.T, sample.dates[least:], measures.MEASURES)
    table["loss"] = measures.losses(sample.columns, "long", at)[least:]
    table.attrs["at"] = at
    return table
