"""Assets that read the same outside column must see the same path of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from intgarch_bayes.process.known.columns import Autoregression, OutsideColumns
from intgarch_bayes.process.state import State

# Two columns are the same if they agree on this share of their common days. On the others, one
# asset's holiday may have carried an older value over.
_AGREEING = 0.9


def share_columns(states: Sequence[State]) -> tuple[list[State], list[dict[str, int]]]:
    """Give each moving column the law of the longest history that holds the same values.

    Returns the states, and for each of them by column the number of the state whose ``surprises``
    it must follow. That may be its own.
    """
    leaders: list[dict[str, int]] = [{} for _ in states]
    leading: dict[str, list[int]] = {}
    for number in sorted(range(len(states)), key=lambda i: -len(states[i].sample)):
        for name in _laws(states[number]):
            earlier = leading.setdefault(name, [])
            same = (i for i in earlier if _agree(states[i], states[number], name))
            leaders[number][name] = next(same, number)
            if leaders[number][name] == number:
                earlier.append(number)
    shared = [
        _following(state, {name: _laws(states[i])[name] for name, i in followed.items()})
        for state, followed in zip(states, leaders, strict=True)
    ]
    return shared, leaders


def _laws(state: State) -> dict[str, Autoregression]:
    kinds = [kind for kind in state.known if isinstance(kind, OutsideColumns)]
    return {name: law for kind in kinds for name, law in kind.laws.items()}


def _following(state: State, laws: dict[str, Autoregression]) -> State:
    if laws == _laws(state):
        return state  # which keeps what it has worked out
    known = [
        replace(kind, laws={name: laws[name] for name in kind.laws})
        if isinstance(kind, OutsideColumns)
        else kind
        for kind in state.known
    ]
    return replace(state, known=tuple(known))


def _agree(first: State, second: State, name: str) -> bool:
    rows = _days(first).get_indexer(_days(second))
    common = rows >= 0
    if not common.any():
        return False
    theirs = first.sample.columns[name][rows[common]]
    same = np.isclose(theirs, second.sample.columns[name][common], rtol=1e-4, atol=0)
    return bool(same.mean() >= _AGREEING)


def _days(state: State) -> pd.Index:
    """Return the dates, without the times with which vendors stamp daily bars."""
    dates = state.sample.dates
    if isinstance(dates, pd.DatetimeIndex) and dates.normalize().is_unique:
        return dates.normalize()
    return dates
