"""Delimited text of every kind, and the errors for what cannot be read safely."""

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from intgarch_bayes.files import PriceOptions, read_price_file, read_prices
from tests.files.helpers import guessing

DAYS = ["2024-01-12", "2024-01-15", "2024-01-16"]
BARS = [[10.5, 12.25, 9.5, 11.0], [11.0, 13.5, 10.75, 13.0], [13.0, 13.25, 12.0, 12.5]]
OHLC = ["open", "high", "low", "close"]
HEAD = "Date,Open,High,Low,Close"
ROWS = [",".join(map(str, [day, *bar])) for day, bar in zip(DAYS, BARS, strict=True)]


@pytest.fixture
def read(tmp_path):
    def read(*lines, saved_as="utf-8", **options):
        path = tmp_path / "prices.csv"
        path.write_bytes("\n".join(lines).encode(saved_as))
        return read_prices(path, **options)

    return read


def assert_standard(prices, columns=OHLC):
    index = pd.DatetimeIndex(DAYS, name="date").as_unit("us")
    pd.testing.assert_frame_equal(prices, pd.DataFrame(BARS, index, OHLC)[columns])


def dated(*dates):
    return ["Date;High;Low", *(f"{date};2;1" for date in dates)]


@pytest.mark.parametrize(
    "lines",
    [
        ["Prices of ACME", "Exported,2024-02-01", "", HEAD, *ROWS],
        ["From,2024-01-12,3,5", HEAD, *ROWS],
        ["sep=,", HEAD, ",USD,USD,USD,USD", *ROWS],
        ["Price,Open,High,Low,Close", "Ticker,7203,7203,7203,7203", "Date,,,,", *ROWS],
        [",Open,High,Low,Close", *ROWS[::-1]],
        ["Open,High,Low,Close", *ROWS],
        ["0,1,2,3,4", *ROWS],
        ROWS,
        [HEAD, ROWS[0], "", ",,,,", "# halted", HEAD, *ROWS[1:]],
        [HEAD, *ROWS, "", "Average,11.5,13,10.75,12.2", "Downloaded on 02-01-2024"],
        [HEAD + ",Note", ROWS[0] + ',"two\nlines"', ROWS[1], ROWS[2] + ",x"],
        [f'"{line}"' for line in (HEAD, *ROWS)],
        [line.replace(",", "   ") for line in (HEAD, *ROWS)],
        ["Year,Month,Day,Open,High,Low,Close", *(row.replace("-", ",") for row in ROWS)],
    ],
)
def test_layouts(read, lines):
    with guessing("High" not in "".join(lines)):
        assert_standard(read(*lines))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        ("Datum,Schluss,Tief,Hoch,Eröffnung", "cp1252"),
        ("Date,Dernier,Plus bas,Plus haut,Ouverture", "utf-16"),
        ("Data,Zamknięcie,Najniższy,Najwyższy,Otwarcie", "cp1250"),
        ("Tarih,Kapaniş,En Düşük,En Yüksek,Açiliş", "cp1254"),
        ("Дата,Цена,Мин.,Макс.,Откр.", "cp1251"),
        ("日期,收盘价,最低价,最高价,开盘价", "gbk"),
        ("日期,收盤價,最低價,最高價,開盤價", "big5"),
        ("日付,終値,安値,高値,始値", "shift_jis"),
        ("날짜,종가,저가,고가,시가", "euc-kr"),
        ("Index,LOW.Close,LOW.Low,LOW.High,LOW.Open", "utf-16-le"),
        ("Dates,PX_LAST,PX_LOW,PX_HIGH,PX_OPEN", "utf-32"),
        ("date,4. close,3. low,2. high,1. open", "utf-8-sig"),
        ("TradeDate,ClosePrice,lowprice,Day High,Open (USD)", "utf-16-be"),
        ("date,adjClose,adjLow,adjHigh,adjOpen", "ascii"),
    ],
)
def test_names_and_encodings(read, names, encoding):
    rows = [",".join(map(str, [day, *bar[::-1]])) for day, bar in zip(DAYS, BARS, strict=True)]
    assert_standard(read(names, *rows, saved_as=encoding))


def test_unknown_names_in_a_rare_code_page(read):
    names = "Ημερομηνία,Άνοιγμα,Υψηλό,Χαμηλό,Κλείσιμο"
    with guessing():
        assert_standard(read(names, *ROWS, saved_as="cp1253"))
    with guessing():
        named = read(names, *ROWS, saved_as="cp1253", encoding="cp1253", columns={"high": "Υψηλό"})
    assert_standard(named)


