"""Each kind of known day, as an option and written out in PyMC, through all that a fit does.

Equivalent models must agree, and later data must change no earlier figure.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq

import intgarch_bayes as ig
from tests.known.conftest import own_fit

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore:.*(does not foresee|may be a holiday|the model's laws|few extreme paths)"
    ),
]
FITTED = "2018-08-31"
LAST = "2018-11-02"
SPOILED = pd.Timestamp("2018-10-09")  # a Tuesday, and so inside a week that is forecast
COMING = pd.bdate_range("2018-11-05", periods=5)
VIX_TO_COME = np.array([30.0, 45, 25, 20, 20])
REPORTS = pd.date_range("2017-01-01", "2019-03", freq="3W-WED")
SEEDED = {"random_seed": 0, "paths": 500}


class Kind(NamedTuple):
    """An option of the preset, and the same by hand: a column ``x``, and what it does."""

    option: dict
    future: dict
    column: Callable  # of a table, and of its fitted days
    terms: Callable  # of x, and of the preset's estimates


def lagged_vix(table, fitted):
    return table["vix"].shift().mask(table.index == fitted.index[0], fitted["vix"].mean())


def lagged_log_vix(table, fitted):
    return np.log(table["vix"].shift()) - np.log(fitted["vix"]).mean()


def by_mark(label):
    return lambda x, params: {
        factor: params[f"{factor}[{label}]"] ** x for factor in ("range_factor", "gap_factor")
    }


def by_weekday(x, params):
    days = ["Mon", "Tue", "Wed", "Thu", "Fri"]
    return {
        factor: sum(params[f"{factor}[{day}]"] * (abs(x - i) < 0.5) for i, day in enumerate(days))
        for factor in ("range_factor", "gap_factor")
    }


KINDS = {
    "event": Kind(
        {"events": "x"}, {"x": REPORTS}, lambda table, _: table.index.isin(REPORTS), by_mark("x")
    ),
    "season": Kind(
        {"seasons": "weekday"}, {}, lambda table, _: table.index.day_of_week, by_weekday
    ),
    "regressor": Kind(
        {"regressors": "vix"},
        {"vix": VIX_TO_COME},
        lagged_vix,
        lambda x, params: {"mu": params["mu"] + params["delta[vix]"] * x},
    ),
    "level": Kind(
        {"scaled_by": "vix"},
        {"vix": VIX_TO_COME},
        lagged_log_vix,
        lambda x, params: {"range_factor": np.exp(params["elasticity[vix]"] * x)},
    ),
}


class Pair:
    """The two fits of one kind, with what each needs to go on."""

    def __init__(self, kind, prices):
        self.kind = kind
        self.prices = prices
        self.model = ig.IntGARCHModel(anchor="close", radius_dist="lognormal", **kind.option)
        fitted = self.table(prices)[:FITTED]
        preset = self.model.fit_mle(fitted)
        params = preset.params

        def terms(pm):
            plain = {name: params[f"{name}[1]"] for name in ("alpha", "beta", "gamma")}
            plain |= {"k": pm.HalfNormal("k"), **params[["mu", "radius_sigma"]]}
            return plain | kind.terms(pm.Data("x", fitted["x"].to_numpy()[1:]), params)

        self.fits = {"preset": preset, "own": own_fit(fitted, terms, {"k": params["k"]})}
        longer = pd.concat([prices, pd.DataFrame({"vix": VIX_TO_COME}, COMING)])
        later = kind.column(longer, prices[:FITTED][1:])
        self.futures = {"preset": kind.future, "own": {"x": np.asarray(later, float)[-5:]}}

    def table(self, prices):
        column = np.asarray(self.kind.column(prices, prices[:FITTED][1:]), dtype=float)
        if "events" in self.kind.option:
            return ig.with_events(prices, {"x": REPORTS})
        return prices.assign(x=column)


@pytest.fixture(scope="module", params=KINDS)
def pair(request, with_vix):
    return Pair(KINDS[request.param], with_vix["2017":LAST])


@pytest.fixture(scope="module")
def updated(pair, tmp_path_factory):
    """Both fits, after an update, a file, and another update."""
    path = tmp_path_factory.mktemp("fits") / "fit.nc"
    table = pair.table(pair.prices)
    fits = {}
    for name, fit in pair.fits.items():
        fit.update(table[:"2018-09"]).save(path)
        fits[name] = ig.load(path).update(table["2018-09-20":])
    return fits


@pytest.fixture(scope="module")
def other():
    prices = nasdaq.load()["2017":LAST]
    return ig.IntGARCHModel.candlestick().fit_mle(prices[:FITTED]).update(prices)


def book(fit, other):
    return ig.Portfolio.from_positions({"S": fit, "N": other}, {"S": 2e6, "N": -1e6})


def assert_agree(figures, rtol=1e-6):
    np.testing.assert_allclose(figures("own"), figures("preset"), rtol=rtol)


def spoiled(prices):
    """Return the table with wild bars and a wild VIX from one day on."""
    later = prices.index >= SPOILED
    table = prices.copy()
    table.loc[later, "high"] *= 1.01
    table.loc[later, "vix"] *= 2
    return table


def test_the_fits_agree(pair, updated):
    def forecast(name):
        future = pair.futures[name]
        return updated[name].forecast(5, future=future, innovations="empirical", **SEEDED)

    assert_agree(lambda name: updated[name].volatility()["variance"])
    assert_agree(lambda name: forecast(name).summary()["variance"])
    assert_agree(lambda name: forecast(name).draws["close"])


def test_their_books_agree(pair, updated, other):
    books = {name: book(fit, other) for name, fit in updated.items()}

    def risk(name):
        forecast = books[name].forecast(5, future={"S": pair.futures[name]}, **SEEDED)
        return forecast.risk(0.05)["value_at_risk"]

    def covariance(name):
        fits = {"S": updated[name], "N": other}
        return ig.covariance(fits, horizon=5, future={"S": pair.futures[name]})

    # A book weighs its past days by tomorrow's ordinary volatility. For an own model, that has
    # today's value of a lasting column, which is yesterday's VIX, and a season's usual member.
    is_event = "events" in pair.kind.option
    rtol = 1e-6 if is_event else 0.02
    assert_agree(risk, rtol)
    assert_agree(covariance, rtol)
    assert_agree(lambda name: books[name].backtest(0.05, start="2018-09")["value_at_risk"], rtol)
    assert_agree(
        lambda name: books[name].stress(moves={"N": -0.1})["move"], 1e-6 if is_event else 0.05
    )


@pytest.mark.parametrize("name", ["preset", "own"])
def test_later_data_change_no_earlier_figure(pair, other, name):
    def figures(prices):
        fit = pair.fits[name].update(pair.table(prices))
        periods = book(fit, other).backtest(0.05, start="2018-10-01", horizon=5)
        covariances = ig.covariance(
            {"S": fit, "N": other}, horizon=5, dates=["2018-10-05", "2018-10-19"]
        )
        return {
            "variance": (fit.volatility()["variance"], len(fit.data[:SPOILED])),
            "risk": (periods["value_at_risk"], 2),
            "covariance": (covariances["S"], 2),
        }

    real = figures(pair.prices)
    for what, (values, earlier) in figures(spoiled(pair.prices)).items():
        pd.testing.assert_series_equal(values.iloc[:earlier], real[what][0].iloc[:earlier])
        assert not np.allclose(values.iloc[earlier:], real[what][0].iloc[earlier:], atol=0)


def test_a_backtest_forecasts_as_the_fit_and_foresees_nothing(pair):
    def run(prices):
        options = {"horizons": (1, 5), "refit_every": None, "risk": 0.05, "progressbar": False}
        return ig.backtest(pair.table(prices), {"m": pair.model}, start="2018-09-04", **options)

    real = run(pair.prices)
    changed = run(spoiled(pair.prices))
    for table, column in {"forecasts": "variance", "risk": "value_at_risk"}.items():
        ours = getattr(real, table)
        theirs = getattr(changed, table)
        earlier = ours["origin"] < SPOILED
        assert ours[column][earlier].equals(theirs[column][earlier])
        assert not ours[column].equals(theirs[column])
    fit = pair.fits["preset"].update(pair.table(pair.prices)[:"2018-10-12"])
    future = {name: x for name, x in pair.kind.future.items() if name != "vix"}
    expected = fit.forecast(5, future=future, **SEEDED).summary()["variance"][[1, 5]]
    found = real.forecasts[real.forecasts["origin"] == "2018-10-12"]["variance"]
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["preset", "own"])
def test_the_report_has_the_forecasts_risk(pair, updated, name, tmp_path):
    options = {"future": pair.futures[name], "innovations": "empirical", **SEEDED}
    updated[name].report(tmp_path / "page.html", 5, level=0.05, **options)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    risk = (
        updated[name]
        .forecast(5, **options)
        .risk(0.05, at="close", cumulative=True, unit="fraction")
    )
    assert f"{risk['value_at_risk'].iloc[-1]:.2%}" in page
    if "events" in pair.kind.option:
        assert "allows for none" not in page
