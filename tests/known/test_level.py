"""A level from outside, on known days and along paths."""

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process.known.columns import Autoregression
from intgarch_bayes.process.known.sharing import share_columns
from intgarch_bayes.results import views
from tests import candles
from tests.known.conftest import LEVELED


def factors(fit, values, fitted):
    """Return the level that follows some values of the VIX."""
    return (values / np.exp(np.log(fitted).mean())) ** fit.params["elasticity[VIX]"]


def level_by_path(fit, forecast):
    """Return each path's level, which is what its variance has beyond that of its h."""
    return np.sqrt(forecast.draws["variance"] / fit.process().daily_variance(forecast.draws["h"]))


def test_h_reads_the_days_with_the_level_taken_out(leveled, with_vix):
    level = factors(leveled, with_vix["vix"].shift()[1:], with_vix["vix"][1:])
    np.testing.assert_allclose(views.level_of(leveled), level)
    ordinary = candles.days_of(with_vix).div(level, axis=0)
    # The start values are those of the real days, and have faded after a window.
    expected = candles.scales(leveled.params, candles.prices_of(ordinary))[199:-1]
    table = leveled.volatility()
    np.testing.assert_allclose(table["h"][200:], expected, rtol=1e-6)
    ordinary_variance = leveled.process().daily_variance(table["h"])
    np.testing.assert_allclose(table["variance"], level**2 * ordinary_variance)


def test_a_path_moves_the_column_as_on_the_day_that_it_relives(leveled, with_vix):
    logs = np.log(with_vix["vix"].to_numpy())
    rho = np.polyfit(logs[1:-1], logs[2:], 1)[0]
    centered = logs - logs[1:].mean()
    residuals = centered[1:] - rho * centered[:-1]
    errors = centered[11:] - rho**10 * centered[1:-10]
    damping = errors.std() / residuals[1:].std() / np.sqrt(sum(rho ** (2 * i) for i in range(10)))
    assert 0.7 < damping < 1

    forecast = leveled.forecast(6, paths=3, random_seed=0)
    level = level_by_path(leveled, forecast)
    radii = leveled.residuals()["radius"].to_numpy()
    for path in range(3):
        v = centered[-1]
        for step in range(6):
            found = level[path, step].item()
            assert found == pytest.approx(np.exp(leveled.params["elasticity[VIX]"] * v), rel=1e-4)
            drawn = forecast.draws.isel(path=path, step=step)
            day = np.abs(radii - (drawn["radius"] / drawn["h"] / found).item()).argmin()
            v = rho * v + damping * residuals[day]


@pytest.mark.parametrize("innovations", ["empirical", "model"])
def test_the_level_rises_after_a_fall(leveled, innovations):
    forecast = leveled.forecast(2, paths=4000, innovations=innovations, random_seed=0)
    next_level = level_by_path(leveled, forecast)[:, 1]
    assert np.corrcoef(forecast.draws["close"][:, 0], next_level)[0, 1] < -0.5


def test_the_point_forecast_has_the_mean_square_of_the_level(leveled):
    forecast = leveled.forecast(22, random_seed=0)
    table = forecast.summary()
    expected = table["variance"] / leveled.process().daily_variance(table["h"])
    seen = (level_by_path(leveled, forecast) ** 2).mean("path")
    np.testing.assert_allclose(seen, expected, rtol=0.02)


def test_a_scenario_acts_on_the_days_after_it(leveled, with_vix):
    forecast = leveled.forecast(4, future={"vix": [40, 30, 20]}, paths=50, random_seed=0)
    values = np.array([with_vix["vix"].iloc[-1], 40, 30, 20])
    expected = factors(leveled, values, with_vix["vix"][1:])
    np.testing.assert_allclose(level_by_path(leveled, forecast), np.tile(expected, (50, 1)))


def test_a_partial_scenario_is_simulated_before_and_after(leveled, with_vix):
    options = {"paths": 2000, "random_seed": 0}
    free = level_by_path(leveled, leveled.forecast(6, **options))
    future = {"VIX": [np.nan, np.nan, 60, np.nan, np.nan]}
    told = level_by_path(leveled, leveled.forecast(6, future=future, **options))
    np.testing.assert_allclose(told[:, :3], free[:, :3])
    peak = factors(leveled, 60, with_vix["vix"][1:])
    np.testing.assert_allclose(told[:, 3], peak)
    assert free[:, 4].mean() < told[:, 5].mean() < told[:, 4].mean() < peak
    assert told[:, 4].std() > 0


