import ast
import graphlib
import inspect
import os
import re
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import intgarch_bayes as ig
from intgarch_bayes.cli import main

PACKAGE = Path(ig.__file__).parent
LAYERS = [
    {"errors", "arrays", "_version"},
    {"files"},
    {"data", "intervals"},
    {"process"},
    {"mle"},
    {"bayes"},
    {"sampling"},
    {"risk"},
    {"results"},
    {"model"},
    {"evaluation", "portfolio"},
    {"review", "skfolio"},
    {"plots"},
    {"report"},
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
        tree = ast.parse(path.read_text(encoding="utf-8"))
        for_types = [
            line
            for node in tree.body
            if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
            for line in node.body
        ]
        for node in ast.walk(tree):
            if isinstance(node, ast.Import) and node not in for_types:
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0
                for alias in node.names:
                    full = f"{node.module}.{alias.name}"
                    if is_private(alias.name) and node.module.startswith(PACKAGE.name):
                        assert full.split(".")[1] == module.split(".")[1], (module, full)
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


@cache
def sources():
    return {p.relative_to(PACKAGE).as_posix(): p.read_text("utf-8") for p in PACKAGE.rglob("*.py")}


parse = cache(ast.parse)


def is_private(name):
    return isinstance(name, str) and re.fullmatch(r"_[A-Za-z]\w*", name)


def is_self(node):
    return ast.unparse(node) in ("self", "cls", "super()")


@cache
def private_names(source):
    """Return the private members of a file's classes, and those that it takes from others."""
    defined, taken = set(), set()
    for node in ast.walk(parse(source)):
        match node:
            case ast.ClassDef(body=body):
                for member in body:
                    targets = getattr(member, "targets", [getattr(member, "target", member)])
                    defined |= {getattr(x, "id", getattr(x, "name", None)) for x in targets}
            case ast.Attribute(value, name, ast.Store()) if is_self(value):
                defined.add(name)
            case ast.Attribute(value, name) if not is_self(value):
                taken.add(name)
            case ast.Call(ast.Name("getattr" | "setattr"), [_, ast.Constant(name), *_]):
                taken.add(name)
            case ast.Call(ast.Name("replace"), _, keywords):
                taken |= {keyword.arg for keyword in keywords}
    return set(filter(is_private, defined)), set(filter(is_private, taken))


def trespasses(sources):
    """Return where a file takes a private name that another layer defines.

    The type of an object is not known here. So a name that its own layer defines too counts all
    the same, unless the file defines it itself or the other layer lies above, out of its reach.
    """
    layers, owners = {path: path.split("/")[0].removesuffix(".py") for path in sources}, {}
    for path, source in sources.items():
        for name in private_names(source)[0]:
            owners.setdefault(name, set()).add(layers[path])
    return [
        f"{path}: {name}"
        for path, source in sources.items()
        for name in private_names(source)[1] - private_names(source)[0]
        if (others := owners.get(name, set()) - {layers[path]})
        if layers[path] not in owners[name] or min(map(HEIGHT.get, others)) < HEIGHT[layers[path]]
    ]


def test_no_layer_reaches_into_the_private_parts_of_another():
    assert trespasses(sources()) == []


@pytest.mark.parametrize("line", ["fit._state", "getattr(fit, '_state')", "replace(fit, _state=1)"])
def test_such_a_reach_is_found_although_the_layer_has_that_name_too(line):
    broken = {"evaluation/task.py": f"{sources()['evaluation/task.py']}\n{line}"}
    broken["evaluation/namesake.py"] = "class Runner:\n    _state = None"
    assert trespasses(sources() | broken) == ["evaluation/task.py: _state"]


def undocumented(sources):
    """Return the public names, and their methods, that have no docstring in the source.

    ``__doc__`` does not tell, since a dataclass or a named tuple makes one up.
    """
    public = {name: getattr(ig, name) for name in ig.__all__}
    for module in [x for x in public.values() if inspect.ismodule(x)]:
        names = getattr(module, "__all__", [x for x in vars(module) if not x.startswith("_")])
        members = {f"{module.__name__}.{name}": getattr(module, name) for name in names}
        public |= {
            name: x
            for name, x in members.items()
            if getattr(x, "__module__", "").startswith(module.__name__)
        }
    missing = []
    for name, thing in public.items():
        path = Path(inspect.getfile(inspect.unwrap(thing))).relative_to(PACKAGE).as_posix()
        node = parse(sources[path])
        if not inspect.ismodule(thing):
            node = next(x for x in node.body if getattr(x, "name", None) == thing.__name__)
        missing += [name] * (not ast.get_docstring(node))
        missing += [
            f"{name}.{method.name}"
            for method in (node.body if inspect.isclass(thing) else ())
            if isinstance(method, ast.FunctionDef) and not method.name.startswith("_")
            if not ast.get_docstring(method)
            if not any(hasattr(base, method.name) for base in thing.__bases__)
        ]
    return missing


def test_every_public_name_loads_and_is_documented():
    assert undocumented(sources()) == []


@pytest.mark.parametrize("name", ["Process", "simulate"])
def test_a_deleted_docstring_is_found(name):
    tree = ast.parse(sources()["process/process.py"])
    del next(x for x in ast.walk(tree) if getattr(x, "name", None) == name).body[0]
    (found,) = undocumented(sources() | {"process/process.py": ast.unparse(tree)})
    assert found.endswith(name)


def test_the_version_is_the_same_everywhere(capsys):
    main(["--version"])
    assert capsys.readouterr().out == f"{ig.__version__}\n"
    assert f"\nversion: {ig.__version__}\n" in (PACKAGE.parent / "CITATION.cff").read_text("utf-8")


def test_the_top_help_cuts_off_no_line(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    main(["--help"])
    assert "...\n" not in capsys.readouterr().out.partition("Commands:")[2]


@pytest.mark.slow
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
