"""Past values at risk beside the losses that followed: reading such a table, and scoring it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Mask, Vector
from intgarch_bayes.data.rows import counted, refuse
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.evaluation import losses, significance
from intgarch_bayes.evaluation.traffic_light import TrafficLight
from intgarch_bayes.process.specification import whole_number
from intgarch_bayes.risk.measures import tail_probability

_FIGURES = ("loss", "value_at_risk", "expected_shortfall")
_DATES = ("target", "date")
# A bound that is so many times larger or smaller than the losses is likely in another unit.
_OTHER_UNIT = 25
# Losses of two days correlate at 0.5 with the next row's, and those of single days near 0.
_OVERLAPPING = 0.35
_ROWS_TO_JUDGE = 100
_TOPIC = "Doubtful table of risk"


@dataclass(frozen=True, eq=False)
class Bounds:
    """One series of forecasts of risk at one level, oldest first.

    Attributes
    ----------
    expected_shortfall : array
        NaN where it is not known.
    horizon : int
        How many rows each loss spans.
    in_sample : int
        How many of the first rows the parameters were estimated from.
    """

    loss: Vector
    value_at_risk: Vector
    expected_shortfall: Vector
    tail: float
    horizon: int = 1
    in_sample: int = 0

    @classmethod
    def of(cls, table: pd.DataFrame, tail: float, horizon: int, in_sample: int) -> "Bounds":
        """Take the rows of a table as they are."""
        loss, bound, shortfall = table.reindex(columns=_FIGURES).to_numpy(float).T
        if table.attrs.get("unit") == "fraction":  # to allow the loss of everything is no bound
            bound = np.where(bound >= 1, np.inf, bound)
        return cls(loss, bound, shortfall, tail, horizon, min(in_sample, len(table)))

    @classmethod
    def of_backtest(cls, table: pd.DataFrame) -> "Bounds":
        """Take a table of this package, whose ``attrs`` describe it."""
        attrs = table.attrs
        bounds = cls.of(table, attrs["level"], attrs.get("horizon", 1), attrs["days_in_sample"])
        return bounds.held()

    def held(self) -> "Bounds":
        """Leave out the days of an empty book, which cannot breach and so are no evidence."""
        held = (self.loss != 0) | (self.value_at_risk != 0)
        if not held.any():
            return self
        return replace(
            self,
            loss=self.loss[held],
            value_at_risk=self.value_at_risk[held],
            expected_shortfall=self.expected_shortfall[held],
            in_sample=int(held[: self.in_sample].sum()),
        )

    @property
    def breached(self) -> Mask:
        """Whether each loss exceeded its value at risk."""
        return self.loss > self.value_at_risk

    @property
    def _separate(self) -> slice:
        """Rows that do not overlap, counted from the last. The others breach in clusters."""
        return slice((len(self.loss) - 1) % self.horizon, None, self.horizon)

    @property
    def _bounded(self) -> bool:
        return bool(np.isfinite(self.value_at_risk).all())

    def light(self) -> TrafficLight:
        """Return the traffic light."""
        seen = len(range(self.in_sample)[self._separate])
        breached = self.breached[self._separate]
        return TrafficLight.of(breached, self.tail, seen=seen, bounded=self._bounded)

    def daily_loss(self, name: str) -> Vector:
        """Return each row's ``pinball`` or ``fz0``. It is NaN where a figure is infinite."""
        figures = np.array([self.loss, self.value_at_risk, self.expected_shortfall])
        loss, bound, shortfall = np.where(np.isinf(figures), np.nan, figures)
        if name == "pinball":
            return losses.pinball(loss, bound, self.tail)
        return losses.fz0(loss, bound, shortfall, self.tail)

    def scores(self) -> pd.Series:
        """Return what ``risk_scores`` does."""
        scores = {
            "days": len(self.loss),
            "breach_rate": float(self.breached.mean()),
            **self._pvalues(),
            **{name: self.daily_loss(name).mean() for name in losses.OF_RISK},
            "basel_zone": self.light().zone,
        }
        return pd.Series(scores, name="score")

    def _pvalues(self) -> dict[str, float]:
        breached = self.breached[self._separate]
        if not self._bounded:
            return dict.fromkeys([*significance.BREACH_TESTS, "shortfall_pvalue"], np.nan)
        deepest = self.loss[self._separate][breached]
        expected = self.expected_shortfall[self._separate][breached]
        return {
            **significance.breach_tests(breached, self.tail),
            "shortfall_pvalue": significance.shortfall_test(deepest, expected),
        }


