"""The report on one fit."""

import os
from collections.abc import Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.data.writing import write_file
from intgarch_bayes.errors import Notice, held_warnings, warn
from intgarch_bayes.plots.forecast import plot_forecast
from intgarch_bayes.plots.volatility import plot_volatility
from intgarch_bayes.portfolio.backtest import scores
from intgarch_bayes.portfolio.forecast import one_tail
from intgarch_bayes.portfolio.losses import MEASURES, standard_errors
from intgarch_bayes.report import page
from intgarch_bayes.report.page import Card, Picture, Section, Table, percent
from intgarch_bayes.results import report_views, views
from intgarch_bayes.results.diagnostics.findings import Findings
from intgarch_bayes.results.fits.base import Fit
from intgarch_bayes.results.forecasts import risk
from intgarch_bayes.results.forecasts.forecast import Forecast

_WHEN = {"close": "at the close", "extreme": "at the worst price"}
# With so many days beyond the fitted ones, the backtest keeps to those.
_FAIR_TEST = 100


def write(
    fit: Fit, path: str | os.PathLike[str], horizon: int, level: float, **options: Any
) -> None:
    """Do the work of ``Fit.report``."""
    write_file(path, html(fit, horizon, level, **options))


def html(
    fit: Fit,
    horizon: int,
    level: float,
    *,
    name: str = "",
    earlier: Iterable[Notice] = (),
    random_seed: Any = None,
    **options: Any,
) -> bytes:
    """Return the page, with ``earlier`` warnings beside its own. ``options`` are for a forecast."""
    tail, seed, bar = one_tail(level), page.named_seed(random_seed), bar_name(fit.data.index)
    with held_warnings() as warnings:
        report_views.repeat_warnings(fit)
        findings = fit.check()
        if failed := findings.failed:
            warn(f"The model fails these of its checks, which are below: {', '.join(failed)}.")
        forecast = fit.forecast(horizon, random_seed=seed, **options)
        figures, cards = _risk_section(forecast, tail, bar)
        marks = views.events_around(forecast, 0)
        days, kinds = np.nonzero(marks.to_numpy())
        events = pd.DataFrame({"target": marks.index[days], "event": marks.columns[kinds]})
        past = _backtest(fit, tail)
        tested, light = page.backtest_section(
            past, None if past is None else scores(past), bar, "a long position"
        )
        sections = [
            figures,
            _sources_section(fit, forecast),
            page.events_section(events, bool(fit.model.events)),
            _stress_section(fit, horizon, bar),
            tested,
            _checks_section(fit, findings),
        ]
    origin = show_date(forecast.origin)
    lead = (
        f"{views.caption(fit)}. Losses run from {origin}, at a level of {percent(tail)}, and are "
        "percentages of the position's value."
    )
    title = f"Risk of {name or 'one asset'} on {origin}"
    return page.render(title, lead, [*cards, light], sections, [*earlier, *warnings], seed)


def _risk_section(forecast: Forecast, tail: float, bar: str) -> tuple[Section, list[Card]]:
    draws, closes = forecast.draws, "close" in forecast.draws
    days = {str(name): values.to_numpy() for name, values in draws.items()}
    rows, cards, names = [], [], ["Value at risk", "Expected shortfall"]
    # Without closes, days do not add up to a path, and only the first has a loss since the origin.
    last, moments = (draws.sizes["step"], list(_WHEN)) if closes else (1, ["extreme"])
    for step, position, at in product(dict.fromkeys([1, last]), risk.POSITIONS, moments):
        asked: dict[str, Any] = {"position": position, "at": at, "cumulative": closes}
        figures = forecast.risk(tail, unit="fraction", **asked).loc[step, MEASURES]
        loss = risk.as_fraction(risk.losses(days, **asked)[:, step - 1], position)
        errors, case = (
            standard_errors(loss, tail, draws.attrs["recent"]),
            f"{position}, {_WHEN[at]}",
        )
        both = [
            Card(f"{name}, {counted(step, bar)}", f"{figure:.2%}", f"±{error:.2%}")
            for name, figure, error in zip(names, figures, errors, strict=True)
        ]
        rows.append([f"{counted(step, bar)}, {case}", *(f"{x.figure} {x.note}" for x in both)])
        if (position, at) == ("long", moments[0]):
            cards += [x._replace(note=f"{x.note}; {case}") for x in both[: 1 + (step == last)]]
    source = "past days" if draws.attrs["innovations"] == "empirical" else "the model's laws"
    text = f"{page.meaning_of_risk(tail)} There are {draws.sizes['path']:,} paths, from {source}."
    return Section("Risk", [text, Table(["Position", *names], rows)]), cards


def _sources_section(fit: Fit, forecast: Forecast) -> Section:
    past, coming = fit.volatility()["volatility"], forecast.summary().iloc[0]
    text = (
        "The risk is in proportion to the volatility, which an interval-valued GARCH model "
        "forecasts from past highs and lows. That of "
        f"{show_date(coming['target'])} is {coming['annualized_volatility']:.1%} a year, which is "
        f"above that of {(past < coming['volatility']).mean():.0%} of the past."
    )
    pictures = [
        Picture.of("The forecast of volatility", partial(plot_forecast, forecast)),
        Picture.of("The volatility of the past", partial(plot_volatility, fit)),
    ]
    return Section("Where the risk comes from", [text, *pictures])


def _stress_section(fit: Fit, horizon: int, bar: str) -> Section:
    if (returns := report_views.close_returns(fit)) is None:
        return Section("Stress tests", ["The model knows no closes, so no past can be replayed."])
    rows = []
    for length in dict.fromkeys([1, min(horizon, len(returns))]):
        moves = np.expm1(returns.rolling(length).sum())
        for position, sign in zip(risk.POSITIONS, (-1, 1), strict=True):
            last = int((sign * moves).argmax())
            days = dict.fromkeys(map(show_date, returns.index[[last - length + 1, last]]))
            loss = f"{sign * moves.iloc[last]:.2%}"
            rows.append([f"{counted(length, bar)}, {position}", " to ".join(days), loss])
    text = "These are the worst losses of the past, from close to close."
    return Section("Stress tests", [text, Table(["Position", "When", "Loss"], rows, words=(0, 1))])


def _backtest(fit: Fit, tail: float) -> pd.DataFrame | None:
    try:
        table = views.past_risk(fit, tail)
    except ValueError as error:
        warn(f"There is no backtest. {error}")
        return None
    if (later := min(report_views.updated_days(fit), len(table))) >= _FAIR_TEST:
        table = table.iloc[-later:]
    table.attrs |= {"level": tail, "days_in_sample": len(table) - later}
    return table


def _checks_section(fit: Fit, findings: Findings) -> Section:
    checks = [[x.name, x.status, f"{x.message} {x.remedy}".strip()] for x in findings]
    estimates = pd.DataFrame(fit.summary()).iloc[:, :2]
    rows = [
        [name, *("" if np.isnan(x) else f"{x:.4g}" for x in row)]
        for name, row in estimates.iterrows()
    ]
    blocks = [
        Table(["Check", "Result", "Finding"], checks, "The fit against its days", (0, 1, 2)),
        Table(
            ["Parameter", "Estimate", "Uncertainty"], rows, "Estimates, with one standard deviation"
        ),
    ]
    return Section("The model", blocks)
