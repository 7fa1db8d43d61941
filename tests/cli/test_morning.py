"""The morning's job: the manual's page on it, and a book from one evening to the next."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.figures import differences
from tests.pages import Page
from tests.portfolio.conftest import MODEL, walks

MANUAL = (Path(__file__).parents[2] / "docs" / "morning.md").read_text("utf-8")
DATES = pd.bdate_range("2017", periods=330, name="date")
pytestmark = pytest.mark.filterwarnings("default::UserWarning")


def blocks(language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", MANUAL)


def shell_lines():
    lines = "\n".join(blocks("sh")).replace("\\\n", "").splitlines()
    return [line.removeprefix("intgarch ") for line in lines if line.startswith("intgarch ")]


@pytest.mark.slow
def test_the_pages_commands_run_and_print_what_it_shows(command, sp500, unrendered):
    exec(blocks("python")[0], {})
    first, second = shell_lines()
    printed = " ".join(command(first).out.split())
    shown = next(text for text in blocks("text") if "value at risk" in text)
    found = printed[printed.index(shown[:20]) :].partition(" Each asset's part")[0]
    assert differences(" ".join(shown.split()), found, sampled=False) == []

    days = sp500.loc["2014-02":].index
    for name, table in zip(("FCHI", "EURUSD"), walks(0.2, days, 1), strict=True):
        table.rename_axis("date").to_csv(f"prices/{name}.csv")
    walks(0, days, 2)[0].rename_axis("date").to_csv("prices/AXP.csv")
    reports = pd.bdate_range("2014-02", "2019-03")[::63]
    pd.DataFrame({"ticker": "AXP", "date": reports}).to_csv("earnings.csv", index=False)
    Path("positions.csv").write_text(blocks("csv")[-1])
    assert "EURUSD (currency)" in command(second).out


@pytest.fixture
def tables(command):
    """Two stocks, one of them in euros, a young one, and the dollar's price in euros."""
    home, abroad = walks(0.5, DATES, 1)
    young, rate = walks(0.1, DATES, 2)
    tables = {"HOME": 50 * home, "ABROAD": 20 * abroad, "YOUNG": young[-80:], "USDEUR": 0.8 * rate}
    Path("prices").mkdir()
    for name, table in tables.items():
        table.to_csv(f"prices/{name}.csv")
    Path("held.csv").write_text(
        "date,asset,shares,currency\n"
        f"{DATES[0]:%F},HOME,1000,USD\n{DATES[0]:%F},ABROAD,2000,EUR\n"
        f"{DATES[-1]:%F},HOME,3000,USD\n{DATES[-1]:%F},ABROAD,2000,EUR\n"
        f"{DATES[-1]:%F},YOUNG,5000,USD\n"
    )
    return tables


BOOK = "portfolio prices --positions held.csv --currency USD --correlation candles --seed 1"


def test_a_dated_book_in_two_currencies_with_a_young_asset(command, tables, unrendered):
    found = json.loads(command(f"{BOOK} --horizon 2 --json --out out --report page.html").out)
    closes = pd.DataFrame({name: table["close"] for name, table in tables.items()})
    worth = pd.DataFrame({"HOME": closes["HOME"], "ABROAD": closes["ABROAD"] / closes["USDEUR"]})
    amounts = {row["asset"]: row["amount"] for row in found["contributions"]}
    assert amounts["ABROAD"] == pytest.approx(2000 * worth["ABROAD"].iloc[-1])
    past = pd.read_csv("out/backtest.csv", index_col=0, parse_dates=True)
    losses = -(worth.diff() @ np.array([1000, 2000]))
    np.testing.assert_allclose(past["loss"], losses[past.index], atol=1e-6)

    change = found["change"]
    assert change["since"] == f"{DATES[-2]:%F}"
    assert change["after"] == pytest.approx(found["risk"][0]["value_at_risk"], rel=0.02)
    assert change["trades"] == pytest.approx(change["after"] - change["before"], rel=0.25)
    filled = {row["asset"]: row["filled_days"] for row in found["assets"]}
    assert filled == {"ABROAD": 0, "HOME": 0, "USDEUR": 0, "YOUNG": 250}
    page = Page("page.html").text
    assert page.index(f"{DATES[-1]:%F}, in USD") < page.index("The main causes: trades +")
    for words in (
        "250 of YOUNG",
        "USDEUR (currency)",
        "EUR by 1/USDEUR",
        "the positions then held",
    ):
        assert words in page


