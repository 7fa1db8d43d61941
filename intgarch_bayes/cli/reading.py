"""The flags that say how to read a price file, and what to join to it."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli.options import MARKET_COLUMNS, given, numbers, pairs
from intgarch_bayes.errors import DataError, about, warn
from intgarch_bayes.process.specification import Specification

if TYPE_CHECKING:
    import pandas as pd

_SIMULATED_HEADER = b"day,center,radius"
_OF_THE_FILE = ("date_format", "decimal", "ticker", "sheet", "encoding")
# A fit keeps the name of its level, and by this ending it keeps the lag too.
_LAGGED = "_day_before"


def is_simulated(path: Path) -> bool:
    """Tell the centers and radii that ``simulate`` wrote from a file of prices."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SIMULATED_HEADER)) == _SIMULATED_HEADER


@dataclass
class Reading:
    """How to read a price file."""

    columns: Annotated[
        list[str] | None,
        Option(metavar="ROLE=NAME", help="Such as high=Max,low=Min; numbers count from 0."),
    ] = None
    date_format: Annotated[str | None, Option(help="Such as %d/%m/%Y.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark.")] = None
    ticker: Annotated[str | None, Option(help="Which one, if the file holds several.")] = None
    sheet: Annotated[str | None, Option(help="Which sheet of a workbook.")] = None
    encoding: Annotated[str | None, Option(help="The encoding of a text file.")] = None
    market: Annotated[
        Path | None, Option(metavar="FILE", help="An index, whose radius and fall are regressors.")
    ] = None
    scaled_by: Annotated[
        str | None,
        Option(metavar="COLUMN|FILE", help="A positive series, such as the VIX, to scale days by."),
    ] = None
    lag: Annotated[
        list[str] | None,
        Option(
            metavar="ASSETS",
            help="Those that close before the file of --scaled-by does, or all. They get its value "
            "of the day before.",
        ),
    ] = None
    repair: Annotated[
        bool, Option("--repair", help="Mend bad ticks and splits, and say what changed.")
    ] = False

    def __post_init__(self) -> None:
        if self.lag and self.level_file is None:
            raise ValueError("--lag delays the values of a file, so it needs --scaled-by FILE.")

    @cached_property
    def level_file(self) -> Path | None:
        """The file of ``--scaled-by``, unless that names a column."""
        if self.scaled_by is None:
            return None
        path = Path(self.scaled_by).expanduser()
        return path if path.suffix[1:].isalpha() or path.is_file() else None

    def level_name(self, *, lagged: bool = False) -> str | None:
        """Return the name that the column of ``--scaled-by`` has in a model."""
        if self.level_file is None:
            return self.scaled_by
        name = self.level_file.stem.lower()
        return name + _LAGGED if lagged else name

    def lagged(self, assets: Collection[str]) -> set[str]:
        """Return those of the assets that ``--lag`` names."""
        from intgarch_bayes.files import ticker_hits

        found: set[str] = set()
        for name in (x.strip() for item in self.lag or () for x in item.split(",")):
            hits = assets if name == "all" else ticker_hits(list(assets), name)
            if not hits:
                raise ValueError(f"--lag names {name!r}, which is none of the assets.")
            found.update(hits)
        return found

    def read(
        self,
        path: Path,
        model: Specification,
        mark: "Callable[[pd.DataFrame], pd.DataFrame]",
        *,
        lagged: bool = False,
        mend: bool = True,
    ) -> "pd.DataFrame":
        """Read prices with the columns that a model needs, or the days that ``simulate`` wrote.

        ``mark`` adds events before any repair, which might else take a report's gap for a split.
        Without ``mend``, the repair is left to an update, which knows the earlier days.
        """
        if is_simulated(path):
            import pandas as pd

            return mark(pd.read_csv(path, index_col="day"))
        prices = mark(self._read_file(path, model))
        if mend:
            prices = self._mended(prices)
        if self.market is not None:
            prices = ig.with_market(prices, self._market_prices)
        if self.level_file is not None and model.scaled_by is not None:
            lagged = lagged or model.scaled_by.endswith(_LAGGED)
            prices = _with_level(prices, model.scaled_by, self._level, lagged=lagged)
        return prices

    def _read_file(self, path: Path, model: Specification) -> "pd.DataFrame":
        from intgarch_bayes.files import PriceOptions, read_price_file

        options = {name: value for name, value in given(self).items() if name in _OF_THE_FILE}
        if self.columns:
            named = pairs("--columns", self.columns).items()
            options["columns"] = {role: int(x) if x.isdecimal() else x for role, x in named}
        extra = [x for x in model.regressors if not (self.market and x.lower() in MARKET_COLUMNS)]

        def read(*further: str) -> "pd.DataFrame":
            # The volume helps to tell a split from a crash.
            asked = PriceOptions(extra=[*extra, *further], volume=True, **options)
            return read_price_file(path, asked)

        if model.scaled_by is None or self.level_file is not None:
            return read()
        try:
            return read(model.scaled_by)
        except DataError as error:
            read()  # raises, if the level is not the cause
            raise DataError(f"{error} The level may also come from --scaled-by FILE.") from None

    def _mended(self, prices: "pd.DataFrame") -> "pd.DataFrame":
        return ig.repair(prices) if self.repair else prices

    @cached_property
    def _market_prices(self) -> "pd.DataFrame":
        from intgarch_bayes.files import PriceOptions, read_price_file

        assert self.market is not None
        with about("The market"):
            return self._mended(read_price_file(self.market, PriceOptions(volume=True)))

    @cached_property
    def _level(self) -> "pd.Series":
        from intgarch_bayes.files import read_series

        assert self.level_file is not None
        return read_series(self.level_file).dropna()


