import contextlib
import html
import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from tests.pages import Page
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
    flags = "--start 2016-06 --level 0.05 --horizon 2 --seed 1 --out x"
    text = run(f"a.csv b.csv --weights -0.5,1 {flags}").out
    written = {path.name for path in Path("x").iterdir()}
    assert written == {f"{name}.csv" for name in TABLES} | {"backtest.png"}
    assert "Backtest from 2016-06-01" in text and "in sample" not in text
    today = ig.Portfolio({name: MODEL.fit_mle(x) for name, x in tables.items()}, WEIGHTS)
    earlier = {name: MODEL.fit_mle(x.loc[:"2016-05"]).update(x) for name, x in tables.items()}
    future = today.forecast(2, random_seed=1)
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
    out, err = run("a.csv b.csv --weights b=1,a=-0.5 --seed 1 --horizon 1 --json")
    assert "in sample" in err
    assert [row["weight"] for row in json.loads(out)["contributions"]] == [-0.5, 1]
    for files in ("kept/a b.csv", "kept/a/fit.nc b.nc"):
        assert run(f"{files} --weights -0.5,1 --seed 1 --horizon 1 --json").out == out
    assert "All of them are in sample" in " ".join(run("kept/a b.nc --horizon 1").out.split())
    with pytest.raises(SystemExit):
        run("kept/a b.nc --calibrated")


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_book_waits_over_a_holiday_and_a_short_one_still_gets_its_risk(run, tables):
    tables["a"].iloc[:91].to_csv("a.csv")
    tables["b"].iloc[90:] = 0.0  # days without a price are of no use
    tables["b"].to_csv("b.csv")
    Path("backtest.csv").touch()
    out, err = run("a.csv b.csv --horizon 1 --out . --overwrite")
    assert Path("risk.csv").exists() and not Path("backtest.csv").exists()
    assert (
        "later days of a are left out, and the risk is that of 2015-05-06" in err
        and "no backtest" in err
    )
    assert "2015-05-07" in out and "Each asset's part, over 1 day\n" in out


@pytest.mark.filterwarnings("default::UserWarning")
def test_an_infinite_loss_is_null_in_json_and_an_error(run, capsys):
    with pytest.raises(SystemExit, match="1"):
        run("a.csv b.csv --weights 60,40 --horizon 2 --json --start 2016-11")
    out, err = capsys.readouterr()
    assert "0.6 for 60%" in err and json.loads(out)["risk"][-1]["value_at_risk"] is None
    assert json.loads(out)["risk_scores"][0]["basel_zone"] == "invalid"


@pytest.fixture
def folder(tables):
    """Prices, positions and events, and a stale file of an asset that is not held."""
    Path("book").mkdir()
    for name, table in {"AAA": tables["a"], "BBB": tables["b"], "OLD": tables["b"][:400]}.items():
        table.to_csv(f"book/{name}.csv")
    Path("book/positions.csv").write_text("Ticker;Shares\naaa;1.000,0\nbbb;-500,0\n")
    reports = pd.bdate_range("2015", periods=520)[2::25]
    pd.DataFrame({"ticker": "AAA", "date": reports}).to_csv("book/earnings.csv", index=False)
    return reports


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_morning_gives_the_librarys_figures_and_a_report(run, tables, folder, unrendered):
    out, _ = run(
        "book --positions book/positions.csv --events book/earnings.csv --report new/risk.html "
        "--move aaa=-10% --replay 2016-01:2016-02 --level 0.95 --horizon 3 --start 2016-11 --json"
    )
    found, marked = json.loads(out), ig.with_events(tables["a"], {"earnings": folder})
    assert (found["origin"], found["level"], found["unit"]) == ("2016-11-30", 0.05, "money")
    assert found["events"] == [{"target": "2016-12-05", "asset": "AAA", "event": "earnings"}]
    fits = {"AAA": ig.IntGARCHModel.candlestick(events=["earnings"]).fit_mle(marked)}
    fits["BBB"] = MODEL.fit_mle(tables["b"])
    amounts = {"AAA": 1000 * marked["close"].iloc[-1], "BBB": -500 * tables["b"]["close"].iloc[-1]}
    book, future = ig.Portfolio.from_positions(fits, amounts), {"AAA": {"earnings": folder}}
    risk = book.forecast(3, random_seed=found["seed"], future=future).risk(0.05, errors=True)
    np.testing.assert_allclose(pd.DataFrame(found["risk"]).iloc[:, 2:], risk.iloc[:, 1:])
    stress = [book.stress(moves={"AAA": -0.1}), book.stress(period=("2016-01", "2016-02"))]
    np.testing.assert_allclose([x["loss"] for x in found["stress"][:4]], pd.concat(stress)["loss"])
    page = html.unescape(Path("new/risk.html").read_text("utf-8"))
    assert "no dates of 'earnings' for BBB" in found["warnings"][0]
    assert all(x in page for x in found["warnings"]) and f"seed {found['seed']}," in page


