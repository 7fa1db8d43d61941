"""The Bayesian fit. PyMC and ArviZ are imported only by what needs them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import ConvergenceWarning, warn
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.results.equations import TRUNCATIONS
from intgarch_bayes.results.findings import Finding, judge
from intgarch_bayes.results.fit import Fit, heading
from intgarch_bayes.results.maximum import MLEFit
from intgarch_bayes.results.report import Report

_DERIVED = ["persistence", "second_moment"]
_HIGHEST_R_HAT, _LOWEST_ESS, _MOST_DIVERGENT = 1.01, 400, 0.001


@dataclass(frozen=True, eq=False, repr=False)
class BayesianFit(Fit):
    """What :meth:`IntGARCHModel.fit` returns: a :class:`Fit` of posterior draws."""

    _sampled: dict[str, xr.Dataset]

    _has_bands = True

    @cached_property
    def idata(self) -> Any:
        """What the installed ``pm.sample`` returns, for ArviZ.

        The posterior has each parameter by name, ``persistence`` and ``second_moment``. Its
        ``theta`` is the same parameters as one vector, which is what PyMC samples.
        """
        from intgarch_bayes.bayes.compat import to_idata

        return to_idata(self._sampled)

    @cached_property
    def pymc_model(self) -> Any:
        """The ``pm.Model`` of the fitted days."""
        from intgarch_bayes.bayes.building import build

        return build(self.model, self._estimate.state)

    @cached_property
    def mle(self) -> MLEFit:
        """The maximum-likelihood fit that the chains started from."""
        state = replace(self._state, theta=self._estimate.theta[None])
        return MLEFit(self.model, state, self._estimate)

    def summary(self) -> pd.DataFrame:
        """Return the posterior's mean, sd and quantiles, ESS and R-hat, with the MLE beside."""
        draws = self._draws.reshape(-1, self._draws.shape[-1])
        low, high = np.quantile(draws, [0.05, 0.95], axis=0)
        columns = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0), "5%": low, "95%": high}
        mle = self.mle._table()
        table = pd.DataFrame(columns, self._mixing.index).join(self._mixing).loc[mle.index]
        table["mle"], table["mle_se"] = mle["estimate"], mle["robust_se"]

        chains, length, _ = self._draws.shape
        lines = [
            heading(self),
            f"Posterior: {chains} chains of {length:,} draws, {self._divergences:,} divergent; "
            f"prior {TRUNCATIONS[self.model.stationarity]}",
        ]
        notes = self._failure_notes()
        k = table.loc["k"]
        if "dispersion" in self.check().failed and k["mean"] - k["mle"] > 3 * k["sd"]:
            notes.append(
                "The posterior's k lies above the MLE's because the radii do not fit their law: "
                "the two-stage k matches their mean alone. It is no fault of the sampler."
            )
        return Report.of(table, lines, notes)

    @cached_property
    def _draws(self) -> Array:
        """Chains by draws by parameters, with the two measures of stationarity last."""
        posterior = self._sampled["posterior"]
        return np.dstack([posterior[name].to_numpy() for name in ("theta", *_DERIVED)])

    @cached_property
    def _mixing(self) -> pd.DataFrame:
        from intgarch_bayes.sampling.diagnostics import mixing

        return mixing(self._draws, [*self._state.structure.labels, *_DERIVED])

    @property
    def _divergences(self) -> int:
        return int(self._sampled["sample_stats"]["diverging"].sum())

    def _convergence(self) -> Finding:
        r_hat, ess = self._mixing["r_hat"].max(), self._mixing["ess_bulk"].min()
        smooth = self._divergences <= _MOST_DIVERGENT * len(self._state.theta)
        mixed = r_hat <= _HIGHEST_R_HAT and ess >= _LOWEST_ESS
        message = (
            f"R-hat is at most {r_hat:.3f}, bulk ESS at least {ess:.0f}, and "
            f"{self._divergences:,} of {len(self._state.theta):,} draws diverged."
        )
        if np.isnan(r_hat):
            message = "There are too few chains or draws to tell."
        remedies = [] if mixed else ["Use at least two chains, with more draws and tune."]
        remedies += [] if smooth else ["Raise target_accept to 0.97."]
        return judge("convergence", smooth and mixed, message, " ".join(remedies))

    def _with_sample(self, sample: Sample) -> Self:
        return replace(super()._with_sample(sample), _sampled=self._groups())

    def _groups(self) -> dict[str, xr.Dataset]:
        """Return all that was sampled, with what the user has added to ``idata`` since."""
        if "idata" not in self.__dict__:
            return self._sampled
        from intgarch_bayes.bayes.compat import to_groups

        groups = to_groups(self.idata)
        for name, own in self._sampled.items():
            added = groups.get(name, own).drop_vars(list(own.data_vars), errors="ignore")
            groups[name] = own.merge(added, join="left", compat="override")
        return groups


def warn_if_unreliable(fit: BayesianFit) -> None:
    """Warn of gross failures; :meth:`Fit.check` holds the fit to stricter limits."""
    if fit._mixing["r_hat"].max() > 1.1 or fit._divergences > 0.02 * len(fit._state.theta):
        _, _, message, remedy = fit._convergence()
        warn(f"The chains are not reliable. {message} {remedy}", ConvergenceWarning)
