"""Interval-valued returns, and the sample that a model is fitted to."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Matrix, Vector
from intgarch_bayes.data import ANCHORS, CANDLE, PARTS, Needs
from intgarch_bayes.data.events import CLOSES_AT, carry_events, clock_of, event_columns
from intgarch_bayes.data.flat_days import log_bars, widened
from intgarch_bayes.data.quality import checks
from intgarch_bayes.data.regressors import level_columns, regressor_columns
from intgarch_bayes.data.rows import Rows, show_dates
from intgarch_bayes.data.tables import Table, as_frame, column_names, holds_intervals, read_rows
from intgarch_bayes.errors import DataError, spelled


@dataclass(frozen=True, eq=False)
class Sample:
    """The dated columns that terms read, with the prices behind them where those are known."""

    dates: pd.Index
    columns: dict[str, Vector]
    prices: Rows | None = None
    closes_at: str = CLOSES_AT  # as given to with_events
    given: Rows | None = None  # the prices before an update mended them
    # Each level on the day before the first. Where that is unknown, the first day's stands in.
    before: dict[str, float] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, days: slice) -> "Sample":
        first = days.indices(len(self))[0]
        before = self.before
        if first > 0:
            before = {name: float(self.columns[name][first - 1]) for name in self.before}
        return Sample(*self.rows.take(days), before=before)

    def lagged(self, name: str) -> Vector:
        """Return a level's value on the day before each day."""
        values = self.columns[name]
        return np.append(self.before.get(name, values[:1]), values)[: len(values)]

    @property
    def rows(self) -> Rows:
        return Rows(self.dates, self.columns)

    @cached_property
    def returns(self) -> Matrix:
        """Days by center and radius."""
        return np.column_stack([self.columns[part] for part in PARTS])

    @cached_property
    def sizes(self) -> Vector:
        """The mean absolute center, and the mean radius."""
        return np.array([np.abs(self.columns[part]).sum() for part in PARTS]) / len(self)


def as_sample(table: Table, needs: Needs) -> Sample:
    """Read a table of prices, or of centers and radii."""
    table = as_frame(table)
    read = _read_intervals if holds_intervals(table) else _read_prices
    sample = read(table, needs)
    return replace(sample, closes_at=clock_of(table)) if needs.events else sample


def _read_intervals(table: pd.DataFrame, needs: Needs) -> Sample:
    anchor = table.attrs.get("anchor", needs.anchor)
    if anchor != needs.anchor:
        made = spelled(f"anchor={anchor!r}", f"--anchor {anchor}")
        wanted = spelled(f"anchor={needs.anchor!r}", f"--anchor {needs.anchor}")
        raise DataError(
            f"These intervals were made with {made}, but the model has {wanted}. "
            "Pass the prices instead."
        )
    given = read_needed(table, PARTS, needs)
    rows = carry_events(given, checks.checked_intervals(given), needs.events)
    columns = dict(zip(PARTS, widened(*(rows.columns[part] for part in PARTS)), strict=True))
    if needs.candle:
        checks.check_candles(rows, needs.candle)
        opens = np.where(rows.columns["radius"] > 0, rows.columns.get("open", np.nan), np.nan)
        columns |= _candle(columns, opens, rows.columns["close"])
    return _with_further_columns(columns, rows, needs, first=0)


def _with_further_columns(days: dict[str, Vector], rows: Rows, needs: Needs, first: int) -> Sample:
    """Return the sample of some days, which are the rows from ``first`` on."""
    columns = days | regressor_columns(rows, needs.regressors, first)
    columns |= event_columns(rows, needs.events, first)
    before = {}
    for name, values in level_columns(rows, needs.levels, first).items():
        columns[name] = values[first:]
        if len(values):
            before[name] = float(values[0])
    return Sample(rows.dates[first:], columns, before=before)


def read_needed(
    table: pd.DataFrame, basics: list[str], needs: Needs, *, to_mend: bool = False
) -> Rows:
    """Return the columns that a model needs, and of prices also any opens, closes and volume."""
    names = column_names(table)
    lacking = [name for name in needs.candle if name not in names]
    if lacking:
        without = spelled("IntGARCHModel.calibrated() does", "--calibrated does")
        if "high" in basics and "close" in lacking:
            without = spelled(
                "calibrated() needs no open, and the published IntGARCHModel() does",
                "--calibrated needs no open, and the published model does",
            )
        raise DataError(
            f"The table has no column {' or '.join(map(repr, lacking))}, which the candlestick "
            f"terms need. The preset {without} without. Its columns are: {', '.join(names)}."
        )
    lacking = [name for name in needs.events if name.lower() not in names]
    if lacking:
        remedy = spelled(f"with_events(prices, {{{lacking[0]!r}: dates}})", "--events FILE")
        raise DataError(f"The table does not mark the event {lacking[0]!r}. Use {remedy}.")
    needed = [*basics, *needs.candle, *needs.further]
    helpful = [*CANDLE, "volume"] if "high" in basics else []
    return read_rows(table, needed, helpful=helpful, to_mend=to_mend)


