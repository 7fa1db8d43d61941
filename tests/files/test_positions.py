"""Files of positions, from their text to amounts of money."""

import csv
import io
import json

import pandas as pd
import pytest

from intgarch_bayes.cli.positions import Holding
from intgarch_bayes.errors import DataError, DataWarning, held_warnings
from tests.files.helpers import workbook

DAYS = pd.bdate_range("2024-03-04", "2024-03-08")
LAST = {"axp.us": 200, "BRK-B": 400, "KO": 60, "NET": 90, "COST": 700, "7203": 3000, "0700": 300}
LAST |= {"ES": 5000, "BP.L": 480, "AIR": 150, "EURUSD=X": 1.1, "USDJPY": 150}
# Each close is 1% of the last one above that of the day before.
CLOSES = {x: pd.Series([0.96, 0.97, 0.98, 0.99, 1], DAYS) * last for x, last in LAST.items()}
HELD = {"axp.us": 500_000, "BRK-B": -1250.5}
LONG = {"axp.us": 20_000, "KO": 3000}
HEDGED = {"axp.us": 20_000, "KO": -3000}


@pytest.fixture
def value(tmp_path):
    def value(data, **flags):
        path = tmp_path / "book.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return Holding(path, **flags).read(list(CLOSES)).valued(CLOSES)

    return value


def said(value, data, **flags):
    """Return the amounts and the text of all warnings."""
    with held_warnings() as held:
        amounts = value(data, **flags).amounts
    return amounts, " ".join(map(str, held))


@pytest.mark.parametrize(
    "text",
    [
        "asset,amount\nAXP,500000\nBRK.B,-1250.5\n",
        "AXP\t500000\nbrk/b\t-1250.5",
        "AXP 500000\nBRK.B -1250.5",
        "Book 7, of Friday\n\nTicker;Marktwert\nAXP;500.000,00\nBRK.B;1.250,50-\nSumme;498.749,50",
        'Symbol,Cost,Market Value\nAXP,1,"$500,000"\nBRK.B,1,"($1,250.50)"\n,2,498749.5',
        "Value,Name,Side\n500000,AXP US Equity,Long\n1250.5,BRK B,Short\nSource: the desk",
        "Ticker,Quantity,Market value,% of book\nAXP,2500,500000,99\nBRK.B,-3,1250.5,1",
        "# our book\nticker,USD\nAXP,5e5\nticker,USD\nBRK.B,\u22121250.5\nGrand Total,498749.5",
        "My 401(k)\nSymbol,401k value\nAXP,500000\nBRK.B,-1250.5\nNumber of positions,2",
        "Symbol,Value (local),Value (base)\nAXP,1,500000\nBRK.B,2,-1250.5",
        "Código;Símbolo;Importe\n1;AXP;500.000,00\n2;BRK.B;-1.250,50",
        "代码,市值\nAXP,500000\nBRK.B,-1250.5\n合计,498749.5",
    ],
)
def test_amounts_are_read_as_people_save_them(value, text):
    assert value(text).amounts == pytest.approx(HELD)


