import numpy as np
import pandas as pd
import pytest

from intgarch_bayes.evaluation.significance import confidence_set, diebold_mariano


def overlapping(rng, days, horizon, models):
    """Return equally good models' losses, which neighbouring days share but for one shock."""
    totals = rng.standard_t(5, (days + horizon, models)).cumsum(axis=0)
    return (totals[horizon:] - totals[:-horizon]) / np.sqrt(horizon)


@pytest.mark.parametrize("days", [250, 1000])
@pytest.mark.parametrize("horizon", [10, 22])
def test_overlap_does_not_make_equal_models_differ(days, horizon):
    rng = np.random.default_rng(0)
    pvalues = [diebold_mariano(x, horizon)[1] for x in overlapping(rng, days, horizon, 1500).T]
    assert 1 / 1.5 < np.mean(np.array(pvalues) < 0.05) / 0.05 < 1.5


@pytest.mark.parametrize(("days", "horizon"), [(250, 22), (500, 10)])
def test_the_confidence_set_keeps_equal_models(days, horizon):
    rng = np.random.default_rng(0)
    tables = (pd.DataFrame(overlapping(rng, days, horizon, 3)) for _ in range(300))
    dropped = [min(confidence_set(x, 0.1, 0, horizon).values()) <= 0.1 for x in tables]
    assert 1 / 1.5 < np.mean(dropped) / 0.1 < 1.5


def test_both_tests_find_a_worse_model_and_agree_on_a_pair():
    losses = pd.DataFrame(overlapping(np.random.default_rng(0), 1000, 10, 3)) + np.array([0, 0, 1])
    pvalues = confidence_set(losses.assign(again=losses[2]), 0.1, 0, 10)
    assert pvalues[2] == pvalues["again"] < 0.01
    assert diebold_mariano((losses[2] - losses[0]).to_numpy(), 10)[1] < 0.01
    pair = diebold_mariano((losses[1] - losses[0]).to_numpy(), 10)[1]
    assert min(pvalues[0], pvalues[1]) == pytest.approx(pair, abs=0.03)
