"""The parts of a page, and the sections that the reports on a fit and on a portfolio share."""

import base64
import platform
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata, resources
from typing import Any, NamedTuple

import jinja2
import numpy as np
import pandas as pd

from intgarch_bayes._version import __version__
from intgarch_bayes.data.rows import counted, show_date
from intgarch_bayes.evaluation.risk_scores import BASEL_DAYS
from intgarch_bayes.plots.risk import plot_risk
from intgarch_bayes.plots.style import png_of_axes

_PACKAGES = ("numpy", "pandas", "scipy", "numba", "pymc", "arch")
_WIDE, _NARROW = (8.0, 3.2), (4.0, 3.4)
_TESTS = {
    "kupiec_pvalue": "Is the number of breaches right? (Kupiec)",
    "independence_pvalue": "Do breaches come apart, not in clusters? (Christoffersen)",
    "coverage_pvalue": "Do both hold together?",
    "shortfall_pvalue": "Are breaches no deeper than the expected shortfall? (McNeil and Frey)",
}
_ZONES = {
    "green": "That is no more than chance explains.",
    "yellow": "That is more than is likely: the risk may be understated.",
    "red": "That is too many for chance: the risk is understated.",
    "invalid": "The value at risk allows the loss of everything, so it cannot be tested.",
}
_SIGNIFICANCE = 0.05


class Table(NamedTuple):
    """Cells of text. ``words`` numbers the columns that are no figures; ``bars`` is by row."""

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    caption: str = ""
    words: Sequence[int] = (0,)
    total: Sequence[str] = ()
    bars: Sequence[float] = ()


class Picture(NamedTuple):
    """One picture in two sizes, as PNG files in base 64."""

    description: str
    wide: str
    narrow: str

    @classmethod
    def of(cls, description: str, draw: Callable[..., object]) -> "Picture":
        """Render a function that draws on the axes which it is given as ``ax``."""
        files = (png_of_axes(draw, size) for size in (_WIDE, _NARROW))
        return cls(description, *(base64.b64encode(file).decode() for file in files))


class Card(NamedTuple):
    """A figure at the head of the page. ``zone`` is a color of the traffic light."""

    label: str
    figure: str
    note: str = ""
    zone: str = ""


class Section(NamedTuple):
    """A heading over paragraphs, tables and pictures."""

    title: str
    blocks: Sequence[str | Table | Picture]


def render(
    title: str,
    lead: str,
    cards: Sequence[Card],
    sections: Sequence[Section],
    warnings: Iterable[object],
    seed: int,
) -> bytes:
    """Return the page. The template escapes every text, so none can become markup."""
    source = resources.files("intgarch_bayes.report").joinpath("page.html").read_text("utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = environment.from_string(source).render(
        title=title,
        lead=lead,
        cards=cards,
        sections=sections,
        warnings=list(dict.fromkeys(map(str, warnings))),
        seed=seed,
        versions=[
            f"intgarch-bayes {__version__}",
            *map(_version, _PACKAGES),
            f"Python {platform.python_version()}",
        ],
    )
    return page.encode(errors="replace")


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"


def named_seed(random_seed: Any) -> int:
    """Return a seed that a page can name, so that its figures can be made again."""
    if isinstance(random_seed, int | np.integer):
        return int(random_seed)
    return int(np.random.default_rng(random_seed).integers(2**31))


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def meaning_of_risk(tail: float) -> str:
    return (
        f"The value at risk is the loss that is exceeded with a probability of {percent(tail)}. "
        "The expected shortfall is the average loss when that happens. A figure after ± is the "
        "simulation error: about how far another seed would move it. It does not cover errors of "
        "the model."
    )


def events_section(events: pd.DataFrame, told: bool) -> Section:
    """List events by ``target``. ``told`` says whether any model has events at all."""
    if not told:
        text = "No model was told of events such as earnings, so the risk allows for none of them."
    elif events.empty:
        text = "None of the events that the models know falls within the horizon."
    else:
        names = events.astype(object).map(show_date)
        if "asset" in events:
            names = names.groupby(["target", "event"], sort=False)["asset"].agg(", ".join)
            names = names.reset_index()
        header = ["Day", "Event", "Assets"][: names.shape[1]]
        table = Table(header, names.to_numpy().tolist(), words=(0, 1, 2))
        return Section("Coming events", ["The risk above allows for these.", table])
    return Section("Coming events", [text])


def backtest_section(
    table: pd.DataFrame | None, scores: pd.Series | None, bar: str, subject: str
) -> tuple[Section, Card]:
    """Describe a table of past risk and its scores, and give the card with its traffic light."""
    if table is None or scores is None:
        text = "There are too few days for a backtest."
        return Section("Backtest", [text]), Card("Backtest", "None", text)
    level, horizon, zone = table.attrs["level"], table.attrs.get("horizon", 1), scores["basel_zone"]
    breached = table["loss"] > table["value_at_risk"]
    last = breached.iloc[(len(table) - 1) % horizon :: horizon].iloc[-BASEL_DAYS:]
    period = bar if horizon == 1 else "separate period"
    light = (
        f"{last.sum()} breach{'es' * int(last.sum() != 1)} in the last {counted(len(last), period)}"
    )
    text = (
        f"For each past {bar}, the value at risk of {subject} over {counted(horizon, bar)} was "
        "worked out from earlier days. A larger loss is a breach. From "
        f"{show_date(table.index[0])} to {show_date(table.index[-1])} there were "
        f"{breached.sum():,} in {len(table):,}, or {breached.mean():.2%}, where {percent(level)} "
        "would be right."
    )
    if horizon > 1:
        text += " The tests take only periods that do not overlap."
    if seen := table.attrs["days_in_sample"]:
        text += (
            f" The parameters were estimated from {'all' if seen == len(table) else f'{seen:,}'} "
            "of these days, which flatters the result."
        )
    rows = [
        [question, "", "Cannot be tested"]
        if np.isnan(p := scores[name])
        else [question, f"{p:.4f}", "No" if p < _SIGNIFICANCE else "No evidence against"]
        for name, question in _TESTS.items()
    ]
    blocks: list[str | Table | Picture] = [
        text,
        f"The Basel traffic light is {zone}: {light}, where {level * len(last):.1f} are expected. "
        + _ZONES[zone],
        Picture.of("Past losses against the value at risk", lambda ax: plot_risk(table, ax=ax)),
        Table(["Test", "p-value", "Answer"], rows, "A p-value below 0.05 says no", (0, 2)),
    ]
    note = light + ", in sample" * (seen > max(len(table) - len(last) * horizon, 0))
    return Section("Backtest", blocks), Card("Backtest's traffic light", zone, note, zone)
