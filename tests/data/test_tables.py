import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig

ACCEPTORS = {
    "interval_returns": ig.interval_returns,
    "fit_mle": ig.IntGARCHModel().fit_mle,
    "fit": ig.IntGARCHModel().fit,
    "build": ig.IntGARCHModel().build,
    "loglik": ig.paper_model("I").loglik,
    "backtest": lambda table: ig.backtest(table, {"m": ig.IntGARCHModel()}, start="2011"),
}


def change(table, row, **values):
    for name, value in values.items():
        table.loc[table.index[row], name] = value
    return table


def test_the_intervals_are_the_papers(prices):
    high, low, close = (np.log(prices[name]) for name in ("high", "low", "close"))
    for anchor, (lower, upper) in {
        "range": (low - high.shift(), high - low.shift()),
        "close": (low - close.shift(), high - close.shift()),
    }.items():
        returns = ig.interval_returns(prices, anchor)
        assert returns.index.equals(prices.index[1:])
        np.testing.assert_allclose(returns.center - returns.radius, lower[1:], atol=1e-14)
        np.testing.assert_allclose(returns.center + returns.radius, upper[1:], atol=1e-14)


@pytest.mark.parametrize(
    "disguise",
    [
        lambda t: t[::-1],
        lambda t: t.rename(columns=str.upper),
        lambda t: t.tz_localize("Asia/Tokyo"),
        lambda t: pd.concat({"SPY": t.rename(columns=str.title)}, axis=1).swaplevel(axis=1),
        lambda t: pd.concat({"SPY": t}, axis=1),
        lambda t: t.reset_index(),
        lambda t: t[::-1].rename_axis("when").reset_index(),
        lambda t: t[::-1].rename_axis("Trade Date").reset_index().astype({"Trade Date": str}),
        lambda t: t.set_axis(t.index.strftime("%Y-%m-%d")),
        lambda t: t.astype("Float64"),
        lambda t: t.assign(day=t.index.date)[::-1].reset_index(drop=True),
        lambda t: t.assign(x=t.index.strftime("%Y-%m-%d"))[::-1].reset_index(drop=True),
        lambda t: t.assign(x=t.index.to_period("D"))[::-1].reset_index(drop=True),
        lambda t: t.assign(expiry=t.index[-1], update=1, x=t.index)[::-1].reset_index(drop=True),
        lambda t: t.set_axis(t.index.date).assign(ex_date="2006-03-01")[::-1],
    ],
)
def test_usual_layouts_give_the_same_returns(prices, disguise):
    table = disguise(prices)
    before = table.copy()
    expected, found = ig.interval_returns(prices), ig.interval_returns(table)
    pd.testing.assert_frame_equal(found, expected, check_index_type=False)
    pd.testing.assert_frame_equal(table, before)


def test_unusable_rows_are_dropped_with_one_warning(prices):
    clean = prices.drop(prices.index[[3, 4, 5, 6]])
    change(change(prices, 3, high=np.nan), 4, low=0.0)
    change(change(prices, 5, high=1200.0), 6, low=-1.0)
    table = pd.concat([prices, prices.iloc[[9]]])
    with pytest.warns(
        ig.DataWarning, match=r"Dropped 5 .*01-11.*2006-01-10.*2006-01-06, 2006-01-09.*repeated"
    ) as seen:
        returns = ig.interval_returns(table)
    assert [warning.filename for warning in seen] == [__file__]
    pd.testing.assert_frame_equal(returns, ig.interval_returns(clean))


def test_a_split_is_warned_of(prices):
    prices.loc["2008-03-03":] /= 2
    with pytest.warns(ig.DataWarning, match="split on 2008-03-03"):
        ig.interval_returns(prices)


@pytest.mark.parametrize("accept", ACCEPTORS.values(), ids=ACCEPTORS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t - 1275, r"negative on 2006-01-03.* leave out that period"),
        (lambda t: t.assign(high=t.low, low=t.high), "below the low on 2006-01-03.* swapped"),
        (lambda t: change(t, 2, high=np.inf), "infinite on 2006-01-05"),
        (lambda t: pd.concat([t, t.iloc[[2]] * 1.01]), "conflict on 2006-01-05"),
        (lambda t: t.drop(columns="low"), "no column 'low'"),
        (lambda t: pd.concat({"A": t, "B": t}, axis=1), r"several tickers \(A, B\)"),
        (lambda t: pd.concat([t.assign(ticker="A"), t.assign(ticker="B")]), "several tickers"),
        (lambda t: t.set_axis(t.index.strftime("%Y%m%d").astype(int)), "numbers such as 2011"),
        (lambda t: t.iloc[:1], "Too few days"),
        (lambda t: t.to_numpy(), "Expected a DataFrame"),
    ],
)
def test_bad_tables_are_refused_with_their_cause(prices, accept, spoil, message):
    with pytest.raises(ValueError, match=message):
        accept(spoil(prices))


def test_an_adjusted_close_is_an_error_and_a_stray_one_a_warning(prices):
    with pytest.raises(ig.DataError, match="adjusted close"):
        ig.interval_returns(prices.assign(close=0.9 * prices.close), "close")
    with pytest.warns(ig.DataWarning, match="outside its day's range on 2006-01-05"):
        ig.interval_returns(change(prices, 2, close=1278.0), "close")


def test_intervals_of_the_other_anchor_are_refused(prices):
    with pytest.raises(ig.DataError, match="anchor='range'"):
        ig.IntGARCHModel.calibrated().fit_mle(ig.interval_returns(prices))


def test_a_dropped_last_row_is_said_to_move_the_origin(prices):
    with pytest.warns(ig.DataWarning, match="last usable day is 2011-12-29, not 2011-12-30"):
        ig.interval_returns(change(prices, -1, high=np.nan))


def test_iso_times_with_fractions_and_mixed_offsets_keep_their_local_day(prices):
    offsets = np.where(prices.index.month.isin(range(4, 11)), "-04:00", "-05:00")
    table = prices.set_axis(prices.index.strftime("%Y-%m-%dT23:30:00.250") + offsets)
    assert ig.interval_returns(table).index.normalize().equals(prices.index[1:])


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%b %d, %Y", "%Y%m%d"])
def test_dates_that_are_not_read_are_not_passed_over(prices, spelling):
    table = prices.assign(day=prices.index.strftime(spelling)).reset_index(drop=True)
    with pytest.warns(ig.DataWarning, match="'day' seems to hold dates"):
        ig.interval_returns(table)
