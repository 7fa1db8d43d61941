"""One observed Int-GARCH series of a user's model, as plain arrays."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from intgarch_bayes.bayes.axes import shape_of
from intgarch_bayes.bayes.by_day import Inputs
from intgarch_bayes.bayes.distribution import IntGARCHRV
from intgarch_bayes.bayes.evaluating import Draws
from intgarch_bayes.bayes.observed import dates_along, read_observed
from intgarch_bayes.bayes.translation import known_by_day, translate
from intgarch_bayes.bayes.truncated import TruncatedPriorRV
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.recursion import start_values

Builder = Callable[[pd.DataFrame], pm.Model]

_BUILT_WITH_COLUMNS = (
    "IntGARCHModel.build has made its regressors a fixed part of it. Forecast from "
    "IntGARCHModel.fit, or write the model by hand with each regressor as pm.Data."
)


class Parameters(NamedTuple):
    """The draws of a series. Where mu varies, ``theta`` holds its mean over the days."""

    theta: Array
    start: Array
    daily: Formulas | None
    behind: tuple[str, ...]  # the sampled variables that the formulas are made of
    stationarity: str | None  # of a truncated prior behind the coefficients


class Series:
    """The series of a model that a name picks, with the sampler's groups if it was sampled."""

    def __init__(
        self, model: pm.Model, name: str | None, groups: Mapping[str, xr.Dataset] | None = None
    ) -> None:
        if not isinstance(model, pm.Model):
            raise ValueError(f"model must be the pm.Model that was sampled, not {type(model)}.")
        self._draws = Draws(model, groups["posterior"] if groups else None)
        self.name, self._variable, self._at = _pick(model, name)
        self._settings = self._variable.owner.op.settings
        if self._settings.continues:
            raise ValueError(
                f"{self.name} continues the days given as past=, so it holds only a part of its "
                "series. Observe all the days in one variable."
            )
        self.structure, observed = self._settings.structure, model.rvs_to_values[self._variable]
        labels = self._settings.anchor, self._settings.dates
        anchor, dates = getattr(observed.tag, "labels", labels)  # which pm.observe has left
        self.anchor = "close" if self.structure.needs.candle else anchor
        self._require_same_data(groups or {}, observed)
        values = self._draws.of([observed], [0])[0][0]
        self.days = read_observed(values, self.structure.parts)[self._at]
        self.dates = self._dates(dates)
        self._inputs = Inputs.of(list(map(self._own, self._variable.owner.inputs[3:])))
        effects = self._inputs.effects
        self._by_day = {"mu": self._inputs.mu} | (effects._asdict() if effects else {})

    def _dates(self, dates: pd.Index | None) -> pd.Index | None:
        model = self._draws.model
        if dates is None:
            dims = model.named_vars_to_dims.get(self._variable.name)
            dates = dates_along(model, dims, model.rvs_to_values[self._variable])
        return dates if dates is not None and len(dates) == len(self.days) else None

    def _require_same_data(
        self, groups: Mapping[str, xr.Dataset], observed: TensorVariable
    ) -> None:
        used = set(self._draws.behind([observed, *self._variable.owner.inputs[3:]]))
        pairs = [("constant_data", x.name, x) for x in self._draws.model.data_vars if x in used]
        for group, name, tensor in [*pairs, ("observed_data", self._variable.name, observed)]:
            if name in groups.get(group, ()):
                then, now = np.ravel(groups[group][name]), self._draws.of([tensor], [0])[0].ravel()
                if then.shape != now.shape or not np.allclose(then, now, rtol=1e-6, atol=0):
                    raise ValueError(
                        f"The model's {name!r} is not what the posterior was sampled with. If "
                        "pm.set_data has changed it, set it back; later days go into fit.update."
                    )

    def parameters(self, dates: pd.Index, *, unnamed: bool = False) -> Parameters:
        """Return the draws, for days that have these dates. ``unnamed`` is as for ``translate``."""
        draws, (start, laws, mu, coefficients, _) = self._draws, self._inputs
        fixed = not self._settings.start_from_value
        if fixed and draws.unknowns([start]):
            raise ValueError(f"The start of {self.name} is sampled, but a fit needs a fixed one.")
        start = draws.of([start], [0])[0][0] if fixed else start_values(self.days)
        daily = translate(self._by_day, draws, dates, unnamed=unnamed)
        if daily and self._settings.regressors:
            daily = replace(daily, reasons=daily.reasons | {"mu": _BUILT_WITH_COLUMNS})
        varies = daily is not None and "mu" in daily.outputs
        (theta,) = draws.of([pt.concatenate([laws, [0.0] if varies else mu[:1], coefficients])])
        if daily and varies:
            theta[:, len(self.structure.law_parameters)] = daily.mean("mu")
        if not (np.isfinite(theta) & (theta >= self.structure.lower_bounds)).all():
            raise ValueError(
                f"Some draws give {self.name} parameters that are missing or out of range, so "
                "they are not from this model's posterior."
            )
        behind = draws.unknowns([self._by_day[name] for name in daily.outputs]) if daily else []
        priors = [x.owner.op for x in draws.unknowns([coefficients])]
        kinds = [op.joint.stationarity for op in priors if isinstance(op, TruncatedPriorRV)]
        names = tuple(str(x.name) for x in behind)
        return Parameters(theta, start, daily, names, kinds[0] if kinds else None)

    def data(self, names: Iterable[str]) -> dict[str, Array]:
        """Return the data that unnamed formulas read, days first, as far as this model has them."""
        tensors, found = known_by_day(self._by_day, self._draws), {}
        for name in names:
            x = tensors.get(name)
            if isinstance(x, TensorVariable) and not self._draws.unknowns([x]):
                values = self._draws.of([x], [0])[0][0]
                if len(self.days) in values.shape:
                    found[name] = np.moveaxis(values, values.shape.index(len(self.days)), 0)
        return found

    def prior(self, count: int, random_seed: int | np.random.Generator | None) -> Array:
        """Return parameter vectors from the prior, with mu's mean over the days."""
        _, laws, mu, coefficients, _ = self._inputs
        theta, model = (
            pt.concatenate([laws, mu.mean(keepdims=True), coefficients]),
            self._draws.model,
        )
        if set(self._draws.unknowns([theta])) & set(self._draws.unknowns(model.potentials)):
            raise ValueError("This prior cannot be drawn, since a pm.Potential is part of it.")
        try:
            return pm.draw(theta, count, random_seed=random_seed, mode="FAST_COMPILE")
        except NotImplementedError:
            raise ValueError("This prior cannot be drawn, as a flat one cannot.") from None

    def _own(self, vector: TensorVariable) -> TensorVariable:
        """Return this series' part of a vector, whose leading axes broadcast."""
        at = self._at[len(self._at) - (vector.ndim - 1) :]
        lengths = shape_of(vector)[:-1] if at else ()
        return (
            vector[tuple(i * (n != 1) for i, n in zip(at, lengths, strict=True))] if at else vector
        )


