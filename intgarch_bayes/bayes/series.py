"""One observed Int-GARCH series of a PyMC model, as plain arrays."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.tensor import TensorVariable

from intgarch_bayes.arrays import Array, Matrix, Seed, Vector
from intgarch_bayes.bayes import ASSET
from intgarch_bayes.bayes.axes import BY_DAY, shape_of
from intgarch_bayes.bayes.compat import to_groups
from intgarch_bayes.bayes.evaluating import Draws
from intgarch_bayes.bayes.labels import aligned, stored_parameters
from intgarch_bayes.bayes.observed import dates_along, read_observed
from intgarch_bayes.bayes.translation import known_by_day, translate
from intgarch_bayes.bayes.truncated import TruncatedPriorRV
from intgarch_bayes.bayes.variable import Built, is_intgarch, vectors_of
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.recursion import start_values

Builder = Callable[[pd.DataFrame], pm.Model]

_FLAT = "This prior cannot be drawn, as a flat one cannot."


class SeriesDraws(NamedTuple):
    """The draws of a series. Where mu varies, ``theta`` holds its mean over the days."""

    theta: Matrix
    start: Vector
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
        self.structure = self._settings.structure
        observed = model.rvs_to_values[self._variable]
        # pm.observe leaves the labels of its table on the tag.
        labels = (self._settings.anchor, self._settings.dates)
        anchor, dates = getattr(observed.tag, "labels", labels)
        self.anchor = "close" if self.structure.needs.candle else anchor
        self.days = read_observed(self._draws.first(observed), self.structure.parts)[self._at]
        self._require_same_data(groups or {}, observed)
        self.dates = self._dates(dates)
        vectors = [self._own(vector) for vector in vectors_of(self._variable)]
        self._start, self._laws, mu, self._coefficients, *effects = vectors
        self._by_day = dict(zip(BY_DAY, [mu, *effects], strict=False))

    def _dates(self, dates: pd.Index | None) -> pd.Index | None:
        model = self._draws.model
        if dates is None:
            dims = model.named_vars_to_dims.get(self._variable.name)
            dates = dates_along(model, dims, model.rvs_to_values[self._variable])
        return dates if dates is not None and len(dates) == len(self.days) else None

    def _own(self, vector: TensorVariable) -> TensorVariable:
        """Return this series' part of a vector, whose leading axes broadcast."""
        at = self._at[len(self._at) - (vector.ndim - 1) :]
        if not at:
            return vector
        lengths = shape_of(vector)[:-1]
        return vector[tuple(0 if n == 1 else i for i, n in zip(at, lengths, strict=True))]

    def _require_same_data(
        self, groups: Mapping[str, xr.Dataset], observed: TensorVariable
    ) -> None:
        used = set(self._draws.behind([observed, *vectors_of(self._variable)]))
        data = [("constant_data", x.name, x) for x in self._draws.model.data_vars if x in used]
        for group, name, tensor in [*data, ("observed_data", self._variable.name, observed)]:
            if name in groups.get(group, ()) and not self._is_stored(tensor, groups[group][name]):
                raise ValueError(
                    f"The model's {name!r} is not what the posterior was sampled with. If "
                    "pm.set_data has changed it, set it back; later days go into fit.update."
                )

    def _is_stored(self, tensor: TensorVariable, stored: xr.DataArray) -> bool:
        """Tell whether data are as the sampler stored them. Other series may be cut, days not."""
        now = self._draws.first(tensor)
        if not now.ndim:  # which ArviZ may store with an axis
            return stored.size == 1 and np.allclose(stored, now, rtol=1e-6, atol=0)
        try:
            then, lacking, gaps = aligned(stored, self._draws.axes_of(str(stored.name), now.shape))
        except ValueError:
            return False
        if any(axis.length == len(self.days) for axis in gaps):
            return False
        return np.allclose(then[~lacking], now[~lacking], rtol=1e-6, atol=0)

    @property
    def built(self) -> Built | None:
        """What ``IntGARCHModel.build`` made the series from, if it still observes those days."""
        built = self._settings.built
        if built is None:
            return None
        sample = built.estimate.sample
        days = np.column_stack([sample.columns[part] for part in self.structure.parts])
        names = built.estimate.structure.positions
        is_whole = all(name in self._draws.model.named_vars for name in names)
        return built if is_whole and np.array_equal(days, self.days) else None

    @property
    def assets(self) -> int:
        """How many assets the hierarchy has that the series belongs to."""
        return len(self._draws.model.coords[ASSET])

    def _theta(self) -> TensorVariable:
        """Return the parameter vector: that of a built model, or else with the mean of mu."""
        built = self.built
        if built is None:
            mu = self._by_day["mu"].mean(keepdims=True)
            return pt.concatenate([self._laws, mu, self._coefficients])
        model = self._draws.model
        structure = built.estimate.structure
        pieces = []
        for name in structure.positions:
            values = model[name]
            if built.asset is not None:
                values = values[model.coords[ASSET].index(built.asset)]
            if name in structure.axes:
                dim, labels = structure.axes[name]
                values = values[[model.coords[dim].index(label) for label in labels]]
            pieces.append(pt.atleast_1d(values))
        return pt.concatenate(pieces)

    def theta(self) -> Matrix:
        """Return the parameter vector of each draw."""
        draws = self._draws
        theta = self._theta()
        draws.require_labels([theta])
        built = self.built
        if built is not None:
            # A hierarchy takes long to evaluate, and the sampler has stored what it would give.
            stored = stored_parameters(draws.posterior, built.estimate.structure, built.asset)
            ends = [0, draws.count - 1]
            if stored is not None and np.allclose(
                stored[ends], draws.of([theta], ends)[0], 1e-6, 0
            ):
                return stored
        return draws.of([theta])[0]

    def checked(self, theta: Matrix, lower_bounds: Vector) -> Matrix:
        """Return parameter vectors, or refuse them if the model could not have drawn them."""
        if not (np.isfinite(theta) & (theta >= lower_bounds)).all():
            raise ValueError(
                f"Some draws give {self.name} parameters that are missing or out of range, so "
                "they are not from this model's posterior."
            )
        return theta

    def parameters(self, dates: pd.Index, *, unnamed: bool = False) -> SeriesDraws:
        """Return the draws, for days that have these dates. ``unnamed`` is as for ``translate``."""
        draws = self._draws
        draws.require_labels([self._laws, self._coefficients, *self._by_day.values()])
        if self._settings.start_from_value:
            start = start_values(self.days)
        elif draws.unknowns([self._start]):
            raise ValueError(f"The start of {self.name} is sampled, but a fit needs a fixed one.")
        else:
            start = draws.first(self._start)

        daily = translate(self._by_day, draws, dates, unnamed=unnamed)
        outputs = daily.outputs if daily else {}
        # The formulas find the mean of a varying mu far more quickly than the graph.
        mu = [0.0] if "mu" in outputs else self._by_day["mu"][:1]
        (theta,) = draws.of([pt.concatenate([self._laws, mu, self._coefficients])])
        if daily and "mu" in outputs:
            theta[:, self.structure.mu_entry] = daily.mean("mu")

        behind = draws.unknowns([self._by_day[name] for name in outputs])
        priors = [variable.owner.op for variable in draws.unknowns([self._coefficients])]
        truncations = [op.joint.stationarity for op in priors if isinstance(op, TruncatedPriorRV)]
        return SeriesDraws(
            self.checked(theta, self.structure.lower_bounds),
            start,
            daily,
            tuple(str(variable.name) for variable in behind),
            truncations[0] if truncations else None,
        )

    def data(self, names: Iterable[str]) -> dict[str, Array]:
        """Return the data that unnamed formulas read, days first, as far as this model has them."""
        tensors = known_by_day(self._by_day, self._draws)
        found = {}
        for name in names:
            tensor = tensors.get(name)
            if isinstance(tensor, TensorVariable) and not self._draws.unknowns([tensor]):
                values = self._draws.first(tensor)
                if len(self.days) in values.shape:
                    found[name] = np.moveaxis(values, values.shape.index(len(self.days)), 0)
        return found

    def prior(self, count: int, random_seed: Seed) -> Matrix:
        """Return parameter vectors from the prior, as ``theta`` does from the posterior."""
        theta = self._theta()
        self._require_no_potential([theta])
        try:
            return pm.draw(theta, count, random_seed=random_seed, mode="FAST_COMPILE")
        except NotImplementedError:
            raise ValueError(_FLAT) from None

    def prior_groups(self, count: int, random_seed: Seed) -> dict[str, xr.Dataset]:
        """Return what ``pm.sample_prior_predictive`` does, for this series and its unknowns."""
        model = self._draws.model
        vectors = vectors_of(self._variable)
        self._require_no_potential(vectors)
        behind = self._draws.behind(vectors)
        drawn = [x for x in (*model.free_RVs, *model.deterministics) if x in behind]
        try:
            idata = pm.sample_prior_predictive(
                count,
                model=model,
                var_names=[variable.name for variable in (*drawn, self._variable)],
                random_seed=random_seed,
                compile_kwargs={"mode": "FAST_COMPILE"},
            )
        except NotImplementedError:
            raise ValueError(_FLAT) from None
        return to_groups(idata)

    def _require_no_potential(self, tensors: Iterable[TensorVariable]) -> None:
        draws = self._draws
        if set(draws.unknowns(list(tensors))) & set(draws.unknowns(draws.model.potentials)):
            raise ValueError("This prior cannot be drawn, since a pm.Potential is part of it.")


