"""Warnings that a fit's days do not bear out its risk or its volatility."""

import numpy as np

from intgarch_bayes.arrays import Array
from intgarch_bayes.errors import option, warn
from intgarch_bayes.process.state import State
from intgarch_bayes.risk import measures
from intgarch_bayes.risk.pool import FULL_POOL, Pool

# The laws agree with the closes if their volatility is between these multiples. An index's closes
# often run further than its ranges suggest, and those of a short history say little.
_AGREES = (2 / 3, 1.2)
_AGREES_IF_SHORT = (0.5, 1.45)
_MOSTLY_FLAT = 0.25
_LAST_YEAR = 250


def warn_of_breaches(seen: Array, drawn: Array, tail: float) -> None:
    """Warn if past standardized losses reject the bound of those that were drawn from the laws."""
    breaches = int(np.sum(seen > measures.value_at_risk(drawn, tail)))
    # Few paths give a bound that is itself unsure.
    if drawn.size >= len(seen) and measures.rejected(breaches, len(seen), tail):
        warn(
            f"The model's {100 * tail:g}% bound was breached on {breaches / len(seen):.1%} of the "
            f"last {len(seen):,} days, so this risk is too "
            f"{'low' if breaches > tail * len(seen) else 'high'}. "
            f"Use {option('innovations', 'empirical')}.",
            UserWarning,
            topic="Laws that misstate the risk",
        )


def warn_of_disagreement(state: State, pool: Pool, *, resampled: bool) -> None:
    """Warn if the variance that the laws give a day is far from that of the past closes."""
    if "close" not in pool.days:
        return
    seen = np.mean(pool.days["close"] ** 2)
    ratio = np.sqrt(state.variance_factor.mean() / seen) if seen else np.inf
    lowest, highest = _AGREES if len(pool) >= FULL_POOL else _AGREES_IF_SHORT
    if lowest < ratio < highest:
        return
    remedy = "Trust period_volatility and the risk, which come from the paths."
    if not resampled:
        remedy = f"Forecast with {option('innovations', 'empirical')}, and trust period_volatility."
    warn(
        f"The volatility from the model's laws is {ratio:.2f} times that of the past closes at the "
        f"same h, as happens with thin or jumpy prices. {remedy}",
        UserWarning,
        topic="Laws that misstate the volatility",
        moves_today=not resampled,
    )


def warn_of_flat_days(state: State) -> None:
    """Warn of an asset that often trades at one price, whose bounds hold less well."""
    prices = state.sample.prices
    if prices is None:
        flat = state.sample.columns["radius"] == 0
    else:
        flat = prices.columns["high"] == prices.columns["low"]
    flat = flat[-_LAST_YEAR:]
    if flat.mean() > _MOSTLY_FLAT:
        warn(
            f"{flat.mean():.0%} of the last {len(flat)} days are flat, with a single price. The "
            "risk of so thin an asset is unsure, and may be too low. Backtest it.",
            UserWarning,
            topic="Thin assets",
        )
