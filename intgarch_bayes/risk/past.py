"""The one-day risk of each past day, as a forecast on its eve would have resampled it."""

import numpy as np

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.paths import ceilings
from intgarch_bayes.process.state import State
from intgarch_bayes.risk import measures
from intgarch_bayes.risk.pool import PastDays, Pool, balanced_days

# A short pool is smoothed at random, so it needs about so many paths.
_PATHS = 3000
_READ = ("center", "radius", "close")


def past_risk(state: State, tail: float, first: int, at: str) -> Matrix:
    """Return a long position's value at risk and expected shortfall, as two rows of log losses.

    They are those of each day from number ``first`` on. ``at`` is as for ``measures.losses``.
    """
    h = np.concatenate([h.mean(axis=1) for _, h in state.blocks()])
    past = PastDays.of(state, h)
    days = np.arange(first, len(h))
    mean_effects = state.effects(days).map(lambda x: x.mean(axis=0))
    by_day = np.broadcast_arrays(*mean_effects, days)[:-1]
    found = [
        _next_day(past.pool(day), h[day], Effects(*effects), tail, at)
        for day, *effects in zip(days, *by_day, strict=True)
    ]
    return np.transpose(found)


def _next_day(pool: Pool, h: float, effects: Effects, tail: float, at: str) -> tuple[float, float]:
    days = pool.days
    if pool.is_smoothed:
        rng = np.random.default_rng(len(pool))
        days = pool.take(balanced_days(len(pool), _PATHS, 1, rng)[:, 0], rng)
    scale = np.minimum(h, ceilings(days, pool.limits(np.full((1, 1), h)).item()))
    real = effects.apply({name: scale * days[name] for name in _READ if name in days})
    bound, shortfall = measures.tail_measures(
        measures.losses(real, "long", at), tail, pool=pool.size
    )
    return float(bound), float(shortfall)
