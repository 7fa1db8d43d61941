"""The result of a backtest: its forecasts, scores and tests."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from intgarch_bayes.errors import DataError, spelled
from intgarch_bayes.evaluation import losses, significance, stacking
from intgarch_bayes.evaluation.bounds import Bounds
from intgarch_bayes.evaluation.breaches import (
    KnownDays,
    breach_rate,
    events_within,
    kinds_of_period,
)
from intgarch_bayes.evaluation.risk_scores import daily_risk_loss
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.tails import risk_names
from intgarch_bayes.evaluation.task import Outcome
from intgarch_bayes.process.specification import check_choice, check_probability
from intgarch_bayes.results.diagnostics.checks import coverage
from intgarch_bayes.results.display.captions import backtest_html
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.results.forecasts.risk import tail_probability

_FORECAST = ["asset", "model", "origin", "target", "horizon", "variance"]
_RISK = [*_FORECAST[:5], "level", "value_at_risk", "expected_shortfall", "loss"]
_LEVELS = ["asset", "horizon", "model"]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """What ``backtest`` returns.

    Attributes
    ----------
    details : pandas.DataFrame
        The rows of ``forecasts``, with the target's ``realized`` variance. One day ahead,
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
    _proxy_names: Mapping[Any, str]
    _settings: Settings
    _risk: pd.DataFrame
    _known_days: KnownDays

    @classmethod
    def _of(
        cls,
        outcomes: Mapping[tuple[Any, Any], Outcome],
        proxies: Mapping[Any, pd.Series],
        settings: Settings,
        known_days: KnownDays,
    ) -> Self:
        tables, risks, failures = [], [], []
        for (asset, model), outcome in outcomes.items():
            for row, why in outcome.failures:
                origin = None if row is None else proxies[asset].index[row]
                failures.append((asset, model, origin, why))
            if outcome.columns:
                columns, proxy = dict(outcome.columns), proxies[asset]
                origins = columns.pop("origin").astype(int)
                targets = origins + columns["horizon"].astype(int)
                labels = {"asset": [asset] * len(origins), "model": [model] * len(origins)}
                labels |= {"origin": proxy.index[origins], "target": proxy.index[targets]}
                risk = {x: columns.pop(x) for x in outcome.columns if x.startswith("risk ")}
                for level in settings.risk if risk else ():
                    values = [columns["horizon"], level, *map(risk.get, risk_names(level))]
                    measures = dict(zip(_RISK[4:], [*values, risk["risk loss"]], strict=True))
                    risks.append(pd.DataFrame(labels | measures))
                tables.append(
                    pd.DataFrame(labels | columns | {"realized": proxy.to_numpy()[targets]})
                )
        if not tables:
            why = failures[0][-1] if failures else "No horizon ends within the table."
            raise DataError(f"No forecast could be made. {why}")
        return cls(
            pd.concat(tables, ignore_index=True),
            pd.DataFrame(failures, columns=["asset", "model", "origin", "reason"]),
            pd.Series({key: x.refits for key, x in outcomes.items()}).rename_axis(_FORECAST[:2]),
            {asset: str(proxy.name) for asset, proxy in proxies.items()},
            settings,
            pd.concat(risks, ignore_index=True) if risks else pd.DataFrame(columns=_RISK),
            known_days,
        )

    @property
    def forecasts(self) -> pd.DataFrame:
        """``asset``, ``model``, ``origin``, ``target``, ``horizon`` and ``variance``."""
        return self.details[_FORECAST]

    @property
    def risk(self) -> pd.DataFrame:
        """The ``value_at_risk``, ``expected_shortfall`` and actual ``loss`` at each ``level``.

        They are positive log losses, from the close of the ``origin`` to that of the ``target``.
        """
        if not self._settings.risk:
            raise ValueError("This backtest holds no risk. Run it with risk=(0.01, 0.025).")
        self._risk.attrs["position"] = self._settings.position
        if self._settings.start is None:
            self._risk.attrs["days_in_sample"] = len(self._risk)
        return self._risk

    def risk_scores(self) -> pd.DataFrame:
        """Score ``risk`` by asset, horizon, level and model, on the days that all forecast.

        Returns
        -------
        pandas.DataFrame
            ``breach_rate`` should be near the level. A small ``kupiec_pvalue`` says that it is not,
            a small ``independence_pvalue`` (Christoffersen's) that breaches cluster, and a small
            ``coverage_pvalue`` either. A small ``shortfall_pvalue`` says that breaches went deeper
            than expected. ``pinball`` and ``fz0`` are losses. ``basel_zone`` is the traffic light
            of the last 250 periods. Beyond one day, the tests and the zone use only periods that
            do not overlap.

        References
        ----------
        Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models".

        Christoffersen (1998), "Evaluating interval forecasts".

        McNeil and Frey (2000), "Estimation of tail-related risk measures for heteroscedastic
        financial time series".

        Patton, Ziegel and Chen (2019), "Dynamic semiparametric models for expected shortfall (and
        value-at-risk)".

        Examples
        --------
        >>> import intgarch_bayes as ig
        >>> prices, models = ig.load_sp500().loc["2016":], {"mine": ig.IntGARCHModel.candlestick()}
        >>> result = ig.backtest(prices, models, start="2018", refit_every=None, risk=0.05)
        >>> result.risk_scores()["breach_rate"].round(2).tolist()
        [0.07]
        """
        in_sample = self.risk.attrs.get("days_in_sample", 0)
        rows = {
            (asset, horizon, level, model): Bounds.of(table, level, horizon, in_sample)
            .scores()
            .to_dict()
            for level in self.risk["level"].unique()
            for asset, horizon, tables in self._common_days(level)
            for model, table in tables.items()
        }
        return self._by_asset(rows, ["level", "model"])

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
        levels, names, rows = self.risk["level"].unique(), self._known_days.chosen(by), {}
        for level in levels:
            for asset, horizon, tables in self._common_days(level):
                marks, periods = self._known_days.marks[asset], next(iter(tables.values()))
                for kind, days in kinds_of_period(marks, periods, names, horizon):
                    for model, table in tables.items() if days.any() else ():
                        rows[asset, horizon, level, kind, model] = breach_rate(
                            table[days], level, horizon
                        )
        if not rows:
            raise ValueError(f"No forecast of risk one day ahead falls on {', '.join(names)}.")
        return self._by_asset(rows, ["level", "kind", "model"])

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
        rows, made = {}, self.details.groupby(_LEVELS).size()
        for asset, horizon, tables in self._common_days():
            for model, table in tables.items():
                pair = self._pair(asset, table)
                row = {"proxy": self._proxy_names[asset], "days": len(table)}
                row["r_squared"] = losses.r_squared(*pair)
                row |= {name: loss(*pair).mean() for name, loss in losses.DAILY.items()}
                rows[asset, horizon, model] = row | _distribution_scores(table)
                rows[asset, horizon, model]["forecast_days"] = made[asset, horizon, model]
        return self._table(rows, _LEVELS)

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
            The model confidence set holds the best model with probability ``1 - size``.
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
        check_probability("size", size)
        benchmark, rows = self._benchmark(benchmark), {}
        for asset, horizon, daily in self._daily_losses(loss, level):
            mcs = significance.confidence_set(daily, size, self._settings.random_seed, horizon)
            for model in daily:
                difference = daily[model] - daily.get(benchmark, np.nan)
                statistic, pvalue = significance.diebold_mariano(difference.to_numpy(), horizon)
                rows[asset, horizon, model] = {
                    "loss": daily[model].mean(),
                    "difference": difference.mean(),
                    "dm_statistic": statistic,
                    "dm_pvalue": pvalue,
                    "mcs_pvalue": mcs[model],
                    "in_mcs": not mcs[model] <= size,
                }
        return self._table(rows, _LEVELS)

    def weights(self) -> dict[str, float]:
        """Return the stacking weights: those of the mixture with the best one-day log score.

        They are chosen on the days that all models scored, of all assets together. Baselines
        forecast no density of a day, and so take no part.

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
        if "value_at_risk" not in self.details:
            raise ValueError("Value at risk needs an IntGARCHModel among the models.")
        known = self.details.dropna(subset="value_at_risk")
        rows = {
            key: significance.var_tests(x["lower"], x["value_at_risk"], self._settings.var_level)
            for key, x in known.groupby(_FORECAST[:2], sort=False)
            if len(x) > 1
        }
        if not rows:
            raise ValueError("Value at risk is tested on two or more forecasts at horizon 1.")
        return self._table(rows, _FORECAST[:2])

    def _benchmark(self, name: str | None) -> str:
        models = self.refits.index.unique("model").tolist()
        if len(models) < 2:
            raise ValueError("A comparison needs at least two models.")
        check_choice("benchmark", models[0] if name is None else name, models)
        return models[0] if name is None else name

    def _daily_losses(
        self, loss: str, level: float | None = None
    ) -> Iterator[tuple[Any, Any, pd.DataFrame]]:
        check_choice("loss", loss, [*losses.DAILY, *losses.OF_RISK])
        if loss in losses.OF_RISK:
            levels = self.risk["level"].unique().tolist() or list(self._settings.risk)
            level = levels[0] if level is None else tail_probability(level)
            check_choice("level", level, levels)
        elif level is not None:
            raise ValueError(f"level belongs to the losses of risk, and {loss} is of the variance.")
        for asset, horizon, tables in self._common_days(level):
            daily = {
                name: daily_risk_loss(x, loss, level)
                if level
                else losses.DAILY[loss](*self._pair(asset, x))
                for name, x in tables.items()
            }
            yield asset, horizon, pd.DataFrame(daily, next(iter(tables.values()))["target"])

    def _pair(self, asset: Any, table: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
        """Return the proxy and its forecast. One that misses the night gets no gap factor."""
        if "range_variance" in table and self._proxy_names[asset] in ("rv", "Parkinson"):
            return table["realized"], table["range_variance"].fillna(table["variance"])
        return table["realized"], table["variance"]

    def _common_days(
        self, level: float | None = None
    ) -> Iterator[tuple[Any, Any, dict[Any, pd.DataFrame]]]:
        """Yield each model's rows on the days that can be scored: of risk, or else of variance."""
        rows = self._risk[self._risk["level"] == level] if level else self.details
        for (asset, horizon), table in rows.groupby(_LEVELS[:2], sort=False):
            models = table.groupby("target")["model"].transform("size")
            seen = table["loss" if level else "realized"].notna()
            if len(shared := table[(models == table["model"].nunique()) & seen]):
                yield asset, horizon, dict(iter(shared.groupby("model", sort=False)))

    def _by_asset(self, rows: Mapping[Any, Any], names: list[str]) -> pd.DataFrame:
        """Return a table of risk, whose rows are ordered by asset and horizon before these."""
        assets = self._risk["asset"].unique().tolist()
        keys = sorted(rows, key=lambda key: (assets.index(key[0]), key[1]))
        return self._table({key: rows[key] for key in keys}, ["asset", "horizon", *names])

    def _table(self, rows: Mapping[Any, Any], names: list[str]) -> pd.DataFrame:
        if not rows:
            failures = spelled(" See .failures.", "")
            raise ValueError(f"No forecast has a realized variance to be scored by.{failures}")
        return CaptionedTable(
            list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=names)
        )

    def _repr_html_(self) -> str:
        return backtest_html(self)

    def __repr__(self) -> str:
        assets, models = (len(self.refits.index.unique(level)) for level in _FORECAST[:2])
        return (
            f"<Backtest: {len(self.details):,} forecasts by {models} model(s) on {assets:,} "
            f"asset(s); {len(self.failures):,} failure(s)>"
        )


def events_by_period(result: Backtest, periods: pd.DataFrame) -> pd.DataFrame:
    """Tell, by target, which events lie within some of one asset's rows of ``risk``."""
    return events_within(result._known_days.marks[periods["asset"].iloc[0]], periods)


def loss_differences(
    result: Backtest, loss: str, benchmark: str | None
) -> tuple[str, dict[tuple[Any, Any], pd.DataFrame]]:
    """Return the benchmark's name, and by asset and horizon the others' daily loss above its."""
    name = result._benchmark(benchmark)
    tables = {(asset, ahead): x for asset, ahead, x in result._daily_losses(loss) if name in x}
    return name, {key: x.drop(columns=name).sub(x[name], axis=0) for key, x in tables.items()}


def _distribution_scores(table: pd.DataFrame) -> dict[str, float]:
    if "log_score" not in table or table["log_score"].isna().all():
        return {}
    scores = {name: table[name].mean() for name in ("log_score", "center_crps", "radius_crps")}
    for part in ("center", "radius"):
        for percent in (50, 90):
            scores[f"{part}_cover_{percent}"] = coverage(
                table[f"{part}_pit"].to_numpy(), percent / 100
            )
    return scores
