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
from tests.figures import differences, is_sampled
from tools.pages import EXAMPLE, output_of

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.filterwarnings("ignore:::(arviz|distributed|pytensor).*", "ignore:The inplace keyword")
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_print_what_the_pages_show(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, from_sampler, wrong = {}, set(), []
    for example in EXAMPLE.finditer(page.read_text("utf-8")):
        with warnings.catch_warnings():
            if "Warning: " in (example["shown"] or ""):
                warnings.filterwarnings("default", "", UserWarning, "(?!arviz|pytensor)")
            printed = output_of(example["code"], names)
        plt.close("all")
        sampled = is_sampled(example["code"], from_sampler)
        if example["output"]:
            wrong += differences(example["shown"], printed, sampled=sampled)
    assert not wrong, "\n".join([*wrong, f"If that is meant: python -m tools.pages {page.name}"])
    assert names["ig"] is ig


SUMMARY = """   mean      sd    5%   95% ess_bulk r_hat   mle  mle_se
k 1.135 0.03060 1.087 1.186     3478 1.001 1.140 0.03095"""


@pytest.mark.parametrize(
    ("shown", "figure", "harmless", "wrong", "sampled"),
    [
        ("persistence 0.9884", "0.9884", "0.9884", "0.9885", False),
        ("mu 7.5031e-05", "7.5031e-05", "7.5032e-05", "7.5034e-05", False),
        ("ok coverage", "ok", "ok ", "FAIL", False),
        ("1 2019-01-01 0.0403", "0.0403", "0.0410", "0.0430", True),
        ("1 2019-01-01 0.0403", "2019-01-01", "2019-01-01", "2019-01-02", True),
        ("R-hat is at most 1.003, bulk ESS", "1.003", "1.006", "1.030", True),
        (SUMMARY, "1.135", "1.138", "1.150", True),
        (SUMMARY, "3478", "2900", "347", True),
        (SUMMARY, "1.140", "1.140", "1.141", True),
    ],
)
def test_a_wrong_figure_is_found(shown, figure, harmless, wrong, sampled):
    assert not differences(shown, shown.replace(figure, harmless), sampled=sampled)
    assert differences(shown, shown.replace(figure, wrong), sampled=sampled)


def test_only_what_comes_from_a_sampler_may_vary():
    examples = [
        "fit = m.fit(p)",
        "f = fit.forecast()",
        "print(m)",
        "fit = m.fit_mle(p)",
        "fit",
        "f",
    ]
    names = set()
    assert [is_sampled(x, names) for x in examples] == [True, True, False, False, False, True]


@pytest.mark.filterwarnings("ignore:Some of the .* days are filled in")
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
    html = (tmp_path / "api" / "index.html").read_text("utf-8")
    rows = [re.sub("<.*?>", "", row).split() for row in re.findall(r"(?s)<tr.*?</tr>", html)]
    assert {row[-1] for row in rows if row[0] == "innovations"} == {"None"}  # not its first choice
    # These two lie outside the manual, so its build does not check their links.
    for page in ("README.md", "CONTRIBUTING.md"):
        for file, anchor in re.findall(
            r"\]\(([\w/.-]+)#?([\w-]*)\)", (ROOT / page).read_text("utf-8")
        ):
            assert (ROOT / file).exists(), (page, file)
            if anchor:
                built = tmp_path / Path(file).stem.removesuffix("index") / "index.html"
                assert f'id="{anchor}"' in built.read_text("utf-8"), (page, file, anchor)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore:::jupyter.*")
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_the_notebooks_run_with_few_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    code[0].source = code[0].source.replace("DRAWS = 1000", "DRAWS = 100")
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=900)
