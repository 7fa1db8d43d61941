import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_groups, to_idata
from tests import reference
from tests.own import MODE, QUICK, scattered

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore:The chains are not reliable"),  # any draws will do
]


@pytest.fixture(
    scope="module",
    params=[ig.IntGARCHModel(), ig.IntGARCHModel.candlestick()],
    ids=["published", "candlestick"],
)
def fit(request, sp500):
    options = {"draws": 200, "chains": 2, "random_seed": 0, "progressbar": False}
    return request.param.fit(sp500.loc["2010"], log_likelihood=True, **options).update(
        sp500["2010":"2011-01"]
    )


def test_the_view_names_each_parameter_once(fit):
    table = az.summary(fit.to_arviz(), round_to="none")
    assert list(table.index) == list(fit.params.index)
    np.testing.assert_allclose(table["mean"].astype(float), fit.params)
    assert "theta" in fit.idata.posterior


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_finds_the_log_likelihood(fit):
    view = fit.to_arviz()
    xr.testing.assert_equal(view.log_likelihood["returns"], fit.idata.log_likelihood["returns"])
    assert len(az.loo(view, pointwise=True).pareto_k) == len(fit.data["2010":"2010"])


@pytest.mark.filterwarnings("ignore:::(arviz|xarray).*")
def test_the_view_has_one_series_with_center_and_radius_apart(sp500):
    days = np.array([ig.interval_returns(sp500[first : first + 41]) for first in (0, 50)])
    with pm.Model(coords={"asset": ["A", "B"], "day": range(40)}):
        mu = pm.HalfNormal("mu", shape=2)
        ig.IntGARCH("r", 1.2, mu, 0.1, 0.2, observed=days, dims=("asset", "day"))
        idata = scattered(mu=np.array([0.01, 0.02]))
        drawn = pm.sample_posterior_predictive(idata, **QUICK)
        idata = to_idata(to_groups(idata) | to_groups(drawn))
        view = ig.from_pymc(idata, pm.modelcontext(None), "B", anchor="range").to_arviz()
    for i, part in enumerate(["center", "radius"]):
        expected = drawn.posterior_predictive["r"][:, :, 1, :, i]
        np.testing.assert_array_equal(view.posterior_predictive[part], expected)
        np.testing.assert_array_equal(view.observed_data[part], days[1, :, i])
    getattr(az, "plot_ppc_dist", getattr(az, "plot_ppc", None))(view)
    assert len(plt.gcf().axes) == 2
    plt.close("all")


def plot_against_the_prior(view):
    """Draw the two prior checks, under their names in the installed ArviZ; count the panels."""
    old = az.__version__.startswith("0.")
    (az.plot_dist_comparison if old else az.plot_prior_posterior)(view, var_names=["k", "mu"])
    panels = [len(plt.gcf().axes)]
    if old:
        az.plot_ppc(view, group="prior", num_pp_samples=5)
    else:
        az.plot_ppc_dist(view, group="prior_predictive", num_samples=5)
    return [*panels, len(plt.gcf().axes)]


@pytest.mark.filterwarnings("ignore:::(arviz|xarray).*")
def test_prior_draws_have_the_names_of_the_posterior(fit):
    view = fit.to_arviz(prior=True, predictive=True, random_seed=0)
    assert list(view.prior.data_vars) == list(view.posterior.data_vars)
    assert view.prior_predictive["radius"].shape == (1, 500, view.observed_data["radius"].size)
    # Each replicate follows its own draw: the radius is k times h, and the center about h.
    sizes = view.prior_predictive["radius"] / abs(view.prior_predictive["center"])
    assert stats.spearmanr(sizes.median("date")[0], view.prior["k"][0]).statistic > 0.5
    assert min(plot_against_the_prior(view)) >= 2


@pytest.mark.filterwarnings("ignore:::(arviz|xarray).*")
def test_the_prior_of_an_own_model_is_drawn_or_taken_from_idata(sp500):
    days = ig.interval_returns(sp500[:41])
    with pm.Model() as model:
        k = pm.Uniform("k", 1, 2)
        ig.IntGARCH("r", k, 2 * pm.Uniform("half", 0, 0.01), 0.1, 0.2, observed=days, dims="date")
        drawn = to_groups(pm.sample_prior_predictive(30, compile_kwargs={"mode": MODE}))
    idata = scattered(k=1.5, half=0.005)
    view = ig.from_pymc(idata, model).to_arviz(prior=True, random_seed=0)
    assert stats.kstest(view.prior["mu"][0], stats.uniform(0, 0.02).cdf).pvalue > 1e-4
    assert min(plot_against_the_prior(view)) >= 2

    backwards = dict.fromkeys(("date", "part"), slice(None, None, -1))
    given = drawn | {"prior_predictive": drawn["prior_predictive"].isel(backwards)}
    view = ig.from_pymc(to_idata(to_groups(idata) | given), model).to_arviz()
    np.testing.assert_allclose(view.prior["mu"], 2 * drawn["prior"]["half"])
    np.testing.assert_array_equal(
        view.prior_predictive["radius"], drawn["prior_predictive"]["r"][..., 1]
    )


def test_predictive_draws_are_one_step_ahead(fit):
    view = fit.to_arviz(predictive=True, random_seed=0)
    residuals = fit.residuals()["2010":"2010"]
    for part in ("center", "radius"):
        below = view.posterior_predictive[part] < view.observed_data[part]
        # Each is a share of 400 draws, so its standard deviation is at most 0.025.
        np.testing.assert_allclose(
            below.mean(["chain", "draw"]), residuals[f"{part}_pit"], atol=0.125
        )
    both = view.log_likelihood["center"] + view.log_likelihood["radius"]
    np.testing.assert_allclose(both, fit.idata.log_likelihood["returns"], atol=1e-10)
    if not fit.model.coupled:
        values = {name: float(x[0, 0]) for name, x in view.posterior.data_vars.items()}
        case, days = reference.case_of(fit, values), fit.data["2010":"2010"]
        h = reference.scales(case, days)
        expected = reference.laws(case)[1].logpdf(days["radius"] / h) - np.log(h)
        np.testing.assert_allclose(view.log_likelihood["radius"][0, 0], expected)


@pytest.mark.filterwarnings("ignore:::(arviz|xarray).*")
@pytest.mark.parametrize("fit", [ig.IntGARCHModel()], indirect=True, ids=["published"])
def test_arviz_draws_the_view(fit):
    view, before = fit.to_arviz(predictive=True, random_seed=0), len(plt.get_fignums())
    az.plot_trace(view)
    az.plot_pair(view)
    az.plot_loo_pit(view, **({"y": "radius"} if az.__version__.startswith("0.") else {}))
    assert len(plt.get_fignums()) == before + 3
    plt.close("all")
