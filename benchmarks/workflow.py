"""One run from a new process to a forecast, by the package or by a peer. Prints JSON."""

import json
import sys
import time

import numpy as np

from benchmarks import peers

HORIZON = 10


def smallest_ess(draws: np.ndarray) -> float:
    """Return the smallest bulk ESS of an array of chains by draws by parameters."""
    from intgarch_bayes.sampling.diagnostics import mixing

    return float(mixing(draws, list(map(str, range(draws.shape[-1]))))["ess_bulk"].min())


def package(draws: int, preset: str = "") -> tuple[np.ndarray, float]:
    import intgarch_bayes as ig

    fit = getattr(ig.IntGARCHModel, preset, ig.IntGARCHModel)().fit(
        ig.load_sp500(), draws=draws, tune=draws, random_seed=1, progressbar=False
    )
    fit.forecast(HORIZON, random_seed=1).summary()
    return fit.idata.posterior["theta"].to_numpy(), fit.idata.posterior.attrs["sampling_time"]


def _prices():
    from arch.data import sp500

    return sp500.load().rename(columns=str.lower)


def scan(draws: int) -> tuple[np.ndarray, float]:
    import nutpie

    prices = _prices()
    compiled = nutpie.compile_pymc_model(peers.scan_model(prices))
    began = time.perf_counter()
    trace = nutpie.sample(compiled, draws=draws, tune=draws, chains=4, seed=1, progress_bar=False)
    seconds = time.perf_counter() - began
    chains = np.dstack([trace.posterior[name] for name in ("k", "mu", "theta")])

    k, mu, alpha, beta, gamma = chains.reshape(-1, 5).T
    center, radius, design, h = peers.prepare(prices, calibrated=False)
    for size, last in [*design, (abs(center[-1]), radius[-1])]:
        h = mu + alpha * size + beta * last + gamma * h
    rng = np.random.default_rng(1)
    for _ in range(HORIZON):
        h = mu + (alpha * np.abs(rng.normal(size=len(k))) + beta * rng.gamma(k) + gamma) * h
    return chains, seconds


def stan(draws: int) -> tuple[np.ndarray, float]:
    import stan

    center, radius, design, h0 = peers.prepare(_prices(), calibrated=False)
    data = {"n": len(center), "center": center, "radius": radius, "design": design, "h0": h0}
    model = stan.build(peers.STAN, data)
    start = {"k": 2.0, "relative_mu": 0.1, "free": [-1.0, 1.0, 0.5]}
    began = time.perf_counter()
    fit = model.sample(num_chains=4, num_samples=draws, num_warmup=draws, init=[start] * 4)
    seconds = time.perf_counter() - began
    interleaved = np.vstack([fit[name] for name in ("k", "relative_mu", "theta")])
    return interleaved.reshape(5, draws, 4).T, seconds


if __name__ == "__main__":
    runs = {"package": package, "scan": scan, "stan": stan}
    runs["candlestick"] = lambda draws: package(draws, "candlestick")
    chains, seconds = runs[sys.argv[1]](int(sys.argv[2]))
    finished = time.time()
    means = chains.mean(axis=(0, 1)).tolist()
    print(
        json.dumps(
            {"finished": finished, "sampling": seconds, "ess": smallest_ess(chains), "means": means}
        )
    )
