"""What an own model knew at a past origin, and what of it lasts."""

import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.results import views
from tests.known.conftest import own_fit

pytestmark = pytest.mark.slow
DAYS = 250
REPORTS = np.arange(DAYS) % 40 == 20
SLOW = 1 + np.sin(np.arange(DAYS) / 20) / 2


def terms(pm):
    slow = pm.Data("slow", SLOW)
    report = pm.Data("report", REPORTS * 1.0)
    return {"k": 1.1, "radius_sigma": 0.4, "alpha": 0.03, "beta": 0.3, "gamma": 0.55} | {
        "mu": pm.HalfNormal("mu") * slow,
        "range_factor": slow * pm.HalfNormal("jump") ** report,
    }


@pytest.fixture(scope="module")
def fit(sp500):
    return own_fit(sp500[-DAYS - 1 :], terms, {"mu": 5e-4, "jump": 3.0})


def test_a_rare_mark_is_an_event_and_the_rest_lasts(fit):
    np.testing.assert_array_equal(views.events_of(fit)["report"], REPORTS)
    assert views.descriptions(fit)[0] == "the event 'report'"
    lasting = fit._state.lasting(np.arange(DAYS + 1)).range_factor[0]
    np.testing.assert_allclose(lasting, [*SLOW, SLOW[-1]])


def test_a_past_origin_knows_only_its_next_day(fit):
    with pytest.warns(UserWarning, match="does not foresee"):
        factors = fit._state.ahead(3, [59, 60]).range_factor[:, 0]
    np.testing.assert_allclose(factors, [SLOW[59] * np.ones(3), SLOW[60] * np.array([3, 1, 1])])


def test_an_event_that_is_marked_on_the_prices_is_foreseen(sp500, tmp_path):
    prices = sp500[-DAYS - 1 :]
    marked = ig.with_events(prices, {"report": prices.index[1:][REPORTS]})
    own_fit(marked, terms, {"mu": 5e-4, "jump": 3.0}).save(tmp_path / "fit.nc")
    with pytest.warns(UserWarning, match="values 'slow':"):
        factors = ig.load(tmp_path / "fit.nc")._state.ahead(3, [59]).range_factor[0, 0]
    np.testing.assert_allclose(factors, SLOW[59] * np.array([1, 3, 1]))


@pytest.mark.filterwarnings("ignore:A past forecast of several days")
def test_going_back_gives_what_that_origin_knew(fit):
    state = fit._state
    earlier = state.back_to(60, 3)
    np.testing.assert_allclose(earlier.drive(3), state.drive(3, [60], state.last_h(DAYS)))
    np.testing.assert_allclose(earlier.ahead(3), state.ahead(3, [60]))


def test_quiet_days_keep_what_lasts_and_have_no_event(fit):
    days = fit._state.sample.dates[-2:] + np.timedelta64(10, "D")
    told = fit._state.with_future({"slow": SLOW[-1], "report": 0}, days)
    np.testing.assert_allclose(fit._state.quiet(2).drive(2), told.drive(2))
    np.testing.assert_allclose(fit._state.quiet(2).ahead(2), told.ahead(2))


def test_steps_that_skip_days_take_the_values_of_their_last(fit):
    days = fit._state.sample.dates[-4:] + np.timedelta64(10, "D")
    told = fit._state.with_future({"slow": [1, 2, 3, 4], "report": 0}, days)
    direct = fit._state.with_future({"slow": [3, 4], "report": 0}, days[2:])
    np.testing.assert_allclose(told.stepping(np.array([2, 3])).drive(2), direct.drive(2))
