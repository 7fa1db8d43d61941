"""A program written against a release keeps working. Later releases may only add to it."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.release import program

FROZEN = json.loads((Path(__file__).parent / "4c0d2af.json").read_text("utf-8"))
each_preset = pytest.mark.parametrize("preset", program.PRESETS)


def test_every_public_name_takes_the_same_arguments():
    today = program.signatures()
    for name, released in FROZEN["signatures"].items():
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


def test_every_flag_is_kept():
    today = program.flags()
    for command, released in FROZEN["flags"].items():
        assert set(released) <= set(today[command])


@each_preset
def test_a_short_program_gives_the_same_answers(preset):
    today = program.answers(program.PRESETS[preset])
    for table, columns in FROZEN["answers"][preset].items():
        for name, released in columns.items():
            np.testing.assert_allclose(
                today[table][name], released, rtol=1e-6, atol=1e-12, err_msg=f"{table}: {name}"
            )


@each_preset
def test_the_posterior_is_the_same(preset, posterior, calibrated):
    today = program.posterior_of({"published": posterior, "calibrated": calibrated}[preset])
    released = FROZEN["posteriors"][preset]
    assert today["dims"] == released["dims"]
    for name, sd in released["sd"].items():
        assert today["mean"][name] == pytest.approx(released["mean"][name], abs=0.2 * sd)
        assert today["sd"][name] == pytest.approx(sd, rel=0.2)


@each_preset
def test_a_model_prints_the_same(preset):
    # All is ASCII now, which every terminal can show.
    assert repr(program.PRESETS[preset]) == FROZEN["printed"][preset].replace("²", "^2")