def risk_scores(table: pd.DataFrame, level: float, *, horizon: int | None = None) -> pd.Series:
    """Test any series of values at risk against the losses that followed.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each day, with the columns ``loss``, ``value_at_risk`` and perhaps
        ``expected_shortfall``. All are in one unit, and a loss is positive. Rows in which both
        figures are 0 held nothing, and do not count. It may be the table of
        ``Portfolio.backtest``, or one model's rows of ``Backtest.risk``.
    level : float
        The probability of a breach. Both 0.01 and 0.99 mean 1%.
    horizon : int, optional
        How many rows each loss spans, such as 10 for ten-day losses that are listed every day.
        The tests then take only periods that do not overlap. By default it is 1, or what a table
        of this package says.

    Returns
    -------
    pandas.Series
        ``breach_rate`` should be near the level. A small ``kupiec_pvalue`` says that it is not, a
        small ``independence_pvalue`` that breaches cluster, and a small ``coverage_pvalue``
        either. A small ``shortfall_pvalue`` says that breaches went deeper than expected.
        ``pinball`` and ``fz0`` are losses, by which to compare forecasts of the same days.

        ``basel_zone`` is the traffic light of the last 250 periods, or more for a level below
        0.008. In place of "green" it says "too few days" until two breaches are expected, and
        "in sample" if the parameters were estimated from those days. It is "invalid" if a value
        at risk is infinite.

    References
    ----------
    Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models".

    Christoffersen (1998), "Evaluating interval forecasts".

    McNeil and Frey (2000), "Estimation of tail-related risk measures for heteroscedastic
    financial time series".

    Patton, Ziegel and Chen (2019), "Dynamic semiparametric models for expected shortfall (and
    value-at-risk)".

    Examples
    --------
    The worst loss in a hundred of the last 500 days was too low a bound for 2018.

    >>> import intgarch_bayes as ig
    >>> loss = -ig.load_sp500()["close"].pct_change()
    >>> bound = loss.rolling(500).quantile(0.99).shift()
    >>> table = loss.to_frame("loss").assign(value_at_risk=bound).loc["2018"]
    >>> risk_scores(table, 0.01)["basel_zone"]
    'yellow'
    """
    tail = tail_probability(level)
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"table must be a pandas DataFrame, not a {type(table).__name__}.")
    rows = _in_order(_one_series(table, tail))
    span = _horizon(rows, horizon)
    figures = _figures(rows)
    complete = figures[["loss", "value_at_risk"]].notna().all(axis=1).to_numpy()
    if not complete.any():
        raise DataError("No row has both a loss and a value_at_risk.")
    if not complete.all():
        missing = counted(int((~complete).sum()), "row")
        warn(f"Left out for lack of a loss or a value_at_risk: {missing}.", topic=_TOPIC)
    figures = figures[complete]
    figures.attrs = table.attrs
    in_sample = int(complete[: table.attrs.get("days_in_sample", 0)].sum())
    bounds = Bounds.of(figures, tail, span, in_sample)
    _check_meaning(bounds, figures.index)
    return bounds.held().scores()


