"""The review of a portfolio."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Seed
from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import Label, counted, show_date
from intgarch_bayes.errors import DataError, blaming, held_warnings, option, warn
from intgarch_bayes.evaluation.traffic_light import INVALID
from intgarch_bayes.portfolio import views
from intgarch_bayes.portfolio.forecast import PortfolioForecast
from intgarch_bayes.portfolio.losses import is_ruin, show_loss
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.results import report_views
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.review.common import assumptions, named_seed
from intgarch_bayes.review.record import Record
from intgarch_bayes.risk.measures import MEASURES, tail_probability
from intgarch_bayes.risk.paths import Unit

# A table for people shows so many rows, and one more for the sum of the others.
LARGEST = 15
_NAMED_PARTS = 3
# A sentence leaves out a cause below this share of the largest one.
_MINOR_CAUSE = 0.1


@dataclass(frozen=True, eq=False)
class BookReview:
    """A portfolio's risk, its change, its parts, stress tests and past.

    Attributes
    ----------
    currency : str or None
        The name of the money, if it is known.
    limit : float or None
        On the value at risk over the whole horizon, in ``unit``.
    change : pandas.Series or None
        From ``Portfolio.explain``, in ``unit``. It and ``record`` need enough days.
    assumptions, sources
        As for the review of a fit.
    """

    portfolio: Portfolio
    tail: float
    seed: int
    currency: str | None
    limit: float | None
    forecast: PortfolioForecast
    change: pd.Series | None
    events: pd.DataFrame
    stresses: list[CaptionedTable]
    record: Record | None
    assumptions: list[str]
    sources: Sequence[str]

    @property
    def unit(self) -> Unit:
        return _unit_for_people(self.portfolio)

    @property
    def unit_in_words(self) -> str:
        if self.unit == "money":
            return f"in {self.currency or 'money'}"
        return "as a share of the value"

    @property
    def bar(self) -> str:
        return bar_name(views.common_days(self.portfolio))

    @property
    def span(self) -> str:
        """The horizon in words."""
        return counted(len(self.risk), self.bar)

    @cached_property
    def risk(self) -> pd.DataFrame:
        return self.forecast.risk(self.tail, unit=self.unit, errors=True)

    @cached_property
    def assets(self) -> pd.DataFrame:
        """By asset, rate and payoff: its ``size``, ``kind``, ``volatility`` and ``filled_days``."""
        return views.asset_table(self.portfolio)

    @cached_property
    def contributions(self) -> pd.DataFrame:
        return self.forecast.contributions(self.tail, unit=self.unit, errors=True)

    @property
    def parts(self) -> pd.DataFrame:
        """The size and the contributions of the largest parts, under the names that people read."""
        table = self.contributions.assign(size=self.assets["size"])
        return largest(self.labelled(table), "expected_shortfall", ["size", *MEASURES])

    @property
    def event_rows(self) -> list[tuple[str, str, str]]:
        """Each coming event's day, name and assets, as text."""
        groups = self.events.groupby(["target", "event"], sort=False)["asset"]
        return [
            (show_date(day), str(event), ", ".join(map(str, assets)))
            for (day, event), assets in groups
        ]

    @property
    def exceeds_limit(self) -> bool:
        return self.limit is not None and bool(self.risk["value_at_risk"].iloc[-1] > self.limit)

    @property
    def is_ruinous(self) -> bool:
        """Whether any value at risk, past or coming, is the loss of the whole value."""
        in_the_past = self.record is not None and self.record.light.zone == INVALID
        return in_the_past or bool(is_ruin(self.risk["value_at_risk"], self.unit).any())

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """Mark the rows of a table by asset that stand for a currency or a payoff."""
        kinds = self.assets["kind"]
        names = [x if kinds[x] == "asset" else f"{x} ({kinds[x]})" for x in table.index]
        return table.set_axis(pd.Index(names, name="asset", tupleize_cols=False))

    def show(self, loss: float) -> str:
        return show_loss(loss, self.unit)

    def show_change(self, change: float) -> str:
        """Write a change with its sign, to the precision of the figure that changed."""
        text = show_loss(change, self.unit, self.risk["value_at_risk"].iloc[0])
        return text if text.startswith("-") or not text.strip("0.%") else f"+{text}"

    @property
    def holdings(self) -> str:
        """A sentence on what is held."""
        sizes = self.assets["size"]
        count = counted(int((sizes != 0).sum()), "position")
        long = self.show(sizes.clip(lower=0).sum())
        short = self.show(-sizes.clip(upper=0).sum())
        return f"{count}: long {long}, short {short}, net {self.show(sizes.sum())}."

    @property
    def headlines(self) -> list[str]:
        """What a manager asks first, beyond the figures themselves."""
        sentences = [*self.assumptions, self._on_limit(), self._on_change(), self._on_parts()]
        return list(filter(None, sentences))

    @property
    def on_filled_days(self) -> str:
        """A sentence on the assets whose history has gaps, if there are any."""
        counts = self.assets.loc[self.assets["kind"] != "payoff", "filled_days"]
        counts = counts[counts > 0].sort_values(ascending=False)
        if counts.empty:
            return ""
        listing = ", ".join(f"{count:,} of {name}" for name, count in counts[:LARGEST].items())
        if len(counts) > LARGEST:
            listing += f", and fewer of {len(counts) - LARGEST:,} others"
        pool = counted(self.forecast.draws.attrs["recent"], self.bar)
        return (
            f"Of the {pool} behind the risk, these were filled in from similar assets: {listing}."
        )

    def _on_limit(self) -> str:
        if self.limit is None:
            return ""
        bound, error = self.risk[["value_at_risk", "value_at_risk_error"]].iloc[-1]
        verdict = "EXCEEDS" if self.exceeds_limit else "is within"
        text = (
            f"The value at risk over {self.span}, {self.show(bound)}, {verdict} the limit of "
            f"{self.show(self.limit)}."
        )
        if abs(bound - self.limit) < 2 * error:
            text += " It is so near that another seed could put it on the other side."
        return text

    def _on_change(self) -> str:
        if self.change is None or not np.isfinite(self.change).all():
            return ""
        rise = self.change["after"] - self.change["before"]
        text = (
            f"Since {show_date(self.change.attrs['since'])}, the value at risk over "
            f"{counted(1, self.bar)} has {'fallen' if rise < 0 else 'risen'} by "
            f"{self.show_change(rise).lstrip('+-')}"
        )
        causes = self.change.drop(["before", "after"]).sort_values(key=abs, ascending=False)
        causes = causes[causes.abs() > _MINOR_CAUSE * causes.abs().max()]
        if causes.empty:
            return f"{text}."
        listing = ", ".join(f"{name} {self.show_change(size)}" for name, size in causes.items())
        return f"{text}. The main causes: {listing}."

    def _on_parts(self) -> str:
        parts = self.labelled(self.contributions)["expected_shortfall"]
        total = parts.sum()
        if len(parts) < 2 or not total > 0:
            return ""
        shares = parts[parts > 0].nlargest(_NAMED_PARTS) / total
        listing = ", ".join(f"{name} {share:.0%}" for name, share in shares.items())
        text = f"The largest parts of the expected shortfall: {listing}."
        hedged = -parts[parts < 0].sum() / total
        return f"{text} Hedges take off {hedged:.0%}." if hedged >= 0.01 else text

    def repeat_warnings(self, saved: Collection[Hashable] | None = None) -> None:
        """Warn again of what making the portfolio and its fits warned of, or only some fits."""
        if saved is None:
            views.repeat_warnings(self.portfolio)
        for name, fit in views.fits_of(self.portfolio).items():
            if saved is None or name in saved:
                with blaming(name):
                    report_views.repeat_warnings(fit)


