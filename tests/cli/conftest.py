import shlex

import pytest

from intgarch_bayes.cli import main
from intgarch_bayes.report import page


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a line in an empty folder, check its exit status, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        found = 0
        try:
            main(shlex.split(line))
        except SystemExit as stop:
            found = stop.code
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return command


@pytest.fixture
def unrendered(monkeypatch):
    """Spare the time of the pictures, which other tests draw."""
    monkeypatch.setattr(page, "png_of_axes", lambda draw, size: b"")
    monkeypatch.setattr("intgarch_bayes.plots.style.png_without_screen", lambda draw: b"")
