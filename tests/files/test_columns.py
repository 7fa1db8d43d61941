"""The choice among named columns, and the further ones that `extra` asks for."""

import io

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError
from tests.files.helpers import OHLC, assert_same, bars, guessing, text

ROW = "{d},{o},{h},{l},{c}"
HEAD = "Date,Open,High,Low,Close"


@pytest.mark.parametrize("blank", [np.nan, 0, "-"])
@pytest.mark.parametrize(("sparse", "full"), [("Last", "Settle"), ("Close", "Last")])
def test_a_full_close_wins_over_a_sparse_one(load, sparse, full, blank):
    prices = bars()
    table = prices.rename(columns={"close": full})
    table.insert(3, sparse, [*prices["open"][:4], *[blank] * 26])
    assert_same(load(table.to_csv()), prices)


def test_a_close_with_one_hole_keeps_its_rank(load):
    prices = bars()
    prices.iloc[3, 3] = np.nan
    assert_same(load(prices.assign(Settle=prices["open"]).to_csv()), prices)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        (HEAD + ",Daily High,Daily Low", ROW + ",90,10"),
        (HEAD + ",20,50,0.618", ROW + ",90,10,4"),
        ("X_DATE,X_OPEN,X_HIGH,X_LOW,X_CLOSE,X_52WK_HIGH,X_52WK_LOW", ROW + ",90,10"),
        ("Date,Z - OPENING PRICE,Z - PRICE HIGH,Z - PRICE LOW,Z", ROW),
        ("일자,시가,고가,저가,현재가", ROW),
    ],
)
def test_names_that_look_like_rivals(load, head, row):
    assert_same(load(text(head, row, bars())), bars())


def test_the_only_prefix_with_whole_bars_is_taken(load):
    head = "Date,eq_open,eq_high,eq_low,eq_close,band_high,band_low"
    with guessing():
        assert_same(load(text(head, ROW + ",90,10", bars())), bars())


def test_tickers_whose_codes_differ_for_every_column(load):
    names = ",".join(f"{t} - OPENING PRICE,{t} - PRICE HIGH,{t} - PRICE LOW,{t}" for t in "AB")
    codes = ",".join(f"U:{t}({code})" for t in "AB" for code in ("PO", "PH", "PL", "P"))
    data = text(f"Name,{names}\nCode,{codes}", "{d},2,3,1,2,{o},{h},{l},{c}", bars())
    assert_same(load(data, ticker="B"), bars())


@pytest.mark.parametrize("kind", ["csv", "parquet", "excel"])
def test_extra_columns(load, kind):
    table = bars().assign(
        VIX=np.linspace(-1, 30, 30).round(3), Volume=range(30), Fed=True, Note="x"
    )
    table.iloc[4, 4] = np.nan
    buffer = io.BytesIO()
    getattr(table[::-1], f"to_{kind}")(buffer)
    expected = table[[*OHLC, "Volume", "VIX", "Fed"]].astype(float).rename(columns=str.lower)
    assert_same(load(buffer.getvalue(), extra=["VOLUME", "Vix", "fed", "vix"]), expected)
    assert_same(load(buffer.getvalue(), extra="vix"), expected[[*OHLC, "vix"]])
    assert_same(load(buffer.getvalue()), bars())


def test_extra_columns_may_be_empty_or_prices(load):
    data = text(HEAD + ",RV5,Adj Close,Spare", ROW + ",1e-4,7,", bars())
    prices = load(data, extra=["rv", "Close", "adj close", "spare"])
    assert_same(prices, bars().assign(**{"rv": 1e-4, "adj close": 7.0, "spare": np.nan}))


def test_an_extra_column_follows_the_decimal_mark(load):
    data = "Date;High;Low;Units;Rate\n2024-01-12;2,5;1,5;1.234;0.25"
    assert load(data, extra=["units", "rate"]).iloc[0].tolist() == [2.5, 1.5, 1234, 0.25]
    with pytest.raises(DataError, match="decimal="):
        load("Date;High;Low;Units\n2024-01-12;3;2;1.234", extra=["units"])


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize("axis", [0, 1])
def test_an_extra_column_is_the_chosen_ticker_s(load, kind, axis):
    tables = {"AA": bars(seed=1).assign(Volume=1.0), "BB": bars().assign(Volume=2.0)}
    buffer = io.BytesIO()
    getattr(pd.concat(tables, axis=axis), f"to_{kind}")(buffer)
    assert_same(load(buffer.getvalue(), ticker="BB", extra=["volume"]), bars().assign(volume=2.0))


@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        (["vix"], "extra= asks for 'vix', but its columns are 'Date', 'Open'"),
        (["rv"], "extra= asks for 'rv'"),
        (["x"], "several columns"),
        (["note"], "line 2: cannot read the note 'fine' as a number"),
        (["date"], "not dates or prices"),
        ([3], "names of columns"),
        (None, "names of columns"),
    ],
)
def test_bad_extra_columns(load, extra, cause):
    with pytest.raises(DataError, match=cause):
        load(text(HEAD + ",X,x,Note", ROW + ",1,2,fine", bars()), extra=extra)
