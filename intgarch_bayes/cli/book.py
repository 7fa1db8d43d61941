"""The review of a portfolio as text, tables and JSON."""

import pandas as pd

from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.portfolio.losses import with_errors
from intgarch_bayes.results.display.table import CaptionedTable, wrap
from intgarch_bayes.review.book import BookReview
from intgarch_bayes.review.common import percent
from intgarch_bayes.review.record import Record

_MOST_CORRELATIONS_SHOWN = 8


def as_text(review: BookReview) -> str:
    """Write a review for a terminal, with losses in money or in true percentages."""
    heading = (
        f"Risk at a level of {percent(review.tail)} from {show_date(review.forecast.origin)}, "
        f"{review.unit_in_words} (simulation error)"
    )
    blocks = [
        repr(CaptionedTable.of(with_errors(review.risk, review.unit), [heading], review.headlines)),
        _parts_text(review),
        _correlation_text(review),
        _events_text(review),
        "\n".join(wrap(f"{x.heading[0]}. {' '.join(x.notes)}") for x in review.stresses),
        "" if review.record is None else _record_text(review.record),
        "\n".join(map(wrap, review.sources)),
    ]
    return "\n\n".join(filter(None, blocks))


def _parts_text(review: BookReview) -> str:
    parts = review.parts
    table = with_errors(parts.drop(columns="size"), review.unit)
    table = table.map(lambda cell: cell.replace("()", "  "))  # the sum of the rest has no error
    table.insert(0, "position", [review.show(size) if size else "" for size in parts["size"]])
    notes = list(filter(None, [review.holdings, review.on_filled_days]))
    return repr(CaptionedTable.of(table, [f"Each asset's part, over {review.span}"], notes))


def _correlation_text(review: BookReview) -> str:
    matrix = review.portfolio.correlation()
    if not 1 < len(matrix) <= _MOST_CORRELATIONS_SHOWN:
        return ""
    table = matrix.to_string(float_format="{:.2f}".format, index_names=False)
    return f"The next {review.bar}'s correlation\n\n{table}"


def _events_text(review: BookReview) -> str:
    if review.events.empty:
        return ""
    lines = [wrap(f"{day}, {event}: {assets}.") for day, event, assets in review.event_rows]
    return "\n".join(["Coming events", *lines])


def _record_text(record: Record) -> str:
    bounds = record.bounds
    count = len(record.table)
    periods = counted(count, record.bar)
    if bounds.horizon > 1:
        periods = f"{count:,} periods of {counted(bounds.horizon, record.bar)}"
    sentences = [
        f"Backtest from {show_date(record.table.index[0])}: the {percent(bounds.tail)} value at "
        f"risk was breached on {bounds.breached.mean():.2%} of {periods}."
    ]
    sentences += filter(None, [record.on_sample, record.conclusion])
    if record.light.in_sample:
        sentences.append("For a fair test, give price files and a --start a year or more ago.")
    return wrap(" ".join(sentences))


def tables(review: BookReview, *, stressed: bool) -> dict[str, pd.DataFrame]:
    """Return the tables for programs, whose losses are in money or else are log losses."""
    in_money = review.unit == "money"
    parts = review.contributions
    if not in_money:
        parts = review.forecast.contributions(review.tail, errors=True)
    sizes = review.assets["size"].rename("amount" if in_money else "weight")
    correlation = review.portfolio.correlation()
    correlation.insert(0, "asset", list(correlation.index), allow_duplicates=True)
    found = {
        "risk": review.forecast.risk(review.tail, errors=True),
        "contributions": sizes.to_frame().join(parts),
        "correlation": correlation.rename_axis(None),
    }
    if review.record is not None:
        scores = review.record.scores.to_frame().T.infer_objects()
        scores.insert(1, "days_in_sample", review.record.bounds.in_sample)
        found["risk_scores"] = scores
    if stressed:
        by_title = {table.heading[0]: table for table in review.stresses}
        found["stress"] = pd.concat(by_title, names=["scenario"]).assign(unit=review.unit)
    return found


def as_json(review: BookReview) -> dict[str, object]:
    """Return what JSON holds beside the ``tables``. The limit and the change name their unit."""
    limit = None
    if review.limit is not None:
        limit = {"amount": review.limit, "exceeded": review.exceeds_limit, "unit": review.unit}
    change = None
    if review.change is not None:
        change = {"since": review.change.attrs["since"], "unit": review.unit, **review.change}
    return {
        "origin": review.forecast.origin,
        "level": review.tail,
        "seed": review.seed,
        "unit": "money" if review.unit == "money" else "log",
        "currency": review.currency,
        "assumptions": review.assumptions,
        "limit": limit,
        "change": change,
        "assets": review.assets.drop(columns="size"),
        "events": review.events,
    }
