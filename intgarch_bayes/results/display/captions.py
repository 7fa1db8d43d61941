"""Models named in words, and the short tables that a notebook shows for a result."""

import html
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import Field, replace
from typing import Any

import pandas as pd

from intgarch_bayes.data.dates.calendar import bar_name
from intgarch_bayes.data.rows import Label, counted, show_date
from intgarch_bayes.process.specification import Specification, changed_options, title
from intgarch_bayes.process.terms import TERMS
from intgarch_bayes.results.diagnostics.findings import Findings
from intgarch_bayes.results.display.table import CaptionedTable

_ESTIMATES = ["mean", "sd", "5%", "95%", "estimate", "robust_se"]
_SCORES = ["proxy", "days", "qlike_level_free", "r_squared"]
_RISK_SCORES = ["days", "breach_rate", "kupiec_pvalue", "fz0", "basel_zone"]


def model_name(model: Specification) -> str:
    """Name a model in words: as its preset, or by its order and options."""
    presets = _presets(model)
    if not presets:
        return "Your own model"
    # Columns and other inputs leave a model its preset's name, and are listed after it.
    inputs = [x for x in changed_options(model) if x.default == () or x.metadata.get("takes")]
    unused: dict[str, Any] = {option.name: option.default for option in inputs}
    plain = replace(model, priors=None, **unused)
    extras: list[str] = []
    for option in inputs:
        value = getattr(model, option.name)
        extras += map(option.metadata["words"], value if option.default == () else [value])
    name = presets.get(title(plain))
    if name is None:
        name = f"Int-GARCH({model.p},{model.q},{model.w})"
        extras = [_in_words(x, getattr(model, x.name)) for x in changed_options(plain)] + extras
    return f"{name} with {listed(extras)}" if extras else name


def _presets(model: Specification) -> dict[str, str]:
    """Return the name of each preset that a model's class offers, by its title."""
    offered = type(model)
    if not (hasattr(offered, "calibrated") and hasattr(offered, "candlestick")):
        return {}
    return {
        title(offered()): "Published model",
        title(offered.calibrated()): "Calibrated model",
        title(offered.candlestick()): "Candlestick model",
    }


def _in_words(option: Field[Any], value: object) -> str:
    for term in TERMS:
        if (term.option, term.when) == (option.name, value):
            return term.words or term.formula
    return option.metadata["words"](listed(value) if isinstance(value, tuple) else value)


def listed(items: Iterable[object]) -> str:
    """Join some items as a sentence does."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def period(dates: pd.Index) -> str:
    """Return the word for one row of a series, which elsewhere is always called a day."""
    return bar_name(dates).split()[-1]


def describe_days(model: Specification, dates: pd.Index, last: Label) -> str:
    """Name a model, the days that it was fitted to, and the last that it has seen since."""
    span = f"from {show_date(dates[0])} to {show_date(dates[-1])}"
    if last != dates[-1]:
        span += f", updated to {show_date(last)}"
    return f"{model_name(model)}: {counted(len(dates), period(dates))} {span}"


def fit_html(caption: str, summary: pd.DataFrame, findings: Findings) -> str:
    """Return a fit's estimates, and one line on its checks."""
    table = summary[[name for name in _ESTIMATES if name in summary]]
    estimates = CaptionedTable.of(table, [caption, *summary.heading[1:]])
    return estimates._repr_html_() + findings._glance("summary() and check() tell more.")


def backtest_html(result: Any) -> str:
    """Return a backtest's main scores. The tables that it cannot give are left out."""
    targets = result.details["target"]
    counts = [counted(len(result.refits.index.unique(x)), x) for x in ("model", "asset")]
    span = f"from {show_date(targets.min())} to {show_date(targets.max())}"
    failed = ""
    if len(result.failures):
        failed = f" <b>{counted(len(result.failures), 'failure')}: see .failures.</b>"
    parts = [f"<p>Backtest of {' on '.join(counts)}, {html.escape(span)}.{failed}</p>"]
    for method, columns, heading in [
        ("scores", _SCORES, "Variance: a lower level-free QLIKE is better."),
        ("risk_scores", _RISK_SCORES, "Risk: the breach rate should be near the level."),
    ]:
        with suppress(ValueError):
            table = getattr(result, method)()[columns]
            if len(table.index.unique("asset")) == 1:
                table = table.droplevel("asset")
            parts.append(
                CaptionedTable.of(table, [f"{heading} {method}() tells more."])._repr_html_()
            )
    return "".join(parts)
