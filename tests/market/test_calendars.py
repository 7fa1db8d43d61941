import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.portfolio.conftest import MODEL, walks

HALVES = {"A": 0.5, "B": 0.5}


def held(a, b, weights=HALVES, fitted=400):
    fits = {name: MODEL.fit_mle(x.iloc[:fitted]).update(x) for name, x in {"A": a, "B": b}.items()}
    return ig.Portfolio(fits, weights)


def assert_losses_are_those_of_the_prices(table, a, b):
    closes = pd.concat([a["close"], b["close"]], axis=1, join="inner")
    expected = -np.log1p(closes.pct_change().mean(axis=1))
    np.testing.assert_allclose(table["loss"], expected.iloc[-len(table) :], atol=1e-14)


@pytest.fixture(scope="module")
def pair():
    return walks(0.6, pd.bdate_range("2015-01-05", periods=700), 1)


def test_holidays_and_a_late_listing_lose_no_return_and_look_not_ahead(pair):
    a, b = pair[0].drop(pair[0].index[150:690:40]), pair[1].drop(pair[1].index[171:690:60])[100:]
    with pytest.warns(ig.DataWarning) as said:
        whole = held(a, b)
    assert "filled in from other assets (100 of B)" in str(said[0].message)
    assert "no close (9 of A, 14 of B)" in str(said[1].message)
    table = whole.backtest(0.05)
    assert "9 of A" in repr(whole)
    assert_losses_are_those_of_the_prices(table, a, b)
    # Other prices from the holiday on must leave the risk of the day after it alone.
    holiday, after = pair[0].index[[670, 671]]
    changed = b.copy()
    changed.loc[holiday:] *= 0.9
    with pytest.warns(ig.DataWarning):
        other = held(a, changed).backtest(0.05)
    pd.testing.assert_frame_equal(other.loc[:after].iloc[:, :2], table.loc[:after].iloc[:, :2])
    assert other.loc[after, "loss"] > table.loc[after, "loss"] + 0.04


def test_a_seven_day_asset_has_three_days_of_risk_on_a_monday():
    a, b = walks(0.0, pd.date_range(end="2020-01-06", periods=1200), 2)
    a = a[a.index.day_of_week < 5]
    with pytest.warns(ig.DataWarning, match="of B"):
        mixed, alone, friday = held(a, b), held(a, b, {"B": 1}), held(a[:-1], b[:-3], {"B": 1})
    assert_losses_are_those_of_the_prices(mixed.backtest(0.05), a, b)
    bound = alone.backtest(0.05)["value_at_risk"]
    by_day = bound.groupby(bound.index.day_of_week).mean()
    assert by_day[0] / by_day[2] == pytest.approx(np.sqrt(3), rel=0.02)
    future = friday.forecast(6, random_seed=1)
    risk = future.risk(0.05)
    assert risk.loc[1, "target"] == bound.index[-1]
    assert risk.loc[1, "value_at_risk"] == pytest.approx(bound.iloc[-1], rel=0.02)
    spread = future.draws["cumulative_return"].std("path")
    np.testing.assert_allclose(spread, 0.003 * np.sqrt(12 * np.r_[3:8, 10]), rtol=0.08)


def test_hours_and_missing_dates_change_nothing(pair):
    a, b = pair
    expected = held(a, b).backtest(0.05)
    stamped = held(a, b.set_axis((b.index + pd.Timedelta(hours=16)).as_unit("s")))
    pd.testing.assert_frame_equal(stamped.backtest(0.05), expected)
    undated = held(a.reset_index(drop=True), b.reset_index(drop=True))
    np.testing.assert_allclose(undated.backtest(0.05, start=400), expected)
    assert undated.forecast(2).risk()["target"].tolist() == [700, 701]
    with pytest.raises(ValueError, match="Without dates, start"):
        undated.backtest(start="2016")


def test_days_without_a_move_do_no_harm(pair):
    a, b = pair[0], pair[1].copy()
    b.iloc[:80] = b["close"].iloc[79] * np.array([1, 1.01, 0.99, 1])  # the close stands still
    b.iloc[500:503] = b["close"].iloc[499]  # and so does the whole bar
    with pytest.warns(ig.DataWarning):
        stale = held(a, b)
    table = stale.backtest(0.05)
    assert (table["value_at_risk"] > 0).all() and np.isfinite(table).all(axis=None)
    assert 0.3 < stale.correlation().iloc[0, 1] < 0.9
    assert np.isfinite(stale.forecast(5).contributions(0.05)).all(axis=None)


@pytest.mark.filterwarnings("ignore:The sample is very short")
def test_a_short_history_is_warned_of_or_refused(pair):
    short = held(pair[0][:90], pair[1][:90])
    with pytest.warns(UserWarning, match="89 common days are too few"):
        short.forecast().risk(0.01)
    with pytest.raises(ig.DataError, match="needs more than 100, and the assets share 89"):
        short.backtest(0.01)


@pytest.mark.filterwarnings("ignore:The sample is very short")
def test_calendars_that_do_not_match_are_refused(pair):
    a, b = pair
    cases = {
        r"end on 2017-09-07 \(B\), 2017-09-08 \(A\)": (a, b[:-1]),
        "share 54, and a portfolio needs at least 60.*that of B": (a[-55:], b[-45:]),
        "days of B have no dates": (a, b.reset_index(drop=True)),
        "row numbers": (a.reset_index(drop=True), b[1:].reset_index(drop=True)),
    }
    for message, tables in cases.items():
        with pytest.raises(ig.DataError, match=message):
            held(*tables)
