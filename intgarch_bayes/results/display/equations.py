"""A specification in words and formulas."""

from intgarch_bayes.process.specification import Specification, title
from intgarch_bayes.process.structure import describe

TRUNCATIONS = {
    "weak": "truncated to E(x^2) < 1",
    "mean": "truncated to E(x) < 1",
    None: "not truncated to a stationary region",
}
_UNITS = {"mu": " * the data's typical h", "delta": " * the data's typical h / the column's mean"}


def equations(spec: Specification) -> str:
    """Return the equations and the priors of a specification."""
    structure, own = describe(spec), spec.priors or {}
    coupling = " * eta / sqrt(E eta^2)" if spec.coupled else ""
    lines = [
        title(spec),
        f"  center[t] = h[t] * eps{coupling},  eps ~ {structure.center_law.label}",
        f"  radius[t] = h[t] * eta,  eta ~ {structure.radius_law.label}",
        "  h[t] = mu",
    ]
    for term in structure.terms:
        lags = ", ".join(map(str, term.lags))
        lines.append(f"       + {term.name}[i] * {term.formula},  i = {lags}")
    lines.append(f"Priors, {TRUNCATIONS[spec.stationarity]}:")
    for name, prior in (structure.default_priors() | dict(own)).items():
        scaled = "" if name in own else _UNITS.get(name, "")
        lines.append(f"  {name} ~ {prior}{scaled}")
    return "\n".join(lines)
