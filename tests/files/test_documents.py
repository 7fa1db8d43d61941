"""JSON in the shapes that vendors and pandas give it."""

import json

import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import OHLC, assert_same, bars, guessing

PRICES = bars()
DAYS = list(PRICES.index.strftime("%Y-%m-%d"))
SECONDS = [int(day.timestamp()) for day in PRICES.index]
COLUMNS = PRICES.to_dict("list")
RECORDS = PRICES.to_dict("records")
ROWS = [[day, *bar.values()] for day, bar in zip(DAYS, RECORDS, strict=True)]
SHORT = [dict(zip("tohlc", row, strict=True)) for row in ROWS]
SHAPES = {
    "keyed by date": {
        "Meta": {"1. Symbol": "A", "2. Last Refreshed": DAYS[-1]},
        "Series": {
            day: {f"{i}. {name}": f"{bar[name]:.3f}" for i, name in enumerate(bar, start=1)}
            for day, bar in zip(DAYS, RECORDS, strict=True)
        },
    },
    "wrapped records": {"status": "ok", "results": SHORT, "next": None},
    "nested records": {
        "candles": [{"time": d, "mid": b} for d, b in zip(DAYS, RECORDS, strict=True)]
    },
    "records with lists": [{**bar, "depth": [[1, 2], [3, 4]]} for bar in SHORT],
    "short columns": {"s": "ok", "t": SECONDS, **{name[0]: COLUMNS[name] for name in OHLC}},
    "deep columns": {
        "chart": {
            "result": [
                {
                    "meta": {"marketTime": 1, "dayHigh": 3, "dayLow": 2, "ranges": ["1d", "5d"]},
                    "timestamp": SECONDS,
                    "indicators": {"quote": [COLUMNS], "adjclose": [{"adjclose": [1] * 30}]},
                }
            ]
        }
    },
    "named rows": {"dataset": {"column_names": ["Date", *OHLC], "data": ROWS, "notes": ["x"]}},
    "rows with a header": [["Date", *OHLC], *ROWS],
    "beside another table": {"prices": SHORT, "events": [{"date": DAYS[0], "a": 1, "kind": "x"}]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(load, shape):
    assert_same(load(json.dumps(SHAPES[shape], indent=1)), PRICES)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "table", "records", "lines"])
@pytest.mark.parametrize("indexed", [True, False])
def test_pandas_orients(load, orient, indexed):
    table = PRICES if indexed and orient not in ("records", "lines") else PRICES.reset_index()
    lines = orient == "lines"
    data = table.to_json(orient="records" if lines else orient, lines=lines, date_format="iso")
    assert_same(load(data), PRICES)


def test_rows_without_names(load):
    with guessing():
        assert_same(load(json.dumps({"result": {"XBT": ROWS, "last": 5}})), PRICES)


def test_several_tables(load):
    data = json.dumps({"bars": {"AA": SHORT[:5], "BB": SHORT}})
    with pytest.raises(DataError, match=r"\('AA', 'BB'\).*sheet="):
        load(data)
    assert_same(load(data, sheet="BB"), PRICES)
    assert_same(load(data, ticker="bb"), PRICES)


def test_bid_and_ask_bars(load):
    data = [
        {"time": b["t"], "bid": dict.fromkeys("ohlc", 1), "ask": {k: b[k] for k in "ohlc"}}
        for b in SHORT
    ]
    assert_same(load(json.dumps(data), ticker="ask"), PRICES)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ('{"Note": "Too many requests"}', "no table.*Too many requests"),
        ("[]", "no table"),
        (json.dumps(SHORT)[:-20], "cut short"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([{**SHORT[0], "note": "\ud800"}]), "no character"),
    ],
    ids=["refusal", "empty", "cut", "deep", "escape"],
)
def test_errors(load, data, cause):
    with pytest.raises(DataError, match=cause):
        load(data)


def test_json_copied_from_a_page(load):
    assert_same(load(f"```json\n// Daily bars\n{json.dumps(SHORT)}\n```\n"), PRICES)


def chart(prices, stamped_in, named):
    times = prices.index.tz_localize(stamped_in).as_unit("s").asi8.tolist()
    return {"meta": {"timezone": named}, "t": times, "quote": [prices.to_dict("list")]}


def test_times_in_utc_are_read_on_the_clock_that_the_file_names(load):
    prices, zones = bars().shift(freq="10h"), {"A": "Australia/Sydney", "B": "America/New_York"}
    document = json.dumps({name: chart(prices, zone, zone) for name, zone in zones.items()})
    for name in zones:  # the clocks change in between
        assert_same(load(document, ticker=name), prices)
    in_utc = prices.tz_localize(zones["A"]).tz_convert("UTC")
    assert_same(load(f"Time zone: {zones['A']}\n{in_utc.to_csv()}"), prices)
    assert_same(load(json.dumps(chart(bars(), "UTC", zones["B"]))), bars())


def test_days_on_the_evening_before_are_named_if_the_file_has_no_zone(load):
    with pytest.warns(DataWarning, match="from Sunday to Thursday, late in the day"):
        prices = load(json.dumps(chart(bars(), "Asia/Tokyo", "")))
    assert prices.index[0] == pd.Timestamp("2024-03-10 15:00")
