import numpy as np
import pymc as pm
import pytest
from scipy import stats

import intgarch_bayes as ig

MODE = "FAST_COMPILE"


def model_of(**options):
    weak = pm.HalfNormal.dist(0.4)
    with pm.Model(coords={"asset": list("ABC")}) as model:
        ig.stationary_prior(k=pm.Gamma.dist(4, 3), alpha=weak, beta=weak, gamma=weak, **options)
    return model


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"window": 5, "beta_window": ig.Prior("Uniform", lower=0.01, upper=1)},
        {"stationarity": "mean"},
    ],
)
def test_the_density_is_the_sum_over_the_series(options):
    several, one = model_of(dims="asset", **options), model_of(**options)
    ((name, point),) = several.initial_point().items()
    point = point + np.random.default_rng(0).normal(size=point.shape)
    both = [x.compile_fn([x.logp(), x.dlogp()], mode=MODE) for x in (several, one)]
    density, gradient = both[0]({name: point})
    densities, gradients = zip(*(both[1]({name: row}) for row in point), strict=True)
    assert density == pytest.approx(sum(densities))
    np.testing.assert_allclose(gradient, np.ravel(gradients))
    assert several.named_vars_to_dims["beta"] == ("asset", "beta_lag")


def test_each_series_is_drawn_exactly_and_apart():
    theta = pm.draw(model_of(dims="asset")["theta"], 400, random_seed=0, mode=MODE)
    rng = np.random.default_rng(0)
    k, (a, b, c) = rng.gamma(4, 1 / 3, 20_000), abs(rng.normal(0, 0.4, (3, 20_000)))
    mean = a * np.sqrt(2 / np.pi) + b * k + c
    inside = np.array([k, a, b, c])[:, mean**2 + a * a * (1 - 2 / np.pi) + b * b * k < 1]
    for drawn, expected in zip(theta.reshape(-1, 4).T, inside, strict=True):
        assert stats.ks_2samp(drawn, expected).pvalue > 1e-3
    assert len(np.unique(theta)) == theta.size


def test_an_unknown_dim_is_named():
    with pytest.raises(ValueError, match="'stock'"):
        model_of(dims="stock")
