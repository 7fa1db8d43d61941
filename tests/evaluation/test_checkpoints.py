import functools
import sys
import threading
import types
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.evaluation.fingerprints import fingerprint
from intgarch_bayes.evaluation.imported_code import imported_code

RELEASED = next((Path(__file__).parents[1] / "release" / "saved" / "checkpoint").iterdir())
DAYS = pd.DataFrame({"center": np.arange(200) % 7 - 3.0, "radius": np.arange(200) % 5 + 2.0})


class Constant:
    def __init__(self, option=None):
        self.option = option

    def fit(self, prices):
        return self

    def forecast(self, prices, horizon):
        return np.ones(horizon)


class Other(Constant):
    pass


class Slotted(Constant):
    __slots__ = ("option",)


def scaled_by(factor):
    return lambda x: factor * x


def reading_a_global(value):
    return eval("lambda: DECAY", {"DECAY": value})


PAIRS = {
    "a length of time": lambda: (pd.Timedelta("5D"), pd.Timedelta("200D")),
    "a date": lambda: (pd.Timestamp("2020"), pd.Timestamp("2021")),
    "an offset": lambda: (pd.offsets.BDay(1), pd.offsets.BDay(2)),
    "an index": lambda: (pd.Index([1, 2]), pd.Index([1, 3])),
    "slots": lambda: (Slotted(1), Slotted(2)),
    "a class": lambda: (Constant(), Other()),
    "a set": lambda: ({"a", "b"}, {"a", "c"}),
    "code": lambda: (lambda x: x + 1, lambda x: x + 2),
    "a closure": lambda: (scaled_by(1), scaled_by(2)),
    "a global": lambda: (reading_a_global(0.94), reading_a_global(0.97)),
    "a method": lambda: (Constant(1).fit, Constant(2).fit),
    "a partial": lambda: (functools.partial(np.mean, axis=0), functools.partial(np.mean, axis=1)),
}


@pytest.mark.parametrize("pair", PAIRS.values(), ids=PAIRS)
def test_options_that_differ_have_different_fingerprints(pair):
    one, other, again = (fingerprint(Constant(x)) for x in (*pair(), pair()[0]))
    assert again == one != other


def test_a_checkpoint_refuses_other_options_and_those_without_a_fingerprint(prices, tmp_path):
    def run(option):
        return ig.backtest(prices, {"m": Constant(option)}, start="2011-12-28", checkpoint=tmp_path)

    assert run(pd.Timedelta("5D")).details.equals(run(pd.Timedelta("5D")).details)
    with pytest.raises(ig.DataError, match="other model options"):
        run(pd.Timedelta("200D"))
    with pytest.raises(ValueError, match="cannot tell this Constant from another"):
        run(threading.Lock())


def test_plain_options_keep_their_released_fingerprint():
    assert fingerprint(Constant([1, "a"]))[0] == '["Constant", {"option": [1, "a"]}]'


@pytest.mark.parametrize("released", [False, True])
def test_a_damaged_checkpoint_is_refused_or_unharmed(released, tmp_path):
    def run():
        return ig.backtest(DAYS, {"m": ig.IntGARCHModel()}, start=195, checkpoint=tmp_path).details

    path, refused = tmp_path / RELEASED.name, 0
    if released:
        path.write_bytes(RELEASED.read_bytes())
    expected, whole = run(), path.read_bytes()
    for at in np.random.default_rng(0).integers(len(whole), size=60):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
        try:
            assert run().equals(expected)
        except ig.DataError as error:
            assert "is damaged" in str(error)
            refused += 1
    assert refused > (40 if released else 58)


HELPERS = """
import functools
WEIGHTS = {{"day": {weight}}}
def inner(x): return x + {inner}
@functools.cache
def level(x): return inner(x) * WEIGHTS["day"]
class Scale:
    def of(self, x): return level(x)
"""
SCRIPTS = [
    "from helpers import level\ndef model(x): return level(x)",
    "import helpers\ndef model(x): return helpers.level(x)",
    "def model(x):\n    from helpers import level\n    return level(x)",
    "from helpers import Scale\nmodel = Scale()",
]


@pytest.mark.parametrize("script", SCRIPTS)
def test_an_edit_of_imported_code_changes_the_fingerprint(script, monkeypatch):
    def digest(**values):
        helpers = types.ModuleType("helpers")
        exec(HELPERS.format(**values), vars(helpers))
        monkeypatch.setitem(sys.modules, "helpers", helpers)
        names = {"__name__": "script"}
        exec(script, names)
        return imported_code(names["model"])

    first = digest(weight=1, inner=1)
    assert first == digest(weight=1, inner=1)
    assert first != digest(weight=1, inner=2)
    assert first != digest(weight=2, inner=1)


def test_a_checkpoint_notices_an_edited_method_but_not_what_a_class_counts(prices, tmp_path):
    class Counting(Constant):
        fits = 0

        def fit(self, prices):
            Counting.fits += 1
            return self

    def run():
        return ig.backtest(prices, {"m": Counting()}, start="2011-12-30", checkpoint=tmp_path)

    run()
    run()
    assert Counting.fits == 1
    Counting.forecast = lambda self, prices, horizon: [2.0]
    with pytest.raises(ig.DataError, match="other imported code"):
        run()
