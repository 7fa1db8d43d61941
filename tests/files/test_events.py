"""Files that list events."""

import datetime as dt
import io

import pandas as pd
import pytest

from intgarch_bayes.cli.events import Events
from intgarch_bayes.errors import DataError, DataWarning, held_warnings
from intgarch_bayes.files import read_schedule, read_series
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
        ('Date,EPS\n"January 25, 2024 at 4:05 p.m. EST",1\n"April 19, 2024 at 7 AM EDT",2', IN_UTC),
        ('"Jan 25, 2024, 4:05 PMEST"\n"Apr 19, 2024, 7 AMEDT"', IN_UTC),
        ("Thu Jan 25 16:05:00 EST 2024\nFri Apr 19 07:00:00 EDT 2024", IN_UTC),
        ("Datum\n25.01.2024 um 22.05 Uhr MEZ\n19.04.2024 um 13 Uhr MESZ", IN_UTC),
        ("date,time,zone\n2024-01-26,6h05,Japan\n2024-04-19,20h00,UTC+09:00", IN_UTC),
        ("date,time\n2024-01-25,1:05 PM Pacific Time\n2024-04-19,7am US/Eastern", IN_UTC),
        ("All times are ET\ndate,time\n2024-01-25,16:05\n2024-04-19,07:00", IN_UTC),
        ("date,at\n2024-01-25,2024-01-25T21:05Z\n2024-04-19,2024-04-19T11:00Z", IN_UTC),
        ("date,at\n2024-01-25,2024-01-25 16:05\n2024-04-19,", [TIMES[0], DAYS[1]]),
        ("2024-01-25 (after close)\n2024-04-19 BMO", LATE),
        ("Datum;Zeitpunkt\n25.01.2024;nachbörslich\n19.04.2024;vorbörslich", LATE),
        ("date,after_close\n2024-01-25,TRUE\n2024-04-19,FALSE", LATE),
        ("date,notes\n2024-01-25,Call after the bell\n2024-04-19,", LATE),
        ("date,filed\n2023-12-31,2024-01-25\n2024-03-31,2024-04-19", DAYS),
        ("date,announced\n2023-12-30,2024-01-25\n2024-03-30,2024-04-19", DAYS),
        ("date,earnings\n2024-01-25,1\n2024-01-26,0\n2024-04-19,1", DAYS),
        ("2024-01-25;ja\n2024-01-26;nein\n2024-04-19;ja", DAYS),
        ("date,is_event\n2024-01-25,x\n2024-01-26,\n2024-04-19,x", DAYS),
        ("date,status\n2024-01-25,held\n2024-04-12,Cancelled\n2024-04-19,planned", DAYS),
        ("date,reported\n2024-01-25,yes\n2024-04-19,no", DAYS),
        ("date,event\n2024-01-25,Earnings\n2024-01-26,0\n2024-04-19,Earnings", DAYS),
        ("2024-01-25,16:05,ET\n2024-04-19,07:00,ET", IN_UTC),
        ("date,filed,at\n2024-01-25,2024-02-02,1706216700\n2024-04-19,,1713524400", IN_UTC),
        ("date,confirmed\n2024-01-25,1\n2024-04-19,0", DAYS),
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
        ("period\n2023-09-30\n2023-12-31\n2024-03-31", "the ends of fiscal periods"),
        ("date,time\n2024-01-25,4 PM Mars", "cannot read 'Mars' as a time, a session or"),
        ("date,flag\n2024-01-25,1\n2024-01-26,0\n2024-01-29,n/a", "line 4: .* as 0 or 1"),
        ("date,pre-market\n2024-01-25,0\n2024-04-19,1", "when its other rows come"),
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


