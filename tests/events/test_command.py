import json
from pathlib import Path

import pandas as pd
import pytest

import intgarch_bayes as ig
from tests.cli.test_cli import run  # noqa: F401
from tests.events.conftest import DATES, REPORTS

EVENINGS = REPORTS - pd.offsets.BDay() + pd.Timedelta("17h")
MODEL = ig.IntGARCHModel.candlestick(events="report", seasons="weekday")


@pytest.fixture
def command(run, marked):  # noqa: F811
    prices = marked.drop(columns="Report").rename_axis("date")
    for name, days in {"ACME": prices[:900], "OTHER": prices[:900], "new": prices[890:972]}.items():
        days.to_csv(f"{name}.csv")
    rows = {"ticker": ["ACME", "ZZZ"] * len(EVENINGS), "time": EVENINGS.repeat(2)}
    table = pd.DataFrame(rows)
    table.loc[table.ticker == "ZZZ", "time"] += pd.Timedelta(days=7)
    table.to_csv("report.csv", index=False)
    return run


@pytest.mark.slow
def test_one_file_gives_the_past_events_and_the_coming_ones(command, marked):
    flags = "--mle --candlestick --events report.csv --season weekday --horizon 15"
    out = command("fit ACME.csv --out ACME", flags).out
    assert "gap_factor[report]" in out
    assert f"Days of 'report' among these: {DATES[912]:%Y-%m-%d}." in out
    expected = MODEL.fit_mle(marked[:900])
    assert ig.load("ACME").params.to_numpy() == pytest.approx(
        expected.params.to_numpy(), rel=1e-4, abs=1e-8
    )

    Path("report.csv").rename("dates=2024.csv")
    assert "--events report=FILE" in command("forecast ACME", status=1).err
    assert "gives only dates_2024" in command("forecast ACME --events dates=2024.csv", status=1).err
    told = "forecast ACME new.csv --events report=dates=2024.csv"
    assert "must keep it" in command(told, "--closes-at 18:00", status=1).err
    rows = json.loads(command(told, "--json --save").out)["forecast"]
    coming = expected.update(marked[890:972]).forecast(10, future={"report": REPORTS}).summary()
    assert [row["variance"] for row in rows] == pytest.approx(list(coming.variance), rel=1e-4)
    assert coming.target[coming.variance.idxmax()] == DATES[975]


def test_a_later_close_keeps_an_evening_on_its_day(command):
    out = command("fit ACME.csv --mle --events report.csv --closes-at 18:00 --horizon 15").out
    assert f"Days of 'report' among these: {DATES[911]:%Y-%m-%d}." in out


def test_no_asset_goes_without_its_dates_in_silence(command):
    assert "--ticker" in command("fit OTHER.csv --mle --events report.csv", status=1).err
    assert (
        "gap_factor[report]" in command("fit OTHER.csv --mle --events report.csv --ticker ACME").out
    )
    options = "--events report.csv --start 2012-06 --refit-every 0 --candlestick --risk 0.05"
    assert "OTHER" in command("backtest ACME.csv OTHER.csv", options, status=1).err
    assert "no event" in command("backtest ACME.csv --out a", options).out
    assert pd.read_csv("a/breach_rates.csv").query("kind == 'report'").days.tolist() == [4, 4]


def test_events_are_marked_before_a_repair_and_an_update_repairs_by_itself(command, monkeypatch):
    seen, repair = [], ig.repair
    monkeypatch.setattr(ig, "repair", lambda prices: seen.append(list(prices)) or repair(prices))
    command("fit ACME.csv --mle --calibrated --events report.csv --repair --horizon 1 --json")
    assert "report" in seen.pop()
    prices = ig.with_events(ig.read_prices("ACME.csv"), {"report": REPORTS})
    MODEL.fit_mle(prices).save("ACME.nc")
    command("forecast ACME.nc new.csv --events report.csv --repair --horizon 1 --json")
    assert not seen
    assert "need dates" in command("simulate --fit ACME.nc", status=1).err
