import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.portfolio.conftest import MODEL, walks

MEASURES = ["value_at_risk", "expected_shortfall"]
MIXED = {"SPX": 0.9, "NDQ": -0.4}


def own_risk(fit, position="long"):
    future = fit.forecast(5, innovations="empirical", paths=200_000, random_seed=1)
    return future.risk(0.025, position=position, at="close", cumulative=True)


def assert_alone_as_itself(fit):
    held = ig.Portfolio({"A": fit}, {"A": 1}).forecast(5, paths=200_000, random_seed=2)
    # Each has a simulation error of about 0.5%.
    pd.testing.assert_frame_equal(held.risk(0.025), own_risk(fit), rtol=0.025)


def test_one_asset_has_its_own_risk(fits):
    assert_alone_as_itself(fits["SPX"])


def test_one_posterior_has_its_own_risk(calibrated):
    assert_alone_as_itself(calibrated)


def test_one_fit_with_regressors_has_its_own_risk(indices):
    model = ig.IntGARCHModel.candlestick(regressors=("market_radius", "market_fall"))
    assert_alone_as_itself(model.fit_mle(ig.with_market(indices["NDQ"], indices["SPX"])))


def test_one_assets_backtest_is_filtered_historical_simulation(fits, indices):
    table = ig.Portfolio(fits, {"SPX": 1}).backtest(0.01)
    h, loss = fits["SPX"].volatility()["h"], -np.log(indices["SPX"]["close"]).diff().dropna()
    assert table.index[0] == pd.Timestamp("2011-01-03")
    assert table.attrs == {"level": 0.01, "days_in_sample": 0}
    for day in table.index[::50]:
        past = (loss / h)[loss.index < day].iloc[-1500:] * h[day]
        bound = np.quantile(past, 0.99, method="weibull")
        np.testing.assert_allclose(table.loc[day], [bound, past[past >= bound].mean(), loss[day]])


def test_a_short_position_and_cash_add_up_in_simple_returns(fits):
    long, short = (
        ig.Portfolio(fits, {"SPX": weight}).forecast(5, paths=500, random_seed=1).draws
        for weight in (1, -0.5)
    )
    np.testing.assert_allclose(short["value"], 1.5 - 0.5 * np.exp(long["cumulative_return"]))
    np.testing.assert_allclose(short["cumulative_return"], np.log(short["value"]), atol=1e-15)


@pytest.mark.parametrize("size", [1, 0])
def test_one_asset_long_and_short_has_no_risk(fits, size):
    held = ig.Portfolio({"A": fits["SPX"], "B": fits["SPX"]}, {"A": size, "B": -size})
    future = held.forecast(10, random_seed=1)
    np.testing.assert_allclose(future.risk()[MEASURES], 0, atol=1e-12)
    np.testing.assert_allclose(future.contributions().sum(), 0, atol=1e-12)
    np.testing.assert_allclose(held.backtest(), 0, atol=1e-12)
    assert held.risk_scores()["breach_rate"] == 0


def test_a_perfect_hedge_leaves_the_rest_as_it_was(fits):
    more = fits | {"A": fits["SPX"], "B": fits["SPX"]}
    hedged = ig.Portfolio(more, {"NDQ": 1, "A": 2, "B": -2}).forecast(5, random_seed=1)
    alone = ig.Portfolio(fits, {"NDQ": 1}).forecast(5, random_seed=1)
    pd.testing.assert_frame_equal(hedged.risk(), alone.risk(), rtol=1e-6)


def test_contributions_add_up_and_are_marginal_risks(fits):
    future = ig.Portfolio(fits, MIXED).forecast(10, random_seed=1)
    for step in (1, 4, 10):
        parts = future.contributions(0.025, step=step)
        np.testing.assert_allclose(parts.sum(), future.risk(0.025).loc[step, MEASURES].tolist())
    pd.testing.assert_frame_equal(future.contributions(0.975), parts)
    gains = future.draws["gain"].sel(step=10).to_numpy()

    def shortfall(sizes):
        return -np.sort(np.dot(sizes, gains))[:500].mean()

    slopes = np.array([shortfall(1 + 1e-4 * x) - shortfall([1, 1]) for x in np.eye(2)])
    shares = parts / parts.sum()
    np.testing.assert_allclose(shares["expected_shortfall"], slopes / slopes.sum(), rtol=0.02)
    assert (shares.loc["NDQ"] < 0).all()


