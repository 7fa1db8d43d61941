"""Where a Bayesian fit's prior is written down: in its specification, or only in a PyMC model.

PyMC is imported only by what needs it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import xarray as xr

from intgarch_bayes.arrays import Matrix, Seed
from intgarch_bayes.process.prior import has_learned
from intgarch_bayes.process.specification import OwnModel, Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.results.display.equations import TRUNCATIONS
from intgarch_bayes.results.fits.arviz_view import Groups, Pooled

if TYPE_CHECKING:
    import pymc as pm

    from intgarch_bayes.bayes.series import Series


@dataclass(frozen=True, eq=False)
class Origin:
    """The model that was sampled, if its specification states the prior and so can build it."""

    spec: Specification
    estimate: State
    sampled_model: "pm.Model | None"  # if from_pymc was given it, and the fit was not saved since

    @property
    def prior_words(self) -> str:
        """What a summary says of the prior."""
        return TRUNCATIONS[self.spec.stationarity]

    @property
    def is_informed(self) -> bool:
        """Whether the prior brings what other assets have shown."""
        return has_learned(self.spec.priors)

    @property
    def series(self) -> str:
        """The name of the observed days."""
        from intgarch_bayes.bayes import OBSERVED

        return OBSERVED

    @property
    def further_variables(self) -> tuple[str, ...]:
        """The sampled variables that a summary lists beside the parameters."""
        return ()

    def pymc_model(self) -> "pm.Model":
        """Return the model that was sampled, or one just like it."""
        from intgarch_bayes.bayes.building import build

        return build(self.spec, self.estimate) if self.sampled_model is None else self.sampled_model

    def prior_theta(self, count: int, random_seed: Seed) -> Matrix:
        """Draw parameter vectors from the prior."""
        from intgarch_bayes.bayes.prior_draws import draw_prior

        return draw_prior(self.spec, self.estimate, count, random_seed)

    def prior_groups(self, count: int, random_seed: Seed) -> Groups:
        """Draw the groups ``prior`` and ``prior_predictive``."""
        from intgarch_bayes.bayes.prior_draws import draw_prior_groups

        return draw_prior_groups(self.spec, self.estimate, count, random_seed)

    def theta_in(self, group: xr.Dataset) -> Matrix | None:
        """Return the parameter vectors in a group of the model's draws, if they can be found."""
        from intgarch_bayes.bayes.labels import stored_parameters

        return stored_parameters(group, self.estimate.structure, None)

    def measure(self, name: str, state: State, posterior: xr.Dataset) -> xr.DataArray | Matrix:
        """Return ``persistence`` or ``second_moment`` by draw. A sampler may have stored it."""
        return posterior[name] if name in posterior else getattr(state, name)

    def density_groups(self, state: State, groups: Groups) -> Groups:
        """Return ``log_prior`` and ``log_likelihood``, as far as they are known."""
        from intgarch_bayes.results.priors.sensitivity import sensitivity_groups

        return sensitivity_groups(self.spec, state, self.estimate, groups["posterior"])

    def to_save(self, groups: Groups) -> Groups:
        """Return what a file keeps of the sampler's groups."""
        return groups


class _OwnOrigin(Origin):
    """A user's model, whose prior only its graph knows."""

    @property
    def prior_words(self) -> str:
        return "from your own model"

    @property
    def series(self) -> str:
        assert isinstance(self.spec, OwnModel)
        return self.spec.series

    @property
    def further_variables(self) -> tuple[str, ...]:
        assert isinstance(self.spec, OwnModel)
        return self.spec.behind_mu

    def pymc_model(self) -> "pm.Model":
        if self.sampled_model is None:
            raise ValueError("A saved fit does not hold your model's code. Build it again.")
        return self.sampled_model

    def _series(self, groups: Groups | None = None) -> "Series":
        from intgarch_bayes.bayes.series import Series

        return Series(self.pymc_model(), self.series, groups)

    def prior_theta(self, count: int, random_seed: Seed) -> Matrix:
        return self._series().prior(count, random_seed)

    def prior_groups(self, count: int, random_seed: Seed) -> Groups:
        return self._series().prior_groups(count, random_seed)

    def theta_in(self, group: xr.Dataset) -> Matrix | None:
        try:
            return self._series({"posterior": group}).theta()
        except ValueError:  # the model is not at hand, or only some of its variables were drawn
            return None

    def measure(self, name: str, state: State, posterior: xr.Dataset) -> xr.DataArray | Matrix:
        return getattr(state, name)  # a variable of that name may be another series'

    def density_groups(self, state: State, groups: Groups) -> Groups:
        return {name: group for name, group in groups.items() if name == "log_prior"}


@dataclass(frozen=True, eq=False)
class _PooledOrigin(_OwnOrigin):
    """A hierarchy, whose prior for one asset rests on the days of all."""

    pooled: Pooled

    @property
    def prior_words(self) -> str:
        return f"pooled over {self.pooled.assets} asset{'' if self.pooled.assets == 1 else 's'}"

    @property
    def is_informed(self) -> bool:
        return self.pooled.assets > 1

    @property
    def series(self) -> str:
        return self.pooled.variable

    @property
    def further_variables(self) -> tuple[str, ...]:
        return ()

    def theta_in(self, group: xr.Dataset) -> Matrix | None:
        from intgarch_bayes.bayes.labels import stored_parameters

        stored = stored_parameters(group, self.estimate.structure, self.pooled.asset)
        return super().theta_in(group) if stored is None else stored

    def density_groups(self, state: State, groups: Groups) -> Groups:
        # The specification's own priors are not those of the hierarchy.
        by_day = Origin.density_groups(self, state, groups)["log_likelihood"]
        (name,) = by_day.data_vars
        likelihood = {"log_likelihood": by_day.rename({name: self.series})}
        return likelihood | super().density_groups(state, groups)

    def to_save(self, groups: Groups) -> Groups:
        return {name: self.pooled.alone(group) for name, group in groups.items()}


def origin_of(
    spec: Specification, estimate: State, posterior: xr.Dataset, model: "pm.Model | None"
) -> Origin:
    """Return the origin of a fit, from what its file would hold and any model that is at hand."""
    if isinstance(spec, OwnModel):
        return _OwnOrigin(spec, estimate, model)
    pooled = Pooled.of(posterior)
    if pooled is not None:
        return _PooledOrigin(spec, estimate, model, pooled)
    return Origin(spec, estimate, model)
