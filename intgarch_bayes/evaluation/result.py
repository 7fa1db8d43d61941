"""The result of a backtest. Its tables are built in ``tables``, and scored in ``scoring``."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import pandas as pd

from intgarch_bayes.evaluation import scoring, stacking
from intgarch_bayes.evaluation.breaches import KindsOfDay, breach_rates, events_within
from intgarch_bayes.evaluation.tables import Tables
from intgarch_bayes.results.display.captions import backtest_html

_FORECASTS = ["asset", "model", "origin", "target", "horizon", "variance"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What ``backtest`` returns.

    Attributes
    ----------
    details : pandas.DataFrame
        The rows of ``forecasts``, with the target's ``realized`` variance. With
        ``cumulative=True``, both are sums from the origin to the target. One day ahead,
        Int-GARCH also has ``value_at_risk``, the observed ``lower`` end, ``log_score``, and the
        CRPS and PIT value of center and radius. A model with events or seasons has
        ``range_variance``, which is what ``rv`` and Parkinson's estimator score.
    failures : pandas.DataFrame
        ``asset``, ``model``, ``origin`` and ``reason`` of each window or asset that failed.
    refits : pandas.Series
        How often each model was estimated anew on each asset.
    """

    details: pd.DataFrame
    failures: pd.DataFrame
    refits: pd.Series
    _tables: Tables
    _kinds: KindsOfDay

    @property
    def forecasts(self) -> pd.DataFrame:
        """``asset``, ``model``, ``origin``, ``target``, ``horizon`` and ``variance``."""
        return self.details[_FORECASTS]

    @property
    def risk(self) -> pd.DataFrame:
        """The ``value_at_risk``, ``expected_shortfall`` and actual ``loss`` at each ``level``.

        They are positive log losses, from the close of the ``origin`` to that of the ``target``.
        """
        return self._tables.required_risk()

    def risk_scores(self) -> pd.DataFrame:
        """Score ``risk`` by asset, horizon, level and model, on the days that all forecast.

        Returns
        -------
        pandas.DataFrame
            A row of what ``ig.risk_scores`` gives for each. Beyond one day, the tests and the
            ``basel_zone`` use only periods that do not overlap.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices, models = ig.load_sp500().loc["2016":], {"mine": ig.IntGARCHModel.candlestick()}
        >>> result = ig.backtest(prices, models, start="2018", refit_every=None, risk=0.05)
        >>> result.risk_scores()["breach_rate"].round(2).tolist()
        [0.07]
        """
        return scoring.of_risk(self._tables)

    def breach_rates(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Count the breaches of ``risk`` by kind of day, on the days that all models forecast.

        Parameters
        ----------
        by : str or sequence of str, optional
            Events, or any of ``"weekday"``, ``"time"`` and ``"year_end"``. By default, the events
            that ``with_events`` marked or a model names, and the models' seasons.

        Returns
        -------
        pandas.DataFrame
            By asset, horizon, level, kind and model: ``days``, ``breaches``, the ``breach_rate``,
            and the ``pvalue`` of a two-sided binomial test against the level. The kind "no event"
            holds the days without any of the events. Beyond one day, a period counts for each
            event within it, and there are neither seasons nor tests.

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> models, options = {"GJR": ig.baselines.GJR()}, {"refit_every": None, "risk": 0.05}
        >>> result = ig.backtest(ig.load_sp500().loc["2016":], models, start="2018", **options)
        >>> result.breach_rates("weekday")["days"].tolist()
        [48, 51, 50, 51, 51]
        """
        return breach_rates(self._tables, self._kinds, by)

    def scores(self) -> pd.DataFrame:
        """Return mean scores over the days that all models forecast.

        Returns
        -------
        pandas.DataFrame
            By asset, horizon and model. ``r_squared`` and the losses ``qlike``,
            ``qlike_level_free``, ``hmse`` and ``mse`` judge the variance against the named
            ``proxy``, on ``days`` of the model's ``forecast_days``. One day ahead, Int-GARCH adds
            ``log_score`` (higher is better), ``center_crps`` and ``radius_crps``, and the share of
            days inside its 50% and 90% intervals, such as ``radius_cover_90``.

        References
        ----------
        Patton (2011), "Volatility forecast comparison using imperfect volatility proxies".

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices, models = ig.load_sp500().loc["2016":], {"mine": ig.IntGARCHModel.candlestick()}
        >>> result = ig.backtest(prices, models, start="2018", refit_every=None)
        >>> result.scores()["radius_cover_90"].round(1).tolist()
        [0.9]
        """
        return scoring.of_variances(self._tables)

    def compare(
        self,
        loss: str = "qlike",
        *,
        benchmark: str | None = None,
        size: float = 0.1,
        level: float | None = None,
    ) -> pd.DataFrame:
        """Test the differences in loss, by asset and horizon.

        Parameters
        ----------
        loss : {"qlike", "qlike_level_free", "hmse", "mse", "pinball", "fz0"}
            The last two judge ``risk``.
        benchmark : str, optional
            The model that the others are set against. By default, the first.
        size : float
            The model confidence set holds the best model with probability about ``1 - size``.
            At a horizon of 1 it is too strict: a size of 0.1 drops one of three equally good models
            in about 15% of samples.
        level : float, optional
            For a loss of risk, one of the backtest's levels. By default, the first.

        Returns
        -------
        pandas.DataFrame
            The mean ``loss``; its ``difference`` from the benchmark's, negative if better, with
            the two-sided Diebold-Mariano ``dm_statistic`` and ``dm_pvalue``; and ``mcs_pvalue``
            and ``in_mcs`` for the model confidence set.

        References
        ----------
        Diebold and Mariano (1995), "Comparing predictive accuracy".

        Hansen, Lunde and Nason (2011), "The model confidence set".

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> models = {"paper": ig.IntGARCHModel(), "preset": ig.IntGARCHModel.candlestick()}
        >>> result = ig.backtest(ig.load_sp500()["2016":], models, start="2018", refit_every=None)
        >>> result.compare("qlike_level_free")["difference"].round(2).tolist()
        [0.0, -0.03]
        """
        return scoring.comparison(self._tables, loss, benchmark, size, level)

    def weights(self) -> dict[str, float]:
        """Return the stacking weights: those of the mixture with the best one-day log score.

        They are chosen on the days that all models scored, of all assets together. Baselines
        forecast no density of a day, and so take no part. All models must have the same anchor,
        since ``combine`` mixes only intervals of one kind.

        Returns
        -------
        dict
            A weight for each Int-GARCH model, by name. They add up to 1, and go into ``combine``.

        References
        ----------
        Yao, Vehtari, Simpson and Gelman (2018), "Using stacking to average Bayesian predictive
        distributions".

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> laws = {x: ig.IntGARCHModel(radius_dist=x) for x in ("unit_gamma", "lognormal")}
        >>> result = ig.backtest(ig.load_sp500(), laws, start="2018", refit_every=None)
        >>> round(result.weights()["lognormal"], 1)
        1.0
        """
        return stacking.weights(self.details)

    def var_tests(self) -> pd.DataFrame:
        """Test Int-GARCH's one-day value at risk of the interval's lower end.

        Returns
        -------
        pandas.DataFrame
            By asset and model: the ``breach_rate`` beside its ``level``, and the p-values of
            Kupiec's test and of Christoffersen's for independence and conditional coverage.

        References
        ----------
        Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models".

        Christoffersen (1998), "Evaluating interval forecasts".
        """
        return scoring.of_lower_ends(self._tables)

    def _repr_html_(self) -> str:
        return backtest_html(self)

    def __repr__(self) -> str:
        assets = len(self.refits.index.unique("asset"))
        models = len(self.refits.index.unique("model"))
        forecasts = "forecasts of sums" if self._tables.settings.cumulative else "forecasts"
        return (
            f"<Backtest: {len(self.details):,} {forecasts} by {models} model(s) on {assets:,} "
            f"asset(s); {len(self.failures):,} failure(s)>"
        )


def events_by_period(result: Backtest, periods: pd.DataFrame) -> pd.DataFrame:
    """Tell, by target, which events lie within some of one asset's rows of ``risk``."""
    return events_within(result._kinds.marks[periods["asset"].iloc[0]], periods)


def loss_differences(
    result: Backtest, loss: str, benchmark: str | None
) -> tuple[str, dict[tuple[Hashable, int], pd.DataFrame]]:
    """Return the benchmark's name, and by asset and horizon the others' daily loss above its."""
    name = scoring.chosen_benchmark(result._tables, benchmark)
    differences = {
        key: daily.drop(columns=name).sub(daily[name], axis=0)
        for key, daily in scoring.daily_losses(result._tables, loss).items()
        if name in daily
    }
    return name, differences
