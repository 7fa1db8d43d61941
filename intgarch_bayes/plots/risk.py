"""Returns against their value at risk."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from intgarch_bayes.data.tables import from_arrow
from intgarch_bayes.evaluation.result import Backtest, events_by_period
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import choose, refuse
from intgarch_bayes.plots.factors import event_looks
from intgarch_bayes.results.display.captions import period
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts.risk import as_fraction, tail_probability
from intgarch_bayes.results.views import events_of, past_risk

_COLUMNS = ["value_at_risk", "expected_shortfall", "loss"]


def plot_risk(
    result: Backtest | Fit | pd.DataFrame,
    *,
    asset: Any = None,
    model: Any = None,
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
    result, marks = from_arrow(result), pd.DataFrame()
    choices = {"asset": asset, "model": model, "horizon": horizon}
    if isinstance(result, Backtest):
        table, marks, level, words = _of_backtest(result, level, choices)
    elif not isinstance(result, Fit | pd.DataFrame):
        raise refuse(result, "a backtest, a fit, or a table of value at risk by date")
    elif given := [name for name, value in choices.items() if value is not None]:
        raise ValueError(f"{given[0]} chooses among a Backtest's results, and this is none.")
    elif isinstance(result, Fit):
        table, words = past_risk(result, level := level or 0.01), ", in sample"
        marks = events_of(result)
        words += "" if table.attrs["at"] == "close" else ", of the interval's lower end"
    else:
        table, level = result, _level_of_table(result, level)
        steps = result.attrs.get("horizon", 1)
        words = f" over {steps} {period(table.index)}s, overlapping" if steps > 1 else ""
        words += ", in sample" if result.attrs.get("days_in_sample") else ""
    unit, position = table.attrs.get("unit", "log"), table.attrs.get("position", "long")
    table = table[_COLUMNS].astype(float).dropna(subset=["value_at_risk", "loss"]).sort_index()
    if table.empty:
        raise ValueError("No day has both a value at risk and a loss.")

    ax, breached = style.canvas(ax, style.WIDE), table["loss"] > table["value_at_risk"]
    losses = as_fraction(table.to_numpy(), position) if unit == "log" else table.to_numpy()
    days, (bound, shortfall, returns) = style.time_values(table.index), -losses.T
    ylabel = "Gain" if unit == "money" else "Return"
    width, steps = float(np.clip(300 / len(days), 0.5, 3)), "steps-mid"
    ax.vlines(days, 0, returns, color=style.FAINT, linewidth=width, label=ylabel)
    ax.plot(days, bound, color=style.MODEL, linewidth=1.1, drawstyle=steps, label="Value at risk")
    light: dict[str, Any] = {
        "color": style.tint(style.MODEL, 0.45),
        "linewidth": 0.8,
        "zorder": 1.5,
    }
    ax.plot(days, shortfall, drawstyle=steps, label="Expected shortfall", **light)
    dots: dict[str, Any] = {"color": style.SECOND, "markersize": 4.5, "mec": "white", "mew": 0.5}
    count = f"Breaches: {breached.sum():,} of {len(days):,} ({breached.mean():.1%})"
    ax.plot(days[breached], returns[breached], "o", label=count, **dots)
    for rows, look in event_looks(marks.reindex(table.index)):
        look["label"] += f": {breached[rows].sum():,} of {rows.sum():,} breached"
        ax.plot(days[rows], bound[rows], zorder=1.9, **look)
    if len(lost := days[np.isposinf(table["loss"])]):
        ax.plot(lost, [-1] * len(lost), "v", color=style.DATA, label="Everything lost")
    if unit == "money":
        ax.yaxis.set_major_formatter("{x:,.0f}")
    else:
        style.percent_axis(ax)
    title = f"{100 * level:g}% value at risk" if level else "Value at risk"
    return style.finish(ax, style.literal(title + words), style.time_axis(ax, days), ylabel)


def _of_backtest(
    result: Backtest, level: float | None, choices: dict[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame, float, str]:
    if result.risk.empty:
        raise ValueError("No model of this backtest gave a value at risk. See .failures.")
    rows, chosen = choose(result.risk, **choices, level=level)
    names = [chosen["asset"]] * (result.risk["asset"].nunique() > 1) + [chosen["model"]]
    steps, unit = chosen["horizon"], period(pd.Index(rows["target"]))
    span = f"one {unit}" if steps == 1 else f"{steps} {unit}s, overlapping"
    names += ["short"] * (result.risk.attrs["position"] == "short")
    table = rows.set_index("target")
    table.attrs = result.risk.attrs
    marks = events_by_period(result, rows)
    return table, marks, chosen["level"], f" over {span}: {', '.join(map(str, names))}"


def _level_of_table(table: pd.DataFrame, level: float | None) -> float | None:
    if lacking := [name for name in _COLUMNS if name not in table]:
        raise ValueError(
            f"The table has no column {' or '.join(map(repr, lacking))}. Risk is drawn from the "
            "result of backtest(..., risk=0.01), of a portfolio's backtest, or from a fit."
        )
    if table.index.nlevels > 1 or table.index.has_duplicates or "target" in table:
        raise ValueError("The table must have one row for each date, with the dates as its index.")
    if (own := table.attrs.get("level")) is None:
        return level
    if level not in (None, own := tail_probability(own)):
        raise ValueError(f"The table holds the level {own:g}, not {level:g}.")
    return own
