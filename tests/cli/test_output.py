"""A command's files change together, and its workers end with it."""

import errno
import os
import select
import subprocess
import sys
from pathlib import Path

import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli.output import Output
from intgarch_bayes.data import writing

LINES = {
    "fit": "fit a.csv --mle --horizon 1 --report page.html",
    "forecast": "forecast a.nc later.csv --save --horizon 1 --report page.html",
    "portfolio": "portfolio a.csv --horizon 1 --report page.html",
    "backtest": "backtest a.csv --start 2011-11 --refit-every 0 --baseline none",
}
each_command = pytest.mark.parametrize("line", LINES.values(), ids=LINES)
pytestmark = pytest.mark.filterwarnings("default::UserWarning")


@pytest.fixture(autouse=True)
def files(command, unrendered, prices):
    prices["2011":"2011-11"].to_csv("a.csv")
    prices["2011-11":].to_csv("later.csv")
    ig.IntGARCHModel().fit_mle(prices["2011":"2011-11"]).save("a.nc")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@each_command
@pytest.mark.parametrize("step", ["fsync", "chmod"])
def test_a_disk_that_fills_on_any_file_leaves_all_as_they_were(command, monkeypatch, line, step):
    Path("out").mkdir()
    for name in ("page.html", "out/forecast.csv", "out/risk.csv", "out/scores.csv"):
        Path(name).write_text("yesterday's")
    before = contents()
    last = "page.html" if "--report" in line else "scores.csv"
    drafted = writing._drafted

    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    def failing_at_the_last(target, content):
        if target.name == last:
            monkeypatch.setattr(os, step, full)
        return drafted(target, content)

    monkeypatch.setattr(writing, "_drafted", failing_at_the_last)
    assert "No space left" in command(f"{line} --out out --overwrite", status=1).err
    assert contents() == before


@each_command
def test_a_run_that_is_overtaken_writes_nothing(command, monkeypatch, line):
    write = Output.write
    theirs = {}

    def overtaken(output):
        Path("out").mkdir()
        for name in ("forecast.csv", "stress.csv", "scores.csv"):
            Path("out", name).write_text("the other run's")
        theirs.update(contents())
        write(output)

    monkeypatch.setattr(Output, "write", overtaken)
    assert "written by another run" in command(f"{line} --out out", status=1).err
    assert contents() == theirs


def test_an_earlier_table_does_not_pass_for_this_runs(command):
    command(f"{LINES['backtest']} --calibrated --risk 0.05 --out out")
    assert Path("out/risk_scores.csv").exists()
    command(f"{LINES['backtest']} --out out --overwrite")
    assert not Path("out/risk_scores.csv").exists()


def test_a_report_may_not_take_a_tables_name(command):
    assert "another name" in command("portfolio a.csv --out . --report risk.csv", status=1).err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It waits on a pipe.")
def test_workers_end_with_a_command_that_is_killed():
    code = (
        "import time\n"
        "from intgarch_bayes.cli.workers import executor_of\n"
        "with executor_of(2) as pool:\n"
        "    list(pool.map(time.sleep, [0.1, 0.1]))\n"
        "    busy = pool.submit(time.sleep, 100)\n"
        "    print('ready', flush=True)\n"
        "    busy.result()"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(ig.__file__).parents[1])}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", code], env=environment, **pipes) as run:
        assert run.stdout.readline() == b"ready\n"
        run.kill()
        # The workers share this pipe, so it closes only when the last of them has ended.
        assert select.select([run.stdout], [], [], 60)[0]
        assert run.stdout.read() == b""
