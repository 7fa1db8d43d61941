"""Cumulative loss differences of a backtest."""

from collections.abc import Hashable
from itertools import cycle, product

from matplotlib.axes import Axes

from intgarch_bayes.data.rows import counted
from intgarch_bayes.evaluation.losses import OF_RISK
from intgarch_bayes.evaluation.result import Backtest, loss_differences
from intgarch_bayes.plots import style
from intgarch_bayes.plots.arguments import refuse
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.results.display.captions import period

_NAMES = {"qlike_level_free": "Level-free QLIKE", "pinball": "Pinball"}
_COLORS = [style.MODEL, style.SECOND, style.THIRD, "#CC79A7", "#E69F00", "#56B4E9"]
_DASHES = ["-", "--", ":"]


def plot_loss_differences(
    result: Backtest,
    loss: str | None = None,
    *,
    benchmark: str | None = None,
    asset: Hashable = None,
    horizon: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each model's loss minus the benchmark's, summed over time. A falling line is better.

    Parameters
    ----------
    result : Backtest
    loss : {"qlike_level_free", "qlike", "hmse", "mse", "pinball", "fz0"}, optional
        By default, the level-free QLIKE. The last two judge risk, at the backtest's first level.
    benchmark : str, optional
        The model that the others are set against. By default, the first.
    asset, horizon : optional
        By default, the first of each.
    ax : matplotlib.axes.Axes, optional
    """
    if not isinstance(result, Backtest):
        raise refuse(result, "the result of backtest()")
    loss = "qlike_level_free" if loss is None else loss
    benchmark, tables = loss_differences(result, loss, benchmark)
    if not tables:
        raise ValueError(f"{benchmark!r} has no scored forecast. See .failures.")
    assets = list(dict.fromkeys(name for name, _ in tables))
    asset = assets[0] if asset is None else asset
    check_choice("asset", asset, assets)
    horizons = [int(ahead) for name, ahead in tables if name == asset]
    horizon = horizons[0] if horizon is None else horizon
    check_choice("horizon", horizon, horizons)

    totals = tables[asset, horizon].cumsum()
    if totals.columns.empty:
        raise ValueError(f"No model but {benchmark!r} has forecasts to be scored by {loss}.")
    ax = style.canvas(ax, style.WIDE)
    looks = cycle(product(_DASHES, _COLORS))
    lines = [
        ax.plot(totals[name], dashes, color=color, linewidth=1.2)[0]
        for name, (dashes, color) in zip(totals, looks, strict=False)
    ]
    ax.axhline(0, color=style.DATA, linewidth=0.5)
    what = f"{_NAMES.get(loss, loss.upper())} loss"
    if loss in OF_RISK:
        what += f" of {100 * result.risk['level'].iloc[0]:g}% risk"
    where = f"{asset}, " if len(assets) > 1 else ""
    ahead = f"{counted(horizon, period(totals.index))} ahead"
    title = f"{what} against {benchmark}: {where}{ahead}"
    return style.finish(
        ax,
        style.literal(title),
        style.time_axis(ax, totals.index),
        "Cumulative difference\n(lower is better)",
        handles=lines,
        labels=list(map(style.literal, totals)),
    )
