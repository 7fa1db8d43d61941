"""The Bayesian fit. PyMC and ArviZ are imported only by what needs them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Cube, Matrix, Seed
from intgarch_bayes.data.sample import Sample
from intgarch_bayes.errors import ConvergenceWarning, FitError, spelled, warn
from intgarch_bayes.mle.estimate import require_all_kinds
from intgarch_bayes.process.factor_likelihood import unseen_labels
from intgarch_bayes.process.process import Process
from intgarch_bayes.results.diagnostics.findings import Finding, Findings, judge
from intgarch_bayes.results.diagnostics.one_step import one_step_groups
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.fits.arviz_view import Groups, as_group, by_entry, series_groups
from intgarch_bayes.results.fits.base import Fit, heading
from intgarch_bayes.results.fits.mle import MLEFit
from intgarch_bayes.results.fits.origin import Origin, origin_of
from intgarch_bayes.results.priors.conflict import check_priors

if TYPE_CHECKING:
    import pymc as pm

    from intgarch_bayes.bayes.compat import InferenceData

_MEASURES = ("persistence", "second_moment")
_HIGHEST_R_HAT = 1.01
_LOWEST_ESS = 400
_MOST_DIVERGENT = 0.001
_PRIOR_DRAWS = 500
# A variable behind a formula with more entries than this, such as a random path, is not listed.
_MOST_ENTRIES = 12
# The method of an estimate that only holds the place of one.
NO_ESTIMATE = "none"


@dataclass(frozen=True, eq=False, repr=False)
class BayesianFit(Fit):
    """What ``IntGARCHModel.fit`` and ``from_pymc`` return: a ``Fit`` of draws."""

    _sampled: Groups
    _sampled_model: "pm.Model | None" = None

    _has_bands = True

    @cached_property
    def idata(self) -> "InferenceData":
        """What the installed ``pm.sample`` returns, for PyMC. ``to_arviz`` is a tidier view.

        The posterior has each parameter by name, ``persistence`` and ``second_moment``. Its
        ``theta`` is the same parameters as one vector, which is what PyMC samples. After
        ``from_pymc``, it holds what that model sampled. Of a hierarchy, a saved file keeps only
        this asset and what all assets share.
        """
        from intgarch_bayes.bayes.compat import to_idata

        return to_idata(self._sampled)

    def to_arviz(
        self, *, predictive: bool = False, prior: bool = False, random_seed: Seed = None
    ) -> "InferenceData":
        """Return the posterior for ArviZ's tables and plots, with each parameter once.

        Any prior draws, log likelihood and replicates of this series in ``idata`` come along, the
        replicates as the two variables ``center`` and ``radius``. A fit of an ``IntGARCHModel``
        always has the group ``log_likelihood``, which is worked out when it is first read. Outside
        a hierarchy it also has ``log_prior``, which ArviZ's prior sensitivity needs.

        Parameters
        ----------
        predictive : bool
            In place of posterior replicates, add for ``center`` and ``radius`` on each fitted day
            the observed value, its log likelihood, and a draw given the observed days before it.
            PIT and LOO-PIT plots need these. With coupled errors, the center is also given that
            day's radius. This takes 32 bytes for each draw and day.
        prior : bool
            Add 500 new draws from the prior, under the posterior's names, and a replicate of the
            fitted days for each. These are the groups ``prior`` and ``prior_predictive``.
        random_seed : int or numpy.random.Generator, optional

        Returns
        -------
        xarray.DataTree or arviz.InferenceData
            Whichever the installed ArviZ takes.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices = ig.load_sp500().loc["2018":]
        >>> fit = ig.IntGARCHModel().fit(prices, draws=200, random_seed=1, progressbar=False)
        >>> view = fit.to_arviz(prior=True, random_seed=1)
        >>> list(view.prior.data_vars), list(view.prior_predictive.data_vars)
        (['k', 'mu', 'alpha[1]', 'beta[1]', 'gamma[1]'], ['center', 'radius'])
        """
        from intgarch_bayes.bayes.compat import to_idata

        origin = self._origin
        groups = self._all_groups()
        if prior:
            groups = groups | origin.prior_groups(_PRIOR_DRAWS, random_seed)
        posterior = self._sampled["posterior"]
        drawn = self._by_label(self._state.theta, posterior)
        estimated = {label: values for label, values in drawn.items() if np.ptp(values)}
        view = {"posterior": as_group(estimated, posterior)}
        prior_theta = origin.theta_in(groups["prior"]) if "prior" in groups else None
        if prior_theta is not None:
            drawn = self._by_label(prior_theta, groups["prior"])
            view["prior"] = as_group(
                {x: drawn[x] for x in estimated if x in drawn}, groups["prior"]
            )
        if "sample_stats" in self._sampled:
            view["sample_stats"] = self._sampled["sample_stats"]
        view |= origin.density_groups(self._state, groups)

        fitted = self._estimate.state.sample  # days from update were never in the posterior
        view |= series_groups(groups, origin.series, fitted)
        if predictive:
            view |= one_step_groups(replace(self._state, sample=fitted), posterior, random_seed)
            if "prior_predictive" in view:  # on the same days, which are those with a move
                days = view["observed_data"]["date"]
                view["prior_predictive"] = view["prior_predictive"].sel(date=days)
        return to_idata(view)

    def process(self) -> Process:
        """Return the process at ``params``, for its moments and for simulation."""
        if self._state.difference:
            raise ValueError(f"A process treats all days alike, but {self._state.difference}.")
        return super().process()

    @cached_property
    def pymc_model(self) -> "pm.Model":
        """The ``pm.Model`` of the fitted days."""
        return self._origin.pymc_model()

    @cached_property
    def mle(self) -> MLEFit:
        """The maximum-likelihood fit that the chains started from.

        After ``from_pymc``, it is that of this series alone, with a constant mu.
        """
        if self._state.difference and self._state.has_effects:
            raise FitError("This series has no MLE, since its model has factors or a drift.")
        if self._estimate.method == NO_ESTIMATE:
            raise FitError("This series has no MLE: it is too short or too still to fit alone.")
        require_all_kinds(self._estimate)
        return self._start_of_chains

    @cached_property
    def _start_of_chains(self) -> MLEFit:
        state = replace(self._state.with_formulas(None), theta=self._estimate.theta[None])
        return MLEFit(self.model, state, self._estimate)

    @property
    def _origin(self) -> Origin:
        posterior = self._sampled["posterior"]
        return origin_of(self.model, self._estimate.state, posterior, self._sampled_model)

    def __getstate__(self) -> dict[str, object]:
        """Leave out PyMC models, which pickle cannot hold, as a saved file does."""
        kept = {name: value for name, value in vars(self).items() if name != "pymc_model"}
        return kept | {"_sampled_model": None}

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
        notes = self._failure_notes()
        if self._state.mu_varies:
            notes.insert(0, "mu varies by day, and its row is its mean over the fitted days.")
        elif self._estimate.method != NO_ESTIMATE:
            fitted = self._estimate.state
            mle = self._start_of_chains._table().drop(
                unseen_labels(fitted.structure, fitted.sample)
            )
            table["mle"] = mle["estimate"]
            table["mle_se"] = mle["robust_se"]
            notes += self._notes_on_k(table.loc["k"])

        chains, length, _ = self._draws.shape
        sampling = (
            f"Posterior: {chains} chains of {length:,} draws, {self._divergences:,} divergent; "
            f"prior {self._origin.prior_words}"
        )
        return CaptionedTable.of(table, [heading(self), sampling], notes)

    def _notes_on_k(self, k: pd.Series) -> list[str]:
        """Explain a posterior of k that lies far from the two-stage estimate."""
        apart = self._estimate.method == "two_stage" and k["mean"] - k["mle"] > 3 * k["sd"]
        if not (apart and "dispersion" in self.check().failed):
            return []
        return [
            "The posterior's k lies above the MLE's because the radii do not fit their law: "
            "the two-stage k matches their mean alone. It is no fault of the sampler."
        ]

    def _by_label(self, theta: Matrix, group: xr.Dataset) -> dict[str, Matrix]:
        """Return the parameters of a posterior or a prior, each by chain and draw."""
        structure = self._state.structure
        entries = {x: theta[:, structure.labels.index(x)] for x in structure.display_labels}
        for name in self._origin.further_variables:
            if name in group and group[name].size <= _MOST_ENTRIES * len(theta):
                for label, values in by_entry(group[name]):
                    entries[f"{label} (as sampled)" if label in entries else label] = values
        return {label: x.reshape(group.sizes["chain"], -1) for label, x in entries.items()}

    @cached_property
    def _entries(self) -> dict[str, Matrix]:
        """Each row of the summary, by chain and draw."""
        posterior = self._sampled["posterior"]
        entries = self._by_label(self._state.theta, posterior)
        for name in _MEASURES:
            values = np.asarray(self._origin.measure(name, self._state, posterior))
            entries[name] = values.reshape(posterior.sizes["chain"], -1)
        return entries

    @cached_property
    def _draws(self) -> Cube:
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
        r_hat = self._mixing["r_hat"].max()
        ess = self._mixing["ess_bulk"].min()
        smooth = self._divergences <= _MOST_DIVERGENT * len(self._state.theta)
        mixed = r_hat <= _HIGHEST_R_HAT and ess >= _LOWEST_ESS
        message = (
            f"R-hat is at most {r_hat:.3f}, bulk ESS at least {ess:.0f}, and "
            f"{self._divergences:,} of {len(self._state.theta):,} draws diverged."
        )
        if np.isnan(r_hat):
            message = "There are too few chains or draws to tell."
        more = spelled("draws and tune", "--draws and --tune")
        remedies = []
        if not mixed:
            remedies.append(f"Use at least two chains, with more {more}.")
        if not smooth:
            remedies.append(f"Raise {spelled('target_accept', '--target-accept')} to 0.97.")
        return judge("convergence", smooth and mixed, message, " ".join(remedies))

    def _with_sample(self, sample: Sample) -> Self:
        return replace(super()._with_sample(sample), _sampled=self._all_groups())

    def _groups(self) -> Groups:
        return self._origin.to_save(self._all_groups())

    def _all_groups(self) -> Groups:
        """Return all that was sampled, with what the user has added to ``idata`` since."""
        if "idata" not in self.__dict__:
            return self._sampled
        from intgarch_bayes.bayes.compat import to_groups

        groups = to_groups(self.idata)
        for name, own in self._sampled.items():
            added = groups.get(name, own).drop_vars(list(own.data_vars), errors="ignore")
            groups[name] = own.merge(added, join="left", compat="override")
        return groups


def prior_parameters(fit: BayesianFit, count: int, random_seed: Seed) -> pd.DataFrame:
    """Return draws from a fit's prior, by label."""
    theta = fit._origin.prior_theta(count, random_seed)
    return pd.DataFrame(theta, columns=fit._state.structure.labels)


def warn_if_contradicted(fit: BayesianFit) -> None:
    """Warn if the data contradict a prior that the user chose."""
    for finding in fit._prior_findings:
        if not finding.passed:
            message = f"The data contradict the prior. {finding.message} {finding.remedy}"
            warn(message, UserWarning, topic="Priors that the data contradict")


def warn_if_unreliable(fit: BayesianFit) -> None:
    """Warn of gross failures; ``Fit.check`` holds the fit to stricter limits."""
    if fit._mixing["r_hat"].max() > 1.1 or fit._divergences > 0.02 * len(fit._state.theta):
        finding = fit._convergence()
        message = f"The chains are not reliable. {finding.message} {finding.remedy}"
        warn(message, ConvergenceWarning, topic="Unreliable chains")