def largest(table: pd.DataFrame, by: str, sums: list[str]) -> pd.DataFrame:
    """Return the rows with the most of a column in order, and a row with the sums of the rest."""
    if len(table) <= LARGEST + 1:
        return table.sort_values(by, ascending=False)
    ranked = table.sort_values(by, key=abs, ascending=False, kind="stable")
    rest = ranked.iloc[LARGEST:]
    others = rest[sums].sum().to_frame(f"{len(rest):,} others").T
    shown = ranked.iloc[:LARGEST].sort_values(by, ascending=False)
    return pd.concat([shown, others]).rename_axis(table.index.name)


def review_book(
    portfolio: Portfolio,
    horizon: int,
    level: float,
    *,
    currency: str | None = None,
    limit: float | None = None,
    since: Label | str | None = None,
    stress: Sequence[Mapping[str, Any]] = (),
    tested: Portfolio | None = None,
    start: Label | str | None = None,
    backtest_horizon: int = 1,
    sources: Sequence[str] = (),
    random_seed: Seed = None,
    paths: int | None = None,
    calendar: str | Mapping[Hashable, str] | None = None,
    future: Mapping[Hashable, Any] | None = None,
) -> BookReview:
    """Review a portfolio; see ``Portfolio.report``. ``tested`` stands in for it in the backtest."""
    tail = tail_probability(level)
    seed = named_seed(random_seed)
    if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
        raise ValueError(f"{option('limit')} must be a positive number, not {limit!r}.")
    if not all(isinstance(x, Mapping) and set(x) <= {"moves", "period"} for x in stress):
        raise ValueError('stress must list arguments, as in [{"moves": {"AXP": -0.1}}].')
    stresses = [portfolio.stress(**arguments) for arguments in stress]
    forecast = portfolio.forecast(
        horizon, random_seed=seed, paths=paths, calendar=calendar, future=future
    )
    scenario = [
        sentence
        for name, fit in views.fits_of(portfolio).items()
        for told in (future, None if future is None else future.get(name))  # all assets, or one
        for sentence in assumptions(fit, told)
    ]
    return BookReview(
        portfolio=portfolio,
        tail=tail,
        seed=seed,
        currency=currency,
        limit=limit,
        forecast=forecast,
        events=views.look_ahead(portfolio, horizon, future, calendar),
        change=_change(portfolio, tail, since, horizon, calendar, future),
        stresses=stresses + _worst_replays(portfolio, horizon),
        record=_record(tested or portfolio, tail, start, backtest_horizon),
        assumptions=list(dict.fromkeys(scenario)),
        sources=sources,
    )


