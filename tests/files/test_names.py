"""Made-up prices in the layouts of well-known vendors."""

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.files import read_prices
from tests.files.helpers import guessing

# The lines above the data, and the template of a row. `x` is some other price.
LAYOUTS = {
    "Bloomberg": (
        "Security,SPX Index\nStart Date,2/1/2024 0:00\n\nDate,PX_LAST,PX_OPEN,PX_HIGH,PX_LOW",
        "{d:%m/%d/%Y},{c},{o},{h},{l}",
    ),
    "Boursorama": ("date\touv\thaut\tbas\tclot\t", "{d:%d/%m/%Y} 00:00\t{o}\t{h}\t{l}\t{c}\t"),
    "Coinbase": ("", "{s},{l},{h},{o},{c},17.5"),
    "CRSP": ("PERMNO,date,BIDLO,ASKHI,PRC,BID,OPENPRC", "14593,{d:%Y%m%d},{l},{h},{c},{x},{o}"),
    "Finam": (
        "<TICKER>;<PER>;<DATE>;<TIME>;<OPEN>;<HIGH>;<LOW>;<CLOSE>",
        "SBER;D;{d:%y%m%d};000000;{o};{h};{l};{c}",
    ),
    "LSEG": ("Date,TRDPRC_1,HIGH_1,LOW_1,OPEN_PRC,BID", "{d:%Y-%m-%d},{c},{h},{l},{o},{x}"),
    "MetaStock": (
        "<TICKER>,<DTYYMMDD>,<OPEN>,<HIGH>,<LOW>,<CLOSE>",
        "ACME,{d:%y%m%d},{o},{h},{l},{c}",
    ),
    "NSE": (
        "Date ,series ,OPEN ,HIGH ,LOW ,PREV. CLOSE ,ltp ,close ,52W H ",
        '"{d:%d-%b-%Y}","EQ","{o:,}","{h:,}","{l:,}","{x:,}","{x:,}","{c:,}","3,000.00"',
    ),
    "Polygon": ("v,vw,o,c,h,l,t,n", "90210,{x},{o},{c},{h},{l},{s}000,412"),
    "time of the open": (
        ",Symbol,open_time,close_price,high,low,open_price",
        "{d:%Y-%m-%d} 00:00:00+01:00,.AEX,90101,{c},{h},{l},{o}",
    ),
    "TradingView": ("time,open,high,low,close,MA,Highest,Lowest", "{s},{o},{h},{l},{c},NaN,2e3,9"),
    "Yahoo's page": (
        "Date\tOpen\tHigh\tLow\tClose Close price adjusted for splits.\tAdj Close",
        "{d:%b %d, %Y}\t{o:,}\t{h:,}\t{l:,}\t{c:,}\t{x:,}",
    ),
}


@pytest.mark.parametrize("vendor", LAYOUTS)
def test_layout_reads_without_options(tmp_path, vendor):
    steps = np.random.default_rng(1).normal(0, 0.004, 400)
    paths = (1500 * np.exp(steps.cumsum())).reshape(40, 10).round(2)
    bars = np.c_[paths[:, 0], paths.max(axis=1), paths.min(axis=1), paths[:, -1]]
    days = pd.bdate_range("2024-02-01", periods=len(bars))
    head, template = LAYOUTS[vendor]
    rows = [
        template.format(d=day, s=int(day.timestamp()), o=o, h=h, l=low, c=c, x=round(0.99 * c, 2))
        for day, (o, h, low, c) in zip(days, bars.tolist(), strict=True)
    ]
    (tmp_path / "prices.csv").write_text("\n".join([head, *rows]))

    with guessing(not head):
        prices = read_prices(tmp_path / "prices.csv")

    assert list(prices.index) == list(days)
    np.testing.assert_array_equal(prices[["open", "high", "low", "close"]], bars)
