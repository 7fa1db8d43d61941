"""``from_pymc`` goes by labels on every dim, however a posterior was sorted, cut or renamed."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_idata
from tests import reference

pytestmark = pytest.mark.filterwarnings("ignore:The chains are not reliable")  # any draws will do

DAYS = ig.interval_returns(ig.load_sp500().iloc[:41], "close")
COORDS = {"asset": ["KO", "AXP", "BA"], "lag": [1, 2], "date": DAYS.index}
BETA = np.array([[0.1, 0.02], [0.2, 0.05], [0.3, 0.01]])
LEVEL = np.linspace(0.001, 0.004, len(DAYS))
GAMMA = np.array([0.4, 0.1])
X = np.linspace(1, 2, len(DAYS))
FIXED = {"k": 1.1, "alpha": [0.05]}


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords=COORDS) as model:
        beta = pm.HalfNormal("beta", dims=("asset", "lag"))
        mu = pm.HalfNormal("level", dims="date") * pm.Data("x", X, dims="date")
        gamma = pm.HalfNormal("gamma", shape=2)
        ig.IntGARCH("AXP", **FIXED, mu=mu, beta=beta[1], gamma=gamma, observed=DAYS, dims="date")
        # This one reads another asset's entry only to compare it.
        mu = pm.math.switch(beta[0, 0] > 0.05, 0.002, 0.001)
        ig.IntGARCH("BA", **FIXED, mu=mu, beta=beta[2], observed=DAYS, dims="date")
    return model


def fit_after(change, model, name="AXP"):
    """Return the fit from a sampler's groups, each of which has been changed in one way."""
    sampled = {"beta": (("asset", "lag"), BETA), "level": ("date", LEVEL)}
    sampled["gamma"] = ("gamma_dim_0", GAMMA)
    observed = {x: (("date", "part"), DAYS.to_numpy()) for x in ("AXP", "BA")}
    coords = COORDS | {"gamma_dim_0": [0, 1], "part": ["center", "radius"]}
    groups = {
        "posterior": xr.Dataset(sampled).expand_dims(chain=[0], draw=range(4)),
        "constant_data": xr.Dataset({"x": ("date", X)}),
        "observed_data": xr.Dataset(observed),
    }
    changed = {group: change(values.assign_coords(coords)) for group, values in groups.items()}
    return ig.from_pymc(to_idata(changed), model, name)


def backwards(dim):
    return lambda group: group.isel({dim: slice(None, None, -1)})


HARMLESS = {
    "assets sorted": lambda group: group.sortby("asset"),
    "lags backwards": backwards("lag"),
    "days backwards": backwards("date"),
    "parts backwards": backwards("part"),
    "numbers backwards": backwards("gamma_dim_0"),
    "transposed": lambda group: group.transpose("lag", ..., missing_dims="ignore"),
    "some assets": lambda group: group.sel(asset=["BA", "AXP"]),
    "one asset": lambda group: group.sel(asset="AXP"),
    "a dim renamed": lambda group: group.sortby("asset").rename(asset="ticker"),
    "no labels": lambda group: group.drop_vars(["asset", "date"]),
    "default labels": lambda group: group.assign_coords(asset=range(3), lag=range(2)),
    "dates in seconds": lambda group: backwards("date")(
        group.assign_coords(date=DAYS.index.as_unit("s"))
    ),
}


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_each_value_goes_to_its_label(change, model):
    case = reference.Case({}, FIXED | {"mu": LEVEL * X, "beta": BETA[1], "gamma": GAMMA})
    h = fit_after(change, model).volatility()["h"]
    np.testing.assert_allclose(h, reference.scales(case, DAYS))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda group: group.sel(asset=["KO", "BA"]), "lacks 'beta' at asset='AXP'"),
        (lambda group: group.sel(lag=[1]), "lacks 'beta' at lag=.*2"),
        (lambda group: group.isel(gamma_dim_0=[1]), "lacks 'gamma' at gamma_dim_0=0"),
        (lambda group: group.isel(date=slice(5, None)), "not what the posterior was sampled with"),
        (lambda group: group.assign_coords(asset=list("abc")), "has the label 'a'"),
        (lambda group: group.isel(asset=[1, 1, 2]), "a repeated label"),
        (lambda group: group.sel(asset="AXP", drop=True), r"has the dims \['lag'\]"),
        (lambda group: group.isel(asset=[1, 2]).drop_vars("asset"), "no labels tell"),
        (
            lambda group: group.assign_coords(date=DAYS.index + pd.Timedelta(days=365)),
            "not what the posterior was sampled with",
        ),
    ],
)
def test_what_labels_cannot_settle_is_refused(change, message, model):
    with pytest.raises(ValueError, match=message):
        fit_after(change, model)


def test_an_entry_that_is_only_compared_is_missed_too(model):
    with pytest.raises(ValueError, match="lacks 'beta' at asset='KO'"):
        fit_after(lambda group: group.sel(asset=["BA"]), model, "BA")
