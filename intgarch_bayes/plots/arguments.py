"""Reading the arguments that several pictures take."""

from typing import Any

import pandas as pd

from intgarch_bayes.process.specification import Specification, check_choice
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.views import needed_of_the_future

HORIZON = 10


def refuse(given: Any, wanted: str) -> TypeError:
    """Return the error for a first argument of the wrong kind."""
    hint = " Fit the model first, with .fit(prices)." if isinstance(given, Specification) else ""
    return TypeError(f"This picture needs {wanted}, but was given {type(given).__name__}.{hint}")


def check_fit(given: Any) -> None:
    """Refuse anything but a fit."""
    if not isinstance(given, Fit):
        raise refuse(given, "a fit, as model.fit and model.fit_mle return")


def as_forecast(given: Any, random_seed: Any = 0) -> Forecast:
    """Return a forecast as it is, or a fit's next days: by default, the same ones each time."""
    if isinstance(given, Fit) and (needed := needed_of_the_future(given)):
        what = "dates" if given.model.events else "values"
        raise ValueError(
            f"This fit cannot be forecast without the coming {what} of {needed[0]!r}. Draw "
            f"fit.forecast({HORIZON}, future={{{needed[0]!r}: {what}}}) in its place."
        )
    if isinstance(given, Fit):
        return given.forecast(HORIZON, random_seed=random_seed)
    if not isinstance(given, Forecast):
        raise refuse(given, "a forecast, as fit.forecast(10) returns, or a fit")
    return given


def choose(rows: pd.DataFrame, **wanted: Any) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the rows with the wanted value in each column, and those values. None is the first."""
    for column, value in wanted.items():
        choices = rows[column].unique().tolist()
        wanted[column] = choices[0] if value is None else value
        check_choice(column, wanted[column], choices)
        rows = rows[rows[column].isin([wanted[column]])]
    return rows, wanted