def read_prices_for(table: pd.DataFrame, needs: Needs, *, to_mend: bool = False) -> Rows:
    """Return the usable prices of a table, after the checks that need no other days.

    Prices that are about to be mended keep their unusable rows.
    """
    given = read_needed(table, needs.prices, needs, to_mend=to_mend)
    if to_mend:
        return checks.mendable_prices(given, needs)
    rows = carry_events(given, checks.usable_prices(given, needs.prices), needs.events)
    checks.warn_of_lost_events(given, rows, needs.events)
    if needs.anchor == "close":
        checks.warn_of_stray_closes(rows)
    if "open" in needs.candle:
        checks.check_opens(rows)
    return rows


def _read_prices(table: pd.DataFrame, needs: Needs) -> Sample:
    rows = read_prices_for(table, needs)
    checks.warn_of_prices(rows, needs)
    return sample_from_prices(rows, needs)


def interval_returns(prices: Table, anchor: str = "range", *, candle: bool = False) -> pd.DataFrame:
    """Turn daily prices into interval-valued log returns.

    With H, L and C the logs of the high, low and close, day t's interval is
    ``[L_t - H_{t-1}, H_t - L_{t-1}]``, or ``[L_t - C_{t-1}, H_t - C_{t-1}]`` with the close anchor.

    Parameters
    ----------
    prices : pandas.DataFrame
        ``high`` and ``low`` by date, in any letter case, and ``close`` for the close anchor.
    anchor : {"range", "close"}
        What the return is measured from: all of the day before, or its close.
    candle : bool
        Add ``open`` and ``close``, as log returns against the close before. ``IntGARCH``
        needs them for the terms in the wick and in the fall of the close.

    Returns
    -------
    pandas.DataFrame
        ``center`` and ``radius`` in decimal log returns, from the second day on.

    Raises
    ------
    DataError
        For conflicting rows, a missing column, several tickers, fewer than two days, or more than
        a few impossible rows. Other unusable rows are dropped with a warning.

    Examples
    --------
    >>> prices = pd.DataFrame({"high": [102.0, 104.0], "low": [100.0, 101.0]})
    >>> interval_returns(prices).round(4).to_dict("records")
    [{'center': 0.0147, 'radius': 0.0245}]
    """
    if anchor not in ANCHORS:
        raise ValueError(f"anchor must be 'range' or 'close', not {anchor!r}.")
    if candle and anchor != "close":
        raise ValueError('candle=True needs anchor="close".')
    sample = _read_prices(as_frame(prices), Needs(anchor, tuple(CANDLE) if candle else ()))
    require_days(sample, 1)
    returns = sample.rows.frame()[PARTS + CANDLE if candle else PARTS]
    returns.attrs["anchor"] = anchor
    return returns


def sample_from_prices(prices: Rows, needs: Needs) -> Sample:
    """Build the days of clean prices."""
    high, low = log_bars(*(prices.columns[name] for name in needs.prices))
    middle = (high + low) / 2
    half_range = (high - low) / 2
    if needs.anchor == "range":
        columns = {"center": np.diff(middle), "radius": half_range[1:] + half_range[:-1]}
    else:
        close = np.log(prices.columns["close"])
        opens = prices.columns.get("open", np.zeros(len(close)))
        columns = {"center": middle[1:] - close[:-1], "radius": half_range[1:]}
        known = (opens > 0) & (prices.columns["high"] > prices.columns["low"])
        gaps = np.log(np.where(known, opens, np.nan))[1:] - close[:-1]
        columns |= _candle(columns, gaps, np.diff(close))
    return replace(_with_further_columns(columns, prices, needs, first=1), prices=prices)


def _candle(days: dict[str, Vector], opens: Vector, closes: Vector) -> dict[str, Vector]:
    """Return opens and closes inside their day's range. An unknown open is the close before."""
    lower = days["center"] - days["radius"]
    upper = days["center"] + days["radius"]
    return {"open": np.clip(np.nan_to_num(opens), lower, upper), "close": closes.clip(lower, upper)}


def require_days(sample: Sample, least: int) -> None:
    """Refuse a sample that is too short."""
    if len(sample) < least:
        dates = f" ({show_dates(sample.dates)})" if len(sample) else ""
        raise DataError(
            f"Too few days: the table gives {len(sample)} usable returns{dates}, "
            f"and this needs at least {least}."
        )
