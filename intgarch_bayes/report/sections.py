"""The sections that the reports on a fit and on a portfolio share."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.evaluation.traffic_light import GREEN, INVALID, RED, TOO_FEW, YELLOW
from intgarch_bayes.plots.risk import plot_risk
from intgarch_bayes.report.page import Block, Card, Picture, Section, Table
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.views import descriptions
from intgarch_bayes.review.common import percent
from intgarch_bayes.review.record import Record

MEASURE_NAMES = ["Value at risk", "Expected shortfall"]
_TESTS = {
    "kupiec_pvalue": "Is the number of breaches right? (Kupiec)",
    "independence_pvalue": "Do breaches come apart, not in clusters? (Christoffersen)",
    "coverage_pvalue": "Do both hold together?",
    "shortfall_pvalue": "Are breaches no deeper than the expected shortfall? (McNeil and Frey)",
}
_COLORS = {GREEN: "green", YELLOW: "yellow", RED: "red", INVALID: "red"}
_SIGNIFICANCE = 0.05
_NO_BACKTEST = "There are too few days for a backtest."


def meaning_of_risk(tail: float) -> str:
    return (
        f"The value at risk is the loss that is exceeded with a probability of {percent(tail)}. "
        "The expected shortfall is the average loss when that happens. A figure after ± is the "
        "simulation error: about how far another seed would move it. It does not cover errors of "
        "the model."
    )


def events_section(rows: Sequence[Sequence[str]], fits: Iterable[Fit]) -> Section:
    """List the coming events: each with its day, its name and, in a portfolio, its assets."""
    known = dict.fromkeys(phrase for fit in fits for phrase in descriptions(fit))
    if not known:
        text = "No model was told of events such as earnings, so the risk allows for none of them."
        return Section("Coming events", [text])
    text = f"Beside past prices, the risk allows only for {' and '.join(known)}."
    if not rows:
        return Section("Coming events", [f"{text} No named event falls within the horizon."])
    header = ["Day", "Event", "Assets"][: len(rows[0])]
    return Section("Coming events", [text, Table(header, rows, words=(0, 1, 2))])


def light_card(record: Record | None) -> Card:
    if record is None:
        return Card("Backtest", "None", _NO_BACKTEST)
    zone = record.light.zone
    return Card("Backtest", zone, record.evidence, _COLORS.get(zone, ""))


def backtest_section(record: Record | None, subject: str) -> Section:
    """Describe how the risk of a ``subject``, such as "a long position", has held."""
    if record is None:
        return Section("Backtest", [_NO_BACKTEST])
    table = record.table
    bounds = record.bounds
    text = (
        f"For each past {record.bar}, the value at risk of {subject} over "
        f"{counted(bounds.horizon, record.bar)} was worked out from earlier days. A larger loss is "
        f"a breach. From {show_date(table.index[0])} to {show_date(table.index[-1])} there were "
        f"{bounds.breached.sum():,} in {len(table):,}, or {bounds.breached.mean():.2%}, where "
        f"{percent(bounds.tail)} would be right."
    )
    if record.on_sample:
        text += f" {record.on_sample}"
    if bounds.horizon > 1:
        text += " The tests take only periods that do not overlap."
    blocks: list[Block] = [
        text,
        record.conclusion,
        Picture.of("Past losses against the value at risk", partial(plot_risk, table)),
    ]
    if record.light.zone != TOO_FEW:  # tests without any power would read as a pass
        rows = [_test_row(record, name) for name in _TESTS]
        caption = "A p-value below 0.05 says no"
        blocks.append(Table(["Test", "p-value", "Answer"], rows, caption, words=(0, 2)))
    return Section("Backtest", blocks)


def _test_row(record: Record, name: str) -> list[str]:
    pvalue = record.scores[name]
    if np.isnan(pvalue):
        return [_TESTS[name], "", "Cannot be tested"]
    answer = "No evidence against"
    if pvalue < _SIGNIFICANCE:
        answer = "No"
    elif record.light.in_sample:
        answer = "Not known, in sample"
    return [_TESTS[name], f"{pvalue:.4f}", answer]
