"""The priors that ship as ``priors="equities"``.

``benchmarks/learned_priors.py`` derives these numbers with ``learn_priors``, from ten large
American stocks and four indices in the years 2003 to 2011.
"""

from intgarch_bayes.process.kinds import FACTORS
from intgarch_bayes.process.level import ELASTICITY
from intgarch_bayes.process.prior import UNITS, LearnedPrior, Prior
from intgarch_bayes.process.structure import Structure


def _t(mu: float | list[float], sigma: float | list[float], unit: str = "") -> Prior:
    return LearnedPrior("StudentT", unit=unit, nu=4, mu=mu, sigma=sigma)


def _log_normal(mu: float, sigma: float) -> Prior:
    return LearnedPrior("LogNormal", mu=mu, sigma=sigma)


# The factors of any event but earnings were learned from reports and FOMC decisions together.
_BY_PRESET = {
    "candlestick": {
        "k": _t(1.01, 0.158),
        "radius_sigma": _t(0.376, 0.0142),
        "nu": _log_normal(2.57, 0.669),
        "mu": _t(0.0182, 0.00261, UNITS["mu"]),
        "beta": _t(0.112, 0.0797),
        "gamma": _t(0.688, 0.0854),
        "beta_window": _t([0.0501, 0.0405], [0.0129, 0.0146]),
        "alpha_close": _t(0.0731, 0.0296),
        "beta_wick": _t(0.0429, 0.0217),
        "range_factor[earnings]": _log_normal(0.378, 0.0694),
        "gap_factor[earnings]": _log_normal(0.591, 0.579),
        "range_factor[other]": _log_normal(0.202, 0.218),
        "gap_factor[other]": _log_normal(0.206, 0.551),
    },
    "calibrated": {
        "k": _t(1.01, 0.105),
        "radius_sigma": _t(0.38, 0.0158),
        "nu": _log_normal(1.92, 0.724),
        "mu": _t(0.0163, 0.00254, UNITS["mu"]),
        "alpha": _t(0.000574, 0.00332),
        "beta": _t(0.149, 0.0672),
        "gamma": _t(0.711, 0.0906),
        "alpha_fall": _t(0.0818, 0.0393),
        "beta_window": _t([0.0439, 0.0349], [0.0189, 0.011]),
        "range_factor[earnings]": _log_normal(0.386, 0.0727),
        "gap_factor[earnings]": _log_normal(0.561, 0.532),
        "range_factor[other]": _log_normal(0.204, 0.226),
        "gap_factor[other]": _log_normal(0.187, 0.533),
    },
}
# With the VIX as the level. These are wider, and also suit a level that turns out to say little.
_WITH_A_LEVEL = {
    "candlestick": {
        "k": _t(1.01, 0.159),
        "radius_sigma": _t(0.373, 0.0145),
        "nu": _log_normal(2.57, 0.67),
        "mu": _t(0.0236, 0.00639, UNITS["mu"]),
        "beta": _t(0.105, 0.0774),
        "gamma": _t(0.676, 0.0894),
        "beta_window": _t([0.0499, 0.076], [0.0164, 0.0289]),
        "alpha_close": _t(0.0453, 0.0284),
        "beta_wick": _t(0.0317, 0.0186),
        "elasticity[vix]": _t(0.634, 0.0732),
    },
    "calibrated": {
        "k": _t(1.01, 0.105),
        "radius_sigma": _t(0.375, 0.0155),
        "nu": _log_normal(1.94, 0.752),
        "mu": _t(0.0248, 0.00794, UNITS["mu"]),
        "alpha": _t(0.00127, 0.00353),
        "beta": _t(0.123, 0.068),
        "gamma": _t(0.707, 0.0983),
        "alpha_fall": _t(0.0447, 0.0285),
        "beta_window": _t([0.043, 0.0659], [0.0232, 0.0211]),
        "elasticity[vix]": _t(0.704, 0.112),
    },
}


def equity_priors(preset: str, structure: Structure) -> dict[str, Prior]:
    """Return a preset's priors for the parameters, the events and the level that a structure has.

    Only a level that is named ``vix`` gets a prior for its elasticity.
    """
    level = structure.level
    known = _BY_PRESET[preset]
    if level:
        known = known | _WITH_A_LEVEL[preset]
    priors = {name: known[name] for name in structure.positions if name in known}
    if level and level.key == "vix":
        priors[level.label] = known[f"{ELASTICITY}[vix]"]
    for event in structure.kinds.events:
        kind = "earnings" if event.lower() == "earnings" else "other"
        priors |= {f"{name}[{event}]": known[f"{name}[{kind}]"] for name in FACTORS}
    return priors
