"""Tables of other libraries, and dates of other types."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process.known.future import by_step
from tests.walks import walk

PRICES = walk(0.01, 300).rename_axis("date")
MODEL = ig.IntGARCHModel.candlestick()
TARGETS = pd.bdate_range("2024-07-01", periods=4)


def polars(table):
    return pytest.importorskip("polars").from_pandas(table.reset_index())


def arrow(table):
    return pa.table(dict(table.reset_index().items()))


def backtest(table):
    models = {"ours": MODEL, "garch": ig.baselines.GARCH()}
    return ig.backtest(table, models, start="2016-02-15", refit_every=None).details


@pytest.mark.parametrize("convert", [polars, arrow])
@pytest.mark.parametrize(
    "use",
    [
        lambda of: MODEL.fit_mle(of(PRICES[:-5])).update(of(PRICES), repair=True).volatility(),
        lambda of: ig.repair(of(PRICES)),
        lambda of: ig.screen(of(PRICES.assign(low=PRICES.low.mask(PRICES.low > 51, np.nan)))),
        lambda of: ig.with_market(of(PRICES), of(PRICES)),
        lambda of: ig.with_events(
            of(PRICES), {"news": of(PRICES.assign(at=PRICES.index))["at"][5:9]}
        ),
        lambda of: ig.with_events(of(PRICES.tz_localize("Asia/Tokyo")), {"x": "2015-03-03 09:00Z"}),
        lambda of: ig.intervals.mean(of(ig.interval_returns(of(PRICES)))).to_frame(),
        lambda of: ig.daily_bars(
            of(PRICES.set_axis(pd.date_range("2024", periods=300, freq="30min", name="date")))
        ),
        lambda of: backtest(of(PRICES)),
    ],
)
def test_an_arrow_frame_goes_where_a_pandas_one_does(use, convert):
    expected = use(pd.DataFrame)
    pd.testing.assert_frame_equal(use(convert), expected, check_freq=False, check_index_type=False)


def test_an_arrow_frame_may_hold_days_and_decimals_and_is_drawn():
    table = arrow(PRICES.round(2))
    types = [("date", pa.date32()), *((name, pa.decimal128(8, 2)) for name in PRICES)]
    np.testing.assert_allclose(
        ig.interval_returns(table.cast(pa.schema(types))), ig.interval_returns(PRICES.round(2))
    )
    plt.close(ig.plot_intervals(table).figure)


def test_a_lazy_frame_is_told_to_collect():
    with pytest.raises(ig.DataError, match=r"not LazyFrame. Call its collect\(\)"):
        ig.screen(polars(PRICES).lazy())


@pytest.mark.parametrize(
    "relabel",
    [
        lambda x: x.set_axis(x.index.date),
        lambda x: x.to_period("D"),
        lambda x: x.set_axis(x.index.strftime("%F")),
        lambda x: x.tz_localize("Asia/Tokyo").shift(freq="15h"),
        lambda x: x.to_dict(),
        lambda x: x.to_xarray(),
        lambda x: x.reset_index(),
        arrow,
    ],
)
def test_future_values_are_matched_by_any_kind_of_date(relabel):
    values = pd.Series([1.0, 2, 3, 4], TARGETS.rename("date"), name="x")[::-1]
    assert by_step("x", relabel(values), TARGETS).tolist() == [1, 2, 3, 4]
    with pytest.raises(ValueError, match="on the forecast's own days"):
        by_step("x", relabel(values), TARGETS + pd.Timedelta("7D"))


def test_future_values_that_cannot_be_placed_are_refused():
    with pytest.raises(ValueError, match="not all dates"):
        by_step("x", pd.Series(1.0, TARGETS.strftime("%d/%m/%Y")), TARGETS)
    with pytest.raises(ValueError, match=r"each of the 4 steps, not \(2, 2\)"):
        by_step("x", np.ones((2, 2)), TARGETS)
    assert by_step("x", np.arange(4)[:, None], TARGETS).tolist() == [0, 1, 2, 3]
