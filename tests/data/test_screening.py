import warnings

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.walks import flattened, volatility, walk

PRESETS = [ig.IntGARCHModel(), ig.IntGARCHModel.calibrated(), ig.IntGARCHModel.candlestick()]


def scaled(prices, rows, factor, names=slice(None)):
    prices = prices.copy()
    prices.loc[prices.index[rows], names] *= factor
    return prices


SOILS = {
    "low": (lambda t, i: scaled(t, [i], 0.01, "low"), "tick"),
    "high": (lambda t, i: scaled(t, [i], 1.3, "high"), "tick"),
    "close": (lambda t, i: scaled(t, [i], 0.01, "close"), "tick"),
    "low and close": (lambda t, i: scaled(t, [i], 0.1, ["low", "close"]), "tick"),
    "stray close": (lambda t, i: scaled(t, [i], 1.025, "close"), "tick"),
    "no close": (lambda t, i: scaled(t, [i], np.nan, "close"), "missing"),
    "5 for 4": (lambda t, i: scaled(t, slice(i, None), 0.8), "split"),
    "1 for 10": (lambda t, i: scaled(t, slice(i, None), 10), "split"),
    "negative": (lambda t, i: scaled(t, [i], -1, "low"), "impossible"),
    "missing": (lambda t, i: scaled(t, [i], np.nan, "high"), "missing"),
}


def test_the_crash_of_2008_is_no_fault_even_while_it_happens(sp500):
    assert ig.screen(sp500).empty
    for day in sp500["2008-09":"2008-11"].index:
        assert ig.screen(sp500["2008":day]).empty, day
    repaired = ig.repair(sp500)
    pd.testing.assert_frame_equal(repaired, sp500, check_freq=False)
    assert repaired.attrs["repairs"] == []


@pytest.mark.parametrize("row", [1, 300, -2, -1])
@pytest.mark.parametrize(("soil", "kind"), SOILS.values(), ids=SOILS)
def test_a_fault_is_named_and_mended(candles, soil, kind, row):
    clean = candles["2016":"2017"]
    dirty, date = soil(clean, row), clean.index[row]
    before = dirty.copy()
    assert ig.screen(dirty)["kind"].to_dict() == {date: kind}
    with pytest.warns(ig.DataWarning) as seen:
        ig.interval_returns(dirty, "close")
    assert f"{date:%F}" in str(seen[-1].message)

    with pytest.warns(ig.DataWarning, match=f"1 repair.*{kind} on {date:%F}"):
        mended = ig.repair(dirty)
    pd.testing.assert_frame_equal(dirty, before)
    assert [x["date"] for x in mended.attrs["repairs"]] == [f"{date:%F}"]
    assert ig.screen(mended).empty
    ratios = mended / clean.loc[mended.index]
    np.testing.assert_allclose(ratios, ratios.iloc[100, 0], rtol=1e-12 if kind != "tick" else 0.02)


def test_the_rule_scales_with_volatility():
    for sigma, factor, flagged in [
        (0.002, 0.95, 1),
        (0.03, 0.95, 0),
        (0.03, 0.6, 1),
        (0.2, 0.6, 0),
    ]:
        assert len(ig.screen(scaled(walk(sigma, 400), [200], factor, "low"))) == flagged


def test_bars_that_jump_out_and_back_are_left_out():
    clean = walk(0.01, 400)
    with pytest.warns(ig.DataWarning, match="2 repair.*come back"):
        mended = ig.repair(scaled(clean, [200, 201], 1.37))
    pd.testing.assert_frame_equal(mended, clean.drop(clean.index[[200, 201]]))


def test_a_tick_on_the_day_of_a_split_hides_neither():
    clean = walk(0.01, 400)
    split = scaled(clean, slice(200, None), 0.5)
    assert ig.screen(scaled(split, [200], 2, "high")).index.tolist() == [clean.index[200]]
    with pytest.warns(ig.DataWarning, match="tick on .*split on"):
        mended = ig.repair(scaled(split, [200], 0.5, "low"))
    assert np.abs(ig.interval_returns(mended)).max(axis=None) < 0.05


def test_a_hole_is_named_with_both_dates_and_closed(sp500):
    table = pd.concat([sp500["2012":"2015"], sp500["2017-12-20":"2017-12-21"]])
    with pytest.warns(ig.DataWarning, match="hole on 2017-12-20 .no rows since 2015-12-31"):
        ig.interval_returns(table)
    with pytest.warns(ig.DataWarning, match="hole on 2017-12-20"):
        mended = ig.repair(table)
    assert mended[-2:].equals(table[-2:])
    assert ig.interval_returns(mended).center["2017-12-20"] == pytest.approx(0, abs=1e-12)


def test_what_may_be_real_is_named_and_left_alone():
    table = scaled(walk(0.005, 400), slice(200, None), 0.88)
    table.iloc[-10:] = table.close.iloc[-10]
    assert ig.screen(table)["kind"].tolist() == ["jump", "stale"]
    with pytest.warns(ig.DataWarning, match="^Left alone, .* jump on .*stale on"):
        assert ig.repair(table).equals(table)


def test_a_bar_of_a_few_stray_trades_is_a_sliver():
    table = scaled(flattened(walk(0.01, 400), np.arange(400) == 200), [200], 1.00001, "high")
    assert ig.screen(table)["kind"].to_dict() == {table.index[200]: "sliver"}


