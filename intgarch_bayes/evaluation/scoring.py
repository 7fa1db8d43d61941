"""The scores and the comparisons of a backtest. ``Backtest`` says what each table holds."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from intgarch_bayes.evaluation import losses, significance
from intgarch_bayes.evaluation.assets import Proxy
from intgarch_bayes.evaluation.bounds import Bounds
from intgarch_bayes.evaluation.tables import Tables, indexed
from intgarch_bayes.process.specification import check_choice, check_probability
from intgarch_bayes.results.diagnostics.checks import coverage
from intgarch_bayes.risk.measures import tail_probability

_INDEX = ["asset", "horizon", "model"]


def of_variances(tables: Tables) -> pd.DataFrame:
    """Return the table of ``Backtest.scores``."""
    made = tables.details.groupby(_INDEX).size()
    rows = {}
    for asset, horizon, by_model in tables.shared_variances():
        proxy = tables.proxies[asset]
        densities = _of_densities(by_model)
        for model, table in by_model.items():
            realized, forecast = _scored_pair(table, proxy)
            rows[asset, horizon, model] = {
                "proxy": proxy.name,
                "days": len(table),
                "r_squared": losses.r_squared(realized, forecast),
                **{name: loss(realized, forecast).mean() for name, loss in losses.DAILY.items()},
                **densities.get(model, {}),
                "forecast_days": made[asset, horizon, model],
            }
    return indexed(rows, _INDEX)


def _scored_pair(table: pd.DataFrame, proxy: Proxy) -> tuple[pd.Series, pd.Series]:
    """Return the proxy and its forecast. One that misses the night gets no gap factor."""
    if "range_variance" in table and not proxy.holds_the_night:
        return table["realized"], table["range_variance"].fillna(table["variance"])
    return table["realized"], table["variance"]


def _of_densities(by_model: dict[Hashable, pd.DataFrame]) -> dict[Hashable, dict[str, float]]:
    """Score the next day's whole distribution, for the models that forecast one."""
    scored = {
        model: table
        for model, table in by_model.items()
        if "log_score" in table and table["log_score"].notna().any()
    }
    # A day without a move has a density under one anchor and none under the other.
    all_scored = np.all([table["log_score"].notna() for table in scored.values()], axis=0)
    found = {}
    for model, table in scored.items():
        scores = {"log_score": table["log_score"][all_scored].mean()}
        scores |= {name: table[name].mean() for name in ("center_crps", "radius_crps")}
        for part in ("center", "radius"):
            pit = table[f"{part}_pit"].to_numpy()
            scores |= {f"{part}_cover_{x}": coverage(pit, x / 100) for x in (50, 90)}
        found[model] = scores
    return found


def of_risk(tables: Tables) -> pd.DataFrame:
    """Return the table of ``Backtest.risk_scores``."""
    rows = {}
    for level in tables.required_risk()["level"].unique():
        for asset, horizon, by_model in tables.shared_risk(level):
            for model, table in by_model.items():
                in_sample = len(table) if tables.settings.start is None else 0
                bounds = Bounds.of(table, level, horizon, in_sample)
                rows[asset, horizon, level, model] = bounds.scores().to_dict()
    return tables.by_asset(rows, ["level", "model"])


def of_lower_ends(tables: Tables) -> pd.DataFrame:
    """Return the table of ``Backtest.var_tests``."""
    if "value_at_risk" not in tables.details:
        raise ValueError("Value at risk needs an IntGARCHModel among the models.")
    level = tables.settings.var_level
    known = tables.details.dropna(subset="value_at_risk")
    rows = {}
    for key, table in known.groupby(["asset", "model"], sort=False):
        breached = (-table["lower"] > table["value_at_risk"]).to_numpy()
        if len(breached) > 1:
            rate = {"days": len(breached), "level": level, "breach_rate": float(breached.mean())}
            rows[key] = rate | significance.breach_tests(breached, level)
    if not rows:
        raise ValueError("Value at risk is tested on two or more forecasts at horizon 1.")
    return indexed(rows, ["asset", "model"])


def comparison(
    tables: Tables, loss: str, benchmark: str | None, size: float, level: float | None
) -> pd.DataFrame:
    """Return the table of ``Backtest.compare``."""
    check_probability("size", size)
    benchmark = chosen_benchmark(tables, benchmark)
    rows = {}
    for (asset, horizon), daily in daily_losses(tables, loss, level).items():
        in_set = significance.confidence_set(daily, size, tables.settings.random_seed, horizon)
        for model in daily:
            # The benchmark may have failed on this asset.
            difference = daily[model] - daily.get(benchmark, np.nan)
            statistic, pvalue = significance.diebold_mariano(difference.to_numpy(), horizon)
            rows[asset, horizon, model] = {
                "loss": daily[model].mean(),
                "difference": difference.mean(),
                "dm_statistic": statistic,
                "dm_pvalue": pvalue,
                "mcs_pvalue": in_set[model],
                "in_mcs": not in_set[model] <= size,  # a model that cannot be tested stays in
            }
    return indexed(rows, _INDEX)


def chosen_benchmark(tables: Tables, name: str | None) -> str:
    """Check the model that others are to be set against. By default it is the first."""
    models = tables.refits.index.unique("model").tolist()
    if len(models) < 2:
        raise ValueError("A comparison needs at least two models.")
    chosen = models[0] if name is None else name
    check_choice("benchmark", chosen, models)
    return chosen


def daily_losses(
    tables: Tables, loss: str, level: float | None = None
) -> dict[tuple[Hashable, int], pd.DataFrame]:
    """Return, by asset and horizon, a table of targets by models."""
    check_choice("loss", loss, [*losses.DAILY, *losses.OF_RISK])
    if loss in losses.OF_RISK:
        tables.required_risk()
        level = tables.settings.risk[0] if level is None else tail_probability(level)
        check_choice("level", level, tables.settings.risk)
    elif level is not None:
        raise ValueError(f"level belongs to the losses of risk, and {loss} is of the variance.")
    found = {}
    groups = tables.shared_variances() if level is None else tables.shared_risk(level)
    for asset, horizon, by_model in groups:
        daily = {}
        for model, table in by_model.items():
            if level is None:
                daily[model] = losses.DAILY[loss](*_scored_pair(table, tables.proxies[asset]))
            else:
                daily[model] = Bounds.of(table, level, horizon, in_sample=0).daily_loss(loss)
        targets = next(iter(by_model.values()))["target"]
        found[asset, horizon] = pd.DataFrame(daily, targets)
    return found