def _one_series(table: pd.DataFrame, tail: float) -> pd.DataFrame:
    """Return the rows at this level, which must be those of one asset, model and horizon."""
    if table.columns.has_duplicates:
        raise DataError(
            f"The table has two columns {table.columns[table.columns.duplicated()][0]}."
        )
    if tail_probability(table.attrs.get("level", tail)) != tail:
        raise DataError(
            f"The table was made for a level of {table.attrs['level']:g}, not {tail:g}."
        )
    if "level" in table and len(table):
        levels = pd.to_numeric(table["level"], errors="coerce")
        wanted = np.isclose(np.minimum(levels, 1 - levels), tail)
        if not wanted.any():
            held = ", ".join(map(str, table["level"].unique()[:5]))
            raise DataError(f"The table has no row at a level of {tail:g}. Its levels are {held}.")
        table = table[wanted]
    for name in ("asset", "model", "horizon"):
        if name in table and table[name].nunique() > 1:
            raise DataError(
                f"The table holds more than one {name}. Pass the rows of one, or use "
                "Backtest.risk_scores() for all."
            )
    return table


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows by their dates, oldest first. Rows without dates stay as they are."""
    column = next((name for name in _DATES if name in table), None)
    if column is not None:
        table = table.set_index(column)
    if isinstance(table.index, pd.MultiIndex):
        raise DataError("The table's index has several levels. Pass one series, indexed by date.")
    if table.index.inferred_type == "string":
        dates = pd.to_datetime(table.index, format="ISO8601", errors="coerce")
        refuse(table.index, dates.isna(), "The date is not written as 2018-12-31")
        table = table.set_axis(dates)
    if table.index.inferred_type not in ("datetime64", "datetime", "date", "period"):
        return table
    refuse(table.index, table.index.isna(), "The date is missing")
    refuse(table.index, table.index.duplicated(), "The date is there twice")
    return table.sort_index()


def _horizon(table: pd.DataFrame, given: int | None) -> int:
    stated = table.attrs.get("horizon", 1)
    if "horizon" in table and len(table):
        stated = table["horizon"].iloc[0]
    return whole_number("horizon", stated if given is None else given, 1)


def _figures(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that are scored, as numbers."""
    for name in _FIGURES[:2]:
        if name not in table:
            held = ", ".join(map(str, table.columns)) or "none"
            raise DataError(f"The table needs a column named {name}. Its columns are: {held}.")
    figures = {}
    for name in table.columns.intersection(_FIGURES):
        if table[name].dtype.kind in "bMm":
            raise DataError(f"{name} must hold numbers, not values of type {table[name].dtype}.")
        values = pd.to_numeric(table[name], errors="coerce").to_numpy(float, na_value=np.nan)
        unread = np.isnan(values) & table[name].notna().to_numpy()
        refuse(table.index, unread, f"{name} is not a number")
        figures[name] = values
    return pd.DataFrame(figures, table.index)


def _check_meaning(bounds: Bounds, dates: pd.Index) -> None:
    """Catch the other conventions in which such a table may be kept."""
    typical = float(np.median(bounds.held().value_at_risk))
    if typical < 0:
        raise DataError(
            "value_at_risk is mostly negative. Give it as a positive loss, and so too loss and "
            "expected_shortfall: a gain of 5 is a loss of -5."
        )
    shallow = bounds.expected_shortfall < bounds.value_at_risk
    shallow &= ~np.isclose(bounds.expected_shortfall, bounds.value_at_risk, atol=0)
    shallow &= np.isfinite(bounds.value_at_risk)
    refuse(dates, shallow, "expected_shortfall is below value_at_risk")
    loss = bounds.loss[np.isfinite(bounds.loss)]
    if len(loss) < _ROWS_TO_JUDGE or not np.ptp(loss[1:]) or not np.ptp(loss[:-1]):
        return
    spread = loss.std()
    if np.isfinite(typical) and not spread / _OTHER_UNIT < typical < spread * _OTHER_UNIT:
        warn(
            f"The typical value_at_risk is {typical:.3g}, and the losses' standard deviation "
            f"{spread:.3g}. Are they in the same unit?",
            topic=_TOPIC,
        )
    ranks = pd.Series(loss).rank()
    if bounds.horizon == 1 and ranks.autocorr() > _OVERLAPPING:
        warn(
            "Each loss resembles the next, as if their periods overlap. If so, the tests are too "
            "harsh: give the number of rows that a loss spans as horizon=.",
            topic=_TOPIC,
        )
