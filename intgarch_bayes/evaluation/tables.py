"""The tables of a backtest, put together from its tasks, and the days that all models share."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from intgarch_bayes.arrays import Indices, Vector
from intgarch_bayes.errors import DataError, spelled
from intgarch_bayes.evaluation.assets import Proxy
from intgarch_bayes.evaluation.outcome import Key, Outcome, risk_column
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.evaluation.task import period_sums
from intgarch_bayes.results.display.table import CaptionedTable
from intgarch_bayes.risk.measures import MEASURES

_RISK = ["asset", "model", "origin", "target", "horizon", "level", *MEASURES, "loss"]


class SharedDays(NamedTuple):
    """Each model's rows on the days that all forecast, and that can be scored."""

    asset: Hashable
    horizon: int
    by_model: dict[Hashable, pd.DataFrame]


@dataclass(frozen=True, eq=False)
class Tables:
    """The tables that ``Backtest`` describes, with what is needed to score them."""

    details: pd.DataFrame
    risk: pd.DataFrame
    failures: pd.DataFrame
    refits: pd.Series
    proxies: Mapping[Hashable, Proxy]
    settings: BacktestSettings

    @classmethod
    def of(
        cls,
        outcomes: Mapping[Key, Outcome],
        proxies: Mapping[Hashable, Proxy],
        settings: BacktestSettings,
    ) -> Self:
        """Give the tasks' rows their names and dates."""
        details = []
        risks = []
        failures = []
        for (asset, model), outcome in outcomes.items():
            for row, reason in outcome.failures:
                origin = None if row is None else proxies[asset].daily.index[row]
                failures.append((asset, model, origin, reason))
            if not outcome.columns:
                continue
            columns = dict(outcome.columns)
            origins = columns.pop("origin").astype(int)
            horizons = columns["horizon"].astype(int)
            dates = proxies[asset].daily.index
            labels = {
                "asset": [asset] * len(origins),
                "model": [model] * len(origins),
                "origin": dates[origins],
                "target": dates[origins + horizons],
                "horizon": horizons,
            }
            columns["realized"] = realized(proxies[asset], origins, horizons, settings)
            details.append(pd.DataFrame({**labels, **columns}))
            if outcome.risk:
                risks += [_risk_at(level, labels, outcome.risk) for level in settings.risk]
        if not details:
            reason = failures[0][-1] if failures else "No horizon ends within the table."
            raise DataError(f"No forecast could be made. {reason}")
        risk = pd.concat(risks, ignore_index=True) if risks else pd.DataFrame(columns=_RISK)
        risk.attrs["position"] = settings.position
        if settings.start is None:
            risk.attrs["days_in_sample"] = len(risk)
        refits = pd.Series({key: outcome.refits for key, outcome in outcomes.items()})
        return cls(
            pd.concat(details, ignore_index=True),
            risk,
            pd.DataFrame(failures, columns=["asset", "model", "origin", "reason"]),
            refits.rename_axis(["asset", "model"]),
            proxies,
            settings,
        )

    def required_risk(self) -> pd.DataFrame:
        """Return the table of risk, which must have been asked for."""
        if not self.settings.risk:
            raise ValueError("This backtest holds no risk. Run it with risk=(0.01, 0.025).")
        return self.risk

    def shared_variances(self) -> Iterator[SharedDays]:
        """Yield the forecasts of the variance, by asset and horizon."""
        return _shared(self.details, "realized")

    def shared_risk(self, level: float) -> Iterator[SharedDays]:
        """Yield the forecasts of risk at one level, by asset and horizon."""
        return _shared(self.risk[self.risk["level"] == level], "loss")

    def by_asset(self, rows: Mapping[tuple, Mapping], names: list[str]) -> pd.DataFrame:
        """Do as ``indexed``, for rows that are to be ordered by asset and horizon before these."""
        places = {asset: place for place, asset in enumerate(self.proxies)}
        keys = sorted(rows, key=lambda key: (places[key[0]], key[1]))
        return indexed({key: rows[key] for key in keys}, ["asset", "horizon", *names])


def indexed(rows: Mapping[tuple, Mapping], names: list[str]) -> pd.DataFrame:
    """Return a table of scores, whose index has levels with these names."""
    if not rows:
        failures = spelled(" See .failures.", "")
        raise ValueError(f"No forecast has a realized variance to be scored by.{failures}")
    return CaptionedTable(list(rows.values()), pd.MultiIndex.from_tuples(list(rows), names=names))


def realized(
    proxy: Proxy, origins: Indices, horizons: Indices, settings: BacktestSettings
) -> Vector:
    """Return what forecasts are scored against. It is NaN if it is unknown, or if nothing moved."""
    daily = proxy.daily.to_numpy()
    if settings.cumulative:
        values = period_sums(daily, origins, horizons)
    else:
        values = daily[origins + horizons]
    return np.where(values > 0, values, np.nan)


def _risk_at(
    level: float, labels: Mapping[str, object], risk: Mapping[str, Vector]
) -> pd.DataFrame:
    measures = {name: risk[risk_column(level, name)] for name in MEASURES}
    return pd.DataFrame({**labels, "level": level, **measures, "loss": risk["loss"]})


def _shared(rows: pd.DataFrame, observed: str) -> Iterator[SharedDays]:
    for _, table in rows.groupby(["asset", "horizon"], sort=False):
        forecasts = table.groupby("target")["model"].transform("size")
        shared = table[(forecasts == table["model"].nunique()) & table[observed].notna()]
        if len(shared):
            by_model: dict[Hashable, pd.DataFrame] = dict(iter(shared.groupby("model", sort=False)))
            yield SharedDays(table["asset"].iloc[0], int(table["horizon"].iloc[0]), by_model)
