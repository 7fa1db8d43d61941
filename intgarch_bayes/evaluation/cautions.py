"""What a backtest warns of: before it runs, for each asset, and when it is done."""

from collections.abc import Collection, Mapping

import numpy as np

from intgarch_bayes.data.rows import show_date
from intgarch_bayes.errors import option, spelled, warn
from intgarch_bayes.evaluation.assets import Asset
from intgarch_bayes.evaluation.outcome import Key, Outcome
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.evaluation.tables import Tables, realized
from intgarch_bayes.evaluation.task import Model, builds_a_model
from intgarch_bayes.process.shapes import RECENT
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.risk.pool import FULL_POOL

_MOSTLY = 0.95


def warn_of_unused_priors(models: Mapping[str, Model], settings: BacktestSettings) -> None:
    """Warn if maximum likelihood will pass over a model's priors."""
    if settings.method != "mle":
        return
    for name, model in models.items():
        if not isinstance(model, Specification) or not model.priors:
            continue
        if any(prior.fixed is None for prior in model.priors.values()):
            warn(
                f"Maximum likelihood uses no priors, so those of {name!r} have no effect here. To "
                f"test them, use {option('method', 'bayes')}.",
                UserWarning,
                topic="Priors that are not used",
            )


def warn_of_the_proxy(asset: Asset, settings: BacktestSettings) -> None:
    """Say so if many forecasts cannot be scored, or not against the table's own ``rv``."""
    proxy = asset.proxy
    topic = "Days that cannot be scored"
    if "rv" in asset.table and proxy.name != "rv":
        message = f"rv has no value on the forecast days, so the proxy is {proxy.name} instead."
        warn(message, topic=topic, moves_today=False)
        return
    days = settings.steps if settings.cumulative else 1
    origins = np.arange(len(proxy.daily) - days)
    known = ~np.isnan(realized(proxy, origins, np.full(len(origins), days), settings))
    if known.sum() >= _MOSTLY * len(known):
        return
    scored = proxy.daily.index[origins[known] + days]
    span = f"from {show_date(scored[0])} to {show_date(scored[-1])}" if len(scored) else "on no day"
    forecast = "forecast days" if days == 1 else f"periods of {days} days"
    warn(
        f"The variance is scored on {len(scored):,} of {len(known):,} {forecast}: {proxy.name} is "
        f"missing or 0 {'on' if days == 1 else 'in'} the others, and known {span}.",
        topic=topic,
        moves_today=False,
    )


def warn_of_short_pool(asset: Asset, models: Collection[Model], settings: BacktestSettings) -> None:
    """Warn if the first forecasts resample too few days to hold a tail that is asked for."""
    days = len(asset.table) - 1 if settings.start is None else asset.first_origin
    days = min(days, RECENT, (settings.window or len(asset.table)) - 1)
    structures = [describe(model) for model in models if isinstance(model, Specification)]
    intgarch_models = len(structures) + sum(map(builds_a_model, models))
    if settings.innovations is None:
        resamples = any(structure.resamples for structure in structures)
    else:
        resamples = settings.innovations == "empirical" and intgarch_models > 0
    # Baselines, and models that read no closes, resample closes whatever the innovations are.
    resamples_closes = intgarch_models < len(models) or any(x.anchor != "close" for x in structures)
    beyond = []
    if resamples or resamples_closes:
        beyond += [level for level in settings.risk if level * (days + 1) < 1]
    if resamples and settings.var_level * (max(days, FULL_POOL) + 1) < 1:
        beyond.append(settings.var_level)
    if not beyond:
        return
    sentences = [
        f"{days:,} days are too few to resample a tail of {min(beyond):g} from: even their worst "
        f"is exceeded on {1 / (days + 1):.2%} of days."
    ]
    if days < FULL_POOL and intgarch_models:
        sentences.append("Int-GARCH smooths them, which holds for tails down to 0.01.")
    sentences.append("Start later, or use a longer window or a higher level.")
    warn(" ".join(sentences), UserWarning, topic="Too few days for the level", moves_today=False)


def warn_of_outcomes(
    outcomes: Mapping[Key, Outcome], tables: Tables, settings: BacktestSettings
) -> None:
    """Warn of failures and of missing risk, and give the tasks' own warnings once a model."""
    if len(tables.failures):
        asset, model, _, reason = tables.failures.iloc[0]
        warn(
            f"{len(tables.failures):,} window(s) or asset(s) failed, and are listed in "
            f"{spelled('.failures', 'failures.csv')}. The first, {model!r} on {asset!r}: {reason}",
            UserWarning,
            topic="Failed fits",
        )
    notices = [x.about(model) for (_, model), outcome in outcomes.items() for x in outcome.notices]
    for notice in dict.fromkeys(notices):
        notice.give()
    without_risk = set(tables.details["model"].unique()) - set(tables.risk["model"].unique())
    if settings.risk and without_risk:
        names = ", ".join(sorted(map(repr, without_risk)))
        message = f"No risk for {names}: a forecaster of one's own gives only variances."
        warn(message, UserWarning, topic="Forecasters without risk")
