"""What a review may ask of a portfolio, beyond its public methods."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from intgarch_bayes.data.alignment import check_alignment
from intgarch_bayes.errors import blaming, held_warnings
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.portfolio.simulation import outlook
from intgarch_bayes.portfolio.stress import worst_period
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit


def is_in_money(portfolio: Portfolio) -> bool:
    """Tell a book of amounts from a portfolio of weights."""
    return portfolio._money


def common_days(portfolio: Portfolio) -> pd.Index:
    """Return the days of the portfolio's history."""
    return portfolio._panel.calendar.dates


def fits_of(portfolio: Portfolio) -> dict[Any, Fit]:
    """Return each asset's fit."""
    return {asset.name: asset.fit for asset in portfolio._panel.assets}


def asset_table(portfolio: Portfolio) -> pd.DataFrame:
    """Return by asset the ``volatility`` of an ordinary next day."""
    panel = portfolio._panel
    return pd.DataFrame({"volatility": panel.history.volatility[-1]}, panel.sizes.index)


def look_ahead(
    portfolio: Portfolio,
    horizon: int,
    future: Mapping[Any, Any] | None,
    calendar: str | Mapping[Any, str] | None,
) -> pd.DataFrame:
    """Warn as each held asset's own forecast would, and return the events within the horizon.

    The table has the columns ``target``, ``asset`` and ``event``.
    """
    with held_warnings():  # the portfolio's forecast gives these
        ahead = outlook(portfolio._panel, horizon, future, calendar)
    for leg in ahead.simulator.legs.values():
        with blaming(leg.asset.name):
            leg.asset.warn_of_forecast(horizon)
    return ahead.events


def worst_replay(portfolio: Portfolio, length: int) -> CaptionedTable:
    """Return the stress of the run of so many past days that would cost most today."""
    return portfolio.stress(period=worst_period(portfolio._panel, length))


def repeat_warnings(portfolio: Portfolio) -> None:
    """Warn again of what making the portfolio warned of."""
    panel = portfolio._panel
    check_alignment({asset.name: asset.rows for asset in panel.assets})
    panel.calendar.warn()