def _unit_for_people(portfolio: Portfolio) -> Unit:
    return "money" if views.is_in_money(portfolio) else "fraction"


def _change(
    portfolio: Portfolio,
    tail: float,
    since: Label | str | None,
    horizon: int,
    calendar: str | Mapping[Hashable, str] | None,
    future: Mapping[Hashable, Any] | None,
) -> pd.Series | None:
    day = views.common_days(portfolio)[-2] if since is None else since
    unit = _unit_for_people(portfolio)
    try:
        with held_warnings():  # the forecast has given them
            return views.change(portfolio, day, tail, unit, horizon, future, calendar)
    except DataError as error:
        if since is not None:
            raise
        warn(f"{error} So the change is not explained.", topic="Short history", moves_today=False)
        return None


def _worst_replays(portfolio: Portfolio, horizon: int) -> list[CaptionedTable]:
    days = views.common_days(portfolio)
    replays = []
    for length in dict.fromkeys([1, min(horizon, len(days))]):
        replay = views.worst_replay(portfolio, length)
        span = bar_name(days) if length == 1 else counted(length, bar_name(days))
        heading = f"{replay.heading[0]}, the worst {span} for these positions"
        replays.append(CaptionedTable.of(replay, [heading], replay.notes))
    return replays


def _record(
    portfolio: Portfolio, tail: float, start: Label | str | None, horizon: int
) -> Record | None:
    try:
        table = portfolio.backtest(tail, start=start, horizon=horizon)
    except DataError as error:
        if start is not None:
            raise
        warn(f"{error} So there is no backtest.", topic="Short history", moves_today=False)
        return None
    return Record(table, bar_name(views.common_days(portfolio)))
