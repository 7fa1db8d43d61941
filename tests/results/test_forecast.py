import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import intgarch_bayes as ig
from tests import reference
from tests.reference import CASES

each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@each_case
def test_means_follow_the_papers_recursion(case):
    data = case.days(1500)
    fit = case.model.fit_mle(data)
    expected = reference.scales(reference.case_of(fit, fit.params), data, 20)[-20:]
    forecast = fit.forecast(20, paths=100_000, random_seed=0)
    np.testing.assert_allclose(forecast.summary().h, expected, rtol=1e-7)
    np.testing.assert_allclose(forecast.draws.h.mean("path"), expected, rtol=0.01)
    np.testing.assert_allclose(
        forecast.summary().variance, fit.process().daily_variance(expected), rtol=1e-6
    )


def test_a_posterior_averages_the_recursion_over_draws(prices):
    fit = ig.IntGARCHModel().fit(
        prices["2011":], chains=1, draws=20, random_seed=0, progressbar=False
    )
    cases = [reference.case_of(fit, draw.to_series()) for draw in fit.idata.posterior["theta"][0]]
    h = np.array([reference.scales(case, fit.data, 3) for case in cases])
    variance = np.array([[1 + case.values["k"] / 3] for case in cases]) * h**2
    summary, path = fit.forecast(3).summary(), fit.volatility(0.8)
    np.testing.assert_allclose(
        summary[["h", "variance"]].T, [h.mean(0)[-3:], variance.mean(0)[-3:]]
    )
    np.testing.assert_allclose(path.variance, variance.mean(0)[:-3])
    np.testing.assert_allclose(
        path[["h_lower", "h_upper"]].T, np.quantile(h[:, :-3], [0.1, 0.9], axis=0)
    )


@pytest.mark.parametrize("name", ["111", "all"])
def test_intervals_cover_on_simulated_data(name):
    case, origins = CASES[name], range(20_000, 32_000, 30)
    data = case.days(32_100)
    fit, inside = case.model.fit_mle(data[:20_000]), []
    for origin in origins:
        fit = fit.update(data[origin - 40 : origin])
        draws = fit.forecast(20, paths=1000, random_seed=origin).draws.sel(step=[1, 5, 20])
        seen = data.iloc[[origin, origin + 4, origin + 19]]
        ranks = np.array([(draws[x] < seen[x].to_numpy()).mean("path") for x in data])
        inside.append([np.abs(ranks - 0.5) < level / 2 for level in (0.5, 0.9)])
    for level, shares in zip((0.5, 0.9), np.mean(inside, axis=0), strict=True):
        assert np.abs(shares - level).max() < 3.3 * np.sqrt(level * (1 - level) / len(origins))


def test_draws_are_labelled_consistent_and_seeded(fit):
    forecast = fit.forecast(5, random_seed=3)
    draws = forecast.draws
    assert forecast.origin == pd.Timestamp("2011-12-30") == draws.origin
    assert list(draws.step) == [1, 2, 3, 4, 5]
    assert list(forecast.summary().target) == list(pd.bdate_range("2012-01-02", periods=5))
    np.testing.assert_allclose(draws.upper - draws.lower, 2 * draws.radius, atol=1e-15)
    np.testing.assert_allclose(draws.cumulative_variance[:, -1], draws.variance.sum("step"))
    np.testing.assert_allclose(draws.annualized_volatility**2, 252 * draws.variance)
    assert (draws.h.sel(step=1).std() > 1e-12) == hasattr(fit, "idata")
    assert draws.identical(fit.forecast(5, random_seed=3).draws)
    assert "2012-01-06" in repr(forecast)


def test_target_dates_follow_the_week_or_the_user(mle):
    daily = mle.data.set_axis(pd.date_range(end="2021-01-01", periods=len(mle.data)))
    draws = ig.IntGARCHModel().fit_mle(daily).forecast(2).draws
    assert list(draws.target) == list(pd.date_range("2021-01-02", periods=2))
    assert draws.attrs["days_per_year"] == 365
    given = pd.to_datetime(["2012-01-03", "2012-01-04"])
    assert list(mle.forecast(2, dates=given).summary().target) == list(given)
    with pytest.raises(ValueError, match="follow the last observed day"):
        mle.forecast(1, dates=["2011-12-30"])


def test_empirical_innovations_keep_pairs_together(mle):
    draws = mle.forecast(2, innovations="empirical", paths=200, random_seed=0).draws
    drawn = np.column_stack([np.ravel(draws[part] / draws.h) for part in ("center", "radius")])
    pairs = mle.residuals()[["center", "radius"]].to_numpy()
    assert np.abs(drawn[:, None] - pairs).sum(axis=-1).min(axis=1).max() < 1e-12


def test_risk_matches_integration(mle):
    forecast = mle.forecast(1, paths=1_000_000, random_seed=0)
    h, radius = forecast.summary().h[1], stats.gamma(mle.params["k"])

    def tail(loss):
        return radius.expect(lambda eta: stats.norm.cdf(eta - loss))

    threshold = optimize.brentq(lambda loss: tail(loss) - 0.01, 0, 20)
    shortfall = threshold + integrate.quad(tail, threshold, 30)[0] / 0.01
    with pytest.warns(UserWarning, match="this risk is too high"):
        risk, again = forecast.risk(0.01), forecast.risk(0.99)
    assert risk.value_at_risk[1] == pytest.approx(h * threshold, rel=0.01)
    assert risk.expected_shortfall[1] == pytest.approx(h * shortfall, rel=0.01)
    assert risk.equals(again)


def test_prices_come_from_the_close_anchor(calibrated, mle, prices):
    forecast = calibrated.forecast(3, random_seed=0)
    expected = prices.close.iloc[-1] * np.exp(
        forecast.summary().loc[1, ["lower_50%", "upper_50%"]].astype(float)
    )
    np.testing.assert_allclose(forecast.prices().loc["50%"], expected)
    with pytest.raises(ValueError, match='anchor="close"'):
        mle.forecast(1).prices()


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.forecast(0), "horizon must be"),
        (lambda fit: fit.forecast(10**7), "limit of 2 GB"),
        (lambda fit: fit.forecast(1, paths=10**9), "limit of 2 GB"),
        (lambda fit: fit.forecast(1, innovations="normal"), "innovations must be"),
        (lambda fit: fit.forecast(1).risk(5), "level must lie"),
        (lambda fit: fit.forecast(1).risk(1e-9), "more paths"),
        (lambda fit: fit.acf(5000), "max_lag must be"),
        (lambda fit: fit.acf(replicates=10**9), "limit of 2 GB"),
    ],
)
def test_bad_requests_are_named(mle, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(mle)
