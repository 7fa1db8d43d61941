"""Real exports, which are not part of the project: these tests skip where they are absent."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

from intgarch_bayes.data.files import read_prices
from intgarch_bayes.errors import DataWarning

DATA = Path(__file__).parents[4] / "shared" / "data"

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="no market data")


@pytest.mark.parametrize("path", sorted(DATA.glob("vendor/*")), ids=lambda path: path.name)
def test_vendor_export_reads_without_options(path):
    expected = pd.read_csv(DATA / "vendor_expected.csv", index_col="file").loc[path.name]
    with warnings.catch_warnings():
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
