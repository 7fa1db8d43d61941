"""All that the command and the report say of a portfolio, worked out once."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.errors import DataError, blaming, warn
from intgarch_bayes.portfolio import views
from intgarch_bayes.portfolio.backtest import scores
from intgarch_bayes.portfolio.forecast import PortfolioForecast, one_tail
from intgarch_bayes.portfolio.losses import is_ruin
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.results.report_views import repeat_warnings


@dataclass(frozen=True, eq=False)
class Review:
    """A portfolio's forecast, coming events, stress tests and backtest, if it is long enough."""

    portfolio: Portfolio
    tail: float
    seed: int
    forecast: PortfolioForecast
    events: pd.DataFrame
    stresses: list[pd.DataFrame]
    backtest: pd.DataFrame | None

    @property
    def unit(self) -> str:
        """The unit in which people read losses."""
        return "money" if views.is_in_money(self.portfolio) else "fraction"

    @property
    def bar(self) -> str:
        return bar_name(views.common_days(self.portfolio))

    @cached_property
    def risk(self) -> pd.DataFrame:
        return self.forecast.risk(self.tail, unit=self.unit, errors=True)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        return self.forecast.contributions(self.tail, unit=self.unit, errors=True)

    @cached_property
    def scores(self) -> pd.Series:
        assert self.backtest is not None
        return scores(self.backtest)

    @property
    def is_ruinous(self) -> bool:
        """Whether any value at risk, past or coming, is the loss of the whole value."""
        past = self.backtest is not None and self.scores["basel_zone"] == "invalid"
        return past or bool(is_ruin(self.risk["value_at_risk"], self.unit).any())

    def assets(self) -> pd.DataFrame:
        """Return each asset's size, its fit, and the volatility of an ordinary next day."""
        fits = pd.Series(views.fits_of(self.portfolio))
        return views.asset_table(self.portfolio).assign(size=self.portfolio.weights, fit=fits)

    def repeat_warnings(self, saved: Collection[Any] | None = None) -> None:
        """Warn again of what making the portfolio and its fits warned of, or only some fits."""
        if saved is None:
            views.repeat_warnings(self.portfolio)
        for name, fit in views.fits_of(self.portfolio).items():
            if saved is None or name in saved:
                with blaming(name):
                    repeat_warnings(fit)


def review(
    portfolio: Portfolio,
    horizon: int,
    level: float,
    seed: int,
    *,
    stress: Sequence[Mapping[str, Any]] = (),
    tested: Portfolio | None = None,
    start: Any = None,
    backtest_horizon: int = 1,
    **options: Any,
) -> Review:
    """Review a portfolio. ``options`` go to its forecast, and ``tested`` stands in for its past."""
    tail = one_tail(level)
    if not all(isinstance(x, Mapping) and set(x) <= {"moves", "period"} for x in stress):
        raise ValueError('stress must list arguments, as in [{"moves": {"AXP": -0.1}}].')
    stresses = [portfolio.stress(**arguments) for arguments in stress]
    forecast = portfolio.forecast(horizon, random_seed=seed, **options)
    events = views.look_ahead(portfolio, horizon, options.get("future"), options.get("calendar"))
    bar = bar_name(views.common_days(portfolio))
    for length in np.unique([1, min(horizon, len(views.common_days(portfolio)))]).tolist():
        worst = views.worst_replay(portfolio, length)
        span = bar if length == 1 else f"{length} {bar}s"
        worst.heading = (f"{worst.heading[0]}, the worst {span} for these positions",)
        stresses.append(worst)
    try:
        past = (tested or portfolio).backtest(tail, start=start, horizon=backtest_horizon)
    except DataError as error:
        if start is not None:
            raise
        warn(f"{error} So there is no backtest.")
        past = None
    return Review(portfolio, tail, seed, forecast, events, stresses, past)
