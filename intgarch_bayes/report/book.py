"""The report on a portfolio."""

import math
import os
from collections.abc import Hashable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.data.writing import write_file
from intgarch_bayes.errors import Notice, held_warnings
from intgarch_bayes.plots.outcomes import draw_outcomes
from intgarch_bayes.portfolio import views
from intgarch_bayes.portfolio.losses import show_loss
from intgarch_bayes.portfolio.market.calendar import listed
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.portfolio.stress import FOLLOWS
from intgarch_bayes.report import sections
from intgarch_bayes.report.page import Block, Card, Figure, Page, Picture, Row, Section, Table
from intgarch_bayes.report.sections import MEASURE_NAMES
from intgarch_bayes.results.views import caption
from intgarch_bayes.review.book import LARGEST, BookReview, largest, review_book
from intgarch_bayes.review.common import percent
from intgarch_bayes.risk.measures import ERRORS, MEASURES

_CORRELATED = 6
_STEPS_SHOWN = 10
_CORRELATIONS = {"dcc": "the recent closes", "candles": "the recent candles"}
_CAUSES = {
    "trades": "What was bought and sold",
    "prices": "The positions' values moved with their prices",
    "volatility": "The assets became wilder or calmer",
    "correlation": "They move together more, or less",
    "events": "A scheduled event has come or gone",
    "other": "Mostly the past days that are resampled",
}


def write(
    portfolio: Portfolio, path: str | os.PathLike[str], horizon: int, level: float, **options: Any
) -> None:
    """Do the work of ``Portfolio.report``."""
    with held_warnings() as notices:
        review = review_book(portfolio, horizon, level, **options)
        review.repeat_warnings()
    write_file(path, html(review, notices))


def html(review: BookReview, notices: Iterable[Notice]) -> bytes:
    """Return the page of a review, with these warnings and any further ones."""
    with held_warnings() as further:
        page = _page(review)
    return page.html([*notices, *further])


def _page(review: BookReview) -> Page:
    origin = show_date(review.forecast.origin)
    title = f"Risk of the portfolio on {origin}"
    if review.unit != "money":
        unit = "percentages of the value of the portfolio"
    elif review.currency:
        title += f", in {review.currency}"
        unit = f"in {review.currency}"
    elif (review.assets["kind"] == "currency").any():
        unit = "in the currency of the amounts"
    else:
        unit = "in money, with all amounts and prices taken to be in one currency"
    lead = (
        f"{review.holdings} Losses run from the close of {origin}, at a level of "
        f"{percent(review.tail)}, and are {unit}."
    )
    held = "the positions then held" if views.is_dated(review.portfolio) else "today's positions"
    return Page(
        title=title,
        lead=lead,
        cards=_cards(review),
        headlines=review.headlines,
        sections=[
            _change_section(review),
            _parts_section(review),
            _risk_section(review),
            sections.events_section(review.event_rows, views.fits_of(review.portfolio).values()),
            _stress_section(review),
            sections.backtest_section(review.record, held),
            Section("What was read", review.sources),
            _method_section(review),
        ],
        seed=review.seed,
    )


def _figures(row: pd.Series, unit: str) -> list[Figure]:
    """Return a row's value at risk and expected shortfall."""
    return [
        Figure(show_loss(row[name], unit), show_loss(row[error], unit, row[name]))
        for name, error in zip(MEASURES, ERRORS, strict=True)
    ]


def _cards(review: BookReview) -> list[Card]:
    cards = []
    for step in dict.fromkeys([1, len(review.risk)]):
        figures = _figures(review.risk.loc[step], review.unit)
        for name, figure in zip(MEASURE_NAMES, figures, strict=True):
            label = f"{name}, {counted(step, review.bar)}"
            cards.append(Card(label, figure.text, figure.error and f"±{figure.error}"))
    if review.limit is None:
        cards.append(sections.light_card(review.record))
    else:
        cards.insert(2, sections.light_card(review.record))  # the row of one day, which it tests
        used = review.risk["value_at_risk"].iloc[-1] / review.limit
        note = f"{used:.0%} of {review.show(review.limit)} is used"
        word, color = ("exceeded", "red") if review.exceeds_limit else ("kept", "green")
        cards.append(Card(f"Limit on the value at risk, {review.span}", word, note, color))
    return cards


def _change_section(review: BookReview) -> Section:
    change = review.change
    if change is None:
        return Section("What changed", [])
    since = show_date(change.attrs["since"])
    rows = [[f"On {since}", review.show(change["before"]), ""]]
    for cause, meaning in _CAUSES.items():
        rows.append([cause.capitalize(), review.show_change(change[cause]), meaning])
    table = Table(
        ["Cause", f"Value at risk, {counted(1, review.bar)}", "Meaning"],
        rows,
        words=(0, 2),
        total=[f"On {show_date(review.forecast.origin)}", review.show(change["after"]), ""],
        bars=[0.0, *change[list(_CAUSES)]],
    )
    before, after = map(review.show, change.attrs["expected_shortfall"])
    text = (
        f"The expected shortfall over {counted(1, review.bar)} went from {before} to {after}. "
        "These figures take each past day once, so they differ a little from the simulated ones."
    )
    if not views.is_dated(review.portfolio):
        text += " The positions have no dates, so no trade is known."
    return Section("What changed", [table, text])