SHORT_KO = [
    "Symbol,Value,Buy/Sell\nAXP,20000,Buy\nKO,3000,Sell",
    "Symbol,Value,B/S\nAXP,20000,B\nKO,3000,S",
    "Symbol,Value,Position\nAXP,20000,L\nKO,3000,S",
    "Symbol,Value,Type\nAXP,20000,Long Equity\nKO,3000,Short Equity",
    "Symbol,Value,Type\nAXP,20000,Margin\nKO,3000,Short",
    "Symbol,Value,Short?\nAXP,20000,no\nKO,3000,yes",
    "Symbol,Value,Sign\nAXP,20000,1\nKO,3000,-1",
    "Symbol,Wert,Richtung\nAXP,20000,Kauf\nKO,3000,Verkauf",
    "Symbole,Montant,Sens\nAXP,20000,Achat\nKO,3000,Vente",
    "コード,金額,売買\nAXP,20000,買\nKO,3000,売",
    "Symbol,Position,Market value\nAXP,100,20000\nKO,-50,3000",
    "Symbol,Long value,Short value\nAXP,20000,\nKO,0,3000",
    "Symbol,Long Qty,Short Qty\nAXP,100,0\nKO,,-50",
    "Symbol,Value\nLONG,\nAXP,20000\nSHORT,\nKO,3000",
    "Symbol,Value\nAXP,20000\nSecurities sold short\nKO,3000\nTotal short,3000\nNet,17000",
    "Long positions\nSymbol,Value\nAXP,20000\n\nShort positions\nSymbol,Value\nKO,3000",
    "Symbol,Value\nLongs\nBanks\nAXP,20000\nShorts\nBanks\nNET,0\nDrinks\nKO,3000",
    "Symbol,Value,Notes\nAXP,20000,\nKO,-3000,short since May",
]
ALL_LONG = [
    "Symbol,Term,Value\nAXP,Long,20000\nKO,Short,3000",
    "Symbol,Holding period,Value\nAXP,Long,20000\nKO,Short,3000",
    "Symbol,Type,Value\nAXP,Long-term,20000\nKO,Short-term,3000",
    "Symbol,Analyst rating,Value\nAXP,Buy,20000\nKO,Sell,3000",
    "Symbol,Description,Value\nAXP,Covered Call 100 ETF,20000\nKO,Short S&P500,3000",
    "Symbol,Value,Cost,Gain\nLong-term holdings\nAXP,20000,1,2\nShort-term holdings\nKO,3000,1,-2",
    "Symbol,Quantity,Last price,Value,Type\nAXP,100,200,20000,Cash\nKO,50,60,3000,Cash",
    "Symbol,Shares,Mult,Strike,Expiry,Asset class\nAXP,100,1,0,,STK\nKO,50,1,,--,STK",
    "Symbol,Quantity,Average price,Price\nAXP,100,31,200\nKO,50,7,60",
    "Date,Symbol,Value\n2024-03-08,AXP,20000\n2024-03-08,KO,3000",
    "Symbol,Acquired,Value\nAXP,2019-01-02,20000\nKO,2023-11-30,3000",
    "Symbol,Price date,Value\nAXP,2024-03-07,20000\nKO,2024-03-08,3000",
    "Symbol,Value\nBanks\nAXP,20000\nTotal Banks,20000\nDrinks\nKO,3000\n,3000\nTOTAL,23000",
    "Symbol,Value\nTotal,23000\nAXP,20000\nKO,3000\nGE,0",
    "Symbol,Value\nAXP,20000\nKO,3000\nNet,23000",
    "Level,Symbol,Shares\nSummary,AXP,100\nLot,AXP,70\nLot,AXP,30\nSummary,KO,50\nLot,KO,50",
    "Symbol,Acquired,Shares\nAXP,,100\nAXP,2020-01-02,70\nAXP,2021-01-04,30\nKO,2020-01-02,50",
    "Symbol,Acquired,Shares\nAXP,,100\n,2020-01-02,70\n,2021-01-04,30\nKO,,50",
    "Symbol,Value,Notes\nAXP,20000,Earnings call on 19 April\nKO,3000,",
    "Action,Quantité\nAXP,100\nKO,50",
    "Symbol,Acquired,Shares\nAXP,Various,100\nAXP,2020-01-02,100\nKO,2020-01-02,50",
    "Header,DataKind,Symbol,Shares\nData,Summary,AXP,100\nData,Lot,AXP,100\nData,Summary,KO,50",
    "Symbol,Value,Lot type,Lot size\nAXP,20000,Long,100\nKO,3000,Short,100",
    "Account,Total value\n17,23000\n\nSymbol,Value\nAXP,20000\nKO,3000",
]


def saved_by_a_spreadsheet(text):
    rows = list(csv.reader(io.StringIO(text)))
    numbers = [[int(x) if x.lstrip("-").isdecimal() else x for x in row] for row in rows]
    width = max(map(len, rows))
    padded = "\r\n".join(";".join(row + [""] * (width - len(row))) for row in rows)
    return [workbook(Book=numbers), padded.encode("utf-16")]


