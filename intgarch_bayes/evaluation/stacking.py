"""The mixture of a backtest's models that gives the highest density to the days that followed."""

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector

_LEAST = 1e-9  # a weight of 0 could leave a day without any density


def weights(details: pd.DataFrame) -> dict[str, float]:
    """Return the weights by model, from the rows of ``Backtest.details``."""
    if "log_score" not in details or details["log_score"].isna().all():
        raise ValueError("Stacking needs log scores: Int-GARCH models, and the horizon 1.")
    scored = details.dropna(subset="log_score")
    names = scored["model"].unique().tolist()
    days = scored.pivot_table(["log_score", "lower"], ["asset", "target"], "model", sort=False)
    days = days.dropna()
    if days.empty:
        raise ValueError("The models share no day with a log score. See .failures.")
    for name in names:
        if not np.allclose(days["lower"][name], days["lower"][names[0]]):
            raise ValueError(
                f"{names[0]!r} and {name!r} describe different intervals, which combine cannot "
                "mix. Stack models that have the same anchor. To choose between anchors, compare "
                "their log_score in scores()."
            )
    return dict(zip(names, _maximize(days["log_score"][names].to_numpy()).tolist(), strict=True))


def _maximize(log_scores: Matrix) -> Vector:
    """Return the weights with the highest mean log score, given the scores as days by models."""
    from scipy.optimize import minimize

    density = np.exp(log_scores - log_scores.max(axis=1, keepdims=True))

    def loss_and_grad(weights: Vector) -> tuple[float, Vector]:
        # With the sum as a penalty, the best weights add up to 1 by themselves.
        mixture = density @ weights
        return weights.sum() - np.log(mixture).mean(), 1 - (1 / mixture) @ density / len(mixture)

    count = density.shape[1]
    options = {"ftol": 1e-14, "gtol": 1e-9}
    bounds = [(_LEAST, None)] * count
    found = minimize(
        loss_and_grad, np.ones(count) / count, jac=True, bounds=bounds, options=options
    )
    best = np.where(found.x > _LEAST, found.x, 0.0)
    return best / best.sum()
