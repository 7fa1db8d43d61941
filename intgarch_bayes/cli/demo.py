"""``intgarch demo``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved, sample
from intgarch_bayes.cli.output import check_free, figure_writer, write_all

_PICTURE, _HORIZON = "demo.png", 10


@flags.with_groups
def demo(
    *,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the picture.")] = Path("demo"),
    seed: flags.Seed = 1,
    overwrite: flags.Overwrite = False,
    sampling: flags.Sampling,
) -> None:
    """Fit the published and the calibrated model to the S&P 500, 2006-2011."""
    check_free(out, [_PICTURE], overwrite=overwrite)
    prices = ig.load_sp500().loc["2006":"2011"]
    models = {"published": ig.IntGARCHModel(), "calibrated": ig.IntGARCHModel.calibrated()}
    fits, forecasts = {}, {}
    for name, model in models.items():
        fits[name] = fit = sample(model, prices, seed, sampling)
        forecasts[name] = fit.forecast(_HORIZON, random_seed=seed)
        print(f"== The {name} model ==", fit.summary(), forecasts[name], sep="\n\n", end="\n\n")
    print("== Side by side ==", _side_by_side(fits, forecasts), sep="\n\n")
    write_all(out, {_PICTURE: figure_writer(lambda: _picture(fits, forecasts, seed))})
    report_saved(out / _PICTURE)


def _side_by_side(fits: dict[str, Any], forecasts: dict[str, Any]) -> str:
    import pandas as pd

    from intgarch_bayes.results.checks import coverage

    columns = {}
    for name, fit in fits.items():
        pit, ahead = (
            fit.residuals()["radius_pit"],
            forecasts[name].summary()["annualized_volatility"],
        )
        columns[name] = {
            "Log likelihood at the MLE": f"{fit.mle.loglik:,.0f}",
            "Days in the radius's 50% interval": f"{coverage(pit, 0.5):.0%}",
            "Days in the radius's 90% interval": f"{coverage(pit, 0.9):.0%}",
            "Checks passed": f"{len(fit.check()) - len(fit.check().failed)} of {len(fit.check())}",
            "Annualized volatility, next day": f"{ahead.iloc[0]:.1%}",
            f"Annualized volatility, day {_HORIZON}": f"{ahead.iloc[-1]:.1%}",
        }
    return pd.DataFrame(columns).to_string()


def _picture(fits: dict[str, Any], forecasts: dict[str, Any], seed: int | None) -> Any:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(
        2, 3, figsize=(13, 6.8), layout="constrained", sharey="col", width_ratios=[1.3, 0.85, 1]
    )
    figure.suptitle("Int-GARCH on the S&P 500, 2006-2011")
    for (name, fit), row in zip(fits.items(), axes, strict=True):
        ig.plot_forecast(forecasts[name], ax=row[0])
        ig.plot_calibration(fit, ax=row[1])
        ig.plot_acf(fit, random_seed=seed, ax=row[2])
        for ax in row:
            title = f"{name.capitalize()}: {ax.get_title('left').lower()}"
            ax.set_title(title, loc="left", fontsize="medium", fontweight="bold")
    for ax in axes[0, ::2]:  # the second row has raised limits that the first had already raised
        ax.set_ylim(top=1.25 * max(x.dataLim.y1 for x in ax.get_shared_y_axes().get_siblings(ax)))
    return figure
