import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from intgarch_bayes.cli.text import to_csv
from intgarch_bayes.errors import in_the_command

ROOT = Path(__file__).parents[2]
RESULTS = {"fit.nc", "summary.csv", "checks.csv", "volatility.csv", "forecast.csv", "overview.png"}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch, prices):
    monkeypatch.chdir(tmp_path)
    prices["2010":].to_csv("spx.csv")

    def run(*words, status=0):
        try:
            main(
                [
                    part
                    for word in words
                    for part in (word.split() if isinstance(word, str) else map(str, word))
                ]
            )
        except SystemExit as stop:
            assert stop.code == status, capsys.readouterr().err
        else:
            assert status == 0
        return capsys.readouterr()

    return run


@pytest.mark.filterwarnings("default::UserWarning")
@pytest.mark.slow
def test_a_young_asset_is_fitted_with_the_shipped_priors(run, candles):
    candles[:61].to_csv("young.csv")
    quick = "--draws 200 --tune 200 --chains 2 --cores 1 --seed 0"
    assert "very short" not in run("fit young.csv --candlestick --priors equities", quick).err
    assert "--priors equities" in run("fit young.csv --candlestick --mle").err
    assert "uses no priors" in run("backtest spx.csv --priors equities --start 2011", status=1).err
    assert "--candlestick and" in run("fit young.csv --priors equities", status=1).err


@pytest.mark.slow
def test_fit_then_forecast_with_new_prices(run, sp500):
    out, _ = run("fit spx.csv --out a --seed 1 --calibrated --window 22 --draws 300")
    assert {path.name for path in Path("a").iterdir()} == RESULTS
    for text in ("beta_window[22]", "convergence", "Forecast from 2011-12-30", "next day's high"):
        assert text in out
    sp500["2011-12":"2012-02"].to_csv("new.csv")
    document = json.loads(run("forecast a new.csv --horizon 3 --seed 2 --json --out b").out)
    expected = (
        ig.load("a/fit.nc").update(sp500["2012":"2012-02"]).forecast(3, random_seed=2).summary()
    )
    assert [row["target"] for row in document["forecast"]] == [
        "2012-03-01",
        "2012-03-02",
        "2012-03-05",
    ]
    assert [row["upper_95%"] for row in document["forecast"]] == pytest.approx(
        list(expected["upper_95%"])
    )
    assert pd.read_csv("b/forecast.csv").variance.tolist() == pytest.approx(list(expected.variance))


def test_the_printed_risk_resamples_unless_told_otherwise(run, prices):
    fit = ig.IntGARCHModel.calibrated().fit_mle(prices["2010":])
    forecast = fit.forecast(10, innovations="empirical", random_seed=1)
    out = run("fit spx.csv --mle --calibrated --seed 1 --out a").out
    assert f"{1 - np.exp(-forecast.risk().value_at_risk[1]):.2%}" in out
    short = forecast.risk(position="short", at="close", cumulative=True).value_at_risk[10]
    assert f"{np.exp(short) - 1:.2%}" in out
    expected = forecast.risk(position="short", at="close", cumulative=True).expected_shortfall
    found = pd.read_csv("a/forecast.csv").cumulative_short_close_expected_shortfall
    assert found.tolist() == pytest.approx(list(expected))
    assert "--coupled" in out
    assert "coupled=True" not in out


def test_regressors_from_files_and_a_saved_update(run, sp500):
    table = nasdaq.load()["2016":].assign(Volume=lambda t: t.Volume / 1e9)
    table[:"2018-11"].to_csv("ndx.csv")
    table["2018-11":].to_csv("new.csv")
    sp500.to_csv("market.csv")
    run("fit ndx.csv --mle --candlestick --regressor volume --market market.csv --out a")
    assert "--save" in run("forecast a --save", status=1).err
    run("forecast a new.csv --market market.csv --save --calendar XNYS")
    model = ig.IntGARCHModel.candlestick(regressors=("volume", "market_radius", "market_fall"))
    table = ig.with_market(table, sp500)
    expected = model.fit_mle(table[:"2018-11"]).update(table).forecast().summary()
    assert ig.load("a/fit.nc").forecast().summary().h[1] == pytest.approx(expected.h[1])


def test_of_two_updates_at_once_only_one_is_saved(run, mle, sp500, monkeypatch):
    mle.save("fit.nc")
    sp500["2011-12":"2012-01"].to_csv("new.csv")
    load = ig.load

    def load_and_be_overtaken(path):
        mle.update(sp500["2012-01":"2012-02"]).save(path)
        return mle

    monkeypatch.setattr(ig, "load", load_and_be_overtaken)
    assert "changed by another run" in run("forecast fit.nc new.csv --save", status=1).err
    assert load("fit.nc").data.index[-1] == pd.Timestamp("2012-02-29")


