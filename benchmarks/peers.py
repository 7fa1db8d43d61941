"""The same models written by hand, as a skilled user would: in scan, JAX and Stan.

The published model has the package's priors and a smooth map onto the stationarity region. The
calibrated and candlestick ones leave the truncation out, as it has no closed form: they are the
presets with ``stationarity=None``. ``candles`` turns the first of those into the second.
"""

from typing import Any

import numpy as np
import pandas as pd

C = np.sqrt(2 / np.pi)
PRIOR_SCALES = np.array([0.5, 0.5, 1.0])


def prepare(
    prices: pd.DataFrame, calibrated: bool, candles: bool = False
) -> tuple[np.ndarray, ...]:
    """Return centers, radii, the regressors of h, and its start value."""
    high, low, close = (np.log(prices[name].to_numpy()) for name in ("high", "low", "close"))
    lower = low[1:] - (close if calibrated else high)[:-1]
    upper = high[1:] - (close if calibrated else low)[:-1]
    center = (upper + lower) / 2
    radius = (upper - lower) / 2
    before = np.r_[0, center[:-1]]
    radii = np.r_[np.full(125, radius.mean()), radius[:-1]]
    columns = [np.abs(before), radii[124:]]
    if calibrated:
        means = (pd.Series(radii).rolling(days).mean()[124:] for days in (22, 125))
        columns += [np.maximum(-before, 0), *means]
    if candles:
        wick = (high - low - np.abs(close - np.log(prices["open"].to_numpy())))[1:-1]
        columns[0] = np.r_[2 * radius.mean(), wick]
        columns[2] = np.r_[0, np.maximum(-np.diff(close), 0)[:-1]]
    return center, radius, np.column_stack(columns), np.abs(center).mean() / C


def scan_model(prices: pd.DataFrame, calibrated: bool = False, candles: bool = False) -> Any:
    """Return a PyMC model whose scan does only what must be sequential."""
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    center, radius, design, h0 = prepare(prices, calibrated, candles)
    with pm.Model() as model:
        k = pm.LogNormal("k", 0.5, 1)
        mu = pm.HalfNormal("mu", h0, initval=0.1 * h0)
        if calibrated:
            weights = pm.HalfNormal("weights", 0.5, shape=5, initval=np.full(5, 0.05))
            gamma = pm.HalfNormal("gamma", 1, initval=0.7)
        else:
            free = pm.Flat("free", shape=3, initval=np.array([-1.0, 1.0, 0.5]))
            v = pt.exp(free)
            mean = C * v[0] + k * v[1] + v[2]
            gauge = pt.sqrt(mean**2 + (1 - C**2) * v[0] ** 2 + k * v[1] ** 2)
            theta = pm.Deterministic("theta", v / (1 + gauge))
            prior = pm.logp(pm.HalfNormal.dist(PRIOR_SCALES), theta).sum()
            pm.Potential("prior", prior + free.sum() - 4 * pt.log1p(gauge))
            weights = theta[:2]
            gamma = theta[2]
        h = pytensor.scan(
            lambda drive, earlier, gamma: drive + gamma * earlier,
            sequences=[mu + (design * weights).sum(axis=1)],
            outputs_info=[pt.constant(h0, dtype="float64")],
            non_sequences=[gamma],
            strict=True,
            return_updates=False,
        )
        if calibrated:
            nu = 2 + pm.Gamma("excess", 2, 0.1)
            sigma = pm.HalfNormal("sigma", 1)
            scale = radius / (k * pt.exp(sigma**2 / 2)) if candles else h
            pm.StudentT("center", nu=nu, sigma=scale * pt.sqrt(1 - 2 / nu), observed=center)
            pm.LogNormal("radius", pt.log(k * h) - sigma**2 / 2, sigma, observed=radius)
        else:
            pm.Normal("center", 0, h, observed=center)
            pm.Gamma("radius", k, 1 / h, observed=radius)
    return model


def jax_gradient(
    prices: pd.DataFrame, calibrated: bool = False, candles: bool = False
) -> tuple[Any, Any]:
    """Return a jitted log density and gradient, and a point to call it at."""
    import jax
    import jax.numpy as jnp
    from jax.scipy.special import gammaln

    jax.config.update("jax_enable_x64", True)
    center, radius, design, h0 = prepare(prices, calibrated, candles)
    log_radius = np.log(radius)
    days = len(radius)

    def density(free: Any) -> Any:
        k, mu, *_ = values = jnp.exp(free)
        v = values[2 : 3 + design.shape[1]]
        total = free.sum() - (free[0] - 0.5) ** 2 / 2 - free[0] - (mu / h0) ** 2 / 2
        if calibrated:
            total -= (v**2).sum() + values[-1] ** 2 / 2 + 0.1 * values[-2] - free[-2]
        else:
            mean = C * v[0] + k * v[1] + v[2]
            gauge = jnp.sqrt(mean**2 + (1 - C**2) * v[0] ** 2 + k * v[1] ** 2)
            v = v / (1 + gauge)
            total -= 4 * jnp.log1p(gauge) + ((v / PRIOR_SCALES) ** 2).sum() / 2
        h = jax.lax.scan(lambda h, x: (x + v[-1] * h,) * 2, h0, mu + design @ v[:-1])[1]
        log_h = jnp.log(h)
        eps = center / h
        if not calibrated:
            daily = -(eps**2) / 2 - (k + 1) * log_h + (k - 1) * log_radius - radius / h
            return total + daily.sum() - days * gammaln(k)
        nu = 2 + values[-2]
        sigma = values[-1]
        score = (log_radius - log_h - free[0]) / sigma + sigma / 2
        if candles:  # the center's scale takes the place of h
            log_root = free[0] + sigma**2 / 2
            log_h = log_radius - log_root
            eps = center / radius * jnp.exp(log_root)
        daily = -(nu + 1) / 2 * jnp.log1p(eps**2 / (nu - 2)) - log_h - score**2 / 2
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - free[-2] / 2 - free[-1]
        return total + daily.sum() + days * constant

    point = [1.0, 0.1 * h0, *[0.05] * design.shape[1], 0.7, *([8.0, 0.4] if calibrated else [])]
    return jax.jit(jax.value_and_grad(density)), jnp.log(jnp.array(point))


STAN = """
data { int n; vector[n] center; vector[n] radius; matrix[n, 2] design; real h0; }
transformed data { real c = sqrt(2 / pi()); real log_radii = sum(log(radius)); }
parameters { real<lower=0> k; real<lower=0> relative_mu; vector[3] free; }
transformed parameters {
  vector[3] v = exp(free);
  real gauge = sqrt(square(c * v[1] + k * v[2] + v[3]) + (1 - c^2) * v[1]^2 + k * v[2]^2);
  vector[3] theta = v / (1 + gauge);
}
model {
  vector[n] h = relative_mu * h0 + design * theta[1:2];
  h[1] += theta[3] * h0;
  for (t in 2:n) h[t] = fma(theta[3], h[t - 1], h[t]);
  vector[n] inverse = inv(h);
  k ~ lognormal(0.5, 1);
  relative_mu ~ std_normal();
  theta ~ normal(0, [0.5, 0.5, 1]');
  target += sum(free) - 4 * log1p(gauge);
  target += -dot_self(center .* inverse) / 2 - dot_product(radius, inverse)
            - (k + 1) * sum(log(h)) + (k - 1) * log_radii - n * lgamma(k);
}
"""
