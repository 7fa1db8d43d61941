"""The units of a portfolio's losses, and each position's part in their tail.

A *gain* is in the unit of the positions: a fraction of the value, or money. A loss may also be the
log of such a fraction.
"""

from typing import TypeVar

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Array, Indices, Matrix, Vector
from intgarch_bayes.errors import spelled, warn
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.risk.measures import ERRORS, MEASURES, UNITS
from intgarch_bayes.risk.paths import Paths, Unit
from intgarch_bayes.risk.pool import FULL_POOL

_Losses = TypeVar("_Losses", pd.DataFrame, pd.Series)


def chosen_unit(unit: str | None, *, money: bool) -> Unit:
    """Check a user's unit, or return the default one."""
    if money:
        if unit not in (None, "money"):
            raise ValueError(
                "A book of positions may be worth 0 or less, so its losses are in money, not "
                f"{unit!r}."
            )
        return "money"
    if unit is not None:
        check_choice("unit", unit, UNITS)
    return "fraction" if unit == "fraction" else "log"


def paths_of(gains: Array, unit: Unit, days: int) -> Paths:
    """Wrap the gains of all positions together, which were resampled from so many days."""
    own_unit: Unit = "money" if unit == "money" else "fraction"
    return Paths(gains, own_unit, max(days, FULL_POOL)).in_unit(unit)


def is_ruin(loss: _Losses, unit: str) -> _Losses:
    """Tell which losses take the whole value. A book in money has no such limit."""
    return loss >= (1 if unit == "fraction" else np.inf)


def show_loss(loss: float, unit: str, beside: float = 0.0) -> str:
    """Write a fraction as a percentage, or money with cents only if it and ``beside`` are small."""
    if np.isnan(loss):
        return ""
    if unit != "money":
        return f"{loss:z.2%}"
    is_small = 0.005 <= max(abs(loss), abs(beside)) < 100
    return f"{loss:z,.2f}" if is_small else f"{loss:z,.0f}"


def with_errors(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """Write both measures as text for people, each with its error in brackets."""
    shown = table.drop(columns=ERRORS)
    for measure, error in zip(MEASURES, ERRORS, strict=True):
        figures = [show_loss(x, unit) for x in table[measure]]
        errors = [f"({show_loss(x, unit, y)})" for x, y in table[[error, measure]].to_numpy()]
        width = max(map(len, errors))
        shown[measure] = [f"{x} {y:>{width}}" for x, y in zip(figures, errors, strict=True)]
    return shown


def contributions(gains: Matrix, tail: float, unit: Unit, days: int, counted: int) -> Matrix:
    """Split both measures among positions, given their gains as (positions, paths).

    A position's part is its mean loss on the paths around the value at risk, or on those beyond it.
    All paths set the shares, and the first ``counted`` the measures that the parts add up to. The
    result has a row for each position: its two parts, and their errors.
    """
    gain = gains.sum(axis=0)
    every_path = paths_of(gain, unit, days)
    loss = every_path.losses
    of_all = every_path.risk(tail)
    reported = paths_of(gain[:counted], unit, days)
    totals = reported.risk(tail)
    errors = reported.errors(tail)

    in_tail = tail * len(loss)
    around = np.argsort(-loss)[int(in_tail / 2) : int(1.5 * in_tail) + 1]
    beyond = np.flatnonzero(loss >= of_all[0])
    table = np.full((len(gains), 2, 2), np.nan)
    for measure, chosen in enumerate([around, beyond]):
        total = totals[measure]
        own = _own_losses(gains, loss, chosen)
        if np.isinf(total) or not own.size:
            continue
        if 0 < total * of_all[measure] < np.inf:
            own *= total / of_all[measure]
        table[:, :, measure] = _shared_out(own, total, errors[measure])
    return table.reshape(len(gains), -1)


def _own_losses(gains: Matrix, loss: Vector, paths: Indices) -> Matrix:
    """Return each position's loss on some paths. A log loss is shared as the simple one is."""
    paths = paths[np.isfinite(loss[paths])]
    gain = gains[:, paths].sum(axis=0)
    loss_per_gain = np.divide(loss[paths], gain, out=-np.ones(len(paths)), where=gain != 0)
    return gains[:, paths] * loss_per_gain


def _shared_out(own: Matrix, total: float, error: float) -> Matrix:
    """Return two columns: the positions' mean losses, made to add up to a total, and errors."""
    means = own.mean(axis=1)
    shares = means / (means.sum() or 1)
    noise = (own - np.outer(shares, own.sum(axis=0))).std(axis=1) / np.sqrt(own.shape[1])
    # The paths around the value at risk miss it a little, which is shared out by size.
    sizes = np.abs(means)
    missed = (total - means.sum()) * sizes / (sizes.sum() or 1)
    return np.column_stack([means + missed, np.hypot(noise, shares * error)])


def warn_of_ruin(where: str, unit: str) -> None:
    """Explain the loss of everything."""
    message = f"The portfolio loses its whole value, or more, {where}. "
    if unit == "log":
        message += (
            "As a log loss that is infinite, and so is any expected shortfall that includes it. "
        )
    warn(
        f"{message}Weights are shares of the value: 0.6 for 60%. For amounts of money, use "
        f"{spelled('Portfolio.from_positions', '--positions')}.",
        UserWarning,
        topic="Losses of the whole value",
    )


def warn_of_thin_tail(days: int, tail: float, *, moves_today: bool = True) -> None:
    """Warn if the past has hardly any day as bad as the level asks for."""
    if tail * days < 2:
        warn(
            f"{days:,} common days are too few to resample a tail of {tail:g} from: it rests on "
            "their worst one or two. Use a higher level.",
            UserWarning,
            topic="Too few days for the level",
            moves_today=moves_today,
        )