@pytest.mark.filterwarnings("default::UserWarning")
def test_a_stale_file_is_named_holds_nothing_back_and_may_be_an_error(run, folder, capsys):
    Path("held.csv").write_text("AAA,100\nOLD,100\n")
    words = "book --positions held.csv --horizon 1 --start 2016-07"
    found = json.loads(run(f"{words} --max-stale 140 --json").out)
    assert found["origin"] == "2016-11-30"
    assert any("OLD" in x and "2016-07-13" in x for x in found["warnings"])
    with pytest.raises(SystemExit):
        run(f"{words} --max-stale 139")
    assert "error: Stale prices: OLD ends on 2016-07-13" in capsys.readouterr().err


def test_fits_survive_the_way_to_a_worker_and_back(run, monkeypatch):
    class Pickling(contextlib.nullcontext):
        def map(self, work, *columns, chunksize):
            for task in zip(*columns, strict=True):
                there, arguments = pickle.loads(pickle.dumps((work, task)))
                yield pickle.loads(pickle.dumps(there(*arguments)))

        def __enter__(self):
            return self

    words = "a.csv b.csv --seed 1 --horizon 1 --start 2016-11 --workers"
    alone = run(f"{words} 1")
    monkeypatch.setattr("intgarch_bayes.cli.portfolio.executor_of", Pickling)
    assert run(f"{words} 2") == alone


def test_priors_ask_for_a_posterior(run, monkeypatch):
    models = []

    def sample(sampling, model, prices, seed):
        models.append(model)
        return MODEL.fit_mle(prices)

    monkeypatch.setattr("intgarch_bayes.cli.options.Sampling.fit", sample)
    run("a.csv --priors equities --horizon 1 --start 2016-11")
    assert models == [ig.IntGARCHModel.candlestick(priors="equities")] * 2


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_warnings_of_many_assets_take_a_few_lines_and_none_is_lost(run, tables, unrendered):
    Path("many").mkdir()
    for number in range(12):
        table = tables["a"].copy()
        table.loc[table.index[-2 if number == 11 else 50 + number], "open"] = np.nan
        table.to_csv(f"many/A{number:02}.csv")
    out, err = run("many --horizon 1 --json --report page.html")
    lines = [line for line in err.splitlines() if "The open is missing" in line]
    assert len(lines) == 2
    assert lines[0].startswith("warning: A11: ")
    assert lines[1].startswith("warning: Suspect prices: A00, A01")
    in_full = [text for text in json.loads(out)["warnings"] if "The open is missing" in text]
    assert len({text[:3] for text in in_full}) == 12
    page = Page("page.html").text
    assert page.index("A11: The open") < page.index("Stress tests") < page.index("A10: The open")
    assert all(text in page for text in in_full)


@pytest.mark.filterwarnings("default::UserWarning")
def test_all_unusable_files_are_named_at_once(command, tables):
    Path("junk.csv").write_text("nothing here")
    Path("broken.nc").write_text("nor here")
    tables["a"].iloc[-5:].to_csv("short.csv")
    error = command("portfolio junk.csv a.csv broken.nc short.csv", status=1).err.splitlines()[-1]
    assert error.startswith("error: 3 files cannot be used.")
    assert all(f" {name}: " in error for name in ("junk", "broken", "short"))


@pytest.mark.filterwarnings("default::UserWarning")
def test_maximum_likelihood_passes_over_no_prior_in_silence(command, tables):
    assert "uses no priors" in command("portfolio a.csv --mle --priors equities", status=1).err
    assert "truncates a prior" in command("portfolio a.csv --stationarity mean --horizon 1").err


def test_the_help_gives_no_default_of_the_published_model(run):
    text = " ".join(run("--help").out.split())
    assert "default: the preset's" in text and "default: normal" not in text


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
        ("a.csv b.csv --move a=-10", "such as -0.1 or -10%"),
        ("a.csv b.csv --move c=-0.1", "--move names 'c'"),
        ("a.csv b.csv --replay 2016:2015", "--replay must be a first and a last day"),
        ("a.csv b.csv --report a.csv", "a.csv exists"),
        ("a.csv b.csv --positions a.csv --weights 1,1", "not both"),
        ("a.csv b.csv --draws 10", "--draws is of no use"),
    ],
)
def test_mistakes_get_one_line(run, capsys, words, message):
    with pytest.raises(SystemExit):
        run(words)
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1