def test_repair_keeps_the_tables_own_layout_and_swaps_a_swapped_row(candles):
    table = candles.rename(columns=str.title).assign(Volume=7).reset_index()[::-1]
    dirty = table.copy()
    dirty.loc[5, ["High", "Low"]] = table.loc[5, ["Low", "High"]].to_numpy(float)
    with pytest.warns(ig.DataWarning, match="impossible on 2014-01-09: set the high"):
        pd.testing.assert_frame_equal(ig.repair(dirty), table[::-1], check_index_type=False)


def test_an_adjusted_close_and_a_short_table_are_no_faults(candles):
    assert ig.screen(candles.assign(close=0.5 * candles.close)).empty
    assert all(ig.screen(candles[:days]).empty for days in range(12))
    with pytest.raises(ig.DataError, match="Only prices"):
        ig.screen(ig.interval_returns(candles))


def soiled(clean, rng):
    """Return a table with one fault near its end, and the fault's date."""
    row = len(clean) - int(np.exp(rng.uniform(0, 5)))
    factor = np.exp(np.exp(rng.uniform(np.log(0.02), np.log(5))))
    after = np.arange(len(clean)) >= row
    tables = [
        scaled(clean, [row], 1 / factor, "low"),
        scaled(clean, [row], factor, "high"),
        scaled(clean, [row], factor),
        scaled(clean, after, 1 / factor),
        flattened(clean, after & (rng.random(len(clean)) < 0.7)),
        clean.drop(clean.index[row - rng.integers(2, 100) : row]),
        clean.sample(frac=1, random_state=rng),
    ]
    return tables[rng.integers(len(tables))], clean.index[row]


@pytest.mark.parametrize("model", PRESETS)
def test_soiled_prices_give_a_near_forecast_or_a_warning_with_the_date(model, sp500):
    rng = np.random.default_rng(0)
    for end in rng.integers(750, len(sp500), size=60):
        clean = sp500[end - 750 : end]
        dirty, date = soiled(clean, rng)
        with warnings.catch_warnings(record=True) as seen:
            warnings.simplefilter("always")
            ratio = volatility(model.fit_mle(dirty)) / volatility(model.fit_mle(clean))
        assert 0.5 < ratio < 2 or any(f"{date:%F}" in str(x.message) for x in seen), (date, ratio)


def test_a_few_missing_days_are_named_near_the_origin_and_left_alone(candles):
    table = candles[:"2018-10-19"].drop(candles["2018-10-10":"2018-10-15"].index)
    assert ig.screen(table)["kind"].to_dict() == {pd.Timestamp("2018-10-16"): "hole"}
    with pytest.warns(ig.DataWarning, match="^Left alone"):
        assert ig.repair(table).equals(table)


def test_a_week_of_holidays_every_year_is_no_hole():
    table = walk(0.01, 1500)
    assert ig.screen(table[~((table.index.month == 10) & (table.index.day < 9))]).empty


def test_the_last_two_days_of_a_crash_are_no_ticks():
    table = walk(0.025, 400)
    table.iloc[-2:] = table.close.iloc[-3] * np.array([[1, 1, 0.56, 0.6], [0.6, 0.75, 0.48, 0.7]])
    assert "tick" not in ig.screen(table)["kind"].tolist()


def test_a_split_is_found_in_turmoil():
    table = scaled(walk(0.09, 400), slice(300, None), 0.5)
    assert ig.screen(table)["kind"].to_dict() == {table.index[300]: "split"}


def test_undated_rows_that_run_backwards_are_warned_of(candles):
    assert len(ig.interval_returns(candles.reset_index(drop=True))) == len(candles) - 1
    with pytest.warns(ig.DataWarning, match="newest row first"):
        ig.interval_returns(candles[::-1].reset_index(drop=True))


def with_a_third_lost(candles, *, range_times=1.0, volume_times=1.0):
    """Return prices that fall overnight by the ratio of a 3-for-2 split, and that day."""
    prices = candles.loc["2016"].assign(volume=1e6)
    day = prices.index[150]
    bar = ["open", "high", "low", "close"]
    prices.loc[day:, bar] /= 1.5
    usual = np.log(prices["high"] / prices["low"]).iloc[130:150].median()
    prices.loc[day, ["high", "close"]] = prices.loc[day, "open"]
    prices.loc[day, "low"] = prices.loc[day, "open"] * np.exp(-range_times * usual)
    prices.loc[day:, "volume"] *= volume_times
    return prices, day


@pytest.mark.parametrize(
    ("signs", "kind"),
    [
        ({}, "split"),
        ({"volume_times": 1.5}, "split"),
        ({"range_times": 3}, "jump"),
        ({"volume_times": 8}, "jump"),
    ],
)
def test_a_split_needs_an_ordinary_range_and_ordinary_trading(candles, signs, kind):
    prices, day = with_a_third_lost(candles, **signs)
    assert ig.screen(prices)["kind"].to_dict() == {day: kind}
    with pytest.warns(ig.DataWarning):
        mended = ig.repair(prices)
    assert mended["close"].iloc[0] == pytest.approx(
        prices["close"].iloc[0] / (1.5 if kind == "split" else 1)
    )
    assert mended["volume"].equals(prices["volume"])
