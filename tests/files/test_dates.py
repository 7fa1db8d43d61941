"""Day numbers, eras, periods and times of day."""

import subprocess
import sys

import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import assert_same, bars, rows_of, text, workbook


def numbered(prices, origin):
    return prices.set_axis((prices.index - pd.Timestamp(origin)).days).to_csv()


@pytest.mark.parametrize("start", ["1985-06-03", "2024-03-11"])
@pytest.mark.parametrize(("name", "origin"), [("stata", "1960"), ("r", "1970")])
def test_day_numbers_of_doubtful_origin(load, name, origin, start):
    prices = bars(start=start)
    with pytest.raises(DataError, match="date_format="):
        load(numbered(prices, origin))
    assert_same(load(numbered(prices, origin), date_format=name), prices)


def test_matlab_day_numbers(load):
    prices = bars()
    data = prices.set_axis([day.toordinal() + 366 for day in prices.index]).to_csv(index_label="t")
    with pytest.raises(DataError, match="date_format="):
        load(data)
    assert_same(load(data, date_format="matlab"), prices)


def test_early_spreadsheet_days_show_by_their_weekdays(load):
    prices = bars(start="1955-01-03")
    with pytest.warns(DataWarning, match="in doubt.*date_format='excel'"):
        assert_same(load(numbered(prices, "1899-12-30")), prices)