@pytest.mark.parametrize("value", [0, -1, np.inf])
def test_a_scenario_must_be_positive(leveled, value):
    with pytest.raises(ValueError, match="above 0"):
        leveled.forecast(2, future={"vix": value})


def test_other_units_are_noticed(with_vix):
    fit = LEVELED.fit_mle(with_vix[:"2018-11"])
    with pytest.warns(ig.DataWarning, match="same units"):
        fit.forecast(2, future={"vix": 0.4}, paths=10)
    with pytest.warns(ig.DataWarning, match="same units"):
        fit.update(with_vix["2018-12":].assign(vix=lambda x: x["vix"] / 100))


def test_a_year_after_a_panic_the_level_is_usual(with_vix):
    """The fitted days end in the panic, and so show no way back."""
    table = with_vix["2017":"2018-02-05"].copy()
    table.iloc[-20:, -1] = np.geomspace(12, 80, 20)
    fit = LEVELED.fit_mle(table)
    level = level_by_path(fit, fit.forecast(252, paths=500, random_seed=0)).median("path")
    assert level[0] > 2
    assert 0.8 < level[-1] < 1.25


def test_an_update_keeps_the_fitted_mean_and_law(with_vix, tmp_path):
    fit = LEVELED.fit_mle(with_vix[:"2017"])
    fit.update(with_vix["2018":"2018-06"]).save(tmp_path / "fit.nc")
    updated = ig.load(tmp_path / "fit.nc").update(with_vix["2018-06":])
    level = factors(fit, with_vix["vix"].shift()[1:], with_vix["vix"][1:]["2014":"2017"])
    np.testing.assert_allclose(views.level_of(updated), level)
    np.testing.assert_array_equal(updated.data["vix"], with_vix["vix"][1:])
    direct = fit.update(with_vix).forecast(5, paths=100, random_seed=0)
    assert updated.forecast(5, paths=100, random_seed=0).draws.equals(direct.draws)


def test_a_late_value_is_carried_over_and_then_filled_in(with_vix):
    fit = LEVELED.fit_mle(with_vix[:"2018-11"])
    late = with_vix[:"2018-12-20"].copy()
    late.iloc[-1, -1] = np.nan
    with pytest.warns(ig.DataWarning, match="no value on the last day"):
        stale = fit.update(late)
    assert stale.data["vix"].iloc[-1] == with_vix["vix"]["2018-12-19"]
    assert (
        stale.update(with_vix["2018-12-20":]).volatility().equals(fit.update(with_vix).volatility())
    )


def test_a_revised_value_is_named_and_a_long_hole_is_refused(with_vix):
    fit = LEVELED.fit_mle(with_vix[:"2018-11"])
    revised = with_vix["2018-11":].copy()
    revised.loc["2018-11-15", "vix"] = 30.0
    with pytest.warns(ig.DataWarning, match="level 'vix' takes new values on 2018-11-15"):
        assert fit.update(revised).data["vix"]["2018-11-15"] == 30
    with pytest.raises(ig.DataError, match="level 'vix' has no value"):
        fit.update(with_vix["2018-12":].assign(vix=np.nan))


def test_a_repaired_split_leaves_the_column_alone(with_vix):
    fit = LEVELED.fit_mle(with_vix[:"2018-08"])
    split = with_vix["2018-08":"2018-09"].copy()
    split.loc["2018-09-12":, ["open", "high", "low", "close"]] /= 2
    with pytest.warns(ig.DataWarning, match="split"):
        mended = fit.update(split, repair=True)
    right = fit.update(with_vix[:"2018-09"])
    np.testing.assert_array_equal(mended.data["vix"], right.data["vix"])
    np.testing.assert_allclose(mended.volatility(), right.volatility(), rtol=0.02)


