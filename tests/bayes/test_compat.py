"""What the package asks of the libraries below it, on whichever releases are installed."""

import sys
import tomllib
from pathlib import Path

import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from intgarch_bayes.bayes import compat
from intgarch_bayes.bayes.density import DailyDensity
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe


def test_the_bounds_admit_no_nutpie_that_pymc_refuses():
    text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    needs = map(Requirement, tomllib.loads(text)["project"]["dependencies"])
    (nutpie,) = (x for x in needs if x.name == "nutpie" and x.marker.evaluate())
    (bound,) = (Version(x.version).release for x in nutpie.specifier)
    assert bound >= getattr(pm.sampling.mcmc, "NUTPIE_MIN_VERSION", ())
    assert bound >= (0, 16, 10) or sys.version_info < (3, 12)  # where PyMC 6 can be installed


def test_pytensor_infers_a_shape_without_running_the_op():
    returns, others = pt.dmatrix(), [pt.dvector() for _ in range(4)]
    shape = DailyDensity(describe(Specification()))(returns, *others).shape
    mode = pytensor.compile.Mode("py", "fast_compile").including("ShapeOpt", "local_track_shape_i")
    function = pytensor.function(
        [returns, *others], shape, mode=mode.including("specialize"), on_unused_input="ignore"
    )
    assert not any(isinstance(x.op, DailyDensity) for x in function.maker.fgraph.apply_nodes)
    assert list(function([[0.0, 1.0]] * 3, *[[]] * 4)) == [3]


@pytest.mark.parametrize(
    ("release", "leading"), [((2, 38), ["graph"]), ((3, 0), ["graph"]), ((3, 1), [])]
)
def test_infer_shape_follows_pytensors_release_and_not_pymcs(release, leading, monkeypatch):
    class Example:
        def infer_shape(self, node, shapes):
            return node, shapes

    monkeypatch.setattr(compat, "_PYTENSOR", release)
    compat.adapt_op(Example)
    assert Example().infer_shape(*leading, "node", "shapes") == ("node", "shapes")
