import numpy as np
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process.truncation import prior_of
from intgarch_bayes.results.priors.learning import pooled
from intgarch_bayes.sampling.families import supports
from tests.events.conftest import marked  # noqa: F401

QUICK = {"draws": 200, "tune": 200, "chains": 2, "cores": 1, "random_seed": 0, "quiet": True}
KS = np.linspace(1, 3, 64)
PLAIN = ig.IntGARCHModel()
CANDLESTICK = ig.IntGARCHModel.candlestick


def fits_of(ks, days=500, scales=None):
    fits = []
    for seed, k in enumerate(ks):
        process = PLAIN.process(k=k, mu=0.002, alpha=0.0, beta=0.3 / k, gamma=0.5)
        days_ = process.simulate(days, random_seed=seed)[["center", "radius"]]
        fits.append(PLAIN.fit_mle(days_ * (scales[seed] if scales else 1), "joint"))
    return fits


@pytest.fixture(scope="module")
def universe():
    return fits_of(KS)


@pytest.fixture(scope="module")
def young(sp500):
    return CANDLESTICK(priors="equities").fit(sp500.loc["2015":][:61], **QUICK)


def test_pooling_finds_the_spread_behind_noisy_estimates():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.5, 3, 1000)
    mean, spread = pooled(rng.normal(5, 1, 1000) + errors * rng.normal(size=1000), errors)
    assert mean == pytest.approx(5, abs=0.15)
    assert spread == pytest.approx(1, abs=0.15)


def test_a_prior_holds_the_spread_of_assets_and_not_their_errors(universe):
    priors = ig.learn_priors(universe)
    assert priors["k"].arguments["mu"] == pytest.approx(2, abs=0.1)
    assert priors["k"].arguments["sigma"] == pytest.approx(KS.std(ddof=1), rel=0.15)
    gammas = [fit.params["gamma[1]"] for fit in universe]  # all are truly 0.5
    assert priors["gamma"].arguments["sigma"] < 0.6 * np.std(gammas)
    assert abs(priors["gamma"].arguments["mu"] - 0.5) < 0.05
    assert 0 < priors["alpha"].arguments["sigma"] < 0.05  # half of its estimates are 0


def test_the_units_of_the_fits_do_not_matter(universe):
    scaled = fits_of(KS[:4], scales=[1, 100, 0.01, 7])
    assert ig.learn_priors(dict(enumerate(scaled))) == ig.learn_priors(iter(universe[:4]))


@pytest.mark.filterwarnings("ignore:Maximum likelihood uses no priors")
def test_mu_and_delta_are_scaled_to_the_data_that_they_meet(sp500):
    model, prices = ig.IntGARCHModel(regressors=["x"]), sp500.assign(x=sp500["high"] - sp500["low"])
    priors = ig.learn_priors([model.fit_mle(prices.loc[f"{y}"]) for y in (2008, 2010, 2011)])
    model = ig.IntGARCHModel(regressors=["x"], priors=priors)
    assert "* the data's typical h / the column's mean" in str(model)
    fit = model.fit_mle(prices.loc["2015"])
    units = prior_of(model, fit._state, supports(priors))[2]
    h = fit.data["center"].abs().mean() / np.sqrt(2 / np.pi)
    np.testing.assert_allclose(units, [1, h, h / fit.data["x"].mean(), 1, 1, 1])
    with pytest.raises(ValueError, match="learned for another parameter than k"):
        ig.IntGARCHModel(priors={"k": priors["mu"]})


def test_factors_are_learned_from_the_fits_that_have_them(marked):  # noqa: F811
    model = CANDLESTICK(events=["Report"], priors={"nu": 8})
    fits = [model.fit_mle(marked[x : x + 700]) for x in (0, 700, 1400)]
    priors = ig.learn_priors([CANDLESTICK().fit_mle(marked[2100:2600]), *fits])
    assert "nu" not in priors
    factor = priors["range_factor[Report]"].arguments
    assert abs(factor["mu"] - np.log(1.7)) < factor["sigma"] < 0.4


def test_fits_that_cannot_be_pooled_are_refused(universe, candlestick):
    for fits, message in [
        (universe[:2], "at least 3 fits, not 2"),
        (universe[0], "at least 3 fits, not 1"),
        ([*universe, candlestick], r"one model, but fits\[64\]"),
        ({"KO": PLAIN}, r"fits\['KO'\] is IntGARCHModel"),
    ]:
        with pytest.raises(ValueError, match=message):
            ig.learn_priors(fits)


@pytest.mark.slow
def test_sixty_days_with_the_shipped_priors_forecast_like_years(young, candlestick, candles):
    days = young.data.index[-1:].append(candles.loc["2015-04":"2016-03"].index).unique()
    ours = young.update(candles.loc[days]).volatility().loc[days[1:], "volatility"]
    error = np.log(ours / candlestick.volatility().loc[days[1:], "volatility"])
    assert error.abs().mean() < 0.15
    assert error.std() < 0.08
    assert not {"stationarity", "prior"} & set(young.check().failed)


@pytest.mark.slow
def test_the_shipped_priors_print_plot_and_save(young, tmp_path):
    assert "mu ~ StudentT(nu=4, mu=0.0182, sigma=0.00261) * the data's typical h" in str(
        young.model
    )
    young.save(tmp_path / "fit.nc")
    assert ig.load(tmp_path / "fit.nc").model == young.model
    (panel,) = ig.plot_prior(young, "mu")
    assert panel.get_xlim()[0] < young.params["mu"] < panel.get_xlim()[1] < 4 * young.params["mu"]


@pytest.mark.filterwarnings("ignore:Maximum likelihood uses no priors")
def test_only_a_fit_without_learned_priors_is_warned_of_few_days(sp500):
    for fit in (CANDLESTICK().build, CANDLESTICK(priors="equities").fit_mle):
        with pytest.warns(ig.DataWarning, match=r'very short.*priors="equities"'):
            fit(sp500.loc["2015":][:61])


def test_the_shipped_priors_follow_the_models_options():
    options = {"events": ["Earnings", "fomc"], "seasons": "weekday", "regressors": "rv"}
    priors = ig.IntGARCHModel.calibrated(priors="equities", radius_dist="gamma", **options).priors
    assert not {"radius_sigma", "radius_shape", "delta", "range_factor[Mon]"} & set(priors)
    report, other = (priors[f"gap_factor[{x}]"].arguments["mu"] for x in ("Earnings", "fomc"))
    assert report > other > 0
    for changes in ({"q": 2}, {"window": 22}, {"coupled": False}, {"radius_dist": "unit_gamma"}):
        with pytest.raises(ValueError, match=r"is for the presets.*learn_priors"):
            CANDLESTICK(priors="equities", **changes)
    with pytest.raises(ValueError, match="or be \"equities\"; not 'stocks'"):
        CANDLESTICK(priors="stocks")