@pytest.mark.parametrize(
    ("text", "expected"), [(x, HEDGED) for x in SHORT_KO] + [(x, LONG) for x in ALL_LONG]
)
def test_sides_sections_lots_and_totals_are_understood(value, text, expected):
    for data in [text, *saved_by_a_spreadsheet(text)]:
        assert value(data).amounts == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Code,Shares\n7203,"1,200"\nNET,-5\nTotal,1195', {"7203": 3_600_000, "NET": -450}),
        ("Code,Shares\n700,10", {"0700": 3000}),
        ("Symbol,Cost,Value\nCOST,1,700", {"COST": 700}),
        ("Symbol;Stück;Kurs\nKO;12,345;60,00", {"KO": 740.7}),
        ("Symbol,Contracts,Contract size\nES,-4,50", {"ES": -1_000_000}),
        ("Symbol,Type,Qty,Mult,Market value\nES,FUT,4,50,1250", {"ES": 1_000_000}),
        ("Symbol,Type,Market value,Notional\nES,Future,0,990000", {"ES": 990_000}),
        ("Symbol,Qty,Multiplier,Price,Value\nES,4,50,4990,998000", {"ES": 998_000}),
        ("Symbol,Qty,Price (p),Value (£)\nBP.L,100,480,480", {"BP.L": 480}),
        ("Symbol,Qty,Price,Value,Currency\nBP.L,100,480,480,GBX", {"BP.L": 480}),
        ("Symbol,Qty,Price,Value,Currency\nBP.L,100,480,48000,GBp", {"BP.L": 480}),
    ],
)
def test_sizes_are_read_in_full(value, text, expected):
    assert value(text).amounts == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "expected", "message"),
    [
        ("asset,amount\nAXP,15000\nKO,3000\naxp,5000", LONG, "'axp.us' on several rows"),
        ("Account,Symbol,Value\na,KO,750\nb,KO,750\nc,KO,1500", {"KO": 3000}, "several rows"),
        ("asset,amount\nAXP,20000\nKO,3000\nCash,17", LONG, "'Cash' on line 4 is taken as cash"),
        ("Symbol,Name,Value\nKO,,3000\nXX**,Money market,5\nTotal,,3005", {"KO": 3000}, "as cash"),
        ("asset,position\nAXP,20000\nKO,3000", LONG, "'position' is taken as money"),
        ("asset,amount\nAXP,20000\nKO,3000\nTotal,25000", LONG, "25000 on line 4 is not the sum"),
        ("asset,amount\nAXP,20000\nKO,3000\nSUM,23000", LONG, "'SUM' on line 4 is taken as a"),
        ("Symbol,Shares,Price\nKO,50,45", {"KO": 3000}, r"'KO' (45 against 60)"),
        ("Symbol,Shares,Price,Value\nKO,50,60,3300", {"KO": 3300}, "quantity times the price"),
        ("Symbol,Shares,Value\nKO,50,300", {"KO": 300}, "value for each share"),
        ("Symbol,Shares,Price\nBP.L,100,4.8", {"BP.L": 480}, "taken as pence"),
        ("Symbol,Shares,Currency\nBP.L,100,GBX", {"BP.L": 480}, "taken as pence"),
        ("Symbol,Shares\nBP.L,100", {"BP.L": 48_000}, "taken as pounds"),
        ("Symbol,Security type,Value\nKO,Linker,3000", {"KO": 3000}, "calls 'Linker'"),
        ("Symbol,Value ($000)\nKO,3", {"KO": 3000}, "in units of 1,000"),
        ("Holdings in millions\nSymbol,Value\nKO,0.003", {"KO": 3000}, "units of 1,000,000"),
        ("Symbol,Amount,Price\nKO,50,60", {"KO": 50}, "'Amount' is taken as money"),
        ("Symbol,Shares,Price\nBP.L,100,480p", {"BP.L": 480}, "taken as pence"),
        ("Symbol,Qty\nKO,50\nSymbol,Trade date,Qty\nKO,2024-03-01,9", {"KO": 3000}, "lines 3-4"),
        ("Symbol,Qty\nKO,50\nClosed positions\nNET,10", {"KO": 3000}, "left out as not held"),
        ("Symbol;Wert\nKO;3.000", {"KO": 3000}, "'3.000' was read as 3000"),
        ("date,asset,amount\n2024-03-05,AXP,20000\n2024-03-06,KO,3000", LONG, "different dates"),
        ("date,asset,amount\n2024-01-31,KO,3000", {"KO": 3000}, "are dated 2024-01-31"),
        ("Symbol,Value (USD),Ccy\nKO,1,USD\nAIR,2,EUR", {"KO": 1, "AIR": 2}, "taken as fixed"),
    ],
)
def test_what_is_likely_but_not_certain_is_warned_of(value, text, expected, message):
    amounts, warnings = said(value, text)
    assert amounts == pytest.approx(expected)
    assert message in warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,amount\nAXP,1\nGE,2", "no prices for 'GE'.*--leave-out GE"),
        ("GE,2\nAXP,1", "no prices for 'GE'"),
        ("asset,amount\nAXP,1\nGe,2m", "no prices for 'Ge'"),
        ("asset,amount\nAXP,1\nGE,", "no prices for 'GE'"),
        ("asset,amount\nAXP,1\nSUM,5\nKO,2", "no prices for 'SUM'"),
        ("asset,amount\nAXP,1\nTotal Energies,2", "no prices for 'Total Energies'"),
        ("asset,amount\nAXP,1\n,2\nNET,3", "no prices for 'line 3'"),
        ("Symbol,Qty,Price,Value,Type\nKO,1,60,60,Cash\nGE,1,9,9,Cash", "no prices for 'GE'"),
        ("Symbol,Qty,Price\nKO,1,60\nCASH,10,52", "no prices for 'CASH'"),
        ("asset,amount\nAXP,1\nNET,", "line 3: cannot read ''"),
        ("asset,amount\nAXP,1\nNET,1.5m", "line 3: cannot read '1.5m'"),
        ("asset,amount\nAXP,500,000\nNET,1", "line 2 has more cells than the header"),
        ("asset,amount,note\nAXP,500,000,x\nNET,1,y", "line 2 has more cells than the header"),
        ("AXP,500,000\nNET,1", "cannot tell which column"),
        ("asset,weight\nAXP,0.6", "give those with --weights"),
        ("asset,amount,value\nAXP,1,2", "'amount', 'value' could all be"),
        ("asset,amount\n", "holds no amounts"),
        ("Symbol;Anzahl\nKO;12,345", "'12,345' shares may be a decimal or a thousands"),
        ("asset,amount,side\nAXP,-1,long", "a long position positive"),
        ("asset,amount,side\nAXP,1,2", "the column 'side' has '2'"),
        ("asset,amount,Bucket\nAXP,1,Long\nKO,2,Short", "side=Bucket.*ignore=Bucket"),
        ("asset,amount,Type,Acquired\nKO,2,Short,2024-01-02", "side=Type"),
        ("asset,amount,Notes\nKO,2,held short against the index", "may mean a short"),
        ("asset,amount\nShorts\nKO,2\nOthers\nAXP,1", "line 5, under 'Others', is long or short"),
        ("asset,amount\nAXP,1\nTotal long,1\nKO,2\nTotal short,2", "sums up short positions"),
        ("Long,Value,Short,Value\nAXP,1,KO,2", "side by side"),
        ("Symbol,Type,Value\nKO,Stock,1\nKO,Equity Option,2", r"line 3 \(KO\) is an option"),
        ("Symbol,Qty,Strike\nKO,10,55", "an option.*'55' in the column 'Strike'"),
        ("Symbol,Description,Value\nKO,KO 21JUN24 55 P,650", "an option"),
        ("Symbol,Underlying,Value\nKO,KO,1\nKO240621P00055000,KO,650", "an option"),
        ("Symbol,Value\nAXP,1\nOptionen\nKO,2", "an option.*the title 'Optionen'"),
        ("Symbol,Type,Maturity,Value\nKO,Bond,2030-01-15,9", "is a bond"),
        ("Symbol,Type,Value\nKO,Stock,1\nKO,Sprinter,2", "held as 'Stock', 'Sprinter'"),
        ("Symbol,Status,Value\nKO,Open,1\nAXP,Closed,2", "a closed position"),
        ("Symbol,Type,Qty\nES,Future,4", "add columns 'quantity' and 'multiplier'"),
        ("Symbol,Qty,Storlek\nES,4,50\nKO,7,1", "multiplier=Storlek"),
        ("Symbol,Shares,Lot size\n7203,100,100", "'100' in the column 'Lot size' may change"),
        ("Symbol,Produkt,Anzahl\nKO,Aktie,9\nKO,Mini,1", "held as 'Aktie', 'Mini'"),
        ("Symbol,Value,Weight\nKO,3000,-50%", "'-50%' in the column 'Weight' may mean a short"),
        ("Symbol,Qty,Date sold\nKO,50,\nAXP,9,2024-03-01", "a closed position"),
        ("Symbol,Type,Qty\nNET,Call,4", "an option"),
        ("Symbol,Qty,Value\nES,4,0", "a value of 0 beside a quantity"),
        ("Symbol,Qty,Mult,Value\nES,4,50,1250", "an option's, or a future's gain"),
        ("Symbol,Value,Sold\nKO,1,no\nAXP,2,yes", "'yes' in the column 'Sold' may mean"),
        ("Cash account 7\nSymbol,Value\nKO,1\nGE,2", "no prices for 'GE'"),
        ("Trades\nSymbol,Qty\nKO,1", "every row is left out: not held, by the title 'Trades'"),
        ("Symbol,Contracts\nES,4", "futures or other contracts"),
        ("Symbol,Amount,Multiplier\nES,4,50", "may count contracts"),
        ("Symbol,Amount,Unit\nKO,4,thousands", "'thousands' in the column 'Unit'"),
        ("Symbol,Qty,Price,Value\nKO,10,6.5,6500", "is 65.00, but its value is 6,500.00"),
        ("Symbol,Qty,Last price\nKO,10,120", "a price of 120 for 'KO', whose close is 60"),
        ("Symbol,Value\nKO,100\nKO,70\nKO,30", "line 2 equals the sum of the other rows"),
        ("Level,Symbol,Value\nSummary,KO,100\nLot,KO,70", "its lots do not add up"),
        ("Symbol,Value\nKO,1\n\nTicker,Shares\nAXP,2", "a second table begins on line 4"),
        ("asset,amount,ccy\nAXP,1,USD\nNET,1,EUR", r"several currencies \('EUR', 'USD'\)"),
        ("asset,amount\nAXP,$1\nNET,€1", "several currencies.*--currency"),
        ("date,asset,amount\n2024-03-04,KO,1\n2024-03-05,AXP,1\n2024-03-06,KO,1", "date=date"),
        ("date,asset,side,shares\n2024-03-04,KO,Buy,9\n2024-03-05,KO,Sell,1", "or trades"),
        ("month,asset,amount\nJan,KO,1\nFeb,KO,1", "cannot read 'Jan' in the column 'month'"),
    ],
)
def test_what_could_be_misread_is_refused(value, text, message):
    with held_warnings(), pytest.raises(DataError, match=rf"book\.csv: .*{message}"):
        value(text)


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        ("Symbol,Value,X\nAXP,20000,Long\nKO,3000,Short", {"position_columns": ["side=x"]}, HEDGED),
        ("Symbol,Value,X\nAXP,20000,Long\nKO,3000,Short", {"position_columns": ["ignore=2"]}, LONG),
        ("a,b,c\nAXP,100,1\nKO,50,2", {"position_columns": ["asset=a,shares=b"]}, LONG),
        (
            "Symbol,Value\nAXP,20000\nKO,3000\nGE,1\nNET,2\nTotal,23003",
            {"leave_out": ["ge,net"]},
            LONG,
        ),
        ("Symbol,Value,Type\nAXP,20000,\nKO,3000,\nKO,1,Put", {"leave_out": ["put"]}, LONG),
        (
            "Symbol,Value\nAXP,20000\nKO,3000\nTicker,Shares\nKO,2",
            {"leave_out": ["line:4-5"]},
            LONG,
        ),
    ],
)
def test_the_flags_settle_what_was_refused(value, text, flags, expected):
    assert value(text, **flags).amounts == expected


