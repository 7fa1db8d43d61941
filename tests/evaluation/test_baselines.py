import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import optimize, stats

from intgarch_bayes import baselines, losses


def percent_returns(prices):
    return 100 * np.log(prices.close).diff().dropna()


@pytest.mark.parametrize(
    ("baseline", "options", "method"),
    [
        (baselines.GARCH(), {}, "analytic"),
        (baselines.GJR(), {"o": 1}, "analytic"),
        (baselines.EGARCH(), {"vol": "EGARCH", "o": 1}, "simulation"),
    ],
)
def test_the_garch_family_forecasts_as_arch_does(prices, baseline, options, method):
    result = arch_model(percent_returns(prices), **options).fit(disp="off")
    normal = np.random.default_rng(0).standard_normal
    expected = result.forecast(horizon=5, method=method, simulations=100_000, rng=normal).variance
    np.testing.assert_allclose(
        1e4 * baseline.fit(prices).forecast(prices, 5), expected.iloc[-1], rtol=0.005
    )


@pytest.mark.parametrize("kind", ["carr", "leverage", "range_garch"])
def test_range_models_match_a_plain_loop(prices, kind):
    prices = prices["2010":]
    ranges = 100 * np.log(prices.high / prices.low).to_numpy()[1:]
    returns = percent_returns(prices).to_numpy()
    baseline, target, x = {
        "carr": (baselines.CARR(), ranges, [ranges]),
        "leverage": (baselines.CARR(leverage=True), ranges, [ranges, np.maximum(-returns, 0)]),
        "range_garch": (baselines.RangeGARCH(), returns**2, [ranges**2]),
    }[kind]

    def path(theta):
        means = [target.mean()]
        for today in np.transpose(x):
            means.append(theta[0] + theta[1:-1] @ today + theta[-1] * means[-1])
        return np.array(means)

    def loss(theta):
        return np.sum(np.log(path(theta)[:-1]) + target / path(theta)[:-1])

    guess = np.r_[0.1, [0.1] * len(x), 0.7]
    m = path(optimize.minimize(loss, guess, bounds=[(1e-6, 1)] * len(guess), tol=1e-12).x)
    expected = m[-1] if kind == "range_garch" else m[-1] ** 2 * np.mean(returns**2 / m[:-1] ** 2)
    assert 1e4 * baseline.fit(prices).forecast(prices, 1)[0] == pytest.approx(expected, rel=1e-3)


def test_har_matches_a_regression(prices):
    logs = np.log(np.log(prices.high / prices.low))[1:]
    x = (
        pd.concat([logs.rolling(days).mean() for days in (1, 5, 22)], axis=1)
        .assign(one=1.0)
        .dropna()
    )
    fitted = np.exp(2 * x @ np.linalg.lstsq(x[:-1], logs[22:], rcond=None)[0]).to_numpy()
    level = np.mean(percent_returns(prices)[22:] ** 2 / 1e4 / fitted[:-1])
    assert baselines.HAR().fit(prices).forecast(prices, 1)[0] == pytest.approx(level * fitted[-1])


def test_losses():
    realized, forecast = np.random.default_rng(0).gamma(3, size=(2, 50))
    assert losses.r_squared(realized, forecast) == pytest.approx(
        stats.linregress(forecast, realized).rvalue ** 2
    )
    assert losses.qlike([2.0], [4.0]) == pytest.approx(np.log(4) + 0.5)
    assert (losses.hmse([2.0], [4.0]), losses.mse([2.0], [4.0])) == (0.25, 4.0)
    np.testing.assert_allclose(
        losses.qlike_level_free(realized, 7 * forecast), losses.qlike_level_free(realized, forecast)
    )
    assert losses.qlike_level_free(realized, 7 * realized) == pytest.approx(0)
    with pytest.raises(ValueError, match="positive"):
        losses.qlike([1.0], [0.0])


def test_crps_matches_its_definition():
    draws, observed = np.random.default_rng(0).normal(size=300), np.array([-9.0, 0.3, 9.0])
    expected = (
        np.abs(draws - observed[:, None]).mean(axis=1) - np.abs(draws - draws[:, None]).mean() / 2
    )
    np.testing.assert_allclose(losses.crps(observed, draws), expected)


@pytest.mark.parametrize("baseline", [baselines.CARR(), baselines.HAR()])
def test_without_closes_the_level_is_that_of_brownian_motion(baseline):
    paths = np.random.default_rng(0).normal(0, 0.01 / np.sqrt(5000), (2000, 5000)).cumsum(axis=1)
    prices = np.exp(pd.DataFrame({"high": paths.max(axis=1), "low": paths.min(axis=1)}))
    assert baseline.fit(prices).forecast(prices, 30)[-1] == pytest.approx(1e-4, rel=0.05)


@pytest.mark.parametrize("name", ["GARCH", "EGARCH", "CARR", "HAR"])
def test_a_horizon_that_would_exhaust_memory_is_refused(name, prices):
    fitted = getattr(baselines, name)().fit(prices["2011":])
    for horizon, message in [(10**7, "horizon must be"), (10**5, "GB of memory")]:
        with pytest.raises(ValueError, match=message):
            fitted.forecast(prices, horizon)