def test_lookalike_columns_are_ignored(read):
    extra = ",Adj Close,Adj High,Adj Low,52 Week High,Prev Close,Open Interest,Last,High %"
    assert_standard(read(HEAD + extra, *(row + ",1,2,3,4,5,6,7,8" for row in ROWS)))


@pytest.mark.parametrize("name", ["Adj Close", "adjclose", "AAPL.Adjusted", "Cierre ajustado"])
def test_an_adjusted_close_never_joins_raw_bounds(read, name):
    assert_standard(read(f"Date,Open,High,Low,{name}", *ROWS), OHLC[:3])


def test_an_unmarked_adjusted_close_is_left_out(read):
    lines = ["Date,High,Low,Close", *(f"2024-01-{day},12,10,5" for day in range(10, 25))]
    with pytest.warns(DataWarning, match="'Close'.*adjusted"):
        assert list(read(*lines)) == ["high", "low"]
    assert (read(*lines, columns={"close": "Close"})["close"] == 5).all()


@pytest.mark.parametrize("seed", range(8))
def test_unknown_columns_give_themselves_away(read, seed):
    rng = np.random.default_rng(seed)
    paths = 50 * np.exp(rng.normal(0, 0.003, 2000).cumsum()).reshape(100, 20).round(4)
    bars = np.c_[paths[:, 0], paths.max(axis=1), paths.min(axis=1), paths[:, -1]]
    adjusted = bars[:, 3] * np.where(np.arange(100) < 60, 0.9, 0.95)
    table = pd.DataFrame(np.c_[bars, adjusted, rng.integers(1e5, 1e6, 100)]).round(6)
    table["when"] = pd.bdate_range("2024-01-01", periods=100)
    text = table.sample(frac=1, axis=1, random_state=seed).to_csv(index=False, header=False)
    with guessing():
        prices = read("q,w,e,r,y,u,i" if seed % 2 else "", text)
    np.testing.assert_allclose(prices, bars, atol=1e-6)


STACKED = [f"{t},{row if t == 'B' else row[:10] + ',2,3,1,2'}" for row in ROWS for t in "AB"]
SIDE_BY_SIDE = [row[:10] + ",2,3,1,2" + row[10:] for row in ROWS]


@pytest.mark.parametrize(
    "lines",
    [
        ["Symbol," + HEAD, *STACKED],
        ["Papier," + HEAD, *STACKED],
        ["Price" + HEAD[4:] * 2, "Ticker,A,A,A,A,B,B,B,B", "Date,,,,,,,,", *SIDE_BY_SIDE],
        [",A,,,,B,,,", HEAD + HEAD[4:], *SIDE_BY_SIDE],
        ["Date," + ",".join(f"{t}.{name}" for t in "AB" for name in OHLC), *SIDE_BY_SIDE],
        ["A,,,,,B,,,,", f"{HEAD},{HEAD}", *(f"2020{r[4:10]},2,3,1,2,{r}" for r in ROWS)],
    ],
)
def test_several_tickers(read, lines):
    with pytest.raises(DataError, match=r"2 tickers \('A', 'B'\).*ticker="):
        read(*lines)
    with pytest.raises(DataError, match="ticker='C' is not one"):
        read(*lines, ticker="C")
    assert_standard(read(*lines, ticker="b"))


def test_the_only_ticker_must_be_the_one_asked_for(read):
    with pytest.raises(DataError, match="ticker='A' is not one"):
        read("Symbol," + HEAD, *STACKED[1::2], ticker="A")


def test_columns_by_name_and_position(read):
    columns = {"date": "w", "open": 1, "high": "Y", "low": "3", "close": "High"}
    assert_standard(read("w,x,y,z,High", *ROWS, columns=columns))


def test_prices_are_not_judged(read):
    prices = read("Date,High,Low,RV", "2024-01-12,-1,3,1e-4", "2024-01-12,2,2,", "2024-01-15,,1,2")
    np.testing.assert_array_equal(prices, [[-1, 3, 1e-4], [2, 2, np.nan], [np.nan, 1, 2]])


def test_rows_without_prices_are_reported(read):
    empty = ["2024-01-13,null,null,null,null", "2024-01-14,0.24 Dividend"]
    with pytest.warns(DataWarning, match="2 dated row.*2024-01-13, 2024-01-14"):
        assert_standard(read(HEAD, ROWS[0], *empty, *ROWS[1:]))


