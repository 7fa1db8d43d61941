"""Numbers and dates in the spellings that files use."""

import pandas as pd
import pytest

from intgarch_bayes.errors import DataError
from intgarch_bayes.files import read_prices
from tests.files.helpers import guessing


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "prices.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_prices(tmp_path / "prices.csv", **options)

    return read


def dated(*dates):
    return ["Date;High;Low", *(f"{date};2;1" for date in dates)]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("R$ 1.234.567", 1234567),
        ("CHF 1'234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1,23,456.75", 123456.75),
        ("0,123", 0.123),
        ("2,5E-05", 2.5e-5),
        ("-$37.63", -37.63),
        ("(37.63)", -37.63),
        ("\u221237.63", -37.63),
        ('="12.5"', 12.5),
        ("▼ 12.5", 12.5),
        ("\uff11\uff12\uff0e\uff15", 12.5),
    ],
)
def test_numbers(read, cell, value):
    assert read("Date;High;Low", f"2024-01-12;{cell};1")["high"].item() == value


def test_the_decimal_mark_comes_from_the_file_or_the_option(read):
    lines = ["Date;High;Low;Change", "2024-01-12;1.234;1.200;"]
    with pytest.raises(DataError, match=r"'1\.234' on line 2.*decimal="):
        read(*lines)
    assert read(*lines, decimal=",")["high"].item() == 1234
    assert read(*lines, decimal=".")["high"].item() == 1.234
    assert read(lines[0], lines[1] + "0,4%")["high"].item() == 1234
    assert read("Date,High,Low", "2024-01-12,1.234,1.200")["high"].item() == 1.234
    with pytest.raises(DataError, match="decimal="):
        read("Date,High,Low", '2024-01-12,"1,234","1,200"')


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, "2024-03-15")
            for cell in (
                *("20240315", "2024.3.15", "15/03/2024", "3/15/2024", "Friday, March 15th, 2024"),
                *("15MAR2024", "15. März 2024", "15 de marzo de 2024", "2024年3月15日", "45366"),
                *("1710460800", "1710460800000", "1.7104608e+15", "1710460800000000000"),
                *("2024-03-15T00:00:00.000Z", "2024-03-15 00:00:00-04:00", "3/15/2024 12:00 AM"),
                *("15.03.2024 00:00:00.000 GMT+0100", "Fri Mar 15 00:00:00 EDT 2024", "15/03/2567"),
                "Fri Mar 15 2024 00:00:00 GMT+0530 (India Standard Time)",
            )
        ),
        ("3/15/2024 4:05:00 PM", "2024-03-15 16:05"),
        ("20240315 160500", "2024-03-15 16:05"),
        ("202403151605", "2024-03-15 16:05"),
        ("45366.75", "2024-03-15 18:00"),
        ("03/15/62", "1962-03-15"),
    ],
)
def test_dates(read, cell, expected):
    assert list(read(*dated(cell)).index) == [pd.Timestamp(expected)]


@pytest.mark.parametrize("date_format", [None, "%Y-%m-%d %H:%M:%S%z", "%Y-%m-%d"])
def test_a_bar_keeps_its_date_across_daylight_saving(read, date_format):
    lines = dated("2024-03-29 00:00:00+01:00", "2024-04-02 00:00:00+02:00")
    index = read(*lines, date_format=date_format).index
    assert list(index) == [pd.Timestamp("2024-03-29"), pd.Timestamp("2024-04-02")]


def test_unix_times_may_change_unit(read):
    assert list(read(*dated(1710460800000, 1710547200000000)).index.day) == [15, 16]


@pytest.mark.parametrize(
    "lines", [["<DATE>,<TIME>,<HIGH>,<LOW>", "20240315,93000"], ["", "2024.03.15,09:30"]]
)
def test_a_separate_time_column(read, lines):
    with guessing(not lines[0]):
        assert read(lines[0], lines[1] + ",2.1,2").index[0] == pd.Timestamp("2024-03-15 09:30")


def test_day_and_month_come_from_the_whole_column_or_the_option(read):
    lines = dated("01/02/2024", "02/02/2024")
    with pytest.raises(DataError, match="date_format='%d/%m/%Y' or date_format='%m/%d/%Y'"):
        read(*lines)
    assert list(read(*lines, date_format="%m/%d/%Y").index.month) == [1, 2]
    assert list(read(*lines, "13/02/2024;2;1").index.month) == [2, 2, 2]
    assert list(read(*dated("13/02/24", "14/02/24")).index.year) == [2024, 2024]


def test_realized_variance_may_have_its_own_decimal_mark(read):
    prices = read("Date;High;Low;RV", "2024-01-12;2,5;1,5;0.0002")
    assert prices.iloc[0].tolist() == [2.5, 1.5, 0.0002]


def test_days_of_six_digits(read):
    for days in (["240315", "240318"], ["150324", "180324"]):
        assert list(read(*dated(*days)).index.astype(str)) == ["2024-03-15", "2024-03-18"]
    lines = dated("010224", "020224")
    with pytest.raises(DataError, match=r"'010224'.*date_format='%d%m%y' or date_format='%m%d%y'"):
        read(*lines)
    assert list(read(*lines, date_format="%m%d%y").index.month) == [1, 2]
