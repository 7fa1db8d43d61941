"""The saved-fit format: one netCDF file, with no pickle. The manual describes its layout."""

import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.rows import Rows
from intgarch_bayes.data.sample import Sample, sample_from_prices
from intgarch_bayes.data.writing import has_checksum
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.mle.estimate import Estimate
from intgarch_bayes.process.formulas import Formulas
from intgarch_bayes.process.kinds import Kinds
from intgarch_bayes.process.prior import from_record, to_record
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.shocks import Shocks
from intgarch_bayes.process.specification import OwnModel, Specification
from intgarch_bayes.process.state import State
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.fits import netcdf

FORMAT, FORMAT_VERSION = "intgarch-bayes fit", 3


Stored = tuple[Specification, State, Estimate, dict[str, xr.Dataset]]


def specification_json(spec: Specification) -> str:
    """Write the options of a specification as JSON."""
    options = {
        field.name: value
        for field in dataclasses.fields(spec)
        if (value := getattr(spec, field.name)) != field.default
        or not field.metadata.get("omitted_if_unused")
    }
    options["priors"] = {name: to_record(prior) for name, prior in (spec.priors or {}).items()}
    return json.dumps(options)


def _options(text: str) -> dict[str, Any]:
    options = json.loads(text)
    return options | {"priors": {name: from_record(x) for name, x in options["priors"].items()}}


def encode_fit(
    spec: Specification,
    state: State,
    estimate: Estimate,
    groups: Mapping[str, xr.Dataset],
) -> bytes:
    """Return the content of a fit's file."""
    header = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "specification": specification_json(spec),
    }
    sample = state.sample
    intervals = _to_dataset(sample.rows)
    intervals.attrs.update(start=np.hstack(state.start), fitted_days=len(estimate.state.sample))
    tree = {"/": xr.Dataset(attrs=header), "intervals": intervals}
    if sample.prices is not None:
        tree["prices"] = _to_dataset(sample.prices)
    if sample.given is not None:
        tree["given"] = _to_dataset(sample.given)
    attrs = {"method": estimate.method, "loglik": estimate.loglik}
    attrs["converged"] = int(estimate.converged)
    if kinds := state.structure.kinds:
        attrs["kinds"] = json.dumps(dataclasses.asdict(kinds))
    mixes, remainders = map(np.array, state.structure.shocks)
    numbers = {"theta": (("parameter",), estimate.theta), "mixes": (("shock", "ingredient"), mixes)}
    numbers["remainders"] = (("shock", "other_shock"), remainders)
    tree |= {**groups, "mle": xr.Dataset(numbers, {"parameter": state.structure.labels}, attrs)}
    if isinstance(spec, OwnModel):
        tree["own"] = _own_group(state)
    return netcdf.to_netcdf(tree)


def _own_group(state: State) -> xr.Dataset:
    """Return what a user's model made of its posterior: the parameters, and any formulas."""
    variables, attrs = {"theta": state.theta}, {}
    if (daily := state.daily) is not None:
        variables |= daily.draws | {f"data_{i}": x for i, x in enumerate(daily.data.values())}
        variables |= {f"paths_{i}": x for i, x in enumerate(daily.paths.values())}
        described = {name: list(getattr(daily, name)) for name in ("draws", "data", "paths")}
        described |= {x: getattr(daily, x) for x in ("steps", "outputs", "reasons", "named")}
        attrs["formulas"] = json.dumps(described)
    named = {n: ([f"{n}_axis_{i}" for i in range(x.ndim)], x) for n, x in variables.items()}
    return xr.Dataset(named, attrs=attrs)


def _formulas(own: xr.Dataset, dates: pd.Index) -> Formulas | None:
    if "formulas" in own.attrs:
        saved = json.loads(own.attrs["formulas"])
    elif "mu" in own.attrs:  # format 2
        saved = json.loads(own.attrs["mu"])
        if obstacle := saved.pop("obstacle"):
            paths, mu = {"mu": np.array(own["mu"])}, {"mu": 0}
            return Formulas([("path", [], "mu")], mu, dates, {}, {}, paths, {"mu": obstacle}, mu)
        saved |= {"outputs": {"mu": len(saved["steps"]) - 1}, "paths": []}
    else:
        return None
    saved["draws"] = {name: np.array(own[name]) for name in saved["draws"]}
    for kind in ("data", "paths"):
        saved[kind] = {name: np.array(own[f"{kind}_{i}"]) for i, name in enumerate(saved[kind])}
    daily = Formulas(**saved, dates=dates)
    for name in daily.outputs:  # so that a damaged formula is found now
        daily.on(name, np.array([len(dates) - 1]))
    return daily


