"""A specification in words and formulas."""

import numpy as np

from intgarch_bayes.process.known.register import notations
from intgarch_bayes.process.prior import UNITS
from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.structure import Structure, describe
from intgarch_bayes.results.display.captions import listed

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
    known = notations(structure)
    stretch = "".join(f"{kind.range_factor}[t] * " for kind in known)
    gap = "".join(f"{kind.gap_factor}[t] * " for kind in known if kind.gap_factor)
    lines = [
        f"  center[t] = {stretch}{gap}h[t] * eps{coupling},  eps ~ {structure.center_law.label}",
        f"  radius[t] = {stretch}h[t] * eta,  eta ~ {structure.radius_law.label}",
        "  h[t] = mu",
    ]
    for term in structure.terms:
        lags = ", ".join(map(str, term.lags))
        lines.append(f"       + {term.name}[i] * {term.formula},  i = {lags}")
    lines += [f"  {kind.definition}" for kind in known]
    symbols = [x for kind in known for x in (kind.range_factor, kind.gap_factor) if x]
    if symbols:
        lines.append(f"  h reads ordinary days, which have {listed(symbols)} taken out.")
    if structure.sharpe is not None:
        lines.append(f"Forecasts drift with an annual Sharpe ratio of {structure.sharpe:g}.")
    return lines


def _priors(spec: Specification, structure: Structure) -> list[str]:
    chosen = spec.priors or {}
    priors = structure.default_priors() | structure.chosen_priors(chosen, checked=False)
    for kind in notations(structure):
        priors |= kind.priors
    lines = [f"Priors, {TRUNCATIONS[spec.stationarity]}:"]
    for name, prior in priors.items():
        if prior.fixed is not None:
            lines.append(f"  {name} = {', '.join(f'{x:g}' for x in np.ravel(prior.fixed))}, fixed")
        elif name in UNITS and name not in chosen:
            lines.append(f"  {name} ~ {prior} * {UNITS[name]}")
        else:
            lines.append(f"  {name} ~ {prior}")
    return lines
