"""The review of one fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import counted
from intgarch_bayes.errors import warn
from intgarch_bayes.results import report_views, views
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.review.common import assumptions, named_seed
from intgarch_bayes.review.record import Record
from intgarch_bayes.risk import measures
from intgarch_bayes.risk.measures import MEASURES, POSITIONS

_MOMENTS = {"close": "at the close", "extreme": "at the worst price"}
# With so many days beyond the fitted ones, the backtest keeps to those.
_FAIR_TEST = 100


class Case(NamedTuple):
    """The risk of one position up to one step, as a share of its value at the origin."""

    step: int
    position: str
    at: str
    figures: tuple[float, float]  # the value at risk and the expected shortfall
    errors: tuple[float, float]  # theirs, from one seed to another

    @property
    def words(self) -> str:
        return f"{self.position}, {_MOMENTS[self.at]}"


class WorstLoss(NamedTuple):
    """The run of past days on which a position lost most, as a share of its value."""

    position: str
    days: pd.Index
    loss: float


@dataclass(frozen=True, eq=False)
class FitReview:
    """A fit's volatility and risk. What only some readers need is worked out when they ask.

    Attributes
    ----------
    forecast, risk_forecast : Forecast
        The paths behind the volatility, and those behind the risk. Mostly they are the same.
    assumptions : list of str
        Sentences on the scenario, if the forecast is one.
    sources : sequence of str
        Sentences on what was read from files.
    """

    fit: Fit
    name: str
    tail: float
    seed: int
    forecast: Forecast
    risk_forecast: Forecast
    assumptions: list[str]
    sources: Sequence[str]

    @property
    def horizon(self) -> int:
        return self.forecast.draws.sizes["step"]

    @property
    def bar(self) -> str:
        return bar_name(self.fit.data.index)

    @property
    def has_closes(self) -> bool:
        """Whether days add up to a path. The published model's intervals do not."""
        return "close" in self.forecast.draws

    @property
    def risk_source(self) -> str:
        resampled = self.risk_forecast.draws.attrs["innovations"] == "empirical"
        return "resampled days" if resampled else "the model's laws"

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self.forecast.summary()

    @property
    def volatilities(self) -> dict[str, float]:
        """The annualized volatility by span: of the first step, and of the whole horizon."""
        by_step = self.summary["period_volatility"]
        return {counted(step, self.bar): by_step[step] for step in (1, self.horizon)}

    @property
    def volatilities_in_words(self) -> str:
        return " and ".join(f"{x:.1%} over {span}" for span, x in self.volatilities.items())

    @cached_property
    def prices(self) -> pd.DataFrame | None:
        """Quantiles of the next low and high, if the fit knows prices."""
        return self.forecast.prices() if views.knows_prices(self.forecast) else None

    @cached_property
    def cases(self) -> list[Case]:
        """The risk of both positions: over one step and, with closes, over the horizon."""
        steps = dict.fromkeys([1, self.horizon]) if self.has_closes else [1]
        moments = list(_MOMENTS) if self.has_closes else ["extreme"]
        days = {str(name): values.to_numpy() for name, values in self.risk_forecast.draws.items()}
        cases = []
        for position, at in product(POSITIONS, moments):
            table = self.risk_forecast.risk(
                self.tail, position=position, at=at, cumulative=self.has_closes, unit="fraction"
            )
            log_losses = measures.losses(days, position, at, cumulative=self.has_closes)
            for step in steps:
                bound, shortfall = table.loc[step, MEASURES]
                losses = measures.as_fraction(log_losses[:, step - 1], position)
                of_bound, of_shortfall = measures.simulation_errors(losses, self.tail, bound)
                errors = float(of_bound), float(of_shortfall)
                cases.append(Case(step, position, at, (bound, shortfall), errors))
        return sorted(cases, key=lambda case: case.step)

    @property
    def coming_events(self) -> dict[str, pd.Index]:
        """By event, the targets that it falls on."""
        marks = views.events_around(self.forecast, 0)
        return {str(name): marks.index[days] for name, days in marks.items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables for programs, which hold log losses."""
        by_step = self.summary.join(self.risk_forecast.risk(self.tail)[MEASURES])
        tables = {"forecast": by_step}
        if self.has_closes:
            cumulative = {}
            for position, at in product(POSITIONS, _MOMENTS):
                risk = self.risk_forecast.risk(self.tail, position=position, at=at, cumulative=True)
                cumulative[position, at] = risk
                for name in MEASURES:
                    by_step[f"cumulative_{position}_{at}_{name}"] = risk[name]
            tables["risk"] = pd.concat(cumulative, names=["position", "at"])
        if self.prices is not None:
            tables["prices"] = self.prices
        return tables

    def worst_losses(self) -> list[WorstLoss]:
        """Return each position's worst past step and horizon, if the fit knows closes."""
        returns = report_views.close_returns(self.fit)
        if returns is None:
            return []
        found = []
        for length in dict.fromkeys([1, min(self.horizon, len(returns))]):
            moves = np.expm1(returns.rolling(length).sum())
            for position, losses in zip(POSITIONS, (-moves, moves), strict=True):
                end = int(losses.argmax()) + 1
                found.append(WorstLoss(position, returns.index[end - length : end], losses.max()))
        return found

    def record(self) -> Record | None:
        """Return the past of a long position's one-day risk, or warn that it is too short."""
        try:
            table = views.past_risk(self.fit, self.tail)
        except ValueError as error:
            warn(f"There is no backtest. {error}", topic="Short history", moves_today=False)
            return None
        unseen = min(report_views.updated_days(self.fit), len(table))
        if unseen >= _FAIR_TEST:
            table = table.iloc[-unseen:]
        table.attrs |= {"level": self.tail, "days_in_sample": len(table) - unseen}
        return Record(table, self.bar)

    def repeat_warnings(self) -> None:
        """Warn again of the prices and the estimate, and of the checks that the fit fails."""
        report_views.repeat_warnings(self.fit)
        failed = self.fit.check().failed
        if failed:
            warn(
                f"The model fails these of its checks: {', '.join(failed)}.", topic="Failed checks"
            )


def review_fit(
    fit: Fit,
    horizon: int,
    level: float,
    *,
    name: str = "",
    sources: Sequence[str] = (),
    resample_risk: bool = False,
    random_seed: Seed = None,
    **options: Any,
) -> FitReview:
    """Review a fit. ``options`` go to its forecast.

    With ``resample_risk``, the risk comes from past days even if the forecast draws from laws.
    """
    tail = measures.tail_probability(level)
    seed = named_seed(random_seed)
    forecast = fit.forecast(horizon, random_seed=seed, **options)
    risk_forecast = forecast
    if resample_risk and forecast.draws.attrs["innovations"] != "empirical":
        options["innovations"] = "empirical"
        risk_forecast = fit.forecast(horizon, random_seed=seed, **options)
    scenario = assumptions(fit, options.get("future"))
    return FitReview(fit, name, tail, seed, forecast, risk_forecast, scenario, sources)
