"""The hierarchical model of several assets, every draw of which is stationary.

An asset's parameters are functions of unbounded *coordinates*. Each coordinate is normal across
the assets, around a ``usual`` value and with a ``spread``, and the assets teach both.

The coefficients are ``rho * weights / N(weights)``, with N the measure that stationarity keeps
below 1. N doubles when all weights double, so the coefficients' own measure is rho. Their
coordinates are logit(rho), and the logs of the weights over one of them, the *pivot*.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from intgarch_bayes.arrays import Matrix
from intgarch_bayes.bayes import ASSET, SAMPLE_DIMS
from intgarch_bayes.bayes.building import as_vectors, observe
from intgarch_bayes.bayes.gauge import gauge_by_asset, persistence_by_asset
from intgarch_bayes.bayes.variable import Built
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure
from intgarch_bayes.process.truncation import data_units

# The shape of each spread's inverse gamma prior. Its long upper tail lets assets be far apart. It
# has no mass near 0, where samplers would diverge.
_SPREAD_SHAPE = 4.0
# The prior mean of an effect's spread across assets, as a share of its default prior's width: for
# the log of a factor, and for a parameter that may be negative.
_FACTOR_SHARE = 0.4
_SIGNED_SHARE = 0.2
_RATIO_SPREAD = 0.05  # the same for the log of a ratio of factors, but not as a share


class Coordinate(NamedTuple):
    """An unbounded number that each asset has, with the priors of its usual value and spread."""

    label: str
    mean: float  # of the usual value
    sd: float  # of the usual value
    spread: float  # its prior mean


def check_priors(spec: Specification, structure: Structure) -> None:
    """Refuse the priors that a hierarchy has no place for."""
    for name, prior in (spec.priors or {}).items():
        if prior.fixed is None:
            raise ValueError(
                f"A hierarchy learns the prior of {name} from its assets, so it has no place for "
                f"{prior}. Leave out all priors but numbers, which fix a parameter for every "
                "asset. For priors of your own, write the hierarchy by hand, as the manual shows."
            )
    first = len(structure.labels) - len(structure.own_table)
    for label, value in zip(structure.labels[first:], structure.fixed[first:], strict=True):
        if value > 0:
            raise ValueError(
                f"A hierarchy scales an asset's coefficients together, so it cannot hold {label} "
                f"at {value:g}. A coefficient can be fixed only at 0."
            )
    if not np.isnan(structure.fixed[first:]).any():
        raise ValueError("A hierarchy needs at least one coefficient that is not fixed.")


def build_hierarchy(spec: Specification, estimates: Mapping[str, State], engine: str) -> pm.Model:
    """Return the model of assets by name, each with its own maximum-likelihood estimate."""
    layout = _Layout(list(estimates.values()), spec.stationarity)
    structure = layout.structure
    labels, means, sds, spreads = zip(*layout.coordinates, strict=True)
    coords = {ASSET: list(estimates), "coordinate": labels, "part": structure.parts}
    coords |= dict(structure.axes.values())
    with pm.Model(coords=coords, model=None) as model:
        usual = pm.Normal("usual", np.array(means), np.array(sds), dims="coordinate")
        scales = (_SPREAD_SHAPE - 1) * np.array(spreads)
        spread = pm.InverseGamma("spread", _SPREAD_SHAPE, scales, dims="coordinate")
        shape = (len(estimates), len(labels))  # a fixed shape makes the graph smaller
        coordinates = pm.Normal(
            "coordinates", usual, spread, dims=(ASSET, "coordinate"), shape=shape
        )

        parameters, measures = layout.parameters(coordinates)
        named = {}
        for name, values in parameters.items():
            axis = structure.axes[name][:1] if name in structure.axes else ()
            named[name] = pm.Deterministic(name, values, dims=(ASSET, *axis))
        for name, values in measures.items():
            pm.Deterministic(name, values, dims=ASSET)

        vectors = as_vectors(structure, named)
        for row, (asset, estimate) in enumerate(estimates.items()):
            own = {name: values[row] for name, values in vectors.items()}
            for effect in structure.effect_names:
                members = structure.axes[effect][1]
                own_members = estimate.structure.axes[effect][1]
                if own_members != members:
                    own[effect] = own[effect][[members.index(x) for x in own_members]]
            name = _free_name(asset, model, estimates)
            model.add_coord(f"{name}_date", estimate.sample.dates)
            observe(name, f"{name}_date", Built(spec, estimate, asset), own, engine)
    return model


def _free_name(asset: str, model: pm.Model, assets: Collection[str]) -> str:
    """Return an asset's name, changed if PyMC would refuse it, as it would "BTC/USD" or "mu"."""
    name = asset.replace("/", "_").replace(":", "_")
    others = set(assets) - {asset}
    taken = {*model.named_vars, *model.dim_lengths, *SAMPLE_DIMS, *others}
    while name in taken or f"{name}_date" in taken:
        name += "_"
    return name


