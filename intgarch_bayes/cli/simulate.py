"""``intgarch simulate``."""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.output import Output
from intgarch_bayes.cli.text import to_csv, to_json


@flags.with_groups
def simulate(
    days: Annotated[int, Argument(min=1, help="How many days.")] = 1000,
    *,
    paper_model: Annotated[
        Literal["I", "II", "III", "IV"] | None,
        Option(help="A process from the paper.  [default: I, if nothing else is given]"),
    ] = None,
    param: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Such as k=1.5,mu=0.001,alpha=0.05,beta=0.2,0.1."),
    ] = None,
    saved: Annotated[
        Path | None, Option("--fit", metavar="FILE", help="Take a saved fit's estimates.")
    ] = None,
    burn_in: Annotated[int, Option(min=0, help="Days to throw away first.")] = 500,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A CSV file, in place of standard output.")
    ] = None,
    seed: flags.Seed = None,
    json: flags.Json = False,
    overwrite: flags.Overwrite = False,
    modelling: flags.Modelling,
) -> None:
    """Simulate centers and radii, which fit and backtest can read."""
    output = None if out is None else Output(out.parent, [out.name], overwrite=overwrite)
    if sum(map(bool, (paper_model, param, saved))) > 1:
        raise ValueError("Give only one of --paper-model, --param and --fit.")
    if not param and modelling.model() != ig.IntGARCHModel():
        raise ValueError("The model's flags need its parameters: give --param.")
    if modelling.sharpe is not None:
        raise ValueError("This command draws from the laws, and --sharpe is for resampled days.")
    if param:
        texts = flags.pairs("--param", param)
        values = {name: flags.numbers(f"--param {name}", text) for name, text in texts.items()}
        process = modelling.model().process(**values)
    elif saved:
        process = ig.load(saved).process()
    else:
        process = ig.paper_model(paper_model or "I")
    if any(name.startswith("range_factor") for name in process.params.index):
        raise ValueError(
            "Events and seasons need dates, and the days of this command have none. "
            "In Python, process.simulate takes dates=."
        )
    table = process.simulate(days, burn_in=burn_in, random_seed=seed)
    if out is not None and output is not None:
        output.add_table(out.name, table)
        output.write()
    if json:
        print(to_json({"process": repr(process), "days": table}))
    elif out is None:
        sys.stdout.write(to_csv(table))
