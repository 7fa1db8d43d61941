"""Reading the arguments that several pictures take."""

from intgarch_bayes.arrays import Seed
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.forecast import Forecast
from intgarch_bayes.results.views import needed_of_the_future

HORIZON = 10


def refuse(given: object, wanted: str) -> TypeError:
    """Return the error for a first argument of the wrong kind."""
    hint = " Fit the model first, with .fit(prices)." if isinstance(given, Specification) else ""
    return TypeError(f"This picture needs {wanted}, but was given {type(given).__name__}.{hint}")


def check_fit(given: object) -> None:
    """Refuse anything but a fit."""
    if not isinstance(given, Fit):
        raise refuse(given, "a fit, as model.fit and model.fit_mle return")


def as_forecast(given: object, random_seed: Seed = 0) -> Forecast:
    """Return a forecast as it is, or a fit's next days: by default, the same ones each time."""
    if isinstance(given, Forecast):
        return given
    if not isinstance(given, Fit):
        raise refuse(given, "a forecast, as fit.forecast(10) returns, or a fit")
    needed = needed_of_the_future(given)
    if needed:
        what = "dates" if given.model.events else "values"
        raise ValueError(
            f"This fit cannot be forecast without the coming {what} of {needed[0]!r}. Draw "
            f"fit.forecast({HORIZON}, future={{{needed[0]!r}: {what}}}) in its place."
        )
    return given.forecast(HORIZON, random_seed=random_seed)
