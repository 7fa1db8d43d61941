"""What the Ops that wrap compiled kernels share."""

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import TypeAlias

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.arrays import Array
from intgarch_bayes.bayes.compat import adapt_op
from intgarch_bayes.process.compiling import KERNEL_MARKS, source_digest
from intgarch_bayes.process.structure import Structure

Tensors: TypeAlias = Sequence[TensorVariable]
# Each length is a number, a tensor, or None where a tensor's type does not know it.
Lengths: TypeAlias = tuple[TensorLike | None, ...]
# Where ``perform`` puts its results: a list of one item for each output.
Storage: TypeAlias = Sequence[list[Array]]
ArrayFunction: TypeAlias = Callable[..., Array | tuple[Array, ...]]

_CODE = source_digest(*KERNEL_MARKS, b"(KernelOp)")


def doubles(value: TensorLike) -> TensorVariable:
    """Return a tensor of doubles, which is what kernels compute in."""
    if isinstance(value, Variable):
        return pt.as_tensor(value).astype("float64")
    if isinstance(value, list | tuple) and any(isinstance(item, Variable) for item in value):
        return pt.stack([doubles(item) for item in value])
    return pt.as_tensor(np.array(value, dtype=float))


def is_used(cotangent: Variable) -> bool:
    """Tell whether what is being differentiated depends on an output at all."""
    return not isinstance(cotangent.type, DisconnectedType)


class StructureOp(Op):
    """An Op on doubles that belongs to one set of terms and laws."""

    __props__: tuple[str, ...] = ("structure",)

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def __str__(self) -> str:
        return type(self).__name__

    def make_node(self, *inputs: TensorLike) -> Apply:
        tensors = [doubles(value) for value in inputs]
        shapes = self.output_shapes([tensor.type.shape for tensor in tensors])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def infer_shape(self, node: Apply, shapes: Sequence[Lengths]) -> list[Lengths]:
        return self.output_shapes(shapes)

    def output_shapes(self, shapes: Sequence[Lengths]) -> list[Lengths]:
        """Return each output's shape, given those of the inputs."""
        raise NotImplementedError

    def definition(self, inputs: Tensors, engine: str) -> list[TensorVariable]:
        """Return the graph of each output, for an Op that ``expand`` replaces."""
        raise NotImplementedError


adapt_op(StructureOp)


class KernelOp(StructureOp):
    """An Op whose one function serves both the Numba back end and, uncompiled, the others."""

    def function(self) -> ArrayFunction:
        """Return the function. It copies inputs, so that kernels are compiled for few types."""
        raise NotImplementedError

    def perform(self, node: Apply, inputs: Sequence[Array], storage: Storage) -> None:
        results = self.function()(*inputs)
        for cell, result in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = np.asarray(result)


@register_funcify_and_cache_key(KernelOp)
def _compile_with_numba(op: KernelOp, **_: object) -> tuple[ArrayFunction, str]:
    structure = op.structure
    identity = (
        str(op),
        _CODE,
        structure.table.tolist(),
        [term.name for term in structure.terms],
        structure.codes.tolist(),
    )
    return numba_njit(op.function()), sha256(repr(identity).encode()).hexdigest()


def expand(op: type[StructureOp], engine: str, *tags: str, position: float) -> None:
    """Have the modes with these tags replace an Op by its definition."""

    @node_rewriter([op])
    def replace(_: FunctionGraph, node: Apply) -> list[TensorVariable]:
        pairs = zip(node.outputs, node.op.definition(node.inputs, engine), strict=True)
        return [old.type.filter_variable(new) for old, new in pairs]

    name = f"intgarch_expand_{op.__name__}_{tags[0]}"
    optdb.register(name, in2out(replace), *tags, position=position)
