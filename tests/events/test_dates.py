"""The bar that an event, a weekday or a time of day belongs to."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

DAYS = pd.bdate_range("2024-01-01", "2024-12-31").drop(pd.to_datetime(["2024-07-04"]))
NEW_YORK = "America/New_York"
SESSION = pd.timedelta_range("09:30:00", "15:30:00", freq="30min")
BARS = pd.DatetimeIndex(np.add.outer(DAYS[:80].to_numpy(), SESSION.to_numpy()).ravel())


def marked(index, time, **options):
    table = ig.with_events(pd.DataFrame({"high": 2.0, "low": 1.0}, index), {"x": time}, **options)
    return [f"{x:%m-%d %H:%M}".removesuffix(" 00:00") for x in table.index[table["x"] == 1]]


@pytest.mark.parametrize(
    ("index", "time", "bar"),
    [
        (DAYS, "2024-03-05", "03-05"),
        (DAYS, dt.date(2024, 3, 9), "03-11"),
        (DAYS, ["2024-03-05 15:59", "2024-03-05 07:00"], "03-05"),
        (DAYS[::-1], "2024-03-05 16:00", "03-06"),
        (DAYS, "2024-07-03 16:05", "07-05"),
        (DAYS, pd.Timestamp("2024-03-05 16:05", tz=NEW_YORK), "03-06"),
        (DAYS, "2024-03-05T00:00:00Z", "03-05"),
        (DAYS + pd.Timedelta("16h"), "2024-03-05 17:00", "03-06 16:00"),
        (DAYS.tz_localize(NEW_YORK), "2024-03-05T20:30Z", "03-05"),
        (DAYS.tz_localize(NEW_YORK), "2024-03-12T20:30Z", "03-13"),  # after the clocks changed
        (DAYS[5:6], "2024-01-05 16:05", "01-08"),
        (DAYS[5:], "2024-01-05", None),
        (DAYS, "2024-12-31 16:05", None),
        (DAYS, [], None),
        (pd.date_range("2024-01-01", "2024-12-31", freq="W-FRI"), "2024-03-05", "03-08"),
        (pd.date_range("2024-01-01", "2024-12-31", freq="W-MON"), "2024-03-05", "03-04"),
        (pd.date_range("2024-01-01", "2024-12-31", freq="W-MON"), "2024-03-08 16:05", "03-11"),
        (pd.date_range("2024-01-01", "2024-12-31", freq="MS"), "2024-03-20", "03-01"),
        (pd.date_range("2024-01-01", "2024-12-31", freq="ME"), "2024-03-30", "04-30"),
        (BARS, "2024-03-05 14:10", "03-05 14:00"),
        (BARS, "2024-03-05 16:05", "03-06 09:30"),
        (BARS, "2024-03-05", "03-05 09:30"),
    ],
)
def test_an_event_marks_the_first_bar_that_can_trade_on_it(index, time, bar):
    assert marked(index, time) == [bar] * (bar is not None)


def test_the_close_and_its_zone():
    assert marked(
        pd.date_range("2024-01-01", "2024-04-01"), "2024-03-09 23:00", closes_at="24:00"
    ) == ["03-09"]
    assert marked(DAYS, "2024-03-05T19:00Z", closes_at=f"16:00 {NEW_YORK}") == ["03-05"]
    with pytest.warns(ig.DataWarning, match="are in UTC"):
        marked(DAYS, "2024-03-05T19:00Z")
    with pytest.raises(ValueError, match="closes_at must be"):
        marked(DAYS, [], closes_at="4pm")


@pytest.mark.parametrize("time", ["03/05/2024", 20240305, [np.nan], "soon", {"a": 1}])
def test_what_is_no_clear_date_is_refused(time):
    with pytest.raises(ig.DataError, match="The event 'x' needs"):
        marked(DAYS, time)


def test_the_event_of_a_dropped_row_goes_to_the_next(candles):
    prices = ig.with_events(candles, {"x": candles.index[10::100]})
    prices.iloc[110, :4] = np.nan
    with pytest.warns(ig.DataWarning, match="Dropped 1"):
        fit = ig.IntGARCHModel.candlestick(events="x").fit_mle(prices)
    assert fit.data["x"].sum() == 13
    assert fit.data["x"][candles.index[111]] == 1


def test_times_of_day_stay_on_their_bars_through_daylight_saving():
    model = ig.IntGARCHModel(anchor="close", radius_dist="lognormal", seasons="time")
    labels = BARS[:13].strftime("%H:%M")
    factors = dict(zip(labels, [2.0, *[0.5 ** (1 / 12)] * 12], strict=True))
    values = {"k": 1.0, "mu": 0.001, "alpha": 0.1, "beta": 0.2, "gamma": 0.3, "radius_sigma": 0.3}
    process = model.process(**values, range_factor=factors, gap_factor=dict.fromkeys(labels, 1))
    days = process.simulate(len(BARS), dates=BARS, random_seed=0).tz_localize(NEW_YORK)
    with pytest.warns(ig.DataWarning, match="several rows a day"):
        fit = model.fit_mle(days)
        with pytest.raises(ig.DataError, match="daylight saving"):
            model.fit_mle(days.tz_convert("UTC"))
    assert fit.params["range_factor[09:30]"] == pytest.approx(2, rel=0.1)
    table = fit.forecast(15, paths=10).summary()
    assert list(table["target"][table["variance"] > 2 * table["variance"].median()].dt.hour) == [
        9,
        9,
    ]


def test_a_season_that_the_bars_do_not_have_is_refused(candles):
    weeks = candles.resample("W-FRI").agg(
        {"open": "first", "high": "max", "low": "min", "close": "last"}
    )
    for season, table, cause in [
        ("weekday", weeks, "each row here is a week"),
        ("time", candles, "several bars a day"),
        ("year_end", candles.reset_index(drop=True), "the table has none"),
        ("weekday", candles.tz_localize("Europe/London").tz_convert("UTC"), "weekdays are mixed"),
    ]:
        with pytest.raises(ig.DataError, match=cause):
            ig.IntGARCHModel.candlestick(seasons=season).fit_mle(table)