def test_a_path_that_looks_like_an_option_stays_as_it_is(run):
    assert "ticker=AAPL.csv" in run("fit ticker=AAPL.csv", status=1).err
    assert "ticker=AAPL/fit.nc" in run("forecast ticker=AAPL/fit.nc", status=1).err
    assert "--wick needs --anchor close" in run("fit spx.csv --wick", status=1).err
    assert "--leverage-close needs" in run("fit spx.csv --leverage-close", status=1).err


def test_a_worker_words_its_failures_for_the_command(prices):
    def failure():
        with ThreadPoolExecutor(1) as pool, pytest.raises(ig.DataError) as caught:
            models = {"m": ig.IntGARCHModel.candlestick()}
            ig.backtest(prices.drop(columns="open"), models, start="2011-12-29", executor=pool)
        return str(caught.value)

    with in_the_command():  # which a thread, like a process, does not inherit
        assert "--calibrated" in failure()
    assert "calibrated()" in failure()


def test_no_name_reaches_a_spreadsheet_as_a_formula():
    table = pd.DataFrame({"=1+1": ["@x"], "-2": -1.5}, pd.Index(["+a"], name="=A1"))
    assert to_csv(table) == "'=A1,'=1+1,'-2\n'+a,'@x,-1.5\n"


def test_tuning_that_would_exhaust_memory_is_refused(run):
    assert "GB of memory" in run("fit spx.csv --tune 1000000000", status=1).err


def test_a_backtest_prints_and_writes_its_risk(run):
    out = run("backtest spx.csv --candlestick --start 2011-10 --refit-every 0 --out a").out
    assert (
        out.index("qlike_level_free") < out.index("hmse") < out.index("kupiec") < out.index("fz0")
    )
    scores, risk = (pd.read_csv(f"a/{name}.csv") for name in ("risk_scores", "risk"))
    rates = (risk.loss > risk.value_at_risk).groupby([risk.level, risk.model]).mean()
    assert scores.set_index(["level", "model"]).breach_rate.to_dict() == pytest.approx(
        rates.to_dict()
    )


def test_a_backtest_scores_the_level_that_is_asked_for(run):
    flags = "--candlestick --start 2011-12 --refit-every 0 --baseline none --level 0.05 --json"
    scores = json.loads(run(f"backtest spx.csv {flags}").out)["risk_scores"]
    assert [row["level"] for row in scores] == [0.05]


def test_flags_mirror_the_library(run, prices):
    out = run("fit spx.csv --mle --json --q 2 --w 0 --radius-dist gamma --leverage").out
    expected = ig.IntGARCHModel(1, 2, 0, radius_dist="gamma", leverage=True).fit_mle(
        prices["2010":]
    )
    found = {row["parameter"]: row["estimate"] for row in json.loads(out)["summary"]}
    assert [found[name] for name in expected.params.index] == pytest.approx(list(expected.params))


def test_results_are_overwritten_only_on_request(run):
    Path("a").mkdir()
    Path("a/summary.csv").write_text("mine")
    assert "--overwrite" in run("fit spx.csv --mle --out a", status=1).err
    assert Path("a/summary.csv").read_text() == "mine"
    run("fit spx.csv --mle --out a --overwrite")
    assert Path("a/summary.csv").read_text().startswith("parameter,")