def test_the_limit_sets_the_status_after_all_is_written(command, tables, unrendered):
    line = f"{BOOK} --horizon 2 --json --overwrite --out out --report page.html"
    found = json.loads(command(f"{line} --limit 1", status=3).out)
    bound = found["risk"][-1]["value_at_risk"]
    assert found["limit"]["exceeded"]
    assert pd.read_csv("out/risk.csv")["value_at_risk"].iloc[-1] == pytest.approx(bound)
    assert f"{bound:,.0f}, EXCEEDS the limit" in Page("page.html").text
    text = " ".join(command(f"{BOOK} --horizon 2 --limit {bound + 1}").out.split())
    assert "is within the limit" in text
    assert "another seed could put it on the other side" in text
    assert "a share" in command("portfolio prices --limit 5", status=1).err
    command("portfolio prices/HOME.csv --horizon 1 --limit 0.5%", status=3)


def test_a_missing_rate_is_named(command, tables):
    Path("prices/USDEUR.csv").unlink()
    assert "EURUSD" in command(BOOK, status=1).err


def test_a_young_asset_does_not_stop_a_fair_backtest_of_the_others(command, tables):
    out, err = command(f"{BOOK} --horizon 1 --start {DATES[200]:%F}")
    assert "YOUNG: It has too few days before --start" in err
    assert f"Backtest from {DATES[200]:%F}" in out


def test_saved_fits_follow_the_evenings_up_to_a_report(command, tables):
    reports = pd.bdate_range("2017", periods=400)[::22]  # one is on the day after the last
    jumps = np.where(DATES.isin(reports), 0.05 * (-1) ** np.arange(len(DATES)).cumsum(), 0)
    prices = tables["HOME"].mul(np.exp(jumps.cumsum()), axis=0)
    pd.DataFrame({"ticker": "HOME", "date": reports}).to_csv("earnings.csv", index=False)
    Path("held.csv").write_text("asset,shares\nHOME,1000\n")
    Path("fits").mkdir()
    model = ig.IntGARCHModel.candlestick(events=["earnings"])
    model.fit_mle(ig.with_events(prices[:-2], {"earnings": reports})).save("fits/HOME.nc")
    evenings = []
    for end in DATES[-2:]:
        prices[:end].to_csv("HOME.csv")
        command("forecast fits/HOME.nc HOME.csv --events earnings.csv --save --horizon 1")
        line = "portfolio fits --positions held.csv --events earnings.csv --horizon 1 --json"
        evenings.append(json.loads(command(line).out)["change"])
    earlier, eve = evenings
    assert eve["before"] == pytest.approx(earlier["after"], rel=0.01)
    assert earlier["events"] == pytest.approx(0, abs=1e-6)
    assert eve["events"] > 0.8 * (eve["after"] - eve["before"]) > earlier["after"]


@pytest.mark.slow
def test_each_asset_may_have_its_own_calendar(command, tables):
    for name in ("HOME", "ABROAD"):
        tables[name] = tables[name].shift(15, "B")
        tables[name].to_csv(f"prices/{name}.csv")
    line = "portfolio prices/HOME.csv prices/ABROAD.csv --horizon 2 --seed 1 --json"
    found = json.loads(command(f"{line} --calendar XNYS --calendar abroad=XPAR").out)
    targets = [row["target"] for row in found["risk"]]
    assert targets == ["2018-04-30", "2018-05-02"]  # Paris alone is closed in between
    fits = {name: MODEL.fit_mle(tables[name]) for name in ("HOME", "ABROAD")}
    held = ig.Portfolio(fits, dict.fromkeys(fits, 0.5))
    risk = held.forecast(2, random_seed=1, calendar={"HOME": "XNYS", "ABROAD": "XPAR"}).risk()
    assert found["risk"][-1]["value_at_risk"] == pytest.approx(risk["value_at_risk"][2], rel=1e-4)
    assert "none of the assets" in command(f"{line} --calendar dax=XETR", status=1).err
