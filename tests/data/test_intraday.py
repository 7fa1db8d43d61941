"""Daily bars and realized variance, against plain loops."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.data.intraday.bars import daily_bars, realized_variance
from intgarch_bayes.errors import DataError, DataWarning

DATA = Path(__file__).parents[3] / "shared" / "data" / "intraday"
HOURS = ("09:30", "16:00")
NEW_YORK = "America/New_York"


@pytest.fixture
def ticks():
    """Irregular prices from 08:00 to 17:00, on both sides of a change to daylight saving."""
    rng = np.random.default_rng(0)
    times = [
        pd.Timestamp(f"{day} 08:00") + pd.Timedelta(seconds=int(second))
        for day in ("2024-03-07", "2024-03-08", "2024-03-11")
        for second in sorted({5400, 6000, 28800, *rng.integers(0, 9 * 3600, 300)})
    ]
    return pd.Series(100 * np.exp(rng.normal(0, 1e-3, len(times)).cumsum()), index=times)


@pytest.fixture
def bars(ticks):
    return ticks.resample("5min").ohlc().dropna()


def squared_returns(prices):
    return sum(math.log(b / a) ** 2 for a, b in pairwise(prices))


def by_day(pairs):
    days = {}
    for time, price in pairs:
        if "09:30:00" <= f"{time:%H:%M:%S}" <= "16:00:00":
            days.setdefault(time.normalize(), []).append((time, price))
    return days


def test_daily_bars_match_a_loop(ticks):
    result = daily_bars(ticks, hours=HOURS)
    days = by_day(ticks.items())
    assert list(result.index) == list(days)
    assert (result.index.name, list(result)) == ("date", ["open", "high", "low", "close"])
    for day, rows in days.items():
        prices = [price for _, price in rows]
        assert list(result.loc[day]) == [prices[0], max(prices), min(prices), prices[-1]]


@pytest.mark.parametrize("minutes", [1, 5, 7, 60])
def test_realized_variance_matches_a_loop(ticks, minutes):
    result = realized_variance(ticks, f"{minutes}min", hours=HOURS)
    assert result.name == "rv"
    pd.testing.assert_index_equal(result.index, daily_bars(ticks, hours=HOURS).index)
    for day, rows in by_day(ticks.items()).items():
        samples = []
        for minute in range(570, 960 + minutes, minutes):
            limit = day + pd.Timedelta(minutes=minute)
            samples += [price for time, price in rows if time <= limit][-1:]
        assert result[day] == pytest.approx(squared_returns([rows[0][1], *samples]), rel=1e-10)


def test_bars_run_from_the_first_open_and_stop_at_the_bell(bars):
    variance, daily = realized_variance(bars, hours=HOURS), daily_bars(bars, hours=HOURS)
    for day, rows in bars.between_time("09:30", "15:55").groupby(lambda time: time.normalize()):
        prices = [rows["open"].iloc[0], *rows["close"]]
        assert variance[day] == pytest.approx(squared_returns(prices), rel=1e-10)
        assert list(daily.loc[day]) == [prices[0], rows.high.max(), rows.low.min(), prices[-1]]


@pytest.mark.parametrize("function", [daily_bars, realized_variance])
def test_bars_labelled_by_their_end(bars, function):
    late = bars.shift(freq="5min")
    assert function(late, hours=HOURS, label="end").equals(function(bars, hours=HOURS))


def test_no_return_spans_two_days(ticks):
    gapped = ticks * 2.0**ticks.index.day
    pd.testing.assert_series_equal(realized_variance(gapped), realized_variance(ticks), rtol=1e-12)


SHAPES = {
    "column": lambda s: pd.DataFrame({"DateTime": s.index, "PRICE": s.to_numpy(), "size": 1}),
    "unnamed column": lambda s: pd.DataFrame({"when": s.index, "SPY": s.to_numpy()}),
    "date and time": lambda s: pd.DataFrame(
        {"Date": s.index.date, "Time": s.index.time, "Close": s.to_numpy()}
    ),
    "quotes": lambda s: pd.DataFrame({"Bid": s - 0.25, "Ask": s + 0.25}),
    "ticker level": lambda s: pd.DataFrame({("Close", "SPY"): s, ("Volume", "SPY"): 1}),
    "newest first": lambda s: s.iloc[::-1],
    "shuffled": lambda s: s.sample(frac=1, random_state=0),
    "utc": lambda s: s.tz_localize(NEW_YORK).tz_convert("UTC"),
    "changing offsets": lambda s: s.set_axis(s.index.tz_localize(NEW_YORK).astype(str)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("function", [daily_bars, realized_variance])
def test_every_shape_gives_the_same_and_is_left_alone(ticks, shape, function):
    data = SHAPES[shape](ticks)
    before = data.copy()
    result, expected = function(data, hours=HOURS, tz=NEW_YORK), function(ticks, hours=HOURS)
    assert list(result.index) == list(expected.index)
    np.testing.assert_allclose(result, expected, rtol=1e-10)
    assert data.equals(before)


def test_an_overnight_session_takes_the_date_of_its_end():
    prices = pd.Series(np.arange(1.0, 49), pd.date_range("2024-01-01 17:00", periods=48, freq="h"))
    result = daily_bars(prices, hours=("17:00", "17:00"))
    assert list(result.index.day) == [2, 3]
    assert result.to_numpy().tolist() == [[1, 24, 1, 24], [25, 48, 25, 48]]
    assert daily_bars(prices, hours=("18:00", "04:00"))["close"].tolist() == [12, 36]


def test_the_hour_that_repeats_in_autumn_counts_twice():
    times = pd.date_range("2024-11-03", periods=25 * 12, freq="5min", tz=NEW_YORK)
    prices = pd.Series(np.exp(0.01 * np.arange(len(times))), times)
    assert realized_variance(prices).tolist() == pytest.approx([299 * 0.01**2])


def test_partial_days_are_kept_unless_asked(ticks):
    cut = ticks[:"2024-03-11 11:00"]
    assert len(realized_variance(cut, hours=HOURS)) == 3
    with pytest.warns(DataWarning, match="1 partial day.*2024-03-11"):
        assert len(realized_variance(cut, hours=HOURS, min_coverage=0.5)) == 2


def test_a_single_price_has_no_variance(ticks):
    result = realized_variance(ticks[:"2024-03-11 09:30:00"], hours=HOURS)
    assert result.isna().tolist() == [False, False, True]


def test_a_bar_across_the_open_is_reported(ticks):
    hourly = ticks.resample("h").ohlc().dropna()
    with pytest.warns(DataWarning, match="inside a bar"):
        assert daily_bars(hourly, hours=HOURS)["open"].iloc[0] == hourly["open"].iloc[2]


def test_incomplete_bars_are_reported(bars):
    bars.loc[bars.index[0], "high"] = np.nan
    with pytest.warns(DataWarning, match="1 bar"):
        assert daily_bars(bars)["open"].iloc[0] == bars["open"].iloc[1]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda s: s.to_numpy(), {}, "Series or DataFrame"),
        (lambda s: s[:0], {}, "empty"),
        (lambda s: s * np.nan, {}, "no prices"),
        (lambda s: -s, {}, "positive"),
        (lambda s: s * np.inf, {}, "not a price"),
        (lambda s: s.reset_index(drop=True), {}, "no times"),
        (lambda s: s.set_axis(s.index.strftime("%d/%m/%Y %H:%M")), {}, "ISO 8601"),
        (SHAPES["changing offsets"], {}, "tz="),
        (lambda s: s.resample("D").last(), {}, "not intraday"),
        (lambda s: s.set_axis(s.index.normalize()), {}, "no time of day"),
        (lambda s: s.resample("D").last().shift(freq="16h"), {}, "not intraday"),
        (lambda s: pd.concat(dict.fromkeys("AB", s.resample("5min").ohlc()), axis=1), {}, "assets"),
        (lambda s: s.resample("30min").ohlc(), {}, "30 minutes"),
        (lambda s: pd.DataFrame({"a": s, "b": s}), {}, "'price' column"),
        (lambda s: pd.DataFrame({"price": s, "symbol": s.index.day}), {}, "several assets"),
        (lambda s: s, {"freq": 5}, "freq"),
        (lambda s: s, {"hours": "09:30"}, "pair"),
        (lambda s: s, {"hours": ("01:00", "02:00")}, "No prices lie within"),
        (lambda s: s, {"tz": "New York"}, "time zone"),
        (lambda s: s, {"label": "left"}, "label"),
        (lambda s: s, {"min_coverage": 50}, "min_coverage"),
    ],
)
def test_bad_input_names_its_cause(ticks, change, options, message):
    with pytest.raises(DataError, match=message):
        realized_variance(change(ticks), **options)


@pytest.mark.skipif(not DATA.is_dir(), reason="no market data")
def test_real_bars_match_a_loop():
    table = pd.read_csv(DATA / "SPY_5min.csv")
    days = {}
    for row in table.itertuples():
        if "09:30" <= row.datetime[11:16] < "16:00":
            days.setdefault(row.datetime[:10], [row.open]).append(row.close)
    expected = [squared_returns(prices) for prices in days.values()]
    np.testing.assert_allclose(realized_variance(table, hours=HOURS), expected, rtol=1e-10)