def test_the_correlation_is_that_of_a_plain_loop(fits, indices):
    z = np.column_stack(
        [
            np.log(indices[name]["close"]).diff().dropna() / fit.volatility()["volatility"]
            for name, fit in fits.items()
        ]
    ).clip(-4, 4)
    q = z[:60].T @ z[:60] / 60
    for day, today in enumerate(z):
        seen = z[: max(day + 1, 60)]
        q = 0.02 * seen.T @ seen / len(seen) + 0.96 * q + 0.02 * np.outer(today, today)
    rho = q[0, 1] / np.sqrt(q[0, 0] * q[1, 1])
    found = ig.Portfolio(fits, MIXED).correlation()
    np.testing.assert_allclose(found, [[1, rho], [rho, 1]])
    assert list(found.index) == list(found.columns) == ["SPX", "NDQ"]


@pytest.mark.parametrize("rho", [-0.5, 0.0, 0.8])
def test_a_simulated_correlation_is_recovered(rho):
    found = []
    for seed in range(12):
        tables = walks(rho, pd.bdate_range("2015", periods=500), seed)
        held = ig.Portfolio(dict(enumerate(map(MODEL.fit_mle, tables))), {0: 1})
        found.append(held.correlation().iloc[0, 1])
    # One day's estimate has a standard deviation of about 0.09 (1 - rho^2).
    assert np.mean(found) == pytest.approx(rho, abs=0.01 + 3 * 0.09 * (1 - rho**2) / np.sqrt(12))


def test_the_forecast_takes_todays_correlation_and_lets_it_fade():
    tables = walks(
        np.r_[np.zeros(1400), np.full(100, 0.95)], pd.bdate_range("2015", periods=1500), 1
    )
    held = ig.Portfolio(dict(enumerate(map(MODEL.fit_mle, tables))), {0: 0.5, 1: 0.5})
    rho, draws = held.correlation().iloc[0, 1], held.forecast(100, random_seed=1).draws
    daily = np.diff(draws["cumulative_return"], prepend=0).std(axis=0)
    alone = 0.003 * np.sqrt(12)
    assert rho > 0.45
    assert daily[0] == pytest.approx(alone * np.sqrt((1 + rho) / 2), rel=0.06)
    assert daily[-1] == pytest.approx(alone * np.sqrt(1.1 / 2), rel=0.06)


def test_crashes_stay_joint(fits):
    gains = ig.Portfolio(fits, {"SPX": 0.5, "NDQ": 0.5}).forecast(10, random_seed=1).draws["gain"]
    worst = (gains.sel(step=10) < gains.sel(step=10).quantile(0.01, "path")).to_numpy()
    assert worst[1][worst[0]].mean() > 0.6


def test_later_days_change_nothing_and_the_first_step_is_the_backtest(early, fits, indices):
    cut = {name: fit.update(indices[name].loc[:"2011-08-08"]) for name, fit in early.items()}
    then, now = ig.Portfolio(cut, MIXED), ig.Portfolio(fits, MIXED).backtest(0.025)
    pd.testing.assert_frame_equal(then.backtest(0.025), now.loc[:"2011-08-08"], check_exact=True)
    # With as many paths as past days, each of those is drawn once.
    risk = then.forecast(3, paths=1500).risk(0.025)
    np.testing.assert_allclose(risk[MEASURES].iloc[0], now.loc["2011-08-09", MEASURES])


def test_a_backtest_says_that_it_is_in_sample_and_is_scored(early, fits):
    held = ig.Portfolio(fits, MIXED)
    with pytest.warns(UserWarning, match="in sample up to 2010-12-31"):
        assert held.backtest(start="2010-12-30").attrs["days_in_sample"] == 2
    with pytest.warns(UserWarning, match="in sample"):
        assert len(ig.Portfolio(early, MIXED).backtest(0.05)) == len(early["SPX"].data) - 60
    table, scores = held.backtest(0.05, start="2012"), held.risk_scores(0.95, start="2012")
    assert type(table) is pd.DataFrame
    assert scores["days"] == len(table) == 250
    assert scores["breach_rate"] == (table["loss"] > table["value_at_risk"]).mean()
    assert scores["fz0"] == ig.losses.fz0(table["loss"], *table[MEASURES].T.to_numpy(), 0.05).mean()


