"""The process at given parameters: the theory of the paper, at any order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from intgarch_bayes.arrays import Array, Seed, Vector
from intgarch_bayes.data.dates.calendar import target_dates
from intgarch_bayes.data.sample import Sample, as_sample, require_days
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process import paths
from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.known.future import by_step
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.moments import SERIES, autocovariances_of, second_moment
from intgarch_bayes.process.recursion import Start, sample_start
from intgarch_bayes.process.specification import Specification, check_choice, title, whole_number
from intgarch_bayes.process.state import Days, State
from intgarch_bayes.process.structure import Structure, describe

Scale = TypeVar("Scale", float, Array, pd.Series)
# A parameter's values, which for factors may be given by label.
Values = ArrayLike | Mapping[str, float]

NO_MOMENTS = "With regressors, the moments depend on their own process, which is not modelled."

# The four models of the paper's simulation study: k, mu, alpha, beta and gamma.
_PAPER_MODELS = {
    "I": (1.8147, 0.0906, 0.0318, 0.374, 0.1265),
    "II": (1.2134, 0.071, 0.1833, 0.2334, 0.1732),
    "III": (1.5139, 0.074, 0.037, 0.3436),
    "IV": (1.3632, 0.0584, 0.1927, 0.322),
}


class Moments:
    """Unconditional moments. One that does not exist raises ``MomentError``.

    With events, seasons or a level, they are those of ordinary days.

    Attributes
    ----------
    persistence : float
        E(x), summed over the lags.
    second_moment : float
        E(x^2) at order (1,1,1). At any order it is below 1 exactly when weakly stationary.
    mean_stationary, weakly_stationary : bool
        Whether h has a finite mean, and a finite variance.
    """

    def __init__(self, structure: Structure, theta: Vector) -> None:
        self._structure = structure
        self._theta = theta
        laws, _, coefficients = structure.split(theta)
        self.persistence = float(structure.persistence(laws, coefficients))
        self.second_moment = float(second_moment(structure, laws, coefficients))
        self.mean_stationary = self.persistence < 1
        self.weakly_stationary = self.second_moment < 1

    @property
    def mean_h(self) -> float:
        """E(h)."""
        if self._structure.regressors:
            raise MomentError(NO_MOMENTS)
        if not self.mean_stationary:
            raise MomentError(
                f"E(h) does not exist: E(x) = {self.persistence:.4g} is not below 1, "
                "so the process is not stationary in the mean."
            )
        return float(self._structure.split(self._theta)[1] / (1 - self.persistence))

    @property
    def mean_h2(self) -> float:
        """E(h^2)."""
        return float(self._autocovariances(0, "h2")[0])

    @property
    def mean_r(self) -> pd.Series:
        """E(r): the Aumann mean of the interval, as a center and a radius."""
        k = self._theta[0]
        return pd.Series({"center": 0.0, "radius": k * self._structure.moving * self.mean_h})

    @property
    def var_r(self) -> float:
        """Var(r): the variance of the center plus that of the radius."""
        return float(self._autocovariances(0, "interval")[0])

    def _autocovariances(self, max_lag: int, of: str) -> Vector:
        if not self.weakly_stationary:
            raise MomentError(
                f"Second moments do not exist: E(x^2) = {self.second_moment:.4g} is not below 1, "
                "so the process is not weakly stationary."
            )
        return self.mean_h**2 * autocovariances_of(self._structure, self._theta, max_lag)[of]

    def __repr__(self) -> str:
        known = not self._structure.regressors
        shown = {"persistence": self.persistence, "second_moment": self.second_moment}
        if known and self.mean_stationary:
            shown["mean_h"] = self.mean_h
        if known and self.weakly_stationary:
            shown |= {"mean_h2": self.mean_h2, "var_r": self.var_r}
        values = ", ".join(f"{name}={value:.6g}" for name, value in shown.items())
        return f"Moments({values}, weakly_stationary={self.weakly_stationary})"


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """An Int-GARCH process with known parameters; ``IntGARCHModel.process`` makes one."""

    _spec: Specification
    _structure: Structure
    _theta: Vector
    _fitted: State | None = None  # the fit that it came from, if any

    @property
    def params(self) -> pd.Series:
        """The parameters by name."""
        return self._structure.by_name(self._theta)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        return f"{title(self._spec)} process: {values}"

    def moments(self) -> Moments:
        """Return the stationarity verdicts and the unconditional moments.

        Examples
        --------
        >>> moments = paper_model("II").moments()
        >>> round(moments.persistence, 2), moments.weakly_stationary
        (0.6, True)
        """
        return Moments(self._structure, self._theta)

    def autocovariance(self, max_lag: int = 20, of: str = "interval") -> pd.Series:
        """Return the autocovariances at lags 0 to ``max_lag``.

        Parameters
        ----------
        max_lag : int
        of : {"interval", "center", "radius"}

        Raises
        ------
        MomentError
            If the process is not weakly stationary.
        """
        check_choice("of", of, SERIES)
        check_size("This ACF", 10 * whole_number("max_lag", max_lag, 0), "Ask for fewer lags.")
        values = self.moments()._autocovariances(max_lag, of)
        return pd.Series(values, pd.RangeIndex(max_lag + 1, name="lag"), name=of)

    def acf(self, max_lag: int = 20, of: str = "interval") -> pd.Series:
        """Return the autocorrelations by lag; the arguments are those of ``autocovariance``."""
        covariances = self.autocovariance(max_lag, of)
        return covariances / covariances.iloc[0]

    def interval_variance(self, h: Scale) -> Scale:
        """Return the interval's conditional variance: ``(1 + k) h^2`` in the published model."""
        return self.position_variance(h, 1.0)

    def position_variance(self, h: Scale, omega: ArrayLike) -> Scale:
        """Return the conditional variance of the return at position ``omega`` in [-1, 1]."""
        if not np.all(np.abs(omega) <= 1):
            raise ValueError(f"omega must lie between -1 and 1, not {omega!r}.")
        spread = self._structure.radius_variance(self._structure.split(self._theta)[0])
        return (1 + np.square(omega) * spread) * np.square(h)

    def daily_variance(self, h: Scale) -> Scale:
        """Return the variance of the day's return: ``(1 + k/3) h^2`` in the published model."""
        return self._structure.variance_factor(self._structure.split(self._theta)[0]) * np.square(h)

    def loglik(self, data: pd.DataFrame) -> float:
        """Return the log likelihood of a table of prices, or of centers and radii."""
        state = self._observe(data)
        if state.has_effects:
            return float(sum(state.log_density(days, h).sum() for days, h in state.blocks()))
        return Likelihood(self._structure, state.sample, state.start)(self._theta)[0]

    def forecast(
        self, data: pd.DataFrame, horizon: int = 1, *, future: Mapping[str, object] | None = None
    ) -> pd.DataFrame:
        """Return the paper's l-step forecasts of ``h`` and ``variance`` after ``data``, by step.

        ``future`` is as for ``Fit.forecast``.

        Returns
        -------
        pandas.DataFrame
            ``h`` and the day's ``variance``, by step, in the units of ``data``.
        """
        check_size("This forecast", 12 * whole_number("horizon", horizon, 1), "Shorten it.")
        state = self._observe(data)
        state = state.with_future(future, target_dates(state.sample.dates, horizon))
        h = state.expected(state.drive(horizon))[0]
        variance = state.variances(h, state.coming_effects(horizon))[0]
        steps = pd.RangeIndex(1, horizon + 1, name="step")
        return pd.DataFrame({"h": h[0], "variance": variance[0]}, index=steps)

    def _observe(self, data: pd.DataFrame) -> State:
        structure = self._structure
        sample = as_sample(data, structure.needs)
        require_days(sample, 1)
        if structure.level and self._fitted is None:
            structure = replace(structure, level=structure.level.seen_in(sample))
        known = () if self._fitted is None else self._fitted.known
        return State(structure, self._theta[None], sample, sample_start(structure, sample), known)

    def simulate(
        self,
        n: int,
        *,
        burn_in: int = 500,
        random_seed: Seed = None,
        dates: ArrayLike | None = None,
        future: Mapping[str, object] | None = None,
    ) -> pd.DataFrame:
        """Simulate ``n`` days.

        Parameters
        ----------
        n : int
        burn_in : int
            Days that are simulated first and thrown away. They start from E(h), or from mu if
            there is no mean.
        random_seed : int or numpy.random.Generator, optional
        dates : sequence of dates, optional
            The ``n`` days, in order. Seasons need them.
        future : mapping, optional
            The dates of each event or, without ``dates``, the numbers of its days. Also the
            ``n`` values of the column behind a level, which only a fit's process can do without.

        Returns
        -------
        pandas.DataFrame
            ``center``, ``radius`` and ``h``, on ``dates`` or day numbers from 0, a 0 or 1 for
            each event, and the columns of any regressors and level. A model that reads the candle
            also has ``open`` and ``close``, as log returns against the close before. Their shapes
            are those of a fit's last days, or else of random walks.

        Examples
        --------
        >>> paper_model("II").simulate(250, random_seed=1).columns.tolist()
        ['center', 'radius', 'h']
        """
        steps = whole_number("n", n, 1) + whole_number("burn_in", burn_in, 0)
        check_size("This simulation", 10 * steps, "Simulate fewer days at a time.")
        structure = self._structure
        index = _index_of(structure, n, dates)
        state = self._before_first_day(future, index)
        events = {name: x.astype(int) for name, x in state.marked(np.arange(n)).items()}
        # On the days that are thrown away, all that is known is as on the first that is kept.
        state = state.stepping(np.maximum(np.arange(steps) - burn_in, 0))
        days = simulate_days(state, (1, steps), np.random.default_rng(random_seed), self._fitted)
        if not np.isfinite(days["radius"]).all():
            raise MomentError(f"The process explodes: E(x) = {self.moments().persistence:.4g}.")
        for name, given in state.scenario.items():
            days[name] = np.where(np.isnan(given), days.get(name, np.nan), given)
        names = [*structure.parts, *structure.needs.measured, "h"]
        kept = {name: days[name].ravel()[burn_in:] for name in names}
        if "rv" in structure.regressors:
            kept["rv"] = kept["rv"] ** 2
        return pd.DataFrame(kept | events, index)

    def _before_first_day(self, future: Mapping[str, object] | None, index: pd.Index) -> State:
        """Return a state without days, at the mean of h, that knows the days to be simulated."""
        structure = self._structure
        if structure.regressors and structure.shapes is None:
            raise ValueError("Regressors have no law to be simulated from. Use a fit's process.")
        moments = self.moments()
        h = structure.split(self._theta)[1]
        if moments.mean_stationary:
            h = h / (1 - moments.persistence)
        start = Start(h, h * self._theta[0], np.zeros(len(structure.regressors)))
        names = structure.parts + structure.needs.measured
        nothing = Sample(pd.RangeIndex(0), dict.fromkeys(names, np.empty(0)))
        if structure.level and self._fitted is None:
            given = _level_values(structure.level.column, future, index)
            level = replace(structure.level, mean_log=float(np.log(given).mean()))
            structure = replace(structure, level=level)
        known = () if self._fitted is None else self._fitted.restarted().known
        return State(structure, self._theta[None], nothing, start, known).with_future(future, index)


