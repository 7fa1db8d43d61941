"""The flags of ``fit`` and ``forecast`` that shape a review, and that review as text."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

import intgarch_bayes as ig
from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates
from intgarch_bayes.cli.reading import scenario_of

if TYPE_CHECKING:
    from intgarch_bayes.review.fit import FitReview


@dataclass
class Outlook:
    """What to forecast."""

    horizon: flags.Horizon = 10
    innovations: Annotated[
        Literal["model", "empirical"] | None,
        Option(help="Draw days from the laws, or resample them.  [default: resample for risk]"),
    ] = None
    level: flags.Level = 0.01
    recent: Annotated[int, Option(min=20, help="How many last days are resampled.")] = 1500
    calendar: Annotated[
        str | None, Option(metavar="CODE", help="Skip this exchange's holidays, such as XNYS.")
    ] = None
    scenario: flags.Scenario = None

    def review(
        self, fit: "ig.Fit", name: str, seed: int, events: Dates, sources: list[str]
    ) -> "FitReview":
        from intgarch_bayes.review.fit import review_fit

        if self.scenario is not None and fit.model.scaled_by is None:
            raise ValueError("--scenario moves a level, so it needs a fit with --scaled-by.")
        return review_fit(
            fit,
            self.horizon,
            self.level,
            name=name,
            sources=sources,
            resample_risk=self.innovations is None,
            random_seed=seed,
            innovations=self.innovations,
            recent=self.recent,
            calendar=self.calendar,
            future={**events, **scenario_of(self.scenario, fit, self.horizon)},
        )


def as_text(review: "FitReview") -> str:
    """Write a review for a terminal, with losses in true percentages."""
    from intgarch_bayes.data.rows import show_dates
    from intgarch_bayes.results.display.table import wrap

    notes = [f"Annualized volatility: {review.volatilities_in_words}.", *review.assumptions]
    for name, days in review.coming_events.items():  # so that a wrong date is seen
        notes.append(f"Days of {name!r} among these: {show_dates(days) or 'none'}.")
    blocks = [
        repr(review.forecast),
        "\n".join(map(wrap, notes)),
        _risk_text(review),
        _prices_text(review),
        "\n".join(map(wrap, review.sources)),
    ]
    return "\n\n".join(filter(None, blocks))


def _risk_text(review: "FitReview") -> str:
    from intgarch_bayes.data.rows import counted
    from intgarch_bayes.review.common import percent

    level = percent(review.tail)
    if not review.has_closes:
        bound, shortfall = review.cases[0].figures
        return (
            f"The next {review.bar}'s lower end, by {review.risk_source}: {level} value at risk "
            f"{bound:.2%}, expected shortfall {shortfall:.2%}."
        )
    lines = [
        f"Risk at {level}, as a share of the value at the last close, by {review.risk_source}:",
        "",
        f"{'':34}{'value at risk':>14}{'expected shortfall':>20}",
    ]
    for case in review.cases:
        bound, shortfall = case.figures
        label = f"{counted(case.step, review.bar)}, {case.words}"
        lines.append(f"{label:35}{bound:13.2%}{shortfall:20.2%}")
    return "\n".join(lines)


def _prices_text(review: "FitReview") -> str:
    if review.prices is None:
        return ""
    return "\n".join(
        f"The next {review.bar}'s {name}: {middle:.6g} (90% from {low:.6g} to {high:.6g})."
        for name, (low, middle, high) in review.prices.items()
    )