class _Layout:
    """The coordinates of a model, and the way from them to its parameters.

    The parameters fall into four blocks: the laws' values, the effects, mu with the deltas, and
    the coefficients of the region. A fixed parameter has no coordinate.
    """

    def __init__(self, estimates: Sequence[State], stationarity: str | None) -> None:
        self._estimates = estimates
        self._stationarity = stationarity
        # The assets' seasons may have different members, as when only some trade on Sundays.
        first, *others = (estimate.structure for estimate in estimates)
        self.structure = first.joined_with(others)
        self._first_coefficient = len(self.structure.labels) - len(first.own_table)
        self._pivot = self._choose_pivot()

        # By entry of the parameter vector. The pivot's entry holds the coordinate of rho.
        candidates = [*self._of_laws(), *self._of_effects(), *self._of_mu(), *self._of_weights()]
        self._entries = [
            entry
            for entry, coordinate in enumerate(candidates)
            if coordinate is not None and np.isnan(self.structure.fixed[entry])
        ]
        self.coordinates = [x for i, x in enumerate(candidates) if x and i in self._entries]

    def _choose_pivot(self) -> int:
        """Return the entry of a coefficient that is seldom near 0."""
        labels = self.structure.labels
        entries = range(self._first_coefficient, len(labels))
        free = [labels[entry] for entry in entries if np.isnan(self.structure.fixed[entry])]
        # With the range anchor, half of each radius is that of the day before.
        by_range = self.structure.anchor == "range"
        preferred = ["beta[1]", "gamma[1]"] if by_range else ["gamma[1]", "beta[1]"]
        return labels.index(next(label for label in [*preferred, *free] if label in free))

    # The coordinates and their priors

    def _of_laws(self) -> list[Coordinate]:
        coordinates = []
        for parameter in self.structure.law_parameters:
            floor = max(parameter.lower, parameter.search_floor)
            label = f"log({parameter.name} - {floor:g})" if floor else f"log({parameter.name})"
            mean = float(np.log(parameter.guess - floor))
            if np.isfinite(parameter.search_limit):  # a shape, such as nu, which data say little of
                coordinates.append(Coordinate(label, mean, sd=1.0, spread=0.6))
            else:
                coordinates.append(Coordinate(label, mean, sd=0.5, spread=0.12))
        return coordinates

    def _of_effects(self) -> list[Coordinate | None]:
        structure = self.structure
        labels = structure.labels
        priors = structure.default_priors()
        # Of factors that multiply to 1, only the ratios to the first count.
        first_of = {entry: group[0] for _, group in structure.relative_groups for entry in group}
        coordinates: list[Coordinate | None] = []
        for entry in range(len(labels))[structure.effect_entries]:
            label = labels[entry]
            sd = float(np.mean(priors[label].arguments["sigma"]))
            if structure.lower_bounds[entry] < 0:
                coordinates.append(Coordinate(label, 0.0, sd, _SIGNED_SHARE * sd))
            elif entry not in first_of:
                coordinates.append(Coordinate(f"log({label})", 0.0, sd, _FACTOR_SHARE * sd))
            elif entry == first_of[entry]:
                coordinates.append(None)
            else:
                ratio = f"log({label} / {labels[first_of[entry]]})"
                coordinates.append(Coordinate(ratio, 0.0, sd, _RATIO_SPREAD))
        return coordinates

    def _of_mu(self) -> list[Coordinate]:
        """mu and each delta are pooled as their parts in the long-run h, over the typical h."""
        labels = self.structure.labels[self.structure.mu_entry : self._first_coefficient]
        if self._stationarity is None:  # h may have no long run
            return [Coordinate(f"log({x} in typical h)", -3.5, 1.5, 0.4) for x in labels]
        mean = -float(np.log(len(labels)))
        sd, spread = (1.0, 0.5) if self.structure.regressors else (0.5, 0.25)
        return [Coordinate(f"log(long run of {x})", mean, sd, spread) for x in labels]

    def _of_weights(self) -> list[Coordinate]:
        structure = self.structure
        guesses = [term.guess / len(term.lags) for term in structure.terms for _ in term.lags]
        guess_of = dict(zip(structure.labels[structure.mu_entry + 1 :], guesses, strict=True))
        pivot = structure.labels[self._pivot]
        coordinates = []
        for label in structure.labels[self._first_coefficient :]:
            if label != pivot:
                mean = float(np.log(guess_of[label] / guess_of[pivot]))
                coordinates.append(Coordinate(f"log({label} / {pivot})", mean, 1.5, 0.5))
            elif self._stationarity is None:
                coordinates.append(Coordinate("log(rho)", -0.05, sd=0.1, spread=0.02))
            else:
                coordinates.append(Coordinate("logit(rho)", 3.0, sd=1.5, spread=0.5))
        return coordinates

    # From the coordinates to the parameters

    def parameters(
        self, coordinates: TensorVariable
    ) -> tuple[dict[str, TensorVariable], dict[str, TensorVariable]]:
        """Return the parameters by name, and the two measures of stationarity. Rows are assets."""
        structure = self.structure
        structures = [estimate.structure for estimate in self._estimates]
        free = coordinates
        if len(self._entries) < len(structure.labels):  # entries without a coordinate get 0
            zeros = pt.zeros((len(structures), len(structure.labels)), "float64")
            free = pt.set_subtensor(zeros[:, self._entries], coordinates)

        laws = self._laws(free)
        weights = self._weights(free)
        rho = (pt.sigmoid if self._stationarity else pt.exp)(free[:, self._pivot])
        measure = gauge_by_asset if self._stationarity == "weak" else persistence_by_asset
        coefficients = weights * (rho / measure(structures, laws, weights))[:, None]
        persistence = persistence_by_asset(structures, laws, coefficients)
        gauge = rho
        if self._stationarity != "weak":
            gauge = gauge_by_asset(structures, laws, coefficients)

        blocks = [laws, *self._effects(free), self._mu(free, persistence), coefficients]
        theta = pt.concatenate(blocks, axis=1)
        named = {name: theta[:, at] for name, at in structure.positions.items()}
        return named, {"persistence": persistence, "second_moment": gauge**2}

    def _held(self, values: TensorVariable, entries: slice) -> TensorVariable:
        """Return the values of some entries, with the fixed ones put in."""
        fixed = self.structure.fixed[entries]
        if np.isnan(fixed).all():
            return values
        return pt.switch(np.isnan(fixed), values, np.nan_to_num(fixed))

    def _laws(self, free: TensorVariable) -> TensorVariable:
        floors = [max(x.lower, x.search_floor) for x in self.structure.law_parameters]
        entries = slice(0, len(floors))
        return self._held(np.array(floors) + pt.exp(free[:, entries]), entries)

    def _effects(self, free: TensorVariable) -> list[TensorVariable]:
        structure = self.structure
        if not structure.has_effects:
            return []
        entries = structure.effect_entries
        centerings = np.array([self._centering(x.structure) for x in self._estimates])
        centered = (free[:, entries, None] * centerings).sum(axis=1)
        signed = structure.lower_bounds[entries] < 0
        return [self._held(pt.switch(signed, centered, pt.exp(centered)), entries)]

    def _centering(self, own: Structure) -> Matrix:
        """Return what takes each season's mean out of an asset's effects. Those it lacks get 0."""
        matrix = np.eye(len(own.labels))
        for _, group in own.relative_groups:
            matrix[np.ix_(group, group)] -= 1 / len(group)
        labels = self.structure.labels[self.structure.effect_entries]
        same = np.equal.outer(np.array(labels, dtype=object), np.array(own.labels, dtype=object))
        return same @ matrix @ same.T

    def _mu(self, free: TensorVariable, persistence: TensorVariable) -> TensorVariable:
        """Return mu and the deltas."""
        entries = slice(self.structure.mu_entry, self._first_coefficient)
        count = entries.stop - entries.start
        units = [
            data_units(x.structure, x.start)[x.structure.mu_entry :][:count]
            for x in self._estimates
        ]
        values = np.array(units) * pt.exp(free[:, entries])
        if self._stationarity is not None:
            values = values * (1 - persistence)[:, None]
        return self._held(values, entries)

    def _weights(self, free: TensorVariable) -> TensorVariable:
        entries = slice(self._first_coefficient, len(self.structure.labels))
        is_pivot = np.arange(entries.start, entries.stop) == self._pivot
        return self._held(pt.switch(is_pivot, 1.0, pt.exp(free[:, entries])), entries)
