"""The parts of a page, and their rendering as HTML."""

import base64
import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata, resources
from typing import ClassVar, NamedTuple, TypeAlias

import jinja2

from intgarch_bayes._version import __version__
from intgarch_bayes.errors import Notice
from intgarch_bayes.plots.style import png_of_axes
from intgarch_bayes.review.topics import by_topic

_PACKAGES = ("numpy", "pandas", "scipy", "numba", "pymc", "arch")
_WIDE = (8.0, 3.2)
_NARROW = (4.0, 3.4)


class Figure(NamedTuple):
    """A number in a table, with its simulation error."""

    text: str
    error: str = ""


Row: TypeAlias = Sequence[str | Figure]


@dataclass(frozen=True)
class Table:
    """Rows of cells.

    Attributes
    ----------
    words
        The positions of the columns that hold words. The others hold figures.
    total
        A last row, which is set apart.
    bars
        For each row, the signed length of a bar at its end.
    """

    header: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    words: Sequence[int] = (0,)
    total: Row = ()
    bars: Sequence[float] = ()

    kind: ClassVar[str] = "table"


@dataclass(frozen=True)
class Picture:
    """One picture in two sizes, as PNG files in base 64."""

    description: str
    wide: str
    narrow: str

    kind: ClassVar[str] = "picture"

    @classmethod
    def of(cls, description: str, draw: Callable[..., object]) -> "Picture":
        """Render a function that draws on the axes which it is given as ``ax``."""
        files = (png_of_axes(draw, size) for size in (_WIDE, _NARROW))
        return cls(description, *(base64.b64encode(file).decode() for file in files))


Block: TypeAlias = str | Table | Picture


class Card(NamedTuple):
    """A figure at the head of the page. ``color`` is green, yellow, red or none."""

    label: str
    figure: str
    note: str = ""
    color: str = ""


class Section(NamedTuple):
    """A heading over paragraphs, tables and pictures. Without any, it is left out."""

    title: str
    blocks: Sequence[Block]


class Page(NamedTuple):
    """``lead`` stands above the cards, and ``headlines`` below them."""

    title: str
    lead: str
    cards: Sequence[Card]
    headlines: Sequence[str]
    sections: Sequence[Section]
    seed: int

    def html(self, notices: Iterable[Notice]) -> bytes:
        """Return the page with these warnings. Every text is escaped, so none can become markup."""
        source = resources.files("intgarch_bayes.report").joinpath("page.html").read_text("utf-8")
        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        versions = [
            f"intgarch-bayes {__version__}",
            *map(_version, _PACKAGES),
            f"Python {platform.python_version()}",
        ]
        text = environment.from_string(source).render(
            page=self, topics=by_topic(notices), versions=versions
        )
        return text.encode(errors="replace")


def _version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"
