"""What a notebook shows."""

import re

import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.results.diagnostics.findings import Finding, Findings
from intgarch_bayes.results.display.captions import model_name


def rows(shown):
    lines = re.findall(r"<tr.*?</tr>", shown._repr_html_(), re.DOTALL)
    return [re.findall(r"<t[dh].*?>(.*?)</t[dh]>", line) for line in lines]


def test_a_fit_shows_its_estimates_and_what_failed(fit):
    shown = {row[0]: row[1] for row in rows(fit)[1:]}
    for name, value in fit.params.items():
        assert float(shown[name]) == pytest.approx(value, rel=1e-3)
    assert ", ".join(fit.check().failed) in fit._repr_html_()


def test_an_updated_fit_tells_the_fitted_days_from_the_later_ones(mle, sp500):
    assert "to 2011-12-30, updated to 2012-01-31" in mle.update(sp500.loc["2012-01"])._repr_html_()


def test_failed_checks_come_first_with_their_remedies():
    checks = Findings([Finding("a", True, "Fine.", ""), Finding("b", False, "x < 1", "Mend it.")])
    first, second = rows(checks)
    assert ("FAIL" in first[0], "ok" in second[0]) == (True, True)
    assert first[1:] == ["b", "x &lt; 1<br><i>Remedy:</i> Mend it."]
    assert repr(checks).startswith("1 of 2 checks failed: b.")


def test_a_backtest_shows_its_main_scores(record):
    cells = {cell for row in rows(record) for cell in row}
    figures = [*record.scores().qlike_level_free, *record.risk_scores().fz0]
    assert {f"{value:#.4g}" for value in figures} <= cells
    assert "2 models on 1 asset, from 2018-01-02 to 2018-12-31" in record._repr_html_()


@pytest.mark.parametrize("method", ["scores", "risk_scores", "compare"])
def test_no_score_is_hidden(record, method):
    table = getattr(record, method)()
    with pd.option_context("display.max_columns", 4):
        for text in (repr(table), table._repr_html_()):
            assert "..." not in text
            assert all(name in text for name in table)


def test_a_portfolio_shows_its_weights(candlestick):
    shown = rows(ig.Portfolio({"<a>": candlestick}, {"<a>": 0.25}))
    assert shown[-1][:2] == ["&lt;a&gt;", "0.2500"]


def test_models_are_named_in_words():
    kind = ig.IntGARCHModel
    assert model_name(kind()) == "Published model"
    assert model_name(kind.candlestick(regressors=("vix",))) == "Candlestick model with vix"
    assert model_name(kind(regressors=["vix"], priors={"delta": 0.1})) == "Published model with vix"
    changed = model_name(kind(2, center_dist="t", window=22))
    assert changed == "Int-GARCH(2,1,1) with Student-t centers and the mean radius of 22 days"
