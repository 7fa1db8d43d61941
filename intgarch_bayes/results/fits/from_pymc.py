"""The fit of a series in a PyMC model: one that a user wrote, or that ``build`` made."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.data import ANCHORS, PARTS, TOLERANCE
from intgarch_bayes.data.sample import Sample, as_sample, sample_from_prices
from intgarch_bayes.data.tables import holds_intervals
from intgarch_bayes.errors import DataError, held_warnings
from intgarch_bayes.mle.estimate import Estimate, estimate
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.specification import OwnModel, check_choice
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure, describe
from intgarch_bayes.results.fits.arviz_view import Pooled
from intgarch_bayes.results.fits.bayesian import NO_ESTIMATE, BayesianFit, warn_if_unreliable

if TYPE_CHECKING:
    import xarray as xr

    from intgarch_bayes.bayes.series import Series
    from intgarch_bayes.bayes.variable import Built


def from_pymc(
    idata: object,
    model: object,
    name: str | None = None,
    *,
    prices: pd.DataFrame | None = None,
    anchor: str | None = None,
) -> BayesianFit:
    """Return the fit of an observed ``IntGARCH`` variable in any PyMC model.

    It forecasts, checks, plots, updates and saves like any other, and its file opens without the
    model's code. The draws are matched to the model by their labels, so they may be sorted, or cut
    to the assets that are wanted.

    For a model from ``IntGARCHModel.build``, it is a fit of that ``IntGARCHModel``, which takes its
    coming events and later days as the one from ``fit`` does.

    In a model of your own, ``mu``, the factors and the drift go past the fitted days as formulas of
    parameters and of each day's own ``pm.Data``. Give the later values by name, as ``future=`` to
    ``forecast`` or as columns to ``update``. They are what the ``pm.Data`` would hold on those
    days, lagged and scaled alike. What has no such formula, as a random walk, needs its later draws
    in ``future=``, by posterior draw and step, and allows no update.

    Parameters
    ----------
    idata : xarray.DataTree or arviz.InferenceData
        What ``pm.sample`` returned.
    model : pymc.Model
        The model, holding the data that it was sampled with.
    name : str, optional
        Which series, if there are several: an asset of a hierarchy, a variable's name or, along a
        variable's leading axis, a label such as ``"KO"`` or ``"returns[KO]"``.
    prices : pandas.DataFrame, optional
        The prices that the observed intervals came from. With the close anchor, they let the fit
        forecast closes and prices. Days beyond the observed ones are left out. A built model knows
        the prices that it was given.
    anchor : {"range", "close"}, optional
        How the intervals were made, which decides how h becomes a variance. It is needed only if
        there are no ``prices``, and the observed days were no table from ``interval_returns``.

    Returns
    -------
    BayesianFit
        The fit of that one series. The manual's page "Build your own model" has examples.
    """
    from intgarch_bayes.bayes.compat import to_groups
    from intgarch_bayes.bayes.series import Series

    groups = to_groups(idata) if hasattr(idata, "posterior") else {}
    if "posterior" not in groups:
        raise ValueError("idata must be what pm.sample returned, with its posterior group.")
    groups = {group: _with_chains(values) for group, values in groups.items()}
    series = Series(model, name, groups)
    if series.built is None:
        fit = BayesianFit(*read_posterior(series, prices, anchor), groups, model)
    else:
        state, found = _read_built(series, series.built, prices, anchor)
        posterior = _with_theta(groups["posterior"], state)
        if series.built.asset is not None:
            pooled = Pooled(series.built.asset, series.name, series.assets)
            posterior = posterior.assign_attrs(pooled.as_attrs())
        fit = BayesianFit(series.built.spec, state, found, groups | {"posterior": posterior}, model)
    warn_if_unreliable(fit)
    return fit


def _read_built(
    series: "Series", built: "Built", prices: pd.DataFrame | None, anchor: str | None
) -> tuple[State, Estimate]:
    """Return the draws of a series that ``build`` made, and the MLE that it started from."""
    start = built.estimate
    structure = start.structure
    anchors = _possible_anchors(structure.anchor, anchor)
    if prices is not None and start.sample.prices is None:  # it was built from intervals
        sample = _days_of(prices, series.days, series.dates, structure, anchors)[1]
        start = replace(start, sample=replace(start.sample, prices=sample.prices))
    elif prices is not None:
        with held_warnings():  # which were given when it was built
            _days_of(prices, series.days, series.dates, series.structure, anchors)
    theta = series.checked(series.theta(), structure.lower_bounds)
    found = estimate(structure, start.sample, guess=start.theta[0])
    return replace(start, theta=np.ascontiguousarray(theta)), replace(found, state=start)


def _with_theta(posterior: "xr.Dataset", state: State) -> "xr.Dataset":
    """Return a posterior that holds a state's parameter vectors, as that of ``fit`` does."""
    theta = state.theta.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1)
    others = posterior.drop_vars(["theta", "parameter"], errors="ignore")
    with_theta = others.assign(theta=(("chain", "draw", "parameter"), theta))
    return with_theta.assign_coords(parameter=state.structure.labels)