def _parts_section(review: BookReview) -> Section:
    parts = review.parts
    rows: list[Row] = [
        [str(name), _position(review, row["size"]), *_figures(row, review.unit)]
        for name, row in parts.iterrows()
    ]
    total = _figures(review.risk.iloc[-1], review.unit)
    is_one_asset = parts["expected_shortfall_error"].notna()
    table = Table(
        ["Asset", "Position", "Part of the value at risk", "Part of the expected shortfall"],
        rows,
        total=["All", review.show(review.assets["size"].sum()), *total],
        bars=parts["expected_shortfall"].where(is_one_asset, 0).tolist(),
    )
    text = (
        f"An asset's part is what it loses, on average, over {review.span} in which the portfolio "
        "has such a loss. The parts add up, and that of a hedge is negative."
    )
    if (review.assets["kind"] == "currency").any():
        text += " A currency's part is what its rate adds to the losses of foreign holdings."
    return Section("Where the risk comes from", [text, table, *_correlations(review)])


def _position(review: BookReview, size: float) -> str:
    return review.show(size) if size else ""


def _correlations(review: BookReview) -> list[Table]:
    matrix = review.portfolio.correlation()
    if len(matrix) < 2:
        return []
    parts = review.contributions["expected_shortfall"].iloc[: len(matrix)]
    chosen = parts.abs().to_numpy().argsort(kind="stable")[::-1][:_CORRELATED]
    shown = matrix.iloc[chosen, chosen]
    rows = [[str(name), *(f"{x:.2f}" for x in row)] for name, row in shown.iterrows()]
    title = "Today's correlations"
    if len(shown) < len(matrix):
        title += " among the largest parts"
    return [Table(["", *map(str, shown.columns)], rows, title)]


def _risk_section(review: BookReview) -> Section:
    horizon = len(review.risk)
    every = math.ceil(horizon / _STEPS_SHOWN)
    rows: list[Row] = [
        [counted(step, review.bar), show_date(row["target"]), *_figures(row, review.unit)]
        for step, row in review.risk.iterrows()
        if step % every == 0 or step in (1, horizon)
    ]
    gains = review.forecast.draws["gain"].to_numpy()[..., -1].sum(axis=0)
    title = f"Simulated gains over {review.span}"
    bound, shortfall = review.risk[MEASURES].iloc[-1]
    blocks: list[Block] = [
        sections.meaning_of_risk(review.tail),
        Table(["Held for", "Until", *MEASURE_NAMES], rows, words=()),
        Picture.of(title, partial(draw_outcomes, gains, bound, shortfall, title, review.unit)),
    ]
    return Section("Risk", blocks)


def _stress_section(review: BookReview) -> Section:
    blocks: list[Block] = [
        "These are the losses of today's positions under given or past moves, without any "
        "probability. A negative loss is a gain. An asset that follows the others makes the move "
        "that today's covariance expects of it."
    ]
    for stress in review.stresses:
        rows = []
        for name, row in largest(review.labelled(stress), "loss", ["loss"]).iterrows():
            move = "" if pd.isna(row["move"]) else f"{row['move']:+.2%}"
            source = "" if pd.isna(row["source"]) else row["source"]
            if source == FOLLOWS:
                source = "following the others"
            rows.append([str(name), move, review.show(row["loss"]), source])
        total = ["All", "", review.show(stress["loss"].sum()), ""]
        header = ["Asset", "Move", "Loss", "The move is"]
        blocks.append(Table(header, rows, stress.heading[0], words=(0, 3), total=total))
    return Section("Stress tests", blocks)


def _method_section(review: BookReview) -> Section:
    draws = review.forecast.draws
    kinds = set(review.assets["kind"])
    followed = _CORRELATIONS[views.correlation_of(review.portfolio)]
    text = (
        "Each asset has an interval-valued GARCH model, which forecasts its volatility from its "
        f"highs and lows. Correlations follow {followed}. On "
        f"each step of {draws.sizes['path']:,} simulated paths, all assets relive one of their "
        f"last {counted(draws.attrs['recent'], review.bar)}, rescaled to the volatilities and "
        "correlations of that step. So the risk holds no shock of a kind that those days did not "
        "have. Positions are held unchanged. Costs, interest and liquidity are left out."
    )
    if "currency" in kinds:
        text += " An exchange rate is simulated as one more asset."
    else:
        text += " So are exchange rates."
    if "payoff" in kinds:
        text += " A payoff is valued from its asset's price alone, with all else held fixed."
    by_model: dict[str, list[Hashable]] = {}
    for name, fit in views.fits_of(review.portfolio).items():
        by_model.setdefault(caption(fit), []).append(name)
    models = [[listed(names), model] for model, names in by_model.items()]
    blocks: list[Block] = [text, Table(["Assets", "Model"], models, words=(0, 1))]
    if review.on_filled_days:
        blocks.insert(1, review.on_filled_days)
    if len(review.assets) > LARGEST + 1:
        blocks.append(_every_position(review))
    return Section("How the figures are made", blocks)


def _every_position(review: BookReview) -> Table:
    rows: list[Row] = []
    for name, row in review.labelled(review.assets.join(review.contributions)).iterrows():
        volatility = "" if pd.isna(row["volatility"]) else f"{row['volatility']:.2%}"
        position = _position(review, row["size"])
        rows.append([str(name), position, volatility, *_figures(row, review.unit)])
    header = ["Asset", "Position", "Volatility", *MEASURE_NAMES]
    return Table(header, rows, "Every position, with its parts of the risk")
