"""Columns that only their values can tell."""

import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from tests.files.helpers import OHLC, assert_same, bars, text


def walks(seed, rows, levels, common, own):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, common, (rows, 1)) + rng.normal(0, own, (rows, len(levels)))
    table = pd.DataFrame(levels * np.exp(steps.cumsum(axis=0)), bars(rows).index).round(2)
    return table.rename(columns=lambda i: f"X{i}")


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("rows", [12, 300])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("levels", "common", "own"),
    [
        pytest.param([3.9, 4.05, 4.15, 4.3], 0.012, 0.001, id="yields"),
        pytest.param([44, 50, 56, 131, 148, 163], 0.008, 0.008, id="closes"),
        pytest.param([80, 80.5, 81, 81.5], 0.02, 0.0002, id="maturities"),
        pytest.param([100, 125], 0.005, 0.003, id="pair"),
    ],
)
def test_other_tables_have_no_high_and_low(load, levels, common, own, seed, rows, header):
    with pytest.raises(DataError, match=r"no high and low columns.*columns="):
        load(walks(seed, rows, levels, common, own).to_csv(header=header))


def test_the_warning_gives_the_option_that_ends_it(load):
    prices = bars()
    data = text("when,q,w,e,r", "{d},{l},{c},{o},{h}", prices)
    columns = {"open": "e", "high": "r", "low": "q", "close": "w"}
    with pytest.warns(DataWarning, match=f"columns={columns}"):
        assert_same(load(data), prices)
    assert_same(load(data, columns=columns), prices)


@pytest.mark.parametrize("columns", [OHLC, OHLC[1:]])
def test_a_close_of_unknown_name_is_found(load, columns):
    prices = bars(120)[columns]
    with pytest.warns(DataWarning, match="{'close': 'Sulgemine'}"):
        assert_same(load(prices.rename(columns={"close": "Sulgemine"}).to_csv()), prices)


@pytest.mark.parametrize("parts", [OHLC, OHLC[1:], OHLC[1:3]])
def test_an_average_is_no_close(load, parts):
    prices = bars(120)
    table = prices[OHLC[:3]].assign(Typical=prices[parts].mean(axis=1))
    assert_same(load(table.to_csv()), prices[OHLC[:3]])


@pytest.mark.parametrize("rows", [5, 200])
@pytest.mark.parametrize("order", [range(8), [4, 5, 6, 7, 0, 1, 2, 3], [0, 4, 1, 5, 2, 6, 3, 7]])
def test_bid_and_ask_bars_without_a_header(load, rows, order):
    bid = bars(rows, level=1.25, decimals=5)
    ask = (bid + 0.0002).round(5)
    data = pd.concat([bid, ask], axis=1).iloc[:, list(order)].to_csv(header=False)
    with pytest.raises(DataError, match="bid and ask bars; choose with ticker='bid' or columns="):
        load(data)
    for side, expected in [("bid", bid), ("Ask", ask)]:
        with pytest.warns(DataWarning, match="Guessed"):
            prices = load(data, ticker=side)
        assert_same(prices, expected[list(prices)])
        assert rows < 6 or list(prices) == list(expected)
