import numpy as np
import pytest
from arch.data import vix
from numpy.testing import assert_allclose

import intgarch_bayes as ig
from intgarch_bayes.cli.demo import _forecast_text, _record_text
from intgarch_bayes.plots.side_by_side import side_by_side
from tests.plots.drawn import artist, edges, heights


def test_the_candles_are_the_prices_and_the_fan_is_the_paths(forecast, candles):
    ax, last = ig.plot_prices(forecast, history=15), candles.iloc[-15:]
    wicks = np.array(ax.collections[0].get_segments())[..., 1]
    assert_allclose(wicks, last[["low", "high"]])
    bodies = [(bar.get_y(), bar.get_y() + bar.get_height()) for bar in ax.patches]
    assert_allclose(bodies, last[["open", "close"]])
    hollow = [bar.get_facecolor() == (1, 1, 1, 1) for bar in ax.patches]
    assert hollow == (last.close >= last.open).tolist()
    for edge, position, sign in zip(edges(ax, "98%"), ("long", "short"), (-1, 1), strict=True):
        bound = forecast.risk(position=position, at="close", cumulative=True).value_at_risk
        assert_allclose(edge, last.close.iloc[-1] * np.exp(sign * bound), rtol=1e-4)


def test_volatility_goes_from_the_fitted_days_to_the_printed_forecast(forecast, candlestick):
    ax = ig.plot_forecast(forecast, history=5)
    assert_allclose(heights(ax, "Past"), (252 * candlestick.volatility().variance[-5:]) ** 0.5)
    assert_allclose(heights(ax, "Forecast"), forecast.summary().annualized_volatility)
    assert_allclose(heights(ax, "Whole period"), forecast.summary().period_volatility)
    name = ax.xaxis.get_major_formatter()
    assert [name(x) for x in (-1, 0, 10)] == ["28 Dec\n2018", "31 Dec\n2018", "14 Jan\n2019"]


def test_the_widest_band_of_intervals_is_the_printed_one(forecast):
    ax = ig.plot_forecast(forecast, of="interval")
    printed = forecast.summary()[["lower_5%", "upper_95%"]]
    assert_allclose(edges(ax, "5% of lows below, 5% of highs above").T, printed)


def test_a_fit_stands_for_its_next_ten_days(mle):
    expected = mle.forecast(10, paths=100).summary().annualized_volatility
    assert_allclose(heights(ig.plot_forecast(mle), "Forecast"), expected)


def test_a_single_step_has_a_width(candlestick):
    band = artist(ig.plot_prices(candlestick.forecast(1, paths=200)), "50%")
    assert np.ptp(band.get_paths()[0].vertices[:, 0]) > 0.5


def test_the_published_model_has_no_prices(mle):
    with pytest.raises(ValueError, match='anchor="close"'):
        ig.plot_prices(mle)


def test_the_demo_prints_the_figures_of_its_picture(forecast, record, candles):
    prices, volatility, risk = side_by_side("", forecast, record).get_axes()
    rows = _forecast_text(forecast, candles.close.iloc[-1]).splitlines()[1:5]
    yearly, high, low, loss = (row.split()[-1] for row in rows)
    assert volatility.texts[0].get_text() == yearly
    below, above = (text.get_text().split() for text in prices.texts)
    assert (below[0], above[0], below[1]) == (low, high, f"-{loss}")
    count = artist(risk, "Breaches").get_label().split(": ")[1].split(" (")[0]
    assert count in _record_text(record, "GJR")


def test_a_level_is_drawn_beside_the_volatility(candles):
    table = candles.assign(vix=vix.load()["vix"]).loc["2017":]
    fit = ig.IntGARCHModel.candlestick(scaled_by="vix").fit_mle(table)
    drawn = heights(ig.plot_volatility(fit, history=50), "From the level alone")
    level = table["vix"].shift().iloc[-50:] ** fit.params["elasticity[vix]"]
    assert_allclose(drawn / drawn[0], level / level.iloc[0])
    inverse = fit.model.fit_mle(table.assign(vix=1 / table["vix"]))
    low, high = ig.plot_posterior(inverse, "elasticity[vix]").get_xlim()
    assert low < inverse.params["elasticity[vix]"] < min(high, 0)
