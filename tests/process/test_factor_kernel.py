"""The likelihood of days with effects, against a plain loop and its differences."""

import numpy as np
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.process import terms
from intgarch_bayes.process.compiling import compiled
from intgarch_bayes.process.factor_kernel import daily_log_likelihood
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.source_lines import SourceLines, line_slopes
from intgarch_bayes.process.special import exponentiate
from intgarch_bayes.process.structure import describe
from tests import reference

DAYS = 40
START = Start(np.float64(0.9), np.float64(1.1))
STILL = [0, 17]


def candles():
    rng = np.random.default_rng(0)
    days = {"center": rng.normal(size=DAYS), "radius": rng.gamma(4, 0.3, DAYS)}
    for name in ("open", "close"):
        days[name] = days["center"] + days["radius"] * rng.uniform(-1, 1, DAYS)
    for values in days.values():
        values[STILL] = 0.0
    return days


def by_loop(days, coupled, laws, mu, coefficients, *effects):
    """The model with p = q = w = 1, a window of 5, the fall of the close and the wick."""
    k, sigma, nu = laws
    center_law = stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    radius_law = stats.lognorm(sigma, scale=k * np.exp(-(sigma**2) / 2))
    mu, range_factor, gap_factor, drift = (np.broadcast_to(x, DAYS) for x in (mu, *effects))
    radii = [START.radius] * 5
    h = START.h
    size = fall = 0.0
    wick = 2 * START.radius
    moves = []
    for t in range(DAYS):
        h = mu[t] + coefficients @ [size, radii[-1], h, np.mean(radii[-5:]), fall, wick]
        radii.append(days["radius"][t] / range_factor[t])
        size = fall = wick = 0.0
        if t not in STILL:
            center = (days["center"][t] - drift[t]) / range_factor[t] / gap_factor[t]
            close = center + (days["close"][t] - days["center"][t]) / range_factor[t]
            size = abs(center)
            fall = max(-close, 0)
            wick = 2 * radii[-1] - abs(days["close"][t] - days["open"][t]) / range_factor[t]
            scale = radii[-1] / k / np.exp(sigma**2 / 2) if coupled else h
            stretch = scale * h * range_factor[t] ** 2 * gap_factor[t]
            moves.append([center / scale, radii[-1] / h, stretch])
    eps, eta, stretches = np.transpose(moves)
    return np.sum(center_law.logpdf(eps) + radius_law.logpdf(eta) - np.log(stretches))


def by_kernel(days, coupled, *parameters):
    structure = describe(ig.IntGARCHModel.candlestick(p=1, window=5, coupled=coupled))
    returns = np.column_stack([days["center"], days["radius"]])
    sources = tuple(SourceLines.of(structure, days, START))
    return daily_log_likelihood(returns, sources, START.h, structure.codes, *parameters)


def parameters(size):
    rng = np.random.default_rng(1)
    laws = np.array([1.1, 0.4, 7.0])
    coefficients = np.array([0.05, 0.1, 0.5, 0.1, 0.08, 0.04])
    mu, range_factor, gap_factor = rng.uniform(0.3, 2, (3, size))
    return [laws, mu, coefficients, range_factor, gap_factor, rng.normal(0, 0.7, size)]


@pytest.mark.parametrize(("coupled", "size"), [(True, DAYS), (False, 1)])
def test_effects_by_day_give_gradients_by_day(coupled, size):
    days = candles()
    given = parameters(size)
    value, *gradients = by_kernel(days, coupled, *given)
    assert value == pytest.approx(by_loop(days, coupled, *given), rel=1e-12)
    cuts = np.cumsum([len(x) for x in given])[:-1]
    numeric = reference.jacobian(
        lambda x: by_kernel(days, coupled, *np.split(x, cuts))[0], np.concatenate(given)
    )
    np.testing.assert_allclose(np.concatenate(gradients), numeric, atol=1e-6)


@pytest.mark.parametrize(("position", "value"), [(1, -50.0), (3, -1.0), (3, 0.0), (4, np.nan)])
def test_an_impossible_day_has_no_density_and_no_gradient(position, value):
    given = parameters(DAYS)
    given[position][5] = value
    found, *gradients = by_kernel(candles(), True, *given)
    assert found == -np.inf
    assert not np.concatenate(gradients).any()


def test_an_effect_of_another_length_is_refused():
    given = parameters(DAYS)
    given[3] = given[3][1:]
    with pytest.raises(ValueError, match="one for each day"):
        by_kernel(candles(), True, *given)


def with_source(source):
    term = terms.Term("new", "new", source, "p").chosen(1)
    structure = describe(ig.IntGARCHModel.candlestick())
    return type(structure)((term,), "normal", "gamma", "close")


def test_a_source_may_have_one_kink_in_the_gap():
    def true_range(day):
        high = day["center"] + day["radius"]
        low = day["center"] - day["radius"]
        return (abs(high) + abs(low)) / 2 + day["radius"]

    assert line_slopes(with_source(lambda day: abs(day["close"]))).tolist() == [-1, 1]
    with pytest.raises(ValueError, match="true_range is not linear"):
        line_slopes(with_source(true_range))


@pytest.mark.slow
def test_the_exponential_is_numpys():
    @compiled
    def run(factor, x, result):
        exponentiate(factor, x, result)

    x = np.r_[np.linspace(-3, 3, 1001), -300, 300]
    result = np.empty(len(x))
    run(-2.0, x, result)
    np.testing.assert_allclose(result, np.exp(-2 * x), rtol=1e-13)
