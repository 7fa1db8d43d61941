"""One forecast out of several models' paths."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data import PARTS
from intgarch_bayes.data.rows import show_date
from intgarch_bayes.results.forecasts.forecast import Forecast, Origin

_ROUNDING = 0.011  # so far from 1 may weights add up to, as three times 0.33 does
_ROOTS = ["volatility", "annualized_volatility"]


def combine(forecasts: Mapping[str, Forecast], weights: Mapping[str, float]) -> Forecast:
    """Mix several models' forecasts of the same days.

    Parameters
    ----------
    forecasts : mapping
        A ``Forecast`` by each model's name, all of one asset and anchor, from one origin.
    weights : mapping
        Each model's share of the paths, by name, as from ``Backtest.weights``. They add up to 1.
        A model of weight 0 needs no forecast.

    Returns
    -------
    Forecast
        Its paths are the mixture, and ``draws["model"]`` names the model of each. Its point
        forecasts are the weighted means of h and of the variances.

    Examples
    --------
    >>> import intgarch_bayes as ig
    >>> prices = ig.load_sp500()["2016":]
    >>> models = {"a": ig.IntGARCHModel.candlestick(), "b": ig.IntGARCHModel.calibrated()}
    >>> forecasts = {name: x.fit_mle(prices).forecast(paths=300) for name, x in models.items()}
    >>> mixed = combine(forecasts, {"a": 0.75, "b": 0.25})
    >>> mixed.draws["model"].to_series().value_counts().to_dict()
    {'a': 225, 'b': 75}
    """
    shares = _shares(forecasts, weights)
    parts = {name: forecasts[name] for name in shares}
    _require_alike(parts)
    components = tuple(
        component._replace(share=shares[name] * component.share)
        for name, forecast in parts.items()
        for component in forecast._components
    )
    draws = _paths(parts, shares)
    return Forecast(draws, _points(parts, shares), _origin(parts, shares), components)


def _shares(forecasts: Mapping[str, Forecast], weights: Mapping[str, float]) -> dict[str, float]:
    """Return the positive weights, which add up to 1."""
    if not (isinstance(forecasts, Mapping) and isinstance(weights, Mapping | pd.Series)):
        raise ValueError('forecasts and weights must both map names, as {"a": 0.7, "b": 0.3} does.')
    given = dict(weights.items())
    for name, forecast in forecasts.items():
        if not isinstance(forecast, Forecast):
            raise ValueError(
                f"{name!r} needs a Forecast, not a {type(forecast).__name__}. "
                "Make one with fit.forecast()."
            )
        if name not in given:
            raise ValueError(f"The forecast {name!r} has no weight. Give it one, or 0.")
    for name, weight in given.items():
        if not (isinstance(weight, int | float | np.number) and 0 <= weight <= 1):
            raise ValueError(f"The weight of {name!r} must be from 0 to 1, not {weight!r}.")
        if weight > 0 and name not in forecasts:
            raise ValueError(f"{name!r} has the weight {weight:.3g}, but no forecast.")
    if abs((total := sum(given.values())) - 1) > _ROUNDING:
        raise ValueError(f"The weights must add up to 1, not {total:.3g}.")
    return {name: float(weight / total) for name, weight in given.items() if weight > 0}


def _require_alike(parts: dict[str, Forecast]) -> None:
    (first, one), *others = parts.items()
    for name, other in others:
        pair = (one._origin, other._origin)
        last_days = [[x.sample.columns[part][-1] for part in PARTS] for x in pair]
        closes = [x.last_close for x in pair if x.last_close is not None] or [1.0]
        if one.origin != other.origin:
            why = f"start from {show_date(one.origin)} and {show_date(other.origin)}"
        elif not np.array_equal(one.draws["target"], other.draws["target"]):
            why = "are of different days. Give them the same horizon and calendar"
        elif pair[0].anchor != pair[1].anchor:
            why = "have different anchors, and so describe different intervals"
        elif not (
            np.allclose(last_days, last_days[0], atol=1e-6) and np.allclose(closes, closes[0])
        ):
            why = "saw different prices on their last day, so they are not of one asset"
        else:
            continue
        raise ValueError(f"The forecasts {first!r} and {name!r} cannot be mixed: they {why}.")


def _paths(parts: dict[str, Forecast], shares: dict[str, float]) -> xr.Dataset:
    """Join paths in proportion, as many as the largest forecast has if none need be repeated."""
    sizes = np.array([x.draws.sizes["path"] for x in parts.values()])
    weights = np.array(list(shares.values()))
    total = int(min(sizes.max(), (sizes / weights).min()))
    counts = np.diff(np.round(total * np.r_[0, weights.cumsum()])).astype(int)
    every = [x.draws for x in parts.values()]
    shared = [name for name in every[0].data_vars if all(name in draws for draws in every)]
    # Spread evenly, since a forecast's paths go through its posterior's draws in order.
    pieces = [
        draws[shared]
        .isel(path=np.arange(count) * size // max(count, 1))
        .drop_vars("model", errors="ignore")
        for draws, size, count in zip(every, sizes, counts, strict=True)
    ]
    mixed = xr.concat(pieces, "path", coords="minimal", compat="override", join="exact")
    kinds = " and ".join(sorted({draws.attrs["innovations"] for draws in every}))
    names = np.repeat([str(name) for name in parts], counts)
    return mixed.assign_coords(model=("path", names)).assign_attrs(innovations=kinds)


def _points(parts: dict[str, Forecast], shares: dict[str, float]) -> pd.DataFrame:
    mixed = next(iter(parts.values()))._point_forecasts.copy()
    for column in mixed.columns.drop(["origin", "target"]):
        power = 2 if column in _ROOTS else 1
        mean = sum(shares[name] * x._point_forecasts[column] ** power for name, x in parts.items())
        mixed[column] = mean ** (1 / power)
    return mixed


def _origin(parts: dict[str, Forecast], shares: dict[str, float]) -> Origin:
    """Return the origin of the shortest history, with the mixture's variance on its days."""
    origins = {name: x._origin for name, x in parts.items()}
    shortest = min(origins.values(), key=lambda origin: len(origin.sample))
    days = len(shortest.sample)
    variance = np.sum([shares[name] * x.variance[-days:] for name, x in origins.items()], axis=0)
    priced = all(x.last_close is not None for x in origins.values())
    last_close = shortest.last_close if priced else None
    events = {
        event: marks[len(x.sample) - days :]
        for x in origins.values()
        for event, marks in x.events.items()
    }
    return shortest._replace(variance=variance, last_close=last_close, events=events)
