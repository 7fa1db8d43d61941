"""Value at risk and expected shortfall from many origins, by simulating closes."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.errors import warn
from intgarch_bayes.evaluation.assets import Asset
from intgarch_bayes.evaluation.baselines import Forecaster
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.forecasts.risk import TOGETHER, tail_measures
from intgarch_bayes.results.forecasts.simulation import FULL_POOL

PATHS = 9000
_MOST_VALUES = 5_000_000


def runs(count: int, settings: Settings) -> Iterator[slice]:
    """Cut origins into the runs that share random numbers, and the days before the first."""
    fitting = _MOST_VALUES // (PATHS * settings.horizons[-1]) if settings.risk else TOGETHER
    length = int(np.clip(fitting, 1, TOGETHER))
    return (slice(first, min(first + length, count)) for first in range(0, count, length))


def balanced_days(days: int, steps: int, rng: np.random.Generator) -> NDArray[np.intp]:
    """Return a past day for each path and step. Each step takes every day equally often."""
    evenly = np.tile(np.arange(days), max(PATHS // days, 1))
    return np.column_stack([rng.permutation(evenly) for _ in range(steps)])


def risk_columns(returns: Array, settings: Settings, pool: float | None) -> dict[str, Array]:
    """Return the value at risk and the expected shortfall at each level, each (origins, steps).

    ``returns`` has shape (origins, paths, steps). Steps that are no horizon get NaN. ``pool`` is
    the number of past days that were resampled, if any.
    """
    wanted = np.array(settings.horizons) - 1
    sums = (wanted[:, None] >= np.arange(returns.shape[-1])) * 1.0  # quicker than a running sum
    loss, columns = (-sums if settings.position == "long" else sums) @ returns.swapaxes(1, 2), {}
    for level in settings.risk:
        measures = tail_measures(loss, level, -1, pool=pool)
        for name, values in zip(risk_names(level), measures, strict=True):
            columns[name] = np.full((len(returns), returns.shape[-1]), np.nan)
            columns[name][:, wanted] = values
    return columns


def warn_of_short_pool(asset: Asset, models: Collection[object], settings: Settings) -> None:
    """Warn if the first forecasts resample too few days to hold a tail that is asked for."""
    days = len(asset.table) - 1 if settings.start is None else asset.first_origin
    days = min(days, RECENT, (settings.window or len(asset.table)) - 1)
    structures = [describe(model) for model in models if isinstance(model, Specification)]
    baselines = sum(isinstance(x, Forecaster) and not isinstance(x, Specification) for x in models)
    by_default = settings.innovations is None and any(x.resamples for x in structures)
    resampling = by_default or (settings.innovations == "empirical" and baselines < len(models))
    # A model without closes resamples those, whatever its innovations are.
    pooled = resampling or baselines or any(x.anchor != "close" for x in structures)
    beyond = [level for level in settings.risk if pooled and level * (days + 1) < 1]
    if resampling and settings.var_level * (max(days, FULL_POOL) + 1) < 1:
        beyond.append(settings.var_level)
    if beyond:
        smoothing = " Int-GARCH smooths them, which holds for tails down to 0.01."
        warn(
            f"{days:,} days are too few to resample a tail of {min(beyond):g} from: even their "
            f"worst is exceeded on {1 / (days + 1):.2%} of days."
            f"{smoothing * (days < FULL_POOL and baselines < len(models))} Start later, or use a "
            "longer window or a higher level.",
            UserWarning,
        )


def risk_names(level: float) -> tuple[str, str]:
    """Return the names under which a task keeps a level's two measures."""
    return f"risk {level!r} value_at_risk", f"risk {level!r} expected_shortfall"


def joined(pieces: list[dict[str, Array]]) -> dict[str, Array]:
    """Join the columns of several runs of origins."""
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