def test_times_since_1960(load):
    prices = bars(start=pd.Timestamp.today().normalize(), freq="h")
    data = prices.set_axis((prices.index - pd.Timestamp("1960")) // pd.Timedelta("1ms")).to_csv()
    with pytest.warns(DataWarning, match="date_format='stata'"):
        load(data)
    assert_same(load(data, date_format="stata"), prices)


def taiwanese(prices, spelling):
    days = [spelling.format(day.year - 1911, day) for day in prices.index]
    return prices.set_axis(days).to_csv(index_label="日期", header=["開盤", "最高", "最低", "收盤"])


@pytest.mark.parametrize("start", ["2010-12-15", "2024-03-11"])
@pytest.mark.parametrize("spelling", ["{}/{:%m/%d}", "{}{:%m%d}", "民國{0}年{1.month}月{1.day}日"])
def test_taiwanese_years(load, start, spelling):
    assert_same(load(taiwanese(bars(start=start), spelling)), bars(start=start))


@pytest.mark.parametrize("spelling", ["{}/{:%m/%d}", "{}{:%m%d}"])
def test_two_digit_taiwanese_years(load, spelling):
    prices = bars(start="2005-05-02")
    with pytest.raises(DataError, match=r"Republic of China.*date_format='roc'"):
        load(taiwanese(prices, spelling))
    assert_same(load(taiwanese(prices, spelling), date_format="roc"), prices)


def test_gregorian_years_under_taiwanese_headers(load):
    assert_same(load(taiwanese(bars(), "{1:%y/%m/%d}")), bars())


def test_a_year_that_lost_a_digit_is_not_taiwanese(load):
    with pytest.raises(DataError, match="line 3"):
        load(bars().to_csv().replace("2024-03-12", "124-03-12"))


@pytest.mark.parametrize("freq", ["D", "W", "M", "Q", "h"])
@pytest.mark.parametrize("as_column", [False, True])
def test_periods_in_parquet(load, freq, as_column):
    periods = pd.period_range("2010-01-04", periods=30, freq=freq, name="date")
    table = bars().set_axis(periods)
    data = (table.reset_index() if as_column else table).to_parquet()
    assert_same(load(data), table.set_axis(periods.to_timestamp().as_unit("us")))


def test_periods_in_a_process_that_has_never_seen_one(tmp_path):
    bars().to_period("D").to_parquet(tmp_path / "p")
    code = "import sys, intgarch_bayes.files as f; print(f.read_prices(sys.argv[1]).index[0])"
    done = subprocess.run([sys.executable, "-c", code, tmp_path / "p"], capture_output=True)
    assert done.stdout.startswith(b"2024-03-11")


@pytest.mark.parametrize("rows", [10, 400])
@pytest.mark.parametrize(
    ("head", "stamp"),
    [
        ("Date;Time", "{d:%d.%m.%Y};{d:%H.%M}"),
        ("Date;Time", "{d:%Y%m%d};{d:%H.%M.%S}"),
        ("Date;Time", "{d:%Y-%m-%d};{d:%Hh%M}"),
        ("Date;Time", "{d:%Y-%m-%d} 00:00:00;{d:%I.%M %p}"),
        ("Exchange Date;Exchange Time", "{d:%d-%b-%Y};{d.hour}.{d:%M}"),
        ("Date;Candle Time", "{d:%Y-%m-%d};{d:%H:%M}"),
        ("Date;Kellaaeg", "{d:%Y-%m-%d};{d:%H.%M}"),
        ("Date;Volume;Bar", "{d:%Y-%m-%d};{i};{d:%H:%M}"),
        ("Date;Hour;Minute", "{d:%Y-%m-%d};{d.hour};{d.minute}"),
        ("Year;Month;Day;Hour;Minute", "{d:%Y;%m;%d;%H;%M}"),
        ("Date", "{d:%d.%m.%Y %H.%M}"),
        ("Pvm", "{d:%d/%m/%Y %H.%M.%S}"),
    ],
)
def test_times_of_day(load, head, stamp, rows):
    prices = bars(rows, start="2024-03-18 09:30", freq="15min")
    data = text(head + ";Open;High;Low;Close", stamp + ";{o};{h};{l};{c}", prices[::-1])
    assert_same(load(data), prices)


@pytest.mark.parametrize("kind", ["csv", "excel"])
@pytest.mark.parametrize(
    "number",
    [
        lambda t: t.hour + t.minute / 100,
        lambda t: t.hour + t.minute / 60,
        lambda t: (t.hour + t.minute / 60) / 24,
    ],
    ids=["dotted", "hours", "days"],
)
def test_times_kept_as_numbers(load, number, kind):
    prices = bars(start="2024-03-18 09:30", freq="15min")
    table = prices.assign(Time=number(prices.index)).set_axis(prices.index.date).round(8)
    assert_same(load(table.to_csv() if kind == "csv" else workbook(A=rows_of(table))), prices)


def test_whole_hours(load):
    prices = bars(freq="h")
    data = text("Date,Hora,Open,High,Low,Close", "{d:%Y-%m-%d},{d.hour},{o},{h},{l},{c}", prices)
    assert_same(load(data), prices)


def test_a_time_that_cannot_be_read_is_reported(load):
    row = "{d:%Y-%m-%d},{d:%H} o'clock,{o},{h},{l},{c}"
    with pytest.warns(DataWarning, match="dates repeat.*'Time'"):
        load(text("Date,Time,Open,High,Low,Close", row, bars(72, freq="h")))


@pytest.mark.parametrize("date_format", [None, "%Y-%m-%dT%H:%M:%S.%f%z"])
@pytest.mark.parametrize("footer", ["", "Source: ours"])
def test_iso_fractions_with_mixed_offsets(load, date_format, footer):
    clocks = ["08T16:00:00.250", "11T16:00:00.123456", "12T16:00:00", "13T16:00:00.5"]
    zones = ["-05:00", "-04:00", "+05:30", "Z"]
    rows = [f"2024-03-{clock}{zone},2,1" for clock, zone in zip(clocks, zones, strict=True)]
    index = load("\n".join(["Date,High,Low", *rows, footer]), date_format=date_format).index
    assert list(index) == [pd.Timestamp(f"2024-03-{clock}") for clock in clocks]


@pytest.mark.parametrize(
    "names", ["Exchange Date,Exchange Time,Local Date,Local Time", "Date,Time,Date,Time"]
)
def test_of_two_clocks_the_one_that_keeps_the_order_is_read(load, names):
    prices = bars(60, freq="h")
    # An exchange dates the evening's bars by the session of the next day.
    sessions = (prices.index + pd.Timedelta("6h")).normalize()
    rows = [
        f"{session:%F},{time:%H:%M},{time:%F},{time:%H:%M},{','.join(map(str, bar))}"
        for session, (time, *bar) in zip(sessions, prices.itertuples(), strict=True)
    ]
    for ordered in (rows, rows[::-1]):
        assert_same(load("\n".join([f"{names},Open,High,Low,Close", *ordered])), prices)


def test_a_date_is_read_with_its_own_time(load):
    prices = bars(60, freq="h")
    template = "{d:%F},00:30,{d:%H:%M},{o},{h},{l},{c}"
    assert_same(
        load(text("Local Date,Exchange Time,Local Time,Open,High,Low,Close", template, prices)),
        prices,
    )
