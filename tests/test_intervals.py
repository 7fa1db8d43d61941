import numpy as np
import pandas as pd
import pytest
from scipy import integrate

from intgarch_bayes import DataError, intervals

DISTANCES = [
    intervals.rho_2,
    intervals.rho_w,
    lambda x, y: intervals.rho_k(x, y, [[2.0, 0.5], [0.5, 1.0]]),
]


def random_intervals(seed, n=200):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.normal(size=n), rng.gamma(2, size=n)])


def ends(x):
    return np.column_stack([x[:, 0] - x[:, 1], x[:, 0] + x[:, 1]])


@pytest.mark.parametrize("distance", DISTANCES)
def test_metric_laws(distance):
    x, y, z = map(random_intervals, range(3))
    assert (distance(x, x) == 0).all()
    assert (distance(x, y) > 0).all()
    np.testing.assert_allclose(distance(x, y), distance(y, x))
    assert (distance(x, z) <= distance(x, y) + distance(y, z) + 1e-12).all()
    np.testing.assert_allclose(distance(intervals.add(x, z), intervals.add(y, z)), distance(x, y))
    np.testing.assert_allclose(distance(3 * x, 3 * y), 3 * distance(x, y))


def test_arithmetic_acts_on_the_ends():
    x, y = random_intervals(0), random_intervals(1)
    np.testing.assert_allclose(ends(intervals.add(x, y)), ends(x) + ends(y))
    np.testing.assert_allclose(ends(intervals.scale(x, -2)), -2 * ends(x)[:, ::-1])


def test_distances_match_their_definitions_by_the_ends():
    x, y = random_intervals(0, 1), random_intervals(1, 1)
    lower, upper = (ends(x) - ends(y))[0]
    along = integrate.quad(lambda t: (t * upper + (1 - t) * lower) ** 2, 0, 1)[0]
    assert intervals.rho_w(x, y)[0] ** 2 == pytest.approx(along)
    assert intervals.rho_2(x, y)[0] ** 2 == pytest.approx((lower**2 + upper**2) / 2)


def test_sample_statistics():
    x = random_intervals(0)
    y = x + random_intervals(1)
    covariance = sum(np.cov(x[:, i], y[:, i], bias=True)[0, 1] for i in range(2))
    assert intervals.covariance(x, y) == pytest.approx(covariance)
    assert intervals.variance(x) == pytest.approx(
        np.mean(intervals.rho_2(x, intervals.mean(x)) ** 2)
    )
    assert intervals.correlation(x, y) == pytest.approx(
        covariance / np.sqrt(x.var(0).sum() * y.var(0).sum())
    )


@pytest.mark.parametrize(("of", "parts"), [("interval", [0, 1]), ("center", [0]), ("radius", [1])])
def test_acf_matches_a_loop(of, parts):
    x = random_intervals(0)
    d = (x - x.mean(axis=0))[:, parts]
    expected = [np.sum(d[lag:] * d[: len(d) - lag]) / np.sum(d * d) for lag in range(6)]
    np.testing.assert_allclose(intervals.acf(x, 5, of), expected, atol=1e-12)


def test_tables_keep_their_dates_and_must_share_them():
    x = pd.DataFrame(random_intervals(0, 5), pd.date_range("2020", periods=5), ["Center", "Radius"])
    assert intervals.add(x, x).index.equals(x.index)
    assert intervals.add(x, x.set_axis(x.index.as_unit("s"))).index.equals(x.index)
    with pytest.raises(DataError, match="different dates"):
        intervals.rho_2(x, x.shift(freq="D"))
    with pytest.raises(DataError, match="negative radius"):
        intervals.mean([[0.0, -1.0]])
