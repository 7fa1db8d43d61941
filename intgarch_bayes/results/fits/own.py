"""What a fit knows of the PyMC model that it was taken from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import refuse
from intgarch_bayes.data.tables import column_names, read_rows
from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.state import State


@dataclass(frozen=True, repr=False)
class OwnModel(Specification):
    """The terms and laws of a series in a user's model. Its priors are known only to that model."""

    series: str = ""
    behind_mu: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "behind_mu", tuple(self.behind_mu))
        object.__setattr__(self, "priors", None)

    def __repr__(self) -> str:
        return f"{title(self)}, as {self.series!r} of a PyMC model"


def with_later_data(state: State, table: pd.DataFrame) -> State:
    """Return the state whose mu reaches its last day, from the columns named as its pm.Data."""
    daily, dates = state.daily, state.sample.dates
    if daily is None or (known := len(daily.dates)) == len(dates):
        return state
    spelled = column_names(table)
    names = [name for name in daily.data if name.lower() in spelled]
    if wide := [name for name, values in daily.data.items() if values.ndim > 1]:
        raise ValueError(
            f"update reads each pm.Data from one column, but {wide[0]!r} has several values a day."
        )
    daily.require(names, "Add the column {!r} to the table.")
    given = read_rows(table, [name.lower() for name in names]).frame().set_axis(names, axis=1)
    if isinstance(dates, pd.DatetimeIndex) and dates.normalize().is_unique:
        given.index, dates = pd.DatetimeIndex(given.index).normalize(), dates.normalize()
    given = given.groupby(level=0).first().reindex(dates)
    columns = {name: given[name].to_numpy() for name in names}
    for name, values in columns.items():
        old = daily.data[name]
        differs = abs(values[:known] - old) > 1e-6 * np.abs(old).max()
        remedy = "It must be lagged and scaled as it was for the model."
        refuse(dates[:known], differs, f"The column {name!r} differs from the pm.Data", remedy)
        refuse(dates[known:], np.isnan(values[known:]), f"The column {name!r} has no value")
    longer = daily.followed_by({name: x[known:] for name, x in columns.items()}, known)
    return replace(state, daily=replace(longer, dates=state.sample.dates))
