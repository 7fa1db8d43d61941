"""Backtests of functions that build a model. A made-up posterior stands in for the sampler."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special

import intgarch_bayes as ig
from tests import reference
from tests.own import CHAINS, DRAWS, draws_of, scattered

PRICES = ig.load_sp500().loc["2010-01":"2010-06"].assign(news=lambda t: np.cos(range(len(t))))
RETURNS = ig.interval_returns(PRICES, "close")
FITTED = len(RETURNS) - 4
CASE = reference.Case({}, {"k": 1.1, "mu": 0.002, "alpha": [0.1], "beta": [0.3], "gamma": [0.4]})
DAY = np.arange(len(RETURNS))
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def sampled(monkeypatch):
    def sample(model, **_):
        shapes = {x.name: x.type.shape for x in model.free_RVs}
        posteriors.append(scattered(**{n: np.full(shape, 0.5) for n, shape in shapes.items()}))
        return posteriors[-1]

    posteriors = []
    monkeypatch.setattr(pm, "sample", sample)
    return posteriors


def with_level(level):
    def build(prices):
        days = ig.interval_returns(prices, "close")
        with pm.Model() as model:
            factor = pt.exp(level(pm.Normal("a"), prices, len(days)))
            ig.IntGARCH("r", **CASE.values, range_factor=factor, observed=days)
        return model

    return build


def run(build, prices=PRICES, **options):
    options["sampler_options"] = {"chains": CHAINS, "draws": DRAWS}  # whatever the method is
    options = {"horizons": (1, 2), "refit_every": None} | options
    return ig.backtest(prices, {"own": build}, start=RETURNS.index[FITTED], **options)


def by_loop(levels, known):
    """Return by draw the variance of the two days after so many, and the known days' density."""
    start = abs(RETURNS["center"][:FITTED]).mean() / reference.C, RETURNS["radius"][:FITTED].mean()
    variances, densities = [], []
    for factor in np.exp(levels):
        days = RETURNS.to_numpy()[:known] / factor[:known, None]
        h = reference.scales(CASE, days, 2, start)[known:]
        variances.append((h * factor[known : known + 2]) ** 2 * (1 + 1.1 + 1.1**2))
        densities.append(reference.log_densities(CASE, days, start) - 2 * np.log(factor[:known]))
    return np.array(variances), np.array(densities)


def forecasts(result, known):
    return result.details.query("origin == @RETURNS.index[@known - 1]")["variance"]