def built(build: Builder, table: pd.DataFrame) -> pm.Model:
    """Return what a user's function makes of a table, which must be a model of one series."""
    model = build(table.copy())
    if not isinstance(model, pm.Model):
        raise ValueError(f"The function must return a pm.Model, not {type(model).__name__}.")
    if sum(map(is_intgarch, model.observed_RVs)) != 1:
        raise ValueError("The function's model must have one IntGARCH variable with observed days.")
    return model


class _Candidate(NamedTuple):
    """A series of a model."""

    name: str  # in full, such as "returns[KO]"
    variable: TensorVariable
    at: tuple[int, ...]  # its place along the variable's leading axes


def _pick(model: pm.Model, name: str | None) -> _Candidate:
    """Return the one series that a name stands for."""
    candidates = []
    matches = []
    for variable in filter(is_intgarch, model.observed_RVs):
        shape = shape_of(model.rvs_to_values[variable])[:-2]
        axes = Draws(model, None).axes_of(variable.name, [length or 0 for length in shape])
        made_from = variable.owner.op.settings.built
        for at in np.ndindex(*(axis.length for axis in axes)):
            label = ", ".join(str(axis.labels[i]) for axis, i in zip(axes, at, strict=True))
            full_name = f"{variable.name}[{label}]" if at else variable.name
            candidates.append(_Candidate(full_name, variable, at))
            asset = made_from.asset if made_from else None
            if name is None or str(name) in (variable.name, label, asset):
                matches.append(candidates[-1])
    if not candidates:
        raise ValueError("The model has no IntGARCH variable with observed days.")
    matches = [candidate for candidate in candidates if candidate.name == name] or matches
    if len(matches) != 1:
        names = ", ".join(repr(candidate.name) for candidate in candidates)
        raise ValueError(f"name must pick one of the model's series, {names}; it is {name!r}.")
    return matches[0]
