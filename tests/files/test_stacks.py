"""One asset under several labels, and several assets in rows."""

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import assert_same, bars

OLD_NEW = ["OLD"] * 12 + ["NEW"] * 18


def test_a_renamed_ticker_with_a_lasting_code(load):
    data = bars().assign(PERMNO=10001, Ticker=OLD_NEW).to_csv()
    assert_same(load(data), bars())
    assert_same(load(data, ticker="10001"), bars())
    assert_same(load(data, ticker="new"), bars()[12:])
    with pytest.raises(DataError, match="ticker='X' is not one"):
        load(data, ticker="X")


@pytest.mark.parametrize("labels", [OLD_NEW, np.repeat(["CLH24", "CLJ24", "CLK24"], 10)])
@pytest.mark.parametrize("step", [1, -1])
def test_labels_that_follow_each_other_are_joined(load, labels, step):
    with pytest.warns(DataWarning, match="as one asset.*ticker="):
        assert_same(load(bars().assign(Symbol=labels)[::step].to_csv()), bars())


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(bars(start="2024-04-22", level=300), id="another price"),
        pytest.param(bars(3, start="2024-03-20"), id="a few shared days"),
        pytest.param(bars().shift(1, "h"), id="another time of day"),
    ],
)
def test_other_assets_are_not_joined(load, other):
    data = pd.concat([bars().assign(Symbol="A"), other.assign(Symbol="B")]).to_csv()
    with pytest.raises(DataError, match="2 tickers"):
        load(data)
    assert_same(load(data, ticker="A"), bars())


def test_either_label_chooses(load):
    tables = [bars().assign(PERMNO=1, Ticker="A"), bars(seed=1).assign(PERMNO=2, Ticker="B")]
    for ticker in ("1", "A"):
        assert_same(load(pd.concat(tables).to_csv(), ticker=ticker), bars())


def test_contracts_of_one_symbol_on_the_same_days(load):
    tables = [bars(seed=i).assign(Symbol="CL", Expiry=month) for i, month in enumerate("HJ")]
    with pytest.raises(DataError, match="2 tickers"):
        load(pd.concat(tables).to_csv())


def test_bar_numbers_are_no_tickers_but_numeric_codes_are(load):
    prices = bars(240).set_axis(bars().index.repeat(8))
    assert_same(load(prices.assign(Nr=np.arange(240) % 8).to_csv()), prices)
    tables = [bars(seed=code, level=code).assign(Nr=code) for code in (101, 102, 103)]
    with pytest.raises(DataError, match="3 tickers"):
        load(pd.concat(tables).to_csv())


def test_the_time_of_the_last_trade_does_not_merge_assets(load):
    tables = [
        bars(seed=i).assign(**{"Papier": name, "Last Time": f"17:2{i}"})
        for i, name in enumerate("AB")
    ]
    with pytest.raises(DataError, match="2 tickers"):
        load(pd.concat(tables).to_csv())