def test_an_interruption_leaves_no_file(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(matplotlib.figure.Figure, "savefig", interrupt)
    assert run("fit spx.csv --mle --out a", status=130).err.strip() == "error: Interrupted."
    assert not list(Path("a").iterdir())
    matplotlib.pyplot.close("all")


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("fit missing.csv", 1, "missing.csv"),
        ("fit negative.csv", 1, "negative on 2006-01-03"),
        ("fit ambiguous.csv", 1, "--date-format"),
        ("fit spx.csv --p 0", 1, "p must be"),
        ("fit spx.csv --level 3", 2, "--level"),
        ("backtest spx.csv --start 01/02/2011", 1, "such as 2011-01-31"),
        ("backtest spx.csv --start 2011 --fit-window 5", 2, "--fit-window"),
        ("forecast ../nowhere.nc", 1, " ../nowhere.nc"),
        ("fit spx.csv --target-accept 3", 1, "target_accept must lie"),
        ("fit spx.csv --mle --draws 5", 1, "--draws"),
        ("fit spx.csv --columns high", 1, "name=value"),
        ("fit spx.csv --out spx.csv", 1, "not a folder"),
        ("fit spx.csv --anchor open", 2, "--anchor"),
        ("fit", 2, "Missing argument"),
        ("forecast spx.csv", 1, "not a fit"),
        ("backtest spx.csv --start 2030", 1, "no days to forecast"),
        ("backtest spx.csv --start 2011 --baseline arima", 1, "arima"),
        ("simulate --param k=x", 1, "takes numbers"),
        ("simulate --calibrated", 1, "--param"),
    ],
)
def test_bad_input_gives_one_line(run, prices, command, status, message):
    (-prices).to_csv("negative.csv")
    Path("ambiguous.csv").write_text(
        "date,high,low\n01/01/2020,2,1\n01/02/2020,3,1\n02/01/2021,3,2\n"
    )
    out, err = run(command, status=status)
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("error: ")
    assert message in err


@pytest.mark.filterwarnings("default")
@pytest.mark.slow
def test_backtest_keeps_names_as_text(run, prices):
    names = ["=1+1", "[bold]$x^$\x1b[2J"]
    for name in names:
        prices.to_csv(f"{name}.csv")
    Path("junk.csv").write_text("nothing here")
    files = [f"{name}.csv" for name in [*names, "junk"]]
    out, err = run(
        "backtest",
        files,
        "--start 2011-10-01 --refit-every 30 --baseline har,carr --workers 2 --out a",
    )
    assert "[bold]$x^$\\x1b[2J" in out
    assert err.startswith("warning: 3 window(s) or asset(s) failed")
    assert pd.read_csv("a/scores.csv").asset.unique().tolist() == ["'=1+1", names[1]]
    assert set(pd.read_csv("a/failures.csv").asset) == {"junk"}
    run("fit", files[1:2], "--mle --out b")


def test_simulated_days_can_be_fitted(run):
    out = run("simulate 5 --paper-model II --seed 1").out
    assert out == ig.paper_model("II").simulate(5, random_seed=1).to_csv(lineterminator="\n")
    run(
        "simulate 5000 --q 2 --w 0 --seed 1 --out s.csv",
        "--param k=1.5,mu=0.01,alpha=0.1,beta=0.2,0.1",
    )
    summary = json.loads(run("fit s.csv --mle --q 2 --w 0 --json").out)["summary"]
    assert [row["estimate"] for row in summary[:5]] == pytest.approx(
        [1.5, 0.01, 0.1, 0.2, 0.1], abs=0.05
    )
    assert "int-garch" in run("backtest s.csv --start 4900 --baseline none").out
    assert " 4998 " in run("backtest s.csv --start none --baseline none").out


def in_new_process(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {"pymc", "numba", "pandas"}),
        (["fit", "spx.csv", "--mle", "--out", "a"], {"pymc", "pytensor", "arviz"}),
    ],
)
@pytest.mark.slow
def test_what_needs_no_pymc_imports_none(run, monkeypatch, arguments, absent):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = f"import sys, intgarch_bayes.cli as c; c.main({arguments}); print(*sys.modules)"
    assert not absent & set(in_new_process(code).stdout.split())


@pytest.mark.parametrize(
    ("without", "flags", "advice"),
    [
        ([], "", ["--candlestick"]),
        (["open"], "", ["--calibrated"]),
        (["open", "close"], "", []),
        ([], "--calibrated", []),
    ],
)
def test_fit_leads_with_the_forecast_and_names_a_better_model(run, sp500, without, flags, advice):
    sp500.loc["2017":].drop(columns=without).to_csv("few.csv")
    lines = run(f"fit few.csv --mle --horizon 1 {flags}").out.splitlines()
    assert lines[0].startswith("Forecast from 2018-12-31")
    assert [x.split()[-2] for x in lines if x.startswith("This is the published")] == advice


@pytest.mark.slow
def test_the_demo_prints_no_warning(run, monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))  # ArviZ warns once a day
    done = in_new_process("import intgarch_bayes.cli as c; c.main(['demo', '--draws', '300'])")
    first_run = ("Compiling numerical code", "font cache")
    said = [line for line in done.stderr.splitlines() if not any(x in line for x in first_run)]
    assert said == [f"Saved in {Path('demo', name)}" for name in ("demo.png", "book.html")]
    assert "The main causes" in done.stdout
    assert Path("demo/demo.png").read_bytes().startswith(b"\x89PNG")
