"""Cumulative loss differences of a backtest."""

from typing import Any

from matplotlib.axes import Axes

from intgarch_bayes.evaluation.result import Backtest, loss_differences
from intgarch_bayes.plots import style
from intgarch_bayes.process.specification import check_choice


def plot_loss_differences(
    result: Backtest,
    loss: str = "qlike",
    *,
    benchmark: str | None = None,
    asset: Any = None,
    horizon: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each model's loss minus the benchmark's, summed over time. A falling line is better.

    Parameters
    ----------
    result : Backtest
    loss, benchmark
        As for :meth:`Backtest.compare`.
    asset, horizon : optional
        By default, the first of each.
    ax : matplotlib.axes.Axes, optional
    """
    benchmark, tables = loss_differences(result, loss, benchmark)
    if not tables:
        raise ValueError(f"{benchmark!r} has no scored forecast. See .failures.")
    assets = list(dict.fromkeys(name for name, _ in tables))
    check_choice("asset", asset := assets[0] if asset is None else asset, assets)
    horizons = [int(ahead) for name, ahead in tables if name == asset]
    check_choice("horizon", horizon := horizons[0] if horizon is None else horizon, horizons)

    daily, ax = tables[asset, horizon], style.canvas(ax, style.WIDE)
    totals = daily.cumsum()
    lines = [ax.plot(totals[name], linewidth=1.2)[0] for name in totals]
    ax.axhline(0, color=style.DATA, linewidth=0.5)
    where = f"{asset}, " if len(assets) > 1 else ""
    title = f"Loss against {benchmark}: {where}{horizon} day{'s' * (horizon > 1)} ahead"
    return style.finish(
        ax,
        style.literal(title),
        style.time_axis(ax, daily.index),
        f"Cumulative {loss}\n(lower is better)",
        handles=lines,
        labels=list(map(style.literal, totals)),
    )
