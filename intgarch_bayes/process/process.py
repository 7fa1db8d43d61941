"""The process at given parameters: the theory of the paper, at any order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import target_dates
from intgarch_bayes.data.sample import Sample, as_sample, require_days
from intgarch_bayes.errors import MomentError
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.likelihood import Likelihood
from intgarch_bayes.process.limits import check_size
from intgarch_bayes.process.moments import SERIES, autocovariances_of, second_moment
from intgarch_bayes.process.recursion import Start, sample_start
from intgarch_bayes.process.specification import Specification, check_choice, title, whole_number
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure, describe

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

    Attributes
    ----------
    persistence : float
        E(x), summed over the lags.
    second_moment : float
        E(x^2) at order (1,1,1). At any order it is below 1 exactly when weakly stationary.
    mean_stationary, weakly_stationary : bool
        Whether h has a finite mean, and a finite variance.
    """

    def __init__(self, structure: Structure, theta: Array) -> None:
        self._structure, self._theta = structure, theta
        self.persistence = float(structure.persistence(*structure.split(theta)[::2]))
        self.second_moment = float(second_moment(structure, *structure.split(theta)[::2]))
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
        return pd.Series(
            {"center": 0.0, "radius": self._theta[0] * self._structure.moving * self.mean_h}
        )

    @property
    def var_r(self) -> float:
        """Var(r): the variance of the center plus that of the radius."""
        return float(self._autocovariances(0, "interval")[0])

    def _autocovariances(self, max_lag: int, of: str) -> Array:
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
    _theta: Array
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

    def interval_variance(self, h: Any) -> Any:
        """Return the interval's conditional variance: ``(1 + k) h^2`` in the published model."""
        return self.position_variance(h, 1.0)

    def position_variance(self, h: Any, omega: Any) -> Any:
        """Return the conditional variance of the return at position ``omega`` in [-1, 1]."""
        if not np.all(np.abs(omega) <= 1):
            raise ValueError(f"omega must lie between -1 and 1, not {omega!r}.")
        spread = self._structure.radius_variance(self._structure.split(self._theta)[0])
        return (1 + np.square(omega) * spread) * np.square(h)

    def daily_variance(self, h: Any) -> Any:
        """Return the variance of the day's return: ``(1 + k/3) h^2`` in the published model."""
        return self._structure.variance_factor(self._structure.split(self._theta)[0]) * np.square(h)

    def loglik(self, data: pd.DataFrame) -> float:
        """Return the log likelihood of a table of prices, or of centers and radii."""
        state = self._observe(data)
        if state.has_effects:
            return float(sum(state.log_density(days, h).sum() for days, h in state.blocks()))
        return Likelihood(self._structure, state.sample, state.start)(self._theta)[0]

    def forecast(
        self, data: pd.DataFrame, horizon: int = 1, *, future: Mapping[str, Any] | None = None
    ) -> pd.DataFrame:
        """Return the paper's l-step forecasts of ``h`` and ``variance`` after ``data``, by step.

        ``future`` holds the coming dates of each event.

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
        sample = as_sample(data, self._structure.needs)
        require_days(sample, 1)
        return State(
            self._structure, self._theta[None], sample, sample_start(self._structure, sample)
        )

    def simulate(
        self,
        n: int,
        *,
        burn_in: int = 500,
        random_seed: Any = None,
        dates: Any = None,
        future: Mapping[str, Any] | None = None,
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
            The dates of each event or, without ``dates``, the numbers of its days.

        Returns
        -------
        pandas.DataFrame
            ``center``, ``radius`` and ``h``, on ``dates`` or day numbers from 0, and a 0 or 1 for
            each event. A model that reads the candle also has
            ``open`` and ``close``, as log returns against the close before. Their
            shapes, and any regressors, are those of a fit's last days, or else of random walks.

        Examples
        --------
        >>> paper_model("II").simulate(250, random_seed=1).columns.tolist()
        ['center', 'radius', 'h']
        """
        steps = whole_number("n", n, 1) + whole_number("burn_in", burn_in, 0)
        check_size("This simulation", 10 * steps, "Simulate fewer days at a time.")
        structure, moments = self._structure, self.moments()
        if structure.regressors and structure.shapes is None:
            raise ValueError("Regressors have no law to be simulated from. Use a fit's process.")
        level = structure.split(self._theta)[1]
        level = level / (1 - moments.persistence) if moments.mean_stationary else level
        names = structure.parts + structure.regressors
        nothing = Sample(pd.RangeIndex(0), dict.fromkeys(names, np.empty(0)))
        start = Start(level, level * self._theta[0], np.zeros(len(structure.regressors)))
        state = State(structure, self._theta[None], nothing, start)
        index = (
            pd.RangeIndex(n, name="day") if dates is None else pd.DatetimeIndex(dates, name="date")
        )
        if len(index) != n or not (index.is_monotonic_increasing and index.is_unique):
            raise ValueError(f"dates must hold {n:,} dates that ascend.")
        if structure.kinds.seasons and dates is None:
            raise ValueError("Seasons come from the dates. Give those of the days as dates=.")
        state = state.with_future(future, index)
        events = {name: x.astype(int) for name, x in state.marked(np.arange(n)).items()}
        if structure.kinds:  # the days that are thrown away are ordinary
            state = replace(state, coming=np.pad(state.marks, [(burn_in, 0), (0, 0)]))
        days = state.simulate(1, steps, np.random.default_rng(random_seed))
        if not np.isfinite(days["radius"]).all():
            raise MomentError(f"The process explodes: E(x) = {moments.persistence:.4g}.")
        kept = {name: days[name][0, burn_in:] for name in [*names, "h"]}
        kept |= {"rv": kept["rv"] ** 2} if "rv" in kept else {}
        return pd.DataFrame(kept | events, index)