def _to_dataset(rows: Rows) -> xr.Dataset:
    # Columns are in lower case, so a capital tells one that is named "date" from the dates.
    columns = {"Date" if n == "date" else n: ("date", x) for n, x in rows.columns.items()}
    return xr.Dataset(columns, {"date": rows.dates.to_numpy()}, {"dates": str(rows.dates.dtype)})


def _to_rows(group: xr.Dataset) -> Rows:
    dates = pd.Index(group["date"].to_numpy().astype(group.attrs["dates"]), name="date")
    return Rows(dates, {str(name).lower(): np.array(values) for name, values in group.items()})


def fit_file(path: str | os.PathLike[str]) -> Path:
    """Return the path of a saved fit, given that or the folder that the command wrote."""
    path = Path(path).expanduser()
    if path.is_dir() and not (path := path / "fit.nc").exists():
        raise FileNotFoundError(f"The folder {path.parent} holds no saved fit, {path.name}.")
    return path


def read_fit(path: str | os.PathLike[str], kind: type[Specification]) -> Stored:
    """Read a whole file into memory: the model, its state, its estimate, and any draws."""
    path = fit_file(path)
    foreign = DataError(f"{path} is not a fit that intgarch-bayes saved.")
    if (content := netcdf.read_if_netcdf(path)) is None:
        raise foreign
    try:
        with netcdf.open_netcdf(content) as tree:
            header = dict(tree.attrs)
            readable = header.get("format") == FORMAT and header["format_version"] <= FORMAT_VERSION
            groups = {n: x.to_dataset().load() for n, x in tree.children.items() if readable}
        if readable:
            if header["format_version"] >= 3:
                groups = {name: netcdf.with_original_names(x) for name, x in groups.items()}
            kind = OwnModel if "own" in groups else kind
            stored = _stored(kind(**_options(header["specification"])), groups)
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}"
        raise DataError(f"{path} is truncated or damaged ({cause}).") from error
    if header.get("format") != FORMAT:
        raise foreign
    if not readable:
        raise DataError(
            f"{path} has format version {header['format_version']}, which is newer than the "
            f"{FORMAT_VERSION} that this release reads. Upgrade intgarch-bayes."
        )
    if header["format_version"] >= 3 and not has_checksum(content):
        warn(f"{path} is unverified: it has lost its checksum, as when another program edits it.")
    return stored


def _stored(spec: Specification, groups: dict[str, xr.Dataset]) -> Stored:
    intervals, mle = groups.pop("intervals"), groups.pop("mle")
    prices, given = (_to_rows(groups.pop(x)) if x in groups else None for x in ("prices", "given"))
    sample = Sample(*_to_rows(intervals), prices, given=given)
    theta = np.array(mle["theta"], dtype=float)
    structure = describe(spec)
    if structure.kinds:
        saved = json.loads(mle.attrs["kinds"])
        seasons = tuple((name, tuple(members)) for name, members in saved["seasons"])
        structure = dataclasses.replace(
            structure, kinds=Kinds(spec.events, seasons, saved["closes_at"])
        )
    if prices is not None:  # format 1 kept no opens and closes beside the intervals
        columns = sample_from_prices(prices, structure.needs).columns | sample.columns
        sample = dataclasses.replace(sample, columns=columns)
    if "mixes" in mle:
        matrices = (mle[name].to_numpy().tolist() for name in Shocks._fields)
        shocks = Shocks(*(tuple(map(tuple, matrix)) for matrix in matrices))
        structure = dataclasses.replace(structure, saved_shocks=shocks)
    fitted = sample[: int(intervals.attrs["fitted_days"])]
    state = State(
        structure, theta[None], fitted, Start.of(np.array(intervals.attrs["start"]))
    ).measured()
    estimate = Estimate(state, str(mle.method), float(mle.loglik), bool(mle.converged))
    if "own" in groups:
        own = groups.pop("own")
        theta = np.array(own["theta"], order="C")
        state = dataclasses.replace(state, theta=theta, daily=_formulas(own, sample.dates))
        state = state.measured() if state.has_effects else state  # on its ordinary days
    elif groups:
        theta = np.array(groups["posterior"]["theta"].transpose("chain", "draw", ...), order="C")
    theta = structure.normalized(theta.reshape(-1, len(structure.labels)))
    return spec, dataclasses.replace(state, theta=theta, sample=sample), estimate, groups
