"""Above ``process``, no line asks which kind of known day a model has."""

import re
from pathlib import Path

import intgarch_bayes as ig
from intgarch_bayes.process.known.register import KINDS

PACKAGE = Path(ig.__file__).parent
AT_OR_BELOW = {"process", "data", "files"}


def test_only_process_tells_the_kinds_apart():
    modules = [re.escape(kind.__module__) for kind in KINDS]
    asking = re.compile(
        "|".join([r"\.kinds\b", r"structure\.level\b", r"process\.level\b", *modules])
    )
    found = [
        f"{path.relative_to(PACKAGE)}: {line.strip()}"
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] not in AT_OR_BELOW
        for line in path.read_text(encoding="utf-8").splitlines()
        if asking.search(line)
    ]
    assert not found, "\n".join(found)
