"""Keeping a user's text as text: in a terminal, in a spreadsheet, and in JSON."""

import json
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


def printable(text: Any) -> str:
    """Spell out the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def _cell(value: Any) -> Any:
    """Keep a spreadsheet from running a cell as a formula."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


def _flat(table: "pd.DataFrame") -> "pd.DataFrame":
    import pandas as pd

    plain = pd.DataFrame(table)
    return plain.reset_index() if any(plain.index.names) else plain.copy()


def to_csv(table: "pd.DataFrame") -> str:
    """Write a table with its named index."""
    flat = _flat(table)
    for name in flat.columns[[dtype.kind == "O" for dtype in flat.dtypes]]:
        flat[name] = flat[name].map(_cell)
    return flat.rename(columns=_cell).to_csv(index=False, lineterminator="\n")


def to_json(document: dict[str, Any]) -> str:
    """Write tables as lists of rows, with null for what is missing."""
    import pandas as pd

    from intgarch_bayes.data.rows import show_date

    def plain(value: Any) -> Any:
        if not isinstance(value, pd.DataFrame):
            return value.item() if hasattr(value, "item") else show_date(value)
        flat = _flat(value).astype(object)
        return flat.where(flat.notna(), None).to_dict("records")

    return json.dumps(document, default=plain, indent=2)