def _with_chains(group: "xr.Dataset") -> "xr.Dataset":
    """Return a copy with the axes that ``idata.sel(chain=0)`` or ``sel(draw=0)`` has dropped."""
    axes = ["chain", "draw"]
    if not set(axes) & {*group.dims, *group.coords}:
        return group.copy()
    return group.expand_dims([x for x in axes if x not in group.dims]).transpose(*axes, ...).copy()


def read_posterior(
    series: "Series", prices: pd.DataFrame | None, anchor: str | None, *, unnamed: bool = False
) -> tuple[OwnModel, State, Estimate]:
    """Return the specification and the draws of a sampled series, and its own MLE if it has one."""
    anchors = _possible_anchors(series.anchor, anchor)
    if prices is not None:
        anchor, sample = _days_of(prices, series.days, series.dates, series.structure, anchors)
    elif len(anchors) == 1:
        dates = pd.RangeIndex(len(series.days)) if series.dates is None else series.dates
        columns = dict(zip(series.structure.parts, np.array(series.days.T, order="C"), strict=True))
        anchor = anchors[0]
        sample = Sample(dates.rename("date"), columns)
    else:
        raise ValueError(
            f"The days of {series.name} do not tell how they were made, and the variance depends "
            'on it. Pass prices=, or anchor="range" or anchor="close" as for interval_returns.'
        )

    drawn = series.parameters(sample.dates, unnamed=unnamed)
    options = _options(series.structure)
    options.update(anchor=anchor, stationarity=drawn.stationarity)
    spec = OwnModel(**options, series=series.name, behind_mu=drawn.behind)
    state = State(describe(spec), drawn.theta, sample, Start.of(drawn.start))
    marked = () if prices is None else getattr(prices, "attrs", {}).get("events", ())
    state = state.with_formulas(drawn.daily, foreseen=marked)
    found = _estimate(state)
    state = replace(state, structure=found.state.structure)
    # A model may change what it takes from a truncated prior.
    bounded = state.persistence if spec.stationarity == "mean" else state.second_moment
    spec = spec if bounded.max() < 1 else replace(spec, stationarity=None)
    return spec, state, found


def _possible_anchors(known: str | None, given: str | None) -> tuple[str, ...]:
    if given is None:
        return ANCHORS if known is None else (known,)
    check_choice("anchor", given, ANCHORS)
    if known not in (None, given):
        raise DataError(f"The observed intervals were made with anchor={known!r}, not {given!r}.")
    return (given,)


def _options(structure: Structure) -> dict[str, Any]:
    """Return the options of the specification that has these terms and laws."""
    options = {name: getattr(structure, name) for name in ("center_dist", "radius_dist", "coupled")}
    for term in structure.terms:
        order = len(term.lags) if term.when is None else term.when
        options[term.option] = tuple(term.lags) if term.gives == "windows" else order
    return {"p": 0, "w": 0} | options


def _days_of(
    prices: pd.DataFrame,
    days: Matrix,
    dates: pd.Index | None,
    structure: Structure,
    anchors: tuple[str, ...],
) -> tuple[str, Sample]:
    """Return the anchor with which a run of the prices gives the observed days, and that run."""
    if holds_intervals(prices):
        raise DataError("prices must hold highs and lows, not centers and radii.")
    for anchor in anchors:
        needs = structure.needs._replace(anchor=anchor)
        sample = as_sample(prices, needs)
        assert sample.prices is not None
        alike = (abs(sample.returns - days[-1, : len(PARTS)]) <= TOLERANCE).all(axis=1)
        for first in np.flatnonzero(alike[len(days) - 1 :]):
            rows = sample.prices.take(slice(first, first + len(days) + 1))
            # A flat day's range is estimated from earlier days, so it matters whether the
            # intervals were cut before or after they were made.
            for run in (sample_from_prices(rows, needs), sample[first : first + len(days)]):
                made = np.column_stack([run.columns[part] for part in structure.parts])
                if abs(made - days).max() <= TOLERANCE and _same_days(run.dates, dates):
                    return anchor, replace(run, prices=rows)
    raise DataError(
        f"These prices do not give the observed intervals with anchor="
        f"{' or '.join(map(repr, anchors))}. They must be the same series, from the day before "
        "the first interval to the last, and the intervals must not be rescaled."
    )


def _same_days(first: pd.Index, second: pd.Index | None) -> bool:
    if isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        return bool((first.normalize() == second.normalize()).all())
    return True


def _estimate(posterior: State) -> Estimate:
    """Return the series' own MLE with a constant mu, which also measures its candles."""
    middle = replace(posterior, theta=posterior.theta.mean(axis=0, keepdims=True))
    middle = middle.with_formulas(None)
    if posterior.has_effects:  # an MLE without them would measure other days than h reads
        middle = replace(middle, structure=posterior.measured().structure)
        return Estimate(middle, NO_ESTIMATE, np.nan, False)
    try:
        found = estimate(posterior.structure, posterior.sample)
    except DataError:  # too short to be fitted alone, as a pooled series may be
        return Estimate(middle.measured(), NO_ESTIMATE, np.nan, False)
    return replace(found, state=replace(found.state, start=posterior.start).measured())
