"""Real exports, which are not part of the project: these tests skip where they are absent."""

import re
import warnings
from pathlib import Path

import pandas as pd
import pytest

from intgarch_bayes.errors import DataError, DataWarning
from intgarch_bayes.files import read_prices
from tests.files.helpers import guessing

DATA = Path(__file__).parents[3] / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no market data")


@pytest.mark.parametrize("path", sorted(DATA.glob("vendor/*")), ids=lambda path: path.name)
def test_vendor_export_reads_without_options(path):
    expected = pd.read_csv(DATA / "vendor_expected.csv", index_col="file").loc[path.name]
    with warnings.catch_warnings(), guessing("klines" in path.name):
        warnings.filterwarnings("ignore", "Dropped .* without prices", DataWarning)
        prices = read_prices(path)
    assert list(prices) == ["open", "high", "low", "close"]
    assert len(prices) == expected["rows"]
    assert prices.index[0] == pd.Timestamp(expected["first"])
    assert prices.index[-1] == pd.Timestamp(expected["last"])
    for name in ("high", "low", "close"):
        assert prices[name].iloc[-1] == pytest.approx(expected[f"last_{name}"], rel=1e-12)


@pytest.mark.parametrize("path", sorted(DATA.glob("daily/*")), ids=lambda path: path.name)
def test_daily_file_reads_as_pandas_does(path):
    expected = pd.read_csv(path, index_col="date", parse_dates=True)
    expected.index = expected.index.as_unit("us")
    pd.testing.assert_frame_equal(read_prices(path), expected, rtol=1e-15, atol=0)


@pytest.mark.parametrize("path", sorted(DATA.glob("hard/*")), ids=lambda path: path.name)
def test_hard_file_reads_right_or_is_refused(path):
    expected = pd.read_csv(DATA / "hard_expected.csv", index_col="file").loc[path.name]
    if pd.notna(expected["flag"]):
        cause = "no high and low|day numbers of unknown origin|Republic of China years"
        with pytest.raises(DataError, match=re.search(cause, expected["flag"])[0]):
            read_prices(path)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Guessed which columns|Dropped the minus", DataWarning)
        prices = read_prices(path)
    assert len(prices) == expected["rows"]
    assert list(prices.index[[0, -1]]) == list(pd.to_datetime(expected[["first", "last"]]))
    assert list(prices.iloc[-1, 1:]) == list(expected[["high", "low", "close"]])
