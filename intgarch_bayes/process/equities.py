"""The priors that ship as ``priors="equities"``.

``benchmarks/learned_priors.py`` derives these numbers with ``learn_priors``, from ten large
American stocks and four indices in the years 2003 to 2011.
"""

from intgarch_bayes.process.kinds import FACTORS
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


def equity_priors(preset: str, structure: Structure) -> dict[str, Prior]:
    """Return a preset's priors for the parameters and the events that a structure has."""
    known = _BY_PRESET[preset]
    priors = {name: known[name] for name in structure.positions if name in known}
    for event in structure.kinds.events:
        kind = "earnings" if event.lower() == "earnings" else "other"
        priors |= {f"{name}[{event}]": known[f"{name}[{kind}]"] for name in FACTORS}
    return priors
