"""Independent priors, truncated together to the stationarity region.

The region ties k to the coefficients, so all are one vector variable, ``theta``. Its density is
known up to a constant, and its draws are exact, by rejection.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transform_value import TransformedValue
from pytensor.graph.basic import Apply, Variable
from pytensor.raise_op import CheckAndRaise
from pytensor.scan import until
from pytensor.tensor import TensorVariable

from intgarch_bayes.arrays import Array, Vector
from intgarch_bayes.bayes import marginals
from intgarch_bayes.bayes.compat import new_rng
from intgarch_bayes.bayes.draws import GraphGenerator
from intgarch_bayes.bayes.gauge import gauge_graph
from intgarch_bayes.bayes.ops import Tensors, doubles
from intgarch_bayes.bayes.transform import RegionTransform, contains
from intgarch_bayes.process.prior import Prior
from intgarch_bayes.process.truncation import JointPrior

# Candidates come in batches, since a scan may set aside memory for all its possible steps.
_BATCH = 64
_MOST_BATCHES = 2000
_require = CheckAndRaise(
    ValueError,
    f"Too few of {_BATCH * _MOST_BATCHES:,} draws from the priors were in the stationary region.",
)


class TruncatedPriorRV(SymbolicRandomVariable):
    """The Op of ``theta``, on ``guess, units``. The priors apply to ``theta / units``.

    Leading axes are independent sets of parameters.
    """

    name = "stationary_prior"
    extended_signature = "[rng],(n),(n)->[rng],(n)"
    _print_name = ("StationaryPrior", "\\operatorname{StationaryPrior}")

    def __init__(self, *args: object, joint: JointPrior, **kwargs: object) -> None:
        self.joint = joint
        super().__init__(*args, **kwargs)

    @classmethod
    def rv_op(cls, joint: JointPrior, guess: Array, units: Vector) -> TensorVariable:
        rng = new_rng()
        shape = np.shape(guess)
        inputs = [rng.type(), *(pt.tensor(dtype="float64", shape=shape) for _ in range(2))]
        next_rng, theta = _draw(joint, inputs[0], shape)
        op = cls(inputs=inputs, outputs=[next_rng, theta * inputs[2]], joint=joint)
        return op(rng, *(doubles(np.broadcast_to(x, shape)) for x in (guess, units)))

    def update(self, node: Apply) -> dict[Variable, Variable]:
        return {node.inputs[0]: node.outputs[0]}


def _draw(
    joint: JointPrior, rng: Variable, shape: tuple[int, ...]
) -> tuple[Variable, TensorVariable]:
    """Return the next state of the generator, and sets of parameters inside the region."""
    sets = int(np.prod(shape[:-1]))

    def attempt(
        rng: Variable, kept: TensorVariable, found: TensorVariable
    ) -> tuple[list[Variable], until]:
        generator = GraphGenerator(rng)
        parts = []
        for name, position in joint.positions.items():
            prior = joint.priors[name]
            count = np.array(joint.entries)[position].size
            if prior.fixed is not None:
                parts.append(doubles(np.full((_BATCH, count), prior.fixed)))
                continue
            family = marginals.distribution_of(prior)
            arguments = marginals.arguments_of(prior)
            parts.append(doubles(generator.draw(family, **arguments, size=(_BATCH, count))))
        candidates = pt.concatenate(parts, axis=1)
        # The sets that are still open take the candidates inside the region, in turn.
        totals = found + contains(joint.region, candidates).astype("int64").cumsum()
        first = (totals[:, None] > np.arange(sets)).argmax(axis=0)
        kept = pt.switch((np.arange(sets) < found)[:, None], kept, candidates[first])
        kept = pt.specify_shape(kept, (sets, shape[-1]))
        return [generator.rng, kept, totals[-1]], until(totals[-1] >= sets)

    nothing = [rng, pt.zeros((sets, shape[-1]), "float64"), pt.constant(0, dtype="int64")]
    next_rng, kept, found = pytensor.scan(
        attempt, outputs_info=nothing, n_steps=_MOST_BATCHES, return_updates=False
    )
    return next_rng, pt.specify_shape(_require(kept[-1], found[-1] >= sets).reshape(shape), shape)


def _runs(joint: JointPrior) -> Iterator[tuple[Prior, slice]]:
    """Join neighbours whose priors differ only in their numbers, which keeps the graph small."""

    def form(part: tuple[Prior, int]) -> tuple[str, dict[str, bool]]:
        prior, _ = part
        infinite = {name: bool(np.isinf(x).any()) for name, x in prior.arguments.items()}
        return prior.distribution, infinite

    entries = np.arange(len(joint.entries))
    first = 0
    parts = [(joint.priors[name], entries[at].size) for name, at in joint.positions.items()]
    for (family, names), run in groupby(parts, form):
        priors, sizes = zip(*run, strict=True)
        arguments = {
            name: np.concatenate(list(map(np.resize, (x.arguments[name] for x in priors), sizes)))
            for name in names
        }
        yield Prior(family, **arguments), slice(first, first + sum(sizes))
        first += sum(sizes)


@_logprob.register(TruncatedPriorRV)
def _log_density(
    op: TruncatedPriorRV, values: Tensors, *inputs: TensorVariable, **_: object
) -> TensorVariable:
    joint = op.joint
    units = inputs[2]
    theta = values[0] / units
    density = -pt.log(units).sum(axis=-1)
    for prior, at in _runs(joint):
        if prior.fixed is None:
            density += pm.logp(marginals.variable_of(prior), theta[..., at]).sum(axis=-1)
    if values[0].owner and isinstance(values[0].owner.op, TransformedValue):
        return density  # inside by construction, which saves a second gauge
    return pt.switch(contains(joint.region, theta), density, -np.inf)


@_support_point.register(TruncatedPriorRV)
def _guess(
    op: TruncatedPriorRV, variable: TensorVariable, *inputs: TensorVariable
) -> TensorVariable:
    return inputs[1]


@_default_transform.register(TruncatedPriorRV)
def _transform(op: TruncatedPriorRV, variable: TensorVariable) -> RegionTransform:
    return RegionTransform(op.joint.region)


def add_prior(
    joint: JointPrior, guess: Vector, units: Vector, series: tuple[str, ...] = ()
) -> dict[str, TensorVariable]:
    """Add ``theta``, each parameter and the two measures of stationarity to the current model.

    Each gets the dims ``series`` as leading axes.
    """
    model = pm.modelcontext(None)
    structure = joint.structure
    if unknown := [name for name in series if name not in model.dim_lengths]:
        raise ValueError(f"dims names {unknown[0]!r}, which is not among the model's coords.")
    lengths = [int(model.dim_lengths[name].eval(mode="FAST_COMPILE")) for name in series]
    guess = np.broadcast_to(guess, (*lengths, len(guess)))
    dim = model.name_for("parameter")
    model.add_coord(dim, [structure.labels[i] for i in joint.entries])
    variable = TruncatedPriorRV.rv_op(joint, guess, units)
    theta = model.register_rv(variable, "theta", dims=(*series, dim))
    dims = {name: model.name_for(dim) for name, (dim, _) in structure.axes.items()}
    model.add_coords({dims[name]: labels for name, (_, labels) in structure.axes.items()})

    def keep(name: str, value: TensorVariable) -> TensorVariable:
        axes = (*series, dims[name]) if name in dims else series
        return pm.Deterministic(name, value, dims=axes or None)

    values = {
        name: theta[..., at] for name, at in joint.positions.items() if name in structure.positions
    }
    for name in structure.effect_names:
        values[name] = structure.normalized_effect(name, theta[structure.positions[name]], pt)
    named = {name: keep(name, value) for name, value in values.items()}
    keep("persistence", structure.persistence(*joint.region.split(theta), pt))
    keep("second_moment", gauge_graph(structure, *joint.region.split(theta)) ** 2)
    return named
