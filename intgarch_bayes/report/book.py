"""The report on a portfolio."""

import os
from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import pandas as pd

from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.data.writing import write_file
from intgarch_bayes.errors import Notice, held_warnings
from intgarch_bayes.plots.outcomes import draw_outcomes
from intgarch_bayes.portfolio.calendars import listed
from intgarch_bayes.portfolio.losses import ERRORS, MEASURES, show_loss
from intgarch_bayes.portfolio.portfolio import Portfolio
from intgarch_bayes.portfolio.stress import FOLLOWS
from intgarch_bayes.report import page
from intgarch_bayes.report.page import Card, Picture, Section, Table, percent
from intgarch_bayes.results.views import caption
from intgarch_bayes.review.book import Review, review

# The tables show so many of the largest assets. The rest share a row, and are listed at the end.
_LARGEST, _CORRELATED, _STEPS_SHOWN = 15, 6, 10


def write(
    portfolio: Portfolio,
    path: str | os.PathLike[str],
    horizon: int,
    level: float,
    *,
    random_seed: Any = None,
    **options: Any,
) -> None:
    """Do the work of ``Portfolio.report``."""
    with held_warnings() as warnings:
        found = review(portfolio, horizon, level, page.named_seed(random_seed), **options)
        found.repeat_warnings()
    write_file(path, html(found, warnings))


def html(found: Review, warnings: Iterable[Notice]) -> bytes:
    """Return the page of a review, with these warnings and any further ones."""
    with held_warnings() as further:
        risk, assets, past = found.risk, found.assets(), found.backtest
        parts = _parts_section(found, assets)
    show, days = partial(show_loss, unit=found.unit), counted(len(risk), found.bar)
    tested, light = page.backtest_section(
        past, None if past is None else found.scores, found.bar, "today's positions"
    )
    first, last = risk.iloc[0], risk.iloc[-1]
    figures = {
        f"Value at risk, {counted(1, found.bar)}": first[[MEASURES[0], ERRORS[0]]],
        f"Value at risk, {days}": last[[MEASURES[0], ERRORS[0]]],
        f"Expected shortfall, {days}": last[[MEASURES[1], ERRORS[1]]],
    }
    cards = [
        Card(label, show(x), f"±{show(error, beside=x)}") for label, (x, error) in figures.items()
    ]
    sections = [
        _risk_section(found),
        parts,
        page.events_section(found.events, any(fit.model.events for fit in assets["fit"])),
        _stress_section(found),
        tested,
        _method_section(found, assets),
    ]
    origin, sizes = show_date(found.forecast.origin), assets["size"]
    unit = "in money, with all amounts and prices taken to be in one currency"
    lead = (
        f"{counted(len(sizes), 'asset')}: long {show(sizes.clip(lower=0).sum())}, short "
        f"{show(-sizes.clip(upper=0).sum())}, net {show(sizes.sum())}. Losses run from the close "
        f"of {origin}, at a level of {percent(found.tail)}, and are "
        f"{unit if found.unit == 'money' else 'percentages of the value of the portfolio'}."
    )
    title = f"Risk of the portfolio on {origin}"
    return page.render(title, lead, [*cards, light], sections, [*warnings, *further], found.seed)


def _measures(row: pd.Series, unit: str) -> list[str]:
    pairs = zip(MEASURES, ERRORS, strict=True)
    texts = (
        f"{show_loss(row[x], unit)} ±{show_loss(row[error], unit, row[x])}" for x, error in pairs
    )
    return [text.removesuffix(" ±") for text in texts]


