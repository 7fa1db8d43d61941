"""Run the examples of manual pages, and write their output and pictures into the pages.

A ``python`` block may be followed by a ``text`` block, which receives what it prints and the
warnings that it gives, and then by links to pictures, which receive the figures that it draws.
The blocks of a page share their variables, and run in an empty folder.
"""

import contextlib
import io
import re
import sys
import tempfile
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd

EXAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```\n"
    r"(?P<output>\n```text\n(?P<shown>.*?)^```\n)?"
    r"(?P<pictures>(?:\n!\[[^\]]*\]\([^)]*\)\n)*)",
    re.DOTALL | re.MULTILINE,
)


def _show(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    print(textwrap.fill(f"{category.__name__}: {message}", 88))


def output_of(code: str, names: dict[str, object]) -> str:
    """Run one example among a page's variables, and return what it prints and warns of."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as printed,
        warnings.catch_warnings(),
        pd.option_context("display.width", 100, "display.max_columns", 30),
    ):
        warnings.showwarning = _show
        exec(code, names)
    return "\n".join(line.rstrip() for line in printed.getvalue().strip("\n").split("\n"))


def render(page: Path) -> None:
    """Refresh one page."""
    names: dict[str, object] = {}

    def run(example: re.Match[str]) -> str:
        lines = output_of(example["code"], names)
        links = re.findall(r"\]\(([^)]*)\)", example["pictures"])
        for link, number in zip(links, plt.get_fignums(), strict=bool(links)):
            plt.figure(number).savefig(page.parent / link, dpi=110)
        plt.close("all")
        output = f"\n```text\n{lines}\n```\n" if example["output"] else ""
        return f"```python\n{example['code']}```\n{output}{example['pictures']}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page.write_text(EXAMPLE.sub(run, page.read_text("utf-8")), "utf-8")


if __name__ == "__main__":
    plt.switch_backend("Agg")
    for name in sys.argv[1:]:
        render(Path(name).resolve())
