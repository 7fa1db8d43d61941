"""The saved-fit format: one netCDF file, with no pickle. The manual describes its layout."""

import dataclasses
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.arrays import Array, Matrix
from intgarch_bayes.data.rows import Rows
from intgarch_bayes.data.sample import Sample, sample_from_prices
from intgarch_bayes.data.writing import has_checksum
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.mle.estimate import Estimate
from intgarch_bayes.process.known.base import Saved
from intgarch_bayes.process.known.register import restored, structure_facts, with_facts
from intgarch_bayes.process.prior import from_record, to_record
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.shocks import Shocks
from intgarch_bayes.process.specification import OwnModel, Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import Structure, describe
from intgarch_bayes.results.fits import netcdf

FORMAT = "intgarch-bayes fit"
FORMAT_VERSION = 4
# From this version on, a file ends in a checksum, and names that netCDF forbids are escaped.
_CHECKED_VERSION = 3
# What the name of a kind's group begins with.
_KNOWN = "known_"

Groups = dict[str, xr.Dataset]


class Stored(NamedTuple):
    """All that a file holds. ``groups`` are the sampler's."""

    spec: Specification
    state: State
    estimate: Estimate
    groups: Groups


def specification_json(spec: Specification) -> str:
    """Write the options of a specification as JSON."""
    options = {}
    for field in dataclasses.fields(spec):
        value = getattr(spec, field.name)
        if value != field.default or not field.metadata.get("omitted_if_unused"):
            options[field.name] = value
    options["priors"] = {name: to_record(prior) for name, prior in (spec.priors or {}).items()}
    return json.dumps(options)


def encode_fit(
    spec: Specification, state: State, estimate: Estimate, groups: Mapping[str, xr.Dataset]
) -> bytes:
    """Return the content of a fit's file."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "specification": specification_json(spec),
    }
    sample = state.sample
    intervals = _rows_group(sample.rows)
    intervals.attrs["start"] = np.hstack(state.start)
    intervals.attrs["fitted_days"] = len(estimate.state.sample)
    if sample.before:
        intervals.attrs["before"] = json.dumps(sample.before)
    tree = {"/": xr.Dataset(attrs=header), "intervals": intervals}
    if sample.prices is not None:
        tree["prices"] = _rows_group(sample.prices)
    if sample.given is not None:
        tree["given"] = _rows_group(sample.given)
    tree |= groups
    tree["mle"] = _estimate_group(state.structure, estimate)
    if groups and not _holds_theta(groups["posterior"], state):
        tree["own"] = _arrays_group({"theta": state.theta})
    for kind in state.known:
        saved = kind.saved()
        if saved is not None:
            facts = json.dumps(saved.facts)
            tree[_KNOWN + kind.key] = _arrays_group(saved.arrays).assign_attrs(facts=facts)
    return netcdf.to_netcdf(tree)


def _rows_group(rows: Rows) -> xr.Dataset:
    # Columns are in lower case, so a capital tells one that is named "date" from the dates.
    columns = {"Date" if n == "date" else n: ("date", x) for n, x in rows.columns.items()}
    return xr.Dataset(columns, {"date": rows.dates.to_numpy()}, {"dates": str(rows.dates.dtype)})


def _arrays_group(arrays: Mapping[str, Array]) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        variables[name] = ([f"{name}_axis_{i}" for i in range(values.ndim)], values)
    return xr.Dataset(variables)


def _estimate_group(structure: Structure, estimate: Estimate) -> xr.Dataset:
    attrs = {
        "method": estimate.method,
        "loglik": estimate.loglik,
        "converged": int(estimate.converged),
        **structure_facts(structure),
    }
    variables = {
        "theta": (("parameter",), estimate.theta),
        "mixes": (("shock", "ingredient"), np.array(structure.shocks.mixes)),
        "remainders": (("shock", "other_shock"), np.array(structure.shocks.remainders)),
    }
    return xr.Dataset(variables, {"parameter": structure.labels}, attrs)


def _sampled_theta(posterior: xr.Dataset, structure: Structure) -> Matrix:
    theta = np.array(posterior["theta"].transpose("chain", "draw", ...), order="C")
    return structure.normalized(theta.reshape(-1, len(structure.labels)))


def _holds_theta(posterior: xr.Dataset, state: State) -> bool:
    """Tell whether the parameter vectors are a variable of the posterior, as for ``fit``."""
    if "theta" not in posterior or posterior["theta"].size != state.theta.size:
        return False
    return np.allclose(_sampled_theta(posterior, state.structure), state.theta, 1e-12, 0)


def fit_file(path: str | os.PathLike[str]) -> Path:
    """Return the path of a saved fit, given that or the folder that the command wrote."""
    path = Path(path).expanduser()
    if not path.is_dir():
        return path
    if not (path / "fit.nc").exists():
        raise FileNotFoundError(f"The folder {path} holds no saved fit, fit.nc.")
    return path / "fit.nc"


def read_fit(path: str | os.PathLike[str], preset: type[Specification]) -> Stored:
    """Read a whole file into memory. ``preset`` is the class of a model that has only options."""
    path = fit_file(path)
    foreign = DataError(f"{path} is not a fit that intgarch-bayes saved.")
    content = netcdf.read_if_netcdf(path)
    if content is None:
        raise foreign
    with _as_damage(path), netcdf.open_netcdf(content) as tree:
        header = dict(tree.attrs)
        is_fit = header.get("format") == FORMAT
        version = int(header["format_version"]) if is_fit else 0
        if is_fit and version <= FORMAT_VERSION:
            groups = {name: child.to_dataset().load() for name, child in tree.children.items()}
    if not is_fit:
        raise foreign
    if version > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, which is newer than the {FORMAT_VERSION} that "
            "this release reads. Upgrade intgarch-bayes."
        )
    with _as_damage(path):
        if version >= _CHECKED_VERSION:
            groups = {name: netcdf.with_original_names(x) for name, x in groups.items()}
        stored = _stored(_specification(header["specification"], preset), groups)
    if version >= _CHECKED_VERSION and not has_checksum(content):
        warn(
            f"{path} is unverified: it has lost its checksum, as when another program edits it.",
            topic="Unverified files",
        )
    return stored


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """Blame on the file whatever goes wrong in reading it."""
    try:
        yield
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise DataError(f"{path} is truncated or damaged ({cause}).") from error


def _specification(text: str, preset: type[Specification]) -> Specification:
    options = json.loads(text)
    options["priors"] = {name: from_record(x) for name, x in options["priors"].items()}
    return OwnModel(**options) if "series" in options else preset(**options)


def _stored(spec: Specification, groups: Groups) -> Stored:
    """Put a fit together. Its own groups are taken out of ``groups``, and the sampler's stay."""
    mle = groups.pop("mle")
    structure = _structure(spec, mle)
    attrs = groups["intervals"].attrs
    sample = _sample(groups, structure)
    fitted = int(attrs["fitted_days"])
    theta = np.array(mle["theta"], dtype=float)[None]
    state = State(structure, theta, sample[:fitted], Start.of(np.array(attrs["start"])))

    saved = {}
    for name in [name for name in groups if name.startswith(_KNOWN)]:
        group = groups.pop(name)
        saved[name.removeprefix(_KNOWN)] = Saved(json.loads(group.attrs["facts"]), _arrays(group))
    if "own" in groups:
        own = groups.pop("own")
        saved |= _earlier_formulas(own)
        theta = np.array(own["theta"], order="C")
    elif groups:
        theta = _sampled_theta(groups["posterior"], structure)

    state = state.measured()
    estimate = Estimate(state, str(mle.method), float(mle.loglik), bool(mle.converged))
    state = replace(state, theta=theta, known=restored(state.known, saved, sample, fitted))
    if state.difference and state.has_effects:  # the estimate does not know its ordinary days
        state = state.measured()
    sample = replace(sample, closes_at=state.closes_at)
    return Stored(spec, replace(state, sample=sample), estimate, groups)