def test_losing_more_than_everything_is_an_infinite_loss(fits):
    future = ig.Portfolio(fits, {"SPX": 12}).forecast(10, random_seed=1)
    assert 0.002 < (future.draws["value"].sel(step=10) <= 0).mean() < 0.05
    with pytest.warns(UserWarning, match="whole value"):
        risk, parts = future.risk([0.05, 0.002]), future.contributions(0.05)
    assert np.isfinite(risk.loc[(0.05, 1), MEASURES].tolist()).all()
    assert risk.loc[(0.05, 10), "expected_shortfall"] == np.inf
    assert risk.loc[(0.002, 10), "value_at_risk"] == np.inf
    assert parts["value_at_risk"].sum() == pytest.approx(risk.loc[(0.05, 10), "value_at_risk"])
    assert parts["expected_shortfall"].isna().all()
    levered = ig.Portfolio(fits, {"SPX": 20})
    with pytest.warns(UserWarning, match="whole value"):
        table, scores = levered.backtest(), levered.risk_scores()
    assert table.loc["2011-08-08", "loss"] == np.inf
    assert table.notna().all(axis=None) and np.isnan(scores["fz0"])
    for unit in ("log", "fraction"):
        with pytest.warns(UserWarning, match="whole value"):
            zone = ig.Portfolio(fits, {"SPX": 60}).risk_scores(start="2012-12", unit=unit)
        assert zone["basel_zone"] == "invalid"
    assert scores["breach_rate"] == (table["loss"] > table["value_at_risk"]).mean()


def test_both_display_as_short_tables(fits):
    held = ig.Portfolio(fits, pd.Series(MIXED))
    future = held.forecast(3, random_seed=1)
    for shown, text in [(held, "Cash has weight 0.5"), (future, "from 2012-12-31")]:
        assert text in repr(shown) and len(repr(shown).splitlines()) < 12
        assert text in shown._repr_html_() and "<table" in shown._repr_html_()
    few = repr(held.forecast(2, paths=10))
    assert "10 paths" in few and "2013-01-02" in few
    assert f"{future.risk(unit='fraction').loc[3, 'value_at_risk']:.2%} (" in repr(future)
    assert repr(future) == repr(held.forecast(3, random_seed=1))


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"SPX": 1, "spx": 1}, "names 'spx', but the assets are 'SPX', 'NDQ'"),
        ({"SPX": np.nan}, "weight of SPX must be a finite number"),
        ({"SPX": "0.5"}, "weight of SPX must be a finite number"),
        ([0.5, 0.5], "must map names to shares"),
        ({}, "must map names to shares"),
        (pd.Series([1, 2], ["SPX", "SPX"]), "more than once"),
    ],
)
def test_bad_weights_are_refused(fits, weights, message):
    with pytest.raises(ValueError, match=message):
        ig.Portfolio(fits, weights)


def test_bad_requests_are_refused(fits, mle, prices):
    held = ig.Portfolio(fits, MIXED)
    refusals = {
        "at least one name": lambda: ig.Portfolio({}, MIXED),
        "A needs a fit, not a DataFrame": lambda: ig.Portfolio({"A": prices}, {"A": 1}),
        "fit of A knows no closes": lambda: ig.Portfolio({"A": mle}, {"A": 1}),
        "horizon must be": lambda: held.forecast(0),
        "GB of memory": lambda: held.forecast(1000, paths=10**6),
        "cannot show a tail of 0.01": lambda: held.forecast(paths=50).risk(),
        "step must be": lambda: held.forecast(2).contributions(step=3),
        "one probability": lambda: held.backtest([0.01, 0.05]),
        "cannot show a tail of 0.0001": lambda: held.backtest(0.0001),
        "can start from 2004-05-27 to 2012-12-31": lambda: held.backtest(start="2004"),
        "not on 2013": lambda: held.backtest(start="2013"),
        "must be a date.*2012": lambda: held.backtest(start=2012),
        "must be a date.*soon": lambda: held.backtest(start="soon"),
    }
    for message, request in refusals.items():
        with pytest.raises(ValueError, match=message):
            request()
