"""A portfolio's log losses, their tail, and each asset's part in it."""

import numpy as np
from numpy.typing import NDArray

from intgarch_bayes.errors import warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results.forecasts.risk import tail_measures

# Quantiles and tests cannot work with infinity, so this stands in for it.
HUGE = 1e100


def log_loss(gain: Array) -> Array:
    """Turn simple returns into log losses. To lose the whole value, or more, is an infinite one."""
    with np.errstate(divide="ignore"):
        return 0.0 - np.log1p(np.maximum(gain, -1))


def measures(loss: Array, tail: float) -> Array:
    """Return the value at risk and the expected shortfall of losses by path, infinite ones too."""
    both = np.array(tail_measures(np.minimum(loss, HUGE), tail))
    return np.where(both < np.sqrt(HUGE), both, np.inf)


def contributions(gains: Array, tail: float) -> dict[str, Array]:
    """Split both measures among assets, given what each adds to the value, by asset and path.

    An asset's part is its mean loss on the paths beyond the value at risk, or on those around it.
    An infinite measure has no parts.
    """
    gain = gains.sum(axis=0)
    loss = log_loss(gain)
    value_at_risk, shortfall = measures(loss, tail)

    def parts(paths: NDArray[np.intp], total: float) -> Array:
        if np.isinf(total):
            return np.full(len(gains), np.nan)
        paths = paths[np.isfinite(loss[paths])]
        # Each path's log loss is shared as its simple loss is.
        rate = np.divide(loss[paths], gain[paths], out=-np.ones(len(paths)), where=gain[paths] != 0)
        means = gains[:, paths] @ rate / len(paths)
        # The paths around the value at risk miss it a little, which is shared out by size.
        sizes = np.abs(means)
        return means + (total - means.sum()) * sizes / (sizes.sum() or 1)

    beyond = tail * len(loss)
    around = np.argsort(-loss)[int(beyond / 2) : int(1.5 * beyond) + 1]
    return {
        "value_at_risk": parts(around, value_at_risk),
        "expected_shortfall": parts(np.flatnonzero(loss >= value_at_risk), shortfall),
    }


def warn_of_ruin(where: str) -> None:
    """Explain an infinite loss."""
    warn(
        f"The portfolio loses its whole value, or more, {where}. As a log loss that is infinite, "
        "and so is any expected shortfall that includes it. Weights are shares of the value: 0.6 "
        "for 60%.",
        UserWarning,
    )


def warn_of_thin_tail(days: int, tail: float) -> None:
    """Warn if the past has hardly any day as bad as the level asks for."""
    if tail * days < 2:
        warn(
            f"{days:,} common days are too few to resample a tail of {tail:g} from: it rests on "
            "their worst one or two. Use a higher level.",
            UserWarning,
        )