def _structure(spec: Specification, mle: xr.Dataset) -> Structure:
    """Return a specification's structure, with what the fitted days had settled."""
    structure = with_facts(describe(spec), mle.attrs)
    if "mixes" in mle:  # format 1 has none
        mixes = tuple(map(tuple, mle["mixes"].to_numpy().tolist()))
        remainders = tuple(map(tuple, mle["remainders"].to_numpy().tolist()))
        structure = replace(structure, saved_shocks=Shocks(mixes, remainders))
    return structure


def _sample(groups: Groups, structure: Structure) -> Sample:
    intervals = groups.pop("intervals")
    before = json.loads(intervals.attrs.get("before", "{}"))
    sample = Sample(*_rows(intervals), before=before)
    if "given" in groups:
        sample = replace(sample, given=_rows(groups.pop("given")))
    if "prices" in groups:
        prices = _rows(groups.pop("prices"))
        # Format 1 kept no opens and closes beside the intervals.
        columns = sample_from_prices(prices, structure.needs).columns | sample.columns
        sample = replace(sample, columns=columns, prices=prices)
    return sample


def _rows(group: xr.Dataset) -> Rows:
    dates = pd.Index(group["date"].to_numpy().astype(group.attrs["dates"]), name="date")
    return Rows(dates, {name.lower(): values for name, values in _arrays(group).items()})


def _arrays(group: xr.Dataset) -> dict[str, Array]:
    return {str(name): np.array(values) for name, values in group.items()}


def _earlier_formulas(own: xr.Dataset) -> dict[str, Saved]:
    """Return the formulas that formats 2 and 3 kept in the group ``own``, as they are kept now."""
    arrays = _arrays(own)
    if "formulas" in own.attrs:
        return {"formulas": Saved(json.loads(own.attrs["formulas"]), arrays)}
    if "mu" not in own.attrs:
        return {}
    # Format 2 has a formula only for mu, which ends in the last step, or else mu's draws by day.
    facts: dict[str, Any] = json.loads(own.attrs["mu"]) | {"paths": []}
    if facts["obstacle"]:
        arrays["paths_0"] = arrays["mu"]
        facts |= {"steps": [("path", [], "mu")], "draws": [], "data": [], "paths": ["mu"]}
        facts |= {"reasons": {"mu": facts["obstacle"]}, "named": {"mu": 0}}
    return {"formulas": Saved(facts | {"outputs": {"mu": len(facts["steps"]) - 1}}, arrays)}