def simulate_days(
    state: State,
    shape: tuple[int, int],
    rng: np.random.Generator,
    past: State | None,
    *,
    resample: bool = False,
) -> Days:
    """Return real days and their ``h`` as (paths, steps), with no limit on a day.

    They come from the laws, or are resampled from all days of the ``past``. Those also show how an
    outside column moves with each day.
    """
    if past is not None and resample:
        chosen = rng.integers(len(past.sample), size=shape)
        drawn = paths.Drawn({name: x[chosen] for name, x in past.standardized.items()}, chosen)
    elif past is not None and state.moves:
        seen = past.pool()
        first = len(past.sample) - len(seen["radius"])
        drawn = paths.draw_from_laws(state, shape, rng, seen, first)
    else:
        drawn = paths.draw_from_laws(state, shape, rng)
    with np.errstate(over="ignore", invalid="ignore"):  # callers check for explosions
        simulated = paths.run_paths(state, drawn, state.drive(shape[1])[0], np.inf)
    return simulated.days | simulated.columns | {"h": simulated.h}


def _index_of(structure: Structure, n: int, dates: ArrayLike | None) -> pd.Index:
    if dates is None:
        if structure.kinds.seasons:
            raise ValueError("Seasons come from the dates. Give those of the days as dates=.")
        return pd.RangeIndex(n, name="day")
    index = pd.DatetimeIndex(dates, name="date")
    if len(index) != n or not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError(f"dates must hold {n:,} dates that ascend.")
    return index


