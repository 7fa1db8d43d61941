import re
from html.parser import HTMLParser
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from intgarch_bayes.report import page
from tests.portfolio.conftest import MODEL, walks

HOSTILE = '<script src="x.js"></script>{{ 7 * 7 }} $\\x$ & 日本'
DATES = pd.bdate_range("2015", periods=420, name="date")


class Page(HTMLParser):
    """A page's text, its tags, and the addresses that it names."""

    def __init__(self, path):
        super().__init__()
        self.text, self.tags, self.addresses = "", set(), []
        self.feed(Path(path).read_text("utf-8"))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [x for name, x in attributes if name in ("src", "srcset", "href")]

    def handle_data(self, text):
        self.text += text


@pytest.fixture
def unrendered(monkeypatch):
    """Spare the time of the pictures, which other tests draw."""
    monkeypatch.setattr(page, "png_of_axes", lambda draw, size: b"")


@pytest.fixture(scope="module")
def tables():
    a, b = walks(0.5, DATES, 1)
    b.iloc[100, b.columns.get_loc("low")] /= 2
    return a, b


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
        "The calendars differ",
        "in sample",
        "Basel traffic light is",
        "seed 7, and the versions intgarch-bayes",
        HOSTILE,
    ):
        assert words in shown.text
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
