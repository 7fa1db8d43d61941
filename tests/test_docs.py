import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import nbclient
import nbformat
import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main
from tools.pages import EXAMPLE

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.filterwarnings("ignore:::(arviz|distributed|pytensor).*", "ignore:The inplace keyword")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        with warnings.catch_warnings():
            if "Warning: " in (example["output"] or ""):  # the page shows it
                warnings.simplefilter("ignore", UserWarning)
            exec(example["code"], names)
        assert example["output"] != "\n```text\n```\n", "Run make pages."
        plt.close("all")
    assert names["ig"] is ig


def test_the_commands_run(sp500, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, years in {
        "spx": sp500["2015":"2017"],
        "new": sp500["2017":],
        "ndx": sp500["2016":"2017"],
    }.items():
        years.to_csv(f"{name}.csv")
    for line in blocks(ROOT / "docs" / "command.md", "sh")[0].splitlines():
        main(shlex.split(line)[1:])
    assert Path("scores/scores.csv").exists()


def test_the_manual_builds_without_warnings_and_lists_every_name(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reference = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in ig.__all__ if f".{name}\n" not in reference] == []


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::jupyter.*")
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_the_notebooks_run_with_few_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    code[0].source = code[0].source.replace("DRAWS = 1000", "DRAWS = 100")
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
