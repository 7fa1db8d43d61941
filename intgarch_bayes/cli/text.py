"""What a command prints. A user's text stays text: in a terminal, a spreadsheet and JSON."""

import json
import math
import sys
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from intgarch_bayes.errors import Notice, held_warnings
from intgarch_bayes.review.topics import by_topic

if TYPE_CHECKING:
    import pandas as pd


def printable(text: object) -> str:
    """Spell out the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


@contextmanager
def grouped_warnings(*, leave_out: Collection[str] = (), more: str = "") -> Iterator[list[Notice]]:
    """Keep a block's warnings, and give them by topic at its end.

    ``leave_out`` lists topics that the printed results cover. ``more`` tells the user how to see
    the warnings that were summed up.
    """
    try:
        with held_warnings() as held:
            yield held
    finally:
        topics = [topic for topic in by_topic(held) if topic.heading not in leave_out]
        for topic in topics:
            for notice in topic.in_short():
                notice.give()
        if more and any(topic.is_summed_up for topic in topics):
            print(more, file=sys.stderr)


def warnings_as_json(notices: Collection[Notice]) -> dict[str, object]:
    """Return every warning in full: in the order given, and by topic."""
    topics = [
        {
            "topic": topic.heading,
            "moves_today": topic.moves_today,
            "subjects": topic.subjects,
            "warnings": list(map(str, topic.notices)),
        }
        for topic in by_topic(notices)
    ]
    return {"warnings": list(dict.fromkeys(map(str, notices))), "warning_topics": topics}


def to_csv(table: "pd.DataFrame") -> str:
    """Write a table with its named index."""
    flat = _flat(table)
    for name in flat.columns[[dtype.kind == "O" for dtype in flat.dtypes]]:
        flat[name] = flat[name].map(_without_formula)
    return flat.rename(columns=_without_formula).to_csv(index=False, lineterminator="\n")


def to_json(document: Mapping[str, object]) -> str:
    """Write tables as lists of rows. JSON has only null for what is missing or infinite."""
    import pandas as pd

    from intgarch_bayes.data.rows import show_date

    def plain(value: object) -> object:
        if isinstance(value, pd.DataFrame):
            flat = _flat(value).astype(object)
            known = flat.notna() & ~flat.isin([math.inf, -math.inf])
            return flat.where(known, None).to_dict("records")
        return value.item() if hasattr(value, "item") else show_date(value)

    return json.dumps(document, default=plain, indent=2)


def _without_formula(cell: object) -> object:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _flat(table: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    plain = pd.DataFrame(table)
    return plain.reset_index() if any(plain.index.names) else plain.copy()
