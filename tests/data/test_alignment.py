"""Series that meet must have the same days and the same bars."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

DAYS = pd.bdate_range("2021-01-04", periods=750)


def markets(correlation, hours_apart=0, hours_open=24, seed=0):
    """Return the bars of two walks. The first market closes so many hours before the second."""
    noise = np.random.default_rng(seed).normal(0, 0.002, (3, 24 * len(DAYS) + 24))
    paths = np.exp(
        (np.sqrt(correlation) * noise[0] + np.sqrt(1 - correlation) * noise[1:]).cumsum(1)
    )
    for path, start in zip(paths, (0, hours_apart), strict=True):
        hours = path[start:][: 24 * len(DAYS)].reshape(-1, 24)[:, -hours_open:]
        yield pd.DataFrame({"high": hours.max(1), "low": hours.min(1), "close": hours[:, -1]}, DAYS)


def in_utc(table, zone):
    return table.tz_localize(zone).tz_convert("UTC")


@pytest.mark.parametrize(
    ("misdate", "early", "correlation"),
    [
        (lambda x: in_utc(x, "Asia/Tokyo"), "market", 0.5),
        (lambda x: in_utc(x, "Europe/London"), "market", 0.6),  # in summer only
        (lambda x: x.shift(freq="1D"), "prices", 0.5),
        (lambda x: x.shift(-1, freq="B"), "market", 0.7),
    ],
)
def test_dates_that_are_a_day_off_are_named(misdate, early, correlation):
    asset, market = markets(correlation)
    ig.with_market(asset[2:-2], market)
    with pytest.warns(ig.DataWarning, match=f"a day off: the bars of the {early} agree"):
        ig.with_market(asset[2:-2], misdate(market))


def test_highs_and_lows_are_enough_to_tell():
    asset, market = markets(0.9)
    with pytest.warns(ig.DataWarning, match="a day off"):
        ig.with_market(asset[["high", "low"]][2:-2], market.shift(freq="-2h"))


@pytest.mark.parametrize("hours_open", [7, 24])
@pytest.mark.parametrize("hours_apart", [5, 10, 15])
def test_markets_that_close_at_different_hours_are_no_fault(hours_apart, hours_open):
    east, west = markets(0.9, hours_apart, hours_open)
    assert ig.with_market(east[1:], west).notna().all(axis=None)
    assert ig.with_market(west[1:], east).notna().all(axis=None)


def test_a_week_from_sunday_to_thursday_is_no_fault():
    asset, market = markets(0.8)
    fridays = asset.index.day_of_week == 4
    asset.index += pd.to_timedelta(2 * fridays, "D")
    assert ig.with_market(asset[1:-1], market).notna().all(axis=None)


@pytest.mark.filterwarnings("ignore:The market. Suspect prices")
@pytest.mark.parametrize("cut", [21, 24])
def test_a_currency_with_its_own_week_and_hours_is_no_fault(cut):
    """Its week opens on Sunday evening, so bars that are cut at midnight begin with a stub."""
    hours = pd.date_range("2021-01-03", periods=24 * 1050, freq="h")
    noise = np.random.default_rng(0).normal(0, 0.002, (3, len(hours)))
    paths = np.exp((0.8 * noise[0] + 0.6 * noise[1:]).cumsum(axis=1))
    in_week = (hours + pd.Timedelta(hours=3)).day_of_week < 5
    currency = pd.Series(paths[0], hours + pd.Timedelta(hours=24 - cut))[in_week]
    currency = currency.resample("D").ohlc().dropna()
    for opens, closes in [(0, 6), (8, 16), (14, 20)]:
        in_session = (hours.day_of_week < 5) & (hours.hour >= opens) & (hours.hour <= closes)
        stock = pd.Series(paths[1], hours)[in_session].resample("D").ohlc().dropna()
        assert ig.with_market(stock[2:-2], currency).notna().all(axis=None)
