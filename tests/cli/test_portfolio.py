import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from tests.portfolio.conftest import MODEL, walks

TABLES = {"risk", "contributions", "correlation", "backtest", "risk_scores"}
WEIGHTS = {"a": -0.5, "b": 1.0}


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dates = pd.bdate_range("2015", periods=500, name="date")
    for name, table in zip("ab", walks(0.5, dates, 1), strict=True):
        table.to_csv(f"{name}.csv")
    return {name: ig.read_prices(f"{name}.csv") for name in "ab"}


@pytest.fixture
def run(capsys, tables):
    def run(words):
        main(["portfolio", *words.split()])
        return capsys.readouterr()

    return run


def test_the_files_hold_the_librarys_figures(run, tables):
    text = run("a.csv b.csv --weights -0.5,1 --start 2016-06 --level 0.05 --seed 1 --out x").out
    written = {path.name for path in Path("x").iterdir()}
    assert written == {f"{name}.csv" for name in TABLES} | {"backtest.png"}
    assert "Backtest from 2016-06-01" in text and "in sample" not in text
    today = ig.Portfolio({name: MODEL.fit_mle(x) for name, x in tables.items()}, WEIGHTS)
    earlier = {name: MODEL.fit_mle(x.loc[:"2016-05"]).update(x) for name, x in tables.items()}
    future = today.forecast(10, random_seed=1)
    expected = {
        "risk": future.risk(0.05).drop(columns="target"),
        "contributions": future.contributions(0.05),
        "correlation": today.correlation(),
        "backtest": ig.Portfolio(earlier, WEIGHTS).backtest(0.05),
    }
    for name, table in expected.items():
        np.testing.assert_allclose(pd.read_csv(f"x/{name}.csv")[list(table)], table)


@pytest.mark.filterwarnings("default:This backtest is in sample")
def test_saved_fits_give_what_their_prices_give(run, tables):
    Path("kept/a").mkdir(parents=True)
    MODEL.fit_mle(tables["a"]).save("kept/a/fit.nc")
    MODEL.fit_mle(tables["b"]).save("b.nc")
    out, err = run("a.csv b.csv --weights b=1,a=-0.5 --seed 1 --json")
    assert "in sample" in err
    assert [row["weight"] for row in json.loads(out)["contributions"]] == [-0.5, 1]
    for files in ("kept/a b.csv", "kept/a/fit.nc b.nc"):
        assert run(f"{files} --weights -0.5,1 --seed 1 --json").out == out
    assert "All of them are in sample" in " ".join(run("kept/a b.nc").out.split())
    with pytest.raises(SystemExit):
        run("kept/a b.nc --calibrated")


@pytest.mark.filterwarnings("default::UserWarning")
def test_files_are_cut_to_end_together_and_a_short_one_still_gets_its_risk(run, tables):
    tables["b"].iloc[90:] = 0.0  # days without a price are of no use
    tables["b"].to_csv("b.csv")
    Path("backtest.csv").touch()
    out, err = run("a.csv b.csv --horizon 1 --out . --overwrite")
    assert Path("risk.csv").exists() and not Path("backtest.csv").exists()
    assert "2015-05-06, so the later days of a are left out" in err and "no backtest" in err
    assert "2015-05-07" in out and "Each asset's part, over 1 day\n" in out


@pytest.mark.filterwarnings("default::UserWarning")
def test_an_infinite_loss_is_null_in_json(run):
    out, err = run("a.csv b.csv --weights 60,40 --json")
    assert "0.6 for 60%" in err and json.loads(out)["risk"][-1]["value_at_risk"] is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a.csv b.csv --weights 1", "1 share(s) for 2 file(s)"),
        ("a.csv b.csv --weights a=1,c=1", "names 'c', but the assets are 'a', 'b'"),
        ("a.csv b.csv --weights a=1,a=2", "more than once"),
        ("a.csv b.csv --weights 60%,40%", "takes numbers"),
        ("a.csv b.csv --weights 1,nan", "weight of b must be a finite number"),
        ("a.csv a.csv", "given twice"),
        ("a.csv c.csv", "c.csv: No such file"),
        ("a.csv b.csv --start 2010", "a: No day before --start 2010"),
        ("a.csv b.csv --draws 10", "--draws is of no use"),
    ],
)
def test_mistakes_get_one_line(run, capsys, words, message):
    with pytest.raises(SystemExit):
        run(words)
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
