import json
import multiprocessing
import shutil
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from intgarch_bayes.evaluation import rolling

MODELS = {"published": ig.IntGARCHModel(), "carr": ig.baselines.CARR()}
OPTIONS = {"start": "2018-12", "refit_every": 10, "horizons": (1, 2)}


@pytest.fixture(scope="module")
def assets(sp500):
    return {f"from {year}": sp500[str(year) :] for year in range(2000, 2018)}


@pytest.fixture(scope="module")
def serial(assets):
    return ig.backtest(assets, MODELS, **OPTIONS).details


def assert_same(details, expected):
    pd.testing.assert_frame_equal(details, expected, rtol=1e-7, atol=0)


@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
@pytest.mark.slow
def test_results_do_not_depend_on_the_executor(assets, serial, make):
    few, bayes = dict(list(assets.items())[-2:]), OPTIONS | {"method": "bayes"}
    with make(2) as executor:
        assert_same(ig.backtest(assets, MODELS, **OPTIONS, executor=executor).details, serial)
        sampled = ig.backtest(few, MODELS, **bayes, executor=executor)
    assert_same(sampled.details, ig.backtest(few, MODELS, **bayes).details)


@pytest.mark.filterwarnings(
    "ignore:::distributed.*",
    "ignore::ResourceWarning",
    "ignore::pytest.PytestUnraisableExceptionWarning",
)
@pytest.mark.slow
def test_a_dask_cluster_loses_nothing_with_a_worker_or_a_restart(assets, serial, tmp_path, capsys):
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:

        class Midway(dict):
            def __getitem__(self, name):
                if name == "from 2012":
                    cluster.workers[0].process.process._process.kill()
                return super().__getitem__(name)

        result = ig.backtest(Midway(assets), MODELS, **OPTIONS, executor=client)
        prices = assets["from 2017"]
        prices.to_csv(tmp_path / "a.csv")
        flags = "--start 2018-12 --refit-every 10 --baseline none --json --scheduler"
        main(["backtest", str(tmp_path / "a.csv"), *flags.split(), cluster.scheduler_address])

        class Restarting(dict):
            def __getitem__(self, name):
                if name == "from 2012":
                    client.restart()
                return super().__getitem__(name)

        restarted = ig.backtest(Restarting(assets), MODELS, **OPTIONS, executor=client)
    assert_same(result.details, serial)
    assert_same(restarted.details, serial)
    expected = ig.backtest(prices, MODELS, **OPTIONS).scores().qlike.iloc[0]
    assert json.loads(capsys.readouterr().out)["scores"][0]["qlike"] == pytest.approx(expected)


def test_a_task_that_is_cancelled_again_and_again_is_a_failure(assets, serial):
    class Cancelling(Executor):
        def submit(self, function, asset, model, settings):
            future = Future()
            if model is MODELS["carr"]:
                future.cancel()
                future.set_running_or_notify_cancel()
            else:
                future.set_result(function(asset, model, settings))
            return future

    with pytest.warns(UserWarning, match="cancelled"):
        result = ig.backtest(assets, MODELS, **OPTIONS, executor=Cancelling())
    assert_same(result.details, serial[serial.model == "published"].reset_index(drop=True))


def test_an_interrupted_run_resumes(assets, serial, tmp_path, monkeypatch):
    run_task, calls = rolling.run_task, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return run_task(*arguments)

    monkeypatch.setattr(rolling, "run_task", counted)
    with pytest.raises(KeyboardInterrupt):
        ig.backtest(assets, MODELS, **OPTIONS, checkpoint=tmp_path)
    assert_same(ig.backtest(assets, MODELS, **OPTIONS, checkpoint=tmp_path).details, serial)
    assert len(calls) == len(assets) * len(MODELS) + 1


def test_a_checkpoint_refuses_other_data_and_settings(sp500, tmp_path):
    def run(prices=sp500, models=MODELS, **changes):
        return ig.backtest(prices, models, **OPTIONS | changes, checkpoint=tmp_path)

    run()
    for attempt, message in [
        (lambda: run(sp500[1:]), "other data"),
        (lambda: run(sp500.assign(high=sp500.high + 0.01)), "other data"),
        (lambda: run(refit_every=5), "other settings"),
        (lambda: run(models={"published": ig.IntGARCHModel(q=2)}), "other model"),
        (lambda: run(models={"carr": ig.baselines.CARR(leverage=True)}), "other model"),
    ]:
        with pytest.raises(ig.DataError, match=message):
            attempt()
    next(tmp_path.iterdir()).write_bytes(b"PK")
    with pytest.raises(ig.DataError, match="damaged"):
        run()


def test_a_released_checkpoint_still_resumes(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parents[1] / "release" / "saved" / "checkpoint", tmp_path / "a")
    monkeypatch.setattr(rolling, "run_task", None)
    days = pd.DataFrame({"center": np.arange(200) % 7 - 3.0, "radius": np.arange(200) % 5 + 2.0})
    result = ig.backtest(days, {"m": ig.IntGARCHModel()}, start=195, checkpoint=tmp_path / "a")
    assert result.forecasts.target.tolist() == list(range(195, 200))
