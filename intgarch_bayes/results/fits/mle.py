"""The maximum-likelihood fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from intgarch_bayes.mle.estimate import NOT_CONVERGED, search_bounds
from intgarch_bayes.mle.standard_errors import StandardErrors, standard_errors
from intgarch_bayes.results.diagnostics.findings import Finding, judge
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit, heading

_SINGULAR = "The Hessian is singular, so there are no standard errors."


@dataclass(frozen=True, eq=False, repr=False)
class MLEFit(Fit):
    """What ``IntGARCHModel.fit_mle`` returns: a ``Fit`` of one parameter vector."""

    _has_bands = False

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
        return 2 * self._free_parameters - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        days = len(self._estimate.state.sample)
        return float(np.log(days)) * self._free_parameters - 2 * self.loglik

    @property
    def _free_parameters(self) -> int:
        structure = self._state.structure
        return int(np.isnan(structure.fixed).sum()) - len(structure.relative_groups)

    @property
    def std_errors(self) -> pd.DataFrame:
        """Standard errors, which are NaN for a parameter that is fixed or on its bound.

        ``se`` is the paper's inverse Hessian, which takes a two-stage k as known. ``robust_se``
        is the sandwich estimate, which carries the first stage and holds under misfit.
        """
        structure = self._state.structure
        errors = self._errors
        table = pd.DataFrame({"se": errors.hessian, "robust_se": errors.robust}, structure.labels)
        return table.loc[structure.display_labels]

    def summary(self) -> pd.DataFrame:
        """Return the estimates as a table, which prints with a heading and notes.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, and for ``persistence`` and ``second_moment``. The columns are
            ``estimate`` and the two of ``std_errors``, ``se`` and ``robust_se``.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> fit = ig.IntGARCHModel().fit_mle(ig.load_sp500().loc["2017":])
        >>> fit.summary().index.tolist()
        ['k', 'mu', 'alpha[1]', 'beta[1]', 'gamma[1]', 'persistence', 'second_moment']
        """
        table = self._table()
        method = {"two_stage": "Two-stage", "joint": "Joint"}[self.method]
        lines = [
            heading(self),
            f"{method} maximum likelihood: log likelihood {self.loglik:.2f}, "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}",
        ]
        notes = [] if self.converged else [NOT_CONVERGED]
        if self._errors.singular:
            notes.append(_SINGULAR)
        structure = self._state.structure
        labels = np.array(structure.labels)
        free = np.isnan(structure.fixed)
        if not free.all():
            notes.append(f"Fixed, and not counted in AIC and BIC: {', '.join(labels[~free])}.")
        lower, upper = search_bounds(structure)
        resting = free & ((self._estimate.theta <= lower) | (self._estimate.theta >= upper))
        if resting.any():
            notes.append(f"On a bound, so without standard error: {', '.join(labels[resting])}.")
        moments = self.process().moments()
        notes.append(
            f"Stationary in the mean: {'yes' if moments.mean_stationary else 'no'}. "
            f"Weakly stationary: {'yes' if moments.weakly_stationary else 'no'}."
        )
        return CaptionedTable.of(table, lines, notes + self._failure_notes())

    def _table(self) -> pd.DataFrame:
        moments = self.process().moments()
        derived = {"persistence": moments.persistence, "second_moment": moments.second_moment}
        estimates = pd.concat([self.params, pd.Series(derived)])
        return estimates.to_frame("estimate").join(self.std_errors)

    @cached_property
    def _errors(self) -> StandardErrors:
        return standard_errors(self._estimate)

    def _convergence(self) -> Finding:
        remedy = "The data do not tell the parameters apart: use a lower order or more days."
        if not self.converged:
            return judge("convergence", False, NOT_CONVERGED, remedy)
        message = _SINGULAR if self._errors.singular else "The search reached a maximum."
        return judge("convergence", not self._errors.singular, message, remedy)