def test_an_asset_is_left_out_of_a_folder_too():
    assert Holding(leave_out=["axp"]).without({"AXP": 1, "KO": 2}) == {"KO": 2}
    with pytest.raises(ValueError, match="'ge', which is none of the assets"):
        Holding(leave_out=["ge"]).without({"AXP": 1})


def test_what_was_read_is_said(value):
    rows = [["Ticker", "Qty", "Price", "Value", "L/S"], ["KO", 50, 60, 3000, "S"]]
    found = value(workbook(Notes=[["as of Friday"]], Book=[*rows, ["Total", "", "", -3000]]))
    assert found.lines == [
        "Read 1 position from book.csv. Columns: asset 'Ticker', amount 'Value', shares 'Qty', "
        "price 'Price'. Amounts are money, and signs come from the column 'L/S'.",
        "Quantity times price equals the value on 1 row. "
        "The price of a share agrees with the close on 1 row.",
        "Left out line 3 ('Total'): a total, which agrees with its rows.",
        "Left out sheet ('Sheet'), sheet ('Notes'): none of the assets is named there.",
    ]
    assert json.loads(json.dumps(found.record))["left_out"][0]["place"] == "line 3"


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Shares,Currency\nKO,50,USD\nAIR,100,EUR\n7203,100,JPY",
        "Symbol,Value,Währung\nKO,3000,usd\nAIR,15000,eur\n7203,300000,jpy",
        "Symbol,Value\nKO,$3000\nAIR,€15000\n7203,¥300000",
        "Symbol,Value in USD,Currency\nKO,3000,USD\nAIR,16500,EUR\n7203,2000,JPY",
        "Symbol,Base value,Currency\nKO,3000,\nAIR,16500,EUR\n7203,2000,JPY",
        "Symbol,Shares\nUSD\nKO,50\nEUR\nAIR,100\nJPY\n7203,100",
    ],
)
def test_foreign_positions_are_converted_under_either_order_of_the_pair(value, text):
    found = value(text, currency="usd")
    assert found.amounts == pytest.approx({"KO": 3000, "AIR": 16_500, "7203": 2000})
    assert found.currencies == {"AIR": "EURUSD=X", "7203": "1/USDJPY"}


