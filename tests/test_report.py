import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from arch.data import vix

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from intgarch_bayes.report import page
from intgarch_bayes.review.common import assumptions
from tests.pages import Page
from tests.portfolio.conftest import MODEL, walks

HOSTILE = '<script src="x.js"></script>{{ 7 * 7 }} $\\x$ & 日本'
DATES = pd.bdate_range("2015", periods=420, name="date")


@pytest.fixture
def unrendered(monkeypatch):
    """Spare the time of the pictures, which other tests draw."""
    monkeypatch.setattr(page, "png_of_axes", lambda draw, size: b"")


@pytest.fixture(scope="module")
def tables():
    a, b = walks(0.5, DATES, 1)
    b.iloc[100, b.columns.get_loc("low")] /= 2
    return a, b


@pytest.mark.slow
def test_a_books_page_holds_its_figures_and_warnings_and_needs_nothing_else(tables, tmp_path):
    with pytest.warns(ig.DataWarning):
        fits = {HOSTILE: MODEL.fit_mle(tables[0]), "B": MODEL.fit_mle(tables[1][5:])}
        book = ig.Portfolio.from_positions(fits, {HOSTILE: 2e6, "B": -1e6})
    options, figures = {"random_seed": 7, "paths": 2000}, plt.get_fignums()
    stress = [{"moves": {"B": 0.2}}]
    book.report(tmp_path / "x.html", 3, level=0.05, stress=stress, start=DATES[300], **options)
    shown, future = Page(tmp_path / "x.html"), book.forecast(3, **options)
    numbers = [*future.risk(0.05, errors=True).iloc[-1, 1:], future.contributions(0.05).iloc[1, 0]]
    numbers.append(book.stress(**stress[0])["loss"].sum())
    closes = pd.concat([x["close"] for x in tables], axis=1)[5:]
    numbers.append((-closes.pct_change(3) @ np.array([2e6, -1e6])).max())
    assert [x for x in numbers if f"{x:,.0f}" not in shown.text] == []
    for words in (
        f"on {DATES[-1]:%Y-%m-%d}",
        "level of 5%",
        "one currency",
        f"B: Suspect prices, used as they are: tick on {DATES[100]:%Y-%m-%d}",
        "in sample",
        "traffic light",
        "seed 7, and the versions intgarch-bayes",
        HOSTILE,
    ):
        assert words in shown.text
    in_order = [
        "The main causes",
        "B: Suspect prices",
        "Stress tests",
        "This backtest is in sample",
    ]
    assert sorted(in_order, key=shown.text.index) == in_order
    assert "script" not in shown.tags and plt.get_fignums() == figures
    assert len(shown.addresses) == 5 and all(x.startswith("data:") for x in shown.addresses)


def test_many_assets_share_a_row_and_a_drawn_seed_makes_the_page_again(
    tables, tmp_path, unrendered
):
    fits = dict.fromkeys(range(20), MODEL.fit_mle(tables[0][:101]))
    held = ig.Portfolio(fits, {name: 0.01 * (name + 1) for name in fits})
    held.report(tmp_path / "x.html", 2, paths=500)
    shown = Page(tmp_path / "x.html").text
    assert "5 others 15.00%" in shown and "no backtest" in shown and "Every position" in shown
    seed = int(re.search(r"seed (\d+),", shown)[1])
    held.report(tmp_path / "y.html", 2, paths=500, random_seed=seed)
    assert Page(tmp_path / "y.html").text == shown


@pytest.mark.slow
def test_a_fits_page_holds_true_percentages_and_the_coming_events(tables, tmp_path):
    reports = pd.bdate_range("2015", periods=450)[1::20]
    prices = ig.with_events(tables[0], {"earnings": reports})
    fit = ig.IntGARCHModel.candlestick(events=["earnings"]).fit_mle(prices[:300]).update(prices)
    options = {"random_seed": 1, "paths": 2000, "future": {"earnings": reports}}
    fit.report(tmp_path / "x.html", 3, **options)
    shown, future = Page(tmp_path / "x.html").text, fit.forecast(3, **options)
    short = future.risk(position="short", at="close", cumulative=True, unit="fraction")
    assert f"3 days, short, at the close {short.loc[3, 'value_at_risk']:.2%}" in shown
    assert f"{reports[21]:%Y-%m-%d} earnings" in shown
    assert f"{-prices['close'].pct_change().min():.2%}" in shown
    assert " in 120, " in shown and "flatters" not in shown
    with pytest.raises(ValueError, match="coming dates of the event 'earnings'"):
        fit.report(tmp_path / "y.html")
    assert not (tmp_path / "y.html").exists()


