"""Which bar can trade on an instant, in any zone, and whether the prices bear the marks out."""

import datetime as dt
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import intgarch_bayes as ig
from intgarch_bayes.data import Needs
from intgarch_bayes.data.event_timing import mistimings
from intgarch_bayes.data.events import clock_of, event_times, mark
from intgarch_bayes.data.sample import as_sample

NINE_AHEAD = dt.timezone(dt.timedelta(hours=9))
ZONES = [ZoneInfo(x) for x in ("America/New_York", "Japan", "CET", "Australia/Sydney", "UTC")]
ZONES += [NINE_AHEAD, dt.timezone(dt.timedelta(hours=-3, minutes=-30))]
# Clocks change in America on 10 March, in Europe on 31 March and in Sydney on 7 April.
DAYS = pd.bdate_range("2024-03-04", "2024-04-12")


def table_on(stamps):
    return pd.DataFrame({"high": 2.0, "low": 1.0}, pd.DatetimeIndex(stamps))


def marked_rows(table, times, **options):
    return np.flatnonzero(ig.with_events(table, {"x": times}, **options)["x"]).tolist()


def session_bars(zone, close, minutes):
    """Return each bar's start and end in UTC. Without minutes, a bar is a day."""
    bars = []
    for day in DAYS.to_pydatetime():
        start = day.replace(hour=9, minute=30, tzinfo=zone).astimezone(dt.UTC)
        closing = (day + close).replace(tzinfo=zone).astimezone(dt.UTC)
        if not minutes:
            bars.append((day.replace(tzinfo=zone).astimezone(dt.UTC), closing))
        while minutes and start < closing:
            bars.append((start, min(start + dt.timedelta(minutes=minutes), closing)))
            start += dt.timedelta(minutes=minutes)
    return bars


@pytest.mark.parametrize("seed", range(60))
def test_the_marked_bar_is_that_of_a_plain_loop_in_utc(seed):
    rng = np.random.default_rng(seed)
    market, stamped, announced = (ZONES[i] for i in rng.integers(len(ZONES), size=3))
    close = dt.timedelta(minutes=int(rng.integers(28, 40)) * 30)
    minutes = int(rng.choice([0, 0, 15, 45, 60, 240]))
    bars = session_bars(market, close, minutes)
    closes_at = f"{dt.datetime.min + close:%H:%M}"
    if seed % 2:
        stamped = market
    else:
        closes_at += f" {market}"
    table = table_on([start.astimezone(stamped) for start, _ in bars])
    seconds = rng.uniform(0, (bars[-1][1] - bars[1][0]).total_seconds(), 12)
    instants = [bars[1][0] + dt.timedelta(seconds=x) for x in seconds]
    instants += [bars[i][1] + dt.timedelta(seconds=x) for i, x in [(7, -1), (11, 1), (19, 300)]]
    expected = {next(i for i, (_, end) in enumerate(bars) if end > x) for x in instants}
    times = [x.astimezone(announced) for x in instants]
    if seed % 3 == 0:
        table = table.rename_axis("date").reset_index()
    assert marked_rows(table, times, closes_at=closes_at) == sorted(expected)

    # A forecast has only the local stamps, and the clock that the fit kept.
    kept = clock_of(ig.with_events(table, {"x": []}, closes_at=closes_at))
    local = pd.DatetimeIndex([start.astimezone(stamped).replace(tzinfo=None) for start, _ in bars])
    assert set(np.flatnonzero(mark(local, event_times("x", times, kept), kept))) == expected


def test_the_hour_that_comes_twice_is_told_apart():
    hours = pd.date_range("2024-11-03 00:00Z", periods=24, freq="h")
    table = table_on(hours.tz_convert("America/New_York"))
    assert marked_rows(table, ["2024-11-03 06:30Z"], closes_at="24:00") == [6]


def test_trading_after_the_close_takes_the_news():
    starts = [x + pd.Timedelta(hours=9.5 + hour) for x in DAYS for hour in range(10)]
    assert marked_rows(table_on(starts), ["2024-03-04 16:05"]) == [6]


@pytest.mark.parametrize("zone", [tz.tzoffset("JST", 9 * 3600), "Japan", NINE_AHEAD])
def test_any_kind_of_zone_is_that_of_the_market(zone):
    table = table_on(DAYS.tz_localize(zone))
    assert marked_rows(table, ["2024-03-06", "2024-03-12 14:00-04:00"]) == [2, 7]


def test_offsets_in_text_are_a_zone():
    table = table_on(DAYS).assign(date=DAYS.tz_localize("America/New_York").astype(str))
    times = ["2024-03-05T20:30Z", "2024-03-12T20:30Z"]  # 15:30 in winter, and 16:30 in summer
    assert marked_rows(table.reset_index(drop=True), times) == [1, 7]


@pytest.mark.parametrize(
    ("time", "closes_at"), [("2024-03-05 13:30-08:00", None), ("2024-03-05 14:00-05:00", "17:30")]
)
def test_a_zone_beside_a_market_without_one_is_named(time, closes_at):
    with pytest.warns(ig.DataWarning, match="Name the market's own zone"):
        marked_rows(table_on(DAYS), [time], closes_at=closes_at)


def test_the_close_lasts_through_a_second_marking_or_its_loss_is_noticed():
    table = ig.with_events(table_on(DAYS), {"first": ["2024-03-06"]}, closes_at="17:30")
    assert marked_rows(table, ["2024-03-05 16:30"]) == [1]
    with pytest.warns(ig.DataWarning, match="a table has one close"):
        marked_rows(table, [], closes_at="16:00")
    joined = table.join(pd.Series(20.0, DAYS, name="vix"))
    assert marked_rows(joined, ["2024-03-05", "2024-03-07 07:00"]) == [1, 3]
    with pytest.warns(ig.DataWarning, match="no closes_at"):
        marked_rows(joined, ["2024-03-05 16:30"])
    with pytest.warns(ig.DataWarning, match="no closes_at"):
        event_times("first", ["2024-04-15 16:30"], clock_of(joined))


def findings(prices, days):
    table = ig.with_events(prices, {"report": days})
    return mistimings(as_sample(table, Needs("close", events=("report",))), ["report"])


@pytest.mark.filterwarnings("ignore:Suspect prices")
@pytest.mark.parametrize(("shift", "side"), [(0, None), (-1, "after"), (1, "before")])
def test_marks_beside_the_wild_days_are_named(candles, shift, side):
    rows = np.arange(30, len(candles), 63)
    for row, jump in zip(rows, np.random.default_rng(0).normal(0, 0.02, len(rows)), strict=True):
        candles.iloc[row:] *= np.exp(jump)
    found = findings(candles, candles.index[rows + shift])
    assert len(found) == (side is not None)
    assert all(f"the day {side} was" in x.message for x in found)


def test_dates_without_any_effect_are_not_called_mistimed(candles):
    assert not any(findings(candles, candles.index[first::63]) for first in range(1, 63))
