"""A program written against a release keeps working. Later releases may only add to it."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.release import program

RELEASES = {x.stem: json.loads(x.read_text("utf-8")) for x in Path(__file__).parent.glob("*.json")}
each_release = pytest.mark.parametrize("release", sorted(RELEASES))
each_preset = pytest.mark.parametrize("preset", program.PRESETS)


def frozen(part, name):
    """Return what each release that knew this name said."""
    found = [release[part][name] for release in RELEASES.values() if name in release[part]]
    assert found
    return found


@each_release
def test_every_public_name_takes_the_same_arguments(release):
    today = program.signatures()
    for name, released in RELEASES[release]["signatures"].items():
        assert name in today
        if released is not None:
            positional = [p for p in released if p[1].startswith("POSITIONAL")]
            assert [p[:2] for p in today[name][: len(positional)]] == [p[:2] for p in positional]
            # A default of None stands for one that depends on the model; the answers hold it.
            assert [p for p in released if p not in today[name]] == [
                p for p in released if p[2] != "None" and [*p[:2], "None"] in today[name]
            ], name
            required = [p for p in today[name] if p[2] == "required" and "VAR" not in p[1]]
            assert all(p in released for p in required), name


@each_release
def test_every_flag_is_kept(release):
    today = program.flags()
    for command, released in RELEASES[release]["flags"].items():
        assert set(released) <= set(today[command])


def assert_same_answers(name, rtol):
    today = program.PROGRAMS[name]()
    for tables in frozen("answers", name):
        for table, columns in tables.items():
            for column, old in columns.items():
                np.testing.assert_allclose(
                    today[table][column], old, rtol=rtol, atol=1e-12, err_msg=f"{table}: {column}"
                )


@pytest.mark.filterwarnings("ignore:.*may be a holiday")
@pytest.mark.parametrize("name", program.PROGRAMS)
def test_a_short_program_gives_the_same_answers(name, monkeypatch):
    # The releases set no limit on a simulated day, which was wrong. All else must be as it was.
    monkeypatch.setattr("intgarch_bayes.risk.pool._EXPECTED_RADII", np.inf)
    assert_same_answers(name, rtol=1e-6)


@pytest.mark.slow
@each_preset
def test_the_posterior_is_the_same(preset, posterior, calibrated, prices):
    fit = {"published": posterior, "calibrated": calibrated}.get(preset)
    today = program.posterior_of(
        fit or program.PRESETS[preset].fit(prices, random_seed=1, progressbar=False)
    )
    for released in frozen("posteriors", preset):
        assert today["dims"] == released["dims"]
        for name, sd in released["sd"].items():
            assert today["mean"][name] == pytest.approx(released["mean"][name], abs=0.2 * sd)
            assert today["sd"][name] == pytest.approx(sd, rel=0.2)


@each_preset
def test_a_model_prints_the_same(preset):
    for released in frozen("printed", preset):
        # All is ASCII now, which every terminal can show.
        assert repr(program.PRESETS[preset]) == released.replace("²", "^2")