def _with_level(
    prices: "pd.DataFrame", name: str, level: "pd.Series", *, lagged: bool
) -> "pd.DataFrame":
    """Give each day the level's latest value: of that date or, if ``lagged``, of an earlier one.

    A day without a newer value than the day before it is left empty. The model carries the last
    one over such holes, and knows when that has gone on for too long.
    """
    import numpy as np

    from intgarch_bayes.data.regressors import LONGEST_HOLIDAY
    from intgarch_bayes.data.rows import counted, show_date

    days = prices.index.tz_localize(None).normalize()
    level_days = level.index.tz_localize(None).normalize()
    if days.has_duplicates or level_days.has_duplicates:
        raise DataError("--scaled-by FILE joins daily values to daily prices. Give it as a column.")
    latest = level_days.searchsorted(days, side="left" if lagged else "right") - 1
    waited = (days - level_days[latest]).days
    is_new = (np.diff(latest, prepend=-1) > 0) & (waited <= LONGEST_HOLIDAY)
    if not is_new.any():
        raise DataError("The file of --scaled-by has no value on any day of the prices.")
    first = int(is_new.argmax())
    if first > 1:  # a lag costs the first row, which gives no return anyway
        warn(
            f"The file of --scaled-by has no value before {show_date(days[first])}, so the "
            f"{counted(first, 'earlier day')} of the prices are left out.",
            topic="Days without a level",
            moves_today=False,
        )
    values = np.where(is_new, level.to_numpy()[latest], np.nan)
    return prices.assign(**{name: values}).iloc[first:]


def scenario_of(text: str | None, fit: "ig.Fit", horizon: int) -> dict[str, list[float]]:
    """Return what ``--scenario`` adds to a fit's ``future``: nothing, if the fit has no level."""
    column = fit.model.scaled_by
    if text is None or column is None:
        return {}
    values = numbers("--scenario", text)
    if len(values) == 1:
        values *= horizon
    if len(values) != horizon or not all(0 < value < math.inf for value in values):
        raise ValueError(f"--scenario takes one positive number, or {horizon}: one for each day.")
    if column.endswith(_LAGGED):
        values = [math.nan, *values[:-1]]
    return {column: values}
