"""The maximum-likelihood fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.returns import Sample
from intgarch_bayes.mle.estimate import Estimate, search_bounds
from intgarch_bayes.mle.likelihood import Likelihood
from intgarch_bayes.mle.standard_errors import StandardErrors, standard_errors
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.findings import Finding, judge
from intgarch_bayes.results.fit import Fit
from intgarch_bayes.results.report import Report
from intgarch_bayes.results.state import State

NOT_CONVERGED = "The search for the maximum of the likelihood did not converge."
_SINGULAR = "The Hessian is singular, so there are no standard errors."


@dataclass(frozen=True, eq=False, repr=False)
class MLEFit(Fit):
    """What :meth:`IntGARCHModel.fit_mle` returns: a :class:`Fit` of one parameter vector."""

    _estimate: Estimate

    _has_bands = False

    @classmethod
    def _of(cls, spec: Specification, sample: Sample, start: Array, estimate: Estimate) -> Self:
        state = State(describe(spec), estimate.theta[None], sample, start)
        return cls(spec, state, len(sample), estimate)

    @property
    def method(self) -> str:
        """``"two_stage"`` or ``"joint"``."""
        return self._estimate.method

    @property
    def converged(self) -> bool:
        """Whether the search ended at a maximum."""
        return self._estimate.converged

    @property
    def loglik(self) -> float:
        """The log likelihood of the fitted days."""
        return self._estimate.loglik

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self._estimate.theta) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return float(np.log(self._fitted_days)) * len(self._estimate.theta) - 2 * self.loglik

    @property
    def std_errors(self) -> pd.DataFrame:
        """Standard errors, which are NaN for a parameter on its bound.

        ``se`` is the paper's inverse Hessian, which takes a two-stage k as known. ``robust_se``
        is the sandwich estimate, which carries the first stage and holds under misfit.
        """
        structure, errors = self._state.structure, self._errors
        table = pd.DataFrame({"se": errors.hessian, "robust_se": errors.robust}, structure.labels)
        return table.loc[structure.display_labels]

    def summary(self) -> pd.DataFrame:
        """Return ``estimate``, ``se`` and ``robust_se``; it prints with a heading and notes."""
        table = self._table()
        method = {"two_stage": "Two-stage", "joint": "Joint"}[self.method]
        heading = [
            self._heading(),
            f"{method} maximum likelihood: log likelihood {self.loglik:.2f}, "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        notes = [] if self.converged else [NOT_CONVERGED]
        if self._errors.singular:
            notes.append(_SINGULAR)
        structure, theta = self._state.structure, self._estimate.theta
        lower, upper = search_bounds(structure)
        if resting := np.array(structure.labels)[(theta <= lower) | (theta >= upper)].tolist():
            notes.append(f"On a bound, so without standard error: {', '.join(resting)}.")
        moments = self.process().moments()
        notes.append(
            f"Stationary in the mean: {'yes' if moments.mean_stationary else 'no'}. "
            f"Weakly stationary: {'yes' if moments.weakly_stationary else 'no'}."
        )
        return Report.of(table, heading, notes + self._failure_notes())

    def _table(self) -> pd.DataFrame:
        moments = self.process().moments()
        derived = {"persistence": moments.persistence, "second_moment": moments.second_moment}
        return (
            pd.concat([self.params, pd.Series(derived)]).to_frame("estimate").join(self.std_errors)
        )

    @cached_property
    def _errors(self) -> StandardErrors:
        state = self._fitted
        likelihood = Likelihood(state.structure, state.sample.returns, state.start)
        return standard_errors(likelihood, self._estimate)

    def _convergence(self) -> Finding:
        remedy = "The data do not tell the parameters apart: use a lower order or more days."
        if not self.converged:
            return judge("convergence", False, NOT_CONVERGED, remedy)
        message = _SINGULAR if self._errors.singular else "The search reached a maximum."
        return judge("convergence", not self._errors.singular, message, remedy)

    def _groups(self) -> dict[str, xr.Dataset]:
        attrs = {"method": self.method, "loglik": self.loglik, "converged": int(self.converged)}
        theta = {"theta": ("parameter", self._estimate.theta)}
        return {"mle": xr.Dataset(theta, {"parameter": self._state.structure.labels}, attrs)}


def stored_estimate(group: xr.Dataset) -> Estimate:
    """Read what :meth:`MLEFit._groups` wrote."""
    theta, attrs = np.array(group["theta"], dtype=float), group.attrs
    return Estimate(theta, str(attrs["method"]), float(attrs["loglik"]), bool(attrs["converged"]))
