"""The hierarchy that ``build`` makes of several tables, and the fits that come from it."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.bayes.compat import to_groups, to_idata
from intgarch_bayes.results.views import prior_draws
from tests import reference
from tests.own import AS_WRITTEN, MODE, prior_as_posterior

pytestmark = pytest.mark.filterwarnings(
    "ignore:The chains are not reliable",  # any draws will do
    "ignore:The sample is very short",
)

SP500 = ig.load_sp500().loc["2016":]
REPORTS = SP500.index[7::21]
NOISE = np.random.default_rng(0).normal(size=(2, len(SP500)))
TABLE = ig.with_events(SP500, {"report": REPORTS}).assign(
    fear=20 * np.exp(0.03 * NOISE[0].cumsum()), flow=np.exp(0.3 * NOISE[1])
)
TABLES = {"long": TABLE.iloc[:260], "short": TABLE.iloc[300:400]}
EVERYTHING = ig.IntGARCHModel.candlestick(
    events=["report"], seasons=["weekday"], regressors=["flow"], scaled_by="fear", sharpe=0.5
)


@pytest.fixture(scope="module")
def model():
    return EVERYTHING.build(TABLES)


@pytest.fixture(scope="module")
def idata(model):
    return prior_as_posterior(model, near_middle=True)


@pytest.fixture(scope="module")
def fit(idata, model):
    return ig.from_pymc(idata, model, "short", prices=TABLE)


def test_each_asset_is_observed_on_its_own_days_without_a_potential(model):
    assert [variable.name for variable in model.observed_RVs] == list(TABLES)
    assert (model.coords["asset"], model.potentials) == (tuple(TABLES), [])
    assert model.named_vars_to_dims["beta_window"] == ("asset", "beta_window_lag")
    for name, table in TABLES.items():
        assert list(model.coords[model.named_vars_to_dims[name][0]]) == list(table.index[1:])


def test_the_density_is_that_of_plain_loops_and_scipy():
    spec = ig.IntGARCHModel.calibrated(window=9)
    model = spec.build({name: table.iloc[:70] for name, table in TABLES.items()})
    rng = np.random.default_rng(0)
    point = {name: x + rng.normal(0, 0.2, x.shape) for name, x in model.initial_point().items()}
    named = model.replace_rvs_by_values(model.deterministics)
    compute = pytensor.function(model.value_vars, [model.logp(), *named], mode=AS_WRITTEN)
    total, *values = compute(**point)
    values = {x.name: value for x, value in zip(model.deterministics, values, strict=True)}

    spread = np.exp(point["spread_log__"])
    expected = stats.norm(point["usual"], spread).logpdf(point["coordinates"]).sum()
    hyperpriors = model.logp([model["usual"], model["spread"]])
    expected += hyperpriors.eval({x: point[x.name] for x in model.value_vars[:2]}, mode=AS_WRITTEN)
    options = {"center_dist": "t", "radius_dist": "lognormal", "window": [9]}
    for row, table in enumerate(TABLES.values()):
        own = {name: x[row] for name, x in values.items()}
        measures = [own.pop("persistence"), own.pop("second_moment")]
        moments = spec.process(**own).moments()
        np.testing.assert_allclose(measures, [moments.persistence, moments.second_moment])
        days = ig.interval_returns(table.iloc[:70], "close")
        expected += reference.log_densities(reference.Case(options, own), days).sum()
    assert total == pytest.approx(expected)


def test_the_graph_and_each_assets_fit_give_the_same_likelihood(model, idata):
    for name in TABLES:
        point = {"coordinates": idata.posterior["coordinates"].to_numpy()[0, 0]}
        by_day = model.logp([model[name]], sum=False)[0]
        expected = by_day.eval({model.rvs_to_values[model[x]]: point[x] for x in point}, mode=MODE)
        found = ig.from_pymc(idata, model, name).to_arviz().log_likelihood[name][0, 0]
        np.testing.assert_allclose(found, expected, rtol=1e-8)


@pytest.mark.parametrize(
    "spec",
    [
        ig.IntGARCHModel(),
        ig.IntGARCHModel(2, 2, 0, stationarity="mean"),
        ig.IntGARCHModel.candlestick(priors={"nu": 7, "beta": 0, "mu": 2e-4}),
    ],
    ids=["published", "in the mean", "fixed"],
)
def test_every_prior_draw_is_stationary_as_each_fit_measures_it(spec):
    model = spec.build(TABLES)
    idata = prior_as_posterior(model, draws=50)
    for name in TABLES:
        state = ig.from_pymc(idata, model, name)._state
        drawn = idata.posterior.sel(asset=name)
        np.testing.assert_allclose(state.second_moment, np.ravel(drawn["second_moment"]), 1e-7)
        np.testing.assert_allclose(state.persistence, np.ravel(drawn["persistence"]), 1e-7)
        assert (state.second_moment if spec.stationarity == "weak" else state.persistence).max() < 1
        assert state.persistence.std() > 0.01
        for parameter, prior in (spec.priors or {}).items():
            assert (drawn[parameter] == prior.fixed).all()


def test_without_stationarity_some_draws_explode():
    model = ig.IntGARCHModel(stationarity=None).build(TABLES)
    persistence, mu = pm.draw([model["persistence"], model["mu"]], 50, random_seed=0, mode=MODE)
    assert persistence.min() < 1 < persistence.max()
    assert mu.min() > 0


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ("equities", "learns the prior of k from its assets"),
        ({"nu": ig.Prior("Gamma", alpha=2, beta=0.1)}, "learns the prior of nu"),
        ({"gamma": 0.7}, r"cannot hold gamma\[1\] at 0.7"),
    ],
)
def test_priors_that_a_hierarchy_has_no_place_for_are_refused(priors, message):
    with pytest.raises(ValueError, match=message):
        ig.IntGARCHModel.candlestick(priors=priors).build(TABLES)


def test_a_faulty_table_is_named():
    with pytest.raises(ig.DataError, match=r"^young: Too few days"):
        EVERYTHING.build(TABLES | {"young": TABLE.iloc[:20]})
    with pytest.raises(ig.DataError, match=r"^bare: .* does not mark the event 'report'"):
        EVERYTHING.build(TABLES | {"bare": SP500})
    with pytest.raises(ig.DataError, match="needs assets"):
        EVERYTHING.build({})


def test_any_name_will_do_and_seasons_may_differ():
    every_day = SP500.iloc[:120].set_axis(pd.date_range("2016", periods=120))
    tables = {"BTC/USD": every_day, "mu": SP500.iloc[:90], 7203: SP500.iloc[100:200]}
    model = ig.IntGARCHModel(seasons=["weekday"]).build(tables)
    idata = prior_as_posterior(model, near_middle=True)
    for (name, table), weekdays in zip(tables.items(), (7, 5, 5), strict=True):
        fit = ig.from_pymc(idata, model, name, prices=table)
        factors = to_groups(fit.to_arviz())["posterior"].to_dataframe().filter(like="gap_factor")
        assert factors.shape[1] == weekdays
        np.testing.assert_allclose(factors.prod(axis=1), 1)


@pytest.mark.slow
def test_a_fit_is_that_of_the_preset_with_the_same_draws(fit, tmp_path):
    alone = EVERYTHING.build(TABLES["short"])
    same_draws = to_idata({"posterior": to_groups(fit.idata)["posterior"][["theta"]]})
    single = ig.from_pymc(same_draws, alone)
    assert fit.model == single.model == EVERYTHING
    fit.save(tmp_path / "fit.nc")
    loaded = ig.load(tmp_path / "fit.nc")
    assert list(loaded.idata.posterior["asset"]) == ["short"]

    later = TABLE.iloc[390:420]
    options = {"dates": TABLE.index[420:430], "paths": 200, "random_seed": 0}
    forecasts = [
        x.update(later).forecast(10, future={"report": REPORTS}, **options)
        for x in (fit, single, loaded, pickle.loads(pickle.dumps(fit)))
    ]
    for forecast in forecasts[1:]:
        xr.testing.assert_allclose(forecast.paths(), forecasts[0].paths())
    quiet = fit.update(later).forecast(10, future={"report": []}, **options).summary()
    is_report = options["dates"].isin(REPORTS)
    assert is_report.any()
    assert list(~np.isclose(quiet["variance"], forecasts[0].summary()["variance"])) == list(
        is_report
    )
    for x in (fit, loaded):
        assert "prior pooled over 2 assets" in str(x.summary())
        assert "log_prior" not in to_groups(x.to_arviz())


@pytest.mark.slow
def test_a_fit_shows_the_prior_of_the_hierarchy(fit):
    drawn = prior_draws(fit, 200, 0)
    view = fit.to_arviz(prior=True, random_seed=0)
    assert list(view.prior.data_vars) == list(view.posterior.data_vars)
    assert view.prior_predictive["radius"].shape == (1, 500, len(fit.data))
    for k in (drawn["k"], np.ravel(view.prior["k"])):  # the default prior has log k near 0.5
        assert stats.kstest(np.log(k), stats.norm(0, np.hypot(0.5, 0.147)).cdf).pvalue > 1e-4


@pytest.mark.slow
def test_draws_may_be_sorted_cut_or_without_deterministics(idata, model, fit):
    posterior = to_groups(idata)["posterior"]
    backwards = {dim: slice(None, None, -1) for dim in ("asset", "kind", "beta_window_lag")}
    for changed in (
        posterior.isel(backwards).sortby("coordinate"),
        posterior.sel(asset=["short"]),
        posterior.sel(asset="short"),
        posterior[["coordinates"]].rename(asset="ticker").sortby("ticker", ascending=False),
    ):
        found = ig.from_pymc(to_idata({"posterior": changed}), model, "short")
        pd.testing.assert_series_equal(found.params, fit.params)
    with pytest.raises(ValueError, match="lacks 'coordinates' at asset='short'"):
        ig.from_pymc(to_idata({"posterior": posterior.sel(asset=["long"])}), model, "short")


def test_wrong_prices_and_names_are_refused(idata, model):
    with pytest.raises(ig.DataError, match="do not give the observed intervals"):
        ig.from_pymc(idata, model, "short", prices=TABLES["long"])
    with pytest.raises(ValueError, match="'long', 'short'; it is None"):
        ig.from_pymc(idata, model)


def test_a_model_that_was_changed_is_read_as_it_now_is():
    tables = {name: ig.interval_returns(table.iloc[:80]) for name, table in TABLES.items()}
    model = ig.IntGARCHModel().build(tables)
    idata = prior_as_posterior(model, near_middle=True)
    held = pm.do(model, {"k": np.array([1.5, 2.5])})
    assert ig.from_pymc(idata, held, "short").params["k"] == 2.5
    swapped = ig.from_pymc(idata, pm.observe(model, {"short": tables["long"]}), "short")
    np.testing.assert_array_equal(swapped.data, tables["long"])
    with_prices = ig.from_pymc(idata, model, "short", prices=TABLE)
    assert with_prices.forecast(random_seed=0).origin == tables["short"].index[-1]