def test_a_missing_rate_and_foreign_cash_are_named(value):
    with pytest.raises(DataError, match="a price file named CHFUSD or USDCHF"):
        value("Symbol,Value,Currency\nKO,1,CHF", currency="USD")
    warnings = said(value, "Symbol,Value,Currency\nKO,1,USD\nCash,5,EUR", currency="USD")[1]
    assert "The cash in EUR is left out" in warnings


@pytest.mark.parametrize(
    "text",
    [
        "date,asset,shares\n2024-03-07,KO,10\n2024-03-07,AXP,0\n2024-03-05,KO,50\n2024-03-05,AXP,1",
        "Stichtag;Symbol;Wert\n05.03.2024;KO;2910\n5.3.2024;AXP;194\n07.03.2024;KO;594\n"
        "07.03.2024;AXP;0\n13.02.2024;KO;1",
        "shares,KO,AXP\n2024-03-05,50,1\n2024-03-07,10,0",
        "Symbol,Shares\nAs of 2024-03-05\nKO,50\nAXP,1\nAs of 2024-03-07\nKO,10\nAXP,0",
    ],
)
def test_positions_by_date_are_valued_at_each_date(value, text):
    table, warnings = said(value, text)
    assert list(table.index) == [DAYS[1], DAYS[3]]
    assert table["KO"].tolist() == pytest.approx([50 * 60 * 0.97, 10 * 60 * 0.99])
    assert table["axp.us"].tolist() == pytest.approx([200 * 0.97, 0])
    assert ("'2024-02-13' are left out" in warnings) if "13.02" in text else not warnings


def test_a_history_in_a_foreign_currency_takes_each_dates_rate(value):
    text = "date,asset,shares,ccy\n2024-03-05,AIR,10,EUR\n2024-03-07,AIR,10,EUR"
    expected = [1500 * 1.1 * 0.97**2, 1500 * 1.1 * 0.99**2]
    table, warnings = said(value, text, currency="USD")
    assert table["AIR"].tolist() == pytest.approx(expected)
    assert "If the rows are lots" in warnings


def test_a_date_with_only_cash_ends_the_positions(value):
    text = "date,asset,amount\n2024-03-04,KO,1\n2024-03-05,KO,2\n2024-03-07,Cash,2"
    assert said(value, text)[0]["KO"].tolist() == [1, 2, 0]


def test_an_asset_without_a_row_is_taken_as_sold(value):
    text = "date,asset,amount\n2024-03-05,KO,1\n2024-03-05,NET,2\n2024-03-07,KO,3"
    with pytest.warns(DataWarning, match="has been sold: 'NET on 2024-03-07'"):
        assert value(text).amounts["NET"].tolist() == [2, 0]