def test_intervals_update_a_fit_as_prices_do(with_vix):
    days = ig.interval_returns(with_vix, "close", candle=True).assign(vix=with_vix["vix"])
    fit = LEVELED.fit_mle(with_vix[:"2018-06"])
    with pytest.warns(ig.DataWarning, match="no longer knows the last prices"):
        updated = fit.update(days["2018-06":])
    np.testing.assert_allclose(updated.volatility(), fit.update(with_vix).volatility())


def test_a_fits_process_agrees_with_the_fit(leveled, with_vix):
    process = leveled.process()
    assert process.loglik(with_vix) == pytest.approx(leveled.loglik)
    expected = leveled.forecast(5, future={"vix": [np.nan, 30, np.nan, np.nan]}).summary()
    found = process.forecast(with_vix, 5, future={"vix": [np.nan, 30, np.nan, np.nan]})
    np.testing.assert_allclose(found, expected[["h", "variance"]])


def test_simulated_days_give_back_the_elasticity(leveled):
    days = leveled.process().simulate(4000, random_seed=0)
    assert 10 < days["vix"].median() < 20
    fit = LEVELED.fit_mle(days)
    gap = fit.params["elasticity[VIX]"] - leveled.params["elasticity[VIX]"]
    assert abs(gap) < 3 * fit.std_errors["robust_se"]["elasticity[VIX]"]


def test_a_process_without_a_fit_is_given_its_column():
    process = ig.IntGARCHModel(scaled_by="x").process(
        k=1.5, mu=0.1, alpha=0.1, beta=0.2, gamma=0.2, elasticity=-0.5
    )
    plain = ig.IntGARCHModel().process(k=1.5, mu=0.1, alpha=0.1, beta=0.2, gamma=0.2)
    x = np.array([1.0, 4, 16, 4])
    days = process.simulate(4, future={"x": x}, random_seed=0)
    ratios = days["radius"] / plain.simulate(4, random_seed=0)["radius"]
    np.testing.assert_allclose(ratios, [2, 2, 1, 0.5])
    np.testing.assert_array_equal(days["x"], x)
    with pytest.raises(ValueError, match="'x' has no law"):
        process.simulate(4)


def test_checks_and_bands_know_the_level(leveled):
    assert not {"dispersion", "coverage", "tails"} & set(leveled.check().failed)
    table = leveled.acf(3, of="radius", replicates=50, random_seed=0)
    assert table["sample"].between(table["predictive_lower"], table["predictive_upper"])[1:].all()
    of_laws = leveled.acf(3, of="radius", replicates=50, innovations="model", random_seed=0)
    assert of_laws["predictive"][1] > table["theoretical"][1]


def test_the_model_says_that_it_has_a_level(leveled):
    assert views.caption(leveled).startswith("Candlestick model with a level from VIX:")
    assert "radius[t] = L[t] * h[t] * eta" in repr(LEVELED)
    assert views.descriptions(leveled) == ["the level of 'VIX'"]


def test_the_damping_of_a_true_autoregression_is_one():
    logs = pd.Series(np.random.default_rng(0).normal(size=50_000)).ewm(alpha=0.05).mean()[100:]
    days = pd.DataFrame({"center": 0.1, "radius": 1.0, "x": np.exp(logs)})
    sample = (
        ig.IntGARCHModel(scaled_by="x")
        .process(k=1.5, mu=0.1, alpha=0.1, beta=0.2, gamma=0.2, elasticity=1)
        ._observe(days)
        .sample
    )
    law = Autoregression.of("x", sample)
    assert law.rho == pytest.approx(0.95, abs=0.005)
    assert law.damping == pytest.approx(1, abs=0.02)
    assert law.spread == pytest.approx(0.05, rel=0.02)


def test_only_equal_columns_share_the_law_of_the_longest(leveled, with_vix):
    young = LEVELED.fit_mle(with_vix["2018":])._state
    lagged = LEVELED.fit_mle(with_vix.assign(vix=with_vix["vix"].shift())["2017":])._state
    states, leaders = share_columns([young, leveled._state, lagged])
    assert leaders == [{"vix": 1}, {"vix": 1}, {"vix": 2}]
    past_days = np.random.default_rng(0).integers(200, size=(5, 4))
    surprises = states[1].surprises(past_days)
    first, second = (x.along(past_days, surprises=surprises).columns["vix"] for x in states[:2])
    np.testing.assert_array_equal(first, second)