def make_process(spec: Specification, values: Mapping[str, Any]) -> Process:
    """Check parameters that are given by name, and return their process."""
    structure = describe(spec)
    given = {name: x for name, x in values.items() if x is not None and np.size(x)}
    if structure.kinds:
        structure, given = _with_factors(structure, given)
    structure.check_names(given)
    theta = np.empty(len(structure.labels))
    for name, position in structure.positions.items():
        numbers, count = np.ravel(np.asarray(given[name], dtype=float)), theta[position].size
        if numbers.size != count:
            raise ValueError(f"{name} needs {count} value(s) in {title(spec)}, not {numbers.size}.")
        lower, may_touch = np.min(structure.lower_bounds[position]), isinstance(position, slice)
        if not (np.isfinite(numbers) & (numbers >= lower if may_touch else numbers > lower)).all():
            bound = f"{'at least' if may_touch else 'above'} {lower:g}"
            raise ValueError(f"{name} must be finite and {bound}, not {given[name]!r}.")
        theta[position] = numbers if may_touch else numbers[0]
    return Process(spec, structure.at(structure.split(theta)[0]), theta)


def _with_factors(structure: Structure, given: dict[str, Any]) -> tuple[Structure, dict[str, Any]]:
    """Turn factors by label into lists. The labels tell which members the seasons have."""
    named = {x: dict(given[x]) for x in FACTORS if isinstance(given.get(x), Mapping | pd.Series)}
    kinds = structure.kinds.with_labels(
        dict.fromkeys(x for values in named.values() for x in values)
    )
    for name, values in named.items():
        if set(values) != set(kinds.labels):
            raise ValueError(f"{name} needs the labels {kinds.labels}, not {list(values)}.")
        given = given | {name: [values[label] for label in kinds.labels]}
    if not all(np.all(np.asarray(given.get(name, 1)) > 0) for name in FACTORS):
        raise ValueError("Each range_factor and gap_factor must be above 0.")
    return replace(structure, kinds=kinds), given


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
