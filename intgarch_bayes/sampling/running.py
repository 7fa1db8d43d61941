"""Running nutpie on the posterior kernel, and finding out whether this nutpie can."""

from collections.abc import Callable
from functools import cache

import numpy as np
import xarray as xr

from intgarch_bayes.arrays import Cube, Vector
from intgarch_bayes.bayes import compat
from intgarch_bayes.bayes.compat import nutpie  # after ArviZ, which it would import aloud
from intgarch_bayes.process.compiling import kernel_input
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.sampling.callbacks import nutpie_model, pack
from intgarch_bayes.sampling.options import DEFAULTS, Options
from intgarch_bayes.sampling.posterior import ROWS, UNIT, Arguments, Shape, constrain
from intgarch_bayes.sampling.reparameterization import from_sampler
from intgarch_bayes.sampling.target import NO_EFFECTS, description

Groups = dict[str, xr.Dataset]


def run_nutpie(arguments: Arguments, start: Callable[[int], Vector], options: Options) -> Groups:
    """Sample the kernel with these arguments. ``start`` gives a chain's point from its seed."""
    depth = options["max_treedepth"]
    sampler = nutpie.sample(
        nutpie_model(pack(arguments), len(start(0)), start),
        draws=options["draws"],
        tune=max(options["tune"], 1),
        chains=options["chains"],
        cores=options["cores"],
        seed=int(np.random.default_rng(options["random_seed"]).integers(2**63)),
        target_accept=options["target_accept"],
        progress_bar=bool(options["progressbar"]) and not options["quiet"],
        save_warmup=not options["discard_tuned_samples"],
        # Left to block, nutpie answers Ctrl-C with the draws so far, as if it had finished.
        blocking=False,
        **compat.LOW_RANK | ({} if depth is None else {"maxdepth": depth}),
    )
    try:
        groups = compat.to_groups(sampler.wait())
    except BaseException:
        sampler.cancel()
        raise
    for name in groups.keys() & {"posterior", "warmup_posterior"}:
        points = groups[name]["point"]
        theta = _parameters(kernel_input(points), arguments)
        groups[name] = xr.Dataset({"theta": points.copy(data=theta)}, attrs=groups[name].attrs)
    return groups


def _parameters(points: Cube, arguments: Arguments) -> Cube:
    """Turn the sampler's points, by chain and draw, into parameter vectors."""
    entries = arguments.entries
    theta = []
    for point in points.reshape(-1, points.shape[-1]):
        free = from_sampler(point, entries)[0]
        theta.append(constrain(free, entries, arguments.region, arguments.settings)[0])
    return np.reshape(theta, points.shape) * entries[UNIT]


@cache
def obstacle() -> str | None:
    """Return why the installed nutpie cannot run the kernel, or None if it can.

    nutpie does not document how it calls C functions. So it is tried on a model without days,
    whose log-normal priors make the free coordinates standard normal.
    """
    structure = describe(Specification())
    count = len(structure.labels)
    column = [0.0, np.inf, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, *Shape(log=-1.0, log_squared=-0.5)]
    entries = np.repeat(column, count).reshape(ROWS, count)
    no_days = (np.empty((0, 2)), np.empty((len(structure.table), 0)), 1.0, NO_EFFECTS)
    arguments = Arguments(*no_days, *description(structure, entries, None, 0))
    options: Options = DEFAULTS | {
        "draws": 50,
        "tune": 50,
        "chains": 1,
        "random_seed": 0,
        "quiet": True,
    }
    try:
        groups = run_nutpie(arguments, lambda _: np.full(count, 0.5), options)
        free = np.log(groups["posterior"]["theta"].to_numpy())
        density = groups["sample_stats"]["logp"].to_numpy()
        if np.allclose(density, -0.5 * (free**2).sum(axis=-1)) and 0.5 < free.std(1).mean() < 2:
            return None
        failure = "its draws from a known density were wrong"
    except Exception as error:
        failure = f"{type(error).__name__}: {error}"
    return f"nutpie {nutpie.__version__} cannot run the cached kernel ({failure})"
