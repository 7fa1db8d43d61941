"""How often the tests of ``Backtest.compare`` find a difference between equally good models."""

import numpy as np
import pandas as pd

from benchmarks.common import show
from intgarch_bayes.evaluation.significance import confidence_set, diebold_mariano

SIZE = 0.1
MODELS = 3
SAMPLES = 500


def false_alarms(days: int, horizon: int, rng: np.random.Generator) -> dict[str, float]:
    """Return the share of samples, in percent, in which each test at a size of 10% rejects."""
    dropped = []
    differ = []
    for seed in range(SAMPLES):
        totals = rng.standard_t(5, (days + horizon, MODELS)).cumsum(axis=0)
        losses = totals[horizon:] - totals[:-horizon]
        pvalues = confidence_set(pd.DataFrame(losses), SIZE, seed, horizon)
        dropped.append(min(pvalues.values()) <= SIZE)
        differ.append(diebold_mariano(losses[:, 1] - losses[:, 0], horizon)[1] <= SIZE)
    return {"confidence set": 100 * np.mean(dropped), "Diebold-Mariano": 100 * np.mean(differ)}


def main() -> None:
    rng = np.random.default_rng(0)
    cases = [(days, horizon) for horizon in (1, 10) for days in (250, 1000)]
    index = pd.MultiIndex.from_tuples(cases, names=["days", "horizon"])
    table = pd.DataFrame([false_alarms(*case, rng) for case in cases], index)
    show(f"False alarms in {SAMPLES} samples of {MODELS} equal models, %", table, 1)


if __name__ == "__main__":
    main()
