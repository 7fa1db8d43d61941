"""The Op of an Int-GARCH variable, and what PyMC asks of it: draws, a density and a size."""

import inspect
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import _change_dist_size, rv_size_is_none
from pymc.logprob.abstract import _logprob
from pytensor.graph.basic import Apply, Variable
from pytensor.tensor import TensorLike, TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from intgarch_bayes.bayes.compat import new_rng
from intgarch_bayes.bayes.density import daily_density
from intgarch_bayes.bayes.draws import GraphGenerator, random_days
from intgarch_bayes.bayes.observed import CheckedFilter
from intgarch_bayes.bayes.ops import Tensors, doubles
from intgarch_bayes.bayes.parameters import batch_shape
from intgarch_bayes.errors import warn
from intgarch_bayes.process.recursion import start_values
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure

# The Op's inputs begin with its generator, its size and its number of days.
_FIRST_VECTOR = 3


class Built(NamedTuple):
    """What ``IntGARCHModel.build`` made a variable from, so that its fit can be that model's."""

    spec: Specification
    estimate: State
    asset: str | None = None  # its label in a hierarchy


class SeriesSettings(NamedTuple):
    """What an Int-GARCH variable holds besides its tensors."""

    structure: Structure
    engine: str
    anchor: str | None  # of the observed days, if it is known
    dates: pd.Index | None  # likewise
    start_from_value: bool = False
    continues: bool = False  # whether it was given ``past``
    built: Built | None = None


class IntGARCHRV(SymbolicRandomVariable):
    """The Op of an Int-GARCH variable, on the number of days and then the ``vectors_of`` it."""

    name = "intgarch"
    extended_signature = "[rng],[size],(),(s),(l),(m),(c)->[rng],(t,p)"
    _print_name = ("IntGARCH", "\\operatorname{IntGARCH}")

    def __init__(self, *args: object, settings: SeriesSettings, **kwargs: object) -> None:
        self.settings = settings
        super().__init__(*args, **kwargs)

    @classmethod
    def rv_op(
        cls,
        *params: TensorVariable,
        settings: SeriesSettings,
        size: TensorLike | None = None,
        rng: Variable | None = None,
    ) -> TensorVariable:
        size = normalize_size_param(size)
        rng = new_rng() if rng is None else rng
        inner = [value.type() for value in (rng, size, *params)]
        inner_rng, inner_size, steps, *vectors = inner
        batch = batch_shape(vectors) if rv_size_is_none(size) else tuple(inner_size)
        generator = GraphGenerator(inner_rng)
        days = random_days(settings.structure, generator, (*batch, steps), vectors)
        _, _, _, _, *effects = vectors
        signature = cls.extended_signature.replace("->", ",(r),(g),(d)->" if effects else "->")
        op = cls(
            inputs=inner,
            outputs=[generator.rng, days],
            extended_signature=signature,
            settings=settings,
        )
        variable = op(rng, size, *params)
        variable.type.filter_variable = CheckedFilter(variable.type, settings.structure.parts)
        return variable

    def rebuild_rv(self, *params: TensorVariable, **kwargs: TensorLike) -> TensorVariable:
        return self.rv_op(*params, settings=self.settings, **kwargs)

    def update(self, node: Apply) -> dict[Variable, Variable]:
        # PyMC calls this whenever it compiles a function that draws the variable.
        if not self.settings.continues:
            _warn_if_predicting(node.outputs[1].name)
        return super().update(node)


def is_intgarch(variable: TensorVariable) -> bool:
    """Tell whether a tensor is an Int-GARCH variable."""
    return variable.owner is not None and isinstance(variable.owner.op, IntGARCHRV)


def vectors_of(variable: TensorVariable) -> Tensors:
    """Return a variable's start, laws' values, mu, coefficients, and all three effects or none.

    Their leading axes are series, and broadcast.
    """
    return variable.owner.inputs[_FIRST_VECTOR:]


def _warn_if_predicting(name: str | None) -> None:
    """Warn if PyMC was asked for predictions of a variable that starts afresh."""
    # PyMC tells a variable nothing of why it is drawn, so the request is read from the call.
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "sample_posterior_predictive":
        frame = frame.f_back
    if frame is not None and frame.f_locals.get("predictions"):
        warn(
            f"These draws of {name or 'IntGARCH'} are no forecast: they start afresh, and ignore "
            "how volatile the last observed days were. To forecast, draw a variable that has "
            "past=, or use from_pymc(idata, model).forecast().",
            UserWarning,
            topic="Replicates that are no forecast",
        )


@_logprob.register(IntGARCHRV)
def _log_density(
    op: IntGARCHRV, values: Tensors, *inputs: TensorVariable, **_: object
) -> TensorVariable:
    structure = op.settings.structure
    parts = structure.parts
    days = doubles(values[0])
    if days.ndim < 2 or days.type.shape[-1] not in (len(parts), None):
        raise ValueError(f"An IntGARCH value must end in the axes (days, {len(parts)}): {parts}.")
    start, laws, mu, coefficients, *effects = inputs[_FIRST_VECTOR:]
    if op.settings.start_from_value:
        start = start_values(days)
    if op.settings.built is None:  # a built model's priors allow only valid parameters
        # The check wraps an input, since a sum can be fused only with the bare density. A failed
        # check raises, or inside a model makes mu, and so h and the density, minus infinity.
        mu = check_parameters(
            mu,
            laws > structure.lower_bounds[: len(structure.law_parameters)],
            mu > 0,
            coefficients >= 0,
            *(factor > 0 for factor in effects[:2]),
            msg="k > 0, mu > 0, coefficients >= 0, factors > 0, and each law's parameters in range",
        )
    vectors = [start, laws, mu, coefficients, *effects]
    return daily_density(structure, [days, *vectors], op.settings.engine)


@_support_point.register(IntGARCHRV)
def _typical_days(
    op: IntGARCHRV, variable: TensorVariable, *inputs: TensorVariable
) -> TensorVariable:
    """Return days with the start's radius, whose center, open and close are all the start's h."""
    start = inputs[_FIRST_VECTOR]
    typical = start[..., [int(part == "radius") for part in op.settings.structure.parts]]
    return pt.broadcast_to(typical[..., None, :], variable.shape)


@_change_dist_size.register(IntGARCHRV)
def _resize(
    op: IntGARCHRV, variable: TensorVariable, new_size: Sequence[TensorLike], expand: bool = False
) -> TensorVariable:
    size = (*new_size, *tuple(variable.shape)[:-2]) if expand else new_size
    return op.rebuild_rv(*variable.owner.inputs[2:], size=size)
