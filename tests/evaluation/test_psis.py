import pytest

import intgarch_bayes as ig


@pytest.mark.filterwarnings("ignore::intgarch_bayes.DataWarning")
@pytest.mark.slow
def test_days_without_a_move_leave_the_posterior_as_it_is(prices):
    prices = prices["2011":"2011-12-27"].copy()
    prices.loc["2011-12-20":"2011-12-23", ["open", "high", "low", "close"]] = prices.close[
        "2011-12-19"
    ]
    result = ig.backtest(
        prices,
        {"m": ig.IntGARCHModel(anchor="close")},
        start="2011-12-20",
        method="bayes",
        sampler_options={"chains": 1, "tune": 300, "draws": 300},
    )
    assert result.failures.empty
    assert (len(result.forecasts), result.refits.iloc[0]) == (5, 1)
