import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.data.dates.calendar import target_dates
from tests.walks import walk

HOURS = pd.date_range("2024-01-01", "2024-04-30", freq="h")
TRADING_HOURS = HOURS[(HOURS.day_of_week < 5) & (HOURS.hour >= 10) & (HOURS.hour <= 16)]


@pytest.mark.filterwarnings("ignore:The table has several rows a day")
@pytest.mark.parametrize(
    ("dates", "year"),
    [
        *[(pd.date_range("1990", periods=260, freq=x), 12) for x in ("ME", "BME", "MS", "BMS")],
        (pd.date_range("1990", periods=260, freq="MS").shift(14, "D"), 12),
        (pd.date_range("1950", periods=260, freq="QE"), 4),
        (pd.date_range("2010", periods=260, freq="W-FRI"), 52),
        (pd.date_range("2010", periods=260, freq="D"), 365),
        (pd.bdate_range("2010", periods=260).shift(16, "h"), 252),
        (pd.bdate_range("2010", periods=260, freq="C", weekmask="Sun Mon Tue Wed Thu"), 252),
        (TRADING_HOURS, 7 * 252),
        (HOURS, 24 * 365),
    ],
)
def test_bars_of_any_length_go_on_as_they_came(dates, year):
    known = dates[:-40]
    fit = ig.IntGARCHModel.calibrated().fit_mle(walk(0.01, len(known), dates=known))
    summary = fit.forecast(40, paths=10).summary()
    assert summary.target.tolist() == dates[-40:].tolist()
    np.testing.assert_allclose(summary.annualized_volatility**2, year * summary.variance)


def test_a_table_that_leaves_out_idle_days_has_a_shorter_year():
    dates = pd.bdate_range("2015", periods=1500)
    dates = dates[np.random.default_rng(0).random(1500) < 0.5]
    fit = ig.IntGARCHModel.calibrated().fit_mle(
        ig.interval_returns(walk(0.01, len(dates)), "close").set_axis(dates[1:])
    )
    assert fit.forecast(paths=10).draws.attrs["days_per_year"] == pytest.approx(126, rel=0.1)


def test_an_exchange_serves_up_to_its_last_recorded_day():
    exchange_calendars = pytest.importorskip("exchange_calendars")
    last = exchange_calendars.get_calendar("XSHG").bound_max()
    sessions = exchange_calendars.get_calendar("XSHG", end=last).sessions
    assert list(target_dates(sessions[-99:-3], 3, exchange="XSHG")) == list(sessions[-3:])
    with pytest.raises(ValueError, match=f"recorded only up to {last:%F}, which leaves 3 of the 4"):
        target_dates(sessions[-99:-3], 4, exchange="XSHG")
