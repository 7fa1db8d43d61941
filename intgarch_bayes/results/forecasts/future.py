"""Old names of what a state now does itself."""

from typing import Any

from intgarch_bayes.process.known.future import by_step  # noqa: F401
from intgarch_bayes.process.state import State


def with_future(state: State, future: Any, targets: Any, *, guessed: bool = False) -> State:
    return state.with_future(future, targets, guessed=guessed)


def with_later_data(state: State, table: Any) -> State:
    return state
