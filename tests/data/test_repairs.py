"""Copies and stubs, news that is no fault, and repairs that last from one evening to the next."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.data import Needs
from intgarch_bayes.data.sample import as_sample
from intgarch_bayes.data.updating import extend
from tests.data.test_screening import scaled
from tests.walks import flattened, walk

CANDLES = Needs("close", ("open", "close"))
NEWS = CANDLES._replace(events=("news",))
CLEAN = walk(0.008, 300)
DAYS = CLEAN.index


@contextmanager
def messages():
    texts = []
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        yield texts
    texts += [str(x.message) for x in seen]


def repaired(table):
    with messages():
        return ig.repair(table)


def every_day(table):
    return table.reindex(pd.date_range(table.index[0], table.index[-1]))


def currency(weeks=60, seed=0, saturdays=True):
    """Return bars with flat Saturdays and two-hour Sundays, and the five true days of each week."""
    dates = pd.date_range("2015-01-05", periods=7 * weeks + 1)
    hours = np.array([24, 24, 24, 24, 24, 0, 2])[dates.day_of_week]
    table = walk(0.006 * np.sqrt(hours / 24), seed=seed, dates=dates)
    trading = table[hours > 0]
    days = trading.index + pd.to_timedelta(1 * (trading.index.day_of_week == 6), "D")
    right = trading.groupby(days).agg(
        {"open": "first", "high": "max", "low": "min", "close": "last"}
    )
    return table if saturdays else trading, right


def assert_same_prices(table, expected):
    assert list(table.index) == list(expected.index)
    np.testing.assert_allclose(table, expected, rtol=1e-12)


@pytest.mark.parametrize("columns", [list(CLEAN), ["high", "low"]])
def test_closed_days_that_repeat_the_bar_before_are_left_out(columns):
    right = CLEAN[columns].drop(DAYS[[40, 170]])
    filled = every_day(right).ffill()
    assert ig.screen(filled)["kind"].to_dict() == dict.fromkeys(
        filled.index.difference(right.index), "copy"
    )
    with pytest.warns(ig.DataWarning, match="copy on 2016-02-21, .* and 119 more .the bar repeats"):
        ig.interval_returns(filled)
    assert_same_prices(repaired(filled), right)


@pytest.mark.parametrize("first", [0, 200, 294])
def test_closes_that_copy_the_open_become_the_next_open(first):
    dirty = CLEAN.copy()
    dirty.loc[DAYS[first] :, "close"] = CLEAN["open"]
    assert ig.screen(dirty)["kind"].tolist() == ["copy"]
    with pytest.warns(ig.DataWarning, match="the close repeats the open .* to 2016-02-24"):
        ig.interval_returns(dirty, "close")
    assert ig.interval_returns(dirty).equals(ig.interval_returns(CLEAN))
    # The first days may be a few too many, where a close lay near its open by chance.
    assert_same_prices(repaired(dirty)[:-1], CLEAN[:-1])


def test_closes_that_nearly_copy_the_open_and_opens_that_copy_the_close():
    noise = np.exp(np.random.default_rng(0).normal(0, 1e-4, len(DAYS)))
    nearly = CLEAN.assign(close=(CLEAN["open"] * noise).clip(CLEAN["low"], CLEAN["high"]))
    assert (repaired(nearly)["close"] == CLEAN["close"]).mean() > 0.98
    assert_same_prices(repaired(CLEAN.assign(open=CLEAN["close"]))[1:], CLEAN[1:])


@pytest.mark.parametrize("ticks_a_day", [0.5, 1, 2, 4, 10])
def test_coarse_prices_repeat_by_chance(ticks_a_day):
    tick = 50 * 0.008 / ticks_a_day
    for seed in range(3):
        coarse = (walk(0.008, 1500, seed) / tick).round() * tick
        for table in (coarse, coarse[["high", "low"]]):
            assert not {"copy", "stub"} & set(ig.screen(table)["kind"])


@pytest.mark.parametrize("saturdays", [True, False])
def test_stubs_are_folded_into_the_next_day(saturdays):
    table, right = currency(saturdays=saturdays)
    stubs = table.index.difference(right.index)
    assert ig.screen(table)["kind"].to_dict() == dict.fromkeys(stubs, "stub")
    with pytest.warns(ig.DataWarning, match="a Sunday with little trading"):
        ig.interval_returns(table)
    assert_same_prices(repaired(table), right)


@pytest.mark.parametrize(
    "shares",
    [
        [1, 1, 1, 1, 1, 0.35, 0.45],
        [1, 1, 1, 1, 0, 0, 0.9],
        [0, 1, 1, 1, 1, 1, 0],
        [1] * 5 + [0.75, 0],
    ],
)
def test_weeks_of_other_shapes_have_no_stubs(shares):
    dates = pd.date_range("2015-01-05", periods=700)
    sigma = 0.01 * np.array(shares)[dates.day_of_week]
    assert ig.screen(walk(sigma[sigma > 0], dates=dates[sigma > 0])).empty


@pytest.mark.parametrize("flat", [0.3, 0.7, 1])
def test_a_thin_stock_keeps_its_days_and_loses_its_filled_weekends(flat):
    thin = flattened(CLEAN, np.random.default_rng(0).random(len(DAYS)) < flat)
    assert_same_prices(repaired(thin), thin)
    assert_same_prices(repaired(every_day(thin).ffill()), thin)


def test_a_last_sunday_that_brings_news_stays():
    table = scaled(currency(saturdays=False)[0][:-1], [-1], 0.98)
    assert repaired(table).index[-1] == table.index[-1]


def ending_in(*bars):
    """Return calm prices whose last bars are given as shares of the close before them."""
    table = CLEAN.copy()
    table.iloc[-len(bars) :] = CLEAN["close"].iloc[-len(bars) - 1] * np.array(bars)
    return table


@pytest.mark.parametrize(
    "table",
    [
        ending_in([0.99, 1, 0.7, 0.72]),
        ending_in([0.99, 1, 0.7, 0.72])[["high", "low"]],
        ending_in([1, 1.9, 0.99, 1.6]),
        ending_in([0.75, 0.77, 0.68, 0.72]),
        ending_in([0.2, 0.22, 0.18, 0.19]),
        ending_in([0.72, 0.725, 0.715, 0.72]),
        ending_in([0.99, 1, 0.7, 0.72], [0.8, 0.85, 0.79, 0.84]),
    ],
)
def test_news_that_no_later_day_has_spoken_against_is_left_alone(table):
    assert ig.screen(table)["kind"].tolist() == ["jump"]
    assert repaired(table).equals(table)


def test_a_crash_that_the_next_day_knows_nothing_of_is_mended_then():
    table = ending_in([0.99, 1, 0.7, 0.72], [0.99, 1, 0.985, 0.99])
    with pytest.warns(ig.DataWarning, match="jump on 2016-02-23"):
        sample = extend(as_sample(table[:-2], CANDLES), table[-2:-1], CANDLES, repair=True)
    assert sample.columns["close"][-1] == pytest.approx(np.log(0.72))
    with pytest.warns(ig.DataWarning, match="1 repair.*tick on 2016-02-23"):
        sample = extend(sample, table[-1:], CANDLES, repair=True)
    assert np.abs(sample.columns["close"]).max() < 0.03


def test_an_infinite_price_is_a_missing_one():
    for name in CLEAN:
        tables = [scaled(CLEAN, [100], x, name) for x in (np.inf, np.nan)]
        pd.testing.assert_frame_equal(*map(ig.screen, tables))
        pd.testing.assert_frame_equal(*map(repaired, tables))


def soiled(rng):
    """Return a table with up to three faults among its last 25 rows."""
    seed = rng.integers(1000)
    table = (
        currency(20, seed, rng.random() < 0.5)[0] if rng.random() < 0.2 else walk(0.008, 140, seed)
    )
    for row in rng.choice(np.arange(-25, 0), rng.integers(1, 4), replace=False) + len(table):
        days, factor = table.index, rng.choice([0.01, 0.1, 0.5, 0.8, 0.72, 1.37, 2, 100])
        swapped = table.rename(columns={"high": "low", "low": "high"})
        table = [
            scaled(table, [row], min(factor, 1 / factor), "low"),
            scaled(table, [row], max(factor, 1 / factor), "high"),
            scaled(table, [row], min(factor, 1 / factor), ["low", "close"]),
            scaled(table, [row], factor),
            scaled(table, slice(row, None), factor),
            scaled(table, [row], rng.choice([np.nan, -1, 0, np.inf]), "low"),
            table.mask(pd.Series(days == days[row], days), swapped, axis=0),
            table.mask(pd.Series(days == days[row], days), table.shift(), axis=0),
            table.assign(close=table["close"].where(days < days[row - 10], table["open"])),
            flattened(table, days == days[row]),
        ][rng.integers(10)]
    return table


def evenings(sample, table, first, rng, needs=CANDLES):
    """Yield the sample of each evening, whose table has any overlap."""
    end = first
    while end < len(table):
        start, end = max(end - rng.choice([0, 1, 2, 5, 1000]), 0), end + rng.integers(1, 4)
        yield (sample := extend(sample, table[start:end], needs, repair=True))


@pytest.mark.parametrize("seed", range(15))
def test_evening_by_evening_ends_where_one_repair_does(seed):
    rng = np.random.default_rng(seed)
    table = soiled(rng)
    with messages():
        start = as_sample(ig.repair(table[:-35]), CANDLES)
        *_, last = evenings(start, table, len(table) - 35, rng)
        whole = as_sample(ig.repair(table), CANDLES)
    assert_same_prices(last.rows.frame(), whole.rows.frame())


@pytest.mark.parametrize("seed", range(15, 25))
def test_a_fit_to_repaired_prices_takes_the_vendors_own_or_names_the_date(seed):
    rng = np.random.default_rng(seed)
    table, first = soiled(rng), -rng.integers(1, 20)
    with messages() as said:
        start = as_sample(ig.repair(table[:first]), CANDLES)
    with messages():
        *_, last = evenings(start, table, len(table) + first, rng)
        whole = as_sample(ig.repair(table), CANDLES)
    apart = ~((last.rows.frame() - whole.rows.frame()).abs() < 1e-9).all(axis=1)
    if apart.any():  # what the first repair did to its last days cannot be taken back
        near = table.index[table.index.get_loc(apart.idxmax()) - 3 :][:5]
        assert any(f"{day:%F}" in text for day in near for text in said), apart.idxmax()


@pytest.mark.parametrize("soil", [([-4], 0.01, "low"), (slice(-4, None), 0.5), ([-4], 1.37)])
def test_a_repair_lasts_through_saving_and_is_reported_once(candles, soil, tmp_path):
    vendor, path = scaled(candles[-300:], *soil), tmp_path / "fit.nc"
    first = ig.IntGARCHModel.candlestick().fit_mle(vendor[:-4])
    first.save(path)
    with messages() as said:
        for end, repair in [(297, True), (298, True), (299, False), (300, True)]:
            ig.load(path).update(vendor[end - 6 : end], repair=repair).save(path)
    assert sum(text.startswith("Made") for text in said) == 1
    once, evening = first.update(repaired(vendor)), ig.load(path)
    assert_same_prices(evening.data, once.data)
    assert_same_prices(evening.volatility(), once.volatility())


def test_a_vendor_may_put_right_what_was_mended():
    for dirty in (scaled(CLEAN, [-4], 0.01, "low"), scaled(CLEAN, slice(-4), 2)):
        with messages():
            sample = extend(as_sample(dirty[:-6], CANDLES), dirty[:-1], CANDLES, repair=True)
        with pytest.warns(ig.DataWarning, match="Took back 1 repair.* on 2016-02-19"):
            sample = extend(sample, 0.99 * CLEAN[-8:], CANDLES, repair=True)
        assert_same_prices(sample.prices.frame()[list(CLEAN)], 0.99 * CLEAN)


@pytest.mark.parametrize("table", [CLEAN, CLEAN.reset_index(drop=True)])
def test_an_evening_that_brings_only_an_unusable_row_is_made_good_later(table):
    sample, empty = as_sample(table[:-2], CANDLES), table[-2:-1] * np.nan
    with pytest.warns(ig.DataWarning, match="1 repair.*missing"):
        sample = extend(sample, empty, CANDLES, repair=True)
    assert len(extend(sample, empty, CANDLES, repair=True)) == len(table) - 3
    with pytest.warns(ig.DataWarning, match="Took back 1 repair"):
        sample = extend(sample, table[-2:], CANDLES)
    assert_same_prices(sample.rows.frame(), as_sample(table, CANDLES).rows.frame())


def test_a_revised_history_is_no_repair():
    known, revised = as_sample(CLEAN[:-1], CANDLES), scaled(CLEAN, [-4], 1.01, "high")
    with pytest.raises(ig.DataError, match=r"conflict with the fit's own on 2016-02-19"):
        extend(known, revised[-8:], CANDLES, repair=True)
    with pytest.raises(ig.DataError, match="has no day on 2016-02-19"):
        extend(as_sample(CLEAN[:-1].drop(DAYS[-4]), CANDLES), CLEAN, CANDLES, repair=True)


@pytest.mark.parametrize("row", [200, -2, -1])
@pytest.mark.parametrize("factor", [0.75, 0.8, 0.88, 1.25])
def test_the_gap_of_an_event_is_no_fault(row, factor):
    table = scaled(CLEAN, slice(row, None), factor)
    assert len(ig.screen(table)) == 1
    table = ig.with_events(table, {"News": [DAYS[row]]})
    assert ig.screen(table).empty
    assert ig.repair(table).equals(table)
    assert as_sample(table, NEWS).columns["news"].sum() == 1


def test_an_event_excuses_neither_a_split_nor_a_wrong_unit():
    marked = ig.with_events(CLEAN, {"news": [DAYS[200]]})
    split = scaled(marked, slice(200, None), 0.5, list(CLEAN))
    with pytest.warns(ig.DataWarning, match="^Left alone.* jump on 2015-10-08 .* may be a split"):
        assert ig.repair(split).equals(split)
    assert ig.screen(scaled(marked, [200], 0.01, "low"))["kind"].tolist() == ["tick"]


def test_rows_that_are_left_out_pass_their_events_on():
    table, _ = currency(20)
    table.loc["2015-03-04", "low"] = np.nan
    table = ig.with_events(table, {"news": ["2015-03-04", "2015-05-09", "2015-05-17"]})
    expected = list(pd.to_datetime(["2015-03-05", "2015-05-11", "2015-05-18"]))
    mended = repaired(table)
    assert list(mended.index[mended["news"] == 1]) == expected
    with messages():
        start = as_sample(ig.repair(table[:50]), NEWS)
        *_, last = evenings(start, table, 50, np.random.default_rng(0), NEWS)
    assert list(last.dates[last.columns["news"] == 1]) == expected


def test_marks_survive_a_table_that_knows_only_the_later_events():
    known = ig.with_events(CLEAN[:-9], {"news": DAYS[[100, -10]]}, closes_at="17:30")
    known = as_sample(known, NEWS)
    with pytest.warns(ig.DataWarning, match="the fit's with 17:30"):
        sample = extend(known, ig.with_events(CLEAN, {"news": DAYS[-1:]}), NEWS)
    assert list(sample.dates[sample.columns["news"] == 1]) == list(DAYS[[100, -10, -1]])
    assert sample.closes_at == "17:30"
    with pytest.warns(ig.DataWarning, match="keeps its mark on 2016-02-11"):
        extend(known, ig.with_events(CLEAN, {"news": DAYS[[100, -9]]}, closes_at="17:30"), NEWS)
    with pytest.raises(ig.DataError, match="does not mark the event 'news'"):
        extend(known, CLEAN, NEWS)


def test_an_event_on_a_last_row_that_is_dropped_is_named():
    table = ig.with_events(scaled(CLEAN, [-1], np.nan), {"news": DAYS[-1:]})
    with messages() as said:
        as_sample(table, NEWS)
    assert "The event 'news' on 2016-02-24 is left out" in said[-1]


@pytest.mark.parametrize("days", [1, 30])
def test_decimal_returns_do_not_update_a_fit_to_percent(days):
    returns, needs = ig.interval_returns(CLEAN, "close"), Needs("close")
    percent, decimal = (as_sample(x * returns[:-days], needs) for x in (100, 1))
    for known, new in [
        (percent, CLEAN[-days - 1 :]),
        (percent, returns[-days:]),
        (decimal, 100 * returns[-days:]),
    ]:
        with pytest.raises(ig.DataError, match="different units"):
            extend(known, new, needs)
    assert len(extend(percent, 100 * returns[-days:], needs)) == len(returns)
