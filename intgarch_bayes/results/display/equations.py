"""A specification in words and formulas."""

import numpy as np

from intgarch_bayes.process.kinds import FACTORS, SEASON_SIGMAS
from intgarch_bayes.process.prior import UNITS, Prior
from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.structure import describe

TRUNCATIONS = {
    "weak": "truncated to E(x^2) < 1",
    "mean": "truncated to E(x) < 1",
    None: "not truncated to a stationary region",
}


def equations(spec: Specification) -> str:
    """Return the equations and the priors of a specification."""
    structure, own = describe(spec), spec.priors or {}
    coupling = " * eta / sqrt(E eta^2)" if spec.coupled else ""
    s, g = ("s[t] * ", "g[t] * ") if structure.kinds else ("", "")
    lines = [
        title(spec),
        f"  center[t] = {s}{g}h[t] * eps{coupling},  eps ~ {structure.center_law.label}",
        f"  radius[t] = {s}h[t] * eta,  eta ~ {structure.radius_law.label}",
        "  h[t] = mu",
    ]
    for term in structure.terms:
        lags = ", ".join(map(str, term.lags))
        lines.append(f"       + {term.name}[i] * {term.formula},  i = {lags}")
    if structure.kinds:
        lines.append(
            "  s and g are the products of range_factor and gap_factor over a day's kinds."
        )
        lines.append("  h reads ordinary days, which have s and g taken out.")
    lines.append(f"Priors, {TRUNCATIONS[spec.stationarity]}:")
    priors = structure.default_priors() | structure.chosen_priors(own, checked=False)
    if "time" in spec.seasons:  # its labels come with the data
        usual = Prior("LogNormal", mu=0, sigma=SEASON_SIGMAS["time"])
        priors |= {f"{name}[each time of day]": usual for name in FACTORS}
    for name, prior in priors.items():
        if prior.fixed is not None:
            lines.append(f"  {name} = {', '.join(f'{x:g}' for x in np.ravel(prior.fixed))}, fixed")
        else:
            scaled = f" * {UNITS[name]}" if name in UNITS and name not in own else ""
            lines.append(f"  {name} ~ {prior}{scaled}")
    return "\n".join(lines)
