"""Compression, workbooks, Parquet, the size limit, and round trips through every style."""

import bz2
import csv
import gzip
import io
import lzma
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError
from intgarch_bayes.files import grid, read_prices
from tests.files.helpers import assert_same, guessing, rows_of, workbook


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for i, data in enumerate(members):
            archive.writestr(f"{i}.csv", data)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


def random_prices(seed, level=1000.0, decimals=2):
    rng = np.random.default_rng(seed)
    paths = (level * np.exp(rng.normal(0, 0.004, 600).cumsum())).reshape(60, 10).round(decimals)
    start = pd.Timestamp("1975-01-01") + pd.Timedelta(days=int(rng.integers(17_000)))
    return pd.DataFrame(
        {"open": paths[:, 0], "high": paths.max(1), "low": paths.min(1), "close": paths[:, -1]},
        pd.DatetimeIndex(pd.bdate_range(start, periods=60), name="date", freq=None).as_unit("us"),
    )


@pytest.fixture
def read(tmp_path):
    def read(data, **options):
        (tmp_path / "prices").write_bytes(data)
        return read_prices(tmp_path / "prices", **options)

    return read


@pytest.fixture
def prices():
    return random_prices(0, level=5.0, decimals=3)


HEADERS = [
    ["Date", "Open", "High", "Low", "Close", "Volume"],
    ["Fecha", "Apertura", "Máximo", "Mínimo", "Último", "Vol."],
    ["<DATE>", "<OPEN>", "<HIGH>", "<LOW>", "<CLOSE>", "<VOL>"],
    ["Index", "X.Open", "X.High", "X.Low", "X.Close", "X.Volume"],
    ["Päev", "Avamine", "Kõrgeim", "Madalaim", "Sulgemine", "Maht"],
    None,
]
DATES = [
    *(
        lambda day, layout=layout: day.strftime(layout)
        for layout in (
            *("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y", "%y/%m/%d"),
            *("%d-%b-%y", "%b %d, %Y", "%A %d %B %Y", "%Y.%m.%d %H:%M"),
        )
    ),
    lambda day: day.tz_localize("Europe/Paris").isoformat(),
    lambda day: str(int(day.timestamp())),
    lambda day: str(int(day.timestamp()) * 1000),
]


@pytest.mark.parametrize("seed", range(100))
def test_a_table_in_any_style_reads_back_equal(read, seed):
    pick = random.Random(seed).choice
    level, decimals = pick([(0.05, 6), (1.2, 5), (80, 2), (1000, 2), (2e6, 1)])
    prices = random_prices(seed, level, decimals)
    group, mark = pick([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ",")])
    money, spell, header = pick(["{}", "{}", "${}", "{} €"]), pick(DATES), pick(HEADERS)

    def number(value):
        return money.format(f"{value:,.{decimals}f}".translate({44: group, 46: mark}))

    rows = [
        [spell(day), *map(number, bar), str(pick(range(10**7, 10**8, 7)))]
        for day, *bar in prices.itertuples()
    ][:: pick([1, -1])]
    order = random.Random(seed).sample(range(6), 6) if pick([True, False]) else range(6)
    rows = [[row[i] for i in order] for row in ([header] if header else []) + rows]
    rows.insert(30, pick([[], [""] * 6]))
    rows = pick([[], [["Daily prices"], []]]) + rows + pick([[], [[], ["Source: the exchange"]]])

    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "cp1252", "xlsx"])
    if encoding == "xlsx":
        data = workbook(Prices=rows)
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=pick(",;\t|"),
            lineterminator=pick(["\n", "\r\n", "\r"]),
            quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows(rows)
        data = text.getvalue().encode(encoding)
    with guessing(header in HEADERS[-2:]):
        assert_same(read(pick([bytes, bytes, *PACKERS])(data)), prices)


def test_the_one_sheet_with_prices_is_found(read, prices):
    rows = [[], [None, "ACME"], *([None, *row] for row in rows_of(prices))]
    data = workbook(Notes=[["Made by", "me"]], Data=rows)
    assert_same(read(data), prices)
    assert_same(read(data, columns={"date": 1, "high": 3, "low": 4}), prices)


