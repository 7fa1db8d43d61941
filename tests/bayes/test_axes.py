"""Parameters' axes and observed days are read as a PyMC user means them, or not without a word."""

import numpy as np
import pymc as pm
import pytest

import intgarch_bayes as ig
from tests import reference
from tests.own import scattered
from tests.reference import CASES

MODE, SIMPLE = "FAST_COMPILE", CASES["111"]
TABLE = ig.interval_returns(ig.load_sp500().iloc[:41], "close")
BOTH = np.array([SIMPLE.days(40, seed) for seed in range(2)])
COORDS = {"asset": ["A", "B"], "date": TABLE.index, "lag": [1, 2], "order": [1, 2]}
PAIR, BY_DAY = np.array([0.1, 0.3]), np.linspace(0.05, 0.2, 40)


def density(given, observed=BOTH, **options):
    """Return the log density by series, with parameters that a function makes in the model."""
    with pm.Model(coords=COORDS) as model:
        ig.IntGARCH("r", **SIMPLE.values | given(), observed=observed, **options)
    return model.logp(sum=False)[0].sum(axis=-1).eval(mode=MODE)


def by_loop(name, values):
    cases = (SIMPLE._replace(values=SIMPLE.values | {name: x}) for x in values)
    return [reference.log_densities(*pair).sum() for pair in zip(cases, BOTH, strict=True)]


def data(values, *dims):
    return pm.Data(f"by_{'_'.join(dims)}", values, dims=dims)


GRID = np.outer(PAIR, BY_DAY)
READINGS = {
    "by asset": ("beta", lambda: data(PAIR, "asset"), PAIR[:, None]),
    "inherited": ("beta", lambda: pm.math.exp(data(np.log(PAIR), "asset")), PAIR[:, None]),
    "one lag": ("beta", lambda: data(np.outer(PAIR, [1, 2]), "asset", "lag")[:, 0], PAIR[:, None]),
    "by group": ("beta", lambda: data(PAIR, "order")[data([1, 0], "asset")], PAIR[::-1, None]),
    "by lag": ("beta", lambda: data(PAIR, "order"), [PAIR, PAIR]),
    "lags first": ("beta", lambda: data(GRID[:, :2].T, "lag", "asset"), GRID[:, :2]),
    "shared lags": ("beta", lambda: PAIR[None], [PAIR, PAIR]),
    "mu by asset": ("mu", lambda: data(PAIR, "asset"), PAIR),
    "bare mu": ("mu", lambda: PAIR, PAIR),
    "days first": ("mu", lambda: data(GRID.T, "date", "asset"), GRID),
    "k by asset": ("k", lambda: data(1 + PAIR, "asset"), 1 + PAIR),
}


@pytest.mark.parametrize(("name", "value", "each"), READINGS.values(), ids=READINGS)
def test_dims_tell_series_from_lags_and_days(name, value, each):
    found = density(lambda: {name: value()}, dims=("asset", "date"))
    np.testing.assert_allclose(found, by_loop(name, each))


def test_another_parameter_may_name_the_series():
    found = density(
        lambda: {"beta": data(PAIR, "asset"), "k": 1.2 + 0 * pm.Model.get_context()["by_asset"]}
    )
    np.testing.assert_allclose(found, by_loop("beta", PAIR[:, None]))


def test_a_length_that_could_be_either_stays_lags_and_warns():
    with pytest.warns(UserWarning, match=r"2 values of beta are read as lags.*beta\[..., None\]"):
        found = density(lambda: {"beta": PAIR})
    np.testing.assert_allclose(found, by_loop("beta", [PAIR, PAIR]))
    with pytest.warns(UserWarning, match=r"value of one asset, pass beta\[i\]"):
        density(lambda: {"beta": data(PAIR, "asset")}, BOTH[0])
    np.testing.assert_allclose(density(lambda: {"beta": data(PAIR, "lag")}), found)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (lambda: {"beta": pm.math.switch(BY_DAY > 0.1, pm.Flat("b"), 0.1)}, {}, "40 values for 40"),
        (lambda: {"gamma": np.r_[BY_DAY, 0]}, {}, "change point or a regime into"),
        (lambda: {"beta": data(BY_DAY, "date")}, {"dims": "date"}, "the dim 'date' of the days"),
        (lambda: {"beta": BY_DAY}, {"observed": None, "steps": 40}, "40 values for 40"),
        (lambda: {"k": BY_DAY}, {"observed": BOTH}, "the variable holds 2 series"),
        (lambda: {"mu": data(PAIR, "asset")}, {}, "mu has 2 values"),
        (lambda: {"drift": None}, {}, "drift cannot be None"),
        (dict, {"observed": BOTH, "dims": "date"}, "dims must name each axis"),
    ],
)
def test_what_has_no_reading_is_refused(given, options, message):
    with pytest.raises(ValueError, match=message):
        density(given, **{"observed": BOTH[0]} | options)


def test_draws_have_the_dims_without_the_parts():
    with pm.Model(coords=COORDS) as model:
        given = SIMPLE.values | {"mu": pm.HalfNormal("mu", dims="asset")}
        days = ig.IntGARCH("r", **given, dims=("asset", "date"))
    assert model.named_vars_to_dims["r"] == ("asset", "date", "part")
    assert pm.draw(days, mode=MODE).shape == (2, 40, 2)


def test_observe_checks_the_days_and_keeps_their_dates():
    with pm.Model() as model:
        ig.IntGARCH("r", **SIMPLE.values | {"mu": pm.HalfNormal("mu")}, steps=40)
    with pytest.raises(ig.DataError, match="oldest first"):
        pm.observe(model, {"r": TABLE[::-1]})
    with pm.Model(coords={"date": TABLE.index[::-1]}), pytest.raises(ig.DataError, match="oldest"):
        ig.IntGARCH("r", **SIMPLE.values, dims="date")
    swapped = pm.observe(model, {"r": TABLE[["radius", "center"]]})
    fit = ig.from_pymc(scattered(mu=0.01), swapped)
    np.testing.assert_array_equal(fit.data, TABLE)
    assert (fit.model.anchor, fit.data.index[-1]) == ("close", TABLE.index[-1])
    later = ig.interval_returns(ig.load_sp500().iloc[-41:])
    fit = ig.from_pymc(scattered(mu=0.01), pm.observe(swapped, {"r": later}))
    assert (fit.model.anchor, fit.data.index[-1]) == ("range", later.index[-1])


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (TABLE.drop(TABLE.index[3]).reindex(TABLE.index), "missing on 1999-01-08"),
        (TABLE.iloc[[0, 1, 1, 2]], "repeated on 1999-01-06"),
        (TABLE.assign(radius=TABLE["radius"].mask(TABLE.index == TABLE.index[3], -1)), "radi"),
        ([TABLE, TABLE[::-1]], "oldest first"),
    ],
)
def test_a_faulty_day_is_refused_and_not_said_to_be_dropped(days, message):
    with pm.Model(), pytest.raises(ig.DataError, match=message):  # a warning would fail the test
        ig.IntGARCH("r", **SIMPLE.values, observed=days)