def test_only_enough_unseen_days_give_a_green_light(sp500, tmp_path, unrendered):
    prices = sp500.loc["2014":"2017"]
    for fitted, verdict in [("2017", "in sample"), ("2017-06", "too few days"), ("2016", "green")]:
        fit = MODEL.fit_mle(prices.loc[:fitted]).update(prices)
        for reported in (fit, ig.Portfolio.from_positions({"A": fit}, {"A": 1e6})):
            reported.report(tmp_path / "x.html", 1, random_seed=1, paths=2000)
            shown = Page(tmp_path / "x.html")
            assert f"Backtest {verdict}" in shown.text
            assert ("green" in shown.classes) == (verdict == "green")


def test_a_scenario_is_named_however_it_is_given(candles):
    table = candles.assign(vix=vix.load()["vix"]).loc["2018":]
    fit = ig.IntGARCHModel.candlestick(scaled_by="vix").fit_mle(table)
    by_date = {"2019-01-01": 30, "2019-01-02": 40}
    for values in (40, [30, 40], [40, np.nan], by_date):
        assert assumptions(fit, {"VIX": values}) == ["This is a scenario, in which VIX goes to 40."]
    assert assumptions(fit, {"vix": np.nan}) == []


def test_a_page_names_its_currency_its_limit_and_its_payoffs(candlestick, tmp_path, unrendered):
    put = ("SPX", lambda price, step: 300 * np.maximum(2500 - price, 0))
    book = ig.Portfolio.from_positions({"SPX": candlestick}, {"SPX": 1e6}, payoffs={"put": put})
    options = {"random_seed": 1, "paths": 2000}
    book.report(tmp_path / "x.html", 2, currency="CHF", limit=1e4, since="2018-12-20", **options)
    shown = Page(tmp_path / "x.html")
    hedge = book.forecast(2, **options).contributions().loc["put", "expected_shortfall"]
    assert hedge < 0
    assert re.search(rf"put \(payoff\) [^a-z]*{hedge:,.0f}", shown.text)
    assert "2018-12-31, in CHF" in shown.text
    assert "EXCEEDS the limit of 10,000" in shown.text
    assert f"On 2018-12-20 {book.explain('2018-12-20')['before']:,.0f}" in shown.text
    with pytest.raises(ValueError, match="limit= must be a positive number"):
        book.report(tmp_path / "y.html", limit=-1)


@pytest.mark.slow
def test_a_page_does_not_deny_what_an_own_model_knows(tables, tmp_path, unrendered):
    import pymc as pm

    from tests.own import FIXED, scattered

    days = ig.interval_returns(tables[0], "close")
    with pm.Model() as model:
        news = pm.Data("news", np.random.default_rng(0).uniform(size=len(days)))
        factor = pm.math.exp(pm.Normal("size") * news)
        ig.IntGARCH("r", mu=0.001, beta=0.2, **FIXED, window=9, range_factor=factor, observed=days)
    fit = ig.from_pymc(scattered(size=0.1), model, prices=tables[0])
    fit.report(tmp_path / "x.html", 2, future={"news": [0, 1]}, paths=500)
    assert "allows only for the model's own range factor" in Page(tmp_path / "x.html").text


@pytest.mark.filterwarnings("default::UserWarning")
def test_the_commands_page_has_the_printed_risk(tables, tmp_path, monkeypatch, capsys, unrendered):
    monkeypatch.chdir(tmp_path)
    tables[1].to_csv("b.csv")
    MODEL.fit_mle(tables[0][:400]).save("a.nc")
    main(["fit", "b.csv", "--mle", "--repair", "--report", "b.html"])
    out, err = capsys.readouterr()
    assert re.search(r"value at risk ([\d.]+%)", out)[1] in Page("b.html").text
    assert err.splitlines()[0].removeprefix("warning: ") in Page("b.html").text
    main(["forecast", "a.nc", "--report", "a.html"])
    assert f"Risk of a on {DATES[399]:%Y-%m-%d}" in Page("a.html").text
