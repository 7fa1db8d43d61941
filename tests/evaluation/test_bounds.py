import numpy as np
import pandas as pd
import pytest
from arch.univariate import traffic_light
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.evaluation.bounds import Bounds, risk_scores


def table_with(breaches, days, **attrs):
    """Normal losses under a bound of 4, of which the last few breach it."""
    loss = np.random.default_rng(0).normal(size=days).clip(max=3)
    loss[days - breaches :] = 5
    table = pd.DataFrame({"loss": loss, "value_at_risk": 4.0}, pd.bdate_range("2015", periods=days))
    table.attrs = attrs
    return table


def zone(breaches, days, level=0.01, **attrs):
    return risk_scores(table_with(breaches, days, **attrs), level)["basel_zone"]


@pytest.mark.parametrize("level", [0.01, 0.025, 0.05])
def test_the_zones_of_a_year_are_those_of_arch(level):
    for breaches in range(30):
        table = table_with(breaches, 300)
        expected = traffic_light(-table.loss, table.value_at_risk, level).zone
        assert Bounds.of(table, level, 1, 0).light().zone == expected


def test_few_days_give_no_green_light_but_may_give_a_red_one():
    assert {zone(0, 1), zone(0, 199), zone(1, 30), zone(0, 79, 0.025)} == {"too few days"}
    assert {zone(0, 200), zone(0, 80, 0.025), zone(0, 2000, 0.001)} == {"green"}
    assert zone(0, 1999, 0.001) == "too few days"
    assert zone(8, 30) == "red"
    assert zone(0, 1000, horizon=10) == "too few days"


def test_days_in_sample_give_no_green_light_but_may_give_a_red_one():
    assert zone(2, 400, days_in_sample=400) == zone(2, 400, days_in_sample=201) == "in sample"
    assert zone(12, 400, days_in_sample=400) == "red"
    light = Bounds.of_backtest(table_with(2, 400, level=0.01, days_in_sample=190)).light()
    assert (light.zone, light.breaches, light.periods, light.in_sample) == ("green", 2, 210, False)
    assert light.expected == pytest.approx(2.1)


def test_a_table_without_shortfalls_gets_the_other_scores():
    scores = risk_scores(table_with(6, 300), 0.99)
    ratio = stats.binom.logpmf(6, 300, [0.02, 0.01]) @ [2, -2]
    assert scores["kupiec_pvalue"] == pytest.approx(stats.chi2.sf(ratio, 1))
    assert scores[["days", "breach_rate"]].tolist() == [300, 0.02]
    assert scores[["shortfall_pvalue", "fz0"]].isna().all()


def test_rows_are_read_by_their_dates():
    table = table_with(12, 600)
    expected = risk_scores(table, 0.01)
    as_text = table.assign(date=table.index.strftime("%F")).reset_index(drop=True)
    for other in (table[::-1], as_text[::-1], table.convert_dtypes()):
        pd.testing.assert_series_equal(risk_scores(other, 0.01), expected)


def test_overlapping_losses_do_not_fail_the_tests_by_their_overlap():
    loss = pd.Series(np.random.default_rng(0).normal(size=20_000)).rolling(10).sum().dropna()
    bound = stats.norm.isf(0.025)
    table = pd.DataFrame({"loss": loss / np.sqrt(10), "value_at_risk": bound})
    table["expected_shortfall"] = stats.norm.pdf(bound) / 0.025
    with pytest.warns(ig.DataWarning, match="horizon="):
        assert risk_scores(table, 0.025)["independence_pvalue"] < 1e-9
    scores = risk_scores(table, 0.025, horizon=10)
    assert (scores[["independence_pvalue", "shortfall_pvalue"]] > 0.003).all()
    shallow = table.assign(expected_shortfall=1.05 * bound)
    assert risk_scores(shallow, 0.025, horizon=10)["shortfall_pvalue"] < 0.003


@pytest.mark.parametrize(("bound", "attrs"), [(np.inf, {}), (1.0, {"unit": "fraction"})])
def test_a_bound_that_nothing_can_breach_passes_nothing(bound, attrs):
    table = table_with(0, 300, **attrs) / 100
    table.iloc[7, 1] = bound
    scores = risk_scores(table, 0.01)
    assert scores["basel_zone"] == "invalid"
    assert scores.filter(like="pvalue").isna().all()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x["loss"], "DataFrame"),
        (lambda x: x.rename(columns={"value_at_risk": "VaR"}), "value_at_risk.*loss, VaR"),
        (lambda x: -x, "mostly negative"),
        (lambda x: x.assign(expected_shortfall=3.0), "below value_at_risk"),
        (lambda x: x.assign(loss="1,5"), "loss is not a number"),
        (lambda x: x.assign(loss=x.loss > 4), "must hold numbers"),
        (lambda x: x.assign(loss=np.nan), "No row"),
        (lambda x: x[:0], "No row"),
        (lambda x: pd.concat([x, x]), "twice"),
        (lambda x: x.assign(date="01/02/2015"), "not written as"),
        (lambda x: x.assign(model=np.arange(len(x)) % 2), "more than one model"),
        (lambda x: x.assign(level=0.05), "levels are 0.05"),
        (lambda x: table_with(0, 9, level=0.05), "made for a level of 0.05"),
    ],
)
def test_a_table_that_cannot_be_scored_is_refused_with_its_cause(spoil, cause):
    with pytest.raises(ig.DataError, match=cause):
        risk_scores(spoil(table_with(2, 300)), 0.01)


def test_holes_and_other_units_are_named():
    table = table_with(2, 300)
    with pytest.warns(ig.DataWarning, match="1 row"):
        assert risk_scores(table.assign(loss=table.loss.shift(-1)), 0.01)["days"] == 299
    with pytest.warns(ig.DataWarning, match="same unit"):
        risk_scores(table.assign(value_at_risk=400), 0.01)


def test_the_days_of_an_empty_book_are_no_evidence():
    table = table_with(1, 400)
    table.iloc[:300] = 0.0
    scores = risk_scores(table, 0.01)
    assert scores[["days", "breach_rate", "basel_zone"]].tolist() == [100, 0.01, "too few days"]
