"""Files that list events."""

import datetime as dt
import io

import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from intgarch_bayes.files.schedules import read_schedule
from tests.files.helpers import workbook

DAYS = ["2024-01-25", "2024-04-19"]
TIMES = ["2024-01-25 16:05", "2024-04-19 07:00"]
IN_UTC = ["2024-01-25 21:05Z", "2024-04-19 11:00Z"]
LATE = ["2024-01-25 23:59:59", "2024-04-19"]


@pytest.fixture
def read(tmp_path):
    def read(data):
        path = tmp_path / "Earnings.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_schedule(path)

    return read


def stamps(texts):
    return list(map(pd.Timestamp, texts))


def parquet():
    buffer = io.BytesIO()
    pd.DataFrame({"at": pd.to_datetime(IN_UTC)}).to_parquet(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("2024-01-25\n2024-04-19", DAYS),
        ("2024-01-25", DAYS[:1]),
        ("Reports\n25 January 2024\n19 April 2024\nSource: the firm", DAYS),
        ("Thu, Jan 25, 2024\nFri, Apr 19, 2024", DAYS),
        ("# from the firm\nSaved,2024-06-01\n\ndate,eps\n20240125,1.5\n20240419,2.5\n", DAYS),
        ("Datum;Gewinn\r\n25.01.2024;1,5\r\n19.04.2024;2,5\r\n".encode("utf-16"), DAYS),
        ("fiscalDateEnding,reportDate\n2023-12-31,2024-01-25\n2024-03-31,2024-04-19", DAYS),
        ("date,event\n2024-01-25,Q4 call\n2024-04-19,Q1 call", DAYS),
        ("date,for,sure\n2024-01-25,Q4,Y\n2024-04-19,Q1,N", DAYS),
        ("date,time\n45316,16:05\n45401,07:00", TIMES),
        ("2024-01-25 16:05,AXP\n2024-04-19 07:00,AXP", TIMES),
        ("AXP 2024-01-25 4:05 PM\nAXP 2024-04-19 7:00 AM", TIMES),
        ("Date\tTime\n1/25/2024\t4:05 PM\n4/19/2024\t7 AM", TIMES),
        (workbook(Dates=[["When"], *([dt.datetime.fromisoformat(x)] for x in TIMES)]), TIMES),
        ("date,hour\n2024-01-25,amc\n2024-04-19,bmo", LATE),
        ("2024-01-25|After Market Close\n2024-04-19|Time Not Supplied", LATE),
        ("2024-01-25T16:05:00-05:00\n2024-04-19T07:00:00-04:00", IN_UTC),
        ("time\n2024-01-25T21:05:00Z\n2024-04-19T11:00:00Z", IN_UTC),
        ("date,time\n2024-01-25,4:05 PM EST\n2024-04-19,7:00 AM EDT", IN_UTC),
        ("Date,Time (UTC)\n2024-01-25,21:05\n2024-04-19,11:00", IN_UTC),
        ("date,tz\n2024-01-26 06:05,Asia/Tokyo\n2024-04-19 12:00,Europe/London", IN_UTC),
        ("1706216700\n1713524400", IN_UTC),
        (parquet(), IN_UTC),
    ],
    ids=lambda x: x[:24] if isinstance(x, str) else "",  # a workbook's bytes hold the time
)
def test_dates_and_times_as_people_keep_them(read, data, expected):
    assert read(data).of() == {"earnings": stamps(expected)}


@pytest.mark.parametrize("header", ["Symbol,Date,Event type\n", ""])
def test_each_asset_gets_its_own_events_and_the_common_ones(read, header):
    schedule = read(
        f"{header}T,2024-01-25,Earnings\nDE,2024-02-15,Earnings\n,2024-04-19,Rate decision"
    )
    common = {"rate_decision": stamps(DAYS[1:])}
    assert schedule.of("t") == {"earnings": stamps(DAYS[:1])} | common
    assert schedule.of("SPY", required=False) == common
    with pytest.raises(DataError, match=r"Earnings.csv: ticker='SPY' is not one of .* 'T', 'DE'"):
        schedule.of("SPY")
    with pytest.raises(DataError, match="2 tickers"):
        schedule.of()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("date\n01/02/2024\n03/05/2024", "several ways"),
        ("01/02/2023\n02/01/2024", "several ways"),
        ("date\n2024-01-25\n2024-02-30\n2024-04-19", "line 3: cannot read '2024-02-30'"),
        ("2024-13-01\n2024-04-19", "line 1: cannot read"),
        ("date\n2024-01-25\nsoon\n2024-04-19", "line 3: cannot read 'soon'"),
        ("Jan 25, 2024\nApirl 19, 2024", "line 2: cannot read 'Apirl"),
        ("date,time\n2024-01-25,late", "line 2: cannot read 'late' as a time"),
        ("announced,paid\n2024-01-25,2024-02-09", "'announced', 'paid' all hold dates"),
        ("ticker,date\nAXP,2024-01-25\n,2024-04-19", "line 3 has no ticker"),
        ("ticker,date\n", "no dates"),
        ("", "empty"),
    ],
)
def test_what_is_in_doubt_is_refused(read, data, cause):
    with pytest.raises(DataError, match=f"Earnings.csv: .*{cause}"):
        read(data)


def test_a_zone_that_may_mean_several_is_named(read):
    with pytest.warns(DataWarning, match="'IST' are taken as the market's own"):
        assert read("2024-01-25 16:05 IST").of() == {"earnings": stamps(TIMES[:1])}


def test_a_ticker_keeps_its_rows_however_they_spell_it(tmp_path):
    (tmp_path / "news.csv").write_text("ticker,date\naxp,2023-10-20\nKO,2024-01-02\nAXP,2024-01-26")
    assert len(read_schedule(tmp_path / "news.csv").of("AXP")["news"]) == 2
