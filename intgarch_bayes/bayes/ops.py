"""What the Ops that wrap compiled kernels share."""

from collections.abc import Callable, Sequence
from hashlib import sha256
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph.basic import Apply, Variable
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import in2out, node_rewriter
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.compat import adapt_op
from intgarch_bayes.process.compiling import source_digest
from intgarch_bayes.process.structure import Structure

_CODE = source_digest(b"@compiled", b"(KernelOp)")


def doubles(value: Any) -> TensorVariable:
    """Return a tensor of doubles, which is what kernels compute in."""
    if isinstance(value, Variable):
        return pt.as_tensor(value).astype("float64")
    if isinstance(value, list | tuple) and any(isinstance(item, Variable) for item in value):
        return pt.stack([doubles(item) for item in value])
    return pt.as_tensor(np.array(value, dtype=float))


class StructureOp(Op):
    """An Op on doubles that belongs to one set of terms and laws."""

    __props__ = ("structure",)

    def __init__(self, structure: Structure) -> None:
        self.structure = structure

    def __str__(self) -> str:
        return type(self).__name__

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [doubles(value) for value in inputs]
        shapes = self.output_shapes([tensor.type.shape for tensor in tensors])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def infer_shape(self, node: Apply, shapes: Any) -> list[Any]:
        return self.output_shapes(shapes)

    def output_shapes(self, shapes: Any) -> list[Any]:
        """Return each output's shape, given those of the inputs."""
        raise NotImplementedError


adapt_op(StructureOp)


class KernelOp(StructureOp):
    """An Op whose one function serves both the Numba back end and, uncompiled, the others."""

    def function(self) -> Callable[..., Any]:
        """Return the function. It copies inputs, so that kernels are compiled for few types."""
        raise NotImplementedError

    def perform(self, node: Apply, inputs: Sequence[Any], storage: Any) -> None:
        results = self.function()(*inputs)
        for cell, result in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = result


@register_funcify_and_cache_key(KernelOp)
def _compile_with_numba(op: KernelOp, **_: Any) -> tuple[Callable[..., Any], str]:
    structure = op.structure
    identity = (
        str(op),
        _CODE,
        structure.table.tolist(),
        structure.regressors,
        structure.codes.tolist(),
    )
    return numba_njit(op.function()), sha256(repr(identity).encode()).hexdigest()


def expand(op: type[Op], graph: Callable[..., Any], *tags: str, position: float) -> None:
    """Have the modes with these tags replace ``op`` by ``graph(structure, *inputs)``."""

    @node_rewriter([op])
    def replace(_: Any, node: Apply) -> list[TensorVariable]:
        results = graph(node.op.structure, *node.inputs)
        results = results if len(node.outputs) > 1 else [results]
        return [
            old.type.filter_variable(new) for old, new in zip(node.outputs, results, strict=True)
        ]

    name = f"intgarch_expand_{op.__name__}_{tags[0]}"
    optdb.register(name, in2out(replace), *tags, position=position)
