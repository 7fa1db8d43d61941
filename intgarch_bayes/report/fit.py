"""The report on one fit."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.data.writing import write_file
from intgarch_bayes.errors import Notice, held_warnings
from intgarch_bayes.plots.forecast import plot_forecast
from intgarch_bayes.plots.volatility import plot_volatility
from intgarch_bayes.report import sections
from intgarch_bayes.report.page import Block, Card, Figure, Page, Picture, Row, Section, Table
from intgarch_bayes.report.sections import MEASURE_NAMES
from intgarch_bayes.results import views
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.review.common import percent
from intgarch_bayes.review.fit import Case, FitReview, review_fit


def write(
    fit: Fit, path: str | os.PathLike[str], horizon: int, level: float, **options: Any
) -> None:
    """Do the work of ``Fit.report``."""
    with held_warnings() as notices:
        review = review_fit(fit, horizon, level, **options)
    write_file(path, html(review, notices))


def html(review: FitReview, notices: Iterable[Notice]) -> bytes:
    """Return the page of a review, with these warnings and those of its fit."""
    with held_warnings() as further:
        review.repeat_warnings()
        page = _page(review)
    return page.html([*notices, *further])


def _page(review: FitReview) -> Page:
    origin = show_date(review.forecast.origin)
    record = review.record()
    lead = (
        f"{views.caption(review.fit)}. Losses run from {origin}, at a level of "
        f"{percent(review.tail)}, and are percentages of the position's value."
    )
    return Page(
        title=f"Risk of {review.name or 'one asset'} on {origin}",
        lead=lead,
        cards=[*_cards(review), sections.light_card(record)],
        headlines=review.assumptions,
        sections=[
            _risk_section(review),
            _volatility_section(review),
            _events_section(review),
            _stress_section(review),
            sections.backtest_section(record, "a long position"),
            _model_section(review.fit),
            Section("What was read", review.sources),
        ],
        seed=review.seed,
    )


def _figures(case: Case) -> list[Figure]:
    pairs = zip(case.figures, case.errors, strict=True)
    return [Figure(f"{figure:.2%}", f"{error:.2%}") for figure, error in pairs]


def _cards(review: FitReview) -> list[Card]:
    span, volatility = review.volatilities.popitem()
    cards = [Card(f"Volatility, {span}", f"{volatility:.1%}", "annualized")]
    leading = [case for case in review.cases if case.words == review.cases[0].words]
    for case in leading:
        names = MEASURE_NAMES if case is leading[-1] else MEASURE_NAMES[:1]
        for name, figure in zip(names, _figures(case), strict=False):
            label = f"{name}, {counted(case.step, review.bar)}"
            cards.append(Card(label, figure.text, f"±{figure.error}; {case.words}"))
    return cards


def _risk_section(review: FitReview) -> Section:
    rows: list[Row] = [
        [f"{counted(case.step, review.bar)}, {case.words}", *_figures(case)]
        for case in review.cases
    ]
    paths = review.risk_forecast.draws.sizes["path"]
    text = f"There are {paths:,} paths, from {review.risk_source}."
    table = Table(["Position", *MEASURE_NAMES], rows)
    return Section("Risk", [f"{sections.meaning_of_risk(review.tail)} {text}", table])


def _volatility_section(review: FitReview) -> Section:
    spans = review.volatilities_in_words
    calmer = review.fit.volatility()["volatility"] < review.summary.loc[1, "volatility"]
    text = (
        "The risk is in proportion to the volatility, which an interval-valued GARCH model "
        f"forecasts from past highs and lows. Annualized, it is {spans}. The model expects more "
        f"of the next {review.bar} than it did of {calmer.mean():.0%} of the past ones."
    )
    blocks: list[Block] = [
        text,
        Picture.of("The forecast of volatility", partial(plot_forecast, review.forecast)),
        Picture.of("The volatility of the past", partial(plot_volatility, review.fit)),
    ]
    return Section("Where the risk comes from", blocks)


def _events_section(review: FitReview) -> Section:
    events = review.coming_events
    dated = sorted((day, name) for name, days in events.items() for day in days)
    rows = [[show_date(day), name] for day, name in dated]
    return sections.events_section(rows, [review.fit])


def _stress_section(review: FitReview) -> Section:
    rows = []
    for position, days, loss in review.worst_losses():
        when = " to ".join(map(show_date, days[[0, -1]].unique()))
        rows.append([f"{counted(len(days), review.bar)}, {position}", when, f"{loss:.2%}"])
    if not rows:
        return Section("Stress tests", ["The model knows no closes, so no past can be replayed."])
    text = "These are the worst losses of the past, from close to close."
    return Section("Stress tests", [text, Table(["Position", "When", "Loss"], rows, words=(0, 1))])


def _model_section(fit: Fit) -> Section:
    checks = [[x.name, x.status, f"{x.message} {x.remedy}".strip()] for x in fit.check()]
    estimates = [
        [name, *("" if np.isnan(x) else f"{x:.4g}" for x in row)]
        for name, row in pd.DataFrame(fit.summary()).iloc[:, :2].iterrows()
    ]
    header = ["Parameter", "Estimate", "Uncertainty"]
    blocks = [
        Table(["Check", "Result", "Finding"], checks, "The fit against its days", words=(0, 1, 2)),
        Table(header, estimates, "Estimates, with one standard deviation"),
    ]
    return Section("The model", blocks)
