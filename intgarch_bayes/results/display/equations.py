"""A specification in words and formulas."""

import numpy as np

from intgarch_bayes.process.kinds import FACTORS, SEASON_SIGMAS
from intgarch_bayes.process.prior import UNITS, Prior
from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.structure import Structure, describe

TRUNCATIONS = {
    "weak": "truncated to E(x^2) < 1",
    "mean": "truncated to E(x) < 1",
    None: "not truncated to a stationary region",
}


def equations(spec: Specification) -> str:
    """Return the equations and the priors of a specification."""
    structure = describe(spec)
    return "\n".join([title(spec), *_model(structure), *_priors(spec, structure)])


def _model(structure: Structure) -> list[str]:
    coupling = " * eta / sqrt(E eta^2)" if structure.coupled else ""
    level = "L[t] * " if structure.level else ""
    stretch = f"{level}s[t] * " if structure.kinds else level
    gap = "g[t] * " if structure.kinds else ""
    lines = [
        f"  center[t] = {stretch}{gap}h[t] * eps{coupling},  eps ~ {structure.center_law.label}",
        f"  radius[t] = {stretch}h[t] * eta,  eta ~ {structure.radius_law.label}",
        "  h[t] = mu",
    ]
    for term in structure.terms:
        lags = ", ".join(map(str, term.lags))
        lines.append(f"       + {term.name}[i] * {term.formula},  i = {lags}")
    taken_out = []
    if structure.level:
        column = structure.level.column
        lines.append(f"  L[t] = ({column}[t-1] / its geometric mean) ^ {structure.level.label}")
        taken_out.append("L")
    if structure.kinds:
        lines.append(
            "  s and g are the products of range_factor and gap_factor over a day's kinds."
        )
        taken_out.append("s and g")
    if taken_out:
        lines.append(f"  h reads ordinary days, which have {', '.join(taken_out)} taken out.")
    if structure.sharpe is not None:
        lines.append(f"Forecasts drift with an annual Sharpe ratio of {structure.sharpe:g}.")
    return lines


def _priors(spec: Specification, structure: Structure) -> list[str]:
    chosen = spec.priors or {}
    priors = structure.default_priors() | structure.chosen_priors(chosen, checked=False)
    if "time" in spec.seasons:  # its labels come with the data
        usual = Prior("LogNormal", mu=0, sigma=SEASON_SIGMAS["time"])
        priors |= {f"{name}[each time of day]": usual for name in FACTORS}
    lines = [f"Priors, {TRUNCATIONS[spec.stationarity]}:"]
    for name, prior in priors.items():
        if prior.fixed is not None:
            lines.append(f"  {name} = {', '.join(f'{x:g}' for x in np.ravel(prior.fixed))}, fixed")
        elif name in UNITS and name not in chosen:
            lines.append(f"  {name} ~ {prior} * {UNITS[name]}")
        else:
            lines.append(f"  {name} ~ {prior}")
    return lines
