"""Independent priors, truncated together to the stationarity region.

The region ties k to the coefficients, so all are one vector variable, ``theta``. Its density is
known up to a constant, and its draws are exact, by rejection.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transform_value import TransformedValue
from pytensor.raise_op import CheckAndRaise
from pytensor.scan import until
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes import marginals
from intgarch_bayes.bayes.compat import new_rng
from intgarch_bayes.bayes.draws import GraphGenerator
from intgarch_bayes.bayes.gauge import gauge_graph
from intgarch_bayes.bayes.ops import doubles
from intgarch_bayes.bayes.transform import RegionTransform, contains
from intgarch_bayes.process.joint import JointPrior

# Candidates come in batches, since a scan may set aside memory for all its possible steps.
_BATCH, _MOST_BATCHES = 64, 2000
_require = CheckAndRaise(
    ValueError,
    f"None of {_BATCH * _MOST_BATCHES:,} draws from the priors was in the stationary region.",
)


class TruncatedPriorRV(SymbolicRandomVariable):
    """The Op of ``theta``, on ``guess, units``. The priors apply to ``theta / units``."""

    name = "stationary_prior"
    extended_signature = "[rng],(n),(n)->[rng],(n)"
    _print_name = ("StationaryPrior", "\\operatorname{StationaryPrior}")

    def __init__(self, *args: Any, joint: JointPrior, **kwargs: Any) -> None:
        self.joint = joint
        super().__init__(*args, **kwargs)

    @classmethod
    def rv_op(cls, joint: JointPrior, guess: Any, units: Any) -> TensorVariable:
        rng, count = new_rng(), len(joint.entries)
        inputs = [rng.type(), *(pt.tensor(dtype="float64", shape=(count,)) for _ in range(2))]
        next_rng, theta = _draw(joint, inputs[0])
        op = cls(inputs=inputs, outputs=[next_rng, theta * inputs[2]], joint=joint)
        return op(rng, *(pt.specify_shape(doubles(x), (count,)) for x in (guess, units)))

    def update(self, node: Any) -> dict[Any, Any]:
        return {node.inputs[0]: node.outputs[0]}


def _draw(joint: JointPrior, rng: Any) -> tuple[Any, TensorVariable]:
    def attempt(rng: Any) -> Any:
        generator, parts = GraphGenerator(rng), []
        for name, position in joint.positions.items():
            prior, count = joint.priors[name], np.array(joint.entries)[position].size
            family, arguments = marginals.distribution_of(prior), marginals.arguments_of(prior)
            parts.append(doubles(generator.draw(family, **arguments, size=(_BATCH, count))))
        candidates = pt.concatenate(parts, axis=1)
        inside = contains(joint.region, candidates)
        return [generator.rng, candidates[inside.argmax()], inside.any()], until(inside.any())

    next_rng, tries, inside = pytensor.scan(
        attempt, outputs_info=[rng, None, None], n_steps=_MOST_BATCHES, return_updates=False
    )
    return next_rng, pt.specify_shape(_require(tries[-1], inside[-1]), (len(joint.entries),))


@_logprob.register(TruncatedPriorRV)
def _log_density(op: TruncatedPriorRV, values: Any, *inputs: Any, **_: Any) -> TensorVariable:
    joint, units = op.joint, inputs[2]
    theta = values[0] / units
    terms = [marginals.log_density(joint.priors[n], theta[at]) for n, at in joint.positions.items()]
    density = pt.add(*terms) - pt.log(units).sum()
    if values[0].owner and isinstance(values[0].owner.op, TransformedValue):
        return density  # inside by construction, which saves a second gauge
    return pt.switch(contains(joint.region, theta), density, -np.inf)


@_support_point.register(TruncatedPriorRV)
def _guess(op: TruncatedPriorRV, variable: Any, *inputs: Any) -> TensorVariable:
    return inputs[1]


@_default_transform.register(TruncatedPriorRV)
def _transform(op: TruncatedPriorRV, variable: Any) -> RegionTransform:
    return RegionTransform(op.joint.region)


def add_prior(joint: JointPrior, guess: Any, units: Any) -> dict[str, TensorVariable]:
    """Add ``theta``, each parameter and the two measures of stationarity to the current model."""
    model, structure = pm.modelcontext(None), joint.structure
    dim = model.name_for("parameter")
    model.add_coord(dim, [structure.labels[i] for i in joint.entries])
    theta = model.register_rv(TruncatedPriorRV.rv_op(joint, guess, units), "theta", dims=(dim,))
    dims = {term.name: model.name_for(term.dim) for term in structure.terms}
    model.add_coords({dims[term.name]: term.lags for term in structure.terms})
    named = {
        name: pm.Deterministic(name, theta[position], dims=dims.get(name))
        for name, position in joint.positions.items()
    }
    pm.Deterministic("persistence", structure.persistence(*joint.region.split(theta), pt))
    pm.Deterministic("second_moment", gauge_graph(structure, *joint.region.split(theta)) ** 2)
    return named