def _level_values(column: str, future: Mapping[str, object] | None, index: pd.Index) -> Vector:
    """Return the values that a user gave for a level on all simulated days."""
    given = [x for name, x in dict(future or {}).items() if name.lower() == column.lower()]
    values = by_step(column, given[0] if given else np.nan, index)
    if not (values > 0).all():
        raise ValueError(
            f"The column {column!r} has no law to be simulated from. Give a value above 0 for each "
            f"day, as future={{{column!r}: values}}, or use a fit's process."
        )
    return values


def make_process(spec: Specification, values: Mapping[str, Values | None]) -> Process:
    """Check parameters that are given by name, and return their process."""
    structure = describe(spec)
    given = {name: x for name, x in values.items() if x is not None and np.asarray(x).size}
    if structure.kinds:
        structure = _with_members(structure, given)
    structure.check_names(given)
    theta = np.empty(len(structure.labels))
    for name, position in structure.positions.items():
        numbers = _numbers(structure, name, given[name])
        count = theta[position].size
        if numbers.size != count:
            raise ValueError(f"{name} needs {count} value(s) in {title(spec)}, not {numbers.size}.")
        if name in FACTORS and not (numbers > 0).all():
            raise ValueError("Each range_factor and gap_factor must be above 0.")
        lower = np.min(structure.lower_bounds[position])
        is_vector = isinstance(position, slice)  # coefficients may be 0, unlike mu and the laws
        allowed = numbers >= lower if is_vector else numbers > lower
        if not (np.isfinite(numbers) & allowed).all():
            bound = f" and {'at least' if is_vector else 'above'} {lower:g}"
            wanted = "finite" + bound if np.isfinite(lower) else "finite"
            raise ValueError(f"{name} must be {wanted}, not {given[name]!r}.")
        theta[position] = numbers if is_vector else numbers[0]
    return Process(spec, structure.at(structure.split(theta)[0]), theta)


