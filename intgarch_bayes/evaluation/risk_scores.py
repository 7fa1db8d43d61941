"""Scores and tests of a series of value at risk and expected shortfall."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from intgarch_bayes.evaluation import losses, significance
from intgarch_bayes.process.compiling import Array

BASEL_DAYS = 250
_FEWEST_BREACHES, _RESAMPLES = 5, 2000


def daily_risk_loss(table: pd.DataFrame, name: str, level: float) -> Array:
    """Return a table's ``pinball`` or ``fz0`` loss on each row."""
    if name == "pinball":
        return losses.pinball(table["loss"], table["value_at_risk"], level)
    shortfall = table["expected_shortfall"].replace(np.inf, np.nan)
    return losses.fz0(table["loss"], table["value_at_risk"], shortfall, level)


def risk_scores(table: pd.DataFrame, level: float, horizon: int = 1) -> dict[str, Any]:
    """Score rows of ``value_at_risk``, ``expected_shortfall`` and ``loss``, one for each day.

    Overlapping losses breach in clusters by their nature, so the tests and the Basel zone take
    only every ``horizon``-th row, counted from the last. Nothing can breach an infinite value at
    risk, so a table that holds one is not tested, and its zone is "invalid".
    """
    apart = table.iloc[(len(table) - 1) % horizon :: horizon]
    breached = (apart["loss"] > apart["value_at_risk"]).to_numpy()
    tests = dict.fromkeys(["kupiec_pvalue", "independence_pvalue", "coverage_pvalue"], np.nan)
    valid = np.isfinite(table["value_at_risk"]).all()
    if valid and len(apart) > 1:
        found = significance.var_tests(-apart["loss"], apart["value_at_risk"], level)
        tests = {name: found[name] for name in tests}
    excess = (apart["loss"] / apart["expected_shortfall"] - 1).to_numpy()[breached]
    return {
        "days": len(table),
        "breach_rate": float((table["loss"] > table["value_at_risk"]).mean()),
        **tests,
        "shortfall_pvalue": _shortfall_pvalue(excess) if valid else np.nan,
        **{name: daily_risk_loss(table, name, level).mean() for name in losses.OF_RISK},
        "basel_zone": basel_zone(breached[-BASEL_DAYS:], level) if valid else "invalid",
    }


def basel_zone(breached: NDArray[np.bool_], level: float) -> str:
    """Return the Basel traffic light: for 250 days at 1%, green up to 4 breaches, red from 10."""
    from arch.univariate import traffic_light

    return traffic_light(-1.0 * breached, np.full(len(breached), 0.5), level, len(breached)).zone


def _shortfall_pvalue(excess: Array) -> float:
    """Test whether breaches go beyond their expected shortfall, by McNeil and Frey's bootstrap."""
    if len(excess) < _FEWEST_BREACHES:
        return np.nan
    rng = np.random.default_rng(0)
    samples = np.vstack([excess, rng.choice(excess - excess.mean(), (_RESAMPLES, len(excess)))])
    with np.errstate(divide="ignore", invalid="ignore"):
        statistics = samples.mean(axis=1) / samples.std(axis=1)
    return float(np.mean(statistics >= statistics[0]))
