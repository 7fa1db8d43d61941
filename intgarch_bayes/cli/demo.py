"""``intgarch demo``."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.fit import report_saved, sample
from intgarch_bayes.cli.output import check_free, figure_writer, write_all

_PICTURE, _HORIZON = "demo.png", 10
_TITLE = "Int-GARCH on the S&P 500, 2006-2011"


@flags.with_groups
def demo(
    *,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the picture.")] = Path("demo"),
    seed: flags.Seed = 1,
    overwrite: flags.Overwrite = False,
    sampling: flags.Sampling,
) -> None:
    """Fit the published and calibrated models to the S&P 500."""
    from intgarch_bayes.plots.side_by_side import side_by_side

    check_free(out, [_PICTURE], overwrite=overwrite)
    prices = ig.load_sp500().loc["2006":"2011"]
    models = {"published": ig.IntGARCHModel(), "calibrated": ig.IntGARCHModel.calibrated()}
    fits, forecasts = {}, {}
    for name, model in models.items():
        fits[name] = fit = sample(model, prices, seed, sampling)
        forecasts[name] = fit.forecast(_HORIZON, random_seed=seed)
        print(f"== The {name} model ==", fit.summary(), forecasts[name], sep="\n\n", end="\n\n")
    print("== Side by side ==", _table(fits, forecasts), sep="\n\n")
    picture = figure_writer(lambda: side_by_side(_TITLE, fits, forecasts, seed))
    write_all(out, {_PICTURE: picture})
    report_saved(out / _PICTURE)


def _table(fits: dict[str, Any], forecasts: dict[str, Any]) -> str:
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