def test_several_sheets_with_prices(read, prices):
    data = workbook(A=rows_of(prices + 1), B=rows_of(prices))
    with pytest.raises(DataError, match=r"\('A', 'B'\).*sheet="):
        read(data)
    with pytest.raises(DataError, match="sheet='C' is not one of"):
        read(data, sheet="C")
    assert_same(read(data, sheet="b"), prices)
    assert_same(read(data, sheet=2), prices)


def test_number_cells_keep_their_value_beside_text_cells(read, prices):
    rows = rows_of(prices)
    rows[5][2] = f"{rows[5][2]:.4f}".replace(".", ",")
    assert_same(read(workbook(Data=rows)), prices)


def test_sheet_errors_give_the_row(read, prices):
    rows = [[], [], *rows_of(prices)]
    rows[9][2] = "oops"
    with pytest.raises(DataError, match=r"line 10.*'oops'"):
        read(workbook(Data=rows))


def test_archive_members(read, prices):
    text = prices.to_csv()
    assert_same(read(zipped("Terms of use", text)), prices)
    with pytest.raises(DataError, match="sheet="):
        read(zipped(text, text))
    assert_same(read(zipped((prices + 1).to_csv(), text), sheet="1.csv"), prices)


@pytest.mark.parametrize(
    "change",
    [
        lambda p: p,
        lambda p: p.astype("float32"),
        lambda p: p.tz_localize("Asia/Tokyo"),
        lambda p: p.set_axis(p.index.date),
        lambda p: p.reset_index().assign(symbol="A", flag=True, tags=[[1]] * len(p)),
    ],
)
def test_parquet(read, prices, change):
    assert_same(read(change(prices).to_parquet()), prices)


@pytest.mark.parametrize("kind", ["csv", "parquet", "excel"])
@pytest.mark.parametrize("layout", ["tickers above", "tickers below", "stacked"])
def test_several_tickers_as_pandas_saves_them(read, prices, kind, layout):
    table = pd.concat({"AA": prices + 1, "BB": prices}, axis=int(layout != "stacked"))
    if layout == "tickers below":
        table = table.swaplevel(axis=1).sort_index(axis=1)
    buffer = io.BytesIO()
    getattr(table, f"to_{kind}")(buffer)
    with pytest.raises(DataError, match="ticker="):
        read(buffer.getvalue())
    assert_same(read(buffer.getvalue(), ticker="BB"), prices)


@pytest.mark.parametrize("pack", PACKERS)
def test_a_cut_archive(read, prices, pack):
    with pytest.raises(DataError, match="damaged"):
        read(pack(prices.to_csv().encode())[:-30])


def test_an_archive_with_bytes_missing_inside(read, prices):
    data = zipped(prices.to_csv())
    with pytest.raises(DataError, match="damaged"):
        read(data[:100] + data[110:])


def test_cut_workbook_and_parquet(read, prices):
    for data in (workbook(Data=rows_of(prices)), prices.to_parquet(), b"\xd0\xcf\x11\xe0" * 50):
        with pytest.raises(DataError, match="damaged"):
            read(data[:-30])


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_size_limit_counts_decompressed_bytes(read, monkeypatch, pack):
    monkeypatch.setattr(grid, "MAX_BYTES", 50_000)
    with pytest.raises(DataError, match="size limit"):
        read(pack(b"2024-01-12,2,1\n" * 5000))


def test_the_size_limit_covers_workbooks_and_parquet(read, prices, monkeypatch):
    monkeypatch.setattr(grid, "MAX_BYTES", 50_000)
    noted = prices.assign(note="x" * 1000)
    for data in (workbook(Data=rows_of(prices) * 8), noted.to_parquet()):
        assert len(data) < 50_000
        with pytest.raises(DataError, match="size limit"):
            read(data)


def test_the_cell_limit(read, prices, monkeypatch):
    with pytest.raises(DataError, match="stray cells"):
        read(workbook(Data=[*rows_of(prices), *[[]] * 4000, {"XFD": 1}]))
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    for data in (prices.to_csv().encode(), prices.to_parquet()):
        with pytest.raises(DataError, match="100 cells"):
            read(data)
