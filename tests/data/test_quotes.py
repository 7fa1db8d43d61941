"""The four quote filters, against a plain loop."""

from statistics import mean, median

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.data.intraday.quotes import clean_quotes
from intgarch_bayes.errors import DataError, DataWarning


def quotes_at(mid, spread=0.02):
    times = pd.date_range("2024-01-02 10:00", periods=len(mid), freq="s")
    return pd.DataFrame({"bid": mid - spread / 2, "ask": mid + spread / 2}, index=times)


def clean_day(rows):
    at = {}
    for time, bid, ask in rows:
        at.setdefault(time, []).append((bid, ask))
    merged = [(t, median(b for b, _ in q), median(a for _, a in q)) for t, q in sorted(at.items())]
    ordered = [(t, b, a) for t, b, a in merged if a >= b]
    usual = median(a - b for _, b, a in ordered)
    narrow = [(t, b, a) for t, b, a in ordered if a - b <= 50 * usual]
    mids = [(b + a) / 2 for _, b, a in narrow]
    kept = []
    for i, row in enumerate(narrow):
        others = mids[max(i - 25, 0) : i] + mids[i + 1 : i + 26]
        center = median(others)
        if abs(mids[i] - center) <= 10 * mean(abs(x - center) for x in others):
            kept.append(row)
    return kept, -np.diff([len(x) for x in (rows, merged, ordered, narrow, kept)])


def test_rules_and_counts_match_a_loop():
    rng = np.random.default_rng(0)
    days = []
    for day, level, width in (("2024-01-02", 100, 0.01), ("2024-01-03", 150, 0.03)):
        seconds = np.sort(rng.integers(0, 1500, 400))
        mid = level + rng.normal(0, 0.05, 400).cumsum() + 8 * (rng.random(400) < 0.02)
        spread = width * rng.choice([1, -1, 40, 80], 400, p=[0.91, 0.03, 0.03, 0.03])
        times = pd.Timestamp(f"{day} 10:00") + pd.to_timedelta(seconds, unit="s")
        days.append(pd.DataFrame({"Time": times, "BID": mid - spread, "Ask": mid + spread}))
    table = pd.concat(days)
    before = table.copy()

    cleaned = clean_quotes(table)

    (first, a), (second, b) = (clean_day(list(day.itertuples(index=False))) for day in days)
    assert list(cleaned.itertuples()) == first + second
    rules = ["same_time", "negative_spread", "wide_spread", "outlier"]
    assert cleaned.attrs["removed"] == dict(zip(rules, a + b, strict=True))
    assert all(a + b > 0)
    assert table.equals(before) and not table.attrs


@pytest.mark.parametrize("position", [0, 50, 99])
def test_a_flat_market_keeps_a_small_move_and_loses_a_large_one(position):
    bump = np.arange(100) == position
    assert len(clean_quotes(quotes_at(100 + 0.02 * bump))) == 100
    assert len(clean_quotes(quotes_at(100 + 1.0 * bump))) == 99


def test_a_median_spread_of_zero_removes_nothing():
    spread = np.where(np.arange(60) % 3, 0, 0.5)
    assert len(clean_quotes(quotes_at(np.full(60, 100.0), spread))) == 60


def test_days_are_those_of_the_exchange():
    quotes = quotes_at(np.r_[np.full(60, 100.0), 120.0]).tz_localize("UTC")
    quotes.index = quotes.index[:-1].append(pd.DatetimeIndex(["2024-01-02 23:00"], tz="UTC"))
    assert len(clean_quotes(quotes)) == 60
    assert len(clean_quotes(quotes, tz="Australia/Sydney")) == 61


def test_one_sided_quotes_are_reported():
    quotes = quotes_at(np.full(10, 100.0))
    quotes.iloc[2, 0], quotes.iloc[5, 1] = 0, np.nan
    with pytest.warns(DataWarning, match="2 quote"):
        assert len(clean_quotes(quotes)) == 8


def test_all_quotes_crossed():
    cleaned = clean_quotes(quotes_at(np.full(10, 100.0), -0.02))
    assert cleaned.empty and cleaned.attrs["removed"]["negative_spread"] == 10


def test_missing_column_is_named():
    with pytest.raises(DataError, match="'bid' and 'ask'"):
        clean_quotes(quotes_at(np.full(3, 100.0))[["bid"]])