@pytest.mark.parametrize(
    ("header", "first", "second", "asked"),
    [
        ("code,date", "7203", "6758", "7203"),
        ("证券代码,日期", "1", "600519", "000001"),
        ("", "7203", "6758", "7203"),
        ("symbol,date", "AMC", "BMO", "amc"),
        ("Company,Date", "Acme Corp.", "Bolt Inc", "ACME"),
        ("Unternehmen,Datum", "Acme", "Bolt", "acme"),
        ("who,date", "Acme Ltd", "Bolt AG", "ACME"),
        ("Name,Ticker,date", "Acme,A", "Bolt,B", "Acme"),
    ],
)
def test_an_asset_gets_only_its_own_dates(read, header, first, second, asked):
    rows = [f"{first},{day}" for day in DAYS] + [f"{second},2024-02-0{day}" for day in (1, 2)]
    schedule = read("\n".join([header, *rows]))
    assert schedule.of(asked) == {"earnings": stamps(DAYS)}
    assert schedule.of("SPY", required=False) == {}


@pytest.mark.parametrize(
    "data",
    [
        "who,date\nAcme,2024-01-25\nBolt,2024-04-19",
        "Acme,2024-01-25\nBolt,2024-04-19",
        "date,ACME,BOLT\n2024-01-25,1,0\n2024-04-19,0,1",
    ],
)
def test_an_asset_in_a_column_that_is_not_understood_stops_the_run(read, data):
    with held_warnings(), pytest.raises(DataError, match=r"'ACME' stands in .* named 'ticker'"):
        read(data).of("ACME")


def calendar(header, cells):
    days = pd.bdate_range("2024-01-15", periods=20).strftime("%Y-%m-%d")
    return "\n".join([header, *(f"{day},{cells.get(day, cells[''])}" for day in days)])


def test_a_row_for_every_day_has_its_events_marked(read):
    flags = read(calendar("date,CPI,Fed", {"": "0,0", DAYS[0]: "1,1", "2024-01-31": "0,1"}))
    assert flags.of() == {"cpi": stamps(DAYS[:1]), "fed": stamps([DAYS[0], "2024-01-31"])}
    assert flags.left_out == {"not marked in 'CPI', 'Fed'": 18}
    assert read(calendar("date,event", {"": "", DAYS[0]: "CPI"})).of() == {"cpi": stamps(DAYS[:1])}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (calendar("date,gap", {"": "", DAYS[0]: "2.5"}), "nearly every day"),
        ("date,press\n2024-01-25,1\n2024-04-19,0", "whatever the column 'press' says"),
        ("date,who\n" + "2024-01-25,Acme\n2024-04-19,Bolt\n" * 2, "Every asset gets all events"),
        ("date\n2023-09-30\n2023-12-31\n2024-03-31", "the ends of fiscal periods"),
    ],
)
def test_what_may_not_be_events_is_warned_of(read, data, message):
    with pytest.warns(DataWarning, match=message):
        read(data)


def test_what_was_read_is_said(tmp_path):
    (tmp_path / "news.csv").write_text("Symbol,Day,Event\nKO,2024-01-25,1\nKO,2024-01-26,0")
    events = Events([str(tmp_path / "news.csv")])
    assert events.lines == [
        "Read 1 event from news.csv. Columns: date 'Day', ticker 'Symbol', flag 'Event'. "
        "Left out 1 row: not marked in 'Event'."
    ]
    assert events.record[0]["columns"]["ticker"] == ["Symbol"]


@pytest.mark.parametrize(
    "text",
    [
        "DATE,VIXCLS\n2024-01-25,13.45\n2024-01-26,.\n2024-04-19,18.71",
        "Datum;Schluss;Volumen\n19.04.2024;18,71;5\n25.01.2024;13,45;7",
        "DATE,OPEN,HIGH,LOW,CLOSE\n01/25/2024,13,14,12,13.45\n04/19/2024,19,21,18,18.71",
    ],
)
def test_a_series_is_a_close_or_the_only_numbers(tmp_path, text):
    (tmp_path / "vix.csv").write_text(text)
    series = read_series(tmp_path / "vix.csv").dropna()
    assert series.to_dict() == dict(zip(stamps(DAYS), [13.45, 18.71], strict=True))


def test_a_series_is_not_guessed_among_several(tmp_path):
    (tmp_path / "vix.csv").write_text("date,vix,vxn\n2024-01-25,13,17")
    with pytest.raises(DataError, match="'date', 'vix', 'vxn'"):
        read_series(tmp_path / "vix.csv")
