"""The covariance for an optimiser."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.market.conftest import (
    DATES,
    FITTED,
    LOADINGS,
    MODEL,
    MOVES,
    bars,
    correlation_of,
    factor_moves,
    held_fit,
)

VARIANCE = MOVES * 0.002**2
LATER = DATES[FITTED::20]
REPORTS = pd.bdate_range(DATES[0], periods=960)[1::30]  # one is on the second day to come
uneven = pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")


def mean_of(blocks):
    return blocks.groupby("asset", sort=False).mean().to_numpy()


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_simulated_covariance_is_recovered(four, horizon):
    loadings = np.array(list(LOADINGS.values()))
    truth = np.outer(loadings, loadings) + np.diag(1 - loadings**2)
    found = mean_of(ig.covariance(four, horizon=horizon, dates=LATER))
    # Candles fall short of a middling correlation by 0.03, and these days miss it by about 0.03.
    np.testing.assert_allclose(correlation_of(found), truth, atol=0.03 + 2 * 0.03)
    np.testing.assert_allclose(np.diag(found), horizon * VARIANCE, rtol=0.15)


def test_blocks_are_labelled_as_pandas_labels_them(four):
    sunday = DATES[804] + pd.Timedelta(days=2)
    dates = [DATES[-1], sunday, DATES[804]]
    blocks = ig.covariance(four, dates=dates)
    assert blocks.index.names == ["date", "asset"]
    assert blocks.index.unique("date").tolist() == dates
    pd.testing.assert_frame_equal(blocks.loc[DATES[-1]], ig.covariance(four))
    pd.testing.assert_frame_equal(blocks.loc[sunday], blocks.loc[DATES[804]])


def test_the_order_of_the_assets_and_the_way_of_a_quote_do_not_matter(four, tables):
    found = ig.covariance(dict(reversed(four.items())))
    pd.testing.assert_frame_equal(found.loc[list(four), list(four)], ig.covariance(four))
    inverse = (1 / tables["D"]).rename(columns={"high": "low", "low": "high"})
    turned = correlation_of(ig.covariance(four | {"D": held_fit(inverse)})).loc["D", "A"]
    assert turned == pytest.approx(-correlation_of(found).loc["D", "A"], abs=0.05)


@uneven
@pytest.mark.parametrize("horizon", [1, 5])
def test_no_block_changes_with_later_days(tables, horizon):
    coin = bars(factor_moves([0.0], 5, 1258)[0], pd.date_range(DATES[0], DATES[-1]), night=0)
    mixed = tables | {"coin": coin, "B": tables["B"][500:], "C": tables["C"].drop(DATES[690:730])}
    dates = DATES[[650, 704, 760]]
    blocks = ig.covariance({x: held_fit(y) for x, y in mixed.items()}, horizon=horizon, dates=dates)
    for date in dates:
        then = {name: held_fit(table.loc[:date]) for name, table in mixed.items()}
        pd.testing.assert_frame_equal(
            blocks.loc[date], ig.covariance(then, horizon=horizon), rtol=1e-9, atol=0
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_it_is_positive_definite_with_more_assets_than_days_twins_and_no_opens():
    tables = [bars(moves) for moves in factor_moves([0.6] * 70, 2, days=62)]
    fits = {i: MODEL.fit_mle(table) for i, table in enumerate(tables[:35])}
    without = ig.IntGARCHModel.calibrated()
    fits |= {i: without.fit_mle(tables[i].drop(columns="open")) for i in range(35, 70)}
    assert np.linalg.eigvalsh(correlation_of(ig.covariance(fits)))[0] > 0.05
    twins = ig.covariance(fits | {"twin": fits[0]}, horizon=5)
    assert np.linalg.eigvalsh(twins)[0] > 0
    assert correlation_of(twins).loc["twin"].iloc[0] > 0.999


@pytest.mark.parametrize("kind", ["no opens", "no night"])
def test_an_unlike_candle_keeps_its_correlation_and_leaves_the_others(four, kind):
    moves = factor_moves(LOADINGS.values(), 0)[0]
    moves = 0.95 * moves + np.sqrt(1 - 0.95**2) * np.random.default_rng(9).normal(size=moves.shape)
    if kind == "no opens":
        fit = held_fit(bars(moves).drop(columns="open"), ig.IntGARCHModel.calibrated())
    else:
        fit = held_fit(bars(moves, night=0))
    found = correlation_of(mean_of(ig.covariance(four | {"E": fit}, dates=LATER)))
    assert found[0, 4] == pytest.approx(0.95, abs=0.025)
    others = correlation_of(mean_of(ig.covariance(four, dates=LATER)))
    np.testing.assert_allclose(found[:4, :4], others, atol=0.002)


def test_a_close_hedge_keeps_its_correlation_where_the_candles_miss_it():
    first, second = map(bars, factor_moves([0.99, 0.99], 6))
    wicks = np.exp(np.random.default_rng(0).exponential(0.004, (2, len(second))))
    noisy = second.assign(high=second["high"] * wicks[0], low=second["low"] / wicks[1])
    found = ig.covariance({"A": held_fit(first), "B": held_fit(noisy)}, dates=LATER)
    assert correlation_of(mean_of(found))[0, 1] == pytest.approx(0.98, abs=0.01)


def test_a_long_horizon_allows_for_different_hours(apart):
    day, month = (mean_of(ig.covariance(apart, horizon=n, dates=LATER)) for n in (1, 21))
    assert correlation_of(day)[0, 1] == pytest.approx(0.8 * 17 / 26, abs=0.07)
    assert correlation_of(month)[0, 1] == pytest.approx(0.8, abs=0.08)


@uneven
def test_an_own_event_adds_to_the_diagonal_alone(four):
    moves = factor_moves(LOADINGS.values(), 0)[0]
    moves[DATES.isin(REPORTS), 0] *= 15
    table = ig.with_events(bars(moves), {"report": REPORTS})
    fits = four | {"A": held_fit(table, ig.IntGARCHModel.candlestick(events=["report"]))}
    told, quiet = (
        ig.covariance(fits, horizon=3, future={"A": {"report": x}}) for x in (REPORTS, [])
    )
    own = (fits["A"].forecast(3, future={"report": x}, paths=10).summary() for x in (REPORTS, []))
    with_event, without = (table["variance"].sum() for table in own)
    assert told.loc["A", "A"] / quiet.loc["A", "A"] == pytest.approx(with_event / without)
    assert with_event > 2 * without
    np.testing.assert_allclose(told.iloc[1:], quiet.iloc[1:])

    past = ig.covariance(fits, dates=DATES[869:872]).xs("A", level="asset")
    assert past["A"].iloc[1] > 4 * past["A"].iloc[[0, 2]].max()
    assert past["B"].max() < 1.3 * past["B"].min()
    with pytest.raises(ValueError, match="A: This needs the coming dates"):
        ig.covariance(fits)


@pytest.mark.slow
def test_a_posterior_serves_as_well(calibrated):
    found = ig.covariance({"S": calibrated}, horizon=3).iloc[0, 0]
    paths = calibrated.forecast(3, innovations="empirical", random_seed=1).draws
    assert found == pytest.approx(paths["cumulative_return"][:, -1].var().item(), rel=0.2)


@uneven
def test_an_asset_is_nan_before_its_listing(four, tables):
    fits = four | {"D": MODEL.fit_mle(tables["D"][750:])}
    with pytest.warns(UserWarning, match="in sample before 2018-06-15"):
        blocks = ig.covariance(fits, dates=DATES[[700, 800]])
    assert blocks.isna().sum().tolist() == [1, 1, 1, 4]
    assert np.linalg.eigvalsh(blocks.loc[DATES[800]])[0] > 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"dates": []}, "at least one date"),
        ({"dates": [700]}, "such as"),
        ({"dates": ["01/02/2018"]}, "such as"),
        ({"dates": ["2015-02-02"]}, "from 2015-03-30, their 60th day"),
        ({"dates": "2018-06-18"}, "to 2018-06-15, and not on 2018-06-18"),
        ({"future": {"vix": 40}}, "no fit reads such a column"),
    ],
)
def test_bad_arguments_are_named(four, options, message):
    with pytest.raises(ValueError, match=message):
        ig.covariance(four, **options)
