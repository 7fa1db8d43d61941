import ast
import graphlib
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import intgarch_bayes as ig

PACKAGE = Path(ig.__file__).parent
LAYERS = [
    {"errors"},
    {"data", "intervals"},
    {"process"},
    {"mle"},
    {"bayes"},
    {"sampling"},
    {"results"},
    {"model"},
    {"evaluation", "portfolio"},
    {"plots"},
    {"cli"},
    {"__main__", "__init__"},
]
HEIGHT = {name: height for height, layer in enumerate(LAYERS) for name in layer}
OWNERS = {
    "pymc": {"bayes", "sampling"},
    "pytensor": {"bayes"},
    "arviz": {"bayes", "sampling"},
    "nutpie": {"bayes", "sampling"},
    "matplotlib": {"plots"},
}


def imports():
    """Return each module's imports, those inside functions included."""
    paths = {
        ".".join(p.relative_to(PACKAGE.parent).with_suffix("").parts): p
        for p in PACKAGE.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        graph[module] = names = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                for alias in node.names:
                    full = f"{node.module}.{alias.name}"
                    names.add(
                        next(
                            (
                                x
                                for x in (full, f"{full}.__init__", f"{node.module}.__init__")
                                if x in paths
                            ),
                            node.module,
                        )
                    )
    return graph


def test_no_import_runs_upward_or_in_a_circle():
    graph = imports()
    graphlib.TopologicalSorter(graph).prepare()
    for module, names in graph.items():
        layer = module.split(".")[1]
        for package, _, rest in (name.partition(".") for name in names):
            if package == "intgarch_bayes" and rest not in ("", "__init__"):
                assert HEIGHT[rest.split(".")[0]] <= HEIGHT[layer], (module, rest)
            elif package == "intgarch_bayes":  # the front, which only the command may use
                assert layer == "cli", module
            assert layer in OWNERS.get(package, {layer}), (module, package)


def test_no_layer_reaches_into_the_private_parts_of_another():
    trees = {p: ast.parse(p.read_text(encoding="utf-8")) for p in PACKAGE.rglob("*.py")}
    own, reached = defaultdict(set), defaultdict(set)
    for path, tree in trees.items():
        layer = path.relative_to(PACKAGE).parts[0]
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute):
                (own if isinstance(node.ctx, ast.Store) else reached)[layer].add(node.attr)
            elif isinstance(node, ast.FunctionDef):
                own[layer].add(node.name)
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                own[layer].add(node.target.id)
    private = {name for names in own.values() for name in names if re.match("_[a-z]", name)}
    for layer, names in reached.items():
        assert not (names & private) - own[layer], layer


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(ig, name).__doc__ for name in ig.__all__)


def test_an_install_with_no_writable_cache_works(tmp_path):
    # A file where each cache folder belongs stops even an administrator from writing there.
    shutil.copytree(PACKAGE, tmp_path / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    for source in list(tmp_path.rglob("__init__.py")):
        (source.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    code = "import intgarch_bayes as ig; print(ig.__file__, ig.paper_model('I').simulate(9).shape)"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | nowhere,
        capture_output=True,
        text=True,
    )
    assert done.stdout.split(maxsplit=1) == [
        str(tmp_path / PACKAGE.name / "__init__.py"),
        "(9, 3)\n",
    ], done.stderr