CONTINUED = {
    "data": (lambda a, _, n: a * pm.Data("t", np.arange(n) / 50), DAY / 50),
    "calendar": (lambda a, p, _: a * p.index.day_of_week[1:].to_numpy(), RETURNS.index.day_of_week),
    "rescaled": (lambda a, _, n: a * np.linspace(0, 1, n), DAY / (FITTED - 1)),
}
HELD = {
    "moving knot": (
        lambda a, _, n: a * np.abs(np.arange(n) / n - 0.5),
        np.abs(np.minimum(DAY, FITTED - 1) / FITTED - 0.5),
    ),
    "by month": (lambda a, _, n: pt.tile(a, (n + 5) // 6)[np.arange(n) // 6], 1 + 0 * DAY),
}
STAYS = "own: A part of the model has no formula"


@pytest.mark.parametrize(("level", "x"), CONTINUED.values(), ids=CONTINUED)
def test_data_go_on_in_the_units_of_the_fitted_days(level, x, sampled):
    result = run(with_level(level))
    expected = by_loop(np.outer(draws_of(sampled[0], "a"), x), FITTED + 2)[0].mean(axis=0)
    np.testing.assert_allclose(forecasts(result, FITTED + 2), expected, rtol=1e-6)


@pytest.mark.parametrize(("level", "x"), HELD.values(), ids=HELD)
def test_data_that_cannot_go_on_are_held_with_a_warning(level, x, sampled, tmp_path):
    for _ in range(2):  # the second time from the checkpoint
        with pytest.warns(UserWarning, match=STAYS):
            result = run(with_level(level), checkpoint=tmp_path)
    assert len(sampled) == 1
    expected = by_loop(np.outer(draws_of(sampled[0], "a"), x), FITTED + 2)[0].mean(axis=0)
    np.testing.assert_allclose(forecasts(result, FITTED + 2), expected, rtol=1e-6)


def test_days_beyond_an_hsgp_get_a_warning():
    def level(_, __, n):
        process = pm.gp.HSGP(m=[3], L=[n / 2 + 1], cov_func=pm.gp.cov.ExpQuad(1, ls=50))
        return process.prior("f", X=np.arange(n, dtype=float)[:, None])

    with pytest.warns(UserWarning, match="own: Some new days lie beyond the boundary L"):
        run(with_level(level))


def test_a_latent_path_keeps_its_last_value_and_the_season_goes_on(sampled):
    def level(a, prices, n):
        return pm.Normal("z", shape=n).cumsum() / 50 + a * (prices.index.day_of_week[1:] == 0)

    with pytest.warns(UserWarning, match=STAYS):
        result = run(with_level(level))
    walk = draws_of(sampled[0], "z").cumsum(axis=1)[:, np.minimum(DAY, FITTED - 1)] / 50
    levels = walk + np.outer(draws_of(sampled[0], "a"), RETURNS.index.day_of_week == 0)
    expected = by_loop(levels, FITTED + 1)[0].mean(axis=0)
    np.testing.assert_allclose(forecasts(result, FITTED + 1), expected, rtol=1e-6)


def test_draws_are_weighted_by_the_days_since(sampled):
    result = run(with_level(lambda a, _, n: a * 3 * (np.arange(n) >= FITTED)), refit_every=1)
    levels = np.outer(3 * draws_of(sampled[0], "a"), DAY >= FITTED)
    variances, densities = by_loop(levels, FITTED + 2)
    weighted = special.softmax(densities[:, FITTED:].sum(axis=1)) @ variances
    assert len(sampled) == 1
    assert weighted[0] < 0.97 * variances[:, 0].mean()
    np.testing.assert_allclose(forecasts(result, FITTED + 2), weighted, rtol=0.01)
    scores = result.details.query("horizon == 1")["log_score"]
    assert scores.iloc[0] == pytest.approx(np.log(np.exp(densities[:, FITTED]).mean()))


def test_earlier_columns_are_read_as_they_were_known(sampled):
    def lagged(column):
        return np.r_[column.mean(), column[1:-1]]

    result = run(with_level(lambda a, prices, _: a * lagged(prices["news"])))
    x = PRICES["news"].to_numpy()[np.minimum(DAY, FITTED + 1)]  # the second step repeats the first
    x[0] = PRICES["news"][: FITTED + 1].mean()
    expected = by_loop(np.outer(draws_of(sampled[0], "a"), x), FITTED + 1)[0].mean(axis=0)
    np.testing.assert_allclose(forecasts(result, FITTED + 1), expected, rtol=1e-6)


@pytest.mark.parametrize(("lead", "marked"), [(1, FITTED), (2, FITTED + 3)])
def test_a_day_may_read_the_marks_of_later_events(lead, marked, sampled):
    """Whether or not the last fitted days are among the eves, which their table cannot show."""
    days = RETURNS.index[[20, 50, 51, 90, marked, FITTED + 3]].unique()
    prices = ig.with_events(PRICES, {"report": days})

    def level(a, table, _):
        return a * (table["news"].shift() + table["report"].shift(-lead).fillna(0)).to_numpy()[1:]

    result = run(with_level(level), prices, horizons=1)
    eves = prices["report"].shift(-lead).fillna(0).to_numpy()[1:] * (DAY + lead != FITTED)
    levels = np.outer(draws_of(sampled[0], "a"), PRICES["news"].to_numpy()[:-1] + eves)
    for known in (FITTED + 1, FITTED + 2):
        expected = by_loop(levels, known)[0].mean(axis=0)[0]
        assert forecasts(result, known).item() == pytest.approx(expected, rel=1e-6)


def test_other_columns_reach_the_function_as_they_are():
    tables = []

    def level(a, table, _):
        tables.append(table)
        return a * table["up"].shift(fill_value=False).to_numpy(float)[1:]

    up = PRICES["close"] > PRICES["open"]
    holes = up.astype("boolean").mask(up)
    run(with_level(level), PRICES.assign(Up=up, holes=holes, ratio=np.inf, text="a")[::-1])
    assert {table["up"].dtype.kind for table in tables} == {"b"}
    assert tables[0]["up"].tolist() == up[: FITTED + 1].tolist()


def test_later_prices_change_no_forecast():
    def level(a, prices, _):
        ranges = np.log(prices["high"] / prices["low"])
        return a * pm.Data("x", ((ranges - ranges.mean()) / ranges.std()).shift()[1:])

    wilder = PRICES.assign(high=PRICES["high"] * np.where(np.r_[0, DAY] > FITTED, 1.02, 1))
    first, second = (run(with_level(level), prices, risk=0.05) for prices in (PRICES, wilder))
    pd.testing.assert_series_equal(forecasts(first, FITTED + 1), forecasts(second, FITTED + 1))
    assert (forecasts(first, FITTED + 2) < forecasts(second, FITTED + 2)).all()
    assert set(first.risk["model"]) == {"own"}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (with_level(lambda a, prices, _: a * prices["news"].to_numpy()[1:]), "looks ahead"),
        (with_level(lambda a, _, n: pm.Normal("z", shape=n)), "independent value for each day"),
        (lambda _: with_level(lambda a, *_: a)(PRICES), "do not give the observed"),
        (lambda prices: with_level(lambda a, *_: a)(prices[:-1]), "to its last day"),
        (lambda prices: None, "must return a pm.Model"),
    ],
)
def test_a_model_that_cannot_be_trusted_fails_with_the_reason(build, message):
    with pytest.raises(ig.DataError, match=message):
        run(build)
