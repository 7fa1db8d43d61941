import numpy as np
import pandas as pd
import pymc as pm
import pytest

import intgarch_bayes as ig
from tests.events.conftest import MODEL, REPORTS, WEEK


@pytest.mark.slow
def test_the_preset_written_by_hand_gives_the_forecast_of_fit(event_posterior, marked):
    """Both have the same draws, so little more than rounding may differ."""
    prices, fit = marked[:700], event_posterior
    days = ig.interval_returns(prices, "close", candle=True)
    laws = {x: getattr(MODEL, x) for x in ("center_dist", "radius_dist", "window", "coupled")}
    names = ["k", "mu", "radius_sigma", "nu", "beta", "gamma", "beta_window", "alpha_close"]
    with pm.Model() as model:
        drawn = fit.idata.posterior
        given = {x: pm.HalfFlat(x, shape=drawn[x].shape[2:]) for x in [*names, "beta_wick"]}
        report = pm.Data("report", prices["Report"][1:])
        weekday = pm.Data("weekday", days.index.day_of_week)
        for name in ("range_factor", "gap_factor"):
            factors = pm.HalfFlat(name, shape=1 + len(WEEK))
            given[name] = factors[0] ** report * factors[1:][weekday]
        ig.IntGARCH("by_hand", **given, **laws, observed=days)
    own = ig.from_pymc(fit.idata, model, prices=prices)

    targets = pd.bdate_range(days.index[-1], periods=31)[1:]
    assert targets.isin(REPORTS).any()
    options = {"dates": targets, "paths": 1200, "random_seed": 0}
    coming = {"report": targets.isin(REPORTS), "weekday": targets.day_of_week}
    found = own.forecast(30, future=coming, **options)
    expected = fit.forecast(30, future={"Report": REPORTS}, **options)
    pd.testing.assert_frame_equal(own.volatility(), fit.volatility(), rtol=1e-8)
    np.testing.assert_allclose(found.draws["center"], expected.draws["center"], rtol=1e-6)
    # Later steps take the shocks' means from days that each fit standardizes in its own way.
    np.testing.assert_allclose(*(x.summary()["variance"] for x in (found, expected)), rtol=0.02)