def built(build: Builder, table: pd.DataFrame) -> pm.Model:
    """Return what a user's function makes of a table, which must be a model of one series."""
    if not isinstance(model := build(table.copy()), pm.Model):
        raise ValueError(f"The function must return a pm.Model, not {type(model).__name__}.")
    if sum(isinstance(x.owner.op, IntGARCHRV) for x in model.observed_RVs) != 1:
        raise ValueError("The function's model must have one IntGARCH variable with observed days.")
    return model


def _pick(model: pm.Model, name: str | None) -> tuple[str, TensorVariable, tuple[int, ...]]:
    """Return the full name of a series, its variable, and its place along the leading axes."""
    series, matches = [], []
    for variable in model.observed_RVs:
        if not isinstance(variable.owner.op, IntGARCHRV):
            continue
        shape = tuple(model.rvs_to_values[variable].shape.eval(mode="FAST_COMPILE"))[:-2]
        dims = model.named_vars_to_dims.get(variable.name) or [None] * len(shape)
        labels = [model.coords.get(dim) or range(n) for dim, n in zip(dims, shape, strict=False)]
        for at in np.ndindex(*shape):
            label = ", ".join(str(along[i]) for along, i in zip(labels, at, strict=True))
            series.append((f"{variable.name}[{label}]" if at else variable.name, variable, at))
            if name is None or str(name) in (variable.name, label):
                matches.append(series[-1])
    if not series:
        raise ValueError("The model has no IntGARCH variable with observed days.")
    if len(matches := [x for x in series if x[0] == name] or matches) != 1:
        names = ", ".join(repr(x[0]) for x in series)
        raise ValueError(f"name must pick one of the model's series, {names}; it is {name!r}.")
    return matches[0]
