import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.files.positions import read_positions

ASSETS = ["axp.us", "BRK-B", "NET", "7203"]
HELD = {"axp.us": 500_000, "BRK-B": -1250.5}


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "book.csv").write_text(text, "utf-8")
        return read_positions(tmp_path / "book.csv", ASSETS)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "asset,amount\nAXP,500000\nBRK.B,-1250.5\n",
        "AXP\t500000\nbrk/b\t-1250.5",
        "AXP 500000\nBRK.B -1250.5",
        "Book 7, as of 2024-03-08\n\nTicker;Marktwert\nAXP;500.000,00\nBRK.B;1.250,50-\nSumme;1\n",
        'Symbol,Price,Cost Basis,Market Value\nAXP,9,1,"$500,000"\nBRK.B,9,1,"($1,250.50)"\n,,2,3',
        "Value,Name,Side\n500000,AXP US Equity,Long\n1250.5,BRK B,Short\nSource: the desk",
        "Ticker,Quantity,Market value,% of book\nAXP,10,500000,99\nBRK.B,-3,1250.5,1",
        "# our book\nticker,USD\nAXP,5e5\nticker,USD\nBRK.B,\u22121250.5\nGrand Total,498749.5",
    ],
)
def test_amounts_are_read_as_people_save_them(read, text):
    assert read(text) == (HELD, False)


def test_shares_numbered_tickers_and_tickers_that_look_like_totals(read):
    found = read('Code,Shares\n7203,"1,200"\nNET,-5\nTotal,1195')
    assert found == ({"7203": 1200, "NET": -5}, True)


def test_a_workbook_with_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"notes": ["as of Friday"]}).to_excel(book, sheet_name="Notes")
        pd.Series({"AXP": 500_000, "BRK.B": -1250.5}, name="amount").to_excel(book, startrow=2)
    assert read_positions(tmp_path / "book.xlsx", ASSETS) == (HELD, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,amount\nAXP,200000\nBRK.B,-1250.5\naxp,300000", "'axp.us' on several rows"),
        ("asset,amount\nAXP,500000\nBRK.B,-1250.5\nCash,17", "'Cash' on line 4 is taken as cash"),
        ("asset,position\nAXP,500000\nBRK.B,-1250.5", "'position' is taken as money"),
    ],
)
def test_a_guess_is_warned_of(read, text, message):
    with pytest.warns(ig.DataWarning, match=message):
        assert read(text) == (HELD, False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,amount\nAXP,1\nKO,2", "no prices for 'KO'"),
        ("asset,amount\nKO,2\nAXP,1", "no prices for 'KO'"),
        ("KO,2\nAXP,1", "no prices for 'KO'"),
        ("asset,amount\nAXP,1\nKo,2m", "no prices for 'Ko'"),
        ("asset,amount\nAXP,1\nTotal Energies,2", "no prices for 'Total Energies'"),
        ("asset,amount\nAXP,1\n,2\nNET,3", "no prices for 'line 3'"),
        ("asset,amount\nAXP,1\nNET,", "line 3: cannot read ''"),
        ("asset,amount\nAXP,1\nNET,1.5m", "line 3: cannot read '1.5m'"),
        ("asset,amount\nAXP,500,000\nNET,1", "line 2 has more cells than the header"),
        ("asset,amount,note\nAXP,500,000,x\nNET,1,y", "line 2 has more cells than the header"),
        ("AXP,500,000\nNET,1", "cannot tell which column"),
        ("asset,weight\nAXP,0.6", "give those with --weights"),
        ("asset,amount,value\nAXP,1,2", "'amount', 'value' could all be"),
        ("asset,amount,side\nAXP,-1,long", "a long position positive"),
        ("asset,amount,ccy\nAXP,1,USD\nNET,1,EUR", r"several currencies \('EUR', 'USD'\)"),
        ("asset,amount\nAXP,$1\nNET,€1", "several currencies"),
        ("asset,amount\n", "holds no amounts"),
    ],
)
def test_what_could_be_misread_is_refused(read, text, message):
    with pytest.raises(ig.DataError, match=rf"book\.csv: .*{message}"):
        read(text)
