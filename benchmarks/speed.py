"""Speed beside hand-written peers, on all of ``load_sp500()``."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
from arch import arch_model
from numba.core import event

import intgarch_bayes as ig
from benchmarks import peers
from benchmarks.common import show
from intgarch_bayes.process import kernel
from intgarch_bayes.process.likelihood import Likelihood

PRICES = ig.load_sp500()
Row = tuple[float, float, float]


def race(*functions: Callable[[], object], number: int = 50) -> list[float]:
    """Return the best seconds a call. Turns alternate, so that all meet the same machine."""
    for function in functions:
        function()
    rounds = [[timeit.timeit(f, number=number) / number for f in functions] for _ in range(15)]
    return np.min(rounds, axis=0).tolist()


def gradient_call(model: pm.Model, mode: str | None) -> Callable[[], object]:
    density = model.logp()
    outputs = [density, *pytensor.grad(density, model.value_vars)]
    function = model.compile_fn(outputs, inputs=model.value_vars, mode=mode, point_fn=False)
    function.trust_input = True
    start = model.initial_point()
    point = [np.asarray(start[value.name]) for value in model.value_vars]
    assert np.isfinite(function(*point)[0])
    return lambda: function(*point)


def gradients(name: str, model: ig.IntGARCHModel) -> dict[str, Row]:
    calibrated = name != "published"
    built = model.build(PRICES)
    in_jax, point = peers.jax_gradient(PRICES, calibrated, model.coupled)
    ours, default, scan, jax = 1e6 * np.array(
        race(
            gradient_call(built, "NUMBA"),
            gradient_call(built, None),
            gradient_call(peers.scan_model(PRICES, calibrated, model.coupled), "NUMBA"),
            lambda: in_jax(point)[1].block_until_ready(),
        )
    )
    return {
        f"{name} gradient, µs: scan": (ours, scan, scan / ours),
        f"{name} gradient, µs: JAX": (ours, jax, jax / ours),
        f"{name} gradient on the default back end, µs: JAX": (default, jax, jax / default),
    }


def with_a_factor(engine: str) -> pm.Model:
    """Return an own model with a range factor by day. The engine "by hand" needs no package."""
    days = ig.interval_returns(PRICES, "close")
    with pm.Model() as model:
        given = {"k": pm.LogNormal("k", 0, 1), "radius_sigma": pm.HalfNormal("radius_sigma", 0.5)}
        scales = {"mu": 0.001, "alpha": 0.1, "beta": 0.2, "gamma": 0.6}
        given |= {name: pm.HalfNormal(name, scale) for name, scale in scales.items()}
        factor = pm.math.exp(pm.Normal("trend") * pm.Data("t", np.linspace(-1, 1, len(days))))
        if engine != "by hand":
            options = {"radius_dist": "lognormal", "engine": engine, "observed": days}
            ig.IntGARCH("returns", **given, range_factor=factor, **options)
            return model
        center, radius = days.to_numpy().T
        news = (given["alpha"] * abs(center) + given["beta"] * radius) / factor
        first = pt.constant(abs(center).mean() / peers.C, dtype="float64")
        later = pytensor.scan(
            lambda drive, earlier, gamma: drive + gamma * earlier,
            sequences=[given["mu"] + news[:-1]],
            outputs_info=[first],
            non_sequences=[given["gamma"]],
            strict=True,
            return_updates=False,
        )
        scale = factor * pt.concatenate([first[None], later])
        sigma = given["radius_sigma"]
        pm.Normal("center", 0, scale, observed=center)
        pm.LogNormal("radius", pt.log(given["k"] * scale) - sigma**2 / 2, sigma, observed=radius)
    return model


def factor_gradients() -> dict[str, Row]:
    calls = [gradient_call(with_a_factor(x), "NUMBA") for x in ("kernel", "scan", "by hand")]
    ours, scan, by_hand = 1e6 * np.array(race(*calls, number=20))
    name = "own model with a factor by day, gradient, µs"
    return {
        f'{name}: engine="scan"': (ours, scan, scan / ours),
        f"{name}: scan": (ours, by_hand, by_hand / ours),
    }


def maximum_likelihood() -> dict[str, Row]:
    def garch() -> object:
        return arch_model(100 * np.log(PRICES["close"]).diff().dropna()).fit(disp="off")

    ours, theirs = 1e3 * np.array(race(lambda: ig.IntGARCHModel().fit_mle(PRICES), garch, number=5))
    return {"`fit_mle`, ms: arch's GARCH(1,1)": (ours, theirs, theirs / ours)}


def new_process(
    name: str, draws: int = 1000, python: str = sys.executable, **environment: str
) -> dict[str, Any]:
    command = [python, "-m", "benchmarks.workflow", name, str(draws)]
    began = time.time()
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    result = json.loads(done.stdout.splitlines()[-1])
    return result | {
        "total": result["finished"] - began,
        "rate": result["ess"] / result["sampling"],
    }


def workflows(stan_python: str | None) -> dict[str, Row]:
    with tempfile.TemporaryDirectory() as empty:
        cold, ours = (new_process("package", NUMBA_CACHE_DIR=empty) for _ in range(2))
    rows = {"new process to forecast, cold caches, s": (cold["total"], np.nan, np.nan)}
    rows["of which compiling, s"] = (cold["total"] - ours["total"], np.nan, np.nan)
    new_process("scan", draws=5)  # warms its caches
    for name, python in {"scan": sys.executable, "stan": stan_python}.items():
        if python is None:
            continue
        theirs = new_process(name, python=python)
        np.testing.assert_allclose(theirs["means"][2:], ours["means"][2:], atol=0.01)
        rows[f"bulk ESS a second: {name}"] = (
            ours["rate"],
            theirs["rate"],
            ours["rate"] / theirs["rate"],
        )
        if name == "scan":
            row = (ours["total"], theirs["total"], theirs["total"] / ours["total"])
            rows["new process to forecast, warm caches, s: scan"] = row
    return rows


@numba.njit(fastmath={"contract"})
def _dependent_steps(x: np.ndarray, gamma: float) -> float:
    state = 0.0
    for value in x:
        state = value + gamma * state
    return state


def kernel_floor() -> dict[str, Row]:
    state = ig.IntGARCHModel().fit_mle(PRICES)._state
    returns = state.sample.returns
    series = state.sample.columns["radius"]
    design = Likelihood(state.structure, state.sample, state.start).design
    data = (returns, design, state.start[0], state.structure.codes)
    values = (np.array([2.3]), np.array([0.001]), np.array([0.01, 0.3, 0.2]))
    ours, one_pass = race(
        lambda: kernel.log_likelihood(*data, *values),
        lambda: _dependent_steps(series, 0.2),
    )
    ours = 1e9 * ours / len(returns)
    floor = 2e9 * one_pass / len(returns)
    return {"kernel, ns a day: two dependent multiply-adds": (ours, floor, floor / ours)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stan", metavar="PYTHON", help="an interpreter that also has pystan")
    parser.add_argument("--factor", action="store_true", help="only the model with a factor")
    given = parser.parse_args()
    columns = ["ours", "peer", "times faster"]
    rows = factor_gradients()
    if given.factor:
        show(f"PyMC {pm.__version__}", pd.DataFrame(rows, columns).T, 1)
        return
    rows |= gradients("published", ig.IntGARCHModel())
    rows |= gradients("calibrated, untruncated,", ig.IntGARCHModel.calibrated(stationarity=None))
    rows |= gradients("calibrated", ig.IntGARCHModel.calibrated())
    rows |= gradients("candlestick", ig.IntGARCHModel.candlestick())
    rows |= maximum_likelihood() | kernel_floor()
    show(f"PyMC {pm.__version__}", pd.DataFrame(rows, columns).T, 1)
    show("Whole runs", pd.DataFrame(workflows(given.stan), columns).T, 1)
    ig.IntGARCHModel().fit(PRICES[:"2005"], progressbar=False)
    with event.install_recorder("numba:compile") as recorder:
        ig.IntGARCHModel().fit(PRICES["2006":], progressbar=False)
    print(f"\nCompilations in a second fit: {len(recorder.buffer) // 2}")


if __name__ == "__main__":
    main()