def _with_members(structure: Structure, given: Mapping[str, Values]) -> Structure:
    """Give the seasons the members that the labels of some factors name."""
    labelled = [x for x in map(given.get, FACTORS) if isinstance(x, Mapping | pd.Series)]
    labels = dict.fromkeys(label for values in labelled for label in dict(values))
    return replace(structure, kinds=structure.kinds.with_labels(labels))


def _numbers(structure: Structure, name: str, values: Values) -> Vector:
    """Return a parameter's values in the order of its entries."""
    is_labelled = isinstance(values, Mapping) or name in FACTORS
    if isinstance(values, Mapping | pd.Series) and is_labelled and name in structure.axes:
        by_label = dict(values)
        labels = structure.axes[name][1]
        if set(by_label) != set(labels):
            raise ValueError(f"{name} needs the labels {labels}, not {list(by_label)}.")
        values = [by_label[label] for label in labels]
    return np.ravel(np.asarray(values, dtype=float))


def paper_model(name: str) -> Process:
    """Return one of the four processes of the paper's simulation study.

    Parameters
    ----------
    name : {"I", "II", "III", "IV"}
        The first two are Int-GARCH(1,1,1); the others have no gamma.

    Examples
    --------
    >>> round(paper_model("II").moments().mean_h, 6)
    0.178688
    """
    check_choice("name", name, _PAPER_MODELS)
    theta = np.array(_PAPER_MODELS[name])
    spec = Specification(w=len(theta) - 4)
    return Process(spec, describe(spec), theta)
