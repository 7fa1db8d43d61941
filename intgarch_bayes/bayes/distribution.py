"""The Int-GARCH distribution, which reads a user's arguments into an Int-GARCH variable."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import convert_dims, convert_shape
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.bayes.axes import known_length, read_axes
from intgarch_bayes.bayes.observed import (
    Days,
    dates_along,
    labels_of,
    read_observed,
    with_shapes_of,
)
from intgarch_bayes.bayes.ops import doubles
from intgarch_bayes.bayes.parameters import parts_for, read_parameters
from intgarch_bayes.bayes.past import check_length, continued
from intgarch_bayes.bayes.recursion import ENGINES, ordinary, scale_graph
from intgarch_bayes.bayes.variable import IntGARCHRV, SeriesSettings, is_intgarch, vectors_of
from intgarch_bayes.data.tables import from_arrow
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.recursion import start_values
from intgarch_bayes.process.specification import check_choice
from intgarch_bayes.process.structure import Structure

_PYMC_ARGUMENTS = ("shape", "size", "rng", "return_next_rng")


class IntGARCH(pm.Distribution):
    """The interval-valued GARCH distribution of a series of centers and radii.

        center[t] = h[t] * eps,  eps ~ Normal(0, 1)
        radius[t] = h[t] * eta,  eta ~ Gamma(k, 1)
        h[t] = mu[t] + sum of alpha[i] * |center[t-i]|
                     + sum of beta[i] * radius[t-i]
                     + sum of gamma[i] * h[t-i]

    A value has days and then (center, radius) along its last two axes. Its log density has one
    entry a day, which is 0 on a day without any move. Further leading axes, in the value or the
    parameters, are independent series. Days must be oldest first. That is checked wherever they
    have dates: in a table's index, or in the coords of this variable or of its ``pm.Data``.

    A parameter that has one of the series' dims, such as ``"asset"``, is one value for each
    series. Without dims, a coefficient's last axis holds lags, and warns if it could be series.

    A draw is a *replicate*: a whole new series that starts afresh, and knows nothing of how the
    observed one ended. That is so after ``pm.set_data`` too. A *forecast* continues the observed
    days. For one, use ``from_pymc``, or add a variable with ``past`` after sampling and draw
    it with ``pm.sample_posterior_predictive(predictions=True)``.

    Parameters
    ----------
    k : tensor_like of float
        The mean of the standardized radius, above 0.
    mu : tensor_like of float
        Above 0. A scalar, or a last axis with one value or one for each day. Regressors enter
        here, as in ``base + weight * pm.Data("x", yesterdays_values)``.
    alpha, beta : tensor_like of float
        At least 0. A scalar, or a last axis of lags, whose length sets the order. They cannot
        vary by day.
    gamma : tensor_like of float, optional
        Likewise. Without it, w = 0.
    center_dist : {"normal", "t"}
        ``"t"`` takes ``nu``.
    radius_dist : {"unit_gamma", "gamma", "lognormal"}
        ``"gamma"`` takes ``radius_shape``, and ``"lognormal"`` takes ``radius_sigma``.
    alpha_fall : tensor_like of float, optional
        The coefficient of ``max(-center[t-1], 0)``.
    beta_window, window : optional
        The coefficient of the mean of the last ``window`` radii, or one for each of several.
    coupled : bool
        Scale the center by the day's own radius, as ``IntGARCHModel`` describes.
    alpha_close, beta_wick : tensor_like of float, optional
        The coefficients of the fall of the close and of the wick. With either, ``alpha`` may be
        left out, and a day has four parts: see ``candle`` in ``interval_returns``. The density
        stays that of center and radius. Draws take their opens and closes from the observed or
        past days of one series, and otherwise from random walks.
    range_factor, gap_factor, drift : tensor_like of float, optional
        What is known of a day in advance: one value, or one for each day. The radius is
        ``range_factor`` times that of an ordinary day. The center is both factors times the
        ordinary one, plus ``drift``. The factors are above 0. h reads ordinary days, so unlike
        a change in ``mu``, a day's factors leave no trace in later days.
    past : tensor_like or pandas.DataFrame, optional
        The days that came just before, which the variable continues. Whatever varies by day then
        needs a value for each of those days, followed by one for each new day.
    start : tensor_like of float, optional
        The h and the radius of the days before the first. By default they come from the past or
        the observed days: mean absolute center over sqrt(2/pi), and mean radius. Without either,
        draws start from the mean of the process.
    steps : int, optional
        The number of days, if none of ``observed``, ``dims``, ``shape`` and ``mu`` gives it.
    engine : {"kernel", "scan"}
        The compiled kernel, or the ``pytensor.scan`` that defines the density. JAX always gets
        the scan.

    Examples
    --------
    >>> import pymc as pm
    >>> days = IntGARCH.dist(k=1.2, mu=0.07, alpha=0.18, beta=0.23, gamma=0.17, steps=250)
    >>> pm.draw(days, random_seed=1).shape
    (250, 2)
    """

    rv_type = IntGARCHRV
    rv_op = IntGARCHRV.rv_op

    def __new__(
        cls,
        name: str,
        *args: TensorLike,
        observed: Days | None = None,
        dims: str | Sequence[str] | None = None,
        **kwargs: TensorLike,
    ) -> TensorVariable:
        model = pm.modelcontext(None)
        parts = parts_for(kwargs)
        table = from_arrow(observed)
        if table is not None:
            observed = read_observed(table, parts)
            if kwargs.get("start") is None and kwargs.get("past") is None:
                kwargs["start"] = start_values(observed)
        dims = convert_dims(dims)
        if dims is not None:
            dims = _complete_dims(model, tuple(dims), observed, parts)
            if isinstance(table, pd.DataFrame) and dims[-2] not in (None, *model.dim_lengths):
                model.add_coord(dims[-2], table.index)
        dates_along(model, dims, observed)  # which checks their order
        own_dims = model.named_vars_to_dims.get(getattr(observed, "name", None))
        kwargs |= {"_observed": table, "_dims": dims or own_dims}
        return super().__new__(cls, name, *args, observed=observed, dims=dims, **kwargs)

    @classmethod
    def dist(
        cls,
        k: TensorLike,
        mu: TensorLike,
        alpha: TensorLike | None = None,
        beta: TensorLike | None = None,
        gamma: TensorLike | None = None,
        *,
        center_dist: str = "normal",
        radius_dist: str = "unit_gamma",
        window: int | Sequence[int] | None = None,
        coupled: bool = False,
        range_factor: TensorLike = 1,
        gap_factor: TensorLike = 1,
        drift: TensorLike = 0,
        past: Days | None = None,
        start: TensorLike | None = None,
        steps: TensorLike | None = None,
        engine: str = "kernel",
        **kwargs: TensorLike,
    ) -> TensorVariable:
        """Return a variable that belongs to no model."""
        check_choice("engine", engine, ENGINES)
        options = {name: kwargs.pop(name) for name in _PYMC_ARGUMENTS if name in kwargs}
        observed = kwargs.pop("_observed", None)
        dims = kwargs.pop("_dims", None)
        shape = convert_shape(options.get("shape"))
        shape = None if shape is None else tuple(shape)
        if shape is not None and len(shape) < 2:
            raise ValueError("shape must end in (days, 2).")
        known = observed if past is None else past
        if past is not None:
            dates_along(pm.Model.get_context(error_if_none=False), None, past)
            past = doubles(read_observed(past, parts_for(kwargs)))
        given = {"k": k, "mu": mu, "alpha": alpha, "beta": beta, "gamma": gamma, **kwargs}
        structure, laws, coefficients, by_day = read_parameters(
            given | Effects(range_factor, gap_factor, drift)._asdict(),
            read_axes(dims, shape, steps, past, observed=observed is not None),
            center_dist=center_dist,
            radius_dist=radius_dist,
            window=window,
            coupled=coupled,
        )
        if known is not None:
            structure = with_shapes_of(structure, read_observed(known, structure.parts))
        anchor, dates = labels_of(observed, "close" if structure.needs.candle else None)
        settings = SeriesSettings(
            structure,
            engine,
            anchor,
            dates,
            start_from_value=start is None and past is None,
            continues=past is not None,
        )

        if start is None and past is not None:
            start = start_values(past)
        elif start is None:
            start = _mean_start(structure, laws, by_day["mu"], coefficients)
        start = doubles(start)
        if start.type.shape[-1:] not in [(2,), (None,)]:
            raise ValueError("start must hold two values: an h and a radius.")
        steps = _count_days(steps, shape, by_day, past)
        if past is not None:
            by_day = continued(structure, past, steps, engine, start, coefficients, by_day)
            start = doubles([0, 0])
        mu, *effects = by_day.values()
        inputs = [steps, start, laws, mu, coefficients, *effects]
        return super().dist(inputs, settings=settings, **options)

    @staticmethod
    def scale(variable: TensorVariable, value: Days | None = None) -> TensorVariable:
        """Return the path of h, as a tensor to keep with ``pm.Deterministic``.

        It is the h of ordinary days: a day's radius is about ``k * h * range_factor``.

        Parameters
        ----------
        variable : TensorVariable
            An ``IntGARCH`` variable.
        value : tensor_like or pandas.DataFrame, optional
            The intervals. By default, what the variable observes in the current model.
        """
        if not is_intgarch(variable):
            raise ValueError(f"{variable} is not an IntGARCH variable.")
        if value is None:
            model = pm.Model.get_context(error_if_none=False)
            if model is None or variable not in model.observed_RVs:
                raise ValueError(f"{variable} is not observed in the current model: pass value.")
            value = model.rvs_to_values[variable]
        settings = variable.owner.op.settings
        value = doubles(read_observed(value, settings.structure.parts))
        start, _, mu, coefficients, *effects = vectors_of(variable)
        if settings.start_from_value:
            start = start_values(value)
        value = ordinary(settings.structure, value, effects)
        return scale_graph(settings.structure, value, start, mu, coefficients, settings.engine)


def _complete_dims(
    model: pm.Model, dims: tuple[str, ...], observed: TensorLike | None, parts: list[str]
) -> tuple[str, ...]:
    """Return dims that end in the parts of a day, which a user may leave out."""
    if observed is not None:
        left_out = len(dims) == np.ndim(observed) - 1
    else:
        length = known_length(model.dim_lengths.get(dims[-1]))
        left_out = len(dims) == 1 or length not in (None, len(parts))
    dims = (*dims, "part") if left_out else dims
    if observed is not None and len(dims) != np.ndim(observed):
        raise ValueError(
            f"dims must name each axis of the observed days, which are {np.ndim(observed) - 2} "
            f'of series and then the days, as in ("asset", "date"). It is {dims}.'
        )
    if left_out or dims[-1] not in (None, *model.dim_lengths):
        model.add_coord(dims[-1], parts)
    return dims


def _count_days(
    steps: TensorLike | None,
    shape: Sequence[TensorLike] | None,
    by_day: Mapping[str, TensorVariable],
    past: TensorVariable | None,
) -> TensorVariable:
    """Return the number of days, from the first argument that tells it; the others must agree."""
    if shape is not None:
        if isinstance(steps, int) and isinstance(shape[-2], int) and steps != shape[-2]:
            raise ValueError(f"steps is {steps}, but there are {shape[-2]} days.")
        steps = shape[-2]
    for name, values in by_day.items():
        count = values.type.shape[-1]
        if count == 1:
            continue
        if past is not None:
            check_length(name, values, past, steps)
        elif isinstance(steps, int) and count not in (None, steps):
            raise ValueError(
                f"{name} has {count} values, but needs one, or one for each of {steps} days."
            )
        if steps is None:
            steps = values.shape[-1] - (0 if past is None else past.shape[-2])
    if steps is None:
        raise ValueError("The number of days is unknown: give observed, dims, shape or steps.")
    return pt.as_tensor(steps, ndim=0).astype("int64")


def _mean_start(
    structure: Structure, laws: TensorVariable, mu: TensorVariable, coefficients: TensorVariable
) -> TensorVariable:
    """Return the mean h and the mean radius of the process. Without a mean, h starts at mu."""
    persistence = structure.persistence(laws, coefficients, pt)
    h = mu.mean(axis=-1) / pt.switch(persistence < 1, 1 - persistence, 1)
    return pt.stack([h, h * laws[..., 0]], axis=-1)
