"""The Bayesian fit. PyMC and ArviZ are imported only by what needs them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import ConvergenceWarning, FitError, spelled, warn
from intgarch_bayes.mle.estimate import require_all_kinds, unseen_kinds
from intgarch_bayes.process.compiling import Array
from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.process import Process
from intgarch_bayes.process.specification import OwnModel
from intgarch_bayes.results.diagnostics.findings import Finding, Findings, judge
from intgarch_bayes.results.diagnostics.one_step import one_step_groups
from intgarch_bayes.results.display.equations import TRUNCATIONS
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.base import Fit, heading
from intgarch_bayes.results.fits.mle import MLEFit
from intgarch_bayes.results.fits.series_groups import series_groups
from intgarch_bayes.results.forecasts.future import with_later_data
from intgarch_bayes.results.priors.conflict import check_priors

_DERIVED = ["persistence", "second_moment"]
_HIGHEST_R_HAT, _LOWEST_ESS, _MOST_DIVERGENT = 1.01, 400, 0.001
_AXES = ("chain", "draw")
# A variable behind a formula with more entries than this, such as a random path, is not listed.
_MOST_ENTRIES = 12
# The method of an estimate that only holds the place of one.
NO_ESTIMATE = "none"


@dataclass(frozen=True, eq=False, repr=False)
class BayesianFit(Fit):
    """What ``IntGARCHModel.fit`` and ``from_pymc`` return: a ``Fit`` of draws."""

    _sampled: dict[str, xr.Dataset]
    _users_model: Any = None

    _has_bands = True

    @cached_property
    def idata(self) -> Any:
        """What the installed ``pm.sample`` returns, for PyMC. ``to_arviz`` is a tidier view.

        The posterior has each parameter by name, ``persistence`` and ``second_moment``. Its
        ``theta`` is the same parameters as one vector, which is what PyMC samples. After
        ``from_pymc``, it holds what your own model sampled.
        """
        from intgarch_bayes.bayes.compat import to_idata

        return to_idata(self._sampled)

    def to_arviz(self, *, predictive: bool = False, random_seed: Any = None) -> Any:
        """Return the posterior for ArviZ's tables and plots, with each parameter once.

        Any log likelihood and replicates of this series in ``idata`` come along, the replicates
        as the two variables ``center`` and ``radius``. A fit of an ``IntGARCHModel`` always has
        the groups ``log_prior`` and ``log_likelihood``, which ArviZ's prior sensitivity needs. The
        second is worked out when it is first read.

        Parameters
        ----------
        predictive : bool
            In their place, add for ``center`` and ``radius`` on each fitted day the observed value,
            its log likelihood, and a draw given the observed days before it. PIT and LOO-PIT plots
            need these. With coupled errors, the center is also given that day's radius. This takes
            32 bytes for each draw and day.
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Whichever the installed ArviZ takes.
        """
        from intgarch_bayes.bayes import OBSERVED
        from intgarch_bayes.bayes.compat import to_idata

        sampled, entries = self._sampled["posterior"], self._entries
        drawn = {
            n: (_AXES, x.copy()) for n, x in entries.items() if n not in _DERIVED and np.ptp(x)
        }
        groups = {"posterior": xr.Dataset(drawn, {x: sampled[x] for x in _AXES}, sampled.attrs)}
        groups |= {name: x for name, x in self._sampled.items() if name == "sample_stats"}
        fitted = self._estimate.state.sample  # days from update were never in the posterior
        if not isinstance(self.model, OwnModel):
            from intgarch_bayes.results.priors.sensitivity import sensitivity_groups

            groups |= sensitivity_groups(self.model, self._state, self._estimate.state, sampled)
        elif "log_prior" in (own := self._groups()):
            groups["log_prior"] = own["log_prior"]
        if predictive:
            groups |= one_step_groups(replace(self._state, sample=fitted), sampled, random_seed)
        else:
            groups |= series_groups(self._groups(), getattr(self.model, "series", OBSERVED), fitted)
        return to_idata(groups)

    @property
    def params(self) -> pd.Series:
        """The posterior means by name. A mu that varies is also averaged over the fitted days."""
        return super().process().params

    def process(self) -> Process:
        """Return the process at ``params``, for its moments and for simulation."""
        if (daily := self._state.daily) is not None:
            raise ValueError(f"A process treats all days alike, but {daily.difference}.")
        return super().process()

    def update(self, data: pd.DataFrame, *, repair: bool = False) -> Self:
        """Do as ``Fit.update``. Each ``pm.Data`` that varies by day needs a column."""
        fit = super().update(data, repair=repair)
        return replace(fit, _state=with_later_data(fit._state, data))

    @cached_property
    def pymc_model(self) -> Any:
        """The ``pm.Model`` of the fitted days."""
        if isinstance(self.model, OwnModel):
            if self._users_model is None:
                raise ValueError("A saved fit does not hold your model's code. Build it again.")
            return self._users_model
        from intgarch_bayes.bayes.building import build

        return build(self.model, self._estimate.state)

    @cached_property
    def mle(self) -> MLEFit:
        """The maximum-likelihood fit that the chains started from.

        After ``from_pymc``, it is that of this series alone, with a constant mu.
        """
        if self._state.daily and self._state.has_effects:
            raise FitError("This series has no MLE, since its model has factors or a drift.")
        if self._estimate.method == NO_ESTIMATE:
            raise FitError("This series has no MLE: it is too short or too still to fit alone.")
        require_all_kinds(self._estimate)
        return self._start_of_chains

    @cached_property
    def _start_of_chains(self) -> MLEFit:
        state = replace(self._state, theta=self._estimate.theta[None], daily=None)
        return MLEFit(self.model, state, self._estimate)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out PyMC models, which pickle cannot hold, as a saved file does."""
        return {n: x for n, x in vars(self).items() if n != "pymc_model"} | {"_users_model": None}

    def summary(self) -> pd.DataFrame:
        """Return the posterior's mean, sd and quantiles, ESS and R-hat, with the MLE beside.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, and for ``persistence`` and ``second_moment``. The columns are
            ``mean``, ``sd``, ``5%``, ``95%``, ``ess_bulk`` and ``r_hat`` and, if there is an MLE,
            ``mle`` and its robust standard error ``mle_se``.

        References
        ----------
        Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), "Rank-normalization, folding, and
        localization: an improved R-hat for assessing convergence of MCMC".
        """
        draws = self._draws.reshape(-1, self._draws.shape[-1])
        low, high = np.quantile(draws, [0.05, 0.95], axis=0)
        sd = (draws - draws[0]).std(axis=0)  # exactly 0 for a parameter that a model fixes
        columns = {"mean": draws.mean(axis=0), "sd": sd, "5%": low, "95%": high}
        table = pd.DataFrame(columns, self._mixing.index).join(self._mixing)
        notes, own = self._failure_notes(), isinstance(self.model, OwnModel)
        if self._state.daily and "mu" in self._state.daily.outputs:
            notes.insert(0, "mu varies by day, and its row is its mean over the fitted days.")
        elif self._estimate.method != NO_ESTIMATE:
            unseen = [f"{x}[{y}]" for x in FACTORS for y in unseen_kinds(self._estimate.state)]
            mle = self._start_of_chains._table().drop(unseen)
            table["mle"], table["mle_se"] = mle["estimate"], mle["robust_se"]

        chains, length, _ = self._draws.shape
        prior = "from your own model" if own else TRUNCATIONS[self.model.stationarity]
        lines = [
            heading(self),
            f"Posterior: {chains} chains of {length:,} draws, {self._divergences:,} divergent; "
            f"prior {prior}",
        ]
        k = table.loc["k"]
        apart = (
            not own and self._estimate.method == "two_stage" and k["mean"] - k["mle"] > 3 * k["sd"]
        )
        if apart and "dispersion" in self.check().failed:
            notes.append(
                "The posterior's k lies above the MLE's because the radii do not fit their law: "
                "the two-stage k matches their mean alone. It is no fault of the sampler."
            )
        return CaptionedTable.of(table, lines, notes)

    @cached_property
    def _entries(self) -> dict[str, Array]:
        """Each row of the summary, by chain and draw."""
        state, posterior = self._state, self._sampled["posterior"]
        entries = dict(zip(state.structure.labels, state.theta.T, strict=True))
        entries = {label: entries[label] for label in state.structure.display_labels}
        for name in getattr(self.model, "behind_mu", ()):
            if name in posterior and posterior[name].size <= _MOST_ENTRIES * len(state.theta):
                for label, values in _by_entry(posterior[name]):
                    entries[f"{label} (as sampled)" if label in entries else label] = values
        source = state if isinstance(self.model, OwnModel) else posterior
        entries |= {name: np.asarray(getattr(source, name)) for name in _DERIVED}
        return {name: x.reshape(posterior.sizes["chain"], -1) for name, x in entries.items()}

    @cached_property
    def _draws(self) -> Array:
        return np.dstack(list(self._entries.values()))

    @cached_property
    def _mixing(self) -> pd.DataFrame:
        from intgarch_bayes.sampling.diagnostics import mixing

        return mixing(self._draws, list(self._entries))

    @property
    def _divergences(self) -> int:
        return int(np.sum(self._sampled.get("sample_stats", xr.Dataset()).get("diverging", 0)))

    @cached_property
    def _prior_findings(self) -> list[Finding]:
        chosen = [x for x in (self.model.priors or {}).values() if x.fixed is None]
        return [check_priors(self.model, self._state, self._estimate)] if chosen else []

    @cached_property
    def _findings(self) -> Findings:
        return Findings([*super()._findings, *self._prior_findings])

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
        more = spelled("draws and tune", "--draws and --tune")
        remedies = [] if mixed else [f"Use at least two chains, with more {more}."]
        remedies += (
            [] if smooth else [f"Raise {spelled('target_accept', '--target-accept')} to 0.97."]
        )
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


def _by_entry(variable: xr.DataArray) -> Iterator[tuple[str, Array]]:
    """Yield the label and the draws of each entry of a sampled variable."""
    values = variable.transpose(..., *_AXES)
    for at in np.ndindex(values.shape[:-2]):
        label = ", ".join(str(values[x][i].item()) for x, i in zip(values.dims, at, strict=False))
        yield f"{values.name}[{label}]" if at else str(values.name), values[at].to_numpy()


def warn_if_contradicted(fit: BayesianFit) -> None:
    """Warn if the data contradict a prior that the user chose."""
    for finding in fit._prior_findings:
        if not finding.passed:
            warn(f"The data contradict the prior. {finding.message} {finding.remedy}", UserWarning)


def warn_if_unreliable(fit: BayesianFit) -> None:
    """Warn of gross failures; ``Fit.check`` holds the fit to stricter limits."""
    if fit._mixing["r_hat"].max() > 1.1 or fit._divergences > 0.02 * len(fit._state.theta):
        _, _, message, remedy = fit._convergence()
        warn(f"The chains are not reliable. {message} {remedy}", ConvergenceWarning)
