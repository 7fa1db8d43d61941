"""Returns against their value at risk."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data.tables import from_arrow
from intgarch_bayes.evaluation.result import Backtest, events_by_period
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import refuse
from intgarch_bayes.plots.factors import event_looks
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.views import events_of, past_risk
from intgarch_bayes.risk.measures import as_fraction, tail_probability

_COLUMNS = ["value_at_risk", "expected_shortfall", "loss"]


class _Shown(NamedTuple):
    """Risk and losses by date, the events of those dates, and the words that end the title."""

    table: pd.DataFrame
    marks: pd.DataFrame
    level: float | None
    words: str


def plot_risk(
    result: Backtest | Fit | pd.DataFrame,
    *,
    asset: Hashable = None,
    model: Hashable = None,
    level: float | None = None,
    horizon: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a position's returns against their value at risk, and mark the breaches.

    Log losses are drawn as shares of the position's value. For the expected shortfall that is the
    share which its mean log loss stands for. Events are marked on the value at risk.

    Parameters
    ----------
    result : Backtest, Fit or pandas.DataFrame
        A backtest that was run with ``risk=``. Or a table by date with ``value_at_risk``,
        ``expected_shortfall`` and ``loss``, all as positive losses, such as a portfolio's backtest.
        They are log losses, unless ``attrs["unit"]`` is ``"fraction"`` or ``"money"``.
        Or a fit, for the one-day risk of a long position on its own days, each from resampling
        the days before it. A fit's parameters have seen those days, so only a backtest is a test.
    asset, model, horizon : optional
        Which of a backtest's to draw. By default, the first of each.
    level : float, optional
        The probability of a breach. By default a backtest's first, a table's ``attrs["level"]``,
        and 0.01 for a fit.
    ax : matplotlib.axes.Axes, optional
    """
    level = None if level is None else tail_probability(level)
    result = from_arrow(result)
    if not isinstance(result, Backtest | Fit | pd.DataFrame):
        raise refuse(result, "a backtest, a fit, or a table of value at risk by date")
    choices = {"asset": asset, "model": model, "horizon": horizon}
    if isinstance(result, Backtest):
        return _draw(ax, _of_backtest(result, {**choices, "level": level}))
    for name, value in choices.items():
        if value is not None:
            raise ValueError(f"{name} chooses among a Backtest's results, and this is none.")
    if isinstance(result, Fit):
        return _draw(ax, _of_fit(result, level or 0.01))
    return _draw(ax, _of_table(result, level))


def _draw(ax: Axes | None, shown: _Shown) -> Axes:
    unit = shown.table.attrs.get("unit", "log")
    table = (
        shown.table[_COLUMNS].astype(float).dropna(subset=["value_at_risk", "loss"]).sort_index()
    )
    if table.empty:
        raise ValueError("No day has both a value at risk and a loss.")
    breached = table["loss"] > table["value_at_risk"]
    losses = table.to_numpy()
    if unit == "log":
        losses = as_fraction(losses, shown.table.attrs.get("position", "long"))
    bound, shortfall, returns = -losses.T
    days = style.time_values(table.index)

    ax = style.canvas(ax, style.WIDE)
    ylabel = "Gain" if unit == "money" else "Return"
    width = float(np.clip(300 / len(days), 0.5, 3))
    ax.vlines(days, 0, returns, color=style.FAINT, linewidth=width, label=ylabel)
    steps: style.Look = {"color": style.MODEL, "linewidth": 1.1, "drawstyle": "steps-mid"}
    ax.plot(days, bound, label="Value at risk", **steps)
    steps |= {"color": style.tint(style.MODEL, 0.45), "linewidth": 0.8, "zorder": 1.5}
    ax.plot(days, shortfall, label="Expected shortfall", **steps)
    dots: style.Look = {"color": style.SECOND, "markersize": 4.5, "mec": "white", "mew": 0.5}
    count = f"Breaches: {breached.sum():,} of {len(days):,} ({breached.mean():.1%})"
    ax.plot(days[breached], returns[breached], "o", label=count, **dots)
    for rows, look in event_looks(shown.marks.reindex(table.index)):
        look["label"] += f": {breached[rows].sum():,} of {rows.sum():,} breached"
        ax.plot(days[rows], bound[rows], zorder=1.9, **look)
    ruined = days[np.isposinf(table["loss"])]
    if len(ruined):
        ax.plot(ruined, [-1] * len(ruined), "v", color=style.DATA, label="Everything lost")
    if unit == "money":
        ax.yaxis.set_major_formatter("{x:,.0f}")
    else:
        style.percent_axis(ax)
    title = f"{100 * shown.level:g}% value at risk" if shown.level else "Value at risk"
    return style.finish(ax, style.literal(title + shown.words), style.time_axis(ax, days), ylabel)


def _of_backtest(result: Backtest, choices: dict[str, Hashable]) -> _Shown:
    """Take the rows with the chosen value in each column. None chooses the first."""
    if result.risk.empty:
        raise ValueError("No model of this backtest gave a value at risk. See .failures.")
    rows = result.risk
    for column, value in choices.items():
        known = rows[column].unique().tolist()
        chosen = known[0] if value is None else value
        check_choice(column, chosen, known)
        rows = rows[rows[column].isin([chosen])]
    first = rows.iloc[0]
    names = [first["model"]]
    if result.risk["asset"].nunique() > 1:
        names.insert(0, first["asset"])
    if result.risk.attrs["position"] == "short":
        names.append("short")
    unit = period(pd.Index(rows["target"]))
    span = f"one {unit}" if first["horizon"] == 1 else f"{first['horizon']} {unit}s, overlapping"
    table = rows.set_index("target")
    table.attrs = result.risk.attrs
    words = f" over {span}: {', '.join(map(str, names))}"
    return _Shown(table, events_by_period(result, rows), first["level"], words)


def _of_fit(fit: Fit, level: float) -> _Shown:
    table = past_risk(fit, level)
    words = ", in sample"
    if table.attrs["at"] != "close":
        words += ", of the interval's lower end"
    return _Shown(table, events_of(fit), level, words)


def _of_table(table: pd.DataFrame, level: float | None) -> _Shown:
    lacking = [name for name in _COLUMNS if name not in table]
    if lacking:
        raise ValueError(
            f"The table has no column {' or '.join(map(repr, lacking))}. Risk is drawn from the "
            "result of backtest(..., risk=0.01), of a portfolio's backtest, or from a fit."
        )
    if table.index.nlevels > 1 or table.index.has_duplicates or "target" in table:
        raise ValueError("The table must have one row for each date, with the dates as its index.")
    if table.attrs.get("level") is not None:
        own = tail_probability(table.attrs["level"])
        if level not in (None, own):
            raise ValueError(f"The table holds the level {own:g}, not {level:g}.")
        level = own
    steps = table.attrs.get("horizon", 1)
    words = f" over {steps} {period(table.index)}s, overlapping" if steps > 1 else ""
    if table.attrs.get("days_in_sample"):
        words += ", in sample"
    return _Shown(table, pd.DataFrame(), level, words)
