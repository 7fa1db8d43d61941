"""The gauge for JAX, which calls back to the kernel: a root search is no job for a scan."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from pytensor.link.jax.dispatch import jax_funcify

from intgarch_bayes.bayes.gauge import Gauge


@jax_funcify.register(Gauge)
def _call_back(op: Gauge, **_: Any) -> Callable[..., Any]:
    kernel = op.function()

    def on_host(*inputs: Any) -> tuple[Any, ...]:
        results = kernel(*(np.asarray(x, dtype=np.float64) for x in inputs))
        return tuple(x.astype(inputs[1].dtype) for x in results)

    @jax.custom_jvp
    def gauge(corner: Any, directions: Any, moments: Any) -> Any:
        shapes = (directions.shape[:1], directions.shape, moments.shape)
        like = tuple(jax.ShapeDtypeStruct(shape, directions.dtype) for shape in shapes)
        return jax.pure_callback(
            on_host, like, corner, directions, moments, vmap_method="sequential"
        )

    @gauge.defjvp
    def _tangent(inputs: Any, tangents: Any) -> Any:
        outputs = _, by_directions, by_moments = gauge(*inputs)
        change = (by_directions * tangents[1]).sum(axis=1) + (by_moments * tangents[2]).sum(axis=1)
        return outputs, (change, 0 * by_directions, 0 * by_moments)

    return gauge