def _risk_section(found: Review) -> Section:
    risk, every = found.risk, -(-len(found.risk) // _STEPS_SHOWN)
    rows = [
        [counted(step, found.bar), show_date(row["target"]), *_measures(row, found.unit)]
        for step, (_, row) in enumerate(risk.iterrows(), 1)
        if step % every == 0 or step in (1, len(risk))
    ]
    gains = found.forecast.draws["gain"].to_numpy()[..., -1].sum(axis=0)
    title = f"Simulated gains over {counted(len(risk), found.bar)}"
    bound, shortfall = risk[MEASURES].iloc[-1]
    draw = partial(draw_outcomes, gains, bound, shortfall, title, found.unit)
    header = ["Held for", "Until", "Value at risk", "Expected shortfall"]
    blocks = page.meaning_of_risk(found.tail), Table(header, rows, words=())
    return Section("Risk", [*blocks, Picture.of(title, draw)])


def _largest(table: pd.DataFrame, by: str, sums: list[str]) -> pd.DataFrame:
    """Return the rows with the most of a column in order, and a row with the sums of the rest."""
    order = table[by].abs().to_numpy().argsort(kind="stable")[::-1]
    if len(table) <= _LARGEST + 1:
        return table.iloc[order].sort_values(by, ascending=False)
    rest = table.iloc[order[_LARGEST:]][sums].sum().to_frame(f"{len(table) - _LARGEST:,} others").T
    return pd.concat([table.iloc[order[:_LARGEST]].sort_values(by, ascending=False), rest])


def _parts_section(found: Review, assets: pd.DataFrame) -> Section:
    parts, total = found.contributions.assign(size=assets["size"]), found.risk.iloc[-1]
    shown, unit = _largest(parts, MEASURES[1], ["size", *MEASURES]), found.unit
    rows = [[name, show_loss(x["size"], unit), *_measures(x, unit)] for name, x in shown.iterrows()]
    table = Table(
        ["Asset", "Position", "Part of the value at risk", "Part of the expected shortfall"],
        rows,
        total=["All", show_loss(assets["size"].sum(), unit), *_measures(total, unit)],
        bars=shown[MEASURES[1]].where(shown[ERRORS[1]].notna(), 0).tolist(),  # none for the rest
    )
    text = (
        "An asset's part is what it loses, on average, over "
        f"{counted(len(found.risk), found.bar)} in which the portfolio has such a loss. The parts "
        "add up, and that of a hedge is negative."
    )
    blocks: list[str | Table] = [text, table]
    if len(parts) > 1:
        chosen = parts[MEASURES[1]].abs().to_numpy().argsort(kind="stable")[::-1][:_CORRELATED]
        matrix = found.portfolio.correlation().iloc[chosen, chosen]
        rows = [[name, *(f"{x:.2f}" for x in row)] for name, row in matrix.iterrows()]
        among = " among the largest parts" * (len(matrix) < len(parts))
        blocks.append(Table(["", *matrix.columns], rows, f"Today's correlations{among}"))
    return Section("Where the risk comes from", blocks)


def _stress_section(found: Review) -> Section:
    blocks: list[str | Table] = [
        "These are the losses of today's positions under given or past moves, without any "
        "probability. A negative loss is a gain. An asset that follows the others makes the move "
        "that today's covariance expects of it."
    ]
    for stress in found.stresses:
        rows = [
            [name, "" if pd.isna(move) else f"{move:+.2%}", show_loss(loss, found.unit), source]
            for name, (move, loss, source) in _largest(stress, "loss", ["loss"])
            .fillna({"source": ""})
            .iterrows()
        ]
        total = ["All", "", show_loss(stress["loss"].sum(), found.unit), ""]
        header = ["Asset", "Move", "Loss", "The move is"]
        rows = [[*row[:3], row[3].replace(FOLLOWS, "following the others")] for row in rows]
        blocks += [Table(header, rows, stress.heading[0], (0, 3), total), *stress.notes[1:]]
    return Section("Stress tests", blocks)


def _method_section(found: Review, assets: pd.DataFrame) -> Section:
    draws, captions = found.forecast.draws, [caption(fit) for fit in assets["fit"]]
    text = (
        "Each asset has an interval-valued GARCH model, which forecasts its volatility from its "
        "highs and lows. Correlations follow the recent returns. On each step of "
        f"{draws.sizes['path']:,} simulated paths, all assets relive one of their last "
        f"{counted(draws.attrs['recent'], found.bar)}, rescaled to the volatilities and "
        "correlations of that step. So the risk holds no shock of a kind that those days did not "
        "have. Positions are held unchanged. Costs, interest, liquidity and exchange rates are "
        "left out."
    )
    rows = [
        [listed(assets.index[[x == model for x in captions]]), model] for model in Counter(captions)
    ]
    blocks: list[str | Table] = [text, Table(["Assets", "Model"], rows, words=(0, 1))]
    if len(assets) > _LARGEST + 1:
        parts, unit = found.contributions, found.unit
        rows = [
            [name, show_loss(size, unit), f"{volatility:.2%}", *_measures(parts.loc[name], unit)]
            for name, size, volatility in assets[["size", "volatility"]].itertuples()
        ]
        header = ["Asset", "Position", "Volatility", "Value at risk", "Expected shortfall"]
        blocks.append(Table(header, rows, "Every position, with its parts of the risk"))
    return Section("How the figures are made", blocks)