@pytest.mark.parametrize("last", [",1,2,1,2", "2024-01-1x", "Today,1,2,1,2"])
def test_a_doubtful_last_row_is_reported(read, last):
    with pytest.warns(DataWarning, match="line 5"):
        assert_standard(read(HEAD, *ROWS, last))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-02-30,2,3,1,2", "as a date"),
        ("13/01/2024,2,3,1,2", "as a date"),
        ("2024-01-13 25:00,2,3,1,2", "as a date"),
        (",2,3,1,2", "as a date"),
        ("#####,2,3,1,2", "as a date"),
        ("2024-01-13;2;3;1;2", "as a date"),
        ("Date,Close,Low,High,Open", "as a date"),
        ("2024-01-13,2,3x,1,2", "high '3x'"),
        ("2024-01-13,2,inf,1,2", "high 'inf'"),
        ("2024-01-13,2,1e999,1,2", "high '1e999'"),
        ('2024-01-13,2,"3,5",1,2', "decimal="),
        ("2024-01-13,2,1,003.5,1,2", "6 fields"),
        ("2024-01-13,3,1,2", "4 fields"),
        ('2024-01-13,"2,3,1,2', "unclosed quote"),
    ],
)
def test_a_bad_row_is_an_error_with_its_line(read, row, cause):
    with pytest.raises(DataError, match=f"^prices.csv: line 3.*{cause}"):
        read(HEAD, ROWS[0], row, *ROWS[1:])


@pytest.mark.parametrize(
    ("lines", "options", "cause"),
    [
        ([], {}, "empty"),
        ([HEAD], {}, "no rows"),
        ([HEAD, "2024-13-45,2,3,1,2", *ROWS], {}, "line 2"),
        (dated(1710460800, 171054720, 1710633600), {}, "line 3"),
        (dated(201203, 201204), {}, "date_format="),
        (["<!DOCTYPE html><html>"], {}, "web page"),
        (['{"error": "limit"}'], {}, "JSON"),
        (["\0\0\1\2"], {}, "binary"),
        (["Date,Open,Close,Volume", "2024-01-12,2,2.1,500"], {}, "columns="),
        (["Date,Bid,Mid,Ask", "2024-01-12,2,2.1,2.2"], {}, "columns="),
        (["Date,High,High,Low", "2024-01-12,2,3,1"], {}, "columns="),
        ([HEAD, *ROWS], {"columns": {"high": "Top"}}, "'Top'"),
        ([HEAD, *ROWS], {"columns": {"high": 9}}, "'9'"),
        ([HEAD, *ROWS], {"columns": {"high": 2, "low": 2}}, "twice"),
        ([HEAD, *ROWS], {"columns": {"volume": 1}}, "'volume'"),
        ([HEAD, *ROWS], {"date_format": "%d/%m/%Y"}, "does not match"),
        ([HEAD, *ROWS], {"date_format": "%Q"}, "not valid"),
        ([HEAD, *ROWS], {"date_format": "dd/mm"}, "strptime"),
        ([HEAD, *ROWS], {"decimal": ";"}, "decimal="),
        ([HEAD, *ROWS], {"encoding": "none"}, "encoding="),
        (["é", HEAD, *ROWS], {"encoding": "ascii"}, "encoding="),
        ([HEAD, *ROWS], {"sheet": 1}, "sheet="),
    ],
)
def test_errors_name_their_cause_on_one_line(read, lines, options, cause):
    with pytest.raises(DataError, match=cause) as error:
        read(*lines, **options)
    assert "\n" not in str(error.value)


def test_a_missing_file(tmp_path):
    with pytest.raises(DataError, match=r"absent\.csv: cannot open"):
        read_prices(tmp_path / "absent.csv")


def test_the_command_also_gets_the_volume(tmp_path):
    rows = ["Date,High,Low,Implied vol,Vol.", "2024-03-14,2,1,9,1.5M", "2024-03-15,2,1,9,?"]
    (tmp_path / "prices.csv").write_text("\n".join(rows))
    prices = read_price_file(tmp_path / "prices.csv", PriceOptions(volume=True))
    assert prices["volume"].fillna(-1).tolist() == [1_500_000, -1]
    assert list(read_prices(tmp_path / "prices.csv")) == ["high", "low"]


@pytest.mark.parametrize(
    ("stamps", "zone"),
    [
        (["2024-03-08T14:30Z", "2024-03-08T15:30Z"], "UTC"),
        (["1709908200", "1709911800"], "UTC"),
        (["2024-03-08 09:00+09:00", "2024-03-08 10:00+09:00"], "UTC+09:00"),
        (
            ["2024-03-08 09:30-05:00", "2024-03-08 10:30-05:00", "2024-03-11 09:30-04:00"],
            "America/New_York",
        ),
        (["202403080930", "202403081030"], None),
        (["2024-03-07T00:00Z", "2024-03-08T00:00Z"], None),
    ],
)
def test_intraday_bars_keep_a_note_of_their_zone(load, stamps, zone):
    prices = load("\n".join(["time,high,low", *(f"{stamp},2,1" for stamp in stamps)]))
    assert prices.attrs.get("zone") == zone
